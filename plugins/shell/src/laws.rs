//! Materials of surfaces, as energies per reference area.

use nernst_sdk::energy::{Energy, Point, Scalar, SurfaceTensor};
use nernst_sdk::{Param, Plugin, Result};

const BULK: Param = Param::field("bulk", "pN/um").at_least(0.0).doc("K, the modulus of area.");
const SHEAR: Param = Param::field("shear", "pN/um").at_least(0.0).doc("G, the modulus of shear.");
const BENDING: Param = Param::field("bending", "pN*um").at_least(0.0).doc("The modulus of bending.");
const YOUNG: Param = Param::field("young", "Pa").positive().doc("E, Young's modulus.");
const POISSON: Param = Param::field("poisson", "1").range(-0.999, 0.5).doc("nu, Poisson's ratio.");
const THICKNESS: Param = Param::field("thickness", "um").positive().doc("h.");
const SPONTANEOUS: Param =
    Param::field("spontaneous_curvature", "1/um").default("0 1/um").doc("H0. A sphere has H = -1/R.");
const TENSION: Param = Param::field("tension", "pN/um").default("0 pN/um").doc("sigma, the price of area.");
const GAUSSIAN: Param =
    Param::field("gaussian", "pN*um").default("0 pN*um").doc("k_G, the modulus of Gaussian curvature.");
const MODULUS: Param = Param::field("modulus", "pN/um").at_least(0.0).doc("Its stiffness.");

macro_rules! law {
    ($Law:ident, $name:literal, $parameters:expr, $summary:literal) => {
        pub struct $Law;

        impl Plugin for $Law {
            const NAME: &str = $name;
            const SUMMARY: &str = $summary;

            fn parameters() -> Vec<Param<'static>> {
                $parameters.to_vec()
            }
        }
    };
}

law!(NeoHookean, "surface-neo-hookean", [BULK, SHEAR], "A membrane: K/4 (J^2 - 1 - 2 ln J) + G/2 (I1/J - 2).");

impl Energy for NeoHookean {
    fn density(point: &mut Point) -> Result<Scalar> {
        let metric = point.metric()?;
        let square = metric.determinant();
        let dilation = 0.25 * point.parameter(&BULK)? * (square - 1.0 - square.ln());
        Ok(dilation + 0.5 * point.parameter(&SHEAR)? * (metric.trace() / square.sqrt() - 2.0))
    }
}

law!(Koiter, "koiter", [BENDING], "Bending away from the reference shape: C/2 |b - B|^2.");

impl Energy for Koiter {
    fn density(point: &mut Point) -> Result<Scalar> {
        Ok(0.5 * point.parameter(&BENDING)? * point.change_of_curvature()?.squared_norm())
    }
}

law!(ElasticShell, "elastic-shell", [YOUNG, POISSON, THICKNESS], "A thin sheet of a Saint Venant-Kirchhoff solid.");

impl Energy for ElasticShell {
    fn density(point: &mut Point) -> Result<Scalar> {
        let (nu, h) = (point.parameter(&POISSON)?, point.parameter(&THICKNESS)?);
        let form = |t: SurfaceTensor| nu * t.trace().powi(2) + (1.0 - nu) * t.squared_norm();
        let stretching = 0.25 * h * form(point.metric()? - SurfaceTensor::identity());
        let bending = h.powi(3) / 12.0 * form(point.change_of_curvature()?);
        Ok(0.5 * point.parameter(&YOUNG)? / (1.0 - nu * nu) * (stretching + bending))
    }
}

law!(
    Helfrich,
    "helfrich",
    [BENDING, SPONTANEOUS, TENSION, GAUSSIAN],
    "A fluid bilayer: J [k_B (H - H0)^2 + sigma + k_G det b/det a]. The usual modulus is k_B/2."
);

impl Energy for Helfrich {
    fn density(point: &mut Point) -> Result<Scalar> {
        let excess = point.mean_curvature()? - point.parameter(&SPONTANEOUS)?;
        let saddle = point.parameter(&GAUSSIAN)? * point.gaussian_curvature()?;
        Ok(point.area_ratio()? * (point.parameter(&BENDING)? * excess * excess + point.parameter(&TENSION)? + saddle))
    }
}

law!(
    MeshShear,
    "mesh-shear",
    [MODULUS],
    "Steadies a fluid surface's mesh: G/2 (I1/J - 2), measured from the last step."
);

impl Energy for MeshShear {
    fn density(point: &mut Point) -> Result<Scalar> {
        let metric = point.metric()?;
        let [uu, uv, vv] = [(1.0, metric.uu), (0.0, metric.uv), (1.0, metric.vv)].map(|(first, now)| {
            let history = point.history(first);
            point.update(history, now);
            history.old
        });
        let last = SurfaceTensor { uu, uv, vv };
        let shear = last.adjugate().contract(metric) / point.area_ratio()? - 2.0 * last.determinant().sqrt();
        Ok(0.5 * point.parameter(&MODULUS)? * shear)
    }
}

law!(MeshSkew, "mesh-skew", [MODULUS], "Keeps a fluid surface's mesh lines orthogonal: J G/2 a_uv^2/(a_uu a_vv).");

impl Energy for MeshSkew {
    fn density(point: &mut Point) -> Result<Scalar> {
        let SurfaceTensor { uu, uv, vv } = point.metric()?;
        Ok(0.5 * point.parameter(&MODULUS)? * point.area_ratio()? * uv * uv / (uu * vv))
    }
}
