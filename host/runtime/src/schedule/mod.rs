//! The schedule: a tree of loops, each of which advances its members over a window by one scheme.

mod iteration;
mod plan;
mod windows;

pub(crate) use iteration::{Family, Iteration, Unknown};
pub(crate) use plan::{LoopPlan, Plan, Role};
pub(crate) use windows::Windows;

use crate::component::{Actor, Cast, Span};
use crate::{read, write};
use nernst_sdk::physics::Clock;
use nernst_sdk::{Archive, Result};
use rayon::prelude::*;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    Jacobi,
    Lie,
    Strang,
    GaussSeidel,
    Iterated,
}

impl Scheme {
    const NAMES: &str = "jacobi|lie|strang|gauss-seidel|iterated";
    const ALL: [Self; 5] = [Self::Jacobi, Self::Lie, Self::Strang, Self::GaussSeidel, Self::Iterated];

    pub fn name(self) -> &'static str {
        Self::NAMES.split('|').nth(self as usize).unwrap_or_default()
    }

    /// The order of its splitting error.
    pub fn order(self) -> i32 {
        if matches!(self, Self::Strang | Self::Iterated) { 2 } else { 1 }
    }
}

pub(crate) enum Node {
    Actor(Actor),
    Loop(Box<Loop>),
}

pub(crate) struct Member {
    pub node: Node,
    /// Its greatest step or window, or infinity.
    pub longest: f64,
    /// Others hold its outputs through the next window, not this one.
    pub read_ahead: bool,
    /// This loop's taps on the fluxes that it gives.
    pub flux_taps: Vec<usize>,
}

pub(crate) struct Loop {
    pub name: String,
    pub scheme: Scheme,
    pub members: Vec<Member>,
    /// Runs of members that do not read each other, and so may run together.
    pub stages: Vec<Range<usize>>,
    /// The taps that need a field's value at the start of each window.
    pub snapshots: Vec<usize>,
    pub iteration: Option<Box<Iteration>>,
    /// The windows accepted so far.
    pub windows: usize,
    /// The sweeps made in them.
    pub sweeps: usize,
}

/// The seconds below which a member's turn is not worth handing to another thread.
const WORTH_A_THREAD: f64 = 30e-6;

impl Member {
    fn advance(&mut self, cast: &Cast, span: Span) -> Result<()> {
        match &mut self.node {
            Node::Actor(actor) => actor.advance(cast, span, self.longest)?,
            Node::Loop(inner) => {
                let count = Span::piece_count(span.length, self.longest);
                (0..count).try_for_each(|index| inner.window(cast, span.piece(index, count)))?;
            }
        }
        for &tap in &self.flux_taps {
            write(&cast.taps[tap]).flux.iter_mut().for_each(|flux| flux.end_turn());
        }
        Ok(())
    }

    /// Roughly the seconds that its turn over `length` takes.
    fn cost(&self, cast: &Cast, length: f64) -> f64 {
        let count = Span::piece_count(length, self.longest) as f64;
        count
            * match &self.node {
                Node::Actor(actor) => read(&cast.components[actor.index]).stopwatch.last,
                Node::Loop(inner) => inner.members.iter().map(|member| member.cost(cast, length / count)).sum(),
            }
    }
}

/// Advances members that do not read each other, on several threads if at least two are costly.
#[inline]
fn advance_together(cast: &Cast, members: &mut [Member], span: impl Fn(&Member) -> Span + Sync) -> Result<()> {
    let costly = |member: &&Member| member.cost(cast, span(member).length) > WORTH_A_THREAD;
    if members.len() > 1 && rayon::current_num_threads() > 1 && members.iter().filter(costly).count() > 1 {
        // Keeping the leftmost error makes the message the same on any number of threads.
        return members.par_iter_mut().map(|member| member.advance(cast, span(member))).reduce(|| Ok(()), Result::and);
    }
    members.iter_mut().try_for_each(|member| member.advance(cast, span(member)))
}

