//! Relaxation by the secant rule: w_k = -w_(k-1) r_(k-1).d / d.d, where d = r_k - r_(k-1).

use crate::{RELAXATION, relax};
use nernst_sdk::methods::Accelerator;
use nernst_sdk::{Archive, Param, Plugin, Result, Settings};

pub struct Aitken {
    relaxation: f64,
    /// The last factor of this window; 0 before the first.
    weight: f64,
    residual: Vec<f64>,
}

impl Aitken {
    pub fn new(size: usize, relaxation: f64) -> Self {
        Self { relaxation, weight: 0.0, residual: vec![0.0; size] }
    }
}

impl Plugin for Aitken {
    const NAME: &str = "aitken";
    const SUMMARY: &str = "Adapts the relaxation from the last two residuals.";

    fn parameters() -> Vec<Param<'static>> {
        vec![RELAXATION]
    }
}

impl Accelerator for Aitken {
    fn create(settings: Settings, size: usize) -> Result<Self> {
        Ok(Self::new(size, settings.number(&RELAXATION)?))
    }

    fn improve(&mut self, guess: &mut [f64], result: &[f64]) -> Result<()> {
        let (mut along, mut square) = (0.0, 0.0);
        for ((last, guess), result) in self.residual.iter_mut().zip(&*guess).zip(result) {
            let change = result - guess - *last;
            along += *last * change;
            square += change * change;
            *last = result - guess;
        }
        // The rule has nothing to say in a window's first sweep, or when the residual has not changed.
        let secant = -self.weight * along / square;
        self.weight = if secant.is_normal() { secant } else { self.relaxation };
        relax(guess, result, self.weight);
        Ok(())
    }

    fn accept(&mut self, _: &[f64], _: &[f64]) -> Result<()> {
        self.weight = 0.0;
        Ok(())
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number(&mut self.weight);
        archive.values(&mut self.residual);
        Ok(())
    }
}
