//! The phi functions of any matrix, by scaling and squaring. It need not have a full set of eigenvectors.

use super::add_product;
use faer::{Mat, Scale};

/// For how many lengths of step the functions are kept.
const KEPT: usize = 8;

pub struct Exponential {
    matrix: Mat<f64>,
    /// The most recently used comes last.
    known: Vec<(f64, [Mat<f64>; 3])>,
}

impl Exponential {
    pub fn new(matrix: Mat<f64>) -> Self {
        Self { matrix, known: Vec::new() }
    }

    /// Adds phi_(k+1)(hA) times each term k to `out`.
    pub fn apply<'a>(&mut self, h: f64, terms: impl Iterator<Item = (usize, &'a [f64])>, out: &mut [f64]) {
        let entry = match self.known.iter().position(|(known, _)| *known == h) {
            Some(index) => self.known.remove(index),
            None => (h, self.phis(h)),
        };
        terms.for_each(|(k, term)| add_product(out, entry.1[k].as_ref(), term));
        if self.known.len() == KEPT {
            self.known.remove(0);
        }
        self.known.push(entry);
    }

    fn phis(&self, h: f64) -> [Mat<f64>; 3] {
        let identity = Mat::<f64>::identity(self.matrix.nrows(), self.matrix.nrows());
        let norm = self.matrix.col_iter().map(|column| column.iter().map(|a| a.abs()).sum()).fold(0.0, f64::max);
        let squarings = (2.0 * h * norm).log2().ceil().clamp(0.0, 1000.0) as i32;
        let z = Scale(h * 0.5f64.powi(squarings)) * &self.matrix;

        let horner = |sum: Mat<f64>, k: i32| &identity + Scale(1.0 / f64::from(k)) * (&z * sum);
        let mut third = Scale(1.0 / 6.0) * (4..=16).rev().fold(identity.clone(), horner);
        let mut second = Scale(0.5) * &identity + &z * &third;
        let mut first = &identity + &z * &second;
        // exp(z) - 1, in which slow modes keep their digits.
        let mut growth = &z * &first;
        for _ in 0..squarings {
            let doubling = &growth + Scale(2.0) * &identity;
            third = Scale(0.125) * (&doubling * &third + &second + Scale(0.5) * &first);
            second = Scale(0.25) * (&doubling * &second + &first);
            first = Scale(0.5) * (&doubling * &first);
            growth = &doubling * &growth;
        }
        [first, second, third]
    }
}
