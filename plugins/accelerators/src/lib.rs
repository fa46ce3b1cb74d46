//! The next guess of an iterated coupling. A sweep from the guess f gives g, and the residual is r = g - f.

mod aitken;
mod constant;
mod quasi_newton;
#[cfg(test)]
mod tests;

use nernst_sdk::Param;

nernst_sdk::export!(nernst_plugin_accelerators:
    accelerator constant::Constant,
    accelerator aitken::Aitken,
    accelerator quasi_newton::QuasiNewton,
);

const RELAXATION: Param = Param::number("relaxation", "1")
    .default("0.5")
    .range(1e-12, 2.0)
    .doc("The share of the residual that is added to the guess while nothing better is known.");

/// f + w r.
fn relax(guess: &mut [f64], result: &[f64], weight: f64) {
    guess.iter_mut().zip(result).for_each(|(guess, result)| *guess += weight * (result - *guess));
}
