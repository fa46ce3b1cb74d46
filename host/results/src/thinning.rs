//! Thinning a trace as it comes, to as few of its own samples as show its shape.

/// A trace is thinned to about this many samples, unless it has more turns than that.
const AIM: usize = 2000;
/// The error allowed, as a share of the trace's range: at first, and at most.
const FINEST: f64 = 1e-4;
const COARSEST: f64 = 0.05;
/// Long runs of equal spikes are the worst case of the simplification, so it works on pieces of this length.
const PIECE: usize = 512;

type Sample = [f64; 2];

pub(crate) struct Thinned {
    samples: Vec<Sample>,
    /// How many of those have been thinned.
    settled: usize,
    share: f64,
    range: [f64; 2],
    /// With more samples than this, neighbouring spikes merge into their envelope.
    most: usize,
}

/// The sample that lies farthest from the line between the first and the last, if that is by more than `error`.
fn farthest(samples: &[Sample], error: f64) -> Option<usize> {
    let ([start, low], [end, high]) = (samples[0], samples[samples.len() - 1]);
    let slope = if end > start { (high - low) / (end - start) } else { 0.0 };
    let gaps = samples.iter().map(|&[time, value]| (value - low - slope * (time - start)).abs()).enumerate();
    let worst = gaps.take(samples.len() - 1).fold((0, error), |best, gap| if gap.1 > best.1 { gap } else { best }).0;
    (worst > 0).then_some(worst)
}

/// Douglas and Peucker's simplification: appends the indices of those samples from `first` to just before `last` that the
/// line needs to stay within `error` of every one.
fn simplify(samples: &[Sample], [first, last]: [usize; 2], error: f64, kept: &mut Vec<usize>) {
    if let Some(offset) = farthest(&samples[first..=last], error) {
        simplify(samples, [first, first + offset], error, kept);
        return simplify(samples, [first + offset, last], error, kept);
    }
    // An early cut may land beside a spike's foot, and prove needless once the foot is kept.
    let is_needless = |&before: &usize| last - before <= PIECE && farthest(&samples[before..=last], error).is_none();
    if !kept.last().is_some_and(is_needless) {
        kept.push(first);
    }
}

impl Thinned {
    pub fn new(most: usize) -> Self {
        Self { samples: Vec::new(), settled: 0, share: FINEST, range: [f64::MAX, f64::MIN], most: most.max(AIM) }
    }

    #[inline]
    pub fn push(&mut self, time: f64, value: f64) {
        if value.is_finite() {
            self.range = [self.range[0].min(value), self.range[1].max(value)];
            self.samples.push([time, value]);
        }
        if self.samples.len() > self.settled + self.settled.max(4 * AIM) {
            self.settle();
        }
    }

    fn thin_from(&mut self, first: usize) {
        let (rest, error) = (self.samples.split_off(first), self.share * (self.range[1] - self.range[0]));
        let (last, mut kept) = (rest.len() - 1, Vec::new());
        for start in (0..last).step_by(PIECE) {
            simplify(&rest, [start, last.min(start + PIECE)], error, &mut kept);
        }
        self.samples.extend(kept.into_iter().chain([last]).map(|index| rest[index]));
    }

    fn settle(&mut self) {
        self.thin_from(self.settled.saturating_sub(1));
        while self.samples.len() > AIM && self.share < COARSEST {
            self.share = COARSEST.min(4.0 * self.share);
            self.thin_from(0);
        }
        while self.samples.len() > self.most {
            self.envelop();
        }
        self.settled = self.samples.len();
    }

    /// Keeps the lowest and the highest sample in each of many equal spans of time.
    fn envelop(&mut self) {
        let ends = [self.samples[0], self.samples[self.samples.len() - 1]];
        let span =
            |sample: &Sample| ((sample[0] - ends[0][0]) / (ends[1][0] - ends[0][0]) * (self.most / 4) as f64) as usize;
        let extremes = |samples: &[Sample]| {
            let by_value = |a: &&Sample, b: &&Sample| a[1].total_cmp(&b[1]);
            let mut pair = [samples.iter().min_by(by_value), samples.iter().max_by(by_value)].map(|one| one.copied());
            pair.sort_by(|a, b| a.unwrap_or_default()[0].total_cmp(&b.unwrap_or_default()[0]));
            pair.into_iter().flatten()
        };
        let inner = self.samples.chunk_by(|a, b| span(a) == span(b)).flat_map(extremes);
        self.samples = [ends[0]].into_iter().chain(inner).chain([ends[1]]).collect();
        self.samples.dedup();
    }

    /// The times and values so far.
    pub fn samples(&mut self) -> &[Sample] {
        if self.samples.len() > self.settled.max(AIM) {
            self.settle();
        }
        &self.samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Spikes one sample wide, of two heights, on a ripple.
    fn thinned(spikes: usize, most: usize) -> Vec<Sample> {
        let mut trace = Thinned::new(most);
        for step in 0..spikes * 97 {
            let height = [100.0, 12.0][step / 97 % 2];
            trace.push(step as f64, if step % 97 == 50 { height } else { (step as f64).sin() });
        }
        trace.samples().to_vec()
    }

    #[test]
    fn every_spike_keeps_its_own_peak() {
        let samples = thinned(20_000, 100_000);
        let peaks = samples.windows(3).filter(|three| three[1][1] > 6.0 && three[0][1] < 6.0 && three[2][1] < 6.0);
        assert!(peaks.map(|three| three[1][0] as usize).eq((0..20_000).map(|spike| spike * 97 + 50)));
        assert!(samples.len() < 4 * 20_000, "{} samples", samples.len());
    }

    #[test]
    fn past_the_limit_the_envelope_stays() {
        let samples = thinned(20_000, 4000);
        assert!(samples.len() <= 4000 && samples.is_sorted_by(|a, b| a[0] < b[0]));
        for part in 0..200 {
            let within = |sample: &&Sample| (sample[0] / 9700.0) as usize == part;
            assert!(samples.iter().filter(within).any(|sample| sample[1] == 100.0), "part {part} has lost its spikes");
        }
    }
}
