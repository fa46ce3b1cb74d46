//! One component at run time: gathering its inputs, stepping it, and checking and sampling what it gives.

use crate::feed::{Borrowed, Feed, Tap};
use crate::record::Probe;
use crate::services::{Context, Report};
use crate::{show_time, write};
use nernst_sdk::physics::{Clock, Input, InputList, PhysicsHandle, Port, Step};
use nernst_sdk::simd::all_within;
use nernst_sdk::{Archive, Error, Result, abi};
use smallvec::SmallVec;
use std::hash::{DefaultHasher, Hasher};
use std::sync::RwLock;
use std::sync::atomic::AtomicU64;
use std::time::Instant;

/// The components of a block, and the taps on their fields.
pub(crate) struct Cast {
    pub components: Vec<RwLock<Component>>,
    pub taps: Vec<RwLock<Tap>>,
    /// The time spent carrying fields between domains.
    pub mapping_nanoseconds: AtomicU64,
}

/// An interval that a component or a loop is to cover.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub start: f64,
    pub end: f64,
    /// `end - start` without its rounding, so that equal steps are exactly equal.
    pub length: f64,
    /// The interval over which readers will hold the outputs that it ends with.
    pub held: (f64, f64),
    /// It ends halfway through a window, where the other components are at another time.
    pub midway: bool,
}

impl Span {
    pub fn new(start: f64, end: f64, length: f64) -> Self {
        Self { start, end, length, held: (end, end), midway: false }
    }

    /// How many equal pieces of at most `longest` make up `length`.
    pub fn piece_count(length: f64, longest: f64) -> usize {
        if length <= longest { 1 } else { (length / longest - 1e-6).ceil() as usize }
    }

    #[inline]
    pub fn piece(self, index: usize, count: usize) -> Self {
        if count == 1 {
            return self;
        }
        let length = self.length / count as f64;
        let end = if index + 1 == count { self.end } else { self.start + (index + 1) as f64 * length };
        Self { start: self.start + index as f64 * length, end, length, midway: false, ..self }
    }
}

/// Adds up the time spent in a component. Reading the clock costs as much as a small step, so those are sampled.
#[derive(Default)]
pub(crate) struct Stopwatch {
    pub total: f64,
    /// The seconds that the last timed turn took.
    pub last: f64,
    untimed: u32,
}

impl Stopwatch {
    const WORTH_TIMING: f64 = 20e-6;
    /// Odd, so that it does not always fall on the same half of a window.
    const INTERVAL: u32 = 61;

    pub fn start(&self) -> Option<Instant> {
        (self.untimed == 0).then(Instant::now)
    }

    pub fn stop(&mut self, started: Option<Instant>) {
        match started {
            Some(started) => {
                self.last = started.elapsed().as_secs_f64();
                self.untimed = if self.last < Self::WORTH_TIMING { Self::INTERVAL - 1 } else { 0 };
            }
            None => self.untimed -= 1,
        }
        self.total += self.last;
    }
}

pub(crate) struct Component {
    pub name: String,
    /// Declared before `context`, so that it is dropped first.
    pub physics: PhysicsHandle,
    pub context: Box<Context>,
    /// The outputs that something reads, and their lengths.
    pub wanted: Vec<(usize, usize)>,
    /// The taps that add up its fluxes.
    pub flux_taps: Vec<usize>,
    /// The probes that read this component alone, and so see each of its steps.
    pub probes: Vec<Probe>,
    pub stopwatch: Stopwatch,
}

impl Component {
    fn blame(&self, error: Error, time: f64) -> Error {
        error.within(format_args!("component `{}` at t = {}", self.name, show_time(time)))
    }

    /// Fails if an output is not a number, has diverged, or has the wrong size.
    #[inline]
    pub fn check_outputs(&self, time: f64) -> Result<()> {
        for &(port, len) in &self.wanted {
            let values = self.physics.output(port);
            if values.len() != len || !all_within(values, self.physics.ports().outputs[port].limit) {
                return Err(self.blame(self.bad_output(port, len), time));
            }
        }
        Ok(())
    }

