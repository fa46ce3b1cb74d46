//! Ordinary differential equations written in the model file, with one copy at each site of the domain.

mod declaration;
mod dependence;
mod equations;
mod system;

use declaration::{Declaration, INTEGRATOR, PARAMETERS};
use dependence::Kind;
use equations::{Computed, Equations};
use nernst_sdk::methods::{IntegratorHandle, SystemTraits};
use nernst_sdk::physics::{Physics, Ports, Step, Wiring};
use nernst_sdk::{Archive, Param, Plugin, Result, Settings, abi};
use system::{Implicit, OdeSystem, Rates};

/// Times that differ by less than this share are one instant.
const ROUNDING: f64 = 1e-12;

pub struct Ode {
    declared: Declaration,
    /// Formulas can be compiled only once the inputs' units are known.
    connected: Option<Connected>,
}

struct Connected {
    equations: Equations,
    integrator: IntegratorHandle,
    implicit: Implicit,
    y: Vec<f64>,
    scales: Vec<f64>,
    /// The fluxes' integrals at the start of the step. They run on, since a multistep method remembers them.
    totals: Vec<f64>,
}

const CONNECTED: &str = "the host calls `connect` first";

impl Declaration {
    fn edges_passed(&self, time: f64) -> usize {
        self.edges.partition_point(|&edge| edge <= time + ROUNDING * time.abs())
    }

    /// The right side during a call. A stage that falls on an edge sees a `t` just inside its own step, so that it
    /// does not matter whether the model wrote `<` or `<=`.
    fn rates<'a>(&self, equations: &'a mut Equations, step: &Step<'a>) -> Rates<'a> {
        let (before, after) = self.edges.split_at(self.edges_passed(step.clock.time));
        let margin = |edge: &f64| (ROUNDING * edge.abs()).max(1e-100);
        let least = before.last().map_or(f64::NEG_INFINITY, |edge| edge + margin(edge));
        let greatest = after.first().map_or(f64::INFINITY, |edge| edge - margin(edge));
        Rates { equations, sites: self.sites, inputs: step.inputs, clock_range: (least, greatest) }
    }
}

impl Equations {
    /// Evaluates the wanted outputs from the present symbols; the fluxes too if `all`.
    fn update_outputs(&mut self, all: bool) {
        for (index, Computed { formula, values }) in self.outputs.iter_mut().enumerate() {
            if all || !self.fluxes.contains(&index) {
                self.symbols.evaluate(formula, values);
            }
        }
    }

    /// Applies every `after_step` at once, and returns whether that made an integrated state jump.
    fn apply_updates(&mut self, y: &mut [f64], sites: usize) -> bool {
        self.updates.iter_mut().for_each(|(_, update)| self.symbols.evaluate(&mut update.formula, &mut update.values));
        let mut jumped = false;
        for (state, update) in &self.updates {
            if let Some(block) = self.integrated.iter().position(|integrated| integrated == state) {
                jumped |= self.symbols.values[*state] != update.values;
                y[block * sites..][..sites].copy_from_slice(&update.values);
            }
            self.symbols.values[*state].copy_from_slice(&update.values);
        }
        jumped
    }
}

impl Plugin for Ode {
    const NAME: &str = "ode";
    const SUMMARY: &str = "States, rates and outputs written as expressions in the model file.";

    fn parameters() -> Vec<Param<'static>> {
        PARAMETERS.to_vec()
    }
}

impl Physics for Ode {
    fn create(settings: Settings) -> Result<Self> {
        Ok(Self { declared: Declaration::read(settings)?, connected: None })
    }

    fn ports(&self) -> Ports {
        self.declared.ports.clone()
    }

    fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        let (declared, sites) = (&self.declared, self.declared.sites);
        let equations = Equations::compile(settings, declared, wiring)?;
        let size = equations.rates.len() * sites;
        let states = || equations.integrated.iter();
        let mut y: Vec<f64> = states().flat_map(|&state| &declared.states[state].initial).copied().collect();
        let mut scales: Vec<f64> = states().flat_map(|&state| vec![declared.states[state].scale; sites]).collect();
        y.resize(size, 0.0);
        scales.resize(size, f64::INFINITY);

