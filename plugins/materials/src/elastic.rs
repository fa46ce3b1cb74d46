//! Isotropic elastic laws.

use crate::{BULK, MU, volumetric};
use nernst_sdk::energy::{Energy, Point, Scalar};
use nernst_sdk::{Param, Plugin, Result};

const LAMBDA: Param = Param::field("lambda", "Pa").doc("Lame's first parameter, in place of `bulk`.");
const YOUNG: Param =
    Param::field("young", "Pa").positive().doc("Young's modulus, with `poisson` in place of the rest.");
const POISSON: Param = Param::field("poisson", "1").range(-0.999_999, 0.499_999_9).doc("Poisson's ratio.");

/// W = bulk/2 (tr eps)^2 + mu dev eps : dev eps.
pub struct LinearElastic;

impl Plugin for LinearElastic {
    const NAME: &str = "linear-elastic";
    const SUMMARY: &str = "Hooke's law, for small strains and small rotations.";

    fn parameters() -> Vec<Param<'static>> {
        vec![MU, BULK, LAMBDA, YOUNG, POISSON]
    }
}

impl Energy for LinearElastic {
    fn density(point: &mut Point) -> Result<Scalar> {
        let settings = point.settings();
        let given: Vec<_> =
            Self::parameters().into_iter().filter(|key| settings.has(key)).map(|key| key.name).collect();
        let (mu, bulk) = match given[..] {
            ["mu", "bulk"] => (point.parameter(&MU)?, point.parameter(&BULK)?),
            ["mu", "lambda"] => (point.parameter(&MU)?, point.parameter(&LAMBDA)? + 2.0 / 3.0 * point.parameter(&MU)?),
            ["young", "poisson"] => {
                let (young, poisson) = (point.parameter(&YOUNG)?, point.parameter(&POISSON)?);
                (young / (2.0 + 2.0 * poisson), young / (3.0 - 6.0 * poisson))
            }
            _ => {
                return Err(settings.refuse("", "give `mu` and `bulk`, or `mu` and `lambda`, or `young` and `poisson`"));
            }
        };
        if bulk.constant().is_some_and(|bulk| bulk < 0.0) {
            return Err(settings.refuse("lambda", "`lambda` must be at least -2/3 of `mu`, or the solid is unstable"));
        }
        let shear = point.small_strain()?.deviator();
        Ok(0.5 * bulk * point.dilatation()?.powi(2) + mu * shear.contract(shear))
    }
}

/// W = U + mu/2 (I1b - 3).
pub struct NeoHookean;

impl Plugin for NeoHookean {
    const NAME: &str = "neo-hookean";
    const SUMMARY: &str = "The simplest rubber-like solid.";

    fn parameters() -> Vec<Param<'static>> {
        vec![MU, BULK]
    }
}

impl Energy for NeoHookean {
    fn density(point: &mut Point) -> Result<Scalar> {
        // tr C as F : F, and scaled last, makes the shortest derivatives.
        let f = point.deformation()?;
        Ok(0.5 * point.parameter(&MU)? * (f.contract(f) * f.determinant().powf(-2.0 / 3.0) - 3.0) + volumetric(point)?)
    }
}

const C10: Param = Param::field("c10", "Pa").doc("Coefficient of I1b - 3. The shear modulus is 2 (c10 + c01).");
const C01: Param = Param::field("c01", "Pa").doc("Coefficient of I2b - 3.");

/// W = U + c10 (I1b - 3) + c01 (I2b - 3).
pub struct MooneyRivlin;

impl Plugin for MooneyRivlin {
    const NAME: &str = "mooney-rivlin";
    const SUMMARY: &str = "A rubber-like solid that is linear in both isochoric invariants.";

    fn parameters() -> Vec<Param<'static>> {
        vec![C10, C01, BULK]
    }
}

impl Energy for MooneyRivlin {
    fn density(point: &mut Point) -> Result<Scalar> {
        let (cb, c10, c01) = (point.isochoric_cauchy_green()?, point.parameter(&C10)?, point.parameter(&C01)?);
        Ok(c10 * (cb.trace() - 3.0) + c01 * (cb.second_invariant() - 3.0) + volumetric(point)?)
    }
}

const TERMS: Param = Param::list("terms").doc("The terms of the sum.");
const TERM_MU: Param = Param::field("terms.mu", "Pa").doc("The term's share of the shear modulus.");
const ALPHA: Param = Param::field("terms.alpha", "1").range(-40.0, 40.0).doc("The term's exponent, which is not 0.");

/// W = U + sum of 2 mu/alpha^2 (l1^alpha + l2^alpha + l3^alpha - 3), where the l^2 are the eigenvalues of Cb.
pub struct Ogden;

impl Plugin for Ogden {
    const NAME: &str = "ogden";
    const SUMMARY: &str = "A sum of powers of the principal stretches.";

    fn parameters() -> Vec<Param<'static>> {
        vec![BULK, TERMS, TERM_MU, ALPHA]
    }
}

impl Energy for Ogden {
    fn density(point: &mut Point) -> Result<Scalar> {
        let (cb, terms) = (point.isochoric_cauchy_green()?, point.settings().list(&TERMS)?);
        if terms.is_empty() {
            return Err(point.settings().refuse("terms", "give `terms`, each with a `mu` and an `alpha`"));
        }
        let mut density = volumetric(point)?;
        for term in terms {
            let (mu, alpha) = (point.parameter_of(term, &TERM_MU)?, point.parameter_of(term, &ALPHA)?);
            if alpha.constant() == Some(0.0) {
                return Err(
                    term.refuse("alpha", "`alpha` cannot be 0; for the logarithmic law use a small one, such as 0.01")
                );
            }
            density += 2.0 * mu / alpha.powi(2) * (cb.trace_of_power(0.5 * alpha) - 3.0);
        }
        Ok(density)
    }
}
