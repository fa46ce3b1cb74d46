//! The checks that every kind of plugin gets: the same calls must give the same bits, whatever else has happened.

use super::{Outcome, Verdict, require};
use nernst_sdk::{Archive, Result};
use std::ops::Range;

/// An instance of a plugin, with a fixed exercise for it.
pub(super) trait Subject: Send {
    /// Takes one step of the exercise, and returns all the numbers that came of it.
    fn step(&mut self, index: usize) -> Result<Vec<f64>>;

    /// Passes the archive what a host would save.
    fn state(&mut self, archive: &mut Archive) -> Result<()>;
}

type Maker<'a> = &'a dyn Fn() -> Outcome<Box<dyn Subject>>;
type Check = fn(Maker) -> Outcome;

pub(super) const CHECKS: [(&str, Check); 3] =
    [("determinism", determinism), ("restore", restore), ("threads", threads)];

pub(super) const STEPS: usize = 24;

fn trace(subject: &mut dyn Subject, steps: Range<usize>) -> Result<Vec<Vec<f64>>> {
    steps.map(|index| subject.step(index)).collect()
}

/// The first place at which two lists of numbers differ in any bit.
pub(super) fn difference(expected: &[f64], found: &[f64]) -> Option<String> {
    if expected.len() != found.len() {
        return Some(format!("there are {} values in place of {}", found.len(), expected.len()));
    }
    let differ = |(a, b): &(&f64, &f64)| a.to_bits() != b.to_bits() && !(a.is_nan() && b.is_nan());
    expected
        .iter()
        .zip(found)
        .find(differ)
        .map(|(expected, found)| format!("{found:e} stands in place of {expected:e}"))
}

fn compare(expected: &[f64], found: &[f64], index: usize, circumstance: &str) -> Outcome<()> {
    difference(expected, found)
        .map_or(Ok(()), |how| Err(Verdict::Failed(format!("{circumstance}, at step {index} {how}"))))
}

/// Two more instances take turns, one a step behind the other, which shows any state that they share.
fn determinism(make: Maker) -> Outcome {
    let alone = trace(&mut *make()?, 0..STEPS)?;
    let (mut leader, mut follower) = (make()?, make()?);
    for index in 0..STEPS {
        compare(&alone[index], &leader.step(index)?, index, "in a second instance")?;
        if let Some(behind) = index.checked_sub(1) {
            compare(&alone[behind], &follower.step(behind)?, behind, "when two instances take turns")?;
        }
    }
    Ok(String::new())
}

/// A rollback returns to the same instance, and a resumed run to a new one.
fn restore(make: Maker) -> Outcome {
    for stop in [0, 1, STEPS / 2] {
        let (mut original, mut saved) = (make()?, Vec::new());
        trace(&mut *original, 0..stop)?;
        Archive::save(&mut saved, |archive| original.state(archive))?;
        let unbroken = trace(&mut *original, stop..STEPS)?;
        for (mut subject, circumstance) in [(original, "after a rollback"), (make()?, "restored into a new instance")] {
            Archive::restore(&saved, |archive| subject.state(archive))?;
            for (index, expected) in (stop..).zip(&unbroken) {
                compare(expected, &subject.step(index)?, index, circumstance)?;
            }
        }
    }
    Ok(String::new())
}

/// Several instances step at the same time, each on a new thread for every step.
fn threads(make: Maker) -> Outcome {
    let alone = trace(&mut *make()?, 0..STEPS)?;
    let mut subjects = [make()?, make()?, make()?, make()?];
    for (index, expected) in alone.iter().enumerate() {
        let gate = &std::sync::Barrier::new(subjects.len());
        let results = std::thread::scope(|scope| {
            let running = subjects.each_mut().map(|subject| {
                scope.spawn(move || {
                    gate.wait();
                    subject.step(index)
                })
            });
            running.map(|thread| thread.join().ok())
        });
        require(results.iter().all(Option::is_some), || "a thread panicked".into())?;
        for found in results.into_iter().flatten() {
            compare(expected, &found?, index, "on other threads")?;
        }
    }
    Ok(String::new())
}
