//! Linear solvers.

#![allow(unsafe_code)]

use super::Pattern;
use crate::ffi::{self, Instance, check, guard};
use crate::{Error, Export, Param, Plugin, Result, Settings};
use nernst_abi::{self as abi, Opaque, Status};

/// Analyse once, factor, solve. Results must depend on the last `factor` and the arguments alone.
pub trait Solver: Plugin {
    /// Analyses the pattern and allocates, or refuses a pattern that the method does not suit.
    fn create(settings: Settings, pattern: Pattern) -> Result<Self>;

    /// Takes the values, in the pattern's order. It may fail with `STATUS_SINGULAR` or `STATUS_INDEFINITE`.
    fn factor(&mut self, values: &[f64]) -> Result<()>;

    /// Solves for `x`, which holds a guess.
    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()>;
}

/// An instance of a linear solver written in any language. Its methods are those of [`Solver`].
pub struct SolverHandle {
    instance: Instance<abi::SolverV1>,
    name: String,
    size: usize,
    entries: usize,
    factored: bool,
}

impl SolverHandle {
    /// Makes the solver that `key` names.
    pub fn new(settings: Settings, key: &Param, pattern: &Pattern) -> Result<Self> {
        let (functions, name, own) = settings.plugin::<abi::SolverV1>(key)?;
        let raw = abi::Pattern {
            size: pattern.size(),
            row_starts: pattern.row_starts.as_ptr(),
            columns: pattern.columns.as_ptr(),
            flags: if pattern.symmetric { abi::MATRIX_SYMMETRIC } else { 0 },
            block_size: pattern.block_size,
            near_null: pattern.near_null.as_ptr(),
            near_null_count: pattern.near_null.len() / pattern.size().max(1),
        };
        // SAFETY: the functions are of one table, and the arguments outlive the call.
        let made =
            unsafe { Instance::new(functions, functions.destroy, |out| (functions.create)(own.raw(), &raw, out)) };
        let instance = made.map_err(|error| own.locate(error))?;
        Ok(Self { instance, name, size: pattern.size(), entries: pattern.len(), factored: false })
    }

    pub fn factor(&mut self, values: &[f64]) -> Result<()> {
        assert_eq!(values.len(), self.entries);
        // SAFETY: there is a value for each entry.
        let outcome = unsafe { check((self.instance.functions.factor)(self.instance.this, values.as_ptr())) };
        self.factored = outcome.is_ok();
        outcome.map_err(|error| self.named(error))
    }

    pub fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        assert!(right.len() == self.size && x.len() == self.size);
        assert!(self.factored, "`solve` needs a successful `factor` first");
        // SAFETY: the arrays have the pattern's size.
        unsafe { check((self.instance.functions.solve)(self.instance.this, right.as_ptr(), x.as_mut_ptr())) }
            .map_err(|error| self.named(error))
    }

    fn named(&self, error: Error) -> Error {
        error.within(format_args!("solver `{}`", self.name))
    }
}

struct Exported<S> {
    solver: S,
    size: usize,
    entries: usize,
}

impl Export {
    pub fn solver<S: Solver>() -> Self {
        Self::new::<S, _>(abi::SolverV1 {
            create: create::<S>,
            destroy: ffi::destroy::<Exported<S>>,
            factor: factor::<S>,
            solve: solve::<S>,
        })
    }
}

unsafe extern "C" fn create<S: Solver>(
    settings: abi::Settings,
    raw: *const abi::Pattern,
    out: *mut *mut Opaque,
) -> Status {
    // SAFETY: see the parent module's note.
    unsafe {
        ffi::create(settings, out, |settings| {
            let (raw, size) = (&*raw, (*raw).size);
            let row_starts = ffi::slice(raw.row_starts, size + 1).to_vec();
            let entries = row_starts[size] as usize;
            let pattern = Pattern {
                row_starts,
                columns: ffi::slice(raw.columns, entries).to_vec(),
                symmetric: raw.flags & abi::MATRIX_SYMMETRIC != 0,
                block_size: raw.block_size,
                near_null: ffi::slice(raw.near_null, raw.near_null_count * size).to_vec(),
            };
            Ok(Exported { solver: S::create(settings, pattern)?, size, entries })
        })
    }
}

unsafe extern "C" fn factor<S: Solver>(this: *mut Opaque, values: *const f64) -> Status {
    // SAFETY: see the parent module's note.
    guard(|| unsafe {
        let this = &mut *this.cast::<Exported<S>>();
        this.solver.factor(ffi::slice(values, this.entries))
    })
}

unsafe extern "C" fn solve<S: Solver>(this: *mut Opaque, right: *const f64, x: *mut f64) -> Status {
    // SAFETY: see the parent module's note.
    guard(|| unsafe {
        let this = &mut *this.cast::<Exported<S>>();
        this.solver.solve(ffi::slice(right, this.size), ffi::slice_mut(x, this.size))
    })
}
