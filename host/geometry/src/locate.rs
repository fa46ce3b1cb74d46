//! Finding the cell that holds a point.

use crate::Mesh;
use nernst_sdk::cells::{Cell, Point, difference, dimension, dot, faces};
use nernst_sdk::fem::{Frame, Shape};

/// A point of space, as the nearest cell sees it.
pub(crate) struct Found {
    pub cell: usize,
    /// The reference coordinates of the point, and of the nearest point of the cell.
    pub at: Point,
    pub nearest: Point,
    pub gap: f64,
}

/// The reference coordinates of the point of a cell's boundary that is nearest to `point`, and the distance; or else those
/// of `best`, if that is nearer.
fn nearest_on_faces(shape: &Shape, nodes: &[Point], point: Point, mut best: (Point, f64)) -> (Point, f64) {
    let place =
        |shape: &Shape, at: Point, nodes: &[Point]| Frame::new(0, &shape.functions(at), nodes.iter().copied()).position;
    let (face_shape, all) = faces(shape.code);
    for (face_shape, corners) in all.iter().map(|corners| (Shape::of(face_shape), corners)) {
        let [own, reference] =
            [nodes, &shape.nodes].map(|points| Vec::from_iter(corners.iter().map(|&corner| points[corner])));
        let (at, mut nearest, gap) = face_shape.locate(&own, point);
        if at != nearest && face_shape.dimension > 1 {
            nearest = nearest_on_faces(face_shape, &own, point, (nearest, gap)).0;
        }
        let within = place(face_shape, nearest, &reference);
        let apart = difference(point, place(shape, within, nodes));
        if dot(apart, apart).sqrt() < best.1 {
            best = (within, dot(apart, apart).sqrt());
        }
    }
    best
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
        let rounding = 1e-13 * point.iter().map(|x| x.abs()).sum::<f64>();
        let (mut seen, mut least) = (Vec::new(), f64::INFINITY);
        for (cell, at_least) in candidates {
            if least <= at_least + rounding {
                break;
            }
            let nodes: Vec<_> = self.sites_of(cell).iter().map(|&site| self.positions[site as usize]).collect();
            let (at, nearest, gap) = Shape::of(self.cell_shapes[cell]).locate(&nodes, point);
            least = least.min(gap);
            seen.push((Found { cell, at, nearest, gap }, nodes));
        }
        // Cutting the reference coordinates off finds a near point of a skewed cell, but not the nearest.
        for (found, nodes) in seen.iter_mut().filter(|(found, _)| least > rounding && found.at != found.nearest) {
            (found.nearest, found.gap) =
                nearest_on_faces(Shape::of(self.cell_shapes[found.cell]), nodes, point, (found.nearest, found.gap));
        }
        seen.into_iter().map(|(found, _)| found).min_by(|a, b| a.gap.total_cmp(&b.gap))
    }

    /// The length of a cell's shortest axis.
    pub(crate) fn width(&self, cell: usize) -> f64 {
        let corners = Cell::new(self.cell_shapes[cell], self.sites_of(cell), &self.positions);
        corners.axes().map(|axis| dot(axis, axis).sqrt()).reduce(f64::min).unwrap_or(1e-6)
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
