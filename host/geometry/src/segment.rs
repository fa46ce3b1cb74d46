//! A straight tube: the unit of which every morphology is made.

use std::f64::consts::PI;
use std::sync::Arc;

/// How the radius varies along a branch.
#[derive(Clone)]
pub enum Profile {
    /// Linearly, between the radii of the near and the far end. The area includes the slant.
    Frustum(f64, f64),
    /// The radius at a distance from the near end. The area is the integral of 2 pi r dx, with no slant.
    Curve(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
}

#[derive(Clone)]
pub(crate) struct Segment {
    /// The earlier segment at whose far end this one starts; none at the root.
    pub parent: Option<usize>,
    /// Positive.
    pub length: f64,
    pub profile: Profile,
    pub ends: [[f64; 3]; 2],
    pub class: u32,
    /// The path length from the root to the near end.
    pub distance: f64,
}

/// The two-point Gauss rule on an interval, as (point, weight).
pub(crate) fn gauss(from: f64, to: f64) -> [(f64, f64); 2] {
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    let offset = half / 3f64.sqrt();
    [(middle - offset, half), (middle + offset, half)]
}

pub(crate) fn separation(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

pub(crate) fn between(a: [f64; 3], b: [f64; 3], fraction: f64) -> [f64; 3] {
    std::array::from_fn(|axis| a[axis] + fraction * (b[axis] - a[axis]))
}

impl Segment {
    pub fn is_curved(&self) -> bool {
        matches!(self.profile, Profile::Curve(_))
    }

    pub fn far_distance(&self) -> f64 {
        self.distance + self.length
    }

    pub fn position(&self, offset: f64) -> [f64; 3] {
        between(self.ends[0], self.ends[1], offset / self.length)
    }

    /// NaN where a curve is not positive and finite, so that every sum over such a point shows it.
    pub fn radius(&self, offset: f64) -> f64 {
        match &self.profile {
            Profile::Frustum(near, far) => near + (far - near) * (offset / self.length),
            Profile::Curve(curve) => Some(curve(offset)).filter(|r| r.is_finite() && *r > 0.0).unwrap_or(f64::NAN),
        }
    }

    /// Membrane area per length of axis.
    pub fn girth(&self, offset: f64) -> f64 {
        let slant = match self.profile {
            Profile::Frustum(near, far) => 1f64.hypot((far - near) / self.length),
            Profile::Curve(_) => 1.0,
        };
        2.0 * PI * self.radius(offset) * slant
    }

    pub fn cross_section(&self, offset: f64) -> f64 {
        PI * self.radius(offset).powi(2)
    }

    /// Exact for a frustum; of fourth order in the interval for a curve.
    pub fn area(&self, from: f64, to: f64) -> f64 {
        gauss(from, to).iter().map(|&(x, weight)| weight * self.girth(x)).sum()
    }

    /// The integral of dx over the cross-section, as accurate as `area`.
    pub fn resistance(&self, from: f64, to: f64) -> f64 {
        match self.profile {
            Profile::Frustum(..) => (to - from) / (PI * self.radius(from) * self.radius(to)),
            Profile::Curve(_) => gauss(from, to).iter().map(|&(x, weight)| weight / self.cross_section(x)).sum(),
        }
    }

    /// The offset of the axis' nearest approach to a point.
    pub fn nearest(&self, point: [f64; 3]) -> f64 {
        let [near, far] = self.ends;
        let along: f64 = (0..3).map(|axis| (point[axis] - near[axis]) * (far[axis] - near[axis])).sum();
        (along / self.length).clamp(0.0, self.length)
    }
}
