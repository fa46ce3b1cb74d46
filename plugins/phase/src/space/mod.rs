//! The functions that a field is made of: splines, or Lagrange elements.

mod lagrange;
mod spline;

pub use lagrange::PER;

use nernst_sdk::cells::Point;
use nernst_sdk::energy::Carrier;
use nernst_sdk::methods::Pattern;
use nernst_sdk::spline::Patch;
use nernst_sdk::{Param, Result, Settings};

pub const BOUNDARY: Param =
    Param::list("fixed.boundary").doc("Edges of a spline, such as `u_min`, or regions of a mesh.");

/// What stays the same about the nodes, which carry the unknowns, and the points, at which integrals are taken.
pub struct Layout {
    pub carrier: Carrier,
    /// The number of components of a gradient.
    pub dimension: usize,
    /// Whether those components can be compared from cell to cell.
    pub has_one_frame: bool,
    /// The reference area or volume of each point.
    pub measures: Vec<f64>,
    pub positions: [Vec<f64>; 3],
    /// The site or the cell of each point.
    pub places: Vec<u32>,
    /// The reference surface's curvature at each point, if it is known.
    pub curvature: Option<[Vec<f64>; 3]>,
    /// The pairs of nodes whose functions overlap.
    pub pattern: Pattern,
}

/// At the points a field has parts: its value, and then, if there is room for them, the components of its gradient in
/// an orthonormal frame. Values at the nodes are `stride` apart.
pub trait Space: Send + Sync {
    fn sample(&mut self, values: &[f64], stride: usize, parts: &mut [Vec<f64>]);

    /// Adds to each node the integral of the sum of `parts[a]` times part a of its function. It may overwrite `parts`.
    fn integrate(&mut self, parts: &mut [Vec<f64>], out: &mut [f64], stride: usize);

    /// Sets a matrix to the integrals of `terms[n a + b]` times part a of a row's function and part b of a column's. It
    /// may overwrite `terms`.
    fn assemble(&mut self, terms: &mut [Vec<f64>], values: &mut [f64]);

    /// Takes a field from the domain's sites to the points.
    fn to_points(&mut self, sites: &[f64], points: &mut Vec<f64>);

    /// Takes a field from the points to the sites.
    fn to_sites(&mut self, points: &[f64], sites: &mut [f64]);

    /// Whether the nodes are the domain's sites.
    fn is_nodal(&self) -> bool;

    /// The nodes on the boundaries that a table names, with their positions.
    fn boundary(&self, table: Settings) -> Result<Vec<(usize, Point)>>;
}

pub fn read(settings: Settings) -> Result<(Box<dyn Space>, Layout)> {
    let mesh = settings.mesh();
    match Patch::from_attributes(|name| mesh.attribute(name)) {
        Some(patch) => Ok(spline::space(patch, mesh.ranks)),
        None if mesh.metric.is_some() => lagrange::space(settings),
        None => Err(settings.refuse("domain", "`phase` needs a `spline`, a `grid` or a `mesh` as its domain")),
    }
}
