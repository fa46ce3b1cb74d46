//! Automatic differentiation. A function is run once on [`Scalar`]s, which record its operations in a graph. The graph
//! is differentiated, stripped of zeros and repeats, and run on tiles of points with vector instructions.

#[doc(hidden)]
pub mod ir;
mod scalar;
mod spectral;
mod tensor;
#[doc(hidden)]
pub mod vm;

pub use scalar::{Condition, Scalar};
pub(crate) use scalar::{record, with_graph};
pub use tensor::{Tensor, Vector};
