//! What the shell tells other components.

use crate::equilibrium::Equilibrium;
use crate::supports::{AXES, Supports};
use nernst_sdk::energy::{CURVATURE, METRIC};
use nernst_sdk::physics::Port;
use nernst_sdk::spline::Sites;
use nernst_sdk::{Archive, abi};
use std::ops::Range;

#[derive(Clone, Copy)]
enum Field {
    Displacement(usize),
    Strain(usize),
    AreaRatio,
    MeanCurvature,
    Tension,
    Density,
}

#[derive(Clone)]
enum Shows {
    Field(Field),
    Energy,
    Area,
    Volume,
    Pressure,
    /// The sum of the forces on these prescribed values.
    Reaction(Range<usize>),
    Work(usize),
}

pub struct Outputs {
    /// Each port, and its values if it is wanted.
    all: Vec<(Port, Shows, Vec<f64>)>,
    points: Vec<f64>,
}

impl Outputs {
    pub fn new(supports: &Supports, points: usize) -> Self {
        let field = |name: &str, unit, help, field| (Port::new(name, unit, help), Shows::Field(field));
        let global = |name: &str, unit, help, shows| (Port::new(name, unit, help).global(), shows);
        let count = |name, help, kind| (Port::new(name, "1", help).reported(), Shows::Work(kind));
        let mut all = vec![
            field("area_ratio", "1", "J, the area over the reference area.", Field::AreaRatio),
            field("mean_curvature", "1/um", "H, which is -1/R on a sphere.", Field::MeanCurvature),
            field("tension", "pN/um", "Half the trace of the true stress.", Field::Tension),
            field("energy_density", "pN/um", "W, per reference area.", Field::Density),
            global("energy", "pN*um", "The integral of W, without the loads.", Shows::Energy),
            global("area", "um^2", "The present area.", Shows::Area),
            global("volume", "um^3", "That inside a closed surface, or a sector about the origin.", Shows::Volume),
            global("pressure", "Pa", "That which is given, or which holds the given volume.", Shows::Pressure),
            count("updates", "Newton's updates so far.", 0),
            count("factorisations", "The matrices factored so far.", 1),
        ];
        for k in 0..3 {
            all.extend([
                field(&format!("displacement.{}", AXES[k]), "um", "x - X.", Field::Displacement(k)),
                field(METRIC[k], "1", "a_ij, in the reference surface's orthonormal frame.", Field::Strain(k)),
                field(CURVATURE[k], "1/um", "b_ij, in that frame.", Field::Strain(3 + k)),
            ]);
        }
        let mut values = 0..0;
        for prescribed in &supports.prescribed {
            values = values.end..values.end + prescribed.count();
            let help = "The force with which the support holds the shell.";
            all.extend(
                prescribed.reaction.iter().map(|name| global(name, "pN", help, Shows::Reaction(values.clone()))),
            );
        }
        Self {
            all: all.into_iter().map(|(port, shows)| (port, shows, Vec::new())).collect(),
            points: vec![0.0; points],
        }
    }

    pub fn ports(&self) -> Vec<Port> {
        self.all.iter().map(|(port, ..)| port.clone()).collect()
    }

    pub fn allocate(&mut self, wanted: &[bool], sites: usize) {
        for ((port, _, values), _) in self.all.iter_mut().zip(wanted).filter(|(_, wanted)| **wanted) {
            values.resize(if port.space == abi::SPACE_GLOBAL { 1 } else { sites }, 0.0);
        }
    }

    pub fn values(&self, port: usize) -> &[f64] {
        &self.all[port].2
    }

    /// Writes the outputs for the state that the body is in, which is `x`.
    pub fn publish(&mut self, equilibrium: &Equilibrium, x: &[f64], sites: &Sites, work: [f64; 2]) {
        let body = &equilibrium.body;
        let at = |field: Field, point: usize| match field {
            Field::Displacement(axis) => body.displacement[axis][0][point],
            Field::Strain(k) => body.shapes[point].strains[k],
            Field::AreaRatio => body.shapes[point].area_ratio,
            Field::MeanCurvature => body.shapes[point].mean_curvature(),
            Field::Tension => body.shapes[point].tension(&body.stress(point)),
            Field::Density => body.laws.value[point],
        };
        let integral = |field: Field| body.integral(|point| at(field, point));
        for (_, shows, values) in self.all.iter_mut().filter(|(.., values)| !values.is_empty()) {
            values[0] = match shows.clone() {
                Shows::Field(field) => {
                    let drifts = matches!(field, Field::Displacement(_)) && equilibrium.supports.is_adrift;
                    let drift = if drifts { integral(field) / body.integral(|_| 1.0) } else { 0.0 };
                    self.points.iter_mut().enumerate().for_each(|(point, value)| *value = at(field, point) - drift);
                    sites.to_sites(&self.points, values);
                    continue;
                }
                Shows::Energy => integral(Field::Density),
                Shows::Area => integral(Field::AreaRatio),
                Shows::Volume => body.reference_volume + body.swept_volume(),
                Shows::Pressure => equilibrium.pressure(x),
                Shows::Reaction(held) => equilibrium.reactions[held].iter().sum(),
                Shows::Work(kind) => work[kind],
            };
        }
    }

    pub fn state(&mut self, archive: &mut Archive) {
        self.all.iter_mut().for_each(|(.., values)| archive.values(values));
    }
}
