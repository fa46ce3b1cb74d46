//! What deformable bodies share: supports, loads and materials by region. The first fields are the displacement, in um.

mod drift;
mod loads;
mod materials;
mod supports;

pub use drift::{refuse_drift, rigid_motions};
pub use loads::{LOAD_KEYS, displacement_gradient, loads};
pub use materials::{MATERIAL_KEYS, material_groups};
pub use supports::{SUPPORT_KEYS, Support, supports};

/// The names of a vector's components.
pub const AXES: [&str; 3] = ["x", "y", "z"];
/// The row and the column of each part of a symmetric tensor, in VTK's order.
pub const SYMMETRIC_PARTS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]];

/// The dimension of a component's body, which must lie in its first coordinates.
pub fn body_dimension(settings: crate::Settings) -> crate::Result<usize> {
    let (mesh, _) = settings.body()?;
    let (dimension, extents) = (mesh.dimension(), mesh.extents());
    if extents[dimension..].iter().any(|&extent| extent > 1e-9 * extents[0].max(extents[1])) {
        let plane = if dimension == 1 { "along the x axis" } else { "in the x-y plane; a curved sheet is a `shell`" };
        return Err(settings.refuse("domain", format!("a {dimension}-dimensional body must lie {plane}")));
    }
    Ok(dimension)
}
