//! Repeating a window's sweep until the fields that are read before they are written stop changing.

use super::Loop;
use crate::component::{Cast, Span};
use crate::services::Context;
use crate::{read, show_time, write};
use nernst_sdk::methods::AcceleratorHandle;
use nernst_sdk::{Archive, Error, Result};

/// How often a window that stalls is halved before the run fails.
const MOST_HALVINGS: u32 = 5;

/// A field that is guessed.
pub(crate) struct Unknown {
    pub name: String,
    pub tap: usize,
    pub len: usize,
    /// Fields of one dimension form a family, and are measured together.
    pub family: usize,
    /// What puts it in its family's unit.
    pub factor: f64,
}

/// The unknowns of one dimension.
#[derive(Clone, Default)]
pub(crate) struct Family {
    pub absolute: f64,
    /// The power of two by which its values are divided for the accelerator; 0 until they are first seen.
    scale: f64,
    /// The sums of squares of the last sweep's residual and result.
    squares: [f64; 2],
}

impl Family {
    pub fn new(absolute: f64) -> Self {
        Self { absolute, ..Self::default() }
    }
}

pub(crate) struct Iteration {
    /// Declared before its context, so that it is dropped first. There is none if nothing is guessed.
    accelerator: Option<AcceleratorHandle>,
    pub context: Box<Context>,
    unknowns: Vec<Unknown>,
    families: Vec<Family>,
    relative: f64,
    most_sweeps: usize,
    /// The unknowns stacked: the guess of the present sweep, and what came of it.
    stacked: [Vec<f64>; 2],
    /// The state of the members, and of the accelerator, when the window began.
    saved: [Vec<u8>; 2],
    history: Vec<f64>,
}

impl Iteration {
    pub fn new(
        accelerator: Option<AcceleratorHandle>,
        context: Box<Context>,
        (unknowns, families): (Vec<Unknown>, Vec<Family>),
        relative: f64,
        most_sweeps: usize,
    ) -> Self {
        let stacked = [(); 2].map(|()| vec![0.0; unknowns.iter().map(|unknown| unknown.len).sum()]);
        Self {
            accelerator,
            context,
            unknowns,
            families,
            relative,
            most_sweeps,
            stacked,
            saved: Default::default(),
            history: Vec::new(),
        }
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.families.iter_mut().for_each(|family| archive.number(&mut family.scale));
        self.accelerator.iter_mut().try_for_each(|accelerator| accelerator.state(archive))
    }

    pub fn window(&mut self, group: &mut Loop, cast: &Cast, span: Span, halvings: u32) -> Result<()> {
        let [mut members, mut own] = std::mem::take(&mut self.saved);
        Archive::save(&mut members, |archive| group.members_state(cast, archive))?;
        Archive::save(&mut own, |archive| self.state(archive))?;
        let outcome = self.converge(group, cast, span, &members);
        let retry = outcome.as_ref().is_err_and(Error::is_stalled) && halvings < MOST_HALVINGS;
        if outcome.is_err() {
            Archive::restore(&members, |archive| group.members_state(cast, archive))?;
            Archive::restore(&own, |archive| self.state(archive))?;
        }
        self.saved = [members, own];
        if !retry {
            return outcome;
        }
        tracing::info!("loop `{}` stalled at t = {}; halving its window", group.name, show_time(span.start));
        (0..2).try_for_each(|half| self.window(group, cast, span.piece(half, 2), halvings + 1))
    }

    fn converge(&mut self, group: &mut Loop, cast: &Cast, span: Span, saved: &[u8]) -> Result<()> {
        group.take_snapshots(cast, span);
        for unknown in &self.unknowns {
            let tap = &mut *write(&cast.taps[unknown.tap]);
            tap.guess.copy_from_slice(&tap.start);
        }
        self.history.clear();
        loop {
            if let Err(error) = group.sweep(cast, span) {
                let diverged = error.is_stalled() && !self.history.is_empty();
                return Err(if diverged { self.stalled(group, span, &format!("diverged ({error})")) } else { error });
            }
            let converged = self.compare(cast);
            let [guess, result] = &mut self.stacked;
            if converged {
                group.windows += 1;
                group.sweeps += self.history.len();
                return self.accelerator.iter_mut().try_for_each(|accelerator| accelerator.accept(guess, result));
            } else if self.history.len() >= self.most_sweeps {
                return Err(self.stalled(group, span, &format!("did not converge in {} sweeps", self.most_sweeps)));
            }
            self.accelerator.iter_mut().try_for_each(|accelerator| accelerator.improve(guess, result))?;
            let mut improved = guess.iter();
            for unknown in &self.unknowns {
                let unscale = self.families[unknown.family].divisor() / unknown.factor;
                write(&cast.taps[unknown.tap])
                    .guess
                    .iter_mut()
                    .zip(improved.by_ref())
                    .for_each(|(to, from)| *to = from * unscale);
            }
            Archive::restore(saved, |archive| group.members_state(cast, archive))?;
        }
    }

