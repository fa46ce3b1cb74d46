//! The kinematics of a surface and its composition, as a law sees them.
//!
//! Components are those in an orthonormal frame (u, v) of the reference surface, whose own metric is thus the identity.

use super::{Point, Scalar};
use crate::Result;
use std::ops::Sub;

/// The arguments a_ij = x_,i . x_,j.
pub const METRIC: [&str; 3] = ["metric.uu", "metric.uv", "metric.vv"];
/// The arguments b_ij = x_,ij . n, in 1/um.
pub const CURVATURE: [&str; 3] = ["curvature.uu", "curvature.uv", "curvature.vv"];
/// The same on the reference surface.
pub const REFERENCE_CURVATURE: [&str; 3] =
    ["reference_curvature.uu", "reference_curvature.uv", "reference_curvature.vv"];
/// The arguments c_,i on a surface, in 1/um.
pub const SURFACE_GRAD_C: [&str; 2] = ["grad_c.u", "grad_c.v"];
/// The same in a volume.
pub const GRAD_C: [&str; 3] = ["grad_c.x", "grad_c.y", "grad_c.z"];

/// A symmetric tensor on a surface.
#[derive(Clone, Copy, Debug)]
pub struct SurfaceTensor {
    pub uu: Scalar,
    pub uv: Scalar,
    pub vv: Scalar,
}

impl SurfaceTensor {
    pub fn identity() -> Self {
        Self { uu: 1.0.into(), uv: 0.0.into(), vv: 1.0.into() }
    }

    pub fn trace(self) -> Scalar {
        self.uu + self.vv
    }

    pub fn determinant(self) -> Scalar {
        self.uu * self.vv - self.uv * self.uv
    }

    /// The inverse times the determinant.
    #[must_use]
    pub fn adjugate(self) -> Self {
        Self { uu: self.vv, uv: -self.uv, vv: self.uu }
    }

    /// s_ij t_ij.
    pub fn contract(self, other: Self) -> Scalar {
        self.uu * other.uu + 2.0 * (self.uv * other.uv) + self.vv * other.vv
    }

    /// t_ij t_ij.
    pub fn squared_norm(self) -> Scalar {
        self.contract(self)
    }
}

impl Sub for SurfaceTensor {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { uu: self.uu - other.uu, uv: self.uv - other.uv, vv: self.vv - other.vv }
    }
}

impl Point<'_> {
    fn surface_tensor(&mut self, names: [&str; 3], unit: &str) -> Result<SurfaceTensor> {
        if !self.is_per_area() {
            return Err(self.settings().refuse("", "this is a law for a surface, and a volume needs one per volume"));
        }
        let [uu, uv, vv] = names.map(|name| self.argument(name, unit));
        Ok(SurfaceTensor { uu, uv, vv })
    }

    /// a_ij.
    pub fn metric(&mut self) -> Result<SurfaceTensor> {
        self.surface_tensor(METRIC, "1")
    }

    /// b_ij, in 1/um.
    pub fn curvature(&mut self) -> Result<SurfaceTensor> {
        self.surface_tensor(CURVATURE, "1/um")
    }

    /// b_ij - B_ij, in 1/um.
    pub fn change_of_curvature(&mut self) -> Result<SurfaceTensor> {
        Ok(self.curvature()? - self.surface_tensor(REFERENCE_CURVATURE, "1/um")?)
    }

    /// J = da/dA.
    pub fn area_ratio(&mut self) -> Result<Scalar> {
        Ok(self.metric()?.determinant().sqrt())
    }

    /// H = a^ij b_ij / 2, in 1/um. It is -1/R on a sphere whose normal points outward.
    pub fn mean_curvature(&mut self) -> Result<Scalar> {
        let metric = self.metric()?;
        Ok(0.5 * metric.adjugate().contract(self.curvature()?) / metric.determinant())
    }

    /// det b / det a, in 1/um^2.
    pub fn gaussian_curvature(&mut self) -> Result<Scalar> {
        Ok(self.curvature()?.determinant() / self.metric()?.determinant())
    }

    /// The composition c.
    pub fn composition(&mut self) -> Scalar {
        self.argument("c", "1")
    }

    /// |grad c|^2, in 1/um^2: on the current surface, or in the reference volume.
    pub fn squared_gradient(&mut self) -> Result<Scalar> {
        if !self.is_per_area() {
            return Ok(GRAD_C.into_iter().map(|name| self.argument(name, "1/um").powi(2)).sum());
        }
        let (metric, [u, v]) = (self.metric()?, SURFACE_GRAD_C.map(|name| self.argument(name, "1/um")));
        Ok(metric.adjugate().contract(SurfaceTensor { uu: u * u, uv: u * v, vv: v * v }) / metric.determinant())
    }
}
