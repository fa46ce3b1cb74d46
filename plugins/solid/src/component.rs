//! The solid as the schedule sees it.

use crate::balance::{Balance, Stepper};
use crate::derived::{self, Derived};
use crate::inertia::{self, Inertia};
use crate::interior::{FORMULATION, Interior};
use nernst_sdk::fem::mechanics::{self, AXES, Support};
use nernst_sdk::fem::{Conditions, Constraints, Form, Unknowns};
use nernst_sdk::memory::ensure_room_for_pairs;
use nernst_sdk::methods::{Newton, SolverHandle};
use nernst_sdk::physics::{Physics, Port, Ports, Step, Wiring};
use nernst_sdk::{Archive, Param, Plugin, Result, Settings, abi};

const SOLVER: Param =
    Param::plugin("solver").doc("By default `sparse-cholesky`; with a follower pressure, `multifrontal`.");
const TOLERANCE: Param = Param::number("tolerance", "1")
    .default("1e-8")
    .range(1e-15, 0.1)
    .doc("Newton's method stops at an update of this share of the largest displacement.");
const NEWTON: Param = Param::choice("newton", "modified|full")
    .default("modified")
    .doc("`modified` keeps a factored tangent for as long as that pays.");

/// A displacement of this share of the body's size is added to the largest, so that a body at rest converges too.
const SMALL_DISPLACEMENT: f64 = 1e-4;

/// An update of this share of the displacement turns elements so far that old factors would spoil their volumes.
const LARGE_UPDATE: f64 = 5e-3;

#[derive(Clone, Copy)]
enum Shows {
    Displacement(usize),
    Velocity(usize),
    Reaction(usize),
    Force { support: usize, axis: usize },
    Derived(Derived),
    Energy,
    KineticEnergy,
    Updates,
}

pub struct Solid {
    stepper: Stepper,
    supports: Vec<Support>,
    x: Vec<f64>,
    /// What the supports exert on each unknown, and the sums of the derived fields; each is empty unless it is needed.
    reactions: Vec<f64>,
    sums: Vec<f64>,
    /// Each output, and its values if it is wanted.
    outputs: Vec<(Port, Shows, Vec<f64>)>,
}

impl Plugin for Solid {
    const NAME: &str = "solid";
    const SUMMARY: &str = "A solid of finite strain and of any energy, static or dynamic, in one to three dimensions.";

    fn parameters() -> Vec<Param<'static>> {
        let bodies = [&mechanics::MATERIAL_KEYS[..], &mechanics::SUPPORT_KEYS, &mechanics::LOAD_KEYS];
        [&bodies.concat()[..], &inertia::PARAMETERS, &[FORMULATION, SOLVER, TOLERANCE, NEWTON], &Conditions::PARAMETERS]
            .concat()
    }
}

fn outputs(dimension: usize, supports: &[Support], is_dynamic: bool) -> Vec<(Port, Shows)> {
    let mut all = Vec::new();
    for (axis, name) in AXES.into_iter().enumerate().take(dimension) {
        let part = |vector: &str, unit: &str, help: &str| Port::new(format!("{vector}.{name}"), unit, help);
        all.push((part("displacement", "um", "How far the material point has moved."), Shows::Displacement(axis)));
        all.extend(is_dynamic.then(|| (part("velocity", "um/ms", "Its velocity."), Shows::Velocity(axis))));
        all.push((part("reaction", "pN", "The force that the supports exert on the site."), Shows::Reaction(axis)));
        for (support, Support { name, .. }) in supports.iter().enumerate() {
            let name: String = name.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '_' }).collect();
            let port = part(&format!("force.{name}"), "pN", "The whole force that this support exerts.");
            all.push((port.global(), Shows::Force { support, axis }));
        }
    }
    all.sort_by(|a, b| a.0.name.cmp(&b.0.name));
    all.extend(Derived::ports().into_iter().map(|(port, derived)| (port, Shows::Derived(derived))));
    all.push((Port::new("energy", "pN*um", "The integral of W over the body.").global(), Shows::Energy));
    all.extend(
        is_dynamic.then(|| (Port::new("kinetic_energy", "pN*um", "That of the body.").global(), Shows::KineticEnergy)),
    );
    all.push((Port::new("updates", "1", "Newton's updates so far.").reported(), Shows::Updates));
    all
}

