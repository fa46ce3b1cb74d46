//! Hairer and Wanner's singly diagonally implicit method of five stages, which chooses its own steps.
//!
//! It is L-stable and its last stage is its result, so constraints hold at the end of each step.

use crate::add_scaled;
use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{AlignedVec, Archive, Error, Param, Plugin, Result, Settings, abi};

const TOLERANCE: Param = Param::number("tolerance", "1")
    .default("1e-6")
    .range(1e-13, 1.0)
    .doc("The error allowed in a step, relative to each unknown's magnitude plus its scale.");

/// The diagonal of the tableau.
const GAMMA: f64 = 0.25;
/// Its rows, left of the diagonal.
const TABLEAU: [&[f64]; 5] = [
    &[],
    &[1.0 / 2.0],
    &[17.0 / 50.0, -1.0 / 25.0],
    &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0],
    &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0],
];
const NODES: [f64; 5] = [0.25, 0.75, 0.55, 0.5, 1.0];
/// The weights less those of the embedded method of third order.
const ERROR_WEIGHTS: [f64; 5] = [-3.0 / 16.0, -27.0 / 32.0, 25.0 / 32.0, 0.0, 0.25];

/// An error below this share of what is allowed lets the next step grow as much as any may.
const NEGLIGIBLE: f64 = 1e-3;

pub struct Sdirk4 {
    tolerance: f64,
    scales: Vec<f64>,
    has_storage: bool,
    /// The length to try next.
    proposal: f64,
    /// dt f at each stage.
    increments: [AlignedVec; 5],
    start: AlignedVec,
    base: AlignedVec,
    trial: AlignedVec,
    error: AlignedVec,
}

impl Sdirk4 {
    pub fn new(traits: &SystemTraits, tolerance: f64) -> Self {
        let array = || AlignedVec::zeros(traits.size);
        let mut scales: Vec<f64> = (0..traits.size).map(|row| traits.scale(row)).collect();
        // Constraints follow the other unknowns, and may jump at once.
        traits.algebraic.iter().for_each(|&row| scales[row as usize] = f64::INFINITY);
        Self {
            tolerance,
            scales,
            has_storage: traits.is(abi::SYSTEM_STORAGE),
            proposal: f64::INFINITY,
            increments: std::array::from_fn(|_| array()),
            start: array(),
            base: array(),
            trial: array(),
            error: array(),
        }
    }

    /// Steps into `trial`, and returns the error as a multiple of what is allowed.
    fn attempt(&mut self, system: &mut impl System, time: f64, dt: f64, y: &[f64]) -> Result<f64> {
        self.trial.copy_from_slice(y);
        self.error.fill(0.0);
        for (stage, row) in TABLEAU.iter().enumerate() {
            self.base.copy_from_slice(&self.start);
            row.iter().zip(&self.increments).for_each(|(&a, increment)| add_scaled(&mut self.base, a, increment));
            let (stage_time, increment) = (time + NODES[stage] * dt, &mut self.increments[stage]);
            system.solve_stage(stage_time, GAMMA * dt, Some(&self.base), &mut self.trial)?;
            // From the stage's own equation: evaluating a stiff f would magnify the solve's error.
            system.storage(stage_time, &self.trial, increment)?;
            increment.iter_mut().zip(self.base.iter()).for_each(|(q, base)| *q = (*q - base) / GAMMA);
            add_scaled(&mut self.error, ERROR_WEIGHTS[stage], increment);
        }
        if !self.has_storage && self.error_size() <= NEGLIGIBLE {
            return Ok(self.error_size());
        }
        // The estimate is in q, and overstates modes that have died. Passing it through the last stage mends both.
        add_scaled(&mut self.base, -1.0, &self.error);
        self.error.copy_from_slice(&self.trial);
        system.solve_stage(time + dt, GAMMA * dt, Some(&self.base), &mut self.error)?;
        add_scaled(&mut self.error, -1.0, &self.trial);
        Ok(self.error_size())
    }

    fn error_size(&self) -> f64 {
        let rows = self.error.iter().zip(self.trial.iter()).zip(&self.scales);
        let relative = rows.map(|((error, y), scale)| match error.is_finite() {
            true => error.abs() / (y.abs() + scale),
            false => f64::INFINITY,
        });
        relative.fold(0.0, f64::max) / self.tolerance
    }
}

impl Plugin for Sdirk4 {
    const NAME: &str = "sdirk4";
    const SUMMARY: &str = "Fourth order and L-stable; shortens its steps to meet a tolerance. Six solves a step.";

    fn parameters() -> Vec<Param<'static>> {
        vec![TOLERANCE]
    }
}

impl Integrator for Sdirk4 {
    const ORDER: u32 = 4;

    fn create(settings: Settings, traits: &SystemTraits) -> Result<Self> {
        Ok(Self::new(traits, settings.number(&TOLERANCE)?))
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        system.storage(time, y, &mut self.start)?;
        loop {
            // Equal parts of what remains leave no sliver at the end.
            let length = dt / (dt / self.proposal).ceil().max(1.0);
            let (error, stall) = match self.attempt(system, time, length, y) {
                Err(stall) if stall.is_stalled() => (f64::INFINITY, Some(stall)),
                outcome => (outcome?, None),
            };
            self.proposal = length * (0.9 / error.sqrt().sqrt()).clamp(0.2, 5.0);
            if error <= 1.0 {
                y.copy_from_slice(&self.trial);
                return Ok(length);
            }
            if self.proposal <= 1e-14 * time.abs().max(dt) {
                let cause = stall.map_or_else(|| "the error stays above the tolerance".into(), |stall| stall.message);
                return Err(Error::failed(format!(
                    "even in a step of {length:.1e} ms, {cause}; the solution may be blowing up"
                )));
            }
        }
    }

    fn restart(&mut self) {
        self.proposal = f64::INFINITY;
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number(&mut self.proposal);
        Ok(())
    }
}
