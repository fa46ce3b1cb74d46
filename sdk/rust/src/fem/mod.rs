//! Finite elements: shape functions, quadrature, unknowns, assembly and time stepping, for any physics.
//!
//! Most components need only [`Equations`]. They write each term once, at a point, and get the Jacobian by automatic
//! differentiation; [`Evolution`] then advances the result with any integrator and any linear solver.

mod at_sites;
mod boundary;
mod conditions;
mod constraints;
pub mod dense;
mod elements;
mod equations;
mod evolution;
mod form;
pub mod mechanics;
mod quadrature;
mod shape;
mod terms;
mod unknowns;

pub use at_sites::AtSites;
pub use boundary::Boundary;
pub use conditions::Conditions;
pub use constraints::Constraints;
pub(crate) use elements::dual_basis;
pub use elements::{Block, Frame};
pub use equations::Equations;
pub use evolution::Evolution;
pub use form::{Form, Weights};
pub use quadrature::{Rule, gauss_legendre};
pub use shape::Shape;
pub use terms::Terms;
pub use unknowns::Unknowns;
