//! The geometry of single cells, and how the cells of a mesh meet. Lengths are in um.
//!
//! A box's corners are numbered so that bit k of the number says which end of its k-th axis the corner is at.

use crate::fem::dual_basis;
use nernst_abi::*;

pub type Point = [f64; 3];

/// What a mesh of fewer than three dimensions stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metric {
    /// It is turned about the x axis, so y is a radius.
    pub axisymmetric: bool,
    /// Otherwise, the extent of the dimensions that it lacks: a depth, a cross-section, or 1.
    pub extent: f64,
}

impl Metric {
    /// What a unit of meshed measure at this y stands for.
    pub fn at(self, y: f64) -> f64 {
        if self.axisymmetric { std::f64::consts::TAU * y } else { self.extent }
    }
}

/// The shape that a cell's corners make, and their number.
fn outline(shape: u8) -> (u8, usize) {
    match shape {
        SHAPE_LINE | SHAPE_LINE_3 => (SHAPE_LINE, 2),
        SHAPE_TRIANGLE | SHAPE_TRIANGLE_6 => (SHAPE_TRIANGLE, 3),
        SHAPE_PIXEL => (SHAPE_PIXEL, 4),
        SHAPE_QUAD | SHAPE_QUAD_8 | SHAPE_QUAD_9 => (SHAPE_QUAD, 4),
        SHAPE_TETRAHEDRON | SHAPE_TETRAHEDRON_10 => (SHAPE_TETRAHEDRON, 4),
        SHAPE_VOXEL => (SHAPE_VOXEL, 8),
        SHAPE_HEXAHEDRON | SHAPE_HEXAHEDRON_20 | SHAPE_HEXAHEDRON_27 => (SHAPE_HEXAHEDRON, 8),
        _ => (SHAPE_VERTEX, 1),
    }
}

pub fn corner_count(shape: u8) -> usize {
    outline(shape).1
}

pub fn dimension(shape: u8) -> usize {
    match outline(shape).0 {
        SHAPE_VERTEX => 0,
        SHAPE_LINE => 1,
        SHAPE_TRIANGLE | SHAPE_PIXEL | SHAPE_QUAD => 2,
        _ => 3,
    }
}

/// Whether it is a linear simplex or a box. A [`Cell`] knows the size of those alone.
pub fn is_affine(shape: u8) -> bool {
    outline(shape).0 == shape && ![SHAPE_QUAD, SHAPE_HEXAHEDRON].contains(&shape)
}

/// The shape of a cell's faces, and the corners of each.
pub fn faces(shape: u8) -> (u8, &'static [&'static [usize]]) {
    match outline(shape).0 {
        SHAPE_LINE => (SHAPE_VERTEX, &[&[0], &[1]]),
        SHAPE_TRIANGLE => (SHAPE_LINE, &[&[0, 1], &[1, 2], &[2, 0]]),
        SHAPE_PIXEL => (SHAPE_LINE, &[&[0, 1], &[2, 3], &[0, 2], &[1, 3]]),
        SHAPE_TETRAHEDRON => (SHAPE_TRIANGLE, &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]]),
        SHAPE_VOXEL => {
            (SHAPE_PIXEL, &[&[0, 1, 2, 3], &[4, 5, 6, 7], &[0, 1, 4, 5], &[2, 3, 6, 7], &[0, 2, 4, 6], &[1, 3, 5, 7]])
        }
        SHAPE_QUAD => (SHAPE_LINE, &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]]),
        SHAPE_HEXAHEDRON => {
            (SHAPE_QUAD, &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[2, 3, 7, 6], &[3, 0, 4, 7], &[1, 2, 6, 5]])
        }
        _ => (SHAPE_VERTEX, &[]),
    }
}

pub fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The corners of one cell, placed in space.
pub struct Cell {
    shape: u8,
    corners: [Point; 8],
    count: usize,
}

impl Cell {
    pub fn new(shape: u8, sites: &[u32], positions: &[Point]) -> Self {
        let mut corners = [[0.0; 3]; 8];
        corners.iter_mut().zip(sites).for_each(|(corner, &site)| *corner = positions[site as usize]);
        Self { shape: outline(shape).0, corners, count: corner_count(shape) }
    }

    fn is_box(&self) -> bool {
        matches!(self.shape, SHAPE_PIXEL | SHAPE_VOXEL)
    }

    pub fn centre(&self) -> Point {
        std::array::from_fn(|axis| {
            self.corners[..self.count].iter().map(|corner| corner[axis]).sum::<f64>() / self.count as f64
        })
    }

    /// The edges that leave corner 0.
    pub fn axes(&self) -> impl Iterator<Item = Point> {
        let ends = match self.shape {
            SHAPE_PIXEL | SHAPE_VOXEL => [1, 2, 4],
            SHAPE_QUAD | SHAPE_HEXAHEDRON => [1, 3, 4],
            _ => [1, 2, 3],
        };
        ends.into_iter().take(dimension(self.shape)).map(|end| difference(self.corners[end], self.corners[0]))
    }

    /// The gradients of the local coordinates, which run from 0 to 1 along the axes; and the cell's own size.
    fn gradients(&self) -> ([Point; 3], f64) {
        let (mut axes, dimension) = ([[0.0; 3]; 3], dimension(self.shape));
        axes.iter_mut().zip(self.axes()).for_each(|(slot, axis)| *slot = axis);
        let (gradients, size) = dual_basis(&axes[..dimension]);
        (gradients, if self.is_box() { size } else { size / [1.0, 1.0, 2.0, 6.0][dimension] })
    }

