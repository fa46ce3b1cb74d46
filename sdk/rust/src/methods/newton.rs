//! Newton's method on any linear solver.

use super::linearised::Linearised;
use super::{Pattern, SolverHandle};
use crate::{Archive, Error, Result};
use nernst_abi as abi;

/// The equations r(x) = 0.
pub trait Nonlinear {
    /// A residual that is not finite, or a stalled error, says that `x` is outside the equations' domain.
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()>;

    /// Adds dr/dx to `values`, which are zero and in the pattern's order. The last `residual` was at this `x`.
    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()>;

    /// Shortens an update that is about to be added to `x`, to keep a concentration positive, say.
    fn limit(&mut self, _x: &[f64], _update: &mut [f64]) {}

    /// The energy whose gradient the last `residual` was, if there is one. Each update is then halved until it falls.
    fn energy(&self) -> Option<f64> {
        None
    }
}

/// Newton's method, keeping its factors from one solve to the next for as long as they make the updates shrink fast.
/// A Jacobian that the solver finds indefinite is shifted until it is not.
pub struct Newton {
    linear: Linearised,
    tolerance: f64,
    keeps_factors: bool,
    large_update: f64,
    damped: bool,
    uniform: bool,
    guess: Vec<f64>,
    residual: Vec<f64>,
    update: Vec<f64>,
    /// What was last added to x.
    last_update: Vec<f64>,
    sizes: Vec<f64>,
    factorisations: usize,
}

const MAX_ITERATIONS: usize = 50;
const MAX_HALVINGS: usize = 16;
/// Old factors are kept while each update is at most this share of the one before.
const CONTRACTION: f64 = 0.1;
/// Or at most this share, if so many more updates will reach the tolerance. Up to a half, an update still bounds the
/// error that it leaves.
const SLOW_CONTRACTION: f64 = 0.5;
const SLOW_UPDATES: i32 = 3;
/// A relative update this small is rounding.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// A rise of the energy by this share may be rounding, and so may any that follows a relative update this small.
const ENERGY_NOISE: [f64; 2] = [1e-12, 1e-6];

/// The point that the last update left from.
struct Departure {
    /// The relative size of the whole update.
    size: f64,
    energy: Option<f64>,
    /// The length of the whole update, if it came from a fresh Jacobian with the held unknowns in place.
    length: Option<f64>,
    halvings: usize,
}

impl Newton {
    /// `solver` must have been made for `pattern`. Each unknown is found to `tolerance` times its magnitude plus its
    /// scale.
    pub fn new(solver: SolverHandle, pattern: &Pattern, tolerance: f64) -> Self {
        let [guess, residual, update, last_update] = std::array::from_fn(|_| vec![0.0; pattern.size()]);
        let (linear, sizes) = (Linearised::new(solver, pattern), Vec::with_capacity(MAX_ITERATIONS));
        let (keeps_factors, damped, uniform, factorisations) = (true, false, false, 0);
        Self {
            linear,
            tolerance,
            keeps_factors,
            large_update: f64::INFINITY,
            damped,
            uniform,
            guess,
            residual,
            update,
            last_update,
            sizes,
            factorisations,
        }
    }

    /// Prescribes these unknowns. The residual of each must be its value less its target; whatever the Jacobian has in
    /// their rows is ignored. A symmetric matrix stays so, and the first update spreads their motion over the rest.
    #[must_use]
    pub fn holding(mut self, pattern: &Pattern, unknowns: Vec<u32>) -> Self {
        self.linear.hold(pattern, unknowns);
        self
    }

    /// Scales a matrix that is not symmetric, and whose rows and unknowns differ in unit, by each unknown's typical size.
    #[must_use]
    pub fn equilibrated(mut self, pattern: &Pattern, scales: Vec<f64>) -> Self {
        self.linear.equilibrate(pattern, scales);
        self
    }

    /// Whether old factors may serve for later updates, as they do by default.
    #[must_use]
    pub fn keeping_factors(self, keeps_factors: bool) -> Self {
        Self { keeps_factors, ..self }
    }

    /// Factors again after a relative update larger than this, unless the old factors already show convergence.
    #[must_use]
    pub fn renewing_after(self, large_update: f64) -> Self {
        Self { large_update, ..self }
    }

    /// Searches along each update, for equations that have no energy: it is halved until the update that follows it is
    /// no longer than it was.
    #[must_use]
    pub fn damped(self) -> Self {
        Self { damped: true, ..self }
    }

    /// Finds each unknown to a share of the largest, and not of itself: for unknowns that are all of one kind.
    #[must_use]
    pub fn uniform(self) -> Self {
        Self { uniform: true, ..self }
    }

    /// The equations have changed much, so the next solve should start with a new Jacobian.
    pub fn forget(&mut self) {
        self.linear.factored = false;
    }

    /// The largest relative entry of each update of the last solve.
    pub fn update_sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// What was last added to the unknowns, which shows where a solve that stalled was in trouble.
    pub fn last_update(&self) -> &[f64] {
        &self.last_update
    }

    /// How many Jacobians the last solve factored.
    pub fn factorisations(&self) -> usize {
        self.factorisations
    }

