//! Relaxation by a fixed factor.

use crate::{RELAXATION, relax};
use nernst_sdk::methods::Accelerator;
use nernst_sdk::{Param, Plugin, Result, Settings};

pub struct Constant {
    pub relaxation: f64,
}

impl Plugin for Constant {
    const NAME: &str = "constant";
    const SUMMARY: &str = "Adds a fixed share of the residual; a share of 1 is plain iteration.";

    fn parameters() -> Vec<Param<'static>> {
        vec![RELAXATION]
    }
}

impl Accelerator for Constant {
    fn create(settings: Settings, _: usize) -> Result<Self> {
        Ok(Self { relaxation: settings.number(&RELAXATION)? })
    }

    fn improve(&mut self, guess: &mut [f64], result: &[f64]) -> Result<()> {
        relax(guess, result, self.relaxation);
        Ok(())
    }
}
