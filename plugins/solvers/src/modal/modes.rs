//! The phi functions of a matrix that is symmetric under a weight, through its eigenvectors.

use super::add_product;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par, Side};
use nernst_sdk::{Error, Result};

/// A = -V diag(decay_rates) V^-1.
pub struct Modes {
    pub decay_rates: Vec<f64>,
    vectors: Mat<f64>,
    inverse: Mat<f64>,
    /// The step for which `phis` holds each mode's phi1, phi2 and phi3.
    h: f64,
    phis: Vec<[f64; 3]>,
    amplitudes: Vec<f64>,
    sum: Vec<f64>,
}

fn phis(z: f64) -> [f64; 3] {
    if z.abs() < 1.0 {
        // The closed forms cancel here.
        let third = (4..=20).rev().fold(1.0, |sum, k| 1.0 + z * sum / f64::from(k)) / 6.0;
        let second = 0.5 + z * third;
        return [1.0 + z * second, second, third];
    }
    let first = z.exp_m1() / z;
    let second = (first - 1.0) / z;
    [first, second, (second - 0.5) / z]
}

impl Modes {
    /// With W = L L', the matrix L^-1 (W A) L'^-1 is symmetric; if its eigenvectors are Q, then V = L'^-1 Q.
    pub fn new(matrix: &Mat<f64>, weight: Mat<f64>) -> Result<Self> {
        let not_symmetric = || Error::failed("the component calls its equations symmetric, and they are not");
        let cholesky = weight.llt(Side::Lower).map_err(|_| not_symmetric())?;
        let lower = cholesky.L();
        let mut reduced = &weight * matrix;
        solve_lower_triangular_in_place(lower, reduced.as_mut(), Par::Seq);
        solve_lower_triangular_in_place(lower, reduced.as_mut().transpose_mut(), Par::Seq);
        if (&reduced - reduced.transpose()).norm_max() > 1e-9 * reduced.norm_max() {
            return Err(not_symmetric());
        }
        let eigen = reduced.self_adjoint_eigen(Side::Lower).map_err(|_| Error::failed("the modes did not converge"))?;
        let mut vectors = eigen.U().to_owned();
        solve_upper_triangular_in_place(lower.transpose(), vectors.as_mut(), Par::Seq);
        let size = matrix.nrows();
        Ok(Self {
            decay_rates: eigen.S().column_vector().iter().map(|value| -value).collect(),
            inverse: vectors.transpose() * &weight,
            vectors,
            h: f64::NAN,
            phis: vec![[0.0; 3]; size],
            amplitudes: vec![0.0; size],
            sum: vec![0.0; size],
        })
    }

    /// Adds phi_(k+1)(hA) times each term k to `out`.
    pub fn apply<'a>(&mut self, h: f64, terms: impl Iterator<Item = (usize, &'a [f64])>, out: &mut [f64]) {
        if h != self.h {
            self.phis.iter_mut().zip(&self.decay_rates).for_each(|(values, rate)| *values = phis(-h * rate));
            self.h = h;
        }
        self.sum.fill(0.0);
        for (k, term) in terms {
            self.amplitudes.fill(0.0);
            add_product(&mut self.amplitudes, self.inverse.as_ref(), term);
            for ((sum, amplitude), phis) in self.sum.iter_mut().zip(&self.amplitudes).zip(&self.phis) {
                *sum += phis[k] * amplitude;
            }
        }
        add_product(out, self.vectors.as_ref(), &self.sum);
    }
}
