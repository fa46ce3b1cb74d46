//! Exact steps of dy/dt = A y + b(t).
//!
//! Where b is b0 + b1 s + b2 s^2/2 over a step of length h, with s from 0 to 1,
//!
//! ```text
//! y(t + h) = y + h [phi1(hA) (A y + b0) + phi2(hA) b1 + phi3(hA) b2],    phi_k(z) = sum over j of z^j/(j + k)!
//! ```

mod exponential;
mod modes;

use crate::dot;
use exponential::Exponential;
use faer::{Accum, ColMut, ColRef, Mat, MatRef, Par};
use modes::Modes;
use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{Error, Plugin, Result, Settings, abi};

/// Dense matrices cost the cube of their size to make, and a general one a hundred times more than a symmetric one.
const MAX_SYMMETRIC: usize = 2000;
const MAX_GENERAL: usize = 500;
/// A step is halved until b is this close to a parabola, relative to y, but no more often than `MAX_HALVINGS`.
const FORCING_TOLERANCE: f64 = 1e-9;
const MAX_HALVINGS: u32 = 20;

/// Turns the three vectors of the formula into the sum in its brackets.
enum Propagator {
    Symmetric(Modes),
    General(Exponential),
}

pub struct Modal {
    symmetric: bool,
    /// The rows that are not constraints. All that follows is in terms of these, but for the last two.
    active: Vec<usize>,
    scales: Vec<f64>,
    /// A by rows, as found before the first step.
    matrix: Vec<f64>,
    row_sizes: Vec<f64>,
    propagator: Option<Propagator>,
    /// b at the step's three Gauss points, and then the formula's three vectors.
    terms: [Vec<f64>; 3],
    values: Vec<f64>,
    work: Vec<f64>,
    /// y with 0 in the active rows, at which f is b.
    origin: Vec<f64>,
    rate: Vec<f64>,
}

/// Adds `matrix * x` to `out`.
fn add_product(out: &mut [f64], matrix: MatRef<f64>, x: &[f64]) {
    faer::linalg::matmul::matmul(ColMut::from_slice_mut(out), Accum::Add, matrix, ColRef::from_slice(x), 1.0, Par::Seq);
}

impl Modal {
    pub fn new(traits: &SystemTraits) -> Result<Self> {
        let keeps_constraints = traits.algebraic.is_empty() || traits.is(abi::SYSTEM_EXPLICIT);
        if !traits.is(abi::SYSTEM_LINEAR) || traits.is(abi::SYSTEM_STORAGE) || !keeps_constraints {
            return Err(Error::refused(
                "`modal` needs explicit linear equations with constant coefficients, and this component's are not; \
                 use `sdirk4` or `crank-nicolson`",
            ));
        }
        let active: Vec<_> =
            (0..traits.size).filter(|&row| traits.algebraic.binary_search(&(row as u32)).is_err()).collect();
        let symmetric = traits.is(abi::SYSTEM_SYMMETRIC);
        let (size, limit) = (active.len(), if symmetric { MAX_SYMMETRIC } else { MAX_GENERAL });
        if size > limit {
            return Err(Error::refused(format!(
                "`modal` takes at most {limit} unknowns of such equations, and there are {size}; use a coarser mesh, \
                 or `sdirk4`"
            )));
        }
        Ok(Self {
            symmetric,
            scales: active.iter().map(|&row| traits.scale(row)).collect(),
            active,
            matrix: Vec::new(),
            row_sizes: Vec::new(),
            propagator: None,
            terms: std::array::from_fn(|_| vec![0.0; size]),
            values: vec![0.0; size],
            work: vec![0.0; size],
            origin: vec![0.0; traits.size],
            rate: vec![0.0; traits.size],
        })
    }

    /// The matrix of an affine function, among the active rows.
    fn probe(&self, mut function: impl FnMut(&[f64], &mut [f64]) -> Result<()>) -> Result<Mat<f64>> {
        // 2^500: the constant part vanishes beside it, so that A has the same bits at whatever time a run resumes.
        const AMPLITUDE: f64 = f64::from_bits((1023 + 500) << 52);
        let [mut x, mut constant, mut out] = std::array::from_fn(|_| vec![0.0; self.origin.len()]);
        function(&x, &mut constant)?;
        let mut matrix = Mat::zeros(self.active.len(), self.active.len());
        for (j, &column) in self.active.iter().enumerate() {
            x[column] = AMPLITUDE;
            function(&x, &mut out)?;
            x[column] = 0.0;
            for (i, &row) in self.active.iter().enumerate() {
                matrix[(i, j)] = (out[row] - constant[row]) / AMPLITUDE;
            }
        }
        if matrix.is_all_finite() { Ok(matrix) } else { Err(Error::failed("the equations' matrix is not finite")) }
    }

    /// Finds A, and returns the decay rates: minus the real parts of its eigenvalues, ascending.
    pub fn analyse(&mut self, system: &mut impl System, time: f64) -> Result<Vec<f64>> {
        let matrix = self.probe(|y, out| system.rate(time, y, out))?;
        self.matrix = matrix.row_iter().flat_map(|row| row.iter().copied()).collect();
        self.row_sizes = matrix.row_iter().map(|row| row.iter().map(|a| a.abs()).sum()).collect();
        let (propagator, mut rates) = if self.symmetric {
            let modes = Modes::new(&matrix, self.probe(|x, out| system.weigh(x, out))?)?;
            let rates = modes.decay_rates.clone();
            (Propagator::Symmetric(modes), rates)
        } else {
            let eigenvalues = matrix.eigenvalues().map_err(|_| Error::failed("the eigenvalues did not converge"))?;
            (Propagator::General(Exponential::new(matrix)), eigenvalues.iter().map(|value| -value.re).collect())
        };
        self.propagator = Some(propagator);
        rates.sort_by(f64::total_cmp);
        Ok(rates)
    }

