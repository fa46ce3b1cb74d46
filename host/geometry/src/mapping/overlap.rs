//! How much of each source site's measure lies with each target site. Every weight is positive.

use super::index::{Index, is_turned};
use super::{Entry, Gap, Side};
use crate::Mesh;
use nernst_sdk::cells::Point;
use nernst_sdk::fem::{Frame, Shape};
use std::collections::{BTreeMap, HashMap};

/// The most samples in one cell.
const MOST_SAMPLES: f64 = 4096.0;
/// The samples round a ring of an axisymmetric source, for a target that is not.
const TURNS: usize = 48;

/// With one side lumped, the weights are the other's measures.
pub(super) fn lumped(source: Side, target: Side) -> Vec<Entry> {
    let spread = if source.is_lumped() { target } else { source };
    let weights = spread.shares().into_iter().zip(&spread.mesh.measures).map(|(share, measure)| share * measure);
    let entry = |(site, weight): (u32, f64)| if source.is_lumped() { (site, 0, weight) } else { (0, site, weight) };
    // A site of no measure, as on the edge of a spline surface, still takes part.
    (0..)
        .zip(weights)
        .zip(spread.shares())
        .filter(|(_, share)| *share > 0.0)
        .map(|(pair, _)| entry((pair.0, pair.1.max(f64::MIN_POSITIVE))))
        .collect()
}

/// The middles of the equal pieces into which `count` cuts along each axis divide a reference cell.
fn samples(shape: &Shape, count: usize) -> Vec<Point> {
    let along = |index: usize, axis: usize| (index / count.pow(axis as u32) % count) as f64 + 0.5;
    let point = |index| {
        let mut point: Point =
            std::array::from_fn(|axis| if axis < shape.dimension { along(index, axis) / count as f64 } else { 0.0 });
        if shape.is_simplex && shape.dimension > 1 {
            // Sorting folds the box onto a simplex, evenly. The nudges keep samples off the folds.
            (0..shape.dimension).for_each(|axis| {
                point[axis] += (axis as f64 - 0.5 * (shape.dimension - 1) as f64) / (3 * count) as f64
            });
            point.sort_by(|a, b| b.total_cmp(a));
            point = [point[0] - point[1], point[1] - point[2], point[2]];
        }
        point
    };
    (0..count.pow(shape.dimension as u32)).map(point).collect()
}

/// A positive bump for each node of a cell: its shape function, squared if it is quadratic.
fn bumps(shape: &Shape, functions: &[[f64; 4]]) -> impl Iterator<Item = f64> {
    functions.iter().map(|function| function[0].powi(shape.order as i32).max(0.0))
}

/// Passes `visit` the position, the measure and the nodes' bumps at each sample of a cell.
fn sample(
    mesh: &Mesh,
    cell: usize,
    count: usize,
    mut visit: impl FnMut(Point, f64, &mut dyn Iterator<Item = (u32, f64)>),
) {
    let (shape, sites) = (Shape::of(mesh.cell_shapes[cell]), mesh.sites_of(cell));
    let points = samples(shape, count);
    let share = if shape.is_simplex { [1.0, 1.0, 0.5, 1.0 / 6.0][shape.dimension] } else { 1.0 } / points.len() as f64;
    for functions in points.into_iter().map(|point| shape.functions(point)) {
        let frame = Frame::new(shape.dimension, &functions, sites.iter().map(|&site| mesh.positions[site as usize]));
        // A cell may have no size, as at a pole.
        let measure = (frame.weight * share * mesh.metric.map_or(1.0, |metric| metric.at(frame.position[1]))).max(0.0);
        visit(frame.position, measure, &mut sites.iter().copied().zip(bumps(shape, &functions)));
    }
}

