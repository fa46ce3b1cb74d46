//! Laying an unbranched cable along a path through space.

use nernst_geometry::{Mesh, Place};
use nernst_model::{Result, Setting};
use nernst_sdk::Param;
use nernst_sdk::cells::{Point, difference, dot};

/// Straight pieces: each one's start, its direction, and the distances along the path at which it begins and ends.
pub(super) struct Path(Vec<(Point, Point, [f64; 2])>);

impl Path {
    /// Reads a domain's `path`, which must be at least as long as its cable.
    pub fn read(domain: &Setting, length: f64) -> Result<Option<Self>> {
        let Some(key) = domain.get("path") else { return Ok(None) };
        if !domain.has("length") || domain.has("levels") {
            return Err(key.refuse_key("only a `cylinder` or a `taper` can lie along a path"));
        }
        let (points, mut pieces, mut reached) =
            (domain.list("path")?.iter().map(point).collect::<Result<Vec<_>>>()?, Vec::new(), 0.0);
        for pair in points.windows(2).filter(|pair| pair[0] != pair[1]) {
            let step = difference(pair[1], pair[0]);
            let span = dot(step, step).sqrt();
            pieces.push((pair[0], step.map(|x| x / span), [reached, reached + span]));
            reached += span;
        }
        if reached < length * (1.0 - 1e-9) {
            return Err(key.refuse(format!(
                "this path is {reached:.4} um long, and the cable {length:.4} um; lengthen the path"
            )));
        }
        Ok(Some(Self(pieces)))
    }

    fn at(&self, distance: f64) -> Point {
        let (start, direction, [from, _]) =
            self.0[self.0.partition_point(|piece| piece.2[1] < distance).min(self.0.len() - 1)];
        std::array::from_fn(|axis| start[axis] + (distance - from) * direction[axis])
    }

    /// The same place on the straight cable of this length.
    pub fn straighten(&self, place: &mut Place, length: f64) {
        let Place::Point(point) = *place else { return };
        let nearest = self.0.iter().map(|&(start, direction, [from, to])| {
            (from + dot(difference(point, start), direction)).clamp(from, to).min(length)
        });
        let gap = |&distance: &f64| dot(difference(point, self.at(distance)), difference(point, self.at(distance)));
        *place = Place::Distance(nearest.min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0.0));
    }

    pub fn lay(&self, mesh: &mut Mesh) {
        mesh.positions =
            mesh.attribute("distance").unwrap_or_default().iter().map(|&distance| self.at(distance)).collect();
    }
}

/// A list of up to three coordinates; those left out are 0.
pub(super) fn point(list: &Setting) -> Result<Point> {
    let (mut point, coordinates) = ([0.0; 3], list.entries());
    if !list.is_list() || coordinates.len() > 3 {
        return Err(list.refuse("a point has at most three coordinates, as in [\"1 um\", \"2 um\"]"));
    }
    for (coordinate, value) in point.iter_mut().zip(&coordinates) {
        *coordinate = value.number(&Param::number("", "um"))?;
    }
    Ok(point)
}
