//! Constitutive laws for solids. Densities are in Pa, per reference volume.
//!
//! F is the deformation gradient, J = det F, C = F^T F and Cb = J^(-2/3) C, whose invariants are I1b and I2b.

mod elastic;
mod expression;
mod fibres;
mod viscoelastic;

use nernst_sdk::energy::{Point, Scalar};
use nernst_sdk::{Param, Result};

nernst_sdk::export!(nernst_plugin_materials:
    energy elastic::LinearElastic,
    energy elastic::NeoHookean,
    energy elastic::MooneyRivlin,
    energy elastic::Ogden,
    energy fibres::FibreReinforced,
    energy viscoelastic::Viscoelastic,
    energy expression::Expression,
);

const MU: Param = Param::field("mu", "Pa").positive().doc("Shear modulus.");
const BULK: Param = Param::field("bulk", "Pa").at_least(0.0).doc("Bulk modulus.");

/// U = bulk/2 (J - 1)^2.
fn volumetric(point: &mut Point) -> Result<Scalar> {
    Ok(0.5 * point.parameter(&BULK)? * point.dilatation()?.powi(2))
}
