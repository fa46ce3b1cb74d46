//! Linear solvers, and the modal integrator, which shares their linear algebra.

mod banded;
mod direct;
mod dissection;
mod krylov;
mod modal;
mod multifrontal;
mod ordering;
mod substitution;
#[cfg(test)]
mod tests;

use nernst_sdk::methods::Pattern;
use nernst_sdk::simd::{Lanes, Real, WIDTH};
use nernst_sdk::{Error, Result, abi};

nernst_sdk::export!(nernst_plugin_solvers:
    solver direct::SparseLu,
    solver direct::SparseCholesky,
    solver multifrontal::Multifrontal,
    solver banded::Banded,
    solver krylov::ConjugateGradients,
    solver krylov::Gmres,
    integrator modal::Modal,
);

fn singular() -> Error {
    Error::new(abi::STATUS_SINGULAR, "the matrix is singular or not finite, so the equations do not fix every unknown")
}

fn indefinite() -> Error {
    Error::new(abi::STATUS_INDEFINITE, "the matrix is not positive definite; use `sparse-lu` or `gmres`")
}

fn require_symmetric(pattern: &Pattern, method: &str) -> Result<()> {
    if pattern.symmetric {
        return Ok(());
    }
    Err(Error::refused(format!(
        "`{method}` needs a symmetric matrix, and this component's is not; use `sparse-lu`, `banded` or `gmres`"
    )))
}

fn require_finite(values: &[f64]) -> Result<()> {
    if values.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(singular()) }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds `factor * x` to `y`.
#[inline(always)]
fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// The dot products of `x` with N columns, which share its loads.
#[inline(always)]
fn dots<L: Lanes, const N: usize>(columns: [&[f64]; N], x: &[f64]) -> [f64; N] {
    let (vectors, rest) = x.as_chunks::<WIDTH>();
    let mut results = [0.0; N];
    let mut sums = [Real::<L>::from(0.0); N];
    let columns: [_; N] = std::array::from_fn(|k| columns[k][..x.len()].as_chunks::<WIDTH>());
    for (index, vector) in vectors.iter().enumerate() {
        for k in 0..N {
            sums[k] = Real::<L>::load(&columns[k].0[index]).mul_add(Real::load(vector), sums[k]);
        }
    }
    for k in 0..N {
        let [a, b, c, d, e, f, g, h] = sums[k].to_array();
        results[k] = ((a + e) + (c + g)) + ((b + f) + (d + h)) + dot(columns[k].1, rest);
    }
    results
}
