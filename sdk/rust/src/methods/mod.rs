//! Numerical methods: a trait for the author of each kind, and a handle for its user.
//!
//! In the glue of these modules, every exported function relies on the ABI's promise: `this` came from `create`, and
//! the pointers are valid for the call, with the lengths that `create` was told.

mod accelerator;
mod integrator;
mod linearised;
mod newton;
mod pattern;
mod solver;
mod system;

pub use accelerator::{Accelerator, AcceleratorHandle};
pub use integrator::{Integrator, IntegratorHandle};
pub use newton::{Newton, Nonlinear};
pub use pattern::Pattern;
pub use solver::{Solver, SolverHandle};
pub use system::{System, SystemTraits};
