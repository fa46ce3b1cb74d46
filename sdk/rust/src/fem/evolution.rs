//! Advancing field equations in time.

use super::{Conditions, Equations, Form, Unknowns, Weights};
use crate::methods::{IntegratorHandle, Newton, Nonlinear, Pattern, SolverHandle, System, SystemTraits};
use crate::physics::Step;
use crate::{Archive, Param, Result, Settings, abi};

const INTEGRATOR: Param = Param::plugin("integrator").default("bdf2").doc("An implicit method, best an L-stable one.");
const SOLVER: Param = Param::plugin("solver").default("sparse-lu").doc("The linear solver of Newton's method.");
const TOLERANCE: Param = Param::number("tolerance", "1")
    .default("1e-9")
    .range(1e-15, 0.1)
    .doc("Newton's method stops at this share of each field's size plus its scale.");

/// The equations of one implicit stage: q(y) - h f(y) = base.
struct Stage<'a> {
    forms: &'a mut [Form],
    unknowns: &'a Unknowns,
    pattern: &'a Pattern,
    conditions: &'a Conditions,
    limits: &'a [f64],
    weights: Weights,
    base: &'a [f64],
}

impl Nonlinear for Stage<'_> {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        out.iter_mut().zip(self.base).for_each(|(out, base)| *out = -base);
        self.forms
            .iter_mut()
            .try_for_each(|form| form.add_residual(self.unknowns, self.conditions, x, self.weights, out))
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        let matrix = (self.unknowns, self.pattern);
        self.forms.iter_mut().try_for_each(|form| form.add_jacobian(matrix, self.conditions, x, self.weights, values))
    }

    fn limit(&mut self, _: &[f64], update: &mut [f64]) {
        let excess = update.iter().zip(self.unknowns.fields()).map(|(update, field)| update.abs() / self.limits[field]);
        let excess = excess.fold(1.0, f64::max);
        update.iter_mut().for_each(|update| *update /= excess);
    }
}

/// The equations with their solver.
struct Implicit {
    equations: Equations,
    pattern: Pattern,
    newton: Newton,
    algebraic: Vec<u32>,
    /// The h of the last stage.
    stage_length: f64,
    base: Vec<f64>,
    scales: Vec<f64>,
    largest: Vec<f64>,
}

/// The system during one step.
struct Stepping<'a>(&'a mut Implicit, &'a Step<'a>);

impl Stepping<'_> {
    fn move_to(&mut self, time: f64) {
        self.0.equations.conditions.set(self.1, time);
    }

    fn weighted(&mut self, time: f64, y: &[f64], weights: Weights, out: &mut [f64]) -> Result<()> {
        self.move_to(time);
        let Equations { forms, unknowns, conditions, .. } = &mut self.0.equations;
        out.fill(0.0);
        forms.iter_mut().try_for_each(|form| form.add_residual(unknowns, conditions, y, weights, out))?;
        self.0.algebraic.iter().for_each(|&row| out[row as usize] = 0.0);
        Ok(())
    }
}

impl System for Stepping<'_> {
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.weighted(time, y, Weights { storage: 0.0, rate: -1.0 }, out)
    }

    fn storage(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.weighted(time, y, Weights { storage: 1.0, rate: 0.0 }, out)
    }

    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        let mut own = std::mem::take(&mut self.0.base);
        base.inspect(|base| own.copy_from_slice(base));
        let filled = if base.is_none() { self.storage(time - h, y, &mut own) } else { Ok(()) };
        self.0.base = own;
        filled?;
        self.move_to(time);
        let Implicit { equations, pattern, newton, algebraic, stage_length, base, scales, largest } = &mut *self.0;
        let Equations { forms, unknowns, conditions, constraints, limits, .. } = equations;
        algebraic.iter().for_each(|&row| base[row as usize] = 0.0);
        if (std::mem::replace(stage_length, h) / h - 1.0).abs() > 1e-6 {
            newton.forget();
        }
        largest.fill(0.0);
        y.iter().zip(unknowns.fields()).for_each(|(y, field)| largest[field] = largest[field].max(y.abs()));
        scales
            .iter_mut()
            .zip(unknowns.fields())
            .for_each(|(scale, field)| *scale = equations.scales[field] + largest[field]);
        constraints.evaluate(conditions)?;
        let mut stage =
            Stage { forms, unknowns, pattern, conditions, limits, weights: Weights { storage: 1.0, rate: h }, base };
        constraints.solve(newton, &mut stage, scales, y).map(drop)
    }
}