        let implicit = Implicit::new(settings, &equations, sites, scales.clone())?;
        let linear = equations.dependences.iter().all(|rate| rate.kind <= Kind::Linear);
        let flags = abi::SYSTEM_EXPLICIT
            | if linear { abi::SYSTEM_LINEAR } else { 0 }
            | if implicit.is_symmetric() { abi::SYSTEM_SYMMETRIC } else { 0 };
        let traits = SystemTraits { size, flags, algebraic: &[], scales: &scales };
        let integrator = IntegratorHandle::new(settings, &INTEGRATOR, &traits)?;
        let totals = vec![0.0; equations.fluxes.len() * sites];
        self.connected = Some(Connected { equations, integrator, implicit, y, scales, totals });
        Ok(())
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        let equations = &mut self.connected.as_mut().expect(CONNECTED).equations;
        self.declared.rates(equations, step).refresh(step.clock.time);
        equations.update_outputs(true);
        Ok(())
    }

    fn restart(&mut self, step: &Step) -> Result<()> {
        let Connected { equations, integrator, .. } = self.connected.as_mut().expect(CONNECTED);
        integrator.restart();
        self.declared.rates(equations, step).refresh(step.clock.time);
        equations.update_outputs(false);
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let Connected { equations, integrator, implicit, y, scales, totals } =
            self.connected.as_mut().expect(CONNECTED);
        let (sites, first_flux) = (self.declared.sites, y.len() - totals.len());
        totals.copy_from_slice(&y[first_flux..]);
        let mut system = OdeSystem { rates: self.declared.rates(equations, step), implicit, scales };
        let (time, dt) = (step.clock.time, step.clock.dt);
        let taken = if y.is_empty() { dt } else { integrator.step(&mut system, time, dt, y)? };

        let mut rates = system.rates;
        rates.equations.load(y, sites);
        rates.refresh(time + taken);
        if !rates.equations.updates.is_empty() {
            if rates.equations.apply_updates(y, sites) {
                integrator.restart();
            }
            rates.refresh(time + taken);
        }
        equations.update_outputs(false);
        for ((&flux, now), before) in
            equations.fluxes.iter().zip(y[first_flux..].chunks(sites)).zip(totals.chunks(sites))
        {
            for (site, mean) in equations.outputs[flux].values.iter_mut().enumerate() {
                *mean = (now[site] - before[site]) / taken;
            }
        }
        Ok(taken)
    }

    fn output(&self, port: usize) -> &[f64] {
        let equations = &self.connected.as_ref().expect(CONNECTED).equations;
        match port.checked_sub(self.declared.states.len()) {
            Some(output) => &equations.outputs[output].values,
            None => &equations.symbols.values[port],
        }
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.declared.edges.get(self.declared.edges_passed(after)).copied().unwrap_or(f64::INFINITY)
    }

    fn assign(&mut self, port: usize, values: &[f64]) -> bool {
        let Connected { equations, y, .. } = self.connected.as_mut().expect(CONNECTED);
        let Some(state) = equations.symbols.values[..self.declared.states.len()].get_mut(port) else { return false };
        state.copy_from_slice(values);
        if let Some(block) = equations.integrated.iter().position(|&state| state == port) {
            y[block * values.len()..][..values.len()].copy_from_slice(values);
        }
        true
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let Connected { equations, integrator, implicit, y, .. } = self.connected.as_mut().expect(CONNECTED);
        archive.values(y);
        equations.symbols.values[..self.declared.states.len()].iter_mut().for_each(|state| archive.values(state));
        equations.outputs.iter_mut().for_each(|output| archive.values(&mut output.values));
        integrator.state(archive)?;
        implicit.state(archive)
    }
}
