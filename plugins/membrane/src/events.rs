//! The times at which a synapse receives events.

use nernst_sdk::memory::ensure_room;
use nernst_sdk::{Param, Result, Settings};

pub const EVENTS: Param =
    Param::list("mechanisms.events").doc("When a synapse is driven: times, or tables of the keys below.");
pub const WEIGHT: Param =
    Param::number("mechanisms.weight", "1").default("1").doc("The weight of each event, unless it has its own.");
pub const TIME: Param = Param::number("mechanisms.events.time", "ms").at_least(0.0).doc("The time of the first event.");
pub const PERIOD: Param = Param::number("mechanisms.events.period", "ms").positive().doc("The interval of a train.");
pub const COUNT: Param =
    Param::integer("mechanisms.events.count").default("1").range(0.0, 1e7).doc("The events in a train.");

/// Times that differ by less than this share are one instant.
const ROUNDING: f64 = 1e-13;

#[derive(Default)]
pub struct Events {
    /// Times and weights, in order of time.
    all: Vec<(f64, f64)>,
    pub delivered: usize,
}

impl Events {
    pub fn read(placement: Settings) -> Result<Self> {
        let (mut all, usual_weight) = (Vec::new(), placement.number(&WEIGHT)?);
        for item in placement.list(&EVENTS)? {
            if !item.has(&TIME) {
                all.push((item.number(&Param { name: "", ..TIME })?, usual_weight));
                continue;
            }
            let (time, count, weight) = (item.number(&TIME)?, item.count(&COUNT)?, item.optional_number(&WEIGHT)?);
            let period = if count > 1 || item.has(&PERIOD) { item.number(&PERIOD)? } else { 0.0 };
            // Growing and sorting the list both take as much again.
            ensure_room(32.0 * (all.len() + count) as f64, "these events", "use fewer")
                .map_err(|error| item.refuse("count", error.message))?;
            all.extend((0..count).map(|k| (time + k as f64 * period, weight.unwrap_or(usual_weight))));
        }
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self { all, delivered: 0 })
    }

    fn count_until(&self, time: f64) -> usize {
        self.all.partition_point(|event| event.0 <= time + ROUNDING * time)
    }

    /// The weight of the next event that is due by `time`.
    pub fn take_due(&mut self, time: f64) -> Option<f64> {
        let &(_, weight) = self.all[..self.count_until(time)].get(self.delivered)?;
        self.delivered += 1;
        Some(weight)
    }

    pub fn next_edge(&self, after: f64) -> f64 {
        self.all.get(self.count_until(after)).map_or(f64::INFINITY, |event| event.0)
    }
}
