//! The ways to name a point on a morphology.

use crate::morphology::{Location, ROUNDING};
use crate::segment::separation;
use crate::{GeometryError, Morphology};
use std::cell::OnceCell;
use std::collections::BTreeMap;

/// A point on a morphology.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// "root"; "centre", the soma's or else the middle of the first branch; or "tip", the farthest end.
    Named(String),
    /// A path distance on the way from the root to the tip.
    Distance(f64),
    /// From 0 at a branch's near end to 1 at its far end.
    Branch { name: String, fraction: f64 },
    /// The id of an SWC sample.
    Sample(i64),
    /// The point of the axis that is nearest to this one.
    Point([f64; 3]),
}

impl Morphology {
    /// The index of the first place that is not on this shape.
    pub fn first_stray(&self, places: &[Place]) -> Option<usize> {
        let locator = Locator::new(self);
        places.iter().position(|place| locator.locate(place).is_err())
    }
}

/// Finds many places on one shape, with no search of the whole shape for each but a point.
pub(crate) struct Locator<'a> {
    shape: &'a Morphology,
    /// The segments from the root to the tip.
    trunk: OnceCell<Vec<usize>>,
    by_name: OnceCell<BTreeMap<&'a str, Vec<usize>>>,
}

impl<'a> Locator<'a> {
    pub fn new(shape: &'a Morphology) -> Self {
        Self { shape, trunk: OnceCell::new(), by_name: OnceCell::new() }
    }

    pub fn locate(&self, place: &Place) -> Result<Location, GeometryError> {
        let shape = self.shape;
        match place {
            Place::Named(name) => match name.as_str() {
                "root" => Ok(shape.location_of(None)),
                "centre" if shape.branches.is_empty() => Ok(shape.location_of(shape.centre)),
                "centre" => Ok(Location { segment: 0, offset: 0.5 * shape.segments[0].length }),
                "tip" => Ok(shape.location_of(self.trunk().last().copied())),
                _ => {
                    let known = ["root", "centre", "tip"].map(String::from).to_vec();
                    Err(GeometryError::UnknownPlace { name: name.clone(), known })
                }
            },
            Place::Distance(distance) => self.toward_tip(*distance),
            Place::Branch { name, fraction } => self.on_branch(name, *fraction),
            Place::Sample(id) => match shape.samples.binary_search_by_key(id, |sample| sample.0) {
                Ok(index) => Ok(shape.location_of(shape.samples[index].1)),
                Err(_) => Err(GeometryError::UnknownSample(*id)),
            },
            Place::Point(point) => self.nearest(*point),
        }
    }

    /// The tip is the end that is farthest from the root; the first of those that tie.
    fn trunk(&self) -> &[usize] {
        self.trunk.get_or_init(|| {
            let segments = &self.shape.segments;
            let reach = |index: usize| segments[index].far_distance();
            let tip =
                (1..segments.len()).fold(0, |tip, i| if reach(i) > reach(tip) * (1.0 + ROUNDING) { i } else { tip });
            let mut trunk: Vec<_> = std::iter::successors(Some(tip), |&index| segments[index].parent).collect();
            trunk.reverse();
            trunk
        })
    }

    fn toward_tip(&self, distance: f64) -> Result<Location, GeometryError> {
        let (trunk, segments) = (self.trunk(), &self.shape.segments);
        let farthest = segments[trunk[trunk.len() - 1]].far_distance();
        let slack = ROUNDING * farthest;
        if !(-slack..=farthest + slack).contains(&distance) {
            return Err(GeometryError::OffTheShape { distance, farthest });
        }
        let index = trunk[trunk[1..].partition_point(|&index| segments[index].distance <= distance + slack)];
        let segment = &segments[index];
        Ok(Location { segment: index, offset: (distance - segment.distance).clamp(0.0, segment.length) })
    }

    fn on_branch(&self, name: &str, fraction: f64) -> Result<Location, GeometryError> {
        if !(0.0..=1.0).contains(&fraction) {
            return Err(GeometryError::BadFraction(fraction));
        }
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name = BTreeMap::<_, Vec<_>>::new();
            for (index, branch) in self.shape.branches.iter().enumerate() {
                by_name.entry(branch.name.as_str()).or_default().push(index);
            }
            by_name
        });
        let found = by_name.get(name).map_or(&[][..], Vec::as_slice);
        match *found {
            [segment] => Ok(Location { segment, offset: fraction * self.shape.segments[segment].length }),
            [] => {
                let known = by_name.keys().filter(|name| !name.is_empty()).map(|&name| name.to_owned()).collect();
                Err(GeometryError::UnknownBranch { name: name.to_owned(), known })
            }
            _ => Err(GeometryError::AmbiguousBranch { name: name.to_owned(), count: found.len() }),
        }
    }

    fn nearest(&self, point: [f64; 3]) -> Result<Location, GeometryError> {
        let candidates = self.shape.segments.iter().enumerate().map(|(index, segment)| {
            let offset = segment.nearest(point);
            (separation(segment.position(offset), point), Location { segment: index, offset })
        });
        let nearest = candidates.filter(|(gap, _)| gap.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map(|(_, location)| location).ok_or(GeometryError::BadPoint(point))
    }
}
