//! The balance of forces, and solving it by Newton's method in as many increments as it needs.

use crate::inertia::Inertia;
use crate::interior::Interior;
use crate::kernel::Pass;
use nernst_sdk::fem::{Conditions, Constraints, Form, Unknowns, Weights};
use nernst_sdk::methods::{Newton, Nonlinear, Pattern};
use nernst_sdk::{Error, Log, Result};
use std::time::Instant;

/// The least share of a step that is tried.
const LEAST_INCREMENT: f64 = 1.0 / 1024.0;

/// The forces at some share of the way from one state of loading to the next.
pub struct Balance {
    pub unknowns: Unknowns,
    pub pattern: Pattern,
    pub interior: Interior,
    pub loads: Vec<Form>,
    pub inertia: Option<Inertia>,
    pub before: Conditions,
    pub after: Conditions,
    /// Whether the loads of `before` act. At the start they do not.
    pub loaded: bool,
    pub now: Conditions,
    pub share: f64,
    /// The unknowns from which the last update left.
    pub previous: Vec<f64>,
    /// The seconds spent on tangents in this solve.
    pub assembling: f64,
}

impl Balance {
    /// Passes `add` each load with the conditions and the weight at which it acts.
    fn each_load(
        &mut self,
        mut add: impl FnMut(&mut Form, (&Unknowns, &Pattern), &Conditions, Weights) -> Result<()>,
    ) -> Result<()> {
        let states = [(&self.before, f64::from(self.loaded) * (1.0 - self.share)), (&self.after, self.share)];
        for (conditions, rate) in states.into_iter().filter(|state| state.1 > 0.0) {
            let (matrix, weights) = ((&self.unknowns, &self.pattern), Weights { storage: 0.0, rate });
            self.loads.iter_mut().try_for_each(|load| add(load, matrix, conditions, weights))?;
        }
        Ok(())
    }

    /// The internal less the external forces.
    pub fn net_force(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        out.fill(0.0);
        self.interior.sweep(Pass::Residual, &self.now, x, out)?;
        self.each_load(|load, (unknowns, _), conditions, weights| {
            load.add_residual(unknowns, conditions, x, weights, out)
        })
    }

    pub fn move_to(&mut self, share: f64) {
        self.share = share;
        self.now.blend(&self.before, &self.after, share);
    }
}

impl Nonlinear for Balance {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.net_force(x, out)?;
        self.inertia.iter_mut().for_each(|inertia| inertia.add_residual(&self.pattern, x, out));
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        let started = Instant::now();
        self.interior.sweep(Pass::Tangent(&self.pattern, &self.previous), &self.now, x, values)?;
        self.assembling += started.elapsed().as_secs_f64();
        self.inertia.iter().for_each(|inertia| inertia.add_jacobian(values));
        self.each_load(|load, matrix, conditions, weights| load.add_jacobian(matrix, conditions, x, weights, values))
    }

    fn limit(&mut self, x: &[f64], _: &mut [f64]) {
        self.previous.copy_from_slice(x);
    }
}

pub struct Stepper {
    pub balance: Balance,
    pub constraints: Constraints,
    pub newton: Newton,
    /// A displacement that counts as small.
    pub scale: f64,
    pub log: Log,
    /// The held unknowns' values when the step began, and their targets.
    pub path: Vec<[f64; 2]>,
    /// Newton's updates so far.
    pub updates: f64,
}

impl Stepper {
    /// Moves `x` from the balance's `before` to its `after`, for which the constraints have been evaluated.
    pub fn solve(&mut self, x: &mut [f64]) -> Result<()> {
        let Self { balance, constraints, newton, path, .. } = self;
        balance.previous.copy_from_slice(x);
        constraints.to_local(&mut balance.previous);
        path.clear();
        path.extend(
            constraints
                .held
                .iter()
                .zip(&constraints.targets)
                .map(|(&row, &target)| [balance.previous[row as usize], target]),
        );
        let (mut reached, mut increment) = (0.0, 1.0);
        while reached < 1.0 {
            let share = f64::min(reached + increment, 1.0);
            balance.move_to(share);
            balance.previous.copy_from_slice(x);
            balance.assembling = 0.0;
            constraints
                .targets
                .iter_mut()
                .zip(&*path)
                .for_each(|(target, [from, to])| *target = to - (1.0 - share) * (to - from));
            match constraints.solve(newton, balance, &[self.scale], x) {
                Ok(updates) => {
                    (reached, increment, self.updates) = (share, increment * 1.5, self.updates + updates as f64)
                }
                Err(error) if error.is_stalled() && increment > LEAST_INCREMENT => increment = 0.25 * (share - reached),
                Err(error) if error.is_stalled() => return Err(failure(&error, balance, newton, reached)),
                Err(error) => return Err(error),
            }
            self.log.info(format!(
                "t = {:.6} ms, {:.1} % of the step{}: updates {}; {} tangents in {:.4} s",
                balance.after.time,
                100.0 * share,
                if reached == share { "" } else { " failed" },
                Sizes(newton.update_sizes()),
                newton.factorisations(),
                balance.assembling,
            ));
        }
        Ok(())
    }
}

struct Sizes<'a>(&'a [f64]);

impl std::fmt::Display for Sizes<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0
            .iter()
            .enumerate()
            .try_for_each(|(index, size)| write!(f, "{}{size:.1e}", if index > 0 { " " } else { "" }))
    }
}

/// Says how far the load got, and where the trouble is.
fn failure(error: &Error, balance: &Balance, newton: &Newton, reached: f64) -> Error {
    let cause = error.message.trim_end_matches("; a shorter step may help");
    let worst = newton
        .last_update()
        .iter()
        .enumerate()
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        .map_or(0, |worst| worst.0);
    let place = if cause.contains("element") {
        String::new()
    } else {
        format!(", and moves most at {}", balance.interior.describe(worst))
    };
    let step = match balance.loaded {
        true => format!("the change in load from t = {:.6} to {:.6} ms", balance.before.time, balance.after.time),
        false => "the initial load".into(),
    };
    Error::stalled(format!(
        "no equilibrium beyond {:.1} % of {step}: {cause}{place}. The body may buckle or snap there; if so, prescribe a \
         displacement or give it a `density`",
        100.0 * reached
    ))
}
