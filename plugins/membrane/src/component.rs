//! The membrane as the schedule sees it.

use crate::placement::{self, Placed};
use crate::ports::{self, Layout, Shows, VOLTAGE};
use crate::sheet::Sheet;
use crate::system::{INTEGRATOR, Integration};
use crate::{events, ions};
use nernst_sdk::physics::{Clock, Physics, Ports, Step, Wiring};
use nernst_sdk::{Archive, Error, Param, Plugin, Result, Settings, abi};
use std::collections::HashMap;

const MECHANISMS: Param =
    Param::list("mechanisms").doc("Each a name, or a table with `use`, its parameters and the keys below.");
const TOLERANCE: Param = Param::number("rate_tolerance", "1")
    .default("1e-5")
    .range(0.0, 1e-2)
    .doc("The error allowed in a gate whose step is fitted in voltage; 0 for exact rates.");

/// A mechanism takes a time this much before a step's end for that end, so that it is not yet past an edge there.
const JUST_BEFORE: f64 = 1.0 - 4e-13;

/// Where a wanted output is found. An account of `None` is the total.
enum Output {
    Unwanted,
    Slope(Option<usize>),
    Offset(Option<usize>),
    Column(usize, usize),
    /// Computed after each step.
    Derived(Derived, Vec<f64>),
}

enum Derived {
    Current(Option<usize>),
    Variable(usize, usize),
    Shared(usize),
    RestingPotential(usize),
}

pub struct Membrane {
    layout: Layout,
    ions: Vec<String>,
    /// The mechanisms, until `connect` makes the sheet of them.
    placed: Vec<Placed>,
    sheet: Option<Sheet>,
    integration: Option<Integration>,
    outputs: Vec<Output>,
    /// The outputs that are computed after each step.
    derived: Vec<usize>,
    usual_step: f64,
    scratch: Vec<f64>,
}

impl Plugin for Membrane {
    const NAME: &'static str = "membrane";
    const SUMMARY: &'static str = "Mechanisms and the ions that they share: voltage in, current out.";

    fn parameters() -> Vec<Param<'static>> {
        let mut all = vec![ions::TEMPERATURE, MECHANISMS, placement::NAME];
        all.push(Param::list("mechanisms.region").doc("The regions that a density covers; everywhere if left out."));
        all.push(Param::text("mechanisms.at").doc("The place of a point mechanism."));
        all.extend([
            placement::ION,
            placement::INITIAL,
            events::WEIGHT,
            events::EVENTS,
            events::TIME,
            events::PERIOD,
            events::COUNT,
        ]);
        all.extend([ions::IONS].into_iter().chain(ions::LEVELS).chain([ions::VALENCE, INTEGRATOR, TOLERANCE]));
        all
    }
}

fn ready(sheet: &mut Option<Sheet>) -> Result<&mut Sheet> {
    sheet.as_mut().ok_or_else(|| Error::failed("the membrane has not been connected"))
}

/// The lowest voltage at each site at which the steady current of an account turns outward.
fn resting_potential(sheet: &mut Sheet, account: usize, clock: Clock, low: &mut [f64]) -> Result<()> {
    const RANGE: [f64; 2] = [-150.0, 100.0];
    const STRIDE: f64 = 2.0;
    let (mut trial, mut current, mut bracketed) = (low.to_vec(), low.to_vec(), vec![false; low.len()]);
    low.fill(RANGE[0]);
    let mut attempt = |low: &mut [f64], step: f64, outward: &mut [bool]| {
        trial.iter_mut().zip(&*low).for_each(|(trial, low)| *trial = low + step);
        sheet.start(&trial, clock)?;
        sheet.accounts.line(Some(account)).evaluate(0..low.len(), &trial, &mut current);
        for site in 0..low.len() {
            outward[site] = current[site] > 0.0;
            low[site] = if outward[site] { low[site] } else { trial[site] };
        }
        Ok(())
    };
    while bracketed.contains(&false) {
        attempt(low, STRIDE, &mut bracketed)?;
        if low.iter().any(|&low| low >= RANGE[1])
            || low.iter().zip(&bracketed).any(|(&low, &done)| done && low == RANGE[0])
        {
            return Err(Error::failed(format!(
                "some of the membrane has no resting potential from {} to {} mV",
                RANGE[0], RANGE[1]
            )));
        }
    }
    (1..=44).try_for_each(|halvings| attempt(low, STRIDE * 0.5f64.powi(halvings), &mut bracketed))
}