    /// Its length, area or volume as meshed.
    pub fn size(&self) -> f64 {
        self.gradients().1
    }

    /// The true measure of the part that is nearest to each corner.
    pub fn corner_measures(&self, metric: Metric) -> impl Iterator<Item = f64> {
        let (share, centre) = (self.size() / self.count as f64, self.centre());
        self.corners[..self.count].iter().map(move |corner| share * metric.at(0.5 * (corner[1] + centre[1])))
    }

    /// Passes `visit` the corners of each edge and its weight in the Laplacian: the dual face's area over the edge's
    /// length in a box, and minus the entry of the linear element's stiffness matrix in a simplex.
    pub fn edges(&self, metric: Metric, mut visit: impl FnMut(usize, usize, f64)) {
        let ((gradients, size), centre) = (self.gradients(), self.centre());
        let sum = gradients.iter().fold([0.0; 3], |sum, &gradient| difference(sum, gradient));
        let gradient = |corner: usize| corner.checked_sub(1).map_or(sum, |k| gradients[k]);
        for (a, b) in (0..self.count).flat_map(|b| (0..b).map(move |a| (a, b))) {
            if !self.is_box() {
                visit(a, b, -size * metric.at(centre[1]) * dot(gradient(a), gradient(b)));
            } else if (a ^ b).is_power_of_two() {
                let (along, middle) =
                    (gradients[(a ^ b).ilog2() as usize], 0.5 * (self.corners[a][1] + self.corners[b][1]));
                visit(a, b, 2.0 * size / self.count as f64 * metric.at(0.5 * (middle + centre[1])) * dot(along, along));
            }
        }
    }
}

/// A face of one cell.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    pub cell: usize,
    pub shape: u8,
    /// Its corners among the cell's.
    pub corners: &'static [usize],
    /// Its sites, ascending and padded with `u32::MAX`.
    pub key: [u32; 4],
}

/// What identifies a face with these sites.
pub fn face_key(sites: impl Iterator<Item = u32>) -> [u32; 4] {
    let mut key = [u32::MAX; 4];
    key.iter_mut().zip(sites).for_each(|(slot, site)| *slot = site);
    key.sort_unstable();
    key
}

/// The faces of cells, given with their indices and shapes. They are sorted by key, so two cells' common face comes
/// twice in a row.
pub fn sorted_faces<'a>(cells: impl Iterator<Item = (usize, u8, &'a [u32])>) -> Vec<Face> {
    let of_cell = |(cell, shape, sites): (usize, u8, &'a [u32])| {
        let (shape, faces) = faces(shape);
        faces.iter().map(move |&corners| Face {
            cell,
            shape,
            corners,
            key: face_key(corners.iter().map(|&corner| sites[corner])),
        })
    };
    let mut all: Vec<_> = cells.flat_map(of_cell).collect();
    all.sort_unstable_by_key(|face| (face.key, face.cell));
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Metric = Metric { axisymmetric: false, extent: 1.0 };

    #[test]
    fn edge_weights_give_the_energy_of_a_linear_field() {
        let boxed: Vec<Point> =
            (0..8).map(|k| [f64::from(k & 1) * 2.0, f64::from(k >> 1 & 1) * 3.0, f64::from(k >> 2) * 0.5]).collect();
        let skewed = [[0.1, 0.2, 0.0], [2.1, 0.2, 0.0], [1.7, 3.2, 0.0], [-1.0, 0.5, 1.5]];
        let field = |point: Point| dot([1.0, -2.0, 3.0], point);
        for (shape, points, size, slope_squared) in [
            (SHAPE_LINE, &boxed[..2], 2.0, 1.0),
            (SHAPE_PIXEL, &boxed[..4], 6.0, 5.0),
            (SHAPE_VOXEL, &boxed[..], 3.0, 14.0),
            (SHAPE_TRIANGLE, &skewed[..3], 3.0, 5.0),
            (SHAPE_TETRAHEDRON, &skewed[..], 1.5, 14.0),
        ] {
            let cell = Cell::new(shape, &[0, 1, 2, 3, 4, 5, 6, 7][..points.len()], points);
            let mut energy = 0.0;
            cell.edges(PLAIN, |a, b, weight| energy += weight * (field(points[a]) - field(points[b])).powi(2));
            assert!(
                (cell.size() - size).abs() < 1e-12 && (energy - size * slope_squared).abs() < 1e-11,
                "shape {shape}"
            );
        }
    }

    #[test]
    fn a_turned_rectangle_has_the_volume_of_its_ring() {
        let cell = Cell::new(
            SHAPE_PIXEL,
            &[0, 1, 2, 3],
            &[[0.0, 1.0, 0.0], [2.0, 1.0, 0.0], [0.0, 3.0, 0.0], [2.0, 3.0, 0.0]],
        );
        let measures: Vec<_> = cell.corner_measures(Metric { axisymmetric: true, extent: 1.0 }).collect();
        assert!(
            (measures[0] - 3.0 * std::f64::consts::PI).abs() < 1e-12
                && (measures[3] - 5.0 * std::f64::consts::PI).abs() < 1e-12
        );
    }
}
