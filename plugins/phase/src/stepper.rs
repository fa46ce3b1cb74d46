//! The equations as a system for an integrator, and the choice of steps.

use crate::equations::{Equations, Stage};
use nernst_sdk::energy::{Order, Sampled};
use nernst_sdk::methods::{IntegratorHandle, Newton, SolverHandle, System, SystemTraits};
use nernst_sdk::physics::{Input, Step};
use nernst_sdk::{Archive, Error, Param, Result, Settings, abi};

pub const INTEGRATOR: Param = Param::plugin("integrator").default("bdf2").doc("An implicit method.");
pub const SOLVER: Param = Param::plugin("solver").default("multifrontal").doc("The linear solver of Newton's method.");
pub const TOLERANCE: Param =
    Param::number("tolerance", "1").default("1e-6").range(1e-14, 0.1).doc("The relative size of Newton's last update.");
pub const STEP_ERROR: Param = Param::number("step_error", "1")
    .range(1e-12, 1.0)
    .doc("The error of c allowed in a step. With it, steps adapt within each window.");

/// The local error of BDF2, as a share of its distance from the parabola through the three states before.
const MILNE: f64 = 2.0 / 11.0;
const MOST_REJECTIONS: usize = 30;
/// Updates that are this small and still do not converge will not in a shorter step either.
const STAGNATION: f64 = 1e-8;
/// A rise of the energy by this share of its parts' magnitudes is rounding.
const ROUNDING: f64 = 1e-13;

/// Where an input goes.
#[derive(Clone, Copy)]
pub enum Target {
    Source,
    /// A component of the metric, and the argument that it also is.
    Metric(usize, Option<usize>),
    Argument(usize),
}

/// The last accepted states, newest first.
struct Past {
    times: [f64; 3],
    states: [Vec<f64>; 3],
    count: usize,
}

impl Past {
    fn push(&mut self, time: f64, y: &[f64]) {
        self.times.rotate_right(1);
        self.states.rotate_right(1);
        (self.times[0], self.count) = (time, (self.count + 1).min(3));
        self.states[0].copy_from_slice(y);
    }

    /// The polynomial through them. It is summed as changes, so that rounding does not drain c.
    fn extrapolate(&self, time: f64, out: &mut [f64]) {
        let (times, newest) = (&self.times[..self.count], &self.states[0]);
        out.copy_from_slice(newest);
        for (own, state) in times.iter().zip(&self.states).skip(1) {
            let weight: f64 = times.iter().filter(|&other| other != own).map(|t| (time - t) / (own - t)).product();
            out.iter_mut().zip(state).zip(newest).for_each(|((out, old), new)| *out += weight * (old - new));
        }
    }
}

/// What solves the stages.
pub struct Stages {
    pub equations: Equations,
    /// Each wired input's port and target.
    inputs: Vec<(usize, Target)>,
    newton: Newton,
    scales: Vec<f64>,
    past: Past,
    /// The h of the last stage.
    last_h: f64,
    base: Vec<f64>,
    scratch: Vec<f64>,
    /// The updates and the factorisations so far.
    pub work: [f64; 2],
}

impl Stages {
    /// Takes the inputs at `time` to the points.
    pub fn load(&mut self, inputs: &[Input], time: f64) {
        let Equations { space, energy, source, inverse_metric, .. } = &mut self.equations;
        let arguments = energy.as_mut().map_or(&mut [][..], |energy| &mut energy.arguments);
        for &(port, target) in &self.inputs {
            let points = match target {
                Target::Source => &mut *source,
                Target::Metric(k, _) => &mut inverse_metric[k],
                Target::Argument(k) => &mut arguments[k],
            };
            space.to_points(inputs[port].at(time, &mut self.scratch), points);
            if let Target::Metric(k, Some(argument)) = target {
                arguments[argument].copy_from_slice(&inverse_metric[k]);
            }
        }
        if let [uu, uv, vv] = &mut inverse_metric[..] {
            for ((uu, uv), vv) in uu.iter_mut().zip(uv).zip(vv) {
                let determinant = *uu * *vv - *uv * *uv;
                (*uu, *uv, *vv) = (*vv / determinant, -*uv / determinant, *uu / determinant);
            }
        }
    }
}

/// The system through one step.
struct Stepping<'a>(&'a mut Stages, &'a Step<'a>);

