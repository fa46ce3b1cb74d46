//! The interface quasi-Newton method with an inverse Jacobian from least squares (IQN-ILS).
//!
//! The columns of V are changes in r from one sweep to the next, and those of W the changes in g. The next guess is
//! g + W a, where a minimises |V a + r|.

use crate::{RELAXATION, relax};
use nernst_sdk::methods::Accelerator;
use nernst_sdk::{Archive, Param, Plugin, Result, Settings};

const REUSE: Param =
    Param::integer("reuse").default("0").range(0.0, 1000.0).doc("How many past windows also lend their sweeps.");

/// A column is left out if orthogonalising leaves less than this share of its norm.
const FILTER: f64 = 1e-3;

/// Pairs of columns, each stored as v and then w. The arrays grow to the most that a window has needed, and stay.
pub struct QuasiNewton {
    relaxation: f64,
    size: usize,
    /// Oldest first.
    pairs: Vec<f64>,
    /// How many pairs each kept window has, oldest first; the last is the present one.
    counts: Vec<usize>,
    /// r and g of this window's last sweep; empty before the first.
    last: Vec<f64>,
    /// Q of V = Q R, each column with the same combination of W's columns; so R itself is never needed.
    basis: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl QuasiNewton {
    pub fn new(size: usize, relaxation: f64, reuse: usize) -> Self {
        Self { relaxation, size, pairs: Vec::new(), counts: vec![0; reuse + 1], last: Vec::new(), basis: Vec::new() }
    }

    fn record(&mut self, guess: &[f64], result: &[f64]) {
        let sweep = || result.iter().zip(guess).map(|(g, f)| g - f).chain(result.iter().copied());
        if let (false, Some(count)) = (self.last.is_empty(), self.counts.last_mut()) {
            self.pairs.extend(sweep().zip(&self.last).map(|(new, old)| new - old));
            *count += 1;
        }
        self.last.clear();
        self.last.extend(sweep());
    }

    /// Modified Gram-Schmidt, newest first. The filter keeps the columns far enough apart for one pass to do.
    fn orthogonalise(&mut self) {
        let size = self.size;
        self.basis.clear();
        for pair in self.pairs.rchunks_exact(2 * size.max(1)) {
            let kept = self.basis.len();
            self.basis.extend_from_slice(pair);
            let (earlier, new) = self.basis.split_at_mut(kept);
            for column in earlier.chunks_exact(2 * size) {
                let along = dot(&column[..size], &new[..size]);
                new.iter_mut().zip(column).for_each(|(new, column)| *new -= along * column);
            }
            let norm = |pair: &[f64]| dot(&pair[..size], &pair[..size]).sqrt();
            let remaining = norm(new);
            if remaining.is_normal() && remaining >= FILTER * norm(pair) {
                new.iter_mut().for_each(|value| *value /= remaining);
            } else {
                self.basis.truncate(kept);
            }
            if self.basis.len() == 2 * size * size {
                break;
            }
        }
    }
}

impl Plugin for QuasiNewton {
    const NAME: &str = "iqn-ils";
    const SUMMARY: &str = "Quasi-Newton by least squares over past sweeps; the choice for strong couplings.";

    fn parameters() -> Vec<Param<'static>> {
        vec![RELAXATION, REUSE]
    }
}

impl Accelerator for QuasiNewton {
    fn create(settings: Settings, size: usize) -> Result<Self> {
        Ok(Self::new(size, settings.number(&RELAXATION)?, settings.count(&REUSE)?))
    }

    fn improve(&mut self, guess: &mut [f64], result: &[f64]) -> Result<()> {
        self.record(guess, result);
        self.orthogonalise();
        if self.basis.is_empty() {
            relax(guess, result, self.relaxation);
            return Ok(());
        }
        // Projecting r out column by column, as the columns themselves were, keeps the least squares stable.
        let kept = self.basis.len();
        self.basis.extend_from_slice(&self.last);
        let (basis, sweep) = self.basis.split_at_mut(kept);
        for column in basis.chunks_exact(2 * self.size) {
            let along = dot(&column[..self.size], &sweep[..self.size]);
            sweep.iter_mut().zip(column).for_each(|(value, column)| *value -= along * column);
        }
        guess.copy_from_slice(&sweep[self.size..]);
        Ok(())
    }

    fn accept(&mut self, guess: &[f64], result: &[f64]) -> Result<()> {
        self.record(guess, result);
        self.last.clear();
        self.pairs.drain(..2 * self.size * std::mem::take(&mut self.counts[0]));
        self.counts.rotate_left(1);
        Ok(())
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.counts.iter_mut().for_each(|count| archive.count(count));
        archive.list(&mut self.pairs);
        archive.list(&mut self.last);
        Ok(())
    }
}
