//! Constitutive laws. The author writes one density of energy, and the SDK derives stress and tangent from it.
//!
//! ```
//! use nernst_sdk::energy::{Energy, Point, Scalar};
//! use nernst_sdk::{Param, Plugin, Result};
//!
//! const MU: Param = Param::field("mu", "Pa").positive().doc("Shear modulus.");
//!
//! struct Rubber;
//!
//! impl Plugin for Rubber {
//!     const NAME: &str = "rubber";
//!     const SUMMARY: &str = "A neo-Hookean solid that is a thousand times as stiff in volume as in shear.";
//! }
//!
//! impl Energy for Rubber {
//!     fn density(point: &mut Point) -> Result<Scalar> {
//!         let stretching = point.isochoric_cauchy_green()?.trace() - 3.0;
//!         Ok(0.5 * point.parameter(&MU)? * (stretching + 1000.0 * point.dilatation()?.powi(2)))
//!     }
//! }
//! ```

mod exported;
mod handle;
mod material;
mod point;
mod recording;
mod sampled;
mod solid;
mod surface;

pub use crate::symbolic::{Scalar, Tensor, Vector};
pub use material::{Material, Order};
pub use nernst_abi::{Carrier, ENERGY_TILE as TILE};
pub use point::{History, Point, Response};
pub(crate) use recording::{Recording, Routine};
pub use sampled::Sampled;
pub use solid::{DILATATION, GRAD_U};
pub use surface::{CURVATURE, GRAD_C, METRIC, REFERENCE_CURVATURE, SURFACE_GRAD_C, SurfaceTensor};

use crate::{Plugin, Result};

/// A density of stored energy: in Pa, or in pN/um where [`Point::is_per_area`].
pub trait Energy: Plugin {
    /// Runs once, at set-up, on numbers that record what is done to them. A law with [`History`] returns the energy of
    /// the step: the function whose derivative at fixed old history is the stress.
    fn density(point: &mut Point) -> Result<Scalar>;
}

/// A quantity that a law depends on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Argument {
    pub name: String,
    pub unit: String,
}

/// How a component uses an argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Derivatives with respect to it are wanted.
    Variable,
    /// It varies, but they are not.
    Given,
    Fixed(f64),
}

/// The arguments that every component supplies: the reference position and the time.
pub const PLACE_AND_TIME: [(&str, &str); 4] = [("x", "um"), ("y", "um"), ("z", "um"), ("t", "ms")];

/// The index of the second derivative by arguments k and l, in a lower triangle.
#[inline(always)]
const fn triangular(k: usize, l: usize) -> usize {
    if k < l { l * (l + 1) / 2 + k } else { k * (k + 1) / 2 + l }
}
