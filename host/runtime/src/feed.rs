//! Edges at run time: how an input gets its values from other components.

use crate::component::{Cast, Component, Stopwatch};
use crate::read;
use nernst_geometry::Mapping;
use nernst_sdk::formula::Formula;
use nernst_sdk::physics::Input;
use nernst_sdk::{AlignedVec, Archive};
use smallvec::SmallVec;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, RwLockReadGuard};

/// An output of a component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Field {
    pub component: usize,
    pub port: usize,
}

/// What one loop of the schedule keeps of a field through a window.
pub(crate) struct Tap {
    pub field: Field,
    pub window: (f64, f64),
    /// The value when the window began.
    pub start: AlignedVec,
    /// An iteration's guess of the value when it ends.
    pub guess: AlignedVec,
    /// Only for a flux.
    pub flux: Option<Flux>,
}

pub(crate) struct Flux {
    /// The mean over the producer's last turn.
    pub mean: AlignedVec,
    /// The integral over its present turn so far, and the time that this covers.
    pub integral: AlignedVec,
    pub elapsed: f64,
}

impl Flux {
    pub fn add(&mut self, values: &[f64], dt: f64) {
        self.integral.iter_mut().zip(values).for_each(|(integral, value)| *integral += dt * value);
        self.elapsed += dt;
    }

    pub fn end_turn(&mut self) {
        self.mean
            .iter_mut()
            .zip(self.integral.iter_mut())
            .for_each(|(mean, sum)| *mean = std::mem::take(sum) / self.elapsed);
        self.elapsed = 0.0;
    }

    pub fn state(&mut self, archive: &mut Archive) {
        archive.values(&mut self.mean);
        archive.values(&mut self.integral);
        archive.number(&mut self.elapsed);
    }
}

/// How an input follows a field through a window. Each but `Live` holds the index of a tap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Manner {
    /// Held at the producer's present value, whose buffer is shared.
    Live,
    /// Held at the value when the window began.
    Start(usize),
    /// The line from there to the present value.
    Line(usize),
    /// The line from there to the guess; for a flux, the guess alone.
    Guess(usize),
    /// Held at a flux's mean.
    Mean(usize),
}

impl Manner {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Live => "held",
            Self::Start(_) => "held from the window's start",
            Self::Line(_) => "linear",
            Self::Guess(_) => "iterated",
            Self::Mean(_) => "mean",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub field: Field,
    pub manner: Manner,
}

/// A reading's storage, borrowed.
pub(crate) struct Borrowed<'a> {
    reading: Reading,
    producer: Option<RwLockReadGuard<'a, Component>>,
    tap: Option<RwLockReadGuard<'a, Tap>>,
}

impl Reading {
    /// Between windows every input is its field's present value.
    #[inline]
    pub fn borrow(mut self, cast: &Cast, in_window: bool) -> Borrowed<'_> {
        if !in_window {
            self.manner = Manner::Live;
        }
        let (live, tap) = match self.manner {
            Manner::Live => (true, None),
            Manner::Line(tap) => (true, Some(tap)),
            Manner::Start(tap) | Manner::Guess(tap) | Manner::Mean(tap) => (false, Some(tap)),
        };
        let producer = live.then(|| read(&cast.components[self.field.component]));
        Borrowed { reading: self, producer, tap: tap.map(|tap| read(&cast.taps[tap])) }
    }
}

impl Borrowed<'_> {
    #[inline]
    pub fn input(&self) -> Input<'_> {
        let live = self.producer.as_ref().map_or(&[][..], |producer| producer.physics.output(self.reading.field.port));
        let Some(tap) = &self.tap else { return Input::held(live) };
        match (self.reading.manner, &tap.flux) {
            (Manner::Line(_), _) => Input::line(&tap.start, live, tap.window.0, tap.window.1),
            (Manner::Guess(_), None) => Input::line(&tap.start, &tap.guess, tap.window.0, tap.window.1),
            (Manner::Guess(_), Some(_)) => Input::held(&tap.guess),
            (Manner::Mean(_), Some(flux)) => Input::held(&flux.mean),
            _ => Input::held(&tap.start),
        }
    }
}

/// One symbol of an input's expression.
pub(crate) enum Source {
    /// A field, with room for its values between the ends of a line.
    Field(Reading, Vec<f64>),
    Fixed(Vec<f64>),
    Time,
}

