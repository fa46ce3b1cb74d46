//! The shape of a stimulus in time: a holding level plus any number of pulses.

use crate::{Param, Result, Settings};

/// From `start` for `duration`, and `count` times in all at intervals of `period`, a pulse has the value
/// `slope s + amplitude exp(-s/tau)`, where s is the time since it began. Times are in ms.
#[derive(Clone, Debug)]
pub struct Pulse {
    start: f64,
    duration: f64,
    period: f64,
    count: f64,
    /// 1/tau.
    decay: f64,
}

const START: Param = Param::number("pulses.start", "ms").default("0 ms").doc("When the first pulse begins.");
const DURATION: Param =
    Param::number("pulses.duration", "ms").at_least(0.0).doc("How long it lasts; for ever if left out.");
const TAU: Param = Param::number("pulses.tau", "ms").doc("The amplitude decays as exp(-s/tau); tau may be negative.");
const PERIOD: Param = Param::number("pulses.period", "ms").at_least(1e-9).doc("Repeat at this interval.");
const COUNT: Param =
    Param::integer("pulses.count").at_least(0.0).doc("How many pulses; endless with a period, else 1.");

/// Times that differ by less than this share are one instant: sums of steps carry rounding.
const ROUNDING: f64 = 1e-13;

impl Pulse {
    /// The list that holds the pulses.
    pub const LIST: Param<'static> = Param::list("pulses").doc("Pulses, which add to the holding level.");
    /// The keys that time a pulse.
    pub const TIMING: [Param<'static>; 5] = [START, DURATION, TAU, PERIOD, COUNT];

    /// Reads a pulse's timing; its amplitude and slope are left to the caller.
    pub fn read(settings: Settings) -> Result<Self> {
        let period = settings.optional_number(&PERIOD)?;
        let count = settings.optional_number(&COUNT)?.unwrap_or(if period.is_some() { f64::INFINITY } else { 1.0 });
        let duration = settings.optional_number(&DURATION)?.unwrap_or(f64::INFINITY);
        let tau = settings.optional_number(&TAU)?.unwrap_or(f64::INFINITY);
        if count > 1.0 && period.is_none() {
            return Err(settings.refuse("count", "several pulses need a `period`"));
        }
        if count > 1.0 && duration.is_infinite() {
            return Err(settings.refuse("period", "a repeated pulse needs a `duration`"));
        }
        if tau == 0.0 {
            return Err(settings.refuse("tau", "`tau` cannot be 0; leave it out for a pulse that does not decay"));
        }
        Ok(Self { start: settings.number(&START)?, duration, period: period.unwrap_or(1.0), count, decay: 1.0 / tau })
    }

    /// How many of the times `first + k period` lie at or before `time`.
    fn passed(&self, first: f64, time: f64) -> f64 {
        (((time - first) / self.period).floor() + 1.0).clamp(0.0, self.count)
    }

    /// The first edge later than `after`, or infinity.
    pub fn next_edge(&self, after: f64) -> f64 {
        let next = |first: f64| {
            let passed = self.passed(first, after + ROUNDING * after.abs());
            if passed < self.count && self.duration > 0.0 { first + passed * self.period } else { f64::INFINITY }
        };
        next(self.start).min(next(self.start + self.duration))
    }

    /// The means from `from` to `until` of the factors on the amplitude and on the slope, continuing the piece of the
    /// waveform that holds the time `within`. That settles which side of an edge is meant.
    pub fn factors(&self, within: f64, from: f64, until: f64) -> [f64; 2] {
        let within = within + ROUNDING * within.abs();
        let (ended, begun) = (self.passed(self.start + self.duration, within), self.passed(self.start, within));
        let width = self.decay * (until - from);
        let spread = if width == 0.0 { 1.0 } else { -(-width).exp_m1() / width };
        (ended as u64..begun as u64).fold([0.0; 2], |[level, ramp], k| {
            let since = from - (self.start + k as f64 * self.period);
            let decayed = if self.decay == 0.0 { 1.0 } else { (-self.decay * since).exp() * spread };
            [level + decayed, ramp + since + 0.5 * (until - from)]
        })
    }
}

/// A holding level plus pulses, the same everywhere.
#[derive(Clone, Debug)]
pub struct Waveform {
    holding: f64,
    /// Each with its amplitude and slope.
    pulses: Vec<(Pulse, [f64; 2])>,
}

impl Waveform {
    /// The keys `holding`, `amplitude` and `slope`, for values in `unit` and slopes in `slope_unit` (`unit` per ms).
    /// Each is 0 if left out.
    pub const fn levels<'a>(unit: &'a str, slope_unit: &'a str) -> [Param<'a>; 3] {
        [
            Param::number("holding", unit).doc("The level between pulses; 0 if left out."),
            Param::number("pulses.amplitude", unit).doc("The pulse's value when it begins; 0 if left out."),
            Param::number("pulses.slope", slope_unit).doc("The rise of a ramp; 0 if left out."),
        ]
    }

