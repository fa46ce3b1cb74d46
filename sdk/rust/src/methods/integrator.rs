//! Methods of stepping in time.

#![allow(unsafe_code)]

use super::system::{Borrowed, Lent};
use super::{System, SystemTraits};
use crate::ffi::{self, Instance, check, guard, guard_value};
use crate::{Archive, Error, Export, Param, Plugin, Result, Settings};
use nernst_abi::{self as abi, Opaque, Status};

/// A step, written against a [`System`]'s operations, so that each physics keeps its own solver.
pub trait Integrator: Plugin {
    /// The order of accuracy; 0 if it is exact for the systems that it accepts.
    const ORDER: u32;

    /// Allocates, and refuses a system that the method does not suit.
    fn create(settings: Settings, traits: &SystemTraits) -> Result<Self>;

    /// Set-up that needs the equations themselves. It runs before the instance's first step, in a resumed run too.
    fn prepare(&mut self, _settings: Settings, _system: &mut impl System, _time: f64, _y: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Moves `y` from `time` by at most `dt`, and returns the length of the step.
    fn step(&mut self, system: &mut impl System, time: f64, dt: f64, y: &mut [f64]) -> Result<f64>;

    /// The equations or `y` have jumped. A new instance must behave as if this had just been called.
    fn restart(&mut self) {}

    /// Passes the archive all that later steps depend on.
    fn state(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }
}

/// An instance of an integrator written in any language.
pub struct IntegratorHandle {
    instance: Instance<abi::IntegratorV1>,
    name: String,
    size: usize,
}

impl IntegratorHandle {
    /// Makes the integrator that `key` names.
    pub fn new(settings: Settings, key: &Param, traits: &SystemTraits) -> Result<Self> {
        let (functions, name, own) = settings.plugin::<abi::IntegratorV1>(key)?;
        let raw = abi::SystemTraits {
            size: traits.size,
            flags: traits.flags,
            algebraic: traits.algebraic.as_ptr(),
            algebraic_count: traits.algebraic.len(),
            scales: traits.scales.as_ptr(),
            scale_count: traits.scales.len(),
        };
        // SAFETY: the functions are of one table, and the arguments outlive the call.
        let made =
            unsafe { Instance::new(functions, functions.destroy, |out| (functions.create)(own.raw(), &raw, out)) };
        Ok(Self { instance: made.map_err(|error| own.locate(error))?, name, size: traits.size })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The order of accuracy that it claims; 0 if it is exact.
    pub fn order(&self) -> u32 {
        // SAFETY: the instance is alive.
        unsafe { (self.instance.functions.order)(self.instance.this) }
    }

    /// Moves `y` from `time` by at most `dt`, and returns the length of the step.
    #[inline]
    pub fn step(&mut self, system: &mut (impl System + ?Sized), time: f64, dt: f64, y: &mut [f64]) -> Result<f64> {
        assert_eq!(y.len(), self.size);
        let (mut lent, mut taken) = (Lent { system, size: self.size }, dt);
        let Instance { functions, this, .. } = self.instance;
        // SAFETY: the arguments outlive the call, and `y` has the system's size.
        unsafe { check((functions.step)(this, &lent.raw(), time, dt, y.as_mut_ptr(), &mut taken)) }
            .map_err(|error| error.within(format_args!("integrator `{}`", self.name)))?;
        if taken == dt || taken > 0.0 && taken < dt {
            return Ok(taken);
        }
        Err(Error::failed(format!("integrator `{}` claims a step of {taken} ms out of {dt} ms", self.name)))
    }

    /// The equations or `y` have jumped.
    pub fn restart(&mut self) {
        if let Some(restart) = self.instance.functions.restart {
            // SAFETY: the instance is alive.
            unsafe { restart(self.instance.this) }
        }
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let Some(state) = self.instance.functions.state else { return Ok(()) };
        // SAFETY: the archive outlives the call.
        unsafe { check(state(self.instance.this, archive.raw())) }
    }
}

struct Exported<I> {
    integrator: I,
    size: usize,
    /// Kept until `prepare` has succeeded.
    settings: Option<abi::Settings>,
}

impl Export {
    pub fn integrator<I: Integrator>() -> Self {
        Self::new::<I, _>(abi::IntegratorV1 {
            create: create::<I>,
            destroy: ffi::destroy::<Exported<I>>,
            order: order::<I>,
            step: step::<I>,
            restart: Some(restart::<I>),
            state: Some(state::<I>),
        })
    }
}

unsafe extern "C" fn create<I: Integrator>(
    settings: abi::Settings,
    traits: *const abi::SystemTraits,
    out: *mut *mut Opaque,
) -> Status {
    // SAFETY: see the parent module's note.
    unsafe {
        let abi::SystemTraits { size, flags, algebraic, algebraic_count, scales, scale_count } = *traits;
        let (algebraic, scales) = (ffi::slice(algebraic, algebraic_count), ffi::slice(scales, scale_count));
        ffi::create(settings, out, |settings| {
            let integrator = I::create(settings, &SystemTraits { size, flags, algebraic, scales })?;
            Ok(Exported { integrator, size, settings: Some(settings.raw()) })
        })
    }
}

extern "C" fn order<I: Integrator>(_: *const Opaque) -> u32 {
    I::ORDER
}

unsafe extern "C" fn step<I: Integrator>(
    this: *mut Opaque,
    system: *const abi::System,
    time: f64,
    dt: f64,
    y: *mut f64,
    taken: *mut f64,
) -> Status {
    // SAFETY: see the parent module's note; settings stay valid as long as the instance.
    guard(|| unsafe {
        let this = &mut *this.cast::<Exported<I>>();
        let (mut system, y) = (Borrowed { raw: &*system, size: this.size }, ffi::slice_mut(y, this.size));
        if let Some(settings) = this.settings {
            this.integrator.prepare(Settings::from_raw(settings), &mut system, time, y)?;
            this.settings = None;
        }
        this.integrator.step(&mut system, time, dt, y).map(|length| *taken = length)
    })
}

unsafe extern "C" fn restart<I: Integrator>(this: *mut Opaque) {
    // SAFETY: see the parent module's note.
    guard_value((), || unsafe { (*this.cast::<Exported<I>>()).integrator.restart() });
}

unsafe extern "C" fn state<I: Integrator>(this: *mut Opaque, archive: *const abi::Archive) -> Status {
    // SAFETY: see the parent module's note.
    guard(|| unsafe { (*this.cast::<Exported<I>>()).integrator.state(&mut Archive::from_raw(archive)) })
}
