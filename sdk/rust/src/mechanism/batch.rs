//! The sites that one call to a mechanism covers.

#![allow(unsafe_code)]

use crate::ffi;
use crate::simd::{Lanes, Real, WIDTH};
use nernst_abi::{self as abi, Clock};

/// Many sites at once: the voltage and each variable, by its index in the mechanism's [`Info`](super::Info).
pub struct Batch<'a> {
    pub voltage: &'a [f64],
    pub clock: Clock,
    columns: &'a [abi::Column],
    first: usize,
}

impl Batch<'_> {
    /// # Safety
    /// `raw` must be a valid batch, lent exclusively for as long as the result is used.
    pub(super) unsafe fn from_raw(raw: *const abi::Batch) -> Self {
        // SAFETY: by the caller's promise.
        unsafe {
            let raw = &*raw;
            let (voltage, columns) = (ffi::slice(raw.voltage, raw.count), ffi::slice(raw.columns, raw.column_count));
            Self { voltage, clock: raw.clock, columns, first: raw.first }
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.voltage.len()
    }

    pub fn is_empty(&self) -> bool {
        self.voltage.is_empty()
    }

    /// Whether a variable has one value for all sites. That holds for a whole run, however its batches are cut.
    #[inline(always)]
    pub fn is_uniform(&self, variable: usize) -> bool {
        self.columns[variable].stride == 0
    }

    /// A variable at each site, or its one value if it is uniform.
    #[inline(always)]
    pub fn values(&self, variable: usize) -> &[f64] {
        let abi::Column { values, stride } = self.columns[variable];
        // SAFETY: a column covers the batch, or holds a uniform value.
        unsafe { ffi::slice(values.add(self.first * stride), if stride == 0 { 1 } else { self.len() }) }
    }

    /// A variable that the mechanism writes, at each site.
    #[inline(always)]
    pub fn values_mut(&mut self, variable: usize) -> &mut [f64] {
        let abi::Column { values, stride } = self.columns[variable];
        assert!(stride == 1, "variable {variable} is not declared as one that the mechanism writes");
        // SAFETY: the column covers the batch, and `&mut self` excludes other borrows of it.
        unsafe { ffi::slice_mut(values.add(self.first), self.len()) }
    }

    /// A variable at one site.
    #[inline(always)]
    pub fn value(&self, variable: usize, site: usize) -> f64 {
        match self.values(variable) {
            &[uniform] => uniform,
            values => values[site],
        }
    }

    /// A variable at up to eight sites from `at` on.
    #[inline(always)]
    pub fn read<L: Lanes>(&self, variable: usize, at: usize) -> Real<L> {
        let abi::Column { values, stride } = self.columns[variable];
        if stride == 0 || at < self.len() / WIDTH * WIDTH && at.is_multiple_of(WIDTH) {
            // SAFETY: eight sites remain, or the value is uniform and so stored eight times.
            Real::load(unsafe { &*values.add((self.first + at) & stride.wrapping_neg()).cast() })
        } else {
            Real::read(self.values(variable), at)
        }
    }

    /// Runs `body` on a batch whose first `N` columns are copied to the stack, where the compiler can see that stores
    /// to the data leave them alone.
    #[inline(always)]
    #[doc(hidden)]
    pub fn with_local_columns<const N: usize>(&mut self, body: impl FnOnce(&mut Batch)) {
        let columns: [abi::Column; N] = *self.columns.first_chunk().expect("a column for each variable");
        body(&mut Batch { columns: &columns, ..*self });
    }
}

/// Where currents go, each as the line `slope * voltage + offset` that touches it at the batch's voltage.
pub struct CurrentSums<'a> {
    /// Add the sum of the currents' slopes to this.
    pub slope: &'a mut [f64],
    /// Add the sum of their offsets to this.
    pub offset: &'a mut [f64],
    /// Empty, or to be overwritten for each current in turn: a slope for each site, then an offset for each.
    pub each: &'a mut [f64],
}
