//! Changing a body's cells: splitting them, raising or lowering their order, and moving their sites.

use super::Body;
use crate::GeometryError;
use crate::size::{BODY_BYTES, within_limit};
use nernst_abi::*;
use nernst_sdk::cells::{Point, cross, dot, is_affine};
use nernst_sdk::fem::{Block, Frame, Shape};
use std::collections::HashMap;

/// Measures cells of any shape, keeping each shape's tables.
#[derive(Default)]
pub(super) struct Gauge(HashMap<u8, (Block, Vec<f64>)>);

impl Gauge {
    /// The geometry at each quadrature point of a cell, and each node's share of it.
    fn frames<'a>(&'a mut self, body: &'a Body, cell: usize) -> (impl Iterator<Item = Frame>, &'a [f64]) {
        let tables =
            |&code: &u8| (Block::new(Shape::of(code), Vec::new(), Shape::of(code).rule()), Shape::of(code).shares());
        let (block, shares) = &*self.0.entry(body.shapes[cell]).or_insert_with_key(tables);
        let frames = block.functions.iter().zip(&block.rule.0).map(move |(functions, (_, weight))| {
            let nodes = body.sites_of(cell).iter().map(|&site| body.positions[site as usize]);
            let frame = Frame::new(block.shape.dimension, functions, nodes);
            Frame { weight: frame.weight * weight, ..frame }
        });
        (frames, shares)
    }

    /// The true measure of the part of a cell that each of its nodes stands for.
    pub fn node_measures(&mut self, body: &Body, cell: usize) -> Vec<f64> {
        if is_affine(body.shapes[cell]) {
            return body.cell(cell).corner_measures(body.metric).collect();
        }
        let (frames, shares) = self.frames(body, cell);
        let whole: f64 = frames.map(|frame| frame.weight * body.metric.at(frame.position[1])).sum();
        shares.iter().map(|share| share * whole).collect()
    }
}

/// The direction in which a cell faces at a point: its tangent, its normal, or its handedness along x.
fn facing(frame: &Frame, dimension: usize) -> Point {
    let [a, b, c] = frame.tangents;
    [a, a, cross(a, b), [dot(cross(a, b), c), 0.0, 0.0]][dimension]
}

impl Body {
    /// Replaces each cell by those that `replace` adds for it, which take its place in every region.
    fn rebuild(&mut self, mut replace: impl FnMut(&mut Self, u8, &[u32])) {
        let (shapes, sites) = (std::mem::take(&mut self.shapes), std::mem::take(&mut self.sites));
        let (starts, mut firsts) = (std::mem::replace(&mut self.starts, vec![0]), vec![0]);
        for (&shape, ends) in shapes.iter().zip(starts.windows(2)) {
            replace(self, shape, &sites[ends[0] as usize..ends[1] as usize]);
            firsts.push(self.shapes.len() as u32);
        }
        for region in &mut self.regions {
            region.cells =
                region.cells.iter().flat_map(|&cell| firsts[cell as usize]..firsts[cell as usize + 1]).collect();
        }
    }

