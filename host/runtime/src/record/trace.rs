//! Traces, and putting several on one list of times.

use nernst_sdk::Archive;

/// Rows of `width` values, one for each time.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub width: usize,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Trace {
    pub(crate) fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    pub(crate) fn clear(&mut self) {
        self.times.clear();
        self.values.clear();
    }

    /// Saves its length, or cuts it back to the saved one: a rollback forgets the samples since.
    pub(crate) fn rewindable(&mut self, archive: &mut Archive) {
        let mut len = self.times.len();
        archive.count(&mut len);
        self.times.truncate(len);
        self.values.truncate(len * self.width);
    }
}

/// Times closer than this share are one.
const ROUNDING: f64 = 1e-12;

/// Joins traces side by side, at every time that any of them has or else at a regular interval. A trace with no sample
/// at such a time is interpolated linearly. The rows do not depend on how the samples were parcelled.
pub(crate) struct Merger {
    /// Each trace's index, and its samples from the last one used on.
    pending: Vec<(usize, Trace)>,
    interval: Option<f64>,
    /// The number of rows made, and the time of the last.
    made: usize,
    last: f64,
    pub rows: Trace,
}

impl Merger {
    /// `traces` are pairs of an index and a width.
    pub fn new(traces: &[(usize, usize)], interval: Option<f64>) -> Self {
        let rows = Trace::new(traces.iter().map(|(_, width)| width).sum());
        let pending = traces.iter().map(|&(index, width)| (index, Trace::new(width))).collect();
        Self { pending, interval, made: 0, last: -1.0, rows }
    }

    /// Takes in new samples, and replaces `rows` with those that are now complete. If the run has `ended`, its last
    /// time gets a row even between regular ones.
    pub fn merge(&mut self, traces: &[Trace], ended: bool) {
        self.rows.clear();
        for (index, pending) in &mut self.pending {
            pending.times.extend_from_slice(&traces[*index].times);
            pending.values.extend_from_slice(&traces[*index].values);
        }
        let ends = self.pending.iter().map(|(_, trace)| trace.times.last().copied().unwrap_or(-1.0));
        let Some(known) = ends.reduce(f64::min) else { return };
        // For each trace, its first sample later than the last row.
        let mut cursors = vec![0; self.pending.len()];
        let seek = |cursor: &mut usize, trace: &Trace, time: f64| {
            *cursor +=
                trace.times[*cursor..].iter().take_while(|&&sample| sample <= time + ROUNDING * time.abs()).count();
        };
        cursors.iter_mut().zip(&self.pending).for_each(|(cursor, (_, trace))| seek(cursor, trace, self.last));
        while known > self.last + ROUNDING * self.last.abs() {
            let upcoming =
                cursors.iter().zip(&self.pending).filter_map(|(&cursor, (_, trace))| trace.times.get(cursor));
            let mut time =
                self.interval.map_or_else(|| upcoming.copied().fold(known, f64::min), |every| self.made as f64 * every);
            if time > known + ROUNDING * known {
                if !ended {
                    break;
                }
                time = known;
            }
            for (cursor, (_, trace)) in cursors.iter_mut().zip(&self.pending) {
                seek(cursor, trace, time);
                let before = cursor.saturating_sub(1);
                if *cursor == trace.times.len() || trace.times[before] >= time - ROUNDING * time {
                    self.rows.values.extend_from_slice(trace.row(before));
                } else {
                    let share = (time - trace.times[before]) / (trace.times[*cursor] - trace.times[before]);
                    self.rows
                        .values
                        .extend(trace.row(before).iter().zip(trace.row(*cursor)).map(|(a, b)| a + share * (b - a)));
                }
            }
            self.rows.times.push(time);
            (self.made, self.last) = (self.made + 1, time);
        }
        for (cursor, (_, trace)) in cursors.into_iter().zip(&mut self.pending) {
            // Samples before the next regular row are of no more use either, but for the last of them.
            let next = self
                .interval
                .map_or(0, |every| trace.times.partition_point(|&time| time < (self.made as f64 * every).min(known)));
            let used = cursor.max(next).saturating_sub(1);
            trace.times.drain(..used);
            trace.values.drain(..used * trace.width);
        }
    }

    pub fn state(&mut self, archive: &mut Archive) {
        archive.count(&mut self.made);
        archive.number(&mut self.last);
        for (_, trace) in &mut self.pending {
            archive.list(&mut trace.times);
            archive.list(&mut trace.values);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Merges y = 2t sampled every 2 with y = 3t sampled every 3, fed in parcels of `parcel` time units.
    fn merged(interval: Option<f64>, parcel: usize) -> (Vec<f64>, Vec<f64>) {
        let (mut merger, mut all) = (Merger::new(&[(0, 1), (1, 1)], interval), (Vec::new(), Vec::new()));
        for times in (0..=12).collect::<Vec<u32>>().chunks(parcel) {
            let trace = |step: u32| {
                let times: Vec<_> =
                    times.iter().filter(|&time| time % step == 0).map(|&time| f64::from(time)).collect();
                Trace { width: 1, values: times.iter().map(|time| time * f64::from(step)).collect(), times }
            };
            merger.merge(&[trace(2), trace(3)], times.contains(&12));
            all.0.extend_from_slice(&merger.rows.times);
            all.1.extend_from_slice(&merger.rows.values);
        }
        all
    }

    #[test]
    fn rows_do_not_depend_on_the_parcels() {
        let expected =
            [(None, vec![0.0, 2.0, 3.0, 4.0, 6.0, 8.0, 9.0, 10.0, 12.0]), (Some(5.0), vec![0.0, 5.0, 10.0, 12.0])];
        for (interval, times) in expected {
            for parcel in 1..=13 {
                let values = times.iter().flat_map(|time| [2.0 * time, 3.0 * time]).collect();
                assert_eq!(merged(interval, parcel), (times.clone(), values), "{interval:?} in parcels of {parcel}");
            }
        }
    }
}
