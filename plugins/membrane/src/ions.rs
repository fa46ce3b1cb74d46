//! What the mechanisms of a membrane share: the temperature, and each ion's concentrations and reversal potential.

use crate::placement::Placed;
use nernst_sdk::text::suggest;
use nernst_sdk::{FARADAY, GAS_CONSTANT, Param, Result, Settings, ZERO_CELSIUS, abi};
use std::ops::Range;

pub const TEMPERATURE: Param =
    Param::field("temperature", "degC").default("6.3 degC").at_least(-273.15).doc("The temperature.");
pub const IONS: Param = Param::table("ions").doc("Each ion by name, where NEURON's defaults do not suit.");
pub const LEVELS: [Param; 3] = [
    Param::field("ions.NAME.inside", "mM").at_least(0.0).doc("Its concentration inside."),
    Param::field("ions.NAME.outside", "mM").at_least(0.0).doc("Its concentration outside."),
    Param::field("ions.NAME.reversal", "mV")
        .doc("Its reversal potential; Nernst's, if concentrations are given or used."),
];
pub const VALENCE: Param = Param::integer("ions.NAME.valence").range(-9.0, 9.0).doc("Its charge number.");
const ROLES: [u32; 3] = [abi::ROLE_INSIDE, abi::ROLE_OUTSIDE, abi::ROLE_REVERSAL];
const REVERSAL: usize = 2;

/// The levels and valence that an ion has unless the model gives others.
fn defaults(ion: &str) -> ([f64; 3], i32) {
    match ion {
        "na" => ([10.0, 140.0, 50.0], 1),
        "k" => ([54.4, 2.5, -77.0], 1),
        "ca" => ([5e-5, 2.0, 132.457_934_163_700_9], 2),
        "cl" => ([1.0, 1.0, 0.0], -1),
        _ => ([1.0, 1.0, 0.0], 0),
    }
}

/// A quantity that several mechanisms may read.
pub struct Shared {
    /// One value, or one for each site.
    pub initial: Vec<f64>,
    /// Whether it changes in time. Only then are `values` kept, one for each site.
    pub changes: bool,
    pub values: Vec<f64>,
    /// The input port that sets it.
    pub input: Option<usize>,
}

impl Shared {
    pub fn new(initial: Vec<f64>, input: Option<usize>, written: bool, sites: usize) -> Self {
        let changes = written || input.is_some();
        let mut this = Self { initial, changes, values: vec![0.0; if changes { sites } else { 0 }], input };
        this.reset();
        this
    }

    pub fn reset(&mut self) {
        self.values.iter_mut().zip(self.initial.iter().cycle()).for_each(|(value, initial)| *value = *initial);
    }

    pub fn at(&self, site: usize) -> f64 {
        if self.changes { self.values[site] } else { self.initial[site % self.initial.len()] }
    }
}

/// The names of the ions that the mechanisms use or the model lists.
pub fn names(settings: Settings, placed: &[Placed]) -> Result<Vec<String>> {
    let mut names = Vec::<String>::new();
    for one in placed {
        let variables = one
            .info()
            .variables
            .iter()
            .filter(|variable| (abi::ROLE_INSIDE..=abi::ROLE_ION_CURRENT).contains(&variable.role));
        if variables.clone().any(|variable| one.ion(&variable.ion).is_empty()) {
            return Err(settings
                .at_node(one.node)
                .refuse("", format!("mechanism `{}` needs an `ion`, such as \"k\"", one.name)));
        }
        let used =
            variables.map(|variable| &variable.ion).chain(one.info().currents.iter().map(|current| &current.ion));
        names.extend(used.map(|ion| one.ion(ion).to_owned()).filter(|ion| !ion.is_empty()));
    }
    names.sort();
    names.dedup();
    for (name, table) in settings.open(&IONS)?.entries()? {
        if !names.contains(&name) {
            // Harmless when the mechanisms come from a list that may change, but more often a slip.
            if defaults(&name).1 == 0 && !table.has(&VALENCE) {
                return Err(table.refuse("", format!("no mechanism uses an ion `{name}`; {}", suggest(&name, &names))));
            }
            names.push(name);
        }
    }
    Ok(names)
}

pub struct Ion {
    /// The index among the shared quantities of its concentration inside; outside and reversal follow.
    pub shared: usize,
    /// RT/(zF) in mV for each K.
    per_kelvin: f64,
    /// The sites at which the reversal potential follows changing concentrations.
    following: Vec<bool>,
}

