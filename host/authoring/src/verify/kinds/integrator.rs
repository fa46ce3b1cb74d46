//! An integrator, on small systems whose solution is known.

use super::{Bench, Kind, Outcome, Subject, accepted, distance};
use crate::verify::require;
use nernst_sdk::ffi::Table;
use nernst_sdk::methods::{IntegratorHandle, System, SystemTraits};
use nernst_sdk::{Archive, Error, Result, abi};

pub(super) const KIND: Kind = Kind {
    name: abi::IntegratorV1::KIND,
    table: abi::IntegratorV1::NAME,
    declarations: |_| Ok(()),
    checks: &[("order", order), ("steady-state", steady_state)],
    subject: |bench| Ok(Box::new(runs(bench, 1.0)?.remove(0))),
};

/// With s = 2 + drive sin t and c = drive cos t, these are solved by y = (s, c):
///
/// ```text
/// mass dy0/dt = mass [c - (y0 - s) - curvature (y0^2 - s^2)]
/// mass dy1/dt = mass [-drive sin t - 2 (y1 - c) + curvature (y0 - s)]
/// ```
#[derive(Clone, Copy)]
struct Problem {
    name: &'static str,
    flags: u32,
    curvature: f64,
    mass: f64,
    drive: f64,
}

const NONLINEAR: Problem =
    Problem { name: "nonlinear", flags: abi::SYSTEM_EXPLICIT, curvature: 0.5, mass: 1.0, drive: 1.0 };
const PROBLEMS: [Problem; 3] = [
    NONLINEAR,
    Problem { name: "implicit", flags: abi::SYSTEM_STORAGE, mass: 3.0, ..NONLINEAR },
    Problem {
        name: "linear",
        flags: abi::SYSTEM_EXPLICIT | abi::SYSTEM_LINEAR | abi::SYSTEM_SYMMETRIC,
        curvature: 0.0,
        ..NONLINEAR
    },
];

impl Problem {
    fn solution(&self, time: f64) -> [f64; 2] {
        [2.0 + self.drive * time.sin(), self.drive * time.cos()]
    }
}

impl System for Problem {
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        let [s, c] = self.solution(time);
        out[0] = self.mass * (c - (y[0] - s) - self.curvature * (y[0] * y[0] - s * s));
        out[1] = self.mass * (2.0 - s - 2.0 * (y[1] - c) + self.curvature * (y[0] - s));
        Ok(())
    }

    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        let ([s, c], k) = (self.solution(time), self.curvature);
        let base = base.map_or([y[0], y[1]], |base| [base[0] / self.mass, base[1] / self.mass]);
        let known = base[0] + h * (c + s + k * s * s);
        y[0] = 2.0 * known / (1.0 + h + ((1.0 + h).powi(2) + 4.0 * h * k * known).sqrt());
        y[1] = (base[1] + h * (2.0 - s + 2.0 * c + k * (y[0] - s))) / (1.0 + 2.0 * h);
        Ok(())
    }

    fn storage(&mut self, _: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&[self.mass * y[0], self.mass * y[1]]);
        Ok(())
    }
}

struct Run {
    integrator: IntegratorHandle,
    problem: Problem,
    y: [f64; 2],
}

impl Run {
    fn new(bench: &Bench, problem: Problem) -> Result<Self> {
        let traits = SystemTraits { size: 2, flags: problem.flags, algebraic: &[], scales: &[1.0] };
        Ok(Self {
            integrator: IntegratorHandle::new(bench.settings(), &Bench::KEY, &traits)?,
            problem,
            y: problem.solution(0.0),
        })
    }

    /// Covers an interval, and says whether one step did it.
    fn cover(&mut self, time: f64, dt: f64) -> Result<bool> {
        let mut left = dt;
        for steps in 1..=100_000 {
            left -= self.integrator.step(&mut self.problem, time + (dt - left), left, &mut self.y)?;
            if left <= 0.0 {
                return Ok(steps == 1);
            }
        }
        Err(Error::failed(format!("100000 steps do not cover {dt} ms of a smooth problem")))
    }

    /// The largest error over 1 ms, and whether the method took the steps as given.
    fn error(mut self, steps: u32) -> Result<(f64, bool)> {
        let (dt, mut errors, mut as_given) = (1.0 / f64::from(steps), Vec::new(), true);
        for step in 0..steps {
            as_given &= self.cover(f64::from(step) * dt, dt)?;
            errors.push(distance(&self.y, &self.problem.solution(f64::from(step + 1) * dt)));
        }
        Ok((errors.into_iter().max_by(f64::total_cmp).unwrap_or_default(), as_given))
    }
}

impl Subject for Run {
    /// Steps of 0.1 and 0.15 ms by turns, with a restart on the way.
    fn step(&mut self, index: usize) -> Result<Vec<f64>> {
        if index == 17 {
            self.integrator.restart();
        }
        self.cover((index / 2) as f64 * 0.25 + [0.0, 0.1][index % 2], [0.1, 0.15][index % 2])?;
        Ok(self.y.to_vec())
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.y);
        self.integrator.state(archive)
    }
}

fn runs(bench: &Bench, drive: f64) -> Outcome<Vec<Run>> {
    accepted(bench, PROBLEMS.map(|problem| Run::new(bench, Problem { drive, ..problem })))
}

fn order(bench: &Bench) -> Outcome {
    /// Below this an error is too near rounding to show an order.
    const FLOOR: f64 = 1e-12;
    let mut lowest = f64::INFINITY;
    for Run { integrator, problem, .. } in runs(bench, 1.0)? {
        let (claimed, name) = (integrator.order(), problem.name);
        let errors =
            (1..=9).map(|halvings| Run::new(bench, problem)?.error(1 << halvings)).collect::<Result<Vec<_>>>()?;
        require(errors.iter().all(|(error, _)| error.is_finite()), || {
            format!("the {name} problem's solution is not finite")
        })?;
        let telling = errors.windows(2).rfind(|pair| pair.iter().all(|&(error, as_given)| as_given && error > FLOOR));
        if let (Some(&[(coarse, _), (fine, _)]), 1..) = (telling, claimed) {
            let observed = (coarse / fine).log2();
            lowest = lowest.min(observed);
            require(observed > f64::from(claimed) - 0.25, || {
                format!("it claims order {claimed}, and shows {observed:.2} on the {name} problem")
            })?;
        } else {
            // It is exact, or chooses all its own steps.
            let (error, limit) = if claimed == 0 { (errors[0].0, 1e-9) } else { (errors[errors.len() - 1].0, 1e-5) };
            require(error < limit, || {
                format!("it claims order {claimed}, and errs by {error:.1e} on the {name} problem")
            })?;
        }
    }
    Ok(if lowest.is_finite() { format!("observed {lowest:.2}") } else { "no error to speak of".into() })
}

fn steady_state(bench: &Bench) -> Outcome {
    for run in runs(bench, 0.0)? {
        let name = run.problem.name;
        let (drift, _) = run.error(10)?;
        require(drift < 1e-12, || format!("it drifts by {drift:.1e} from the {name} problem's steady state"))?;
    }
    Ok(String::new())
}
