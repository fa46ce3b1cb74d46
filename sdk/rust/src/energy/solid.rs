//! The kinematics of a solid, as a law sees it. Tensors are 3 x 3 in any dimension.

use super::{Point, Scalar, Tensor};
use crate::{Result, abi};

/// The arguments d u_i/d X_j, by rows.
pub const GRAD_U: [&str; 9] = [
    "grad_u.xx",
    "grad_u.xy",
    "grad_u.xz",
    "grad_u.yx",
    "grad_u.yy",
    "grad_u.yz",
    "grad_u.zx",
    "grad_u.zy",
    "grad_u.zz",
];
/// The argument J - 1, as the elements see it.
pub const DILATATION: &str = "dilatation";

impl Point<'_> {
    fn require_solid(&self) -> Result<()> {
        match self.is_per_area() {
            true => Err(self.settings().refuse("", "this is a law for a solid, and a surface needs one per area")),
            false => Ok(()),
        }
    }

    /// H = Grad u.
    pub fn displacement_gradient(&mut self) -> Result<Tensor> {
        self.require_solid()?;
        Ok(Tensor::from_fn(|i, j| self.argument(GRAD_U[3 * i + j], "1")))
    }

    /// F = I + H.
    pub fn deformation(&mut self) -> Result<Tensor> {
        Ok(Tensor::identity() + self.displacement_gradient()?)
    }

    /// C = F^T F.
    pub fn cauchy_green(&mut self) -> Result<Tensor> {
        self.deformation().map(|f| f.transposed() * f)
    }

    /// (det F)^(-2/3) C, which a change of volume leaves alone.
    pub fn isochoric_cauchy_green(&mut self) -> Result<Tensor> {
        let (scale, c) = (self.deformation()?.determinant().powf(-2.0 / 3.0), self.cauchy_green()?);
        Ok(c * scale)
    }

    /// J - 1, smoothed over the element. Write a stiff response to a change of volume in terms of this, not of det F,
    /// and the elements will not lock.
    pub fn dilatation(&mut self) -> Result<Scalar> {
        self.require_solid()?;
        Ok(self.argument(DILATATION, "1"))
    }

    /// sym H. Asking for it makes the law one of small strains, whose dilatation is div u.
    pub fn small_strain(&mut self) -> Result<Tensor> {
        self.recording.flags |= abi::ENERGY_SMALL_STRAIN;
        self.displacement_gradient().map(Tensor::symmetric)
    }
}