/// The temperature is the first shared quantity.
fn nernst(shared: &[Shared], first: usize, per_kelvin: f64, site: usize) -> f64 {
    // Published pools start at 0, and rely on NEURON's finite stand-in for the infinite potential.
    match [first, first + 1].map(|side| shared[side].at(site)) {
        [inside, _] if inside <= 0.0 => 1e6,
        [_, outside] if outside <= 0.0 => -1e6,
        [inside, outside] => per_kelvin * (shared[0].at(site) + ZERO_CELSIUS) * (outside / inside).ln(),
    }
}

impl Ion {
    /// Reads an ion, and adds its three levels to `shared`. `inputs` are the ports that are wired to them.
    pub fn new(
        name: &str,
        settings: Settings,
        placed: &[Placed],
        inputs: [Option<usize>; 3],
        shared: &mut Vec<Shared>,
    ) -> Result<Self> {
        let (table, sites) = (settings.open(&IONS)?.open(&Param::table(name))?, settings.mesh().site_count());
        let (usual, mut valence) = defaults(name);
        // For each level and site: whether a mechanism reads it there, and whether one writes it.
        let (mut read, mut written) = ([(); 3].map(|()| vec![false; sites]), [(); 3].map(|()| vec![false; sites]));
        for one in placed {
            for variable in one.info().variables.iter().filter(|variable| one.ion(&variable.ion) == name) {
                valence = if variable.valence == 0 { valence } else { variable.valence };
                let Some(level) = ROLES.iter().position(|&role| role == variable.role) else { continue };
                if variable.is_written() && one.sites().any(|site| std::mem::replace(&mut written[level][site], true)) {
                    let message = format!(
                        "`{}` writes `{}` where another mechanism already does; keep one",
                        one.name, variable.name
                    );
                    return Err(settings.at_node(one.node).refuse("", message));
                }
                one.sites().for_each(|site| read[level][site] = true);
            }
        }
        let given = LEVELS.map(|level| table.has(&level));
        let follows = |site: usize| match [0, 1]
            .map(|side| (written[side][site], inputs[side].is_some(), given[side] || read[side][site]))
        {
            _ if inputs[REVERSAL].is_some() || written[REVERSAL][site] => false,
            [(true, ..), _] | [_, (true, ..)] => true,
            [inside, outside] => !given[REVERSAL] && (inside.1 || inside.2 || outside.1 || outside.2),
        };
        let following: Vec<_> = (0..sites).map(follows).collect();
        let valence = table.optional_number(&VALENCE)?.unwrap_or(valence.into());
        let (first, per_kelvin) = (shared.len(), 1e3 * GAS_CONSTANT / (valence * FARADAY));
        let is_needed = following.contains(&true) && valence != 0.0;
        if valence == 0.0 && following.iter().zip(&read[REVERSAL]).any(|(follows, read)| *follows && *read) {
            return Err(table
                .refuse("", format!("the reversal potential of `{name}` needs its valence; set ions.{name}.valence")));
        }
        for level in 0..3 {
            let mut initial = if given[level] { table.field(&LEVELS[level])? } else { vec![usual[level]] };
            let mut changes = written[level].contains(&true);
            if level == REVERSAL && is_needed {
                let sources = [0, first, first + 1].map(|index| &shared[index]);
                changes |= sources.iter().any(|source| source.changes);
                let uniform = !following.contains(&false) && sources.iter().all(|source| source.initial.len() == 1);
                let value = |site: usize| {
                    if following[site] {
                        nernst(shared, first, per_kelvin, site)
                    } else {
                        initial[site % initial.len()]
                    }
                };
                initial = (0..if uniform { 1 } else { sites }).map(value).collect();
            }
            shared.push(Shared::new(initial, inputs[level], changes, sites));
        }
        Ok(Self {
            shared: first,
            per_kelvin,
            following: if is_needed && shared[first + REVERSAL].changes { following } else { Vec::new() },
        })
    }

    /// The shared quantity that a variable of this role stands for.
    pub fn level(&self, role: u32) -> Option<usize> {
        ROLES.iter().position(|&known| known == role).map(|level| self.shared + level)
    }

    /// Brings the reversal potential up to date with the concentrations.
    #[inline]
    pub fn follow(&self, shared: &mut [Shared], sites: Range<usize>) {
        for site in sites.take(self.following.len()).filter(|&site| self.following[site]) {
            shared[self.shared + REVERSAL].values[site] = nernst(shared, self.shared, self.per_kelvin, site);
        }
    }
}
