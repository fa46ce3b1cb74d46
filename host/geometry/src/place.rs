//! The ways to name a point on a morphology.

use crate::morphology::{Location, ROUNDING};
use crate::segment::separation;
use crate::{GeometryError, Morphology};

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
    pub(crate) fn locate(&self, place: &Place) -> Result<Location, GeometryError> {
        match place {
            Place::Named(name) => match name.as_str() {
                "root" => Ok(self.location_of(None)),
                "centre" if self.branches.is_empty() => Ok(self.location_of(self.centre)),
                "centre" => Ok(Location { segment: 0, offset: 0.5 * self.segments[0].length }),
                "tip" => Ok(self.location_of(Some(self.tip()))),
                _ => {
                    let known = ["root", "centre", "tip"].map(String::from).to_vec();
                    Err(GeometryError::UnknownPlace { name: name.clone(), known })
                }
            },
            Place::Distance(distance) => self.toward_tip(*distance),
            Place::Branch { name, fraction } => self.on_branch(name, *fraction),
            Place::Sample(id) => match self.samples.binary_search_by_key(id, |sample| sample.0) {
                Ok(index) => Ok(self.location_of(self.samples[index].1)),
                Err(_) => Err(GeometryError::UnknownSample(*id)),
            },
            Place::Point(point) => self.nearest(*point),
        }
    }

    /// The segment that ends farthest from the root; the first of those that tie.
    fn tip(&self) -> usize {
        let reach = |index: usize| self.segments[index].far_distance();
        (1..self.segments.len()).fold(0, |tip, i| if reach(i) > reach(tip) * (1.0 + ROUNDING) { i } else { tip })
    }

    fn toward_tip(&self, distance: f64) -> Result<Location, GeometryError> {
        let mut index = self.tip();
        let farthest = self.segments[index].far_distance();
        let slack = ROUNDING * farthest;
        if !(-slack..=farthest + slack).contains(&distance) {
            return Err(GeometryError::OffTheShape { distance, farthest });
        }
        while let Some(parent) = self.segments[index].parent
            && self.segments[index].distance > distance + slack
        {
            index = parent;
        }
        let segment = &self.segments[index];
        Ok(Location { segment: index, offset: (distance - segment.distance).clamp(0.0, segment.length) })
    }

    fn on_branch(&self, name: &str, fraction: f64) -> Result<Location, GeometryError> {
        if !(0.0..=1.0).contains(&fraction) {
            return Err(GeometryError::BadFraction(fraction));
        }
        let found: Vec<usize> = (0..self.branches.len()).filter(|&i| self.branches[i].name == name).collect();
        match found[..] {
            [segment] => Ok(Location { segment, offset: fraction * self.segments[segment].length }),
            [] => {
                let mut known: Vec<_> = self.branches.iter().map(|branch| branch.name.clone()).collect();
                known.retain(|name| !name.is_empty());
                known.sort();
                known.dedup();
                Err(GeometryError::UnknownBranch { name: name.to_owned(), known })
            }
            _ => Err(GeometryError::AmbiguousBranch { name: name.to_owned(), count: found.len() }),
        }
    }

    fn nearest(&self, point: [f64; 3]) -> Result<Location, GeometryError> {
        let candidates = self.segments.iter().enumerate().map(|(index, segment)| {
            let offset = segment.nearest(point);
            (separation(segment.position(offset), point), Location { segment: index, offset })
        });
        let nearest = candidates.filter(|(gap, _)| gap.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map(|(_, location)| location).ok_or(GeometryError::BadPoint(point))
    }
}
