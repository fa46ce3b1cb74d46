//! The equations as a system for an integrator.
//!
//! After the nodes' unknowns come, for each ion, the amount that has left through the reservoirs; the integrator sums it
//! with the weights by which it applies the fluxes, so that the balance is exact.

use crate::equations::{Equations, Goal, Rows};
use nernst_sdk::methods::{Newton, SolverHandle, System};
use nernst_sdk::physics::Input;
use nernst_sdk::{Archive, Param, Result, Settings};

pub const SOLVER: Param = Param::plugin("solver").default("multifrontal").doc("The linear solver of Newton's method.");
pub const TOLERANCE: Param =
    Param::number("tolerance", "1").default("1e-5").range(1e-14, 0.1).doc("The relative size of Newton's last update.");

/// A stage is solved again, up to this many times in all, while it makes or loses more than this share of an ion.
const MOST_SOLVES: usize = 5;
const IMBALANCE: f64 = 1e-13;

pub struct Stepper {
    pub equations: Equations,
    newton: Newton,
    /// A typical size of each of the nodes' unknowns.
    pub scales: Vec<f64>,
    base: Vec<f64>,
    stored: Vec<f64>,
    outflows: Vec<f64>,
    /// How the unknowns were changing in the last stage, which predicts the next.
    trend: Vec<f64>,
    /// The time and the length of the last stage, and the stages since the last jump.
    last: [f64; 2],
    stages: usize,
}

/// The system through one step.
pub struct Stepping<'a> {
    pub stepper: &'a mut Stepper,
    pub currents: &'a [Input<'a>],
    pub within: f64,
}

impl Stepper {
    pub fn new(settings: Settings, equations: Equations) -> Result<Self> {
        let Equations { materials, circuit, width, pattern } = &equations;
        let newton = Newton::new(SolverHandle::new(settings, &SOLVER, pattern)?, pattern, settings.number(&TOLERANCE)?);
        // A scarce ion, as calcium is in a cell, is found to a small share of its own greatest concentration.
        let greatest =
            |k: usize| circuit.initial.iter().skip(k).step_by(*width).fold(1e-9, |most: f64, &c| most.max(c));
        let scales: Vec<_> = (0..width - 1).map(|k| 1e-2 * greatest(k)).chain([materials.thermal_voltage]).collect();
        let zeros = vec![0.0; pattern.size()];
        Ok(Self {
            newton,
            scales: scales.repeat(circuit.volumes.len()),
            base: zeros.clone(),
            stored: zeros.clone(),
            outflows: zeros.clone(),
            trend: zeros,
            last: [0.0; 2],
            stages: 0,
            equations,
        })
    }

    pub fn start(&mut self, y: &mut [f64]) -> Result<()> {
        let (x, left) = y.split_at_mut(self.base.len());
        x.copy_from_slice(&self.equations.circuit.initial);
        left.fill(0.0);
        self.restart();
        self.newton.forget();
        let mut rows = Rows { equations: &self.equations, goal: Goal::Start, currents: &[], time: 0.0, within: 0.0 };
        // Twice, since any charge left out of balance here would show as a jump in the first step.
        (0..2)
            .try_for_each(|_| self.newton.solve(&mut rows, &self.scales, x).map(drop))
            .map_err(|error| error.within("charging the walls"))?;
        self.last = [0.0; 2];
        Ok(())
    }

    pub fn restart(&mut self) {
        self.stages = 0;
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.trend);
        archive.values(&mut self.last);
        archive.count(&mut self.stages);
        self.newton.state(archive)
    }
}

/// Adds `factor` times what the reservoirs take in, given each node's outflows.
fn add_losses(equations: &Equations, outflows: &[f64], factor: f64, left: &mut [f64]) {
    for (outflows, _) in outflows.chunks_exact(equations.width).zip(&equations.circuit.open).filter(|(_, open)| **open)
    {
        left.iter_mut().zip(outflows).for_each(|(left, outflow)| *left -= factor * outflow);
    }
}

impl System for Stepping<'_> {
    fn storage(&mut self, _: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        let size = self.stepper.base.len();
        self.stepper.equations.amounts(&y[..size], &mut out[..size]);
        out[size..].copy_from_slice(&y[size..]);
        Ok(())
    }

    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        let (equations, (rates, left)) = (&self.stepper.equations, out.split_at_mut(self.stepper.base.len()));
        Rows { equations, goal: Goal::Start, currents: self.currents, time, within: self.within }.outflows(y, rates);
        left.fill(0.0);
        add_losses(equations, rates, 1.0, left);
        rates
            .iter_mut()
            .enumerate()
            .for_each(|(row, rate)| *rate = if equations.circuit.open[row / equations.width] { 0.0 } else { -*rate });
        Ok(())
    }

    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        let Stepper { equations, newton, scales, base: amounts, stored, outflows, trend, last, stages } =
            &mut *self.stepper;
        let (x, left) = y.split_at_mut(amounts.len());
        match base {
            Some(base) => {
                amounts.copy_from_slice(&base[..x.len()]);
                left.copy_from_slice(&base[x.len()..]);
            }
            None => equations.amounts(x, amounts),
        }
        if (h / last[1] - 1.0).abs() > 0.25 {
            newton.forget();
        }
        // The first stage after a jump shows no trend.
        let elapsed = time - last[0];
        let reach = if *stages >= 2 && elapsed > 0.0 { elapsed } else { 0.0 };
        x.iter_mut().zip(trend.iter_mut()).for_each(|(x, trend)| (*x, *trend) = (*x + reach * *trend, *x));
        let mut rows = Rows {
            equations,
            goal: Goal::Stage { h, base: amounts },
            currents: self.currents,
            time,
            within: self.within,
        };
        let count = std::mem::take(stages);
        // Each update conserves the ions exactly, but for the error of its linearised fluxes into the reservoirs.
        for attempt in 1..=MOST_SOLVES {
            newton.solve(&mut rows, scales, x)?;
            if !equations.circuit.open.contains(&true) {
                break;
            }
            rows.outflows(x, outflows);
            equations.amounts(x, stored);
            let is_balanced = |k: usize| {
                let nodes = (k..x.len()).step_by(equations.width).zip(&equations.circuit.open);
                let (excess, total) = nodes.fold((0.0, 0.0), |(excess, total), (row, &open)| match open {
                    true => (excess - h * outflows[row], total),
                    false => (excess + (stored[row] - amounts[row]), total + stored[row]),
                });
                f64::abs(excess) <= IMBALANCE * total
            };
            if attempt == MOST_SOLVES || (0..left.len()).all(is_balanced) {
                add_losses(equations, outflows, h, left);
                break;
            }
        }
        if elapsed > 0.0 {
            trend.iter_mut().zip(&*x).for_each(|(before, x)| *before = (x - *before) / elapsed);
            *stages = count + 1;
        }
        *last = [time, h];
        Ok(())
    }
}
