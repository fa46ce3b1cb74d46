//! Shapes, and the meshes cut from them. Lengths are in um; units and model files are the caller's business.
//!
//! A [`Morphology`] is a tree of tubes, read from SWC or built from [`Branch`]es. Cutting it gives a [`Mesh`]. So does a
//! [`Body`], which is a graded grid or a Gmsh file.

mod body;
mod branches;
mod cable;
mod error;
mod labels;
mod locate;
mod mapping;
mod mesh;
mod morphology;
mod place;
mod segment;
mod size;
mod spline;
mod swc;

pub use body::{Axis, Body, GmshError, Sheet};
pub use branches::Branch;
pub use cable::Grid;
pub use error::GeometryError;
pub use mapping::{Gap, Keeps, Mapping, Side};
pub use mesh::{Mesh, Part, Region};
pub use morphology::Morphology;
pub use place::Place;
pub use segment::Profile;
pub use size::MAX_SITES;
pub use spline::SplineRegion;
pub use swc::{SwcError, SwcErrorKind};
