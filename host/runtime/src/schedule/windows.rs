//! Choosing the schedule's windows: fixed, growing or adaptive, and landing on every edge and stop.

use crate::component::Span;
use crate::show_time;
use nernst_model::{Result, Setting};
use nernst_sdk::{Archive, Param};
use std::sync::Arc;

const DT: Param = Param::number("dt", "ms").positive().doc("The length of a window.");
const UNTIL: Param = Param::number("until", "ms").at_least(0.0).doc("The time at which the run ends.");
const GROWTH: Param = Param::number("growth", "1").range(1.0, 10.0);
const TOLERANCE: Param = Param::number("tolerance", "1").range(1e-14, 1.0);
const MOST_WINDOWS: f64 = 1e12;
/// Times that differ by less than this share of a window are one.
const SLIVER: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Windows {
    /// The first window, and the first after each edge.
    first: f64,
    pub until: f64,
    growth: f64,
    longest: f64,
    /// The relative splitting error allowed in a window, if windows adapt.
    pub tolerance: Option<f64>,
    /// Times that a measure or the output needs exactly, ascending.
    pub stops: Arc<[f64]>,
    pub time: f64,
    /// The length of the next window, if nothing cuts it short.
    pub length: f64,
    /// How many multiples of a fixed window have been passed.
    passed: usize,
}

impl Windows {
    pub fn read(schedule: &Setting) -> Result<Self> {
        let (first, until) = (schedule.number(&DT)?, schedule.number(&UNTIL)?);
        let (growth, tolerance) =
            (schedule.optional(&GROWTH, Setting::number)?, schedule.optional(&TOLERANCE, Setting::number)?);
        let varies = growth.is_some_and(|growth| growth > 1.0) || tolerance.is_some();
        let longest = schedule.optional(&Param::number("max_dt", "ms").at_least(first), Setting::number)?;
        let longest = if varies { longest.unwrap_or(f64::INFINITY) } else { first };
        if until / longest > MOST_WINDOWS {
            let message =
                format!("this makes {:.1e} windows, and the limit is {MOST_WINDOWS:e}; lengthen `dt`", until / longest);
            return Err(schedule.value(&DT)?.refuse(message));
        }
        let growth = growth.unwrap_or(if tolerance.is_some() { 2.0 } else { 1.0 });
        Ok(Self {
            first,
            until,
            growth,
            longest,
            tolerance,
            stops: Arc::default(),
            time: 0.0,
            length: first,
            passed: 0,
        })
    }

    /// The shortest step that a component or an inner loop may be given.
    pub fn shortest_step(&self) -> f64 {
        (self.until / MOST_WINDOWS).max(f64::MIN_POSITIVE)
    }

    /// The length of every window, if they are all alike.
    pub fn fixed(&self) -> Option<f64> {
        (self.longest == self.first && self.tolerance.is_none()).then_some(self.first)
    }

    pub fn describe(&self) -> String {
        let (first, until) = (show_time(self.first), show_time(self.until));
        match self.tolerance {
            Some(tolerance) => format!("windows from {first}, adapting to a tolerance of {tolerance:e}, until {until}"),
            None if self.fixed().is_some() => format!("windows of {first} until {until}"),
            None => format!("windows from {first}, growing by {}, until {until}", self.growth),
        }
    }

    fn sliver(&self) -> f64 {
        SLIVER * self.first.min(self.length) + 4.0 * f64::EPSILON * self.time
    }

    pub fn has_reached(&self, time: f64) -> bool {
        self.time >= time.min(self.until) - self.sliver()
    }

    /// The next window, given the next edge.
    #[inline]
    pub fn next(&self, edge: f64) -> Span {
        let sliver = self.sliver();
        let (from, natural) = match self.fixed() {
            Some(dt) => (self.passed as f64 * dt, (self.passed + 1) as f64 * dt),
            None => (self.time, self.time + self.length),
        };
        let stop = self.stops.get(self.stops.partition_point(|&stop| stop <= self.time + sliver));
        // Where these nearly coincide the later in the list wins, since it must be met exactly.
        let landings = [stop.copied().unwrap_or(f64::INFINITY), edge, self.until];
        let end =
            landings.into_iter().fold(natural, |end, landing| if landing <= end + sliver { landing } else { end });
        let whole = (self.time - from).abs() <= sliver && (end - natural).abs() <= sliver;
        Span::new(self.time, end, if whole { self.length } else { end - self.time })
    }

    /// Moves on past a window. The next may be `change` times as long, within the limits on growth.
    #[inline]
    pub fn accept(&mut self, span: Span, change: f64) {
        self.time = span.end;
        if self.fixed().is_some() {
            self.passed += usize::from(span.end >= (self.passed + 1) as f64 * self.first - self.sliver());
        } else {
            self.length = (span.length * change).min(self.length * self.growth).min(self.longest);
        }
    }

    /// Shortens a window that failed, and says whether it is still worth trying.
    pub fn reject(&mut self, span: Span, change: f64) -> bool {
        self.length = span.length * change;
        self.length > 1e-9 * self.first + 1e3 * f64::EPSILON * self.time
    }

    pub fn restart(&mut self) {
        self.length = self.length.min(self.first);
    }

    pub fn state(&mut self, archive: &mut Archive) {
        archive.number(&mut self.time);
        archive.number(&mut self.length);
        archive.count(&mut self.passed);
    }
}
