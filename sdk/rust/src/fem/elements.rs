//! Cells, or faces of cells, with their quadrature points.

use super::{Rule, Shape, dense};
use crate::Mesh;
use crate::cells::{Point, difference, dot, faces};

/// The geometry at one point of a cell, which may have fewer dimensions than the space that it lies in.
#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    pub position: Point,
    /// The position's derivative by each reference coordinate.
    pub tangents: [Point; 3],
    /// The gradient of each reference coordinate.
    pub inverse: [Point; 3],
    /// The measure that the point stands for; from [`Frame::new`], that of the cell over that of its reference.
    pub weight: f64,
    /// Outward, on a face.
    pub normal: Point,
}

impl Frame {
    /// `functions` are those of [`Shape::functions`] at the point.
    pub fn new(dimension: usize, functions: &[[f64; 4]], nodes: impl Iterator<Item = Point>) -> Self {
        let mut sums = [[0.0; 3]; 4];
        for (function, node) in functions.iter().zip(nodes) {
            for (sum, factor) in sums.iter_mut().zip(function) {
                *sum = std::array::from_fn(|axis| sum[axis] + factor * node[axis]);
            }
        }
        let [position, tangents @ ..] = sums;
        let (inverse, weight) = dual_basis(&tangents[..dimension]);
        Self { position, tangents, inverse, weight, normal: [0.0; 3] }
    }

    /// A shape function's value and gradient, from its value and reference derivatives.
    #[inline]
    pub fn placed(&self, [value, a, b, c]: [f64; 4]) -> [f64; 4] {
        let along = |axis: usize| a * self.inverse[0][axis] + b * self.inverse[1][axis] + c * self.inverse[2][axis];
        [value, along(0), along(1), along(2)]
    }
}

/// The vectors in the span of `axes` that are dual to them, and the measure of the box that they span.
pub(crate) fn dual_basis(axes: &[Point]) -> ([Point; 3], f64) {
    let (mut duals, mut orthogonal, mut size) = ([[0.0; 3]; 3], [[0.0; 3]; 3], 1.0);
    let less = |a: Point, factor: f64, b: Point| difference(a, b.map(|x| factor * x));
    for (k, &axis) in axes.iter().enumerate() {
        orthogonal[k] =
            orthogonal[..k].iter().fold(axis, |rest, &other| less(rest, dot(rest, other) / dot(other, other), other));
        let square = dot(orthogonal[k], orthogonal[k]);
        let own = orthogonal[k].map(|x| x / square);
        duals[..k].iter_mut().for_each(|earlier| *earlier = less(*earlier, dot(*earlier, axis), own));
        duals[k] = own;
        size *= square.sqrt();
    }
    (duals, size)
}

/// Cells of one shape with one rule, which covers each whole or the same face of each.
#[derive(Clone, Debug)]
pub struct Block {
    pub shape: &'static Shape,
    pub cells: Vec<u32>,
    /// The face that the rule covers, if it covers one.
    pub face: Option<usize>,
    /// Points of the reference cell.
    pub rule: Rule,
    /// At each point, the shape's functions with their reference derivatives.
    pub functions: Vec<Vec<[f64; 4]>>,
    /// The same for the linear shape on its corners.
    pub corner_functions: Vec<Vec<[f64; 4]>>,
}

impl Block {
    pub fn new(shape: &'static Shape, cells: Vec<u32>, rule: Rule) -> Self {
        let table = |shape: &Shape| rule.0.iter().map(|&(point, _)| shape.functions(point)).collect();
        Self { shape, cells, face: None, functions: table(shape), corner_functions: table(shape.linear()), rule }
    }

    /// These cells, a block for each shape.
    pub fn of_cells(mesh: &Mesh, cells: &[u32]) -> Vec<Self> {
        let block = |shape: &'static Shape| {
            let own: Vec<_> =
                cells.iter().copied().filter(|&cell| mesh.cell_shapes[cell as usize] == shape.code).collect();
            (!own.is_empty()).then(|| Self::new(shape, own, shape.rule()))
        };
        Shape::all().iter().filter_map(block).collect()
    }

    /// All the cells that fill the mesh.
    pub fn filling(mesh: &Mesh) -> Vec<Self> {
        Self::of_cells(mesh, &mesh.filling())
    }

    /// These faces, each given by its cell and its number among that cell's.
    pub fn of_faces(mesh: &Mesh, owners: &[(u32, usize)]) -> Vec<Self> {
        let (mut owners, kind) =
            (owners.to_vec(), |&(cell, face): &(u32, usize)| (mesh.cell_shapes[cell as usize], face));
        owners.sort_by_key(|owner| (kind(owner), owner.0));
        owners.dedup();
        let block = |same: &[(u32, usize)]| {
            let (shape, face) = (Shape::of(kind(&same[0]).0), same[0].1);
            let own = Rule::new(Shape::of(faces(shape.code).0), 2 * shape.order).0.into_iter();
            let rule = Rule(own.map(|(point, weight)| (shape.face_frame(face, point).position, weight)).collect());
            Self { face: Some(face), ..Self::new(shape, same.iter().map(|owner| owner.0).collect(), rule) }
        };
        owners.chunk_by(|a, b| kind(a) == kind(b)).map(block).collect()
    }

    /// The geometry at each point of one of its cells. Weights include the mesh's depth, or its turn about the axis.
    pub fn frames<'a>(&'a self, mesh: &'a Mesh, cell: u32) -> impl Iterator<Item = Frame> + 'a {
        let (sites, outward) = (mesh.cell(cell), self.face.map(|face| self.shape.face_normal(face)));
        self.rule.0.iter().zip(&self.functions).map(move |(&(_, weight), functions)| {
            let mut frame =
                Frame::new(self.shape.dimension, functions, sites.iter().map(|&site| mesh.positions[site as usize]));
            frame.weight *= weight * mesh.metric.map_or(1.0, |metric| metric.at(frame.position[1]));
            if let Some([a, b, c]) = outward {
                // Nanson's formula.
                let [_, area @ ..] = frame.placed([0.0, a, b, c]);
                let length = dot(area, area).sqrt();
                (frame.normal, frame.weight) = (area.map(|x| x / length), frame.weight * length);
            }
            frame
        })
    }

    /// For each node, the weights that take values at the points to that node: by the linear function that fits them
    /// best, or by their mean if they are too few.
    pub fn extrapolation(&self) -> Vec<Vec<f64>> {
        let (corners, points) = (self.shape.linear(), || self.rule.0.iter().zip(&self.corner_functions));
        let count = corners.nodes.len();
        if self.rule.0.len() < count || self.face.is_some() {
            let total: f64 = self.rule.0.iter().map(|point| point.1).sum();
            return vec![self.rule.0.iter().map(|point| point.1 / total).collect(); self.shape.nodes.len()];
        }
        let row = |a: usize| {
            let mass = (0..count).map(|b| points().map(|(point, own)| point.1 * own[a][0] * own[b][0]).sum());
            mass.chain(points().map(|(point, own)| point.1 * own[a][0])).collect()
        };
        let mut rows: Vec<Vec<f64>> = (0..count).map(row).collect();
        dense::eliminate(&mut rows);
        let at_node = |&node: &Point| {
            let functions = corners.functions(node);
            (0..self.rule.0.len()).map(|q| (0..count).map(|a| functions[a][0] * rows[a][count + q]).sum()).collect()
        };
        self.shape.nodes.iter().map(at_node).collect()
    }
}
