//! Shapes that are written down branch by branch.

use crate::morphology::BranchInfo;
use crate::segment::Segment;
use crate::{GeometryError, Morphology, Profile};
use std::f64::consts::{FRAC_PI_2, TAU};

/// A straight, unbranched part of a built shape.
#[derive(Clone)]
pub struct Branch {
    /// Also a region, unless it is empty. Several branches may share a name.
    pub name: String,
    /// The earlier branch at whose far end this one starts; none for the root point.
    pub parent: Option<usize>,
    pub length: f64,
    pub profile: Profile,
    /// Further regions that it belongs to.
    pub regions: Vec<String>,
    /// Sets the spacing of its sites, in place of the mesh's greatest length.
    pub compartments: Option<usize>,
}

impl Branch {
    fn check(&self, index: usize) -> Result<(), GeometryError> {
        let branch = || self.name.clone();
        if self.parent.is_some_and(|parent| parent >= index) {
            return Err(GeometryError::LaterParent { branch: branch() });
        }
        if !(self.length.is_finite() && self.length > 0.0) {
            return Err(GeometryError::BadLength { branch: branch(), length: self.length });
        }
        if self.compartments == Some(0) {
            return Err(GeometryError::NoCompartments { branch: branch() });
        }
        let check_radius = |distance, radius: f64| match radius.is_finite() && radius > 0.0 {
            true => Ok(()),
            false => Err(GeometryError::BadRadius { branch: branch(), distance, radius }),
        };
        match &self.profile {
            Profile::Frustum(near, far) => check_radius(0.0, *near).and(check_radius(self.length, *far)),
            // A dip between these points is caught when the mesh meets it.
            Profile::Curve(curve) => {
                (0..=256).map(|i| self.length * f64::from(i) / 256.0).try_for_each(|x| check_radius(x, curve(x)))
            }
        }
    }
}

impl Morphology {
    /// Joins branches into a tree. A chain lies along +x from the origin, and forks fan out in the x-y plane.
    pub fn from_branches(branches: Vec<Branch>) -> Result<Morphology, GeometryError> {
        if branches.is_empty() {
            return Err(GeometryError::NoBranches);
        }
        branches.iter().enumerate().try_for_each(|(index, branch)| branch.check(index))?;
        let headings = headings(&branches);
        let mut shape = Morphology::empty();
        for (Branch { name, parent, length, profile, regions, compartments }, heading) in
            branches.into_iter().zip(headings)
        {
            let near = parent.map_or([0.0; 3], |parent| shape.segments[parent].ends[1]);
            let far = [near[0] + length * heading.cos(), near[1] + length * heading.sin(), 0.0];
            let names = std::iter::once(&name).chain(&regions).map(String::as_str).filter(|name| !name.is_empty());
            let class = shape.labels.class_named(names);
            let distance = shape.distance_of(parent);
            shape.segments.push(Segment { parent, length, profile, ends: [near, far], class, distance });
            shape.branches.push(BranchInfo { name, compartments });
        }
        Ok(shape)
    }
}

/// Each branch's angle from +x. Fans narrow with each fork, so that subtrees seldom cross.
fn headings(branches: &[Branch]) -> Vec<f64> {
    const NARROWING: f64 = 0.65;
    let slot = |branch: &Branch| branch.parent.map_or(0, |parent| parent + 1);
    let mut siblings = vec![0.0; branches.len() + 1];
    for branch in branches {
        siblings[slot(branch)] += 1.0;
    }
    let mut placed = vec![0.0; siblings.len()];
    let (mut headings, mut fans) = (Vec::<f64>::new(), Vec::<f64>::new());
    for branch in branches {
        let (rank, count) = (placed[slot(branch)], siblings[slot(branch)]);
        placed[slot(branch)] += 1.0;
        let (heading, fan) = match branch.parent {
            None => (TAU * rank / count, FRAC_PI_2),
            Some(parent) if count == 1.0 => (headings[parent], fans[parent]),
            Some(parent) => (headings[parent] + fans[parent] * (0.5 - rank / (count - 1.0)), fans[parent] * NARROWING),
        };
        headings.push(heading);
        fans.push(fan);
    }
    headings
}
