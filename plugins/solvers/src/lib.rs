//! Linear solvers, and the modal integrator, which shares their linear algebra.

mod banded;
mod direct;
mod krylov;
mod modal;
mod multifrontal;
mod ordering;
#[cfg(test)]
mod tests;

use nernst_sdk::methods::Pattern;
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