impl System for Stepping<'_> {
    fn storage(&mut self, _: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.equations.amounts(y, out);
        Ok(())
    }

    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.load(self.1.inputs, time);
        let equations = &mut self.0.equations;
        equations.sample(y);
        out.fill(0.0);
        equations.add_balance(time, 0.0, -1.0, out)?;
        equations.each_fixed(time, |row, _| out[row] = 0.0);
        Ok(())
    }

    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        self.0.load(self.1.inputs, time);
        let Stages { equations, newton, scales, past, last_h, base: amounts, work, .. } = &mut *self.0;
        match base {
            Some(base) => amounts.copy_from_slice(base),
            None => equations.amounts(y, amounts),
        }
        if (h / *last_h - 1.0).abs() > 0.25 {
            newton.forget();
            *last_h = h;
        }
        let mut stage = Stage { equations, time, elapsed: time - self.1.clock.time, h, base: amounts };
        let mut solve = |y: &mut [f64]| {
            let outcome = newton.solve(&mut stage, scales, y);
            *work = [work[0] + newton.update_sizes().len() as f64, work[1] + newton.factorisations() as f64];
            match newton.update_sizes().last() {
                Some(size) if outcome.is_err() && *size < STAGNATION => Err(Error::failed(format!(
                    "rounding keeps Newton's updates at {size:.0e}; raise `tolerance` above that"
                ))),
                _ => outcome.map(drop),
            }
        };
        past.extrapolate(time, y);
        match solve(y) {
            // The prediction may have left the energy's domain.
            Err(error) if error.is_stalled() && past.count > 1 => {
                y.copy_from_slice(&past.states[0]);
                solve(y)
            }
            outcome => outcome,
        }
    }
}

pub struct Stepper {
    pub stages: Stages,
    integrator: IntegratorHandle,
    step_error: Option<f64>,
    /// Nothing drives the system, so its energy must fall.
    is_closed: bool,
    /// The length to try next.
    proposal: f64,
    pub energy: f64,
    pub steps: f64,
    predicted: Vec<f64>,
}

impl Stepper {
    /// `inputs` holds each wired port and its target, and `driven` says whether any of them changes.
    pub fn new(
        settings: Settings,
        equations: Equations,
        inputs: Vec<(usize, Target)>,
        driven: bool,
        scale: f64,
    ) -> Result<Self> {
        let (pattern, fixed, width) = (equations.pattern(), equations.fixed_rows(), equations.equation.width());
        let scales = [scale, f64::INFINITY][..width].repeat(pattern.size() / width);
        let is_algebraic = |row: &u32| row % width as u32 == 1 || fixed.binary_search(row).is_ok();
        let algebraic: Vec<_> = (0..pattern.size() as u32).filter(is_algebraic).collect();
        let flags = abi::SYSTEM_STORAGE | abi::SYSTEM_STIFF;
        let traits = SystemTraits { size: scales.len(), flags, algebraic: &algebraic, scales: &scales };
        let integrator = IntegratorHandle::new(settings, &INTEGRATOR, &traits)?;
        let is_aging = equations.energy.as_ref().is_none_or(|energy| energy.ages());
        let is_closed = !(driven || is_aging) && fixed.is_empty() && equations.source.is_empty();
        let solver = SolverHandle::new(settings, &SOLVER, &pattern)?;
        let newton = Newton::new(solver, &pattern, settings.number(&TOLERANCE)?).holding(&pattern, fixed);
        let zeros = vec![0.0; pattern.size()];
        let past = Past { times: [0.0; 3], states: [(); 3].map(|()| zeros.clone()), count: 0 };
        let (base, scratch) = (zeros.clone(), Vec::with_capacity(settings.mesh().site_count()));
        Ok(Self {
            stages: Stages { equations, inputs, newton, scales, past, last_h: 0.0, base, scratch, work: [0.0; 2] },
            integrator,
            step_error: settings.optional_number(&STEP_ERROR)?,
            is_closed,
            proposal: f64::INFINITY,
            energy: 0.0,
            steps: 0.0,
            predicted: zeros,
        })
    }

    /// Forgets the steps so far.
    pub fn restart(&mut self, time: f64, y: &[f64]) {
        self.integrator.restart();
        self.stages.past.count = 0;
        self.stages.past.push(time, y);
    }