    /// Cuts each rectangle of a grid into two triangles, and each box into six tetrahedra.
    pub fn split_boxes(&mut self) -> Result<(), &'static str> {
        if self.shapes.iter().any(|&shape| !is_affine(shape) && !Shape::of(shape).is_simplex) {
            return Err("only a grid's cells can be split; mesh this file with triangles or tetrahedra");
        }
        self.rebuild(|body, shape, sites| {
            // All run along the main diagonal, so the pieces of neighbours meet face to face.
            let (shape, pieces): (_, &[&[usize]]) = match shape {
                SHAPE_PIXEL => (SHAPE_TRIANGLE, &[&[0, 1, 3], &[0, 3, 2]]),
                SHAPE_VOXEL => (
                    SHAPE_TETRAHEDRON,
                    &[&[0, 1, 3, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 6, 4, 7], &[0, 4, 5, 7], &[0, 5, 1, 7]],
                ),
                _ => {
                    body.add_cell(shape, sites.iter().copied());
                    return;
                }
            };
            pieces.iter().for_each(|piece| _ = body.add_cell(shape, piece.iter().map(|&corner| sites[corner])));
        });
        Ok(())
    }

    pub fn order(&self) -> usize {
        self.shapes.first().map_or(1, |&shape| Shape::of(shape).order)
    }

    /// Makes every cell the complete one of this order. New nodes lie on the old cells, and unused ones are dropped.
    fn convert(&mut self, order: usize) {
        // For each shape: the new shape, and each of its nodes as the old nodes that place it, with their weights.
        let mut recipes = HashMap::<u8, (u8, Vec<Vec<(usize, f64)>>)>::new();
        let (old, mut known) = (std::mem::take(&mut self.positions), HashMap::<[u32; 8], u32>::new());
        self.rebuild(|body, shape, sites| {
            let (code, nodes) = &*recipes.entry(shape).or_insert_with(|| {
                let (from, to) = (Shape::of(shape), Shape::of(shape).complete(order));
                let recipe = |&node: &Point| {
                    from.functions(node).iter().map(|own| own[0]).enumerate().filter(|own| own.1 != 0.0).collect()
                };
                (to.code, to.nodes.iter().map(recipe).collect())
            });
            let site = |recipe: &Vec<(usize, f64)>| {
                let mut key = [u32::MAX; 8];
                key.iter_mut().zip(recipe).for_each(|(slot, &(node, _))| *slot = sites[node]);
                key.sort_unstable();
                *known.entry(key).or_insert_with(|| {
                    let along = |axis: usize| {
                        recipe.iter().map(|&(node, weight)| weight * old[sites[node] as usize][axis]).sum()
                    };
                    body.positions.push(std::array::from_fn(along));
                    body.positions.len() as u32 - 1
                })
            };
            let sites: Vec<_> = nodes.iter().map(site).collect();
            body.add_cell(*code, sites);
        });
    }

    /// Makes the cells linear or quadratic.
    pub fn set_order(&mut self, order: usize) -> Result<(), GeometryError> {
        if order != self.order() {
            within_limit(
                self.positions.len() as f64 * (order as f64).powi(self.dimension as i32),
                BODY_BYTES[self.dimension - 1],
            )?;
            self.convert(order);
        }
        Ok(())
    }

    /// The first cell that is flat somewhere, or that faces one way at some points and the other way at others.
    pub(super) fn folded_cell(&self) -> Option<usize> {
        let mut gauge = Gauge::default();
        self.filling().filter(|&cell| !is_affine(self.shapes[cell])).find(|&cell| {
            let ways: Vec<_> = gauge.frames(self, cell).0.map(|frame| facing(&frame, self.dimension)).collect();
            !ways.iter().all(|&way| dot(way, ways[0]) > 0.0)
        })
    }

    /// Moves every site. The error is the old centre of a cell that this flattens or folds.
    pub fn map(&mut self, moved: impl FnMut(Point) -> Point) -> Result<(), Point> {
        if self.shapes.iter().any(|shape| [SHAPE_PIXEL, SHAPE_VOXEL].contains(shape)) {
            self.convert(1);
        }
        let mapped = Self { positions: self.positions.iter().copied().map(moved).collect(), ..self.clone() };
        // A body that fills its space must keep its handedness everywhere, or change it everywhere.
        let fills = |body: &Self| body.positions.iter().all(|point| point[body.dimension..].iter().all(|&x| x == 0.0));
        let (mut gauge, both_fill) = (Gauge::default(), fills(self) && fills(&mapped));
        let mut turn = |cell: usize| {
            let [old, new] = [&*self, &mapped]
                .map(|body| gauge.frames(body, cell).0.next().map_or([0.0; 3], |at| facing(&at, body.dimension)));
            dot(if both_fill { old } else { new }, new)
        };
        let first = turn(0);
        let bad =
            self.filling().find(|&cell| !(f64::MIN_POSITIVE..f64::INFINITY).contains(&(turn(cell) * first.signum())));
        if let Some(cell) = bad.or_else(|| mapped.folded_cell()) {
            return Err(self.cell(cell).centre());
        }
        *self = mapped;
        Ok(())
    }
}
