//! The phase field as the schedule sees it.

use crate::equations::{Equations, Fixed, field_at_points};
use crate::kinetics::{DIFFUSIVITY, EQUATION, Equation, MOBILITY, Mobility};
use crate::projector::Projector;
use crate::space::{self, BOUNDARY, PER};
use crate::stepper::{INTEGRATOR, SOLVER, STEP_ERROR, Stepper, TOLERANCE, Target};
use nernst_sdk::energy::{
    CURVATURE, GRAD_C, METRIC, Material, PLACE_AND_TIME, REFERENCE_CURVATURE, Role, SURFACE_GRAD_C, Sampled,
};
use nernst_sdk::memory::ensure_room_for_pairs;
use nernst_sdk::physics::{Physics, Port, Ports, Step, Wiring};
use nernst_sdk::{Archive, Error, Param, Plugin, Result, Settings, abi};

const ENERGIES: Param = Param::list("energies").doc("The energies, which add; not for `diffusion`.");
const INITIAL: Param = Param::field("initial", "1").doc("The first c, which is projected in L2.");
const NOISE: Param =
    Param::number("noise", "1").default("0").at_least(0.0).doc("Each node's first c is moved by up to this much.");
const SEED: Param = Param::integer("seed").default("1").range(0.0, 9e15).doc("It picks the noise.");
const FIXED: Param = Param::list("fixed").doc("Boundaries on which c is prescribed for t > 0. The others are sealed.");
const VALUE: Param = Param::formula("fixed.value", "1").doc("c there, of x, y, z and t.");

const IDENTITY: [f64; 3] = [1.0, 0.0, 1.0];

#[derive(Clone, Copy)]
enum Shows {
    /// A part of c.
    Composition(usize),
    Potential,
    Density,
    Energy,
    Amount,
    Steps,
    Work(usize),
}

/// What is known before the inputs are.
struct Unwired {
    equations: Equations,
    material: Option<Material>,
}

pub struct Phase {
    unwired: Option<Unwired>,
    stepper: Option<Stepper>,
    projector: Projector,
    inputs: Vec<Port>,
    /// Each output, and its values if it is wanted.
    outputs: Vec<(Port, Shows, Vec<f64>)>,
    y: Vec<f64>,
}

impl Plugin for Phase {
    const NAME: &str = "phase";
    const SUMMARY: &str = "Diffusion, Cahn-Hilliard or Allen-Cahn for a composition, on a surface or in a volume.";

    fn parameters() -> Vec<Param<'static>> {
        let physics = [EQUATION, ENERGIES, PER, MOBILITY, DIFFUSIVITY, INITIAL, NOISE, SEED, FIXED, BOUNDARY, VALUE];
        [&physics[..], &[INTEGRATOR, STEP_ERROR, SOLVER, TOLERANCE]].concat()
    }
}

/// A number from -1 to 1 that depends on its arguments alone: the output of SplitMix64.
fn uniform(seed: u64, index: u64) -> f64 {
    let mix = |bits: u64| {
        let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    };
    (mix(mix(seed).wrapping_add((index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15))) >> 11) as f64 / 2f64.powi(52) - 1.0
}

/// The unknowns at the start, with mu still 0.
fn initial_state(settings: Settings, equations: &mut Equations, projector: &mut Projector) -> Result<Vec<f64>> {
    let width = equations.equation.width();
    field_at_points(&mut *equations.space, &settings.field(&INITIAL)?, &mut equations.c[0]);
    let c = projector.project(equations, |equations, moments| {
        equations.space.integrate(&mut equations.c[..1], moments, 1);
        Ok(())
    })?;
    let (noise, seed) = (settings.number(&NOISE)?, settings.number(&SEED)? as u64);
    let node = |(c, index): (f64, u64)| [c + noise * uniform(seed, index), 0.0].into_iter().take(width);
    Ok(c.iter().copied().zip(0..).flat_map(node).collect())
}

fn gradient_names(equations: &Equations) -> &'static [&'static str] {
    if equations.layout.carrier.per_area { &SURFACE_GRAD_C } else { &GRAD_C }
}

fn inputs(equations: &Equations, material: Option<&Material>) -> Vec<Port> {
    let mut ports = vec![Port::new("source", "1/ms", "A rate that is added to dc/dt.").optional()];
    if equations.layout.curvature.is_some() {
        let shape = |name, unit| Port::new(name, unit, "That of a shell; without it the surface is rigid.").optional();
        ports.extend(METRIC.map(|name| shape(name, "1")).into_iter().chain(CURVATURE.map(|name| shape(name, "1/um"))));
    }
    let supplied = [&["c"], gradient_names(equations), &METRIC, &PLACE_AND_TIME.map(|(name, _)| name)].concat();
    for argument in material.iter().flat_map(|material| material.arguments()) {
        let name = argument.name.as_str();
        let is_shape =
            equations.layout.curvature.is_some() && (CURVATURE.contains(&name) || REFERENCE_CURVATURE.contains(&name));
        if !is_shape && !supplied.contains(&name) {
            ports.push(Port::new(name, &argument.unit, "An energy depends on it."));
        }
    }
    ports
}