    /// Samples c and finds its energy, a step `dt` after the last.
    pub fn measure(&mut self, step: &Step, dt: f64, y: &[f64]) -> Result<f64> {
        let time = step.clock.time + dt;
        self.stages.load(step.inputs, time);
        let equations = &mut self.stages.equations;
        equations.space.sample(y, equations.equation.width(), &mut equations.c);
        equations.with_energy(|energy| energy.evaluate(time, dt, Order::Value))?;
        equations.check_energy()?;
        let values = equations.energy.as_ref().map_or(&[][..], |energy| &energy.value);
        Ok(equations.integral(values, |density| density))
    }

    /// Takes a step, and gives its length, its energy, and by what factor it could have been longer.
    fn attempt(&mut self, step: &Step, length: f64, y: &mut [f64]) -> Result<[f64; 3]> {
        let taken = self.integrator.step(&mut Stepping(&mut self.stages, step), step.clock.time, length, y)?;
        let energy = self.measure(step, taken, y)?;
        let equations = &self.stages.equations;
        let rounding = |laws: &Sampled| ROUNDING * equations.integral(&laws.value, f64::abs);
        let beyond_rounding = || equations.energy.as_ref().is_some_and(|laws| energy > self.energy + rounding(laws));
        if self.is_closed && energy > self.energy && beyond_rounding() {
            return Err(Error::stalled("the energy rises; a smaller `tolerance` may help"));
        }
        let Some(allowed) = self.step_error else { return Ok([taken, energy, f64::INFINITY]) };
        let Stages { equations, past, scales, .. } = &mut self.stages;
        past.extrapolate(step.clock.time + taken, &mut self.predicted);
        // A prescribed value may jump, however short the step; the amounts beside it then do not.
        let jumps = past.count < 2 && !equations.fixed.is_empty();
        let gaps =
            y.iter().zip(&self.predicted).zip(&*scales).map(|((y, predicted), scale)| (y - predicted).abs() / scale);
        let error = if jumps { 0.0 } else { MILNE * gaps.fold(0.0, f64::max) / allowed };
        Ok([taken, energy, error.powf(-1.0 / past.count as f64)])
    }

    /// Moves `y` by as much of the step as converges, keeps the energy falling and meets `step_error`.
    pub fn advance(&mut self, step: &Step, y: &mut [f64]) -> Result<f64> {
        let (mut cause, Step { clock, .. }) = (None, step);
        for _ in 0..MOST_REJECTIONS {
            // Equal parts of what remains leave no sliver at the end.
            let length = clock.dt / (clock.dt / self.proposal - 1e-6).ceil().max(1.0);
            match self.attempt(step, length, y) {
                Ok([taken, energy, room]) if room >= 1.0 => {
                    // A new length needs new factors, so it must be worth them.
                    let change = if (1.1..1.6).contains(&room) { 1.0 } else { (0.85 * room).min(2.0) };
                    self.proposal = if change < 2.0 { change * length } else { self.proposal.max(2.0 * length) };
                    self.stages.equations.with_energy(|laws| match laws.ages() {
                        true => laws.commit(clock.time + taken, taken, Order::Value),
                        false => Ok(()),
                    })?;
                    self.stages.past.push(clock.time + taken, y);
                    (self.energy, self.steps) = (energy, self.steps + 1.0);
                    return Ok(taken);
                }
                Ok([.., room]) => self.proposal = length * (0.8 * room).max(0.1),
                Err(error) if error.is_stalled() => (self.proposal, cause) = (0.5 * length, Some(error)),
                Err(error) => return Err(error),
            }
            y.copy_from_slice(&self.stages.past.states[0]);
            self.integrator.restart();
        }
        let cause = cause.unwrap_or_else(|| Error::stalled("the error stays above `step_error`"));
        Err(cause.within(format_args!("even in a step of {:.1e} ms", self.proposal)))
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let Stages { equations, newton, past, last_h, work, .. } = &mut self.stages;
        for number in [&mut self.proposal, &mut self.energy, &mut self.steps, last_h] {
            archive.number(number);
        }
        archive.values(work);
        archive.count(&mut past.count);
        archive.values(&mut past.times);
        past.states.iter_mut().for_each(|state| archive.values(state));
        equations.energy.iter_mut().for_each(|energy| energy.state(archive));
        newton.state(archive)?;
        self.integrator.state(archive)
    }
}
