//! Inertia. With f the net force and w the implicitness, a step obeys
//!
//! ```text
//! M (v1 - v0) = dt (w f1 + (1 - w) f0)        u1 - u0 = dt (w v1 + (1 - w) v0)
//! ```
//!
//! which at w = 1/2 is Newmark's average acceleration. Held unknowns have the velocity of their targets.

use nernst_sdk::fem::{AtSites, Block, Conditions, Constraints, Form, Unknowns, Weights};
use nernst_sdk::methods::Pattern;
use nernst_sdk::physics::Step;
use nernst_sdk::{Archive, Param, Result, Settings};

const DENSITY: Param =
    Param::field("density", "kg/m^3").positive().doc("Mass per undeformed volume. Without it the solid is static.");
const IMPLICITNESS: Param = Param::number("implicitness", "1")
    .default("0.5")
    .range(0.5, 1.0)
    .doc("At 0.5 a dynamic step is of second order and undamped; more damps the fastest waves.");
const VELOCITY: Param = Param::list("initial_velocity").doc("An expression of position for each axis of the body.");
pub const PARAMETERS: [Param; 3] = [DENSITY, IMPLICITNESS, VELOCITY];

/// 1 kg/m^3 in Pa ms^2/um^2.
const DENSITY_UNIT: f64 = 1e-6;

pub struct Inertia {
    mass: Vec<f64>,
    implicitness: f64,
    initial: AtSites,
    pub dt: f64,
    pub velocity: Vec<f64>,
    /// The internal less the external force when the step began.
    force: Vec<f64>,
    /// The unknowns at which the velocity would not change in this step.
    coasting: Vec<f64>,
    change: Vec<f64>,
    pushed: Vec<f64>,
    earlier_targets: Vec<f64>,
}

impl Inertia {
    pub fn read(
        settings: Settings,
        unknowns: &Unknowns,
        pattern: &Pattern,
        conditions: &mut Conditions,
    ) -> Result<Option<Self>> {
        if !settings.has(&DENSITY) {
            return Ok(None);
        }
        let (mesh, zeros, mut constant) = (settings.mesh(), vec![0.0; unknowns.len()], Conditions::default());
        let mut form = Form::new(settings, &mut constant, Block::filling(&mesh), |terms| {
            let density = DENSITY_UNIT * terms.parameter(&DENSITY)?;
            for axis in 0..unknowns.full {
                let displacement = terms.value(axis);
                terms.storage(axis, density * displacement);
            }
            Ok(())
        })?;
        if !constant.arguments.is_empty() {
            return Err(settings.refuse(DENSITY.name, "the density may vary with position, but not with an input"));
        }
        let mut mass = vec![0.0; pattern.len()];
        form.add_jacobian((unknowns, pattern), &constant, &zeros, Weights { storage: 1.0, rate: 0.0 }, &mut mass)?;
        let items = settings.list(&VELOCITY)?;
        if ![0, unknowns.full].contains(&items.len()) {
            return Err(settings
                .refuse(VELOCITY.name, format!("give {} components, one for each axis of the body", unknowns.full)));
        }
        let initial = AtSites::new(settings, conditions, unknowns.sites.clone(), |point| {
            (0..)
                .zip(items)
                .map(|(axis, item)| Ok((axis, point.parameter_of(item, &Param::formula("", "um/ms"))?)))
                .collect()
        })?;
        let [velocity, force, coasting, change, pushed] = std::array::from_fn(|_| zeros.clone());
        let (implicitness, earlier_targets) = (settings.number(&IMPLICITNESS)?, Vec::new());
        Ok(Some(Self {
            mass,
            implicitness,
            initial,
            dt: 0.0,
            velocity,
            force,
            coasting,
            change,
            pushed,
            earlier_targets,
        }))
    }

    /// `force` is the internal less the external force at the start.
    pub fn start(&mut self, conditions: &Conditions, force: &[f64]) -> Result<()> {
        self.initial.evaluate(conditions)?;
        self.velocity.fill(0.0);
        self.velocity[..self.initial.values.len()].copy_from_slice(&self.initial.values);
        self.force.copy_from_slice(force);
        Ok(())
    }

    /// Prepares a step from `x`. It leaves `conditions` and the constraints' targets at the step's end.
    pub fn begin(
        &mut self,
        step: &Step,
        conditions: &mut Conditions,
        constraints: &mut Constraints,
        x: &[f64],
    ) -> Result<()> {
        let (dt, moment) = (step.clock.dt, 1e-5 * step.clock.dt);
        for time in [step.end() - moment, step.end()] {
            self.earlier_targets.clone_from(&constraints.targets);
            conditions.set(step, time);
            constraints.evaluate(conditions)?;
        }
        self.dt = dt;
        self.coasting.iter_mut().zip(x).zip(&self.velocity).for_each(|((coasting, x), v)| *coasting = x + dt * v);
        self.change.copy_from_slice(&self.velocity);
        [&mut self.coasting, &mut self.change].into_iter().for_each(|vector| constraints.to_local(vector));
        for ((&row, target), earlier) in constraints.held.iter().zip(&constraints.targets).zip(&self.earlier_targets) {
            let gain = (target - earlier) / moment - self.change[row as usize];
            self.coasting[row as usize] = target - self.implicitness * dt * gain;
        }
        constraints.to_world(&mut self.coasting);
        Ok(())
    }

    /// Sets `pushed` to M times the mean acceleration of a step to `x`.
    fn accelerate(&mut self, pattern: &Pattern, x: &[f64]) {
        let scale = 1.0 / (self.implicitness * self.dt * self.dt);
        self.change
            .iter_mut()
            .zip(x)
            .zip(&self.coasting)
            .for_each(|((change, x), coasting)| *change = scale * (x - coasting));
        pattern.multiply(&self.mass, &self.change, &mut self.pushed);
    }

    pub fn add_residual(&mut self, pattern: &Pattern, x: &[f64], out: &mut [f64]) {
        self.accelerate(pattern, x);
        let w = self.implicitness;
        out.iter_mut()
            .zip(&self.pushed)
            .zip(&self.force)
            .for_each(|((out, pushed), old)| *out += (pushed + (1.0 - w) * old) / w);
    }

    pub fn add_jacobian(&self, values: &mut [f64]) {
        let scale = (self.implicitness * self.dt).powi(-2);
        values.iter_mut().zip(&self.mass).for_each(|(value, mass)| *value += scale * mass);
    }

    /// Ends a step at `x`. It adds the inertial force to `force`, which is the internal less the external.
    pub fn accept(&mut self, pattern: &Pattern, x: &[f64], force: &mut [f64]) {
        self.accelerate(pattern, x);
        self.velocity
            .iter_mut()
            .zip(&self.change)
            .for_each(|(velocity, acceleration)| *velocity += self.dt * acceleration);
        self.force.copy_from_slice(force);
        force.iter_mut().zip(&self.pushed).for_each(|(force, pushed)| *force += pushed);
    }

    /// In pN um.
    pub fn kinetic_energy(&mut self, pattern: &Pattern) -> f64 {
        pattern.multiply(&self.mass, &self.velocity, &mut self.pushed);
        0.5 * self.velocity.iter().zip(&self.pushed).map(|(velocity, momentum)| velocity * momentum).sum::<f64>()
    }

    pub fn state(&mut self, archive: &mut Archive) {
        archive.number(&mut self.dt);
        archive.values(&mut self.velocity);
        archive.values(&mut self.force);
    }
}
