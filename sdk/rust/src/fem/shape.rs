//! Lagrange elements of first and second order. Nodes are in VTK's order, corners first.

use super::{Frame, Rule, dense};
use crate::cells::{Point, difference, dot, faces};
use nernst_abi::*;
use std::sync::OnceLock;

/// A reference cell and its shape functions.
#[derive(Debug)]
pub struct Shape {
    /// One of the ABI's `SHAPE_` constants.
    pub code: u8,
    pub dimension: usize,
    pub is_simplex: bool,
    /// 1 or 2.
    pub order: usize,
    /// Their reference coordinates, from 0 to 1.
    pub nodes: Vec<Point>,
    linear: u8,
    /// The exponents of the monomials that the functions span.
    powers: Vec<[i32; 3]>,
    /// Each monomial's coefficient in each function.
    coefficients: Vec<Vec<f64>>,
}

const SIMPLEX: [Point; 4] = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]];
const RINGS: [Point; 8] =
    [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.], [0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.]];
/// Further nodes lie halfway between these pairs of corners.
const SIMPLEX_MIDDLES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
const QUAD_MIDDLES: [[usize; 2]; 5] = [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]];
#[rustfmt::skip]
const HEXAHEDRON_MIDDLES: [[usize; 2]; 19] = [
    [0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7],
    [0, 7], [1, 6], [0, 5], [3, 6], [0, 2], [4, 6], [0, 6],
];

impl Shape {
    fn new(code: u8, linear: u8, corners: &[Point], middles: &[[usize; 2]]) -> Self {
        let dimension = (0..3).filter(|&axis| corners.iter().any(|corner| corner[axis] > 0.0)).count();
        let middle = |&[a, b]: &[usize; 2]| std::array::from_fn(|axis| 0.5 * (corners[a][axis] + corners[b][axis]));
        let nodes: Vec<Point> = corners.iter().copied().chain(middles.iter().map(middle)).collect();
        let (is_simplex, order) = (corners.len() == dimension + 1, if middles.is_empty() { 1 } else { 2 });
        let power = |x: f64| if is_simplex { (x * order as f64) as i32 } else { [0, 2, 1][(2.0 * x) as usize] };
        let powers: Vec<_> = nodes.iter().map(|node| node.map(power)).collect();
        let row = |(index, node): (usize, &Point)| {
            let unit = (0..nodes.len()).map(|other| f64::from(other == index));
            powers.iter().map(|powers| monomial(*powers, *node)).chain(unit).collect()
        };
        let mut rows: Vec<Vec<f64>> = nodes.iter().enumerate().map(row).collect();
        dense::eliminate(&mut rows);
        // On these nodes every coefficient is a whole number.
        let coefficients =
            rows.iter().map(|row| row[nodes.len()..].iter().map(|value| value.round()).collect()).collect();
        Self { code, dimension, is_simplex, order, nodes, linear, powers, coefficients }
    }

