//! Sites on the ends of pieces, as finite volumes or finite elements.

use super::builder::{Builder, Link};
use super::plan::{Plan, Stretch};
use super::{Grid, Sites};
use crate::GeometryError;
use crate::segment::gauss;

/// What a piece gives to the mesh.
#[derive(Default)]
struct Piece {
    /// The membrane of its near and its far vertex.
    areas: [f64; 2],
    conductance: f64,
    overlap: f64,
}

pub(super) fn lay_out(plan: &Plan, builder: &mut Builder, grid: Grid) -> Result<Vec<Sites>, GeometryError> {
    let root = builder.add_site(plan, &plan.stretches[0], 0.0, None);
    let mut sites: Vec<Sites> = Vec::with_capacity(plan.stretches.len());
    for stretch in &plan.stretches {
        let last_site = |parent: usize| sites[parent].first + plan.stretches[parent].pieces as u32 - 1;
        let mut near = stretch.parent.map_or(root, last_site);
        sites.push(Sites { near, first: builder.next_site() });
        for index in 0..stretch.pieces {
            let (from, to) = (stretch.at(index as f64), stretch.at(index as f64 + 1.0));
            let Piece { areas, conductance, overlap } = match grid {
                Grid::Elements => element(plan, stretch, from, to),
                _ => volume(plan, stretch, from, to),
            };
            let link = Link { parent: near, length: stretch.piece_length(), conductance };
            let far = builder.add_site(plan, stretch, to, Some(link));
            plan.check(stretch, index, areas[0] + areas[1] + conductance + builder.radius(far))?;
            builder.add_area(near, stretch.class, areas[0]);
            builder.add_area(far, stretch.class, areas[1]);
            if grid == Grid::Elements {
                builder.overlaps.push(overlap);
            }
            near = far;
        }
    }
    Ok(sites)
}

fn volume(plan: &Plan, stretch: &Stretch, from: f64, to: f64) -> Piece {
    let (segment, middle) = plan.point(stretch, 0.5 * (from + to));
    if segment.is_curved() {
        // The classical finite differences: each vertex's own girth, and the cross-section between them.
        let length = stretch.piece_length();
        let areas = [from, to].map(|end| 0.5 * length * segment.girth(plan.point(stretch, end).1));
        return Piece { areas, conductance: segment.cross_section(middle) / length, overlap: 0.0 };
    }
    let (area, resistance) = plan.integrals(stretch, from, to);
    Piece { areas: [0.5 * area; 2], conductance: 1.0 / resistance, overlap: 0.0 }
}

/// The rule is applied to each frustum apart, where it is exact.
fn element(plan: &Plan, stretch: &Stretch, from: f64, to: f64) -> Piece {
    let length = to - from;
    let mut piece = Piece::default();
    for (segment, near, far) in plan.spans(stretch, from, to) {
        for (offset, weight) in gauss(near, far) {
            let rising = (segment.distance + offset - from) / length;
            let area = weight * segment.girth(offset);
            piece.areas[0] += area * (1.0 - rising);
            piece.areas[1] += area * rising;
            piece.overlap += area * rising * (1.0 - rising);
            piece.conductance += weight * segment.cross_section(offset) / (length * length);
        }
    }
    piece
}