    /// Every key of a waveform, for a plugin's list of parameters.
    pub fn parameters<'a>(unit: &'a str, slope_unit: &'a str) -> Vec<Param<'a>> {
        let [holding, amplitude, slope] = Self::levels(unit, slope_unit);
        [holding, Pulse::LIST, amplitude, slope].into_iter().chain(Pulse::TIMING).collect()
    }

    /// Reads `holding` and `pulses`, with values in `unit`.
    pub fn read(settings: Settings, unit: &str) -> Result<Self> {
        let slope_unit = format!("({unit})/ms");
        let [holding, amplitude, slope] = Self::levels(unit, &slope_unit);
        let level = |settings: Settings, param| Ok(settings.optional_number(param)?.unwrap_or(0.0));
        let pulse = |pulse| Ok((Pulse::read(pulse)?, [level(pulse, &amplitude)?, level(pulse, &slope)?]));
        Ok(Self {
            holding: level(settings, &holding)?,
            pulses: settings.list(&Pulse::LIST)?.into_iter().map(pulse).collect::<Result<_>>()?,
        })
    }

    pub fn holding(&self) -> f64 {
        self.holding
    }

    /// The mean from `from` to `until`, which may be one instant, of the piece that holds the time `within`.
    /// In a step, pass its middle as `within`; at an edge, the edge itself gives the piece after it.
    pub fn mean(&self, within: f64, from: f64, until: f64) -> f64 {
        self.pulses.iter().fold(self.holding, |sum, (pulse, [amplitude, slope])| {
            let [level, ramp] = pulse.factors(within, from, until);
            sum + amplitude * level + slope * ramp
        })
    }

    /// What to give readers who hold it through `clock`'s interval; or, if they want an instant, the value on the side of
    /// any edge that holds the time `within`.
    pub fn held(&self, clock: &crate::physics::Clock, within: f64) -> f64 {
        // A window that has yet to come will end on the next edge, however long it was meant to be.
        let (from, until) = (clock.held_from, clock.held_until.min(self.next_edge(clock.held_from)));
        self.mean(if until > from { 0.5 * (from + until) } else { within }, from, until)
    }

    /// The derivative per ms at `time`, of the piece that holds the time `within`.
    pub fn rate(&self, within: f64, time: f64) -> f64 {
        let of_pulse = |(pulse, [amplitude, slope]): &(Pulse, [f64; 2])| {
            let active = Pulse { decay: 0.0, ..*pulse }.factors(within, time, time)[0];
            slope * active - amplitude * pulse.decay * pulse.factors(within, time, time)[0]
        };
        self.pulses.iter().map(of_pulse).sum()
    }

    /// The first edge later than `after`, or infinity.
    pub fn next_edge(&self, after: f64) -> f64 {
        self.pulses.iter().map(|(pulse, _)| pulse.next_edge(after)).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRAIN: Pulse = Pulse { start: 10.0, duration: 0.3, period: 0.7, count: 3.0, decay: 0.0 };

    #[test]
    fn walks_every_edge_of_a_train_once() {
        let next = |&time: &f64| Some(TRAIN.next_edge(time)).filter(|edge| edge.is_finite());
        let edges: Vec<_> = std::iter::successors(Some(0.0), next).skip(1).collect();
        assert_eq!(edges.len(), 6);
        for (k, &edge) in edges.iter().enumerate() {
            assert!((edge - [10.0, 10.3, 10.7, 11.0, 11.4, 11.7][k]).abs() < 1e-12);
            assert_eq!(TRAIN.factors(edge, edge, edge)[0], f64::from(k % 2 == 0));
        }
    }

    #[test]
    fn means_and_rates_are_those_of_the_formula() {
        let pulse = Pulse { start: 1.0, duration: 5.0, period: 1.0, count: 1.0, decay: 0.5 };
        let wave = Waveform { holding: 2.0, pulses: vec![(pulse, [3.0, 4.0])] };
        let exact = 2.0 + 3.0 * ((-0.5f64).exp() - (-1.5f64).exp()) + 4.0 * 2.0;
        assert!((wave.mean(3.0, 2.0, 4.0) - exact).abs() < 1e-14);
        assert!((wave.rate(3.0, 3.0) - (4.0 - 1.5 * (-1.0f64).exp())).abs() < 1e-14);
    }
}
