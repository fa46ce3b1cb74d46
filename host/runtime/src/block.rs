//! One block: every component on a share of the population, with its own clock.

use crate::component::{Cast, Span};
use crate::feed::Field;
use crate::record::{Origin, Probe, Recorder, Shown};
use crate::schedule::{Loop, Windows};
use crate::{read, show_time, write};
use nernst_sdk::{Archive, Error, Result};
use smallvec::SmallVec;

/// How often the components are started before their loop is taken not to settle.
const MOST_PASSES: usize = 200;

pub(crate) struct Block {
    pub cast: Cast,
    pub root: Loop,
    pub windows: Windows,
    /// The probes that read several components or the schedule, and so see only the ends of windows.
    pub probes: Vec<Probe>,
    /// The fields that are written whole.
    pub shown: Vec<Shown>,
    /// The fields that reports and the workbench draw.
    pub previewed: Vec<Field>,
    pub recorder: Option<Box<Recorder>>,
    next_edge: f64,
    doubling: Doubling,
}

/// What estimating the splitting error needs.
#[derive(Default)]
struct Doubling {
    saved: Vec<u8>,
    /// The outputs after one whole window.
    coarse: Vec<f64>,
    /// The greatest magnitude that each output has had.
    magnitudes: Vec<f64>,
}

impl Block {
    pub fn new(
        cast: Cast,
        root: Loop,
        windows: Windows,
        probes: Vec<Probe>,
        shown: Vec<Shown>,
        previewed: Vec<Field>,
    ) -> Self {
        let (next_edge, doubling) = (f64::INFINITY, Doubling::default());
        Self { cast, root, windows, probes, shown, previewed, recorder: None, next_edge, doubling }
    }

    /// Starts the components in order, again and again until no input changes: in a loop, the first to start sees
    /// only what the others hold before they have started.
    pub fn start(&mut self) -> Result<()> {
        let cast = &self.cast;
        let (mut seen, mut errors) = (vec![None; cast.components.len()], vec![None; cast.components.len()]);
        for pass in 1.. {
            let mut started = None;
            self.root.each_actor(0.0, self.windows.length, &mut |actor, clock| {
                let outcome = actor.start(cast, clock, &mut seen[actor.index]);
                if outcome != Ok(false) {
                    (started, errors[actor.index]) = (Some(actor.index), outcome.err());
                }
                Ok(())
            })?;
            let Some(restless) = started else { break };
            if pass == MOST_PASSES {
                let name = &read(&cast.components[restless]).name;
                let message =
                    format!("the inputs of `{name}` do not settle at t = 0; give a field of its loop an initial value");
                return Err(Error::failed(message));
            }
        }
        errors.into_iter().flatten().next().map_or(Ok(()), Err)?;
        self.root.each_actor(0.0, 0.0, &mut |actor, _| read(&cast.components[actor.index]).check_outputs(0.0))?;
        for tap in &cast.taps {
            let tap = &mut *write(tap);
            let producer = read(&cast.components[tap.field.component]);
            tap.flux.iter_mut().for_each(|flux| flux.mean.copy_from_slice(producer.physics.output(tap.field.port)));
        }
        cast.components.iter().for_each(|component| write(component).sample(0.0));
        self.sample();
        // What switches on at t = 0 does so after the start, so that states begin steady for the time before.
        self.next_edge = 0.0;
        Ok(())
    }

    fn find_edge(&mut self) -> Result<()> {
        let time = self.windows.time;
        self.next_edge = f64::INFINITY;
        for component in self.cast.components.iter().map(read) {
            let edge = component.physics.next_edge(time);
            if edge.is_nan() || edge <= time {
                return Err(Error::failed(format!(
                    "component `{}` gave {edge} as its next edge after {time} ms",
                    component.name
                )));
            }
            self.next_edge = self.next_edge.min(edge);
        }
        Ok(())
    }

    fn sample(&mut self) {
        if self.probes.is_empty() {
            return;
        }
        let components: SmallVec<[_; 8]> = self.cast.components.iter().map(read).collect();
        for probe in &mut self.probes {
            for (origin, values) in &mut probe.sources {
                if let Origin::Counter { group, sweeps } = origin {
                    values[0] =
                        self.root.named(group).map_or(0, |group| if *sweeps { group.sweeps } else { group.windows })
                            as f64;
                }
            }
            probe.sample(self.windows.time, |field| components[field.component].physics.output(field.port));
        }
    }

