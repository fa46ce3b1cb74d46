//! A step of d q(t, y)/dt = f(t, y). The component solves each implicit stage in its own way.

use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{Plugin, Result, Settings};

const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

pub struct Frozen {
    start: Vec<f64>,
    base: Vec<f64>,
}

impl Plugin for Frozen {
    const NAME: &str = "frozen-integrator";
    const SUMMARY: &str = "Alexander's L-stable method of two implicit stages.";
}

impl Integrator for Frozen {
    /// `nernst verify` measures the order and compares it with this.
    const ORDER: u32 = 2;

    fn create(_settings: Settings, traits: &SystemTraits) -> Result<Self> {
        Ok(Self { start: vec![0.0; traits.size], base: vec![0.0; traits.size] })
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        let h = GAMMA * dt;
        system.storage(time, y, &mut self.start)?;
        system.solve_stage(time + h, h, Some(&self.start), y)?;
        system.storage(time + h, y, &mut self.base)?;
        for (base, start) in self.base.iter_mut().zip(&self.start) {
            *base = start + (1.0 - GAMMA) / GAMMA * (*base - start);
        }
        system.solve_stage(time + dt, h, Some(&self.base), y)?;
        Ok(dt)
    }
}

nernst_sdk::export!(nernst_plugin_frozen_integrator: integrator Frozen);