/// The factor that gives each site's bump that site's measure.
fn heights(mesh: &Mesh) -> Vec<f64> {
    let mut integrals = vec![0.0; mesh.site_count()];
    for cell in mesh.filling() {
        let count = 2 * Shape::of(mesh.cell_shapes[cell]).order;
        sample(mesh, cell, count, |_, measure, bumps| {
            bumps.for_each(|(site, bump)| integrals[site as usize] += measure * bump)
        });
    }
    integrals
        .iter()
        .zip(&mesh.measures)
        .map(|(&integral, measure)| if integral > 0.0 { measure / integral } else { 0.0 })
        .collect()
}

/// The length of the diagonal of a cell's box.
fn span(mesh: &Mesh, cell: usize) -> f64 {
    let [low, high] = mesh.bounds(cell);
    (0..3).map(|axis| (high[axis] - low[axis]).powi(2)).sum::<f64>().sqrt()
}

/// The integrals of the products of the two meshes' bumps, by samples of the source that are closer than the target's sites.
pub(super) fn sampled(source: Side, target: Side, within: Option<f64>) -> Result<Vec<Entry>, Gap> {
    let (from, to, mut index) = (source.mesh, target.mesh, Index::new(target, source.mesh, within));
    let ([own_heights, heights], mut entries) = ([from, to].map(heights), BTreeMap::<(u32, u32), f64>::new());
    let turns = if is_turned(from) && !is_turned(to) && to.attribute("radius").is_none() { TURNS } else { 1 };
    for cell in source.cells() {
        let (shape, slack, mut local) =
            (Shape::of(from.cell_shapes[cell]), from.width(cell), HashMap::<(u32, u32), f64>::new());
        let near = from.sites_of(cell).iter().filter_map(|&site| index.find(from.positions[site as usize], slack));
        let finest = near.map(|found| span(to, found.cell)).filter(|&span| span > 0.0).fold(f64::INFINITY, f64::min);
        let most = MOST_SAMPLES.powf(1.0 / shape.dimension.max(1) as f64);
        let count = (4.0 * span(from, cell) / finest).ceil().clamp(2.0 * shape.order as f64, most) as usize;
        sample(from, cell, count, |[x, y, z], measure, own| {
            let own: Vec<_> = own.collect();
            for angle in (0..turns).map(|turn| std::f64::consts::TAU * turn as f64 / turns as f64) {
                let point = if turns > 1 { [x, y * angle.cos(), y * angle.sin()] } else { [x, y, z] };
                let Some(found) = index.find(point, slack) else { continue };
                let shape = Shape::of(to.cell_shapes[found.cell]);
                // The floor lets a sample that lands on a site of no measure reach that site's neighbours.
                for (&site, bump) in to.sites_of(found.cell).iter().zip(bumps(shape, &shape.functions(found.nearest))) {
                    let weight = measure.max(1e-200) * (bump + 1e-14) * heights[site as usize];
                    for &(other, bump) in own.iter().filter(|_| weight > 0.0) {
                        *local.entry((site, other)).or_default() +=
                            weight * bump * own_heights[other as usize].max(1e-30);
                    }
                }
            }
        });
        local.into_iter().for_each(|(key, weight)| *entries.entry(key).or_default() += weight);
    }
    index.checked(
        entries
            .into_iter()
            .filter(|entry| entry.1 > 0.0)
            .map(|((site, other), weight)| (site, other, weight))
            .collect(),
        true,
    )
}

/// Gives each target site that no sample reached the value at its place.
pub(super) fn fill_unreached(
    entries: &mut Vec<Entry>,
    source: Side,
    target: &Mesh,
    within: Option<f64>,
) -> Result<(), Gap> {
    let (mut index, mut reached) = (Index::new(source, target, within), vec![false; target.site_count()]);
    entries.iter().for_each(|entry| reached[entry.0 as usize] = true);
    for (site, &point) in (0..).zip(&target.positions).filter(|(site, _)| !reached[*site as usize]) {
        entries.extend(index.row(site, point));
    }
    index.checked((), false)
}