    /// Leaves b0, b1 and b2 in `terms`, and returns whether they describe b well enough.
    fn fit_forcing(&mut self, system: &mut impl System, time: f64, h: f64) -> Result<bool> {
        /// Where the fit is checked, from the middle of the step.
        const CHECK: f64 = 0.22;
        let spread = 0.15f64.sqrt();
        for (term, offset) in self.terms.iter_mut().zip([-spread, 0.0, spread]) {
            system.rate(time + (0.5 + offset) * h, &self.origin, &mut self.rate)?;
            term.iter_mut().zip(&self.active).for_each(|(b, &row)| *b = self.rate[row]);
        }
        system.rate(time + (0.5 + CHECK) * h, &self.origin, &mut self.rate)?;
        let [b0, b1, b2] = &mut self.terms;
        let mut resolved = true;
        for (i, &row) in self.active.iter().enumerate() {
            let (early, middle, late) = (b0[i], b1[i], b2[i]);
            let (slope, bend) = ((late - early) / (2.0 * spread), ((late - middle) + (early - middle)) / 0.15);
            let misfit = middle + CHECK * (slope + 0.5 * CHECK * bend) - self.rate[row];
            let allowed = FORCING_TOLERANCE * (self.values[i].abs() + self.scales[i] + h * middle.abs());
            if h * misfit.abs() > allowed {
                resolved = false;
            }
            (b0[i], b1[i], b2[i]) = (middle - 0.5 * slope + 0.125 * bend, slope - 0.5 * bend, bend);
        }
        Ok(resolved)
    }

    /// Adds A y to b0, having checked it against the system's own f in the middle of the step.
    fn add_present_rate(&mut self, system: &mut impl System, middle: f64, y: &[f64]) -> Result<()> {
        system.rate(middle, y, &mut self.rate)?;
        let size = self.active.len();
        let largest = self.values.iter().fold(f64::MIN_POSITIVE.sqrt(), |largest, y| largest.max(y.abs()));
        let [b0, b1, b2] = &mut self.terms;
        for (i, &row) in self.active.iter().enumerate() {
            let product = dot(&self.matrix[i * size..][..size], &self.values);
            let forcing = b0[i] + 0.5 * b1[i] + 0.125 * b2[i];
            let magnitude = self.row_sizes[i] * largest + b0[i].abs() + b1[i].abs() + b2[i].abs();
            if (product + forcing - self.rate[row]).abs() > 1e-10 * magnitude {
                return Err(Error::failed(
                    "the equations' coefficients have changed since the first step, or depend on the unknowns; use \
                     `sdirk4` or `crank-nicolson`",
                ));
            }
            b0[i] += product;
        }
        Ok(())
    }

    fn advance(&mut self, system: &mut impl System, time: f64, h: f64, y: &mut [f64], halvings: u32) -> Result<()> {
        self.origin.copy_from_slice(y);
        for (value, &row) in self.values.iter_mut().zip(&self.active) {
            *value = std::mem::take(&mut self.origin[row]);
        }
        if !self.fit_forcing(system, time, h)? && halvings < MAX_HALVINGS {
            self.advance(system, time, 0.5 * h, y, halvings + 1)?;
            return self.advance(system, time + 0.5 * h, 0.5 * h, y, halvings + 1);
        }
        self.add_present_rate(system, time + 0.5 * h, y)?;
        self.work.fill(0.0);
        let terms = self.terms.iter().map(Vec::as_slice).enumerate().filter(|(_, term)| term.iter().any(|&b| b != 0.0));
        match self.propagator.as_mut().expect("`prepare` comes before the first step") {
            Propagator::Symmetric(modes) => modes.apply(rounded(h), terms, &mut self.work),
            Propagator::General(exponential) => exponential.apply(rounded(h), terms, &mut self.work),
        }
        self.active.iter().zip(&self.work).for_each(|(&row, mean_rate)| y[row] += h * mean_rate);
        Ok(())
    }
}

/// To 36 bits, so that steps which differ by the clock's rounding share their phi functions.
fn rounded(h: f64) -> f64 {
    f64::from_bits((h.to_bits() + (1 << 15)) & !0xffff)
}

impl Plugin for Modal {
    const NAME: &str = "modal";
    const SUMMARY: &str = "Exact in time for linear equations with constant coefficients; reports their decay rates.";
}

impl Integrator for Modal {
    const ORDER: u32 = 0;

    fn create(_: Settings, traits: &SystemTraits) -> Result<Self> {
        Self::new(traits)
    }

    fn prepare(&mut self, settings: Settings, system: &mut impl System, time: f64, _: &[f64]) -> Result<()> {
        if !self.active.is_empty() {
            settings.report("decay_rates", "1/ms", &self.analyse(system, time)?);
        }
        Ok(())
    }

    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        if !self.active.is_empty() {
            self.advance(system, time, dt, y, 0)?;
        }
        Ok(dt)
    }
}