/// Field equations as the body of a component, with any integrator and any linear solver.
pub struct Evolution {
    implicit: Implicit,
    integrator: IntegratorHandle,
    y: Vec<f64>,
    /// The values at the sites: of each field, and of each derived field. One that is not wanted is empty.
    fields: Vec<Vec<f64>>,
    shown: Vec<Vec<f64>>,
    measures: Vec<f64>,
    saved: Vec<u8>,
}

impl Evolution {
    /// The keys that it reads.
    pub const PARAMETERS: [Param<'static>; 5] =
        [INTEGRATOR, SOLVER, TOLERANCE, Conditions::PARAMETERS[0], Conditions::PARAMETERS[1]];
    /// How often a step on which Newton's method stalls is halved.
    const MOST_CUTS: usize = 8;

    /// `shown` is the number of derived fields that the terms show.
    pub fn new(settings: Settings, mut equations: Equations, shown: usize) -> Result<Self> {
        let (mesh, Equations { unknowns, constraints, forms, scales, .. }) = (settings.mesh(), &mut equations);
        let (pattern, mut stores) = (unknowns.pattern(&mesh, false), vec![false; unknowns.len()]);
        constraints.finish(&pattern, mesh.dimension());
        for (form, field) in forms.iter().flat_map(|form| (0..unknowns.field_count).map(move |field| (form, field))) {
            form.storing_sites(field).filter_map(|site| unknowns.find(site, field)).for_each(|row| stores[row] = true);
        }
        constraints.held.iter().for_each(|&row| stores[row as usize] = false);
        let algebraic: Vec<_> = (0..stores.len() as u32).filter(|&row| !stores[row as usize]).collect();
        let scales: Vec<_> = unknowns.fields().map(|field| scales[field]).collect();
        let flags = abi::SYSTEM_STORAGE | abi::SYSTEM_STIFF;
        let traits = SystemTraits { size: scales.len(), flags, algebraic: &algebraic, scales: &scales };
        let integrator = IntegratorHandle::new(settings, &INTEGRATOR, &traits)?;
        let newton =
            Newton::new(SolverHandle::new(settings, &SOLVER, &pattern)?, &pattern, settings.number(&TOLERANCE)?)
                .holding(&pattern, constraints.held.clone())
                .equilibrated(&pattern, scales.clone());
        let (y, at_sites, largest) =
            (vec![0.0; scales.len()], vec![0.0; mesh.site_count()], vec![0.0; unknowns.field_count]);
        Ok(Self {
            fields: vec![at_sites.clone(); largest.len()],
            shown: vec![at_sites.clone(); shown],
            measures: at_sites,
            saved: Vec::new(),
            implicit: Implicit {
                equations,
                pattern,
                newton,
                algebraic,
                stage_length: 0.0,
                base: y.clone(),
                scales,
                largest,
            },
            integrator,
            y,
        })
    }

    pub fn equations(&self) -> &Equations {
        &self.implicit.equations
    }

    /// A field's value at each site.
    pub fn field(&self, field: usize) -> &[f64] {
        &self.fields[field]
    }

    /// A derived field's value at each site: the mean over the cells there of the linear function that fits it in each.
    pub fn shown(&self, output: usize) -> &[f64] {
        &self.shown[output]
    }

    /// Spares the work of a derived field that nothing reads.
    pub fn hide(&mut self, output: usize) {
        self.shown[output] = Vec::new();
    }

    /// Sets the initial values. If nothing is stored, it solves the equations instead.
    pub fn start(&mut self, step: &Step) -> Result<()> {
        let Equations { unknowns, conditions, initial, forms, .. } = &mut self.implicit.equations;
        conditions.set(step, step.clock.time);
        forms.iter_mut().for_each(Form::reset);
        self.y.fill(0.0);
        for values in initial {
            values.evaluate(conditions)?;
            let places = values.sites.iter().flat_map(|&site| values.fields.iter().map(move |&field| (site, field)));
            for ((site, field), &value) in places.zip(&values.values) {
                unknowns.find(site, field).into_iter().for_each(|unknown| self.y[unknown] = value);
            }
        }
        self.restart();
        if self.implicit.algebraic.len() == self.y.len() {
            Stepping(&mut self.implicit, step).solve_stage(step.clock.time, 1.0, None, &mut self.y)?;
        }
        self.publish()
    }

    pub fn restart(&mut self) {
        self.integrator.restart();
    }

    /// Takes one step of at most `step.clock.dt`, and returns its length. The step's first inputs are the conditions'.
    pub fn advance(&mut self, step: &Step) -> Result<f64> {
        let Self { implicit, integrator, y, saved, .. } = self;
        let mut system = Stepping(implicit, step);
        let state = |archive: &mut Archive, y: &mut [f64], integrator: &mut IntegratorHandle| {
            archive.values(y);
            integrator.state(archive)
        };
        Archive::save(saved, |archive| state(archive, y, integrator))?;
        let mut cuts = 0;
        let taken = loop {
            match integrator.step(&mut system, step.clock.time, step.clock.dt / f64::from(1 << cuts), y) {
                Err(error) if error.is_stalled() && cuts < Self::MOST_CUTS => cuts += 1,
                outcome => break outcome?,
            }
            Archive::restore(saved, |archive| state(archive, y, integrator))?;
        };
        system.move_to(step.clock.time + taken);
        self.publish().map(|()| taken)
    }

    fn publish(&mut self) -> Result<()> {
        let Equations { unknowns, conditions, forms, .. } = &mut self.implicit.equations;
        self.fields.iter_mut().enumerate().for_each(|(field, values)| unknowns.read(&self.y, field, values));
        self.shown.iter_mut().chain([&mut self.measures]).for_each(|values| values.fill(0.0));
        forms
            .iter_mut()
            .try_for_each(|form| form.accept(unknowns, conditions, &self.y, &mut self.shown, &mut self.measures))?;
        for values in &mut self.shown {
            values
                .iter_mut()
                .zip(&self.measures)
                .filter(|(_, measure)| **measure > 0.0)
                .for_each(|(sum, measure)| *sum /= measure);
        }
        Ok(())
    }

    /// Passes `visit` the field of each unknown, and the rate at which these of the forms now add to it.
    pub fn rates(&mut self, which: std::ops::RangeFrom<usize>, mut visit: impl FnMut(usize, f64)) -> Result<()> {
        let Implicit { equations: Equations { unknowns, conditions, forms, .. }, base, .. } = &mut self.implicit;
        base.fill(0.0);
        let weights = Weights { storage: 0.0, rate: -1.0 };
        forms[which].iter_mut().try_for_each(|form| form.add_residual(unknowns, conditions, &self.y, weights, base))?;
        unknowns.fields().zip(&*base).for_each(|(field, &rate)| visit(field, rate));
        Ok(())
    }

    pub fn next_edge(&self, after: f64) -> f64 {
        self.implicit.equations.conditions.next_edge(after)
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        [&mut self.y]
            .into_iter()
            .chain(&mut self.fields)
            .chain(&mut self.shown)
            .for_each(|values| archive.values(values));
        self.implicit.equations.forms.iter_mut().for_each(|form| form.state(archive));
        archive.number(&mut self.implicit.stage_length);
        self.implicit.newton.state(archive)?;
        self.integrator.state(archive)
    }
}
