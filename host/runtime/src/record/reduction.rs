//! Reducing a trace over time, a sample at a time, so that no run has to be kept in memory.

use nernst_sdk::Archive;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// The value at the start of the interval.
    First,
    /// The value at its end.
    Last,
    Max,
    Min,
    TimeOfMax,
    TimeOfMin,
    Integral,
    Mean,
    /// The number of upward crossings of a level.
    Count(f64),
    /// The time of the crossing with this number, or of the last if there is none.
    Crossing(f64, Option<f64>),
}

/// A reduction of several cells' traces over the times from `from` to `until`, with the trace linear between samples.
pub(super) struct Reduction {
    kind: Kind,
    from: f64,
    until: f64,
    /// The last sample; its time is NaN before the first.
    time: f64,
    previous: Vec<f64>,
    /// For each cell, the result so far or NaN.
    results: Vec<f64>,
    /// For each cell, the crossings so far or the extreme so far.
    running: Vec<f64>,
}

impl Reduction {
    pub fn new(kind: Kind, from: f64, until: f64, width: usize) -> Self {
        let crossing = matches!(kind, Kind::Count(_) | Kind::Crossing(..));
        let running = vec![if crossing { 0.0 } else { f64::NAN }; width];
        Self { kind, from, until, time: f64::NAN, previous: vec![0.0; width], results: vec![f64::NAN; width], running }
    }

    /// Takes in samples: `values` holds a row for each of `times`.
    pub fn add(&mut self, times: &[f64], values: &[f64]) {
        let width = self.previous.len();
        let stored = std::mem::take(&mut self.previous);
        let mut before = &stored[..];
        for (&time, row) in times.iter().zip(values.chunks_exact(width)) {
            if self.time.is_nan() {
                (self.time, before) = (time, row);
            }
            let slack = 1e-12 * time.abs();
            if time + slack >= self.from && self.time <= self.until {
                self.segment([self.time, time], before, row);
            }
            (self.time, before) = (time, row);
        }
        self.previous = before.to_vec();
    }

    #[inline]
    fn segment(&mut self, [t0, t1]: [f64; 2], before: &[f64], after: &[f64]) {
        let cells = self.results.iter_mut().zip(&mut self.running).zip(before.iter().zip(after));
        if let Kind::Count(level) | Kind::Crossing(level, _) = self.kind {
            // Most steps hold no crossing, and this test is vectorised.
            if !before.iter().zip(after).fold(false, |any, (&a, &b)| any | (a < level) & (b >= level)) {
                return;
            }
            for ((result, count), (&a, &b)) in cells.filter(|(_, (a, b))| **a < level && **b >= level) {
                let time = t0 + (t1 - t0) * (level - a) / (b - a);
                if (self.from..=self.until).contains(&time) {
                    *count += 1.0;
                    if !matches!(self.kind, Kind::Crossing(_, Some(number)) if number != *count) {
                        *result = time;
                    }
                }
            }
            return;
        }
        let (start, end) = (self.from.clamp(t0, t1), self.until.clamp(t0, t1));
        for ((result, extreme), (&a, &b)) in cells {
            let at = |time: f64| if time == t1 { b } else { a + (b - a) * (time - t0) / (t1 - t0) };
            let (first, last) = (if start == t0 { a } else { at(start) }, at(end));
            match self.kind {
                Kind::First if extreme.is_nan() => (*result, *extreme) = (first, 0.0),
                Kind::First => {}
                Kind::Last => *result = last,
                Kind::Integral | Kind::Mean => {
                    let so_far = if extreme.is_nan() { 0.0 } else { *result };
                    (*result, *extreme) = (so_far + 0.5 * (first + last) * (end - start), 0.0);
                }
                kind => {
                    let sign = if matches!(kind, Kind::Max | Kind::TimeOfMax) { 1.0 } else { -1.0 };
                    for (time, value) in [(start, first), (end, last)] {
                        if extreme.is_nan() || sign * value > sign * *extreme {
                            (*extreme, *result) =
                                (value, if matches!(kind, Kind::Max | Kind::Min) { value } else { time });
                        }
                    }
                }
            }
        }
    }

    /// The result for each cell; NaN where there is none.
    pub fn results(&self) -> Vec<f64> {
        match self.kind {
            Kind::Count(_) => self.running.clone(),
            Kind::Mean => {
                self.results.iter().map(|integral| integral / (self.until.min(self.time) - self.from)).collect()
            }
            _ => self.results.clone(),
        }
    }

    /// Why a result may be missing.
    pub fn excuse(&self) -> &'static str {
        match self.kind {
            _ if self.time < self.from => "the run did not reach that time",
            Kind::Crossing(..) => "there was no such crossing",
            _ => "it is not a number",
        }
    }

    pub fn state(&mut self, archive: &mut Archive) {
        archive.number(&mut self.time);
        [&mut self.previous, &mut self.results, &mut self.running]
            .into_iter()
            .for_each(|values| archive.values(values));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reduces_a_zigzag_over_an_interval() {
        let (times, values) = ([0.0, 1.0, 2.0, 3.0, 4.0], [0.0, 4.0, -2.0, 2.0, 0.0]);
        for (kind, from, until, expected) in [
            (Kind::First, 0.25, 9.0, 1.0),
            (Kind::Last, 0.0, 2.25, -1.0),
            (Kind::Max, 1.5, 9.0, 2.0),
            (Kind::TimeOfMin, 0.0, 9.0, 2.0),
            (Kind::Integral, 0.0, 9.0, 4.0),
            (Kind::Mean, 0.5, 1.0, 3.0),
            (Kind::Count(1.0), 0.0, 9.0, 2.0),
            (Kind::Crossing(1.0, Some(1.0)), 0.0, 9.0, 0.25),
            (Kind::Crossing(1.0, Some(1.0)), 0.5, 9.0, 2.75),
            (Kind::Crossing(1.0, None), 0.0, 9.0, 2.75),
            (Kind::Crossing(1.0, Some(3.0)), 0.0, 9.0, f64::NAN),
            (Kind::First, 5.0, 5.0, f64::NAN),
        ] {
            let mut reduction = Reduction::new(kind, from, until, 1);
            reduction.add(&times[..2], &values[..2]);
            reduction.add(&times[2..], &values[2..]);
            assert_eq!(reduction.results()[0].to_string(), expected.to_string(), "{kind:?} from {from}");
        }
    }
}
