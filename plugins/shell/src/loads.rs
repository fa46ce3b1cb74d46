//! Dead loads: at a place, along an edge, or over the whole surface.

use crate::supports::{AXES, place};
use nernst_sdk::cells::{Point, dot};
use nernst_sdk::energy::PLACE_AND_TIME;
use nernst_sdk::formula::Formula;
use nernst_sdk::spline::{Edge, Patch, Quadrature};
use nernst_sdk::{Param, Result, Settings};

const LOADS: Param = Param::list("loads").doc("Dead loads: `at` a place, on a `boundary`, or everywhere.");
const BOUNDARY: Param = Param::list("loads.boundary").doc("One or several of u_min, u_max, v_min and v_max.");
const FORCE: Param = Param::table("loads.force")
    .doc("Any of x, y and z, each an expression of x, y, z and t: a force, or one per reference length or area.");
pub const PARAMETERS: [Param; 3] = [LOADS, BOUNDARY, FORCE];

enum Spread {
    /// Positions, each with the nodes that carry it and their shares.
    Places(Vec<(Point, Vec<(usize, f64)>)>),
    /// With room for the load at each Gauss point.
    Surface([Vec<f64>; 1]),
}

pub struct Load {
    spread: Spread,
    /// Each axis that is loaded, and the load along it.
    components: Vec<(usize, Formula)>,
}

/// The u and v of each Gauss point of an edge, and the length that it stands for.
fn along_edge(patch: &Patch, edge: Edge) -> impl Iterator<Item = ([f64; 2], f64)> {
    patch.bases[1 - edge.axis].gauss_points().into_iter().map(move |(_, along, weight)| {
        let mut at = [along; 2];
        at[edge.axis] = f64::from(edge.far);
        let tangent = patch.evaluate(at)[2 - edge.axis];
        (at, weight * dot(tangent, tangent).sqrt())
    })
}

impl Load {
    pub fn read_all(settings: Settings, patch: &Patch, points: usize) -> Result<Vec<Self>> {
        let nodes = patch.nodes();
        let shared = |(at, weight): ([f64; 2], f64)| {
            let shares = patch.shares(at).into_iter().map(|(point, share)| (nodes[point], weight * share));
            (patch.evaluate(at)[0], shares.collect())
        };
        let read = |table: Settings| {
            let (spread, unit) = match (place(table, patch)?, &Edge::read(table, &BOUNDARY, patch)?[..]) {
                (Some(_), [_, ..]) => return Err(table.refuse("at", "give `at` or `boundary`, not both")),
                (Some(at), []) => (Spread::Places(vec![shared((at, 1.0))]), "pN"),
                (None, []) => (Spread::Surface([vec![0.0; points]]), "Pa"),
                (None, edges) => (
                    Spread::Places(edges.iter().flat_map(|&edge| along_edge(patch, edge)).map(shared).collect()),
                    "pN/um",
                ),
            };
            let (force, mut components) = (table.open(&FORCE)?, Vec::new());
            for (axis, key) in
                AXES.map(|key| Param::formula(key, unit)).iter().enumerate().filter(|(_, key)| force.has(key))
            {
                components.push((axis, force.formula(key, &PLACE_AND_TIME)?));
            }
            if components.is_empty() {
                return Err(table.refuse("", format!("give a `force`, such as {{ z = \"1 {unit}\" }}")));
            }
            Ok(Self { spread, components })
        };
        settings.list(&LOADS)?.into_iter().map(read).collect()
    }

    /// Adds `factor` times the load at a time to the nodes' forces.
    pub fn add(&mut self, quadrature: &mut Quadrature, time: f64, factor: f64, forces: &mut [f64]) {
        for (axis, formula) in &mut self.components {
            match &mut self.spread {
                Spread::Places(places) => {
                    for &([x, y, z], ref shares) in &*places {
                        let load = factor * formula.value(|symbol| [x, y, z, time][symbol]);
                        shares.iter().for_each(|(node, share)| forces[3 * node + *axis] += load * share);
                    }
                }
                Spread::Surface(values) => {
                    let position = |symbol: usize| quadrature.reference.get(symbol).map(|parts| &parts[0][..]);
                    formula.evaluate(|symbol| position(symbol).unwrap_or(std::slice::from_ref(&time)), &mut values[0]);
                    values[0].iter_mut().for_each(|value| *value *= factor);
                    quadrature.integrate(values, &mut forces[*axis..], 3);
                }
            }
        }
    }
}
