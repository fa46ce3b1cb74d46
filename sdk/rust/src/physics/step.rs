//! The arguments of one call to a component.

#![allow(unsafe_code)]

use super::Clock;
use crate::ffi;
use nernst_abi as abi;
use std::marker::PhantomData;

/// An input as a function of time: held, or a straight line.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Input<'a>(abi::Input, PhantomData<&'a [f64]>);

impl<'a> Input<'a> {
    /// A constant input. An empty one is not wired.
    #[inline]
    pub fn held(values: &'a [f64]) -> Self {
        Self::line(values, values, 0.0, 0.0)
    }

    #[inline]
    pub fn line(start: &'a [f64], end: &'a [f64], start_time: f64, end_time: f64) -> Self {
        let len = start.len().min(end.len());
        Self(abi::Input { start: start.as_ptr(), end: end.as_ptr(), len, start_time, end_time }, PhantomData)
    }

    pub fn is_connected(&self) -> bool {
        self.0.len > 0
    }

    pub fn is_held(&self) -> bool {
        self.0.start == self.0.end
    }

    /// The values at the two ends of the line.
    #[inline]
    pub fn ends(&self) -> (&'a [f64], &'a [f64]) {
        // SAFETY: both come from slices that live for 'a, or from the host for the length of the call.
        unsafe { (ffi::slice(self.0.start, self.0.len), ffi::slice(self.0.end, self.0.len)) }
    }

    /// How far along the line `time` lies.
    #[inline]
    fn share(&self, time: f64) -> f64 {
        if self.is_held() { 0.0 } else { (time - self.0.start_time) / (self.0.end_time - self.0.start_time) }
    }

    /// The value at one site.
    #[inline]
    pub fn value(&self, site: usize, time: f64) -> f64 {
        let (start, end) = self.ends();
        start[site] + self.share(time) * (end[site] - start[site])
    }

    /// The values at `time`. `scratch` is used only between the ends of a line, and grows once.
    #[inline]
    pub fn at<'b>(&self, time: f64, scratch: &'b mut Vec<f64>) -> &'b [f64]
    where
        'a: 'b,
    {
        let (start, end) = self.ends();
        match self.share(time) {
            0.0 => start,
            1.0 => end,
            share => {
                scratch.clear();
                scratch.extend(start.iter().zip(end).map(|(start, end)| start + share * (end - start)));
                scratch
            }
        }
    }
}

/// A component's list of inputs, kept between calls so that only the wired ones are filled in for each.
#[doc(hidden)]
pub struct InputList {
    inputs: Vec<Input<'static>>,
    wired: Vec<usize>,
}

// SAFETY: between calls to `fill` the pointers in it are never read.
unsafe impl Send for InputList {}
// SAFETY: as above.
unsafe impl Sync for InputList {}

impl InputList {
    /// `wired` lists the ports, of `count` in all, that have a source.
    pub fn new(count: usize, wired: Vec<usize>) -> Self {
        Self { inputs: vec![Input::held(&[]); count], wired }
    }

    /// The whole list, with `input(k)` at the k-th wired port.
    #[inline]
    pub fn fill<'a>(&'a mut self, mut input: impl FnMut(usize) -> Input<'a>) -> &'a [Input<'a>] {
        // Every entry that is not empty is overwritten here, so none outlives what it points at.
        for (index, &port) in self.wired.iter().enumerate() {
            self.inputs[port].0 = input(index).0;
        }
        &self.inputs
    }
}

/// The times and inputs of one call.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub clock: Clock,
    /// One for each input port.
    pub inputs: &'a [Input<'a>],
}

impl Step<'_> {
    /// The time at which the step ends.
    pub fn end(&self) -> f64 {
        self.clock.time + self.clock.dt
    }

    /// The time in the middle of the step, which tells on which side of any edge it lies.
    pub fn middle(&self) -> f64 {
        self.clock.time + 0.5 * self.clock.dt
    }

    pub(super) fn raw(&self) -> abi::Step {
        abi::Step { clock: self.clock, inputs: self.inputs.as_ptr().cast(), input_count: self.inputs.len() }
    }

    /// # Safety
    /// `raw` must be valid for as long as the result is used.
    pub(super) unsafe fn from_raw(raw: *const abi::Step) -> Self {
        // SAFETY: `Input` is a transparent wrapper of the ABI's.
        unsafe { Self { clock: (*raw).clock, inputs: ffi::slice((*raw).inputs.cast(), (*raw).input_count) } }
    }
}
