//! Dead loads: at a place, along an edge, or over the whole surface.

use crate::supports::{AXES, place};
use nernst_sdk::cells::dot;
use nernst_sdk::formula::Formula;
use nernst_sdk::spline::{Edge, Patch, Quadrature};
use nernst_sdk::{Param, Result, Settings};

const LOADS: Param = Param::list("loads").doc("Dead loads: `at` a place, on a `boundary`, or everywhere.");
const BOUNDARY: Param = Param::list("loads.boundary").doc("One or several of u_min, u_max, v_min and v_max.");
const FORCE: Param = Param::table("loads.force")
    .doc("Any of x, y and z, each an expression of t: a force, or one per reference length or area.");
pub const PARAMETERS: [Param; 3] = [LOADS, BOUNDARY, FORCE];

pub struct Load {
    /// Each node that carries some, and its share.
    shares: Vec<(usize, f64)>,
    /// Each axis that is loaded, and the load along it.
    components: Vec<(usize, Formula)>,
}

/// The integral along an edge of each control point's function, in pieces.
fn edge_shares(patch: &Patch, edge: Edge) -> impl Iterator<Item = (usize, f64)> {
    patch.bases[1 - edge.axis].gauss_points().into_iter().flat_map(move |(_, along, weight)| {
        let mut at = [along; 2];
        at[edge.axis] = f64::from(edge.far);
        let tangent = patch.evaluate(at)[2 - edge.axis];
        patch.shares(at).into_iter().map(move |(point, share)| (point, share * weight * dot(tangent, tangent).sqrt()))
    })
}

impl Load {
    pub fn read_all(settings: Settings, patch: &Patch, quadrature: &mut Quadrature) -> Result<Vec<Self>> {
        let nodes = patch.nodes();
        let of_node = |(point, share): (usize, f64)| (nodes[point], share);
        let read = |table: Settings| {
            let (shares, unit) = match (place(table, patch)?, &Edge::read(table, &BOUNDARY, patch)?[..]) {
                (Some(_), [_, ..]) => return Err(table.refuse("at", "give `at` or `boundary`, not both")),
                (Some(at), []) => (patch.shares(at).into_iter().map(of_node).collect(), "pN"),
                (None, []) => {
                    let mut areas = vec![0.0; quadrature.node_count()];
                    quadrature.integrate(&mut [vec![1.0; quadrature.areas.len()]], &mut areas, 1);
                    (areas.into_iter().enumerate().collect(), "Pa")
                }
                (None, edges) => {
                    (edges.iter().flat_map(|&edge| edge_shares(patch, edge)).map(of_node).collect(), "pN/um")
                }
            };
            let force = table.open(&FORCE)?;
            let given =
                AXES.map(|key| Param::formula(key, unit)).into_iter().enumerate().filter(|(_, key)| force.has(key));
            let components = given.map(|(axis, key)| Ok((axis, force.formula(&key, &[("t", "ms")])?)));
            match components.collect::<Result<Vec<_>>>()? {
                none if none.is_empty() => {
                    Err(table.refuse("", format!("give a `force`, such as {{ z = \"1 {unit}\" }}")))
                }
                components => Ok(Self { shares, components }),
            }
        };
        settings.list(&LOADS)?.into_iter().map(read).collect()
    }

    /// Adds `factor` times the load at a time to the nodes' forces.
    pub fn add(&mut self, time: f64, factor: f64, forces: &mut [f64]) {
        for (axis, formula) in &mut self.components {
            let load = factor * formula.value(|_| time);
            self.shares.iter().for_each(|(node, share)| forces[3 * node + *axis] += load * share);
        }
    }
}
