//! Free energies of a composition. Each is per area on a surface, and per volume in a body.

use nernst_sdk::energy::{Energy, Point, Scalar};
use nernst_sdk::{Param, Plugin, Result};

const SCALE: Param = Param::field("scale", "pN/um").positive().doc("psi: kT for each site; in Pa in a volume.");
const CHI: Param = Param::field("chi", "1").doc("The interaction parameter; the mixture separates above 2.");
const BARRIER: Param = Param::field("barrier", "pN/um").positive().doc("rho; in Pa in a volume.");
const LOW: Param = Param::field("low", "1").default("0").doc("The composition of one phase.");
const HIGH: Param = Param::field("high", "1").default("1").doc("That of the other.");
const GAMMA: Param = Param::field("gamma", "pN*um").at_least(0.0).doc("The price of an interface; in pN in a volume.");

/// A parameter that is declared for a surface, and has another unit in a volume.
fn parameter(point: &mut Point, param: Param, volume_unit: &str) -> Result<Scalar> {
    let unit = if point.is_per_area() { param.unit } else { volume_unit };
    point.parameter(&Param { unit, ..param })
}

pub struct FloryHuggins;

impl Plugin for FloryHuggins {
    const NAME: &str = "flory-huggins";
    const SUMMARY: &str = "A regular solution: psi [c ln c + (1 - c) ln(1 - c) + chi c (1 - c)].";

    fn parameters() -> Vec<Param<'static>> {
        vec![SCALE, CHI]
    }
}

impl Energy for FloryHuggins {
    fn density(point: &mut Point) -> Result<Scalar> {
        let (c, chi) = (point.composition(), point.parameter(&CHI)?);
        let rest = 1.0 - c;
        Ok(parameter(point, SCALE, "Pa")? * (c * c.ln() + rest * rest.ln() + chi * c * rest))
    }
}

pub struct DoubleWell;

impl Plugin for DoubleWell {
    const NAME: &str = "double-well";
    const SUMMARY: &str = "Two phases: rho (c - low)^2 (high - c)^2.";

    fn parameters() -> Vec<Param<'static>> {
        vec![BARRIER, LOW, HIGH]
    }
}

impl Energy for DoubleWell {
    fn density(point: &mut Point) -> Result<Scalar> {
        let c = point.composition();
        let product = (c - point.parameter(&LOW)?) * (point.parameter(&HIGH)? - c);
        Ok(parameter(point, BARRIER, "Pa")? * product * product)
    }
}

pub struct Gradient;

impl Plugin for Gradient {
    const NAME: &str = "gradient";
    const SUMMARY: &str = "Interfaces: J gamma/2 |grad c|^2. On a shell it also gives the Korteweg stress.";

    fn parameters() -> Vec<Param<'static>> {
        vec![GAMMA]
    }
}

impl Energy for Gradient {
    fn density(point: &mut Point) -> Result<Scalar> {
        let stretch = if point.is_per_area() { point.area_ratio()? } else { 1.0.into() };
        Ok(0.5 * parameter(point, GAMMA, "pN")? * stretch * point.squared_gradient()?)
    }
}
