//! A matrix with families of fibres that stiffen exponentially and bear no compression (Gasser, Ogden and Holzapfel).

use crate::elastic::NeoHookean;
use crate::{BULK, MU};
use nernst_sdk::energy::{Energy, Point, Scalar, Vector};
use nernst_sdk::{Param, Plugin, Result, Settings};

const FIBRES: Param = Param::list("fibres").doc("The families of fibres.");
const DIRECTION: Param = Param::list("fibres.direction").doc("Three numbers or expressions, of any length.");
const K1: Param = Param::field("fibres.k1", "Pa").at_least(0.0).doc("The fibres' stiffness.");
const K2: Param = Param::field("fibres.k2", "1").default("0").at_least(0.0).doc("How fast they stiffen.");
const DISPERSION: Param = Param::field("fibres.dispersion", "1")
    .default("0")
    .range(0.0, 1.0 / 3.0)
    .doc("From 0, aligned, to 1/3, isotropic.");

/// The unit vector along the three components that a key lists.
pub fn direction(point: &mut Point, table: Settings, key: &Param) -> Result<Vector> {
    let component = |item| point.parameter_of(item, &Param::field("", "1"));
    let components = table.list(key)?.into_iter().map(component).collect::<Result<Vec<_>>>()?;
    match components.try_into().map(Vector) {
        Ok(vector) if vector.dot(vector).constant() != Some(0.0) => Ok(vector.unit()),
        _ => Err(table.refuse(key.key(), format!("`{}` needs three components that are not all 0", key.key()))),
    }
}

/// W = neo-Hookean + sum of k1/(2 k2) (exp(k2 E^2) - 1) where E > 0, with E = d (I1b - 3) + (1 - 3 d) (a . Cb a - 1)
/// for fibres along a with dispersion d.
pub struct FibreReinforced;

impl Plugin for FibreReinforced {
    const NAME: &str = "fibre-reinforced";
    const SUMMARY: &str = "A neo-Hookean matrix with families of stiffening fibres.";

    fn parameters() -> Vec<Param<'static>> {
        vec![MU, BULK, FIBRES, DIRECTION, K1, K2, DISPERSION]
    }
}

impl Energy for FibreReinforced {
    fn density(point: &mut Point) -> Result<Scalar> {
        let (cb, mut density) = (point.isochoric_cauchy_green()?, NeoHookean::density(point)?);
        for family in point.settings().list(&FIBRES)? {
            let (along, dispersion) = (direction(point, family, &DIRECTION)?, point.parameter_of(family, &DISPERSION)?);
            let strain = dispersion * (cb.trace() - 3.0) + (1.0 - 3.0 * dispersion) * (along.dot(cb * along) - 1.0);
            let square = strain.max(0.0).powi(2);
            let (k1, k2) = (point.parameter_of(family, &K1)?, point.parameter_of(family, &K2)?);
            // (exp(x) - 1)/x by way of exprelr holds at k2 = 0 too.
            density += 0.5 * k1 * square / (k2 * square).exprelr();
        }
        Ok(density)
    }
}
