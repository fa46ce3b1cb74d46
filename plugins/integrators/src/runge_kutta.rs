//! The classical explicit method of four stages.

use crate::add_scaled;
use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{AlignedVec, Plugin, Result, Settings};

pub struct RungeKutta {
    stage: AlignedVec,
    rate: AlignedVec,
    /// k1 + 2 k2 + 2 k3 + k4.
    sum: AlignedVec,
}

impl RungeKutta {
    pub fn new(traits: &SystemTraits) -> Result<Self> {
        traits.require_explicit(Self::NAME)?;
        let [stage, rate, sum] = std::array::from_fn(|_| AlignedVec::zeros(traits.size));
        Ok(Self { stage, rate, sum })
    }
}

impl Plugin for RungeKutta {
    const NAME: &str = "runge-kutta";
    const SUMMARY: &str = "Classical Runge-Kutta: fourth order and explicit, for equations that are not stiff.";
}

impl Integrator for RungeKutta {
    const ORDER: u32 = 4;

    fn create(_: Settings, traits: &SystemTraits) -> Result<Self> {
        Self::new(traits)
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        system.rate(time, y, &mut self.rate)?;
        self.sum.copy_from_slice(&self.rate);
        for (reach, weight) in [(0.5 * dt, 2.0), (0.5 * dt, 2.0), (dt, 1.0)] {
            for ((stage, y), rate) in self.stage.iter_mut().zip(&*y).zip(self.rate.iter()) {
                *stage = y + reach * rate;
            }
            system.rate(time + reach, &self.stage, &mut self.rate)?;
            add_scaled(&mut self.sum, weight, &self.rate);
        }
        add_scaled(y, dt / 6.0, &self.sum);
        Ok(dt)
    }
}
