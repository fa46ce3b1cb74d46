//! The method of conjugate gradients.

use super::preconditioner::Preconditioner;
use super::{Options, norm, residual};
use crate::{add_scaled, dot, indefinite, require_finite, require_symmetric};
use nernst_sdk::methods::{Pattern, Solver};
use nernst_sdk::{Param, Plugin, Result, Settings};

pub struct ConjugateGradients {
    options: Options,
    pattern: Pattern,
    values: Vec<f64>,
    preconditioner: Preconditioner,
    residual: Vec<f64>,
    direction: Vec<f64>,
    work: Vec<f64>,
}

impl ConjugateGradients {
    pub fn new(pattern: Pattern, options: Options) -> Result<Self> {
        require_symmetric(&pattern, Self::NAME)?;
        let preconditioner = Preconditioner::new(&pattern, options.preconditioning, true)?;
        let [residual, direction, work] = std::array::from_fn(|_| vec![0.0; pattern.size()]);
        Ok(Self { options, values: vec![0.0; pattern.len()], pattern, preconditioner, residual, direction, work })
    }
}

impl Plugin for ConjugateGradients {
    const NAME: &str = "cg";
    const SUMMARY: &str = "Preconditioned conjugate gradients, for large symmetric positive definite matrices.";

    fn parameters() -> Vec<Param<'static>> {
        Options::PARAMETERS.to_vec()
    }
}

impl Solver for ConjugateGradients {
    fn create(settings: Settings, pattern: Pattern) -> Result<Self> {
        Self::new(pattern, Options::read(settings)?)
    }

    fn factor(&mut self, values: &[f64]) -> Result<()> {
        require_finite(values)?;
        if (0..self.pattern.size()).any(|row| values[self.pattern.index(row, row)] <= 0.0) {
            return Err(indefinite());
        }
        self.values.copy_from_slice(values);
        self.preconditioner.factor(&self.pattern, values);
        Ok(())
    }

    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        let target = self.options.target(right, x);
        residual(&self.pattern, &self.values, right, x, &mut self.residual);
        self.direction.fill(0.0);
        let (mut last_alignment, mut iterations) = (1.0, 0);
        loop {
            let size = norm(&self.residual);
            if size <= target {
                return Ok(());
            }
            if iterations == self.options.max_iterations || !size.is_finite() {
                return Err(self.options.stall(size, right));
            }
            self.work.copy_from_slice(&self.residual);
            self.preconditioner.apply(&self.pattern, &mut self.work);
            let alignment = dot(&self.residual, &self.work);
            let kept = alignment / last_alignment;
            self.direction.iter_mut().zip(&self.work).for_each(|(direction, new)| *direction = new + kept * *direction);

            self.pattern.multiply(&self.values, &self.direction, &mut self.work);
            let curvature = dot(&self.direction, &self.work);
            if curvature <= 0.0 {
                return Err(indefinite());
            }
            add_scaled(x, alignment / curvature, &self.direction);
            add_scaled(&mut self.residual, -alignment / curvature, &self.work);
            (last_alignment, iterations) = (alignment, iterations + 1);
        }
    }
}
