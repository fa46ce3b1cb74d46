//! The mixture as the schedule sees it.

use crate::boundaries::{self, Membrane};
use crate::tissue::{self, CONCENTRATIONS, POTENTIAL_CHANGE, Tissue};
use nernst_sdk::fem::mechanics::{self, AXES};
use nernst_sdk::fem::{Block, Equations, Evolution};
use nernst_sdk::memory::ensure_room_for_pairs;
use nernst_sdk::physics::{Input, InputList, Physics, Port, Ports, Step, Wiring, ion_currents};
use nernst_sdk::{Archive, Error, Param, Plugin, Result, Settings};

/// The most that one Newton update may change the logarithm of a concentration.
const LARGEST_ION_UPDATE: f64 = 0.5;

/// Where one of the equations' inputs comes from.
enum Feed {
    Port(usize),
    /// A port on the surface, and its values on the body at the two ends of a step.
    Surface(usize, [Vec<f64>; 2]),
}

pub struct Mixture {
    tissue: Tissue,
    evolution: Evolution,
    membrane: Option<Membrane>,
    ports: Ports,
    /// How many of the inputs, which come first, are the membrane's currents.
    currents: usize,
    feeds: Vec<Feed>,
    inputs: InputList,
    /// The last outputs: a derived field, a shift, and their sum at the membrane's sites.
    on_surface: Vec<(usize, f64, Vec<f64>)>,
    /// If nothing sets the level of the potential: the first of the forms through which a current can come.
    unearthed: Option<usize>,
}

impl Plugin for Mixture {
    const NAME: &str = "mixture";
    const SUMMARY: &str = "Charged hydrated tissue: a solid of any energy, water, and any number of ions.";

    fn parameters() -> Vec<Param<'static>> {
        let bodies = [&mechanics::MATERIAL_KEYS[..], &mechanics::SUPPORT_KEYS, &mechanics::LOAD_KEYS];
        [&tissue::PARAMETERS[..], &bodies.concat(), &boundaries::PARAMETERS, &Evolution::PARAMETERS].concat()
    }
}

impl Mixture {
    /// Calls the evolution with the inputs that its equations use, all on the body.
    fn call<T>(&mut self, step: &Step, body: impl FnOnce(&mut Evolution, &Step) -> Result<T>) -> Result<T> {
        ion_currents::check_carriers(&step.inputs[..self.currents])?;
        let (times, sites) =
            ([step.clock.time, step.end()], self.membrane.as_ref().map_or(&[][..], |membrane| &membrane.sites));
        for feed in &mut self.feeds {
            let Feed::Surface(port, ends) = feed else { continue };
            for (values, time) in ends.iter_mut().zip(times).filter(|_| step.inputs[*port].is_connected()) {
                sites.iter().for_each(|&(site, _)| values[site] = 0.0);
                sites
                    .iter()
                    .enumerate()
                    .for_each(|(own, &(site, share))| values[site] += share * step.inputs[*port].value(own, time));
            }
        }
        let inputs = self.inputs.fill(|index| match &self.feeds[index] {
            Feed::Port(port) => step.inputs[*port],
            Feed::Surface(_, [start, _]) if step.clock.dt == 0.0 => Input::held(start),
            Feed::Surface(_, [start, end]) => Input::line(start, end, times[0], times[1]),
        });
        let outcome = body(&mut self.evolution, &Step { clock: step.clock, inputs })?;
        for (shown, shift, values) in &mut self.on_surface {
            values
                .iter_mut()
                .zip(sites)
                .for_each(|(value, &(site, _))| *value = *shift + self.evolution.shown(*shown)[site]);
        }
        Ok(outcome)
    }

    /// Fails if a net current flows into a tissue that has nowhere to put it.
    fn check_currents(&mut self) -> Result<()> {
        let (Some(first), mut net, mut gross) = (self.unearthed, 0.0, 0.0) else { return Ok(()) };
        let (ions, first_ion) = (&self.tissue.ions, self.tissue.water() + 1);
        self.evolution.rates(first.., |field, rate| {
            let current = field.checked_sub(first_ion).map_or(0.0, |k| ions[k].valence * rate);
            (net, gross) = (net + current, gross + current.abs());
        })?;
        if net.abs() <= 1e-6 * gross {
            return Ok(());
        }
        Err(Error::failed(format!(
            "the currents in and out differ by {:.3} % of their sum, and the tissue must stay neutral; balance them, or add \
             a bath or the membrane's `capacitance`",
            100.0 * net.abs() / gross
        )))
    }
}

