//! Finding the cell that holds a point.

use crate::Mesh;
use nernst_sdk::cells::{Point, dimension};
use nernst_sdk::fem::Shape;

/// A point of space, as the nearest cell sees it.
pub(crate) struct Found {
    pub cell: usize,
    /// The reference coordinates of the point, and of the nearest point of the cell.
    pub at: Point,
    pub nearest: Point,
    pub gap: f64,
}

impl Mesh {
    pub fn sites_of(&self, cell: usize) -> &[u32] {
        &self.cell_sites[self.cell_starts[cell] as usize..self.cell_starts[cell + 1] as usize]
    }

    /// The cells that fill it, without those that only mark boundaries.
    pub fn filling(&self) -> std::ops::Range<usize> {
        0..self.cell_shapes.partition_point(|&shape| dimension(shape) == dimension(self.cell_shapes[0]))
    }

    /// The lowest and the highest corner of a box around a cell, with room for a curved one to bulge.
    pub(crate) fn bounds(&self, cell: usize) -> [Point; 2] {
        let nodes = || self.sites_of(cell).iter().map(|&site| self.positions[site as usize]);
        let [low, high] = [f64::min, f64::max]
            .map(|pick| nodes().reduce(|a, b| std::array::from_fn(|k| pick(a[k], b[k]))).unwrap_or_default());
        let room = if Shape::of(self.cell_shapes[cell]).order > 1 { 0.125 } else { 0.0 };
        [(low, -room), (high, room)]
            .map(|(corner, room)| std::array::from_fn(|k| corner[k] + room * (high[k] - low[k])))
    }

    /// The nearest of `candidates`, which are cells with the distances to their bounds, ascending.
    pub(crate) fn nearest_cell(&self, point: Point, candidates: impl Iterator<Item = (usize, f64)>) -> Option<Found> {
        let (mut best, rounding) = (None::<Found>, 1e-13 * point.iter().map(|x| x.abs()).sum::<f64>());
        for (cell, at_least) in candidates {
            if best.as_ref().is_some_and(|best| best.gap <= at_least + rounding) {
                break;
            }
            let nodes: Vec<_> = self.sites_of(cell).iter().map(|&site| self.positions[site as usize]).collect();
            let (at, nearest, gap) = Shape::of(self.cell_shapes[cell]).locate(&nodes, point);
            best = best.filter(|best| best.gap <= gap).or(Some(Found { cell, at, nearest, gap }));
        }
        best
    }

    /// The length of a cell's shortest axis.
    pub(crate) fn width(&self, cell: usize) -> f64 {
        let corners = nernst_sdk::cells::Cell::new(self.cell_shapes[cell], self.sites_of(cell), &self.positions);
        corners.axes().map(|axis| nernst_sdk::cells::dot(axis, axis).sqrt()).reduce(f64::min).unwrap_or(1e-6)
    }

    /// The sites and weights that interpolate at reference coordinates of a cell.
    pub(crate) fn weights(&self, cell: usize, at: Point) -> impl Iterator<Item = (u32, f64)> {
        let functions = Shape::of(self.cell_shapes[cell]).functions(at).into_iter();
        self.sites_of(cell)
            .iter()
            .copied()
            .zip(functions.map(|function| function[0]))
            .filter(|(_, weight)| weight.abs() > 1e-14)
    }

    /// The sites and weights that interpolate at a point of a body; or, if it lies outside, how far.
    pub fn interpolation(&self, point: Point) -> Result<Vec<(u32, f64)>, f64> {
        let distance = |[low, high]: [Point; 2]| {
            (0..3).map(|k| (point[k] - point[k].clamp(low[k], high[k])).powi(2)).sum::<f64>().sqrt()
        };
        let mut candidates: Vec<_> = self.filling().map(|cell| (cell, distance(self.bounds(cell)))).collect();
        candidates.sort_by(|a, b| a.1.total_cmp(&b.1));
        let Found { cell, nearest, gap, .. } = self.nearest_cell(point, candidates.into_iter()).ok_or(f64::INFINITY)?;
        // A point of a curved boundary may lie a little outside its flat cells.
        if gap > 0.25 * self.width(cell) { Err(gap) } else { Ok(self.weights(cell, nearest).collect()) }
    }
}