    /// Stacks the guess and the result of a sweep, and says whether they agree.
    fn compare(&mut self, cast: &Cast) -> bool {
        self.families.iter_mut().for_each(|family| family.squares = [0.0; 2]);
        let [guesses, results] = &mut self.stacked;
        let mut pairs = guesses.iter_mut().zip(results.iter_mut());
        for unknown in &self.unknowns {
            let (tap, squares) = (read(&cast.taps[unknown.tap]), &mut self.families[unknown.family].squares);
            let producer = read(&cast.components[tap.field.component]);
            let latest = tap.flux.as_ref().map_or(producer.physics.output(tap.field.port), |flux| &flux.mean);
            for ((guessed, found), (guess, result)) in tap.guess.iter().zip(latest).zip(pairs.by_ref()) {
                (*guess, *result) = (guessed * unknown.factor, found * unknown.factor);
                *squares = [squares[0] + (*result - *guess).powi(2), squares[1] + result.powi(2)];
            }
        }
        let alone = self.families.len() == 1;
        for family in &mut self.families {
            // A change of scale spoils the accelerator's history, so it is made only when far out of date.
            let size = family.squares[1].sqrt();
            if !alone && size.is_finite() && size > 1024.0 * family.scale && self.history.is_empty() {
                family.scale = size.log2().round().exp2();
            }
        }
        let mut pairs = guesses.iter_mut().zip(results.iter_mut());
        for unknown in &self.unknowns {
            let divisor = self.families[unknown.family].divisor();
            pairs
                .by_ref()
                .take(unknown.len)
                .for_each(|(guess, result)| (*guess, *result) = (*guess / divisor, *result / divisor));
        }
        self.history.push(self.worst().map_or(0.0, |family| self.families[family].squares[0].sqrt()));
        self.families.iter().all(|family| family.excess(self.relative) <= 1.0)
    }

    /// The family that is furthest from its tolerance.
    fn worst(&self) -> Option<usize> {
        let excess = |family: &usize| self.families[*family].excess(self.relative);
        (0..self.families.len()).max_by(|a, b| excess(a).total_cmp(&excess(b)))
    }

    fn stalled(&self, group: &Loop, span: Span, what: &str) -> Error {
        let worst = self.unknowns.iter().filter(|unknown| Some(unknown.family) == self.worst());
        let fields: Vec<_> = worst.map(|unknown| format!("`{}`", unknown.name)).collect();
        let mut residuals: Vec<_> = self.history.iter().map(|residual| format!("{residual:.2e}")).collect();
        if residuals.len() > 10 {
            residuals.splice(5..residuals.len() - 5, ["...".to_owned()]);
        }
        Error::stalled(format!(
            "loop `{}` at t = {} {what}, with its window cut to {}\n  residuals of {}: {}\n  try `iqn-ils` as its accelerator, or a smaller relaxation",
            group.name,
            show_time(span.start),
            show_time(span.length),
            fields.join(", "),
            residuals.join(", ")
        ))
    }
}

impl Family {
    fn divisor(&self) -> f64 {
        if self.scale > 0.0 { self.scale } else { 1.0 }
    }

    /// The residual as a multiple of what is allowed.
    fn excess(&self, relative: f64) -> f64 {
        let [residual, result] = self.squares.map(f64::sqrt);
        match residual {
            0.0 => 0.0,
            _ if result.is_finite() => residual / (relative * result + self.absolute),
            _ => f64::INFINITY,
        }
    }
}