    /// Advances to the first window boundary at or after `time`.
    pub fn run_until(&mut self, time: f64) -> Result<()> {
        while !self.windows.has_reached(time) {
            if self.windows.time >= self.next_edge {
                self.restart()?;
            }
            let span = self.windows.next(self.next_edge);
            if let Some(tolerance) = self.windows.tolerance {
                if !self.try_window(span, tolerance)? {
                    continue;
                }
            } else {
                self.root.window(&self.cast, span)?;
                self.windows.accept(span, f64::INFINITY);
            }
            self.sample();
            if let Some(recorder) = &mut self.recorder {
                recorder.observe(&self.cast, &self.windows);
            }
        }
        Ok(())
    }

    /// Tells every component that something has jumped.
    pub fn restart(&mut self) -> Result<()> {
        self.windows.restart();
        let cast = &self.cast;
        self.root.each_actor(self.windows.time, self.windows.length, &mut |actor, clock| actor.restart(cast, clock))?;
        self.find_edge()
    }

    /// Visits the probes, those of single components included.
    pub fn each_probe(&mut self, mut visit: impl FnMut(&mut Probe)) {
        self.probes.iter_mut().for_each(&mut visit);
        self.cast.components.iter().for_each(|component| write(component).probes.iter_mut().for_each(&mut visit));
    }

    /// Tries a window whole and in two halves, and keeps the halves if the two agree.
    fn try_window(&mut self, span: Span, tolerance: f64) -> Result<bool> {
        let mut saved = std::mem::take(&mut self.doubling.saved);
        Archive::save(&mut saved, |archive| self.root.state(&self.cast, archive))?;
        let order = self.root.scheme.order();
        let (error, cause) = match self.difference(span, &saved) {
            Ok(difference) => (difference / f64::from((1 << order) - 1) / tolerance, None),
            Err(error) if error.is_stalled() => (f64::INFINITY, Some(error)),
            Err(error) => return Err(error),
        };
        let change = (0.9 * error.powf(-1.0 / f64::from(order + 1))).max(0.2);
        if error <= 1.0 {
            self.windows.accept(span, change);
        } else {
            Archive::restore(&saved, |archive| self.root.state(&self.cast, archive))?;
            if !self.windows.reject(span, change) {
                let (time, length) = (show_time(span.start), show_time(span.length));
                let message = format!(
                    "at t = {time} even a window of {length} misses the schedule's tolerance; is there a jump?"
                );
                return Err(cause.unwrap_or_else(|| Error::failed(message)));
            }
        }
        self.doubling.saved = saved;
        Ok(error <= 1.0)
    }

    /// The greatest difference of any output between one window and two halves, over that output's magnitude.
    fn difference(&mut self, span: Span, saved: &[u8]) -> Result<f64> {
        let (cast, Doubling { coarse, magnitudes, .. }) = (&self.cast, &mut self.doubling);
        let each_output = |visit: &mut dyn FnMut(&[f64])| {
            for component in cast.components.iter().map(read) {
                // A flux is the mean over its last step, which differs with the step's length.
                let is_flux = |port: usize| component.physics.ports().outputs[port].is(nernst_sdk::abi::PORT_MEAN);
                component
                    .wanted
                    .iter()
                    .filter(|(port, _)| !is_flux(*port))
                    .for_each(|(port, _)| visit(component.physics.output(*port)));
            }
        };
        self.root.window(cast, span)?;
        coarse.clear();
        each_output(&mut |values| coarse.extend_from_slice(values));
        Archive::restore(saved, |archive| self.root.state(cast, archive))?;
        (0..2).try_for_each(|half| self.root.window(cast, span.piece(half, 2)))?;
        let (mut worst, mut coarse, mut index) = (0.0f64, coarse.iter(), 0);
        each_output(&mut |values| {
            magnitudes.resize(magnitudes.len().max(index + 1), 0.0);
            let mut difference = 0.0f64;
            for (fine, coarse) in values.iter().zip(coarse.by_ref()) {
                difference = difference.max((fine - coarse).abs());
                magnitudes[index] = magnitudes[index].max(fine.abs());
            }
            // A field that is just leaving zero has no magnitude of its own yet; a thousandth of its unit stands in.
            worst = worst.max(difference / magnitudes[index].max(1e-3));
            index += 1;
        });
        Ok(worst)
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.windows.state(archive);
        archive.number(&mut self.next_edge);
        archive.list(&mut self.doubling.magnitudes);
        self.probes.iter_mut().for_each(|probe| probe.trace.rewindable(archive));
        self.recorder.iter_mut().for_each(|recorder| recorder.state(archive));
        self.root.state(&self.cast, archive)
    }
}
