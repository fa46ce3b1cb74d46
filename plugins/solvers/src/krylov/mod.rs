//! Preconditioned iterative solvers.

mod circulant;
mod conjugate_gradients;
mod gmres;
mod preconditioner;

pub use conjugate_gradients::ConjugateGradients;
pub use gmres::Gmres;
pub use preconditioner::Preconditioning;

use crate::dot;
use nernst_sdk::methods::Pattern;
use nernst_sdk::{Error, Param, Result, Settings};

const TOLERANCE: Param = Param::number("tolerance", "1")
    .default("1e-10")
    .range(1e-15, 0.5)
    .doc("Stop when the residual's norm is this share of the right side's.");
const MAX_ITERATIONS: Param =
    Param::integer("max_iterations").default("1000").at_least(1.0).doc("Give up after this many products.");
const PRECONDITIONER: Param = Param::choice("preconditioner", "ilu|jacobi|fourier|none")
    .default("ilu")
    .doc("Incomplete factors with no fill, the diagonal alone, the mean stencil of a periodic grid, or nothing.");

#[derive(Clone, Copy)]
pub struct Options {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub preconditioning: Preconditioning,
}

impl Options {
    const PARAMETERS: [Param<'static>; 3] = [TOLERANCE, MAX_ITERATIONS, PRECONDITIONER];

    fn read(settings: Settings) -> Result<Self> {
        let preconditioning = match settings.text(&PRECONDITIONER)?.as_str() {
            "ilu" => Preconditioning::IncompleteLu,
            "jacobi" => Preconditioning::Jacobi,
            "fourier" => Preconditioning::Fourier,
            _ => Preconditioning::None,
        };
        Ok(Self {
            tolerance: settings.number(&TOLERANCE)?,
            max_iterations: settings.count(&MAX_ITERATIONS)?,
            preconditioning,
        })
    }

    /// The norm of the residual at which to stop. A right side of zero has the answer zero, which `x` then becomes.
    fn target(&self, right: &[f64], x: &mut [f64]) -> f64 {
        if norm(right) == 0.0 {
            x.fill(0.0);
        }
        self.tolerance * norm(right)
    }

    fn stall(&self, residual: f64, right: &[f64]) -> Error {
        Error::stalled(format!(
            "the relative residual is {:.1e}, not {:e}, within {} iterations; raise `max_iterations`, or use `sparse-lu`",
            residual / norm(right),
            self.tolerance,
            self.max_iterations
        ))
    }
}

fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// Evaluates right - A x.
fn residual(pattern: &Pattern, values: &[f64], right: &[f64], x: &[f64], out: &mut [f64]) {
    if x.iter().all(|&x| x == 0.0) {
        return out.copy_from_slice(right);
    }
    pattern.multiply(values, x, out);
    out.iter_mut().zip(right).for_each(|(out, right)| *out = right - *out);
}