    /// An input that is not finite, which is the likelier cause of an output that is not.
    #[cold]
    fn bad_input(&self, step: &Step) -> Option<Error> {
        self.physics.ports().inputs.iter().zip(step.inputs).find_map(|(port, input)| {
            let site = input.ends().1.iter().position(|value| !value.is_finite())?;
            let ([x, y, z], value) = (self.context.domain_of(port.space).mesh.positions[site], input.ends().1[site]);
            let message =
                format!("input `{}` is {value} at ({x:.4}, {y:.4}, {z:.4}) um; check its expression", port.name);
            Some(self.blame(Error::stalled(message), step.clock.time))
        })
    }

    #[cold]
    fn bad_output(&self, port: usize, len: usize) -> Error {
        let (values, port) = (self.physics.output(port), &self.physics.ports().outputs[port]);
        let domain = self.context.domain_of(port.space);
        let name = &port.name;
        let site = values.iter().position(|value| value.is_nan() || value.abs() > port.limit);
        let Some(site) = site.filter(|_| values.len() == len) else {
            return Error::failed(format!("field `{name}` has {} values where {len} are due", values.len()));
        };
        let mut place = String::new();
        if len > domain.member_count {
            let [x, y, z] = domain.mesh.positions[site];
            place += &format!(" at ({x:.4}, {y:.4}, {z:.4}) um");
        }
        if domain.population > 1 {
            place += &format!(" in cell {}", domain.first_member + domain.mesh.members[site] as usize);
        }
        // A shorter window may mend this, so a loop that can retry is allowed to.
        Error::stalled(match values[site] {
            value if value.is_nan() => {
                format!("field `{name}` is NaN{place}; check the equations, or try a shorter step")
            }
            value => format!("field `{name}` has diverged to {value:.3e} {}{place}; try a shorter step", port.unit),
        })
    }

    /// What its plugins have reported, and the outputs that are always reported.
    pub fn reports(&self) -> Vec<Report> {
        let outputs = self.physics.ports().outputs.iter().enumerate().filter(|(_, port)| port.is(abi::PORT_REPORTED));
        let report = |(index, port): (usize, &Port)| Report {
            name: port.name.clone(),
            unit: port.unit.clone(),
            values: self.physics.output(index).to_vec(),
        };
        self.context.reports().into_iter().chain(outputs.map(report)).collect()
    }

    pub fn sample(&mut self, time: f64) {
        let physics = &self.physics;
        self.probes.iter_mut().for_each(|probe| probe.sample(time, |field| physics.output(field.port)));
    }
}

/// A component's place in the schedule, with its inputs.
pub(crate) struct Actor {
    pub index: usize,
    /// Those of the wired ports only.
    feeds: Vec<Feed>,
    inputs: InputList,
}

impl Actor {
    /// `feeds` has one for each input port.
    pub fn new(index: usize, feeds: Vec<Option<Feed>>) -> Self {
        let inputs = InputList::new(feeds.len(), (0..feeds.len()).filter(|&port| feeds[port].is_some()).collect());
        Self { index, feeds: feeds.into_iter().flatten().collect(), inputs }
    }

    /// Calls the component with its inputs for the times from `clock.time` to `end`.
    #[inline]
    fn call<T>(&mut self, cast: &Cast, clock: Clock, end: f64, body: impl FnOnce(&mut Component, &Step) -> T) -> T {
        let in_window = clock.dt > 0.0;
        let mut borrowed = SmallVec::<[Borrowed; 16]>::new();
        for feed in &mut self.feeds {
            match feed {
                Feed::Direct(reading) => borrowed.push(reading.borrow(cast, in_window)),
                Feed::Computed(computed) => computed.evaluate(cast, [clock.time, end], in_window),
                _ => {}
            }
        }
        let mut direct = borrowed.iter();
        let inputs = self.inputs.fill(|index| match &self.feeds[index] {
            Feed::Direct(_) => direct.next().map_or(Input::held(&[]), Borrowed::input),
            Feed::Fixed(values) => Input::held(values),
            Feed::Computed(computed) => computed.input(),
        });
        body(&mut write(&cast.components[self.index]), &Step { clock, inputs })
    }