impl Physics for Mixture {
    fn create(settings: Settings) -> Result<Self> {
        let (mesh, dimension) = (settings.mesh(), mechanics::body_dimension(settings)?);
        let tissue = Tissue::read(settings, dimension)?;
        ensure_room_for_pairs(settings, 240.0 + 20.0 * (dimension + 1 + tissue.ions.len()).pow(2) as f64)?;
        let mut equations = Equations::new(settings, dimension, 1 + tissue.ions.len())?;
        if mesh.cell(0).len() == mesh.corners(0).len() {
            settings
                .warn("on linear cells the pressure may oscillate after a short step; set `order = 2` on the domain");
        }
        let solutes: f64 = tissue.ions.iter().map(|ion| ion.initial).sum();
        equations.scales.fill(0.1);
        equations.scales[..dimension].fill(1e-3 * mesh.extents().into_iter().fold(0.0, f64::max));
        equations.scales[tissue.water()] = 10.0 + 1e-2 * tissue.osmotic * solutes;
        equations.limits[tissue.water() + 1..].fill(LARGEST_ION_UPDATE);
        for (laws, cells) in mechanics::material_groups(settings)? {
            equations.add(settings, Block::of_cells(&mesh, &cells), |terms| tissue.write(terms, &laws))?;
        }
        let Equations { unknowns, conditions, constraints, forms, .. } = &mut equations;
        mechanics::refuse_drift(settings, &mechanics::supports(settings, unknowns, conditions, constraints)?)?;
        forms.extend(mechanics::loads(settings, conditions, true)?);
        let (first_boundary, has_bath) = (forms.len(), boundaries::add_baths(settings, &tissue, &mut equations)?);
        boundaries::add_inflows(settings, &tissue, &mut equations)?;
        let membrane = boundaries::add_membrane(settings, &tissue, &mut equations)?;
        let voltage = membrane.as_ref().and_then(|membrane| membrane.voltage);
        let pinned = tissue.fields().find(|(_, ion)| ion.valence != 0.0).filter(|_| !has_bath && voltage.is_none());
        let pinned = pinned.and_then(|(field, _)| equations.unknowns.find(mesh.cell(0)[0], field));
        pinned.into_iter().for_each(|unknown| equations.constraints.fix(unknown));

        let names = || tissue.ions.iter().map(|ion| ion.name.as_str());
        let mut inputs = if membrane.is_some() { ion_currents::ports(names()) } else { Vec::new() };
        let (currents, mut feeds) = (inputs.len(), Vec::new());
        for port in equations.conditions.ports() {
            let on_body = || [(); 2].map(|()| vec![0.0; mesh.site_count()]);
            let known = inputs[..currents].iter().position(|current| current.name == port.name);
            feeds.push(known.map_or(Feed::Port(inputs.len()), |index| Feed::Surface(index, on_body())));
            inputs.extend(known.is_none().then_some(port));
        }
        let displacement =
            |axis: &&str| Port::new(format!("displacement.{axis}"), "um", "How far the solid has moved.");
        let (shown, mut on_surface) = (tissue.shown(), Vec::new());
        let mut outputs: Vec<_> = AXES[..dimension].iter().map(displacement).chain(shown.iter().cloned()).collect();
        if let Some(Membrane { sites, .. }) = &membrane {
            let inside = |(k, name)| {
                (
                    Port::new(format!("inside.{name}"), "mM", "The concentration at the membrane."),
                    CONCENTRATIONS + k,
                    0.0,
                )
            };
            let across = voltage.map(|voltage| {
                (Port::new("voltage", "mV", "The potential across the membrane."), POTENTIAL_CHANGE, voltage)
            });
            for (port, shown, shift) in names().enumerate().map(inside).chain(across) {
                outputs.push(port.on_surface());
                on_surface.push((shown, shift, vec![0.0; sites.len()]));
            }
        }
        Ok(Self {
            evolution: Evolution::new(settings, equations, shown.len())?,
            inputs: InputList::new(feeds.len(), (0..feeds.len()).collect()),
            ports: Ports { inputs, outputs },
            unearthed: pinned.map(|_| first_boundary),
            tissue,
            membrane,
            currents,
            feeds,
            on_surface,
        })
    }

    fn ports(&self) -> Ports {
        self.ports.clone()
    }

    fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        let lines = || wiring.feeds[..self.currents].chunks(2).skip(1).zip(&self.tissue.ions);
        if let Some((_, ion)) = lines().find(|(line, ion)| ion.valence == 0.0 && line[1].connected) {
            return Err(
                settings.refuse("inputs", format!("`{}` has no charge, so it cannot carry a current", ion.name))
            );
        } else if lines().any(|(line, _)| line[0].connected)
            && self.membrane.as_ref().is_some_and(|own| own.voltage.is_none())
        {
            return Err(settings
                .refuse("inputs", "these currents depend on the voltage, so the `membrane` needs a `capacitance`"));
        }
        let is_needed = |shown: usize| {
            wiring.wanted[self.tissue.dimension + shown] || self.on_surface.iter().any(|own| own.0 == shown)
        };
        (0..CONCENTRATIONS + self.tissue.ions.len())
            .filter(|&shown| !is_needed(shown))
            .for_each(|shown| self.evolution.hide(shown));
        Ok(())
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        self.call(step, Evolution::start)
    }

    fn restart(&mut self, _: &Step) -> Result<()> {
        self.evolution.restart();
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let taken = self.call(step, Evolution::advance)?;
        self.check_currents().map(|()| taken)
    }

    fn output(&self, port: usize) -> &[f64] {
        match (
            port.checked_sub(self.tissue.dimension),
            (port + self.on_surface.len()).checked_sub(self.ports.outputs.len()),
        ) {
            (None, _) => self.evolution.field(port),
            (Some(shown), None) => self.evolution.shown(shown),
            (_, Some(index)) => &self.on_surface[index].2,
        }
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.evolution.next_edge(after)
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.on_surface.iter_mut().for_each(|(.., values)| archive.values(values));
        self.evolution.state(archive)
    }
}
