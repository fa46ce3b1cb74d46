//! A soft tissue that stiffens exponentially. The stress and the tangent follow from the energy.

use nernst_sdk::energy::{Energy, Point, Scalar};
use nernst_sdk::{Param, Plugin, Result};

const MU: Param = Param::field("mu", "Pa").default("1 kPa").positive().doc("Shear modulus.");
const BULK: Param = Param::field("bulk", "Pa").default("100 kPa").positive().doc("Bulk modulus.");
const STIFFENING: Param = Param::field("stiffening", "1").default("1").positive().doc("How fast it stiffens.");

pub struct Frozen;

impl Plugin for Frozen {
    const NAME: &str = "frozen-energy";
    const SUMMARY: &str = "A soft tissue that stiffens exponentially.";

    fn parameters() -> Vec<Param<'static>> {
        vec![MU, BULK, STIFFENING]
    }
}

impl Energy for Frozen {
    /// W = mu/(2 b) (exp(b (I1b - 3)) - 1) + bulk/2 (J - 1)^2, in Pa.
    fn density(point: &mut Point) -> Result<Scalar> {
        let (mu, bulk, b) = (point.parameter(&MU)?, point.parameter(&BULK)?, point.parameter(&STIFFENING)?);
        let stretching = point.isochoric_cauchy_green()?.trace() - 3.0;
        Ok(mu / (2.0 * b) * ((b * stretching).exp() - 1.0) + 0.5 * bulk * point.dilatation()?.powi(2))
    }
}

nernst_sdk::export!(nernst_plugin_frozen_energy: energy Frozen);
