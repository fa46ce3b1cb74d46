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

/// How windows are chosen from some time on.
#[derive(Clone, Copy)]
struct Stage {
    from: f64,
    /// The first window, and the first after each edge.
    first: f64,
    growth: f64,
    longest: f64,
}

impl Stage {
    fn read(table: &Setting, from: f64, until: f64, adapts: bool) -> Result<Self> {
        let (first, growth) = (table.number(&DT)?, table.optional(&GROWTH, Setting::number)?);
        let varies = growth.is_some_and(|growth| growth > 1.0) || adapts;
        let longest = table.optional(&Param::number("max_dt", "ms").at_least(first), Setting::number)?;
        let longest = if varies { longest.unwrap_or(f64::INFINITY) } else { first };
        if (until - from) / longest > MOST_WINDOWS {
            let message = format!(
                "this makes {:.1e} windows, and the limit is {MOST_WINDOWS:e}; lengthen `dt`",
                (until - from) / longest
            );
            return Err(table.value(&DT)?.refuse(message));
        }
        Ok(Self { from, first, growth: growth.unwrap_or(if adapts { 2.0 } else { 1.0 }), longest })
    }
}

#[derive(Clone)]
pub(crate) struct Windows {
    stages: Arc<[Stage]>,
    /// The index of the present one.
    stage: usize,
    pub until: f64,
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
        let (until, tolerance) = (schedule.number(&UNTIL)?, schedule.optional(&TOLERANCE, Setting::number)?);
        let mut stages = vec![Stage::read(schedule, 0.0, until, tolerance.is_some())?];
        for table in schedule.has("later").then(|| schedule.list("later")).transpose()?.unwrap_or_default() {
            let from =
                Param::number("from", "ms").at_least(stages[stages.len() - 1].from).doc("When these windows begin.");
            stages.push(Stage::read(&table, table.number(&from)?, until, tolerance.is_some())?);
        }
        let (length, stops) = (stages[0].first, Arc::default());
        let mut windows =
            Self { stages: stages.into(), stage: 0, until, tolerance, stops, time: 0.0, length, passed: 0 };
        windows.enter_stage();
        Ok(windows)
    }

    /// Moves on to the last stage that has begun.
    #[inline]
    fn enter_stage(&mut self) {
        while let Some(next) = self.stages.get(self.stage + 1).filter(|next| self.time >= next.from - self.sliver()) {
            (self.length, self.stage) = (next.first, self.stage + 1);
        }
    }

    /// The shortest step that a component or an inner loop may be given.
    pub fn shortest_step(&self) -> f64 {
        (self.until / MOST_WINDOWS).max(f64::MIN_POSITIVE)
    }

    /// The length of every window, if they are all alike.
    pub fn fixed(&self) -> Option<f64> {
        let [Stage { first, longest, .. }] = *self.stages else { return None };
        (longest == first && self.tolerance.is_none()).then_some(first)
    }

    pub fn describe(&self) -> String {
        let stage = |Stage { from, first, growth, longest }: &Stage| {
            let since = if *from > 0.0 { format!("; after {}, ", show_time(*from)) } else { String::new() };
            match (self.tolerance, show_time(*first)) {
                (Some(tolerance), first) => {
                    format!("{since}windows from {first}, adapting to a tolerance of {tolerance:e},")
                }
                (None, shown) if longest == first => format!("{since}windows of {shown}"),
                (None, first) => format!("{since}windows from {first}, growing by {growth},"),
            }
        };
        format!(
            "{} until {}",
            self.stages.iter().map(stage).collect::<String>().replace(",;", ";"),
            show_time(self.until)
        )
    }

    fn sliver(&self) -> f64 {
        SLIVER * self.stages[self.stage].first.min(self.length) + 4.0 * f64::EPSILON * self.time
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
        let change = self.stages.get(self.stage + 1).map_or(f64::INFINITY, |next| next.from);
        let landings = [change, stop.copied().unwrap_or(f64::INFINITY), edge, self.until];
        let end =
            landings.into_iter().fold(natural, |end, landing| if landing <= end + sliver { landing } else { end });
        let whole = (self.time - from).abs() <= sliver && (end - natural).abs() <= sliver;
        Span::new(self.time, end, if whole { self.length } else { end - self.time })
    }

    /// Moves on past a window. The next may be `change` times as long, within the limits on growth.
    #[inline]
    pub fn accept(&mut self, span: Span, change: f64) {
        self.time = span.end;
        let Stage { first, growth, longest, .. } = self.stages[self.stage];
        if self.fixed().is_some() {
            self.passed += usize::from(span.end >= (self.passed + 1) as f64 * first - self.sliver());
        } else {
            self.length = (span.length * change).min(self.length * growth).min(longest);
            self.enter_stage();
        }
    }

    /// Shortens a window that failed, and says whether it is still worth trying.
    pub fn reject(&mut self, span: Span, change: f64) -> bool {
        self.length = span.length * change;
        self.length > 1e-9 * self.stages[self.stage].first + 1e3 * f64::EPSILON * self.time
    }

    pub fn restart(&mut self) {
        self.length = self.length.min(self.stages[self.stage].first);
    }

    pub fn state(&mut self, archive: &mut Archive) {
        archive.number(&mut self.time);
        archive.number(&mut self.length);
        archive.count(&mut self.passed);
        archive.count(&mut self.stage);
        self.stage = self.stage.min(self.stages.len() - 1);
    }
}
