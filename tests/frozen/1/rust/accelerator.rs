//! The next guess of an iterated coupling. A sweep from `guess` gave `result`; their difference is the residual.

use nernst_sdk::methods::Accelerator;
use nernst_sdk::{Archive, Param, Plugin, Result, Settings};

const RELAXATION: Param =
    Param::number("relaxation", "1").default("1").range(0.001, 1.0).doc("The share of the residual to start with.");

pub struct Frozen {
    weight: f64,
    last_size: f64,
}

impl Plugin for Frozen {
    const NAME: &str = "frozen-accelerator";
    const SUMMARY: &str = "Relaxation that halves whenever a sweep makes things worse.";

    fn parameters() -> Vec<Param<'static>> {
        vec![RELAXATION]
    }
}

impl Accelerator for Frozen {
    fn create(settings: Settings, _size: usize) -> Result<Self> {
        Ok(Self { weight: settings.number(&RELAXATION)?, last_size: f64::INFINITY })
    }

    fn improve(&mut self, guess: &mut [f64], result: &[f64]) -> Result<()> {
        let size = guess.iter().zip(result).map(|(guess, result)| (result - guess).powi(2)).sum();
        if size > self.last_size {
            self.weight *= 0.5;
        }
        self.last_size = size;
        guess.iter_mut().zip(result).for_each(|(guess, result)| *guess += self.weight * (result - *guess));
        Ok(())
    }

    fn accept(&mut self, _guess: &[f64], _result: &[f64]) -> Result<()> {
        self.last_size = f64::INFINITY;
        Ok(())
    }

    /// Rollback and checkpoints both come through here.
    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number(&mut self.weight);
        archive.number(&mut self.last_size);
        Ok(())
    }
}

nernst_sdk::export!(nernst_plugin_frozen_accelerator: accelerator Frozen);
