//! The implicit midpoint rule, with Rannacher's damped start.

use crate::add_scaled;
use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{AlignedVec, Archive, Plugin, Result, Settings, abi};

pub struct CrankNicolson {
    start: AlignedVec,
    /// Only where q is not y.
    rate: Option<AlignedVec>,
    /// The rule does not damp the fast modes that a jump excites, so this many steps after one are each replaced by
    /// two backward Euler half steps.
    damped_steps: usize,
    left_to_damp: usize,
}

impl CrankNicolson {
    pub fn new(traits: &SystemTraits) -> Self {
        let damped_steps = if traits.is(abi::SYSTEM_STIFF) { 2 } else { 0 };
        let rate = traits.is(abi::SYSTEM_STORAGE).then(|| AlignedVec::zeros(traits.size));
        Self { start: AlignedVec::zeros(traits.size), rate, damped_steps, left_to_damp: damped_steps }
    }
}

impl Plugin for CrankNicolson {
    const NAME: &str = "crank-nicolson";
    const SUMMARY: &str = "Implicit midpoint: second order, A-stable, one solve a step; damped after a jump.";
}

impl Integrator for CrankNicolson {
    const ORDER: u32 = 2;

    fn create(_: Settings, traits: &SystemTraits) -> Result<Self> {
        Ok(Self::new(traits))
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        let half = 0.5 * dt;
        if self.left_to_damp > 0 {
            system.solve_stage(time + half, half, None, y)?;
            system.solve_stage(time + dt, half, None, y)?;
            self.left_to_damp -= 1;
        } else if let Some(rate) = &mut self.rate {
            // Extrapolating y from the midpoint would not conserve q; the trapezoidal form does.
            system.storage(time, y, &mut self.start)?;
            system.rate(time, y, rate)?;
            add_scaled(&mut self.start, half, rate);
            system.solve_stage(time + dt, half, Some(&self.start), y)?;
        } else {
            self.start.copy_from_slice(y);
            system.solve_stage(time + half, half, None, y)?;
            y.iter_mut().zip(self.start.iter()).for_each(|(y, start)| *y = 2.0 * *y - start);
        }
        Ok(dt)
    }

    fn restart(&mut self) {
        self.left_to_damp = self.damped_steps;
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.count(&mut self.left_to_damp);
        Ok(())
    }
}
