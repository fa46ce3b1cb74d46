//! The equations that a component hands to an integrator.

#![allow(unsafe_code)]

use crate::ffi::{self, check, guard};
use crate::{Error, Result};
use nernst_abi::{self as abi, Opaque, Status};

/// The equations d q(t, y)/dt = f(t, y), with times in ms. A constant mass matrix is folded into f.
pub trait System {
    /// Evaluates f.
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()>;

    /// Solves q(time, y) - h f(time, y) = base, from the guess in `y`. No `base` means q of the guess at `time - h`,
    /// which makes this a backward Euler step.
    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()>;

    /// Evaluates q. A system in which it is not y says so with `SYSTEM_STORAGE`.
    fn storage(&mut self, _time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(y);
        Ok(())
    }

    /// Evaluates W x, for the matrix W of `SYSTEM_SYMMETRIC`.
    fn weigh(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(x);
        Ok(())
    }
}

/// What an integrator may know of a system before the first step.
#[derive(Clone, Copy, Debug)]
pub struct SystemTraits<'a> {
    pub size: usize,
    /// The ABI's `SYSTEM_` bits.
    pub flags: u32,
    /// The rows that are constraints, ascending. Their rate is 0, and `solve_stage` ignores their base.
    pub algebraic: &'a [u32],
    /// A typical magnitude of the unknowns, for error control: one value for all, or one each. Infinity exempts one.
    pub scales: &'a [f64],
}

impl SystemTraits<'_> {
    /// Whether it has one of the ABI's `SYSTEM_` bits.
    pub fn is(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    /// The typical magnitude of one unknown.
    pub fn scale(&self, row: usize) -> f64 {
        self.scales.get(row).or(self.scales.first()).copied().unwrap_or(1.0)
    }

    /// Refuses, on behalf of the named method, a system that `rate` alone cannot advance.
    pub fn require_explicit(&self, method: &str) -> Result<()> {
        if self.is(abi::SYSTEM_EXPLICIT) {
            return Ok(());
        }
        Err(Error::refused(format!(
            "`{method}` is explicit, and this component's equations need an implicit integrator, such as \
             `backward-euler` or `crank-nicolson`"
        )))
    }
}

/// A Rust system, lent to an integrator in any language.
pub(super) struct Lent<'a, S: ?Sized> {
    pub system: &'a mut S,
    pub size: usize,
}

impl<S: System + ?Sized> Lent<'_, S> {
    /// Valid while `self` is neither moved nor used.
    #[doc(hidden)]
    #[inline]
    pub(super) fn raw(&mut self) -> abi::System {
        abi::System {
            context: std::ptr::from_mut(self).cast(),
            rate: Self::rate,
            storage: Self::storage,
            solve_stage: Self::solve_stage,
            weigh: Self::weigh,
        }
    }

    /// Lets `call` read one array and write another. A C caller may pass the same for both, which Rust forbids.
    unsafe fn map(
        context: *mut Opaque,
        from: *const f64,
        to: *mut f64,
        call: impl FnOnce(&mut S, &[f64], &mut [f64]) -> Result<()>,
    ) -> Status {
        // SAFETY: `raw` made the context, and the integrator lends arrays of the system's size.
        guard(|| unsafe {
            let Self { system, size } = &mut *context.cast::<Self>();
            if from == to && *size > 0 {
                return Err(Error::failed("the integrator passed one array as both argument and result"));
            }
            call(system, ffi::slice(from, *size), ffi::slice_mut(to, *size))
        })
    }

    unsafe extern "C" fn rate(context: *mut Opaque, time: f64, y: *const f64, out: *mut f64) -> Status {
        // SAFETY: the arguments are the ABI's.
        unsafe { Self::map(context, y, out, |system, y, out| system.rate(time, y, out)) }
    }

    unsafe extern "C" fn storage(context: *mut Opaque, time: f64, y: *const f64, out: *mut f64) -> Status {
        // SAFETY: the arguments are the ABI's.
        unsafe { Self::map(context, y, out, |system, y, out| system.storage(time, y, out)) }
    }

    unsafe extern "C" fn solve_stage(context: *mut Opaque, time: f64, h: f64, base: *const f64, y: *mut f64) -> Status {
        let given = !base.is_null();
        // SAFETY: the arguments are the ABI's.
        unsafe { Self::map(context, base, y, |system, base, y| system.solve_stage(time, h, given.then_some(base), y)) }
    }

    unsafe extern "C" fn weigh(context: *mut Opaque, x: *const f64, out: *mut f64) -> Status {
        // SAFETY: the arguments are the ABI's.
        unsafe { Self::map(context, x, out, |system, x, out| system.weigh(x, out)) }
    }
}

/// A system in any language, as a Rust integrator sees it. `raw` is valid, and of that size.
pub(super) struct Borrowed<'a> {
    pub raw: &'a abi::System,
    pub size: usize,
}

impl Borrowed<'_> {
    #[inline]
    fn expect(&self, lengths: [usize; 2]) {
        assert!(lengths == [self.size; 2], "arrays of {lengths:?} were passed to a system of size {}", self.size);
    }
}

impl System for Borrowed<'_> {
    #[inline]
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.expect([y.len(), out.len()]);
        // SAFETY: the arrays have the system's size.
        unsafe { check((self.raw.rate)(self.raw.context, time, y.as_ptr(), out.as_mut_ptr())) }
    }

    #[inline]
    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        self.expect([base.map_or(self.size, <[f64]>::len), y.len()]);
        let base = base.map_or(std::ptr::null(), <[f64]>::as_ptr);
        // SAFETY: the arrays have the system's size.
        unsafe { check((self.raw.solve_stage)(self.raw.context, time, h, base, y.as_mut_ptr())) }
    }

    #[inline]
    fn storage(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.expect([y.len(), out.len()]);
        // SAFETY: the arrays have the system's size.
        unsafe { check((self.raw.storage)(self.raw.context, time, y.as_ptr(), out.as_mut_ptr())) }
    }

    fn weigh(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.expect([x.len(), out.len()]);
        // SAFETY: the arrays have the system's size.
        unsafe { check((self.raw.weigh)(self.raw.context, x.as_ptr(), out.as_mut_ptr())) }
    }
}
