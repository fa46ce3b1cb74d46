//! Cheap approximate inverses.

use super::circulant::Circulant;
use nernst_sdk::Result;
use nernst_sdk::methods::Pattern;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Preconditioning {
    /// LU within the matrix's own pattern. For a symmetric matrix this is incomplete Cholesky.
    IncompleteLu,
    Jacobi,
    Fourier,
    None,
}

pub struct Preconditioner {
    kind: Preconditioning,
    /// Keep it positive definite, as conjugate gradients need.
    positive: bool,
    /// The index of each row's diagonal entry.
    diagonals: Vec<usize>,
    /// L without its unit diagonal, and U, in the pattern's order.
    factors: Vec<f64>,
    circulant: Option<Circulant>,
}

impl Preconditioner {
    pub fn new(pattern: &Pattern, kind: Preconditioning, positive: bool) -> Result<Self> {
        let circulant = (kind == Preconditioning::Fourier).then(|| Circulant::new(pattern)).transpose()?;
        let diagonals = (0..pattern.size()).map(|row| pattern.index(row, row)).collect();
        Ok(Self { kind, positive, diagonals, factors: vec![0.0; pattern.len()], circulant })
    }

    pub fn factor(&mut self, pattern: &Pattern, values: &[f64]) {
        if let Some(circulant) = &mut self.circulant {
            return circulant.factor(values);
        }
        let (columns, factors) = (pattern.columns(), &mut self.factors);
        factors.copy_from_slice(values);
        for (row, &diagonal) in self.diagonals.iter().enumerate() {
            let entries = pattern.row(row);
            for entry in (entries.start..diagonal).filter(|_| self.kind == Preconditioning::IncompleteLu) {
                let above = columns[entry] as usize;
                factors[entry] /= factors[self.diagonals[above]];
                let mut target = entry + 1;
                for source in self.diagonals[above] + 1..pattern.row(above).end {
                    while target < entries.end && columns[target] < columns[source] {
                        target += 1;
                    }
                    if target < entries.end && columns[target] == columns[source] {
                        factors[target] -= factors[entry] * factors[source];
                    }
                }
            }
            // Dropped fill can spoil a pivot of a sound matrix. Any other makes a valid, if weaker, preconditioner.
            let row_size = values[entries].iter().fold(0.0, |size: f64, value| size.max(value.abs()));
            let pivot = if self.positive { factors[diagonal] } else { factors[diagonal].abs() };
            if pivot <= 1e-14 * row_size {
                factors[diagonal] = if row_size > 0.0 { row_size } else { 1.0 };
            }
        }
    }

    pub fn apply(&mut self, pattern: &Pattern, x: &mut [f64]) {
        let product = |entries: std::ops::Range<usize>, x: &[f64]| -> f64 {
            entries.map(|entry| self.factors[entry] * x[pattern.columns()[entry] as usize]).sum()
        };
        match self.kind {
            Preconditioning::None => {}
            Preconditioning::Fourier => self.circulant.iter_mut().for_each(|circulant| circulant.apply(x)),
            Preconditioning::Jacobi => x.iter_mut().zip(&self.diagonals).for_each(|(x, &at)| *x /= self.factors[at]),
            Preconditioning::IncompleteLu => {
                for (row, &diagonal) in self.diagonals.iter().enumerate() {
                    x[row] -= product(pattern.row(row).start..diagonal, x);
                }
                for (row, &diagonal) in self.diagonals.iter().enumerate().rev() {
                    x[row] = (x[row] - product(diagonal + 1..pattern.row(row).end, x)) / self.factors[diagonal];
                }
            }
        }
    }
}
