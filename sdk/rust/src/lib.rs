//! Write nernst plugins in safe Rust.
//!
//! A plugin implements [`Plugin`] and the trait of its kind, and its library names it in [`export!`]. Each kind also
//! has a handle, through which the host or another plugin uses an instance written in any language.
//!
//! What this documentation shows keeps working in every later release. What it hides serves the host, the macros and
//! the compiler of equations, and may change.

#![warn(unreachable_pub)]

mod archive;
pub mod cells;
pub mod energy;
mod error;
pub mod fem;
#[doc(hidden)]
pub mod ffi;
pub mod formula;
#[doc(hidden)]
pub mod joined;
pub mod mechanism;
pub mod memory;
mod mesh;
pub mod methods;
mod param;
pub mod physics;
mod plugin;
mod settings;
pub mod simd;
pub mod spline;
pub mod symbolic;
pub mod text;
mod threads;
mod waveform;

pub use archive::Archive;
pub use error::{Error, Result};
#[doc(hidden)]
pub use ffi::export::Export;
pub use mesh::Mesh;
pub use nernst_abi as abi;
pub use param::Param;
pub use plugin::Plugin;
pub use settings::{Log, Selection, Settings};
pub use simd::AlignedVec;
pub use threads::Threads;
pub use waveform::{Pulse, Waveform};

/// Faraday's constant, in C/mol.
pub const FARADAY: f64 = 96485.33212;
/// The gas constant, in J/(mol K).
pub const GAS_CONSTANT: f64 = 8.314462618;
/// 0 degC, in K.
pub const ZERO_CELSIUS: f64 = 273.15;
