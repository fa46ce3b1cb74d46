//! A law that the model file writes as an expression of invariants.

use crate::fibres::direction;
use nernst_sdk::energy::{Energy, Point, Scalar};
use nernst_sdk::{Param, Plugin, Result};

const DENSITY: Param = Param::formula("density", "Pa")
    .doc("An expression of J, I1, I2, I4, I5, I1b, I2b, I4b; or for small strains of dilatation and shear_squared. On a \
         surface, in pN/um: of J, I1, H, gaussian_curvature, bending_trace and bending_squared. Also of c and grad_c_squared.");
const FIBRE: Param = Param::list("fibre").doc("The direction of I4 and I5: three numbers or expressions.");
const FIELDS: Param =
    Param::table("fields").doc("The unit of each input that the expressions use. Any law may have it.");
const HISTORY: Param =
    Param::table("history").doc("Internal variables by name. Expressions see their old values, and dt.");
const INITIAL: Param = Param::number("history.NAME.initial", "").doc("Its first value, which also gives its unit.");
const UPDATE: Param = Param::formula("history.NAME.update", "").doc("Its value at the end of a step.");

type Meaning = fn(&mut Point) -> Result<Scalar>;

/// The names that a solid's law may use, with their units.
const SOLID: &[(&str, &str, Meaning)] = &[
    ("J", "1", |point| Ok(1.0 + point.dilatation()?)),
    ("I1", "1", |point| Ok(point.cauchy_green()?.trace())),
    ("I2", "1", |point| Ok(point.cauchy_green()?.second_invariant())),
    ("I4", "1", |point| direction(point, point.settings(), &FIBRE).and_then(|a| Ok(a.dot(point.cauchy_green()? * a)))),
    ("I5", "1", |point| {
        let image = point.cauchy_green()? * direction(point, point.settings(), &FIBRE)?;
        Ok(image.dot(image))
    }),
    ("I1b", "1", |point| Ok(point.isochoric_cauchy_green()?.trace())),
    ("I2b", "1", |point| Ok(point.isochoric_cauchy_green()?.second_invariant())),
    ("I4b", "1", |point| {
        let along = direction(point, point.settings(), &FIBRE)?;
        Ok(along.dot(point.isochoric_cauchy_green()? * along))
    }),
    ("dilatation", "1", |point| point.dilatation()),
    ("shear_squared", "1", |point| point.small_strain().map(|strain| strain.deviator().contract(strain.deviator()))),
    ("grad_c_squared", "1/um^2", |point| point.squared_gradient()),
];

/// Those of a surface's.
const SURFACE: &[(&str, &str, Meaning)] = &[
    ("J", "1", |point| point.area_ratio()),
    ("I1", "1", |point| Ok(point.metric()?.trace())),
    ("H", "1/um", |point| point.mean_curvature()),
    ("gaussian_curvature", "1/um^2", |point| point.gaussian_curvature()),
    ("bending_trace", "1/um", |point| Ok(point.change_of_curvature()?.trace())),
    ("bending_squared", "1/um^2", |point| Ok(point.change_of_curvature()?.squared_norm())),
    ("grad_c_squared", "1/um^2", |point| point.squared_gradient()),
];

pub struct Expression;

impl Plugin for Expression {
    const NAME: &str = "expression";
    const SUMMARY: &str = "A law written in the model file, with no compiler.";

    fn parameters() -> Vec<Param<'static>> {
        vec![DENSITY, FIBRE, FIELDS, HISTORY, INITIAL, UPDATE]
    }
}

impl Energy for Expression {
    fn density(point: &mut Point) -> Result<Scalar> {
        let (settings, vocabulary) = (point.settings(), if point.is_per_area() { SURFACE } else { SOLID });
        let mut internals = Vec::new();
        for (name, table) in settings.open(&HISTORY)?.entries()? {
            let unit = table.unit_of(&INITIAL, &[])?;
            let variable = point.history(table.number(&Param { unit: &unit, ..INITIAL })?);
            internals.push((name, unit, table, variable));
        }
        let own = internals.iter().map(|(name, unit, ..)| (name.as_str(), unit.as_str()));
        let names: Vec<_> =
            vocabulary.iter().map(|&(name, unit, _)| (name, unit)).chain(own).chain([("dt", "ms")]).collect();
        let meaning = |point: &mut Point, index: usize| match index.checked_sub(vocabulary.len()) {
            None => vocabulary[index].2(point),
            Some(index) => Ok(internals.get(index).map_or(point.dt(), |internal| internal.3.old)),
        };
        for (_, unit, table, variable) in &internals {
            let next = point.expression(*table, &Param { unit, ..UPDATE }, &names, meaning)?;
            point.update(*variable, next);
        }
        let unit = if point.is_per_area() { "pN/um" } else { "Pa" };
        point.expression(settings, &Param { unit, ..DENSITY }, &names, meaning)
    }
}
