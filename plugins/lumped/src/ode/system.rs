//! The equations as an integrator sees them.

use super::declaration::{SOLVER, SYMMETRIC};
use super::equations::Equations;
use nernst_sdk::methods::{Newton, Nonlinear, Pattern, SolverHandle, System};
use nernst_sdk::physics::Input;
use nernst_sdk::{Archive, Result, Settings};

/// Far below any integrator's own error, and above the rounding of most expressions.
const NEWTON_TOLERANCE: f64 = 1e-11;

/// The right side f, during one step.
pub struct Rates<'a> {
    pub equations: &'a mut Equations,
    pub sites: usize,
    pub inputs: &'a [Input<'a>],
    /// The least and greatest `t` that lie on this step's side of every edge.
    pub clock_range: (f64, f64),
}

impl Rates<'_> {
    pub fn refresh(&mut self, time: f64) {
        self.equations.symbols.refresh(self.inputs, time, time.max(self.clock_range.0).min(self.clock_range.1));
    }

    fn evaluate(&mut self, time: f64, y: &[f64], out: &mut [f64]) {
        self.equations.load(y, self.sites);
        self.refresh(time);
        let Equations { symbols, rates, .. } = self.equations;
        rates.iter_mut().zip(out.chunks_mut(self.sites)).for_each(|(rate, out)| symbols.evaluate(rate, out));
    }
}

/// What implicit stages need.
pub struct Implicit {
    newton: Newton,
    /// The h for which Newton's method last started afresh.
    h: f64,
    work: Workspace,
}

struct Workspace {
    pattern: Pattern,
    scales: Vec<f64>,
    /// For each integrated state, the blocks whose rates read it.
    readers: Vec<Vec<usize>>,
    base: Vec<f64>,
    rate: Vec<f64>,
    nudged: Vec<f64>,
    nudged_rate: Vec<f64>,
}

impl Implicit {
    pub fn new(settings: Settings, equations: &Equations, sites: usize, scales: Vec<f64>) -> Result<Self> {
        let mut readers = vec![Vec::new(); equations.integrated.len()];
        for (block, dependence) in equations.dependences.iter().enumerate() {
            dependence.states.iter().for_each(|&state| readers[state].push(block));
        }
        let symmetric = settings.flag(&SYMMETRIC)?;
        let blocks = || readers.iter().enumerate().flat_map(|(state, blocks)| blocks.iter().map(move |&b| (b, state)));
        if symmetric && !blocks().all(|(block, state)| readers.get(block).is_some_and(|back| back.contains(&state))) {
            let reason = "one rate or flux reads a state whose rate does not read it back";
            return Err(settings.refuse("symmetric", format!("the equations cannot be symmetric: {reason}")));
        }
        let entries =
            blocks().flat_map(|(block, state)| (0..sites).map(move |s| (block * sites + s, state * sites + s)));
        let pattern = Pattern::from_entries(scales.len(), entries, symmetric);
        let newton = Newton::new(SolverHandle::new(settings, &SOLVER, &pattern)?, &pattern, NEWTON_TOLERANCE);
        let [base, rate, nudged, nudged_rate] = std::array::from_fn(|_| vec![0.0; scales.len()]);
        Ok(Self { newton, h: 0.0, work: Workspace { pattern, scales, readers, base, rate, nudged, nudged_rate } })
    }

    pub fn is_symmetric(&self) -> bool {
        self.work.pattern.symmetric
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number(&mut self.h);
        self.newton.state(archive)
    }
}

/// y - h f(time, y) = base.
struct Stage<'a, 'b> {
    rates: &'a mut Rates<'b>,
    work: &'a mut Workspace,
    time: f64,
    h: f64,
}

impl Nonlinear for Stage<'_, '_> {
    fn residual(&mut self, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.rates.evaluate(self.time, y, &mut self.work.rate);
        for (row, out) in out.iter_mut().enumerate() {
            *out = y[row] - self.work.base[row] - self.h * self.work.rate[row];
        }
        Ok(())
    }

    /// By differences. Sites are independent, so one evaluation serves a state at all of them.
    fn jacobian(&mut self, y: &[f64], values: &mut [f64]) -> Result<()> {
        let Workspace { pattern, scales, readers, rate, nudged, nudged_rate, .. } = self.work;
        let sites = self.rates.sites;
        (0..y.len()).for_each(|row| values[pattern.index(row, row)] = 1.0);
        for (state, blocks) in readers.iter().enumerate() {
            let columns = state * sites..(state + 1) * sites;
            nudged.copy_from_slice(y);
            columns
                .clone()
                .for_each(|column| nudged[column] += f64::EPSILON.sqrt() * (y[column].abs() + scales[column]));
            self.rates.evaluate(self.time, nudged, nudged_rate);
            for block in blocks {
                for (row, column) in (block * sites..).zip(columns.clone()) {
                    let slope = (nudged_rate[row] - rate[row]) / (nudged[column] - y[column]);
                    if pattern.symmetric {
                        values[pattern.index(row, column)] -= 0.5 * self.h * slope;
                        values[pattern.index(column, row)] -= 0.5 * self.h * slope;
                    } else {
                        values[pattern.index(row, column)] -= self.h * slope;
                    }
                }
            }
        }
        Ok(())
    }
}

pub struct OdeSystem<'a> {
    pub rates: Rates<'a>,
    pub implicit: &'a mut Implicit,
    pub scales: &'a [f64],
}

impl System for OdeSystem<'_> {
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.rates.evaluate(time, y, out);
        Ok(())
    }

    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        let Implicit { newton, h: factored_h, work } = self.implicit;
        if (h - *factored_h).abs() > 0.01 * h {
            newton.forget();
            *factored_h = h;
        }
        work.base.copy_from_slice(base.unwrap_or(y));
        newton.solve(&mut Stage { rates: &mut self.rates, work, time, h }, self.scales, y).map(drop)
    }
}