impl Solid {
    /// Ends a step that has been solved.
    fn accept(&mut self) -> Result<()> {
        let Self { stepper: Stepper { balance, constraints, updates, .. }, supports, x, reactions, sums, outputs } =
            self;
        if !reactions.is_empty() {
            balance.net_force(x, reactions)?;
            match &mut balance.inertia {
                Some(inertia) if balance.loaded => inertia.accept(&balance.pattern, x, reactions),
                Some(inertia) => inertia.start(&balance.now, reactions)?,
                None => {}
            }
            // What is left at a free unknown is the error of the solve.
            constraints.to_local(reactions);
            balance.previous.fill(0.0);
            constraints.held.iter().for_each(|&row| balance.previous[row as usize] = reactions[row as usize]);
            reactions.copy_from_slice(&balance.previous);
            constraints.to_world(reactions);
        }
        balance.interior.accept(&balance.now, x, sums)?;
        std::mem::swap(&mut balance.before, &mut balance.after);
        balance.loaded = true;
        let Balance { unknowns, pattern, inertia, .. } = balance;
        for (_, shows, values) in outputs.iter_mut().filter(|output| !output.2.is_empty()) {
            match (*shows, &mut *inertia) {
                (Shows::Displacement(axis), _) => unknowns.read(x, axis, values),
                (Shows::Reaction(axis), _) => unknowns.read(reactions, axis, values),
                (Shows::Force { support, axis }, _) => {
                    let at = |site| std::array::from_fn(|k| unknowns.find(site, k).map_or(0.0, |row| reactions[row]));
                    values[0] = supports[support].total(at)[axis];
                }
                (Shows::Derived(derived), _) => {
                    unknowns
                        .sites
                        .iter()
                        .zip(sums.chunks(derived::SUMS))
                        .for_each(|(&site, own)| values[site as usize] = derived.of(own));
                }
                (Shows::Energy, _) => values[0] = derived::energy(sums),
                (Shows::Updates, _) => values[0] = *updates,
                (Shows::Velocity(axis), Some(inertia)) => unknowns.read(&inertia.velocity, axis, values),
                (Shows::KineticEnergy, Some(inertia)) => values[0] = inertia.kinetic_energy(pattern),
                (Shows::Velocity(_) | Shows::KineticEnergy, None) => {}
            }
        }
        Ok(())
    }
}

impl Physics for Solid {
    fn create(settings: Settings) -> Result<Self> {
        let (mesh, dimension) = (settings.mesh(), mechanics::body_dimension(settings)?);
        ensure_room_for_pairs(settings, 20.0 * dimension.pow(2) as f64)?;
        let (unknowns, mut conditions) = (Unknowns::new(&mesh, dimension, 0), Conditions::new(settings)?);
        let (mut pattern, mut constraints) = (unknowns.pattern(&mesh, true), Constraints::default());
        let supports = mechanics::supports(settings, &unknowns, &mut conditions, &mut constraints)?;
        constraints.finish(&pattern, dimension);
        let inertia = Inertia::read(settings, &unknowns, &pattern, &mut conditions)?;
        if inertia.is_none() {
            mechanics::refuse_drift(settings, &supports)?;
        }
        let interior = Interior::new(settings, &unknowns, &pattern, &mut conditions)?;
        let loads = mechanics::loads(settings, &mut conditions, interior.small_strain)?;
        (pattern.symmetric, pattern.near_null) =
            (!loads.iter().any(Form::has_derivatives), mechanics::rigid_motions(&mesh, &unknowns));
        pattern.near_null.chunks_mut(unknowns.len()).for_each(|motion| constraints.to_local(motion));
        let solver = SOLVER.default(if pattern.symmetric { "sparse-cholesky" } else { "multifrontal" });
        let solver = SolverHandle::new(settings, &solver, &pattern)?;
        let newton = Newton::new(solver, &pattern, settings.number(&TOLERANCE)?)
            .holding(&pattern, constraints.held.clone())
            .keeping_factors(settings.text(&NEWTON)? == "modified")
            .renewing_after(LARGE_UPDATE)
            .uniform()
            .damped();
        let outputs = outputs(dimension, &supports, inertia.is_some())
            .into_iter()
            .map(|(port, shows)| (port, shows, Vec::new()))
            .collect();
        let (x, [before, after, now]) = (vec![0.0; unknowns.len()], std::array::from_fn(|_| conditions.clone()));
        let (previous, scale) = (x.clone(), SMALL_DISPLACEMENT * mesh.extents().into_iter().fold(0.0, f64::max));
        let balance = Balance {
            unknowns,
            pattern,
            interior,
            loads,
            inertia,
            before,
            after,
            loaded: false,
            now,
            share: 1.0,
            previous,
            assembling: 0.0,
        };
        let stepper =
            Stepper { balance, constraints, newton, scale, log: settings.log(), path: Vec::new(), updates: 0.0 };
        Ok(Self { stepper, supports, x, reactions: Vec::new(), sums: Vec::new(), outputs })
    }

