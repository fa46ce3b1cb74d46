//! B-spline and NURBS surfaces of one patch, and the integrals of a Galerkin method on them.
//!
//! A spline domain is an ordinary mesh. Its sites are the tensor grid of Gauss points, framed by a line of sites of no
//! measure on each edge, and its [`Patch`] travels in its attributes. [`Quadrature`] takes fields from their control
//! values to those points and back.

mod basis;
mod fit;
mod patch;
mod quadrature;
mod sites;
mod tensor;

pub use basis::Basis;
pub use patch::{Edge, Patch};
pub use quadrature::Quadrature;
pub use sites::Sites;

/// The orders in u and v of the parts of a field at a point: its value, its first derivatives and its second.
const PARTS: [[usize; 2]; 6] = [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]];
