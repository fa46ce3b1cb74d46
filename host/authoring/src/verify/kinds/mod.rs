//! What is checked for each kind of plugin.

mod accelerator;
mod energy;
mod integrator;
mod mechanism;
mod patch;
mod physics;
mod solver;

use super::bench::Bench;
use super::repeatability::Subject;
use super::{Outcome, Verdict};

type Check = fn(&Bench) -> Outcome;

pub(super) struct Kind {
    pub name: &'static str,
    pub table: &'static str,
    /// Checks what only an instance declares.
    pub declarations: fn(&Bench) -> Outcome<()>,
    /// The checks that are its own, by name.
    pub checks: &'static [(&'static str, Check)],
    /// Makes an instance for the checks that all kinds share.
    pub subject: fn(&Bench) -> Outcome<Box<dyn Subject>>,
}

pub(super) const ALL: [Kind; 6] =
    [mechanism::KIND, energy::KIND, physics::KIND, integrator::KIND, solver::KIND, accelerator::KIND];

/// The largest difference of two lists; NaN if any is.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap_or_default()
}

/// The instances that a method agreed to make, of several problems. It must take at least one.
fn accepted<T>(bench: &Bench, attempts: impl IntoIterator<Item = nernst_sdk::Result<T>>) -> Outcome<Vec<T>> {
    let (mut made, mut refusal) = (Vec::new(), None);
    for attempt in attempts {
        match attempt {
            Ok(instance) => made.push(instance),
            Err(error) if error.code == nernst_sdk::abi::STATUS_LOCATED => refusal = Some(error),
            Err(error) => return Err(error.into()),
        }
    }
    refusal.filter(|_| made.is_empty()).map_or(Ok(made), |error| Err(bench.refused(error)))
}
