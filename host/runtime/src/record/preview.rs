//! A light record of fields, for drawing. It looks only between windows that the run takes anyway, so it changes nothing.

use super::Trace;
use crate::component::Cast;
use crate::feed::Field;
use crate::read;
use crate::schedule::Windows;
use nernst_sdk::Archive;

/// The strips are looked at after every so many windows. Whatever the windows resolve lasts longer than that.
const STRIDE: usize = 4;

/// Which values of a field to keep, by their indices in the first block.
pub struct Sampling {
    /// The field's place among the readable ones.
    pub field: usize,
    /// Those of a snapshot.
    pub snapshot: Vec<u32>,
    /// Those of a space-time map.
    pub strip: Vec<u32>,
}

/// What has been recorded. A row holds the samples of each field in turn.
#[derive(Default)]
pub struct Preview {
    pub snapshots: Trace,
    /// Each value is the one farthest from the initial value since the last row, so that no spike slips between rows.
    pub strips: Trace,
}

/// Picks the first window boundary in each of `count` equal parts of the run.
struct Cadence {
    count: f64,
    next: f64,
}

impl Cadence {
    #[inline]
    fn is_due(&mut self, windows: &Windows) -> bool {
        let due = windows.has_reached(self.next);
        if due {
            let interval = windows.until / self.count;
            self.next = ((windows.time / interval + 1e-6).floor() + 1.0) * interval;
        }
        due
    }
}

pub(crate) struct Recorder {
    samplings: Vec<(Field, Sampling)>,
    snapshots: Cadence,
    strips: Cadence,
    windows: usize,
    /// For each value of a row of the strips.
    initial: Vec<f64>,
    farthest: Vec<f64>,
    pub made: Preview,
}

impl Recorder {
    /// `counts` are the intervals between snapshots and between rows of the strips, in the whole run.
    pub fn new(samplings: Vec<(Field, Sampling)>, counts: [usize; 2]) -> Self {
        let trace = |len: fn(&Sampling) -> usize| Trace::new(samplings.iter().map(|(_, one)| len(one)).sum());
        let made = Preview { snapshots: trace(|one| one.snapshot.len()), strips: trace(|one| one.strip.len()) };
        let [snapshots, strips] = counts.map(|count| Cadence { count: count as f64, next: 0.0 });
        Self { samplings, snapshots, strips, windows: 0, initial: Vec::new(), farthest: Vec::new(), made }
    }

    fn gather(&self, cast: &Cast, indices: fn(&Sampling) -> &[u32], mut take: impl FnMut(f64)) {
        for (field, sampling) in self.samplings.iter().filter(|(_, sampling)| !indices(sampling).is_empty()) {
            let owner = read(&cast.components[field.component]);
            let output = owner.physics.output(field.port);
            indices(sampling).iter().for_each(|&index| take(output.get(index as usize).copied().unwrap_or(f64::NAN)));
        }
    }

    #[inline]
    pub fn observe(&mut self, cast: &Cast, windows: &Windows) {
        self.windows += 1;
        let is_row_due = self.made.strips.width > 0 && self.strips.is_due(windows);
        if is_row_due || self.made.strips.width > 0 && self.windows.is_multiple_of(STRIDE) {
            self.watch_strips(cast);
        }
        if is_row_due {
            self.made.strips.times.push(windows.time);
            self.made.strips.values.extend_from_slice(&self.farthest);
            self.farthest.copy_from_slice(&self.initial);
        }
        if self.snapshots.is_due(windows) {
            let mut values = std::mem::take(&mut self.made.snapshots.values);
            self.gather(cast, |sampling| &sampling.snapshot, |value| values.push(value));
            self.made.snapshots.values = values;
            self.made.snapshots.times.push(windows.time);
        }
    }

    fn watch_strips(&mut self, cast: &Cast) {
        let mut farthest = std::mem::take(&mut self.farthest);
        if self.initial.is_empty() {
            self.gather(cast, |sampling| &sampling.strip, |value| farthest.push(value));
            self.initial.clone_from(&farthest);
        }
        let mut pairs = farthest.iter_mut().zip(&self.initial);
        self.gather(
            cast,
            |sampling| &sampling.strip,
            |value| {
                if let Some((kept, initial)) = pairs.next() {
                    *kept = if (value - initial).abs() > (*kept - initial).abs() { value } else { *kept };
                }
            },
        );
        self.farthest = farthest;
    }

    pub fn state(&mut self, archive: &mut Archive) {
        [&mut self.snapshots, &mut self.strips].into_iter().for_each(|cadence| archive.number(&mut cadence.next));
        archive.count(&mut self.windows);
        archive.list(&mut self.initial);
        archive.list(&mut self.farthest);
    }
}