fn outputs(equations: &Equations) -> Vec<(Port, Shows)> {
    let (density, measure) = if equations.layout.carrier.per_area { ("pN/um", "um^2") } else { ("Pa", "um^3") };
    let count = |name, help| Port::new(name, "1", help).reported();
    let mut all = vec![
        (Port::new("c", "1", "The composition."), Shows::Composition(0)),
        (Port::new("amount", measure, "The integral of c over the reference domain.").global(), Shows::Amount),
        (count("steps", "The steps so far."), Shows::Steps),
        (count("updates", "Newton's updates so far."), Shows::Work(0)),
        (count("factorisations", "The matrices factored so far."), Shows::Work(1)),
    ];
    let components = if equations.layout.has_one_frame { equations.layout.dimension } else { 0 };
    for (k, &name) in gradient_names(equations)[..components].iter().enumerate() {
        all.push((Port::new(name, "1/um", "The gradient of c on the reference domain."), Shows::Composition(1 + k)));
    }
    if equations.equation != Equation::Diffusion {
        all.extend([
            (Port::new("mu", density, "The chemical potential."), Shows::Potential),
            (Port::new("energy_density", density, "W, the sum of the energies."), Shows::Density),
            (Port::new("energy", "pN*um", "The integral of W.").global(), Shows::Energy),
        ]);
    }
    all
}

/// Tells the laws how each argument is used, given which inputs are wired.
fn bind(material: Material, equations: &Equations, is_wired: impl Fn(&str) -> bool) -> Result<Sampled> {
    let layout = &equations.layout;
    let mut offers = vec![("c", "1", Role::Variable)];
    for (k, &name) in gradient_names(equations).iter().enumerate() {
        offers.push((name, "1/um", if k < layout.dimension { Role::Variable } else { Role::Fixed(0.0) }));
    }
    let role = |name, rigid| if is_wired(name) { Role::Given } else { Role::Fixed(rigid) };
    offers.extend(METRIC.into_iter().zip(IDENTITY).map(|(name, rigid)| (name, "1", role(name, rigid))));
    let mut energy =
        Sampled::new(material, &offers, layout.positions.each_ref().map(Vec::as_slice), layout.places.clone())?;
    for (name, values) in CURVATURE.iter().chain(&REFERENCE_CURVATURE).zip(layout.curvature.iter().flatten().cycle()) {
        energy.index_of(name).into_iter().for_each(|k| energy.arguments[k].copy_from_slice(values));
    }
    Ok(energy)
}

impl Phase {
    fn stepper(&mut self) -> Result<(&mut Stepper, &mut [f64])> {
        let stepper = self.stepper.as_mut().ok_or_else(|| Error::failed("the component has not been connected"))?;
        Ok((stepper, &mut self.y))
    }

    /// Writes the outputs for the state that was last sampled.
    fn publish(&mut self) {
        let Some(Stepper { stages, energy, steps, .. }) = &mut self.stepper else { return };
        let (width, equations) = (stages.equations.equation.width(), &mut stages.equations);
        for (_, shows, values) in self.outputs.iter_mut().filter(|(.., values)| !values.is_empty()) {
            match *shows {
                Shows::Composition(0) | Shows::Potential if equations.space.is_nodal() => {
                    let field = self.y[usize::from(matches!(shows, Shows::Potential))..].iter().step_by(width);
                    values.iter_mut().zip(field).for_each(|(to, from)| *to = *from);
                }
                Shows::Composition(part) => equations.space.to_sites(&equations.c[part], values),
                Shows::Potential => {
                    equations.space.sample(&self.y[1..], width, &mut equations.mu[..1]);
                    equations.space.to_sites(&equations.mu[0], values);
                }
                Shows::Density => {
                    equations.energy.iter().for_each(|laws| equations.space.to_sites(&laws.value, values))
                }
                Shows::Energy => values[0] = *energy,
                Shows::Amount => values[0] = equations.integral(&equations.c[0], |c| c),
                Shows::Steps => values[0] = *steps,
                Shows::Work(kind) => values[0] = stages.work[kind],
            }
        }
    }

