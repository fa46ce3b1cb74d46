//! An accelerator, on a mild linear loop that plain iteration would also solve.

use super::{Bench, Kind, Outcome, Subject, Verdict, distance};
use crate::verify::require;
use nernst_sdk::ffi::Table;
use nernst_sdk::methods::AcceleratorHandle;
use nernst_sdk::{Archive, Result, abi};

pub(super) const KIND: Kind = Kind {
    name: abi::AcceleratorV1::KIND,
    table: abi::AcceleratorV1::NAME,
    declarations: |_| Ok(()),
    checks: &[("convergence", convergence), ("steady-state", steady_state)],
    subject: |bench| Ok(Box::new(Loop::new(bench)?)),
};

const SIZE: usize = 6;
/// As many as a schedule allows by default.
const MOST_SWEEPS: usize = 100;

struct Loop {
    accelerator: AcceleratorHandle,
    guess: [f64; SIZE],
}

impl Loop {
    fn new(bench: &Bench) -> Outcome<Self> {
        let made = AcceleratorHandle::new(bench.settings(), &Bench::KEY, SIZE);
        Ok(Self { accelerator: made.map_err(|error| bench.refused(error))?, guess: [0.0; SIZE] })
    }

    /// `gain` is about the factor by which a sweep multiplies the error.
    fn sweep(&self, window: usize, gain: f64) -> [f64; SIZE] {
        let f = self.guess;
        std::array::from_fn(|i| ((window + i) as f64).sin() - gain * (0.7 * f[i] + 0.3 * f[(i + 1) % SIZE]))
    }
}

impl Subject for Loop {
    /// One sweep, in windows of five. Plain iteration would diverge, so an adaptive method has to adapt.
    fn step(&mut self, index: usize) -> Result<Vec<f64>> {
        let result = self.sweep(index / 5, 1.5);
        match index % 5 {
            4 => self.accelerator.accept(&self.guess, &result)?,
            _ => self.accelerator.improve(&mut self.guess, &result)?,
        }
        Ok(self.guess.to_vec())
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.guess);
        self.accelerator.state(archive)
    }
}

fn convergence(bench: &Bench) -> Outcome {
    let (mut iteration, mut most) = (Loop::new(bench)?, 0);
    for window in 0..3 {
        for sweeps in 1.. {
            let result = iteration.sweep(window, 0.6);
            let residual = distance(&result, &iteration.guess);
            if residual < 1e-4 {
                iteration.accelerator.accept(&iteration.guess, &result)?;
                most = most.max(sweeps);
                break;
            } else if sweeps == MOST_SWEEPS {
                return Err(Verdict::Failed(format!(
                    "{sweeps} sweeps leave a residual of {residual:.1e} on a mild loop"
                )));
            }
            iteration.accelerator.improve(&mut iteration.guess, &result)?;
        }
    }
    Ok(format!("{most} sweeps"))
}

/// A field of zeros and a residual of zero are where methods divide by zero.
fn steady_state(bench: &Bench) -> Outcome {
    for level in [0.0, 1.5] {
        let (mut accelerator, steady) = (Loop::new(bench)?.accelerator, [level; SIZE]);
        for sweep in 0..8 {
            let mut guess = steady;
            if sweep % 4 == 3 {
                accelerator.accept(&guess, &steady)
            } else {
                accelerator.improve(&mut guess, &steady)
            }?;
            require(distance(&guess, &steady) < 1e-14, || format!("a settled guess of {level} became {}", guess[0]))?;
        }
    }
    Ok(String::new())
}