    pub fn all() -> &'static [Self] {
        static ALL: OnceLock<Vec<Shape>> = OnceLock::new();
        ALL.get_or_init(|| {
            let bits = [0, 1, 3, 2, 4, 5, 7, 6].map(|corner| RINGS[corner]);
            let linear = |code, corners| Self::new(code, code, corners, &[]);
            vec![
                linear(SHAPE_VERTEX, &SIMPLEX[..1]),
                linear(SHAPE_LINE, &SIMPLEX[..2]),
                linear(SHAPE_TRIANGLE, &SIMPLEX[..3]),
                linear(SHAPE_TETRAHEDRON, &SIMPLEX),
                linear(SHAPE_PIXEL, &bits[..4]),
                linear(SHAPE_VOXEL, &bits),
                linear(SHAPE_QUAD, &RINGS[..4]),
                linear(SHAPE_HEXAHEDRON, &RINGS),
                Self::new(SHAPE_LINE_3, SHAPE_LINE, &SIMPLEX[..2], &SIMPLEX_MIDDLES[..1]),
                Self::new(SHAPE_TRIANGLE_6, SHAPE_TRIANGLE, &SIMPLEX[..3], &SIMPLEX_MIDDLES[..3]),
                Self::new(SHAPE_TETRAHEDRON_10, SHAPE_TETRAHEDRON, &SIMPLEX, &SIMPLEX_MIDDLES),
                Self::new(SHAPE_QUAD_8, SHAPE_QUAD, &RINGS[..4], &QUAD_MIDDLES[..4]),
                Self::new(SHAPE_QUAD_9, SHAPE_QUAD, &RINGS[..4], &QUAD_MIDDLES),
                Self::new(SHAPE_HEXAHEDRON_20, SHAPE_HEXAHEDRON, &RINGS, &HEXAHEDRON_MIDDLES[..12]),
                Self::new(SHAPE_HEXAHEDRON_27, SHAPE_HEXAHEDRON, &RINGS, &HEXAHEDRON_MIDDLES),
            ]
        })
    }

    /// # Panics
    /// If `code` is not one of the ABI's `SHAPE_` constants.
    pub fn of(code: u8) -> &'static Self {
        Self::all()
            .iter()
            .find(|shape| shape.code == code)
            .unwrap_or_else(|| panic!("cells of shape {code} are unknown"))
    }

    /// The shape of its corners alone.
    pub fn linear(&self) -> &'static Self {
        Self::of(self.linear)
    }

    /// The shape of this family with the most nodes at this order, whose cells may have any form.
    pub fn complete(&self, order: usize) -> &'static Self {
        let fits = |other: &&Self| {
            (other.dimension, other.is_simplex, other.order) == (self.dimension, self.is_simplex, order)
        };
        Self::all().iter().rfind(fits).unwrap_or(self.linear())
    }

    pub fn centre(&self) -> Point {
        let corners = &self.linear().nodes;
        std::array::from_fn(|axis| corners.iter().map(|corner| corner[axis]).sum::<f64>() / corners.len() as f64)
    }

    /// Each function's value at a reference point, and then its three derivatives.
    pub fn functions(&self, at: Point) -> Vec<[f64; 4]> {
        let mut functions = vec![[0.0; 4]; self.nodes.len()];
        for (&powers, coefficients) in self.powers.iter().zip(&self.coefficients) {
            let slope = |axis: usize| {
                let lower = std::array::from_fn(|other| (powers[other] - i32::from(other == axis)).max(0));
                f64::from(powers[axis]) * monomial(lower, at)
            };
            let term = [monomial(powers, at), slope(0), slope(1), slope(2)];
            for (function, coefficient) in functions.iter_mut().zip(coefficients) {
                function.iter_mut().zip(term).for_each(|(sum, term)| *sum += coefficient * term);
            }
        }
        functions
    }

    /// A rule that integrates the product of two of its functions exactly.
    pub fn rule(&self) -> Rule {
        Rule::new(self, 2 * self.order)
    }

    /// The share of a cell that each node stands for. All are positive, which the functions' own integrals are not.
    pub fn shares(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.nodes.len()];
        for (point, weight) in self.rule().0 {
            squares.iter_mut().zip(self.functions(point)).for_each(|(sum, [value, ..])| *sum += weight * value * value);
        }
        let total: f64 = squares.iter().sum();
        squares.iter().map(|square| square / total).collect()
    }

    /// The nodes that lie on one of its faces.
    pub(crate) fn face_nodes(&self, face: usize) -> impl Iterator<Item = usize> {
        let (origin, normal) = (self.nodes[faces(self.code).1[face][0]], self.face_normal(face));
        (0..self.nodes.len()).filter(move |&node| dot(difference(self.nodes[node], origin), normal) == 0.0)
    }

    /// Where a face lies in the reference cell, at one of its own reference points.
    pub(super) fn face_frame(&self, face: usize, at: Point) -> Frame {
        let (shape, corners) = faces(self.code);
        Frame::new(
            self.dimension - 1,
            &Self::of(shape).functions(at),
            corners[face].iter().map(|&corner| self.nodes[corner]),
        )
    }

    /// The outward normal of a face of the reference cell, as long as the face is large beside its own reference cell.
    pub(super) fn face_normal(&self, face: usize) -> Point {
        let frame = self.face_frame(face, [0.0; 3]);
        let [a, b, _] = frame.tangents;
        let normal = [[1.0, 0.0, 0.0], [a[1], -a[0], 0.0], crate::cells::cross(a, b)][self.dimension - 1];
        normal.map(|x| x * dot(normal, difference(frame.position, self.centre())).signum())
    }

    /// The point of the reference cell that is nearest to `at`.
    fn clamp(&self, at: Point) -> Point {
        if !self.is_simplex {
            return at.map(|x| x.clamp(0.0, 1.0));
        }
        let mut inside = at.map(|x| x.max(0.0));
        for _ in 0..self.dimension {
            let count = inside.iter().filter(|&&x| x > 0.0).count() as f64;
            let excess = (inside.iter().sum::<f64>() - 1.0).max(0.0) / count.max(1.0);
            inside = inside.map(|x| (x - excess).max(0.0));
        }
        inside
    }

    /// For the cell with these nodes: the reference coordinates of `point`, which may lie outside it; those of a point of
    /// the cell that is near; and the distance to that, which is 0 if the cell holds the point.
    pub fn locate(&self, nodes: &[Point], point: Point) -> (Point, Point, f64) {
        let frame = |at: Point| Frame::new(self.dimension, &self.functions(at), nodes.iter().copied());
        let mut at = self.centre();
        for _ in 0..20 {
            let here = frame(at);
            let step = here.inverse.map(|gradient| dot(gradient, difference(point, here.position)));
            if !dot(step, step).is_finite() {
                break;
            }
            // A curved cell's mapping means nothing far outside it.
            at = std::array::from_fn(|axis| (at[axis] + step[axis]).clamp(-1.0, 2.0));
            if dot(step, step) < 1e-22 || self.is_simplex && self.order == 1 {
                break;
            }
        }
        let gap = difference(point, frame(self.clamp(at)).position);
        (at, self.clamp(at), dot(gap, gap).sqrt())
    }
}

fn monomial(powers: [i32; 3], at: Point) -> f64 {
    (0..3).map(|axis| [1.0, at[axis], at[axis] * at[axis]][powers[axis] as usize]).product()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_interpolate_and_a_point_is_found_in_a_curved_cell() {
        let bent = |[x, y, z]: Point| [2.0 * x + 0.3 * y + 0.2 * y * y, y - 0.1 * x * z, 0.5 * z + 0.1 * x];
        for shape in Shape::all() {
            for (index, &node) in shape.nodes.iter().enumerate() {
                let mut values = shape.functions(node).into_iter().enumerate();
                assert!(values.all(|(other, [value, ..])| value == f64::from(other == index)), "shape {}", shape.code);
            }
            let (nodes, at): (Vec<_>, _) =
                (shape.nodes.iter().copied().map(bent).collect(), shape.centre().map(|x| 0.7 * x));
            let point = Frame::new(shape.dimension, &shape.functions(at), nodes.iter().copied()).position;
            let (found, _, gap) = shape.locate(&nodes, point);
            assert!(gap < 1e-12 && (0..3).all(|axis| (found[axis] - at[axis]).abs() < 1e-12), "shape {}", shape.code);
        }
    }
}
