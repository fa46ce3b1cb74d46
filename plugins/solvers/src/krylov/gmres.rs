//! Restarted GMRES, preconditioned on the right so that it watches the true residual.

use super::preconditioner::Preconditioner;
use super::{Options, norm, residual};
use crate::{add_scaled, dot, require_finite, singular};
use nernst_sdk::methods::{Pattern, Solver};
use nernst_sdk::{Param, Plugin, Result, Settings};

const RESTART: Param =
    Param::integer("restart").default("50").range(1.0, 1000.0).doc("How many directions to keep before starting anew.");

/// Down to this relative residual the rotations' own estimate of it needs no check.
const TRUSTED: f64 = 1e-4;

pub struct Gmres {
    options: Options,
    pattern: Pattern,
    values: Vec<f64>,
    preconditioner: Preconditioner,
    /// Orthonormal; one more than there are columns.
    basis: Vec<Vec<f64>>,
    /// Those of the Hessenberg matrix, which the rotations make triangular.
    columns: Vec<Vec<f64>>,
    /// The cosine and sine of each.
    rotations: Vec<(f64, f64)>,
    /// The first residual in the rotated basis.
    projected: Vec<f64>,
    work: Vec<f64>,
}

impl Gmres {
    pub fn new(pattern: Pattern, options: Options, restart: usize) -> Result<Self> {
        let restart = restart.min(pattern.size());
        Ok(Self {
            options,
            values: vec![0.0; pattern.len()],
            preconditioner: Preconditioner::new(&pattern, options.preconditioning, false)?,
            basis: vec![vec![0.0; pattern.size()]; restart + 1],
            columns: (1..=restart).map(|length| vec![0.0; length]).collect(),
            rotations: vec![(1.0, 0.0); restart],
            projected: vec![0.0; restart + 1],
            work: vec![0.0; pattern.size()],
            pattern,
        })
    }

    /// One step of Arnoldi's process, which adds column `k`.
    fn extend(&mut self, k: usize) -> Result<()> {
        let (known, new) = self.basis.split_at_mut(k + 1);
        let (new, column) = (&mut new[0], &mut self.columns[k]);
        self.work.copy_from_slice(&known[k]);
        self.preconditioner.apply(&self.pattern, &mut self.work);
        self.pattern.multiply(&self.values, &self.work, new);
        for (entry, vector) in column.iter_mut().zip(&*known) {
            *entry = dot(vector, new);
            add_scaled(new, -*entry, vector);
        }
        let rest = norm(new);
        if rest > 0.0 {
            new.iter_mut().for_each(|value| *value /= rest);
        }

        for (i, &(cos, sin)) in self.rotations[..k].iter().enumerate() {
            (column[i], column[i + 1]) = (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let length = column[k].hypot(rest);
        if !length.is_normal() {
            return Err(singular());
        }
        let (cos, sin) = (column[k] / length, rest / length);
        (self.rotations[k], column[k]) = ((cos, sin), length);
        (self.projected[k], self.projected[k + 1]) = (cos * self.projected[k], -sin * self.projected[k]);
        Ok(())
    }

    /// Adds to `x` the best combination of the first `count` directions.
    fn update(&mut self, count: usize, x: &mut [f64]) {
        self.work.fill(0.0);
        for k in (0..count).rev() {
            let weight = self.projected[k] / self.columns[k][k];
            add_scaled(&mut self.projected[..k], -weight, &self.columns[k]);
            add_scaled(&mut self.work, weight, &self.basis[k]);
        }
        self.preconditioner.apply(&self.pattern, &mut self.work);
        add_scaled(x, 1.0, &self.work);
    }
}

impl Plugin for Gmres {
    const NAME: &str = "gmres";
    const SUMMARY: &str = "Preconditioned, restarted GMRES, for large matrices of any kind.";

    fn parameters() -> Vec<Param<'static>> {
        Options::PARAMETERS.into_iter().chain([RESTART]).collect()
    }
}

impl Solver for Gmres {
    fn create(settings: Settings, pattern: Pattern) -> Result<Self> {
        Self::new(pattern, Options::read(settings)?, settings.count(&RESTART)?)
    }

    fn factor(&mut self, values: &[f64]) -> Result<()> {
        require_finite(values)?;
        self.values.copy_from_slice(values);
        self.preconditioner.factor(&self.pattern, values);
        Ok(())
    }

    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        let target = self.options.target(right, x);
        let mut allowed = self.options.max_iterations;
        loop {
            residual(&self.pattern, &self.values, right, x, &mut self.basis[0]);
            let size = norm(&self.basis[0]);
            if size <= target {
                return Ok(());
            }
            if allowed == 0 || !size.is_finite() {
                return Err(self.options.stall(size, right));
            }
            self.basis[0].iter_mut().for_each(|value| *value /= size);
            self.projected[0] = size;
            let mut count = 0;
            while count < self.columns.len().min(allowed) && self.projected[count].abs() > target {
                self.extend(count)?;
                count += 1;
            }
            self.update(count, x);
            if self.options.tolerance >= TRUSTED && self.projected[count].abs() <= target {
                return Ok(());
            }
            allowed -= count;
        }
    }
}