    fn ports(&self) -> Ports {
        Ports {
            inputs: self.stepper.balance.now.ports(),
            outputs: self.outputs.iter().map(|(port, ..)| port.clone()).collect(),
        }
    }

    fn connect(&mut self, _: Settings, wiring: &Wiring) -> Result<()> {
        let sites = self.stepper.balance.unknowns.sites.len();
        let (mut reacts, mut derives) = (self.stepper.balance.inertia.is_some(), false);
        for ((port, shows, values), _) in self.outputs.iter_mut().zip(&wiring.wanted).filter(|(_, wanted)| **wanted) {
            *values = vec![0.0; if port.space == abi::SPACE_GLOBAL { 1 } else { sites }];
            reacts |= matches!(shows, Shows::Reaction(_) | Shows::Force { .. });
            derives |= matches!(shows, Shows::Derived(_) | Shows::Energy);
        }
        self.reactions = vec![0.0; if reacts { self.x.len() } else { 0 }];
        self.sums = vec![0.0; if derives { sites * derived::SUMS } else { 0 }];
        Ok(())
    }

    /// A static solid starts in equilibrium with its first loads, as if they had come at once.
    fn start(&mut self, step: &Step) -> Result<()> {
        let Stepper { balance, constraints, newton, updates, .. } = &mut self.stepper;
        self.x.fill(0.0);
        balance.interior.reset();
        newton.forget();
        (balance.loaded, *updates) = (false, 0.0);
        [&mut balance.before, &mut balance.after]
            .into_iter()
            .for_each(|conditions| conditions.set(step, step.clock.time));
        balance.move_to(1.0);
        constraints.evaluate(&balance.after)?;
        if balance.inertia.is_some() {
            constraints.held.iter().zip(&constraints.targets).for_each(|(&row, &target)| self.x[row as usize] = target);
            constraints.to_world(&mut self.x);
        } else {
            self.stepper.solve(&mut self.x)?;
        }
        self.accept()
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let Stepper { balance: Balance { inertia, after, .. }, constraints, newton, .. } = &mut self.stepper;
        if let Some(inertia) = inertia {
            if inertia.dt != step.clock.dt {
                newton.forget();
            }
            inertia.begin(step, after, constraints, &self.x)?;
        } else {
            after.set(step, step.end());
            constraints.evaluate(after)?;
        }
        self.stepper.solve(&mut self.x)?;
        self.accept().map(|()| step.clock.dt)
    }

    fn output(&self, port: usize) -> &[f64] {
        &self.outputs[port].2
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.stepper.balance.now.next_edge(after)
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let Stepper { balance, newton, updates, .. } = &mut self.stepper;
        archive.values(&mut self.x);
        archive.values(&mut balance.interior.history);
        archive.number(updates);
        archive.flag(&mut balance.loaded);
        balance.before.state(archive);
        balance.inertia.iter_mut().for_each(|inertia| inertia.state(archive));
        self.outputs.iter_mut().for_each(|(.., values)| archive.values(values));
        newton.state(archive)
    }
}
