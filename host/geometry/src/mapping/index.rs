//! A spatial index of one mesh's cells, for the points of another.

use super::{Entry, Gap, Side};
use crate::Mesh;
use crate::locate::Found;
use nernst_sdk::cells::Point;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

pub(super) struct Index<'a> {
    mesh: &'a Mesh,
    tree: RTree<GeomWithData<Rectangle<Point>, usize>>,
    within: Option<f64>,
    /// The greatest diameter of either mesh that is a cable.
    thickness: f64,
    /// Points must be turned about the x axis into this mesh's plane.
    turns: bool,
    /// The worst gap so far.
    pub gap: Option<(f64, Point)>,
}

pub(super) fn is_turned(mesh: &Mesh) -> bool {
    mesh.metric.is_some_and(|metric| metric.axisymmetric)
}

impl<'a> Index<'a> {
    pub fn new(side: Side<'a>, other: &Mesh, within: Option<f64>) -> Self {
        let mesh = side.mesh;
        let entry =
            |cell: usize| GeomWithData::new(Rectangle::from_corners(mesh.bounds(cell)[0], mesh.bounds(cell)[1]), cell);
        let radii = [mesh, other].into_iter().filter_map(|mesh| mesh.attribute("radius")).flatten();
        let thickness = radii.fold(0.0, |most, radius| f64::max(most, 2.0 * radius));
        let tree = RTree::bulk_load(side.cells().into_iter().map(entry).collect());
        Self { mesh, tree, within, thickness, turns: is_turned(mesh), gap: None }
    }

    /// The cell that is nearest to a point. `slack` is how far the point may lie off its own mesh's true shape.
    pub fn find(&mut self, point: Point, slack: f64) -> Option<Found> {
        let own = if self.turns { [point[0], point[1].hypot(point[2]), 0.0] } else { point };
        let candidates =
            self.tree.nearest_neighbor_iter_with_distance_2(&own).map(|(entry, square)| (entry.data, square.sqrt()));
        let found = self.mesh.nearest_cell(own, candidates);
        let reach =
            |found: &Found| self.within.unwrap_or(0.25 * self.mesh.width(found.cell).max(slack) + self.thickness);
        if found.as_ref().is_none_or(|found| found.gap > reach(found) + 1e-9 * self.mesh.width(found.cell)) {
            let distance = found.as_ref().map_or(f64::INFINITY, |found| found.gap);
            self.gap = self.gap.filter(|worst| worst.0 >= distance).or(Some((distance, point)));
        }
        found
    }

    pub fn checked<T>(&self, result: T, of_source: bool) -> Result<T, Gap> {
        self.gap.map_or(Ok(result), |(distance, at)| Err(Gap { distance, at, of_source }))
    }

    /// The entries that interpolate at one of the target's sites.
    pub fn row(&mut self, site: u32, point: Point) -> Vec<Entry> {
        let Some(Found { cell, at, nearest, .. }) = self.find(point, 0.0) else { return Vec::new() };
        // Just outside a cell its own polynomial goes on, which keeps linear fields where curved boundaries differ.
        let is_close = at.iter().zip(nearest).all(|(at, nearest)| (at - nearest).abs() <= 0.25);
        self.mesh.weights(cell, if is_close { at } else { nearest }).map(|(own, weight)| (site, own, weight)).collect()
    }

    pub fn interpolate(mut self, target: &Mesh) -> Result<Vec<Entry>, Gap> {
        let entries = (0..).zip(&target.positions).flat_map(|(site, &point)| self.row(site, point)).collect();
        self.checked(entries, false)
    }
}
