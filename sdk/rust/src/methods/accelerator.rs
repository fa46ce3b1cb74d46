//! Accelerators of iterated couplings.

#![allow(unsafe_code)]

use crate::ffi::{self, Instance, check, guard};
use crate::{Archive, Error, Export, Param, Plugin, Result, Settings};
use nernst_abi::{self as abi, Opaque, Status};

/// Chooses the next guess of an iterated coupling. The host scales the fields to like size and stacks them.
pub trait Accelerator: Plugin {
    fn create(settings: Settings, size: usize) -> Result<Self>;

    /// A sweep from `guess` gave `result`, which is not close enough: overwrite `guess` with the next.
    fn improve(&mut self, guess: &mut [f64], result: &[f64]) -> Result<()>;

    /// This sweep ends the window. A window that is given up is undone through `state` instead.
    fn accept(&mut self, _guess: &[f64], _result: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Passes the archive all that later guesses depend on.
    fn state(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }
}

/// An instance of an accelerator written in any language. Its methods are those of [`Accelerator`].
pub struct AcceleratorHandle {
    instance: Instance<abi::AcceleratorV1>,
    name: String,
    size: usize,
}

impl AcceleratorHandle {
    /// Makes the accelerator that `key` names.
    pub fn new(settings: Settings, key: &Param, size: usize) -> Result<Self> {
        let (functions, name, own) = settings.plugin::<abi::AcceleratorV1>(key)?;
        // SAFETY: the functions are of one table, and the arguments outlive the call.
        let made =
            unsafe { Instance::new(functions, functions.destroy, |out| (functions.create)(own.raw(), size, out)) };
        Ok(Self { instance: made.map_err(|error| own.locate(error))?, name, size })
    }

    pub fn improve(&mut self, guess: &mut [f64], result: &[f64]) -> Result<()> {
        assert!(guess.len() == self.size && result.len() == self.size);
        // SAFETY: the arrays have the size that the instance was made for.
        unsafe { check((self.instance.functions.improve)(self.instance.this, guess.as_mut_ptr(), result.as_ptr())) }
            .map_err(|error| self.named(error))
    }

    pub fn accept(&mut self, guess: &[f64], result: &[f64]) -> Result<()> {
        assert!(guess.len() == self.size && result.len() == self.size);
        let Some(accept) = self.instance.functions.accept else { return Ok(()) };
        // SAFETY: the arrays have the size that the instance was made for.
        unsafe { check(accept(self.instance.this, guess.as_ptr(), result.as_ptr())) }.map_err(|error| self.named(error))
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let Some(state) = self.instance.functions.state else { return Ok(()) };
        // SAFETY: the archive outlives the call.
        unsafe { check(state(self.instance.this, archive.raw())) }
    }

    fn named(&self, error: Error) -> Error {
        error.within(format_args!("accelerator `{}`", self.name))
    }
}

struct Exported<A> {
    accelerator: A,
    size: usize,
}

impl Export {
    pub fn accelerator<A: Accelerator>() -> Self {
        Self::new::<A, _>(abi::AcceleratorV1 {
            create: create::<A>,
            destroy: ffi::destroy::<Exported<A>>,
            improve: improve::<A>,
            accept: Some(accept::<A>),
            state: Some(state::<A>),
        })
    }
}

unsafe extern "C" fn create<A: Accelerator>(settings: abi::Settings, size: usize, out: *mut *mut Opaque) -> Status {
    // SAFETY: see the parent module's note.
    unsafe { ffi::create(settings, out, |settings| Ok(Exported { accelerator: A::create(settings, size)?, size })) }
}

unsafe extern "C" fn improve<A: Accelerator>(this: *mut Opaque, guess: *mut f64, result: *const f64) -> Status {
    // SAFETY: see the parent module's note.
    guard(|| unsafe {
        let this = &mut *this.cast::<Exported<A>>();
        this.accelerator.improve(ffi::slice_mut(guess, this.size), ffi::slice(result, this.size))
    })
}

unsafe extern "C" fn accept<A: Accelerator>(this: *mut Opaque, guess: *const f64, result: *const f64) -> Status {
    // SAFETY: see the parent module's note.
    guard(|| unsafe {
        let this = &mut *this.cast::<Exported<A>>();
        this.accelerator.accept(ffi::slice(guess, this.size), ffi::slice(result, this.size))
    })
}

unsafe extern "C" fn state<A: Accelerator>(this: *mut Opaque, archive: *const abi::Archive) -> Status {
    // SAFETY: see the parent module's note.
    guard(|| unsafe { (*this.cast::<Exported<A>>()).accelerator.state(&mut Archive::from_raw(archive)) })
}
