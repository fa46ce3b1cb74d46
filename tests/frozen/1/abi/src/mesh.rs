//! A domain as plugins see it: sites that carry values, and cells that join them.

use crate::Values;
use abi_stable::StableAbi;
use std::ffi::c_char;

/// Cell shapes are numbered as in VTK.
pub const SHAPE_VERTEX: u8 = 1;
/// A cable is made of lines, each from the site nearer the root.
pub const SHAPE_LINE: u8 = 3;
pub const SHAPE_TRIANGLE: u8 = 5;
/// A rectangle. Bit k of a corner's number says which end of its k-th axis the corner is at.
pub const SHAPE_PIXEL: u8 = 8;
/// A quadrilateral, with its corners in order around it.
pub const SHAPE_QUAD: u8 = 9;
pub const SHAPE_TETRAHEDRON: u8 = 10;
/// A box, with its corners numbered likewise.
pub const SHAPE_VOXEL: u8 = 11;
pub const SHAPE_HEXAHEDRON: u8 = 12;
/// Quadratic cells are named by their number of nodes, which are in VTK's order, corners first.
pub const SHAPE_LINE_3: u8 = 21;
pub const SHAPE_TRIANGLE_6: u8 = 22;
pub const SHAPE_QUAD_8: u8 = 23;
pub const SHAPE_TETRAHEDRON_10: u8 = 24;
pub const SHAPE_HEXAHEDRON_20: u8 = 25;
pub const SHAPE_QUAD_9: u8 = 28;
pub const SHAPE_HEXAHEDRON_27: u8 = 29;

/// Named numbers that belong to a kind of geometry, one for each site or each cell.
///
/// A cable has `radius` (um) and `distance` (um from the root) at its sites. On its cells it has `length` (um) and
/// `conductance` (um: one over the integral of dx over the cross-section), and with finite elements also `overlap`
/// (um^2: the integral of the product of the two shape functions over the membrane).
///
/// A surface in a body has `inner` and `outer`: the indices of the body's sites on its two sides.
///
/// A spline surface has `u` and `v` at its sites. Its patch is in `spline.u` and `spline.v` (the degree, 1 if periodic,
/// and the knots), `spline.points` (x, y and z, with u running fastest) and `spline.weights`.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Attribute {
    pub name: *const c_char,
    pub values: Values,
}

/// A named set of cells.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Region {
    pub name: *const c_char,
    pub cells: *const u32,
    pub cell_count: usize,
}

/// A mesh of any dimension. A well-mixed compartment is one site and no cell. A population is several unconnected
/// members in one mesh. After the cells that fill a body come any of a lower dimension, which only mark boundaries.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Mesh {
    pub site_count: usize,
    /// x, y and z of each site in turn.
    pub positions: *const f64,
    /// The measure that each site stands for: membrane area (um^2) on a patch, a cable or a surface; volume (um^3) in a body.
    pub measures: *const f64,
    /// Each site's index before a component rearranged them. In that order a cable's parents precede their children.
    pub ranks: *const u32,
    pub cell_count: usize,
    /// A `SHAPE_` constant for each cell.
    pub cell_shapes: *const u8,
    /// `cell_count + 1` offsets into `cell_sites`.
    pub cell_starts: *const u32,
    pub cell_sites: *const u32,
    pub regions: *const Region,
    pub region_count: usize,
    pub attributes: *const Attribute,
    pub attribute_count: usize,
    /// A body or a surface in one is turned about the x axis, so y is a radius.
    pub axisymmetric: bool,
    /// The extent of the dimensions that a body lacks: a depth, a cross-section, or 1. It is 0 for a patch or a cable.
    pub extent: f64,
}