/// The way from an expression at the sites that a mapping reads to an input on another domain.
pub(crate) struct Mapped {
    mapping: Arc<Mapping>,
    values: Vec<f64>,
    /// What was last mapped for each end of the step. Most steps of a fast reader see nothing new.
    mapped: [Vec<f64>; 2],
    stopwatch: Stopwatch,
}

impl Mapped {
    pub fn new(mapping: Arc<Mapping>) -> Self {
        let unknown = || vec![f64::NAN; mapping.used.len()];
        Self { values: unknown(), mapped: [unknown(), unknown()], mapping, stopwatch: Stopwatch::default() }
    }

    /// An input's values at the sites that are read, or its only one.
    fn gather<'a>(&self, input: Input, time: f64, scratch: &'a mut Vec<f64>) -> &'a [f64] {
        let sites = if input.ends().0.len() == 1 { &[0][..] } else { &self.mapping.used };
        scratch.clear();
        match input.ends() {
            (values, _) if input.is_held() => scratch.extend(sites.iter().map(|&site| values[site as usize])),
            _ => scratch.extend(sites.iter().map(|&site| input.value(site as usize, time))),
        }
        scratch
    }

    fn apply(&mut self, end: usize, out: &mut [f64]) {
        if self.values.iter().zip(&self.mapped[end]).fold(false, |new, (now, last)| new | (now != last)) {
            self.mapping.apply(&self.values, out);
            std::mem::swap(&mut self.values, &mut self.mapped[end]);
        }
    }
}

/// An input that is an expression of fields, or that needs a change of unit, of size or of domain.
pub(crate) struct Computed {
    pub formula: Formula,
    pub sources: Vec<Source>,
    /// Its values at the two ends of the step.
    pub ends: [AlignedVec; 2],
    /// The times of those ends; equal if it is held.
    pub times: [f64; 2],
    pub mapped: Option<Mapped>,
}

impl Computed {
    pub fn evaluate(&mut self, cast: &Cast, times: [f64; 2], in_window: bool) {
        let started = self.mapped.as_ref().and_then(|mapped| mapped.stopwatch.start());
        let borrow = |source: &Source| {
            if let Source::Field(reading, _) = source { Some(reading.borrow(cast, in_window)) } else { None }
        };
        let borrowed: SmallVec<[_; 8]> = self.sources.iter().map(borrow).collect();
        let is_held = |(source, borrowed): (&Source, &Option<Borrowed>)| {
            !matches!(source, Source::Time) && borrowed.as_ref().is_none_or(|borrowed| borrowed.input().is_held())
        };
        let held = times[0] == times[1] || self.sources.iter().zip(&borrowed).all(is_held);
        self.times = if held { [times[0]; 2] } else { times };
        for (end, (time, out)) in self.times.iter().zip(&mut self.ends).enumerate().take(if held { 1 } else { 2 }) {
            let values: SmallVec<[&[f64]; 8]> = (self.sources.iter_mut().zip(&borrowed))
                .map(|(source, borrowed)| match (source, borrowed) {
                    (Source::Field(_, scratch), Some(borrowed)) => match &self.mapped {
                        Some(mapped) => mapped.gather(borrowed.input(), *time, scratch),
                        None => borrowed.input().at(*time, scratch),
                    },
                    (Source::Fixed(values), _) => values.as_slice(),
                    _ => std::slice::from_ref(time),
                })
                .collect();
            self.formula.evaluate(
                |symbol| values[symbol],
                self.mapped.as_mut().map_or(&mut out[..], |mapped| &mut mapped.values),
            );
            self.mapped.iter_mut().for_each(|mapped| mapped.apply(end, out));
        }
        if let Some(Mapped { stopwatch, .. }) = &mut self.mapped {
            stopwatch.stop(started);
            cast.mapping_nanoseconds.fetch_add((1e9 * stopwatch.last) as u64, Relaxed);
        }
    }

    pub fn input(&self) -> Input<'_> {
        let [start, end] = self.times;
        if start == end { Input::held(&self.ends[0]) } else { Input::line(&self.ends[0], &self.ends[1], start, end) }
    }
}

/// What one input port is wired to.
pub(crate) enum Feed {
    /// A field of the same unit and size, which is passed on as it is.
    Direct(Reading),
    /// An expression that never changes.
    Fixed(AlignedVec),
    Computed(Box<Computed>),
}