impl Membrane {
    /// Computes the outputs that are not kept anyway.
    #[inline]
    fn derive(&mut self, step: &Step, time: f64) {
        let Some(sheet) = &self.sheet else { return };
        for &port in &self.derived {
            let Output::Derived(derived, out) = &mut self.outputs[port] else { continue };
            match *derived {
                Derived::Current(account) => {
                    sheet.accounts.line(account).evaluate(
                        0..sheet.len,
                        step.inputs[VOLTAGE].at(time, &mut self.scratch),
                        out,
                    );
                }
                Derived::Variable(placement, variable) => {
                    let placement = &sheet.placements[placement];
                    let (values, sites) = (placement.columns.values(variable), || placement.placed.sites());
                    // One value for all sites is seldom a new one.
                    if values.len() > 1 || sites().next().is_some_and(|first| out[first] != values[0]) {
                        sites().zip(values.iter().cycle()).for_each(|(site, &value)| out[site] = value);
                    }
                }
                Derived::Shared(shared) => match &sheet.shared[shared] {
                    shared if shared.changes => out.copy_from_slice(&shared.values),
                    shared if shared.initial.len() > 1 => out.copy_from_slice(&shared.initial),
                    shared if out[0] != shared.initial[0] => out.fill(shared.initial[0]),
                    _ => {}
                },
                Derived::RestingPotential(_) => {}
            }
        }
    }

    /// Finds the currents at `time` without moving any state.
    fn refresh(&mut self, step: &Step, time: f64, clock: Clock) -> Result<()> {
        let (sheet, voltage) = (ready(&mut self.sheet)?, step.inputs[VOLTAGE].at(time, &mut self.scratch));
        sheet.load(step.inputs, time);
        sheet.tiles().try_for_each(|tile| sheet.currents(tile, voltage, clock))?;
        self.derive(step, time);
        Ok(())
    }

    /// The clock of a call that takes no step. Mechanisms may still want to know how long steps are.
    fn standing(&self, step: &Step) -> Clock {
        Clock { dt: self.usual_step, ..step.clock }
    }
}

impl Physics for Membrane {
    fn create(settings: Settings) -> Result<Self> {
        // Each name that is taken, with the number to try next for another of that name.
        let (mut placed, mut taken) = (Vec::<Placed>::new(), HashMap::<String, usize>::new());
        for item in settings.list(&MECHANISMS)? {
            let mut one = Placed::read(item)?;
            let stem = one.name.clone();
            if taken.contains_key(&stem) && item.has(&placement::NAME) {
                return Err(item.refuse("name", format!("two mechanisms are named `{stem}`")));
            }
            while taken.contains_key(&one.name) {
                let next = taken.entry(stem.clone()).or_default();
                (one.name, *next) = (format!("{stem}_{next}"), *next + 1);
            }
            taken.insert(one.name.clone(), 2);
            placed.push(one);
        }
        let ions = ions::names(settings, &placed)?;
        let is_stateless = |one: &Placed| one.info().variables.iter().all(|variable| !variable.is_written());
        let passive = placed.iter().all(is_stateless) && settings.open(&Param::table("inputs"))?.entries()?.len() <= 1;
        Ok(Self {
            layout: Layout::new(&placed, &ions, passive),
            ions,
            placed,
            sheet: None,
            integration: None,
            outputs: Vec::new(),
            derived: Vec::new(),
            usual_step: 0.0,
            scratch: Vec::new(),
        })
    }

    fn ports(&self) -> Ports {
        self.layout.ports.clone()
    }

    fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        let ionic = ports::ionic_currents(&self.placed);
        let mut sheet = Sheet::new(settings, wiring, std::mem::take(&mut self.placed), &self.ions, &self.layout)?;
        for (shows, &wanted) in self.layout.shows.iter().zip(&wiring.wanted) {
            let (accounts, derived) = (&mut sheet.accounts, |how| Output::Derived(how, vec![0.0; sheet.len]));
            let mut account = |currents: &Option<Vec<_>>| currents.as_ref().map(|currents| accounts.open(currents));
            self.outputs.push(match *shows {
                _ if !wanted => Output::Unwanted,
                Shows::Current(ref currents) => derived(Derived::Current(account(currents))),
                Shows::Slope(ref currents) => Output::Slope(account(currents)),
                Shows::Offset(ref currents) => Output::Offset(account(currents)),
                Shows::Level(ion, level) => derived(Derived::Shared(sheet.ions[ion].shared + level)),
                Shows::RestingPotential => derived(Derived::RestingPotential(accounts.open(&ionic))),
                Shows::Variable(index, variable) => match &sheet.placements[index] {
                    whole if whole.placed.subset.is_none() && whole.placed.info().variables[variable].is_written() => {
                        Output::Column(index, variable)
                    }
                    _ => derived(Derived::Variable(index, variable)),
                },
            });
        }
        self.derived =
            (0..self.outputs.len()).filter(|&port| matches!(self.outputs[port], Output::Derived(..))).collect();
        self.integration = settings.has(&INTEGRATOR).then(|| Integration::new(settings, &sheet)).transpose()?;
        self.usual_step = wiring.usual_step;
        let tolerance = settings.number(&TOLERANCE)?;
        for placement in &mut sheet.placements {
            let (placed, gates) = (&mut placement.placed, &mut placement.gates);
            if !placement.implicit.variables.is_empty()
                && placed.info().flags & (abi::MECHANISM_ADVANCES | abi::MECHANISM_RATES) == 0
            {
                return Err(settings
                    .at_node(placed.node)
                    .refuse("", "this mechanism has states, but neither advances them nor gives their rates"));
            }
            if tolerance > 0.0
                && wiring.usual_step > 0.0
                && self.integration.is_none()
                && !gates.variables.is_empty()
                && placed.len > 0
            {
                let outcome = gates.fit(&mut placed.mechanism, &placement.columns, wiring.usual_step, tolerance)?;
                settings.at_node(placed.node).info(format!("mechanism `{}`: {outcome}", placed.name));
            }
        }
        self.sheet = Some(sheet);
        Ok(())
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        let (clock, sheet) = (self.standing(step), ready(&mut self.sheet)?);
        sheet.load(step.inputs, clock.time);
        for output in &mut self.outputs {
            if let Output::Derived(Derived::RestingPotential(account), out) = output {
                resting_potential(sheet, *account, clock, out)?;
            }
        }
        sheet.start(step.inputs[VOLTAGE].ends().0, clock)?;
        sheet.placements.iter_mut().for_each(|placement| placement.events.delivered = 0);
        self.restart(step)
    }

    fn restart(&mut self, step: &Step) -> Result<()> {
        let clock = self.standing(step);
        ready(&mut self.sheet)?.deliver(step.inputs[VOLTAGE].ends().0, clock)?;
        self.integration.iter_mut().for_each(|integration| integration.integrator.restart());
        self.refresh(step, clock.time, clock)
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let sheet = ready(&mut self.sheet)?;
        let taken =
            self.integration.as_mut().map_or(Ok(step.clock.dt), |integration| integration.advance(sheet, step))?;
        let end = step.clock.time + taken;
        let at_end = Clock { time: end * JUST_BEFORE, ..step.clock };
        if self.integration.is_none() {
            // With held inputs a tile's currents follow at once, while it is still in the cache.
            let held = step.inputs[VOLTAGE].is_held()
                && sheet.shared.iter().filter_map(|shared| shared.input).all(|port| step.inputs[port].is_held());
            let voltage = step.inputs[VOLTAGE].at(step.middle(), &mut self.scratch);
            sheet.load(step.inputs, step.middle());
            for tile in sheet.tiles() {
                sheet.advance(tile, voltage, step.clock)?;
                if held {
                    sheet.currents(tile, voltage, at_end)?;
                }
            }
            if held {
                self.derive(step, end);
                return Ok(taken);
            }
        }
        self.refresh(step, end, at_end).map(|()| taken)
    }

    fn output(&self, port: usize) -> &[f64] {
        match (&self.outputs[port], &self.sheet) {
            (Output::Slope(account), Some(sheet)) => &sheet.accounts.line(*account).slope,
            (Output::Offset(account), Some(sheet)) => &sheet.accounts.line(*account).offset,
            (Output::Column(placement, variable), Some(sheet)) => {
                sheet.placements[*placement].columns.values(*variable)
            }
            (Output::Derived(_, values), _) => values,
            _ => &[],
        }
    }

    fn next_edge(&self, after: f64) -> f64 {
        let placements = self.sheet.iter().flat_map(|sheet| &sheet.placements);
        placements
            .map(|one| one.placed.mechanism.next_edge(after).min(one.events.next_edge(after)))
            .fold(f64::INFINITY, f64::min)
    }

    fn assign(&mut self, port: usize, values: &[f64]) -> bool {
        let (Output::Column(index, variable) | Output::Derived(Derived::Variable(index, variable), _), Some(sheet)) =
            (&self.outputs[port], &mut self.sheet)
        else {
            return false;
        };
        let placement = &mut sheet.placements[*index];
        let is_state = matches!(placement.placed.info().variables[*variable].role, abi::ROLE_GATE | abi::ROLE_STATE);
        if is_state {
            let states = placement.columns.values_mut(*variable);
            placement.placed.sites().zip(states).for_each(|(site, state)| *state = values[site]);
        }
        is_state
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        ready(&mut self.sheet)?.state(archive);
        for output in &mut self.outputs {
            if let Output::Derived(_, values) = output {
                archive.values(values);
            }
        }
        self.integration.iter_mut().try_for_each(|integration| integration.state(archive))
    }
}
