//! A free energy of a composition on a surface. The chemical potential, and on a shell the stress, follow from it.

use nernst_sdk::energy::{Energy, Point, Scalar};
use nernst_sdk::{Param, Plugin, Result};

const BARRIER: Param = Param::field("barrier", "pN/um").default("1 pN/um").positive().doc("The height of the barrier.");

pub struct Frozen;

impl Plugin for Frozen {
    const NAME: &str = "frozen-free-energy";
    const SUMMARY: &str = "Two phases, at c = 0 and c = 1, with a barrier that is a sine's square.";

    fn parameters() -> Vec<Param<'static>> {
        vec![BARRIER]
    }
}

impl Energy for Frozen {
    /// W = barrier sin(pi c)^2, in pN/um. A point also has `squared_gradient`, and for a law of the surface's own
    /// deformation `metric`, `area_ratio`, `curvature` and `mean_curvature`.
    fn density(point: &mut Point) -> Result<Scalar> {
        Ok(point.parameter(&BARRIER)? * (std::f64::consts::PI * point.composition()).sin().powi(2))
    }
}

nernst_sdk::export!(nernst_plugin_frozen_free_energy: energy Frozen);
