//! Write nernst plugins in safe Rust.
//!
//! A plugin implements [`Plugin`] and the trait of its kind, and its library names it in [`export!`]. Each kind also
//! has a handle, through which the host or another plugin uses an instance written in any language.

mod archive;
pub mod cells;
pub mod energy;
mod error;
pub mod fem;
pub mod ffi;
pub mod formula;
pub mod mechanism;
mod mesh;
pub mod methods;
mod param;
pub mod physics;
mod settings;
pub mod simd;
pub mod spline;
pub mod symbolic;
pub mod text;
mod threads;
mod waveform;

pub use archive::Archive;
pub use error::{Error, Result};
pub use ffi::export::{Export, Plugin};
pub use mesh::Mesh;
pub use nernst_abi as abi;
pub use param::Param;
pub use settings::{Selection, Settings, Warner};
pub use simd::AlignedVec;
pub use threads::Threads;
pub use waveform::{Pulse, Waveform};

/// Faraday's constant, in C/mol.
pub const FARADAY: f64 = 96485.33212;
/// The gas constant, in J/(mol K).
pub const GAS_CONSTANT: f64 = 8.314462618;
/// 0 degC, in K.
pub const ZERO_CELSIUS: f64 = 273.15;