    /// Starts the component, unless its inputs are those that it `saw` last time. Says whether it did.
    pub fn start(&mut self, cast: &Cast, clock: Clock, saw: &mut Option<u64>) -> Result<bool> {
        self.call(cast, clock, clock.time, |component, step| {
            let mut hasher = DefaultHasher::new();
            // The last bits of a settled loop may flicker for ever.
            let values = step.inputs.iter().flat_map(|input| input.ends().0);
            hasher.write_u64(
                values.fold(0, |hash: u64, value| (hash ^ value.to_bits() >> 8).wrapping_mul(0x100_0000_01b3)),
            );
            if saw.replace(hasher.finish()) == *saw {
                return Ok(false);
            }
            component.physics.start(step).map(|()| true).map_err(|error| component.blame(error, clock.time))
        })
    }

    pub fn restart(&mut self, cast: &Cast, clock: Clock) -> Result<()> {
        self.call(cast, clock, clock.time, |component, step| {
            component.physics.restart(step).map_err(|error| component.blame(error, clock.time))?;
            component.check_outputs(clock.time)
        })
    }

    /// Covers the span, in as many steps as the component's own `dt` and its error control call for.
    pub fn advance(&mut self, cast: &Cast, span: Span, longest_step: f64) -> Result<()> {
        let count = Span::piece_count(span.length, longest_step);
        for index in 0..count {
            let mut rest = span.piece(index, count);
            loop {
                let clock =
                    Clock { time: rest.start, dt: rest.length, held_from: span.held.0, held_until: span.held.1 };
                let taken =
                    self.call(cast, clock, rest.end, |component, step| Self::step(cast, component, step, rest))?;
                if taken == rest.length {
                    break;
                }
                rest = Span { start: rest.start + taken, length: rest.end - (rest.start + taken), ..rest };
            }
        }
        Ok(())
    }

    /// Takes one step, and gives its length.
    #[inline]
    fn step(cast: &Cast, component: &mut Component, step: &Step, span: Span) -> Result<f64> {
        let started = component.stopwatch.start();
        let taken = component.physics.advance(step).map_err(|error| component.blame(error, span.start))?;
        let finished = taken >= span.length || span.start + taken >= span.end;
        if taken.is_nan() || !finished && span.start + taken <= span.start {
            return Err(component.blame(Error::stalled("its steps have shrunk to nothing"), span.start));
        }
        let (taken, time) = if finished { (span.length, span.end) } else { (taken, span.start + taken) };
        component.check_outputs(time).map_err(|error| component.bad_input(step).unwrap_or(error))?;
        for &tap in &component.flux_taps {
            let tap = &mut *write(&cast.taps[tap]);
            tap.flux.iter_mut().for_each(|flux| flux.add(component.physics.output(tap.field.port), taken));
        }
        if !(finished && span.midway) {
            component.sample(time);
        }
        component.stopwatch.stop(started);
        Ok(taken)
    }

    pub fn state(&self, cast: &Cast, archive: &mut Archive) -> Result<()> {
        let component = &mut *write(&cast.components[self.index]);
        for &tap in &component.flux_taps {
            write(&cast.taps[tap]).flux.iter_mut().for_each(|flux| flux.state(archive));
        }
        component.probes.iter_mut().for_each(|probe| probe.trace.rewindable(archive));
        component.physics.state(archive).map_err(|error| error.within(format_args!("component `{}`", component.name)))
    }
}