    /// Finds the mu that goes with c and the inputs, and begins a new series of steps.
    fn settle(&mut self, step: &Step) -> Result<()> {
        let Self { stepper: Some(stepper), projector, y, .. } = self else { return Ok(()) };
        stepper.stages.load(step.inputs, step.clock.time);
        let equations = &mut stepper.stages.equations;
        if equations.energy.is_some() {
            y.iter_mut().skip(1).step_by(2).for_each(|mu| *mu = 0.0);
            equations.sample(y);
            let mu =
                projector.project(equations, |all, moments| all.add_potential(step.clock.time, 0.0, moments, 1))?;
            y.iter_mut().skip(1).step_by(2).zip(mu).for_each(|(to, from)| *to = *from);
        }
        stepper.energy = stepper.measure(step, 0.0, y)?;
        stepper.restart(step.clock.time, y);
        self.publish();
        Ok(())
    }
}

impl Physics for Phase {
    fn create(settings: Settings) -> Result<Self> {
        ensure_room_for_pairs(settings, 90.0)?;
        let (equation, (mut space, layout)) = (Equation::read(settings)?, space::read(settings)?);
        let mobility = Mobility::read(settings, equation, &mut *space, &layout)?;
        let material = (equation != Equation::Diffusion)
            .then(|| Material::new(&Material::entries(settings, &ENERGIES)?, layout.carrier))
            .transpose()?;
        let mut equations = Equations::new(equation, space, layout, mobility);
        let mut projector = Projector::new(settings, &equations)?;
        for table in settings.list(&FIXED)? {
            let nodes = equations.space.boundary(table)?;
            if nodes.is_empty() {
                return Err(table.refuse("", format!("`boundary` is missing. {}", BOUNDARY.help)));
            }
            equations.fixed.push(Fixed { nodes, value: table.formula(&VALUE, &PLACE_AND_TIME)? });
        }
        Ok(Self {
            y: initial_state(settings, &mut equations, &mut projector)?,
            inputs: inputs(&equations, material.as_ref()),
            outputs: outputs(&equations).into_iter().map(|(port, shows)| (port, shows, Vec::new())).collect(),
            unwired: Some(Unwired { equations, material }),
            stepper: None,
            projector,
        })
    }

    fn ports(&self) -> Ports {
        Ports { inputs: self.inputs.clone(), outputs: self.outputs.iter().map(|(port, ..)| port.clone()).collect() }
    }

    fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        let Some(Unwired { mut equations, material }) = self.unwired.take() else { return Ok(()) };
        let wired = || self.inputs.iter().zip(&wiring.feeds).enumerate().filter(|(_, (_, feed))| feed.connected);
        let is_wired = |name: &str| wired().any(|(_, (port, _))| port.name == name);
        equations.energy = material.map(|material| bind(material, &equations, is_wired)).transpose()?;
        let argument = |name: &str| equations.energy.as_ref().and_then(|energy| energy.index_of(name));
        let needed = METRIC.into_iter().chain(CURVATURE.into_iter().filter(|name| argument(name).is_some()));
        let deforms = METRIC.into_iter().chain(CURVATURE).any(is_wired);
        if let Some(name) = needed.clone().find(|name| deforms && !is_wired(name)) {
            let remedy = "wire both `metric` and `curvature` to the shell's";
            return Err(settings.refuse("inputs", format!("the surface deforms, but `{name}` is not wired; {remedy}")));
        }
        let target = |name: &str| match METRIC.iter().position(|&part| part == name) {
            Some(k) => Some(Target::Metric(k, argument(name))),
            None if name == "source" => Some(Target::Source),
            None => argument(name).map(Target::Argument),
        };
        let targets = wired().filter_map(|(index, (port, _))| Some((index, target(&port.name)?))).collect();
        let zeros = vec![0.0; equations.layout.measures.len()];
        equations.inverse_metric = vec![zeros.clone(); if deforms { 3 } else { 0 }];
        equations.source = if is_wired("source") { zeros } else { Vec::new() };
        let driven = wired().any(|(_, (_, feed))| !feed.constant);

        let mut scale = self.y.iter().fold(0.0, |most: f64, c| most.max(c.abs()));
        equations.each_fixed(0.0, |_, value| scale = scale.max(value.abs()));
        // Components that start earlier find the first c already here.
        equations.sample(&self.y);
        self.stepper = Some(Stepper::new(settings, equations, targets, driven, if scale > 0.0 { scale } else { 1.0 })?);
        for ((port, _, values), _) in self.outputs.iter_mut().zip(&wiring.wanted).filter(|(_, wanted)| **wanted) {
            *values = vec![0.0; if port.space == abi::SPACE_GLOBAL { 1 } else { settings.mesh().site_count() }];
        }
        self.publish();
        Ok(())
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        self.settle(step)
    }

    fn restart(&mut self, step: &Step) -> Result<()> {
        self.settle(step)
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let (stepper, y) = self.stepper()?;
        let taken = stepper.advance(step, y)?;
        self.publish();
        Ok(taken)
    }

    fn output(&self, port: usize) -> &[f64] {
        &self.outputs[port].2
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.y);
        self.outputs.iter_mut().for_each(|(.., values)| archive.values(values));
        self.stepper()?.0.state(archive)
    }
}