impl Loop {
    /// Advances every member over one window.
    pub fn window(&mut self, cast: &Cast, span: Span) -> Result<()> {
        if let Some(mut iteration) = self.iteration.take() {
            let outcome = iteration.window(self, cast, span, 0);
            self.iteration = Some(iteration);
            return outcome;
        }
        self.take_snapshots(cast, span);
        self.sweep(cast, span)?;
        self.windows += 1;
        self.sweeps += 1;
        Ok(())
    }

    fn take_snapshots(&self, cast: &Cast, span: Span) {
        for &tap in &self.snapshots {
            let tap = &mut *write(&cast.taps[tap]);
            let producer = read(&cast.components[tap.field.component]);
            tap.start
                .copy_from_slice(tap.flux.as_ref().map_or(producer.physics.output(tap.field.port), |flux| &flux.mean));
            tap.window = (span.start, span.end);
        }
    }

    /// Gives each member its turn, once.
    fn sweep(&mut self, cast: &Cast, span: Span) -> Result<()> {
        let (whole, ahead) = ((span.start, span.end), (span.end, span.end + span.length));
        let (scheme, instant) = (self.scheme, (span.end, span.end));
        if scheme != Scheme::Strang {
            let held = |member: &Member| match scheme {
                _ if member.read_ahead => ahead,
                Scheme::Lie => whole,
                _ => instant,
            };
            let turn = |member: &Member| Span { held: held(member), ..span };
            return self
                .stages
                .iter()
                .try_for_each(|stage| advance_together(cast, &mut self.members[stage.clone()], turn));
        }
        // The palindrome A/2, B/2, C, B/2, A/2. Members of the last stage do not read each other, so all stand as C.
        let Some((centre, outer)) = self.stages.split_last() else { return Ok(()) };
        let (first, second) = (span.piece(0, 2), span.piece(1, 2));
        for stage in outer {
            advance_together(cast, &mut self.members[stage.clone()], |_| Span { held: whole, midway: true, ..first })?;
        }
        let straddling = (span.end - first.length, span.end + first.length);
        let turn = |member: &Member| Span { held: if member.read_ahead { straddling } else { instant }, ..span };
        advance_together(cast, &mut self.members[centre.clone()], turn)?;
        for stage in outer.iter().rev() {
            advance_together(cast, &mut self.members[stage.clone()], |_| Span {
                held: instant,
                midway: span.midway,
                ..second
            })?;
        }
        Ok(())
    }

    /// Visits each component in order, with the clock of a call at `time` that takes no step before a `window`.
    pub fn each_actor(
        &mut self,
        time: f64,
        window: f64,
        visit: &mut dyn FnMut(&mut Actor, Clock) -> Result<()>,
    ) -> Result<()> {
        let reach = if self.scheme == Scheme::Strang { 0.5 * window } else { window };
        self.members.iter_mut().try_for_each(|member| match &mut member.node {
            Node::Loop(inner) => inner.each_actor(time, window.min(member.longest), visit),
            Node::Actor(actor) => visit(
                actor,
                Clock {
                    time,
                    dt: 0.0,
                    held_from: time,
                    held_until: if member.read_ahead { time + reach } else { time },
                },
            ),
        })
    }

    /// This loop or the one inside it that has this name.
    pub fn named(&self, name: &str) -> Option<&Self> {
        if self.name == name {
            return Some(self);
        }
        self.members.iter().find_map(|member| match &member.node {
            Node::Loop(inner) => inner.named(name),
            Node::Actor(_) => None,
        })
    }

    fn members_state(&mut self, cast: &Cast, archive: &mut Archive) -> Result<()> {
        self.members.iter_mut().try_for_each(|member| match &mut member.node {
            Node::Actor(actor) => actor.state(cast, archive),
            Node::Loop(inner) => inner.state(cast, archive),
        })
    }

    /// Saves or restores all that is in the loop, between two of its windows.
    pub fn state(&mut self, cast: &Cast, archive: &mut Archive) -> Result<()> {
        archive.count(&mut self.windows);
        archive.count(&mut self.sweeps);
        self.iteration.iter_mut().try_for_each(|iteration| iteration.state(archive))?;
        self.members_state(cast, archive)
    }
}
