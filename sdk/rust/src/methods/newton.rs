//! Newton's method on any linear solver.

use super::{Pattern, SolverHandle};
use crate::{Archive, Error, Result};
use nernst_abi as abi;

/// The equations r(x) = 0.
pub trait Nonlinear {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()>;

    /// Adds dr/dx to `values`, which are zero and in the pattern's order. The last `residual` was at this `x`.
    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()>;

    /// Shortens an update that is about to be added to `x`, to keep a concentration positive, say.
    fn limit(&mut self, _x: &[f64], _update: &mut [f64]) {}
}

/// Newton's method, keeping its factors from one solve to the next for as long as they make the updates shrink fast.
pub struct Newton {
    solver: SolverHandle,
    tolerance: f64,
    /// The matrix that the solver has factored, if `factored`.
    values: Vec<f64>,
    factored: bool,
    guess: Vec<f64>,
    residual: Vec<f64>,
    update: Vec<f64>,
}

const MAX_ITERATIONS: usize = 50;
/// Old factors are kept while each update is at most this share of the one before.
const CONTRACTION: f64 = 0.1;
/// Or at most this share, if so many more updates will reach the tolerance. Up to a half, an update still bounds the
/// error that it leaves.
const SLOW_CONTRACTION: f64 = 0.5;
const SLOW_UPDATES: i32 = 3;
/// A relative update this small is rounding.
const NOISE: f64 = 4.0 * f64::EPSILON;

impl Newton {
    /// `solver` must have been made for `pattern`. Each unknown is found to `tolerance` times its magnitude plus its
    /// scale.
    pub fn new(solver: SolverHandle, pattern: &Pattern, tolerance: f64) -> Self {
        let [guess, residual, update] = std::array::from_fn(|_| vec![0.0; pattern.size()]);
        Self { solver, tolerance, values: vec![0.0; pattern.len()], factored: false, guess, residual, update }
    }

    /// The equations have changed much, so the next solve should start with a new Jacobian.
    pub fn forget(&mut self) {
        self.factored = false;
    }

    /// Solves from the guess in `x`, and returns the number of updates. `scales` holds a typical magnitude for all
    /// unknowns, or one for each. If it stalls, `x` is the guess again.
    pub fn solve(&mut self, equations: &mut impl Nonlinear, scales: &[f64], x: &mut [f64]) -> Result<usize> {
        self.guess.copy_from_slice(x);
        loop {
            let inherited = self.factored;
            let error = match self.iterate(equations, scales, x) {
                Err(error)
                    if [abi::STATUS_STALLED, abi::STATUS_SINGULAR, abi::STATUS_INDEFINITE].contains(&error.code) =>
                {
                    error
                }
                outcome => return outcome,
            };
            x.copy_from_slice(&self.guess);
            self.forget();
            // Factors from an earlier solve may have thrown the first update too far, which is worth another try.
            if !inherited {
                return Err(Error::stalled(format!("Newton's method stalled: {error}; a shorter step may help")));
            }
        }
    }

    fn iterate(&mut self, equations: &mut impl Nonlinear, scales: &[f64], x: &mut [f64]) -> Result<usize> {
        let mut last_size: Option<f64> = None;
        for iteration in 1..=MAX_ITERATIONS {
            equations.residual(x, &mut self.residual)?;
            if !self.residual.iter().all(|r| r.is_finite()) {
                if last_size.is_none() {
                    return Err(Error::stalled("the equations are not finite at the first guess"));
                }
                // The update left the equations' domain: take half of it back.
                for (x, update) in x.iter_mut().zip(&mut self.update) {
                    *update *= 0.5;
                    *x -= *update;
                }
                last_size = Some(0.0);
                continue;
            }
            self.residual.iter_mut().for_each(|r| *r = -*r);

            let mut size = if self.factored { self.find_update(scales, x)? } else { f64::INFINITY };
            let fresh = size.is_infinite() || size > NOISE && last_size.is_some_and(|last| !self.keeps(size, last));
            if fresh {
                self.factor(equations, x)?;
                size = self.find_update(scales, x)?;
            }
            if size.is_infinite() {
                return Err(Error::stalled("an update is not finite"));
            }
            equations.limit(x, &mut self.update);
            x.iter_mut().zip(&self.update).for_each(|(x, update)| *x += update);
            // A small update from old factors proves nothing until they have been seen to contract.
            if size <= NOISE || size <= self.tolerance && (fresh || last_size.is_some()) {
                return Ok(iteration);
            }
            last_size = Some(size);
        }
        Err(Error::stalled(format!("{MAX_ITERATIONS} updates did not reach a tolerance of {:e}", self.tolerance)))
    }

    /// Whether old factors are worth keeping, given the sizes of their last two updates.
    fn keeps(&self, size: f64, last: f64) -> bool {
        let rate = size / last;
        rate <= CONTRACTION || rate <= SLOW_CONTRACTION && size * rate.powi(SLOW_UPDATES) <= self.tolerance
    }

    fn factor(&mut self, equations: &mut impl Nonlinear, x: &[f64]) -> Result<()> {
        self.factored = false;
        self.values.fill(0.0);
        equations.jacobian(x, &mut self.values)?;
        self.solver.factor(&self.values)?;
        self.factored = true;
        Ok(())
    }

    /// Returns the update's largest relative entry, or infinity if one is not finite.
    fn find_update(&mut self, scales: &[f64], x: &[f64]) -> Result<f64> {
        self.update.fill(0.0);
        self.solver.solve(&self.residual, &mut self.update)?;
        let relative = |((update, x), scale): ((&f64, &f64), &f64)| match update.is_finite() {
            true => update.abs() / (x.abs() + scale),
            false => f64::INFINITY,
        };
        Ok(self.update.iter().zip(x).zip(scales.iter().cycle()).map(relative).fold(0.0, f64::max))
    }

    /// Kept factors shape later iterates, so their matrix is state. Restoring factors it again.
    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let mut unchanged = self.factored;
        archive.flag(&mut self.factored);
        if !self.factored {
            return Ok(());
        }
        // Piece by piece, to notice the usual rollback, whose matrix is the one that the solver still holds.
        let mut buffer = [0.0; 256];
        for held in self.values.chunks_mut(buffer.len()) {
            let stored = &mut buffer[..held.len()];
            stored.copy_from_slice(held);
            archive.values(stored);
            unchanged &= held.iter().zip(&*stored).all(|(a, b)| a.to_bits() == b.to_bits());
            held.copy_from_slice(stored);
        }
        if unchanged { Ok(()) } else { self.solver.factor(&self.values) }
    }
}
