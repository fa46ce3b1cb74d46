//! The backward differentiation formula of second order, for steps of any lengths.

use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{AlignedVec, Archive, Plugin, Result, Settings};
use std::f64::consts::FRAC_1_SQRT_2;

/// Steps that keep growing by more than 1 + sqrt(2) make the formula unstable.
const MAX_GROWTH: f64 = 2.4;

pub struct Bdf2 {
    /// q at the start of the last step.
    earlier: AlignedVec,
    /// The length of that step; 0 after a jump.
    last_dt: f64,
    present: AlignedVec,
}

impl Bdf2 {
    pub fn new(size: usize) -> Self {
        Self { earlier: AlignedVec::zeros(size), last_dt: 0.0, present: AlignedVec::zeros(size) }
    }
}

impl Plugin for Bdf2 {
    const NAME: &str = "bdf2";
    const SUMMARY: &str = "Two-step backward differences: second order, L-stable, one solve a step.";
}

impl Integrator for Bdf2 {
    const ORDER: u32 = 2;

    fn create(_: Settings, traits: &SystemTraits) -> Result<Self> {
        Ok(Self::new(traits.size))
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        system.storage(time, y, &mut self.present)?;
        // Either way the last stage is q - h f = present + weight (earlier - present).
        let (h, weight) = if dt < MAX_GROWTH * self.last_dt {
            let ratio = dt / self.last_dt;
            (dt * (1.0 + ratio) / (1.0 + 2.0 * ratio), -ratio * ratio / (1.0 + 2.0 * ratio))
        } else {
            // With no usable history, Alexander's two-stage method keeps both the order and the L-stability.
            let gamma = 1.0 - FRAC_1_SQRT_2;
            system.solve_stage(time + gamma * dt, gamma * dt, None, y)?;
            system.storage(time + gamma * dt, y, &mut self.earlier)?;
            (gamma * dt, (1.0 - gamma) / gamma)
        };
        for (base, present) in self.earlier.iter_mut().zip(self.present.iter()) {
            *base = present + weight * (*base - present);
        }
        self.last_dt = 0.0;
        system.solve_stage(time + dt, h, Some(&self.earlier), y)?;
        std::mem::swap(&mut self.earlier, &mut self.present);
        self.last_dt = dt;
        Ok(dt)
    }

    fn restart(&mut self) {
        self.last_dt = 0.0;
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number(&mut self.last_dt);
        archive.values(&mut self.earlier);
        Ok(())
    }
}

/// The method that starts [`Bdf2`], used for every step.
pub struct Sdirk2(Bdf2);

impl Plugin for Sdirk2 {
    const NAME: &str = "sdirk2";
    const SUMMARY: &str = "Alexander's two-stage method: second order, L-stable, two solves a step and no history.";
}

impl Integrator for Sdirk2 {
    const ORDER: u32 = 2;

    fn create(_: Settings, traits: &SystemTraits) -> Result<Self> {
        Ok(Self(Bdf2::new(traits.size)))
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        self.0.restart();
        self.0.step(system, time, dt, y)
    }
}
