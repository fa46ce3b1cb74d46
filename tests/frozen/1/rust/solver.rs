//! A linear solver. The matrix comes by rows: a pattern once, and then values for it many times.

use nernst_sdk::methods::{Pattern, Solver};
use nernst_sdk::{Error, Param, Plugin, Result, Settings, abi};

const SWEEPS: Param = Param::integer("sweeps").default("1000").at_least(1.0).doc("Give up after this many sweeps.");

pub struct Frozen {
    sweeps: usize,
    pattern: Pattern,
    values: Vec<f64>,
}

impl Plugin for Frozen {
    const NAME: &str = "frozen-solver";
    const SUMMARY: &str = "Gauss-Seidel sweeps, for matrices with a dominant diagonal.";

    fn parameters() -> Vec<Param<'static>> {
        vec![SWEEPS]
    }
}

impl Solver for Frozen {
    fn create(settings: Settings, pattern: Pattern) -> Result<Self> {
        Ok(Self { sweeps: settings.count(&SWEEPS)?, values: vec![0.0; pattern.len()], pattern })
    }

    fn factor(&mut self, values: &[f64]) -> Result<()> {
        if (0..self.pattern.size()).any(|row| values[self.pattern.index(row, row)] == 0.0) {
            return Err(Error::new(abi::STATUS_SINGULAR, "the diagonal has a zero; use `sparse-lu`"));
        }
        self.values.copy_from_slice(values);
        Ok(())
    }

    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        let Self { pattern, values, .. } = self;
        for _ in 0..self.sweeps {
            let (mut moved, mut size) = (0.0, 0.0);
            for row in 0..pattern.size() {
                let product: f64 = pattern.row(row).map(|k| values[k] * x[pattern.columns()[k] as usize]).sum();
                let change = (right[row] - product) / values[pattern.index(row, row)];
                x[row] += change;
                (moved, size) = (moved + change.abs(), size + x[row].abs());
            }
            if moved <= 1e-13 * size && size.is_finite() {
                return Ok(());
            }
        }
        Err(Error::stalled("the sweeps did not converge; raise `sweeps`, or use `sparse-lu`"))
    }
}

nernst_sdk::export!(nernst_plugin_frozen_solver: solver Frozen);