    /// Solves from the guess in `x`, and returns the number of updates. `scales` holds a typical magnitude for all
    /// unknowns, or one for each. If it stalls, `x` is the guess again.
    pub fn solve(&mut self, equations: &mut impl Nonlinear, scales: &[f64], x: &mut [f64]) -> Result<usize> {
        self.guess.copy_from_slice(x);
        self.factorisations = 0;
        self.linear.factored &= self.keeps_factors;
        loop {
            let inherited = self.linear.factored;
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
        let mut last: Option<Departure> = None;
        self.sizes.clear();
        while self.sizes.len() < MAX_ITERATIONS {
            if let Some(objection) = self.evaluate(equations, x, last.as_ref())? {
                self.retreat(x, last.as_mut(), objection)?;
                continue;
            }
            let trusted =
                self.linear.factored && self.keeps_factors && last.as_ref().is_none_or(|last| last.halvings == 0);
            let mut size = if trusted { self.find_update(scales, x)? } else { f64::INFINITY };
            let fresh =
                size.is_infinite() || size > NOISE && last.as_ref().is_some_and(|last| !self.keeps(size, last.size));
            if fresh {
                self.factor(equations, x)?;
                size = self.find_update(scales, x)?;
            }
            if size.is_infinite() {
                return Err(Error::stalled("an update is not finite"));
            }
            let in_place = self
                .linear
                .held
                .iter()
                .map(|&row| row as usize)
                .all(|row| self.residual[row].abs() <= NOISE * (x[row].abs() + scales[row % scales.len()]));
            let length = (self.damped && fresh && in_place && self.linear.shift == 0.0).then(|| self.length(scales));
            let grew = |last: &Departure| length.zip(last.length).is_some_and(|(now, before)| now > before);
            if size > ENERGY_NOISE[1] && last.as_ref().is_some_and(grew) {
                self.retreat(x, last.as_mut(), Error::stalled("the updates grow"))?;
                continue;
            }
            equations.limit(x, &mut self.update);
            x.iter_mut().zip(&self.update).for_each(|(x, update)| *x += update);
            std::mem::swap(&mut self.update, &mut self.last_update);
            self.sizes.push(size);
            // A small update from old factors proves nothing until they have been seen to contract; and a shift shortens it.
            let tolerance = if self.linear.shift == 0.0 { self.tolerance } else { 1e-2 * self.tolerance };
            if size <= NOISE || size <= tolerance && (fresh || last.is_some()) {
                return Ok(self.sizes.len());
            }
            last = Some(Departure { size, energy: equations.energy().filter(|_| in_place), length, halvings: 0 });
        }
        Err(Error::stalled(format!("{MAX_ITERATIONS} updates did not reach a tolerance of {:e}", self.tolerance)))
    }

    /// Finds the residual, and says what is wrong with `x`, if anything.
    fn evaluate(
        &mut self,
        equations: &mut impl Nonlinear,
        x: &[f64],
        last: Option<&Departure>,
    ) -> Result<Option<Error>> {
        match equations.residual(x, &mut self.residual) {
            Err(error) if error.is_stalled() => return Ok(Some(error)),
            outcome => outcome?,
        }
        if !self.residual.iter().all(|r| r.is_finite()) {
            let place = if last.is_some() { "" } else { " at the first guess" };
            return Ok(Some(Error::stalled(format!("the equations are not finite{place}"))));
        }
        let energies =
            last.filter(|last| last.size > ENERGY_NOISE[1]).and_then(|last| last.energy).zip(equations.energy());
        let rose = energies.is_some_and(|(before, now)| now.is_nan() || now > before + ENERGY_NOISE[0] * before.abs());
        Ok(rose.then(|| Error::stalled("no part of an update lowers the energy")))
    }

    /// Takes half of the last update back, or fails for this reason.
    fn retreat(&mut self, x: &mut [f64], last: Option<&mut Departure>, reason: Error) -> Result<()> {
        last.filter(|last| last.halvings < MAX_HALVINGS).ok_or(reason)?.halvings += 1;
        for (x, update) in x.iter_mut().zip(&mut self.last_update) {
            *update *= 0.5;
            *x -= *update;
        }
        Ok(())
    }

    /// Whether old factors are worth keeping, given the sizes of their last two updates.
    fn keeps(&self, size: f64, last: f64) -> bool {
        let rate = size / last;
        let contracts =
            rate <= CONTRACTION || rate <= SLOW_CONTRACTION && size * rate.powi(SLOW_UPDATES) <= self.tolerance;
        contracts && (last <= self.large_update || size * rate <= self.tolerance)
    }

    fn factor(&mut self, equations: &mut impl Nonlinear, x: &[f64]) -> Result<()> {
        self.linear.factored = false;
        self.linear.values.fill(0.0);
        equations.jacobian(x, &mut self.linear.values)?;
        self.factorisations += 1;
        self.linear.factor()
    }

    /// Returns the update's largest relative entry, or infinity if one is not finite.
    fn find_update(&mut self, scales: &[f64], x: &[f64]) -> Result<f64> {
        self.linear.solve(&self.residual, &mut self.update)?;
        let reach = x.iter().zip(&self.update).map(|(x, update)| (x + update).abs());
        let largest = if self.uniform { reach.fold(0.0, f64::max) } else { 0.0 };
        let relative = |((update, x), scale): ((&f64, &f64), &f64)| match update.is_finite() {
            true => update.abs() / (x.abs().max(largest) + scale),
            false => f64::INFINITY,
        };
        Ok(self.update.iter().zip(x).zip(scales.iter().cycle()).map(relative).fold(0.0, f64::max))
    }

    fn length(&self, scales: &[f64]) -> f64 {
        self.update
            .iter()
            .zip(scales.iter().cycle())
            .map(|(update, scale)| (update / scale).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// Passes the archive what later solves depend on.
    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.linear.factored &= self.keeps_factors;
        self.linear.state(archive)
    }
}
