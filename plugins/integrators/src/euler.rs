//! The two methods of first order.

use crate::add_scaled;
use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{AlignedVec, Plugin, Result, Settings};

pub struct ForwardEuler {
    rate: AlignedVec,
}

impl ForwardEuler {
    pub fn new(traits: &SystemTraits) -> Result<Self> {
        traits.require_explicit(Self::NAME)?;
        Ok(Self { rate: AlignedVec::zeros(traits.size) })
    }
}

impl Plugin for ForwardEuler {
    const NAME: &str = "forward-euler";
    const SUMMARY: &str = "Explicit Euler: first order, and stable only for steps shorter than the fastest mode.";
}

impl Integrator for ForwardEuler {
    const ORDER: u32 = 1;

    fn create(_: Settings, traits: &SystemTraits) -> Result<Self> {
        Self::new(traits)
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        system.rate(time, y, &mut self.rate)?;
        add_scaled(y, dt, &self.rate);
        Ok(dt)
    }
}

pub struct BackwardEuler;

impl Plugin for BackwardEuler {
    const NAME: &str = "backward-euler";
    const SUMMARY: &str = "Implicit Euler: first order, L-stable, one solve a step.";
}

impl Integrator for BackwardEuler {
    const ORDER: u32 = 1;

    fn create(_: Settings, _: &SystemTraits) -> Result<Self> {
        Ok(Self)
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        system.solve_stage(time + dt, dt, None, y).map(|()| dt)
    }
}
