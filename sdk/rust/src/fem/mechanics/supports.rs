//! Prescribed displacements and rollers.

use super::AXES;
use crate::fem::{AtSites, Boundary, Conditions, Constraints, Unknowns};
use crate::{Param, Result, Settings};

const SUPPORTS: Param = Param::list("supports").doc("Where the displacement is prescribed. Later ones win.");
const BOUNDARY: Param = Param::list("supports.boundary").doc("It names one or more boundaries or regions.");
const HOLD: Param =
    Param::choice("supports.hold", "all|normal").doc("Hold all of the displacement at 0, or its normal part.");
const COMPONENTS: [Param; 3] = [
    Param::formula("supports.x", "um").doc("The displacement along x: an expression of x, y, z, t and `fields`."),
    Param::formula("supports.y", "um").doc("The displacement along y."),
    Param::formula("supports.z", "um").doc("The displacement along z."),
];
pub const SUPPORT_KEYS: [Param; 6] = [SUPPORTS, BOUNDARY, HOLD, COMPONENTS[0], COMPONENTS[1], COMPONENTS[2]];

/// A supported boundary, and the directions in which it holds its sites.
#[non_exhaustive]
pub struct Support {
    pub name: String,
    pub directions: Vec<(u32, [f64; 3])>,
}

/// Reads `supports` into `constraints`. On the axis of an axisymmetric body it holds the radius too.
pub fn supports(
    settings: Settings,
    unknowns: &Unknowns,
    conditions: &mut Conditions,
    constraints: &mut Constraints,
) -> Result<Vec<Support>> {
    let (mesh, mut all) = (settings.mesh(), Vec::<Support>::new());
    let dimension = mesh.dimension();
    for table in settings.list(&SUPPORTS)? {
        let hold = table.has(&HOLD).then(|| table.text(&HOLD)).transpose()?;
        let given: Vec<_> = (0..3).filter(|&axis| table.has(&COMPONENTS[axis])).collect();
        if let Some(&axis) = given.iter().find(|&&axis| axis >= dimension) {
            return Err(
                table.refuse(AXES[axis], format!("a {dimension}-dimensional body cannot move along {}", AXES[axis]))
            );
        } else if hold.is_none() && given.is_empty() {
            return Err(table.refuse("", "give `x`, `y` or `z`, or hold = \"all\" or \"normal\""));
        }
        let axes = if hold.as_deref() == Some("all") { (0..dimension).collect() } else { given.clone() };
        for boundary in Boundary::read(table, &BOUNDARY)? {
            let mut directions = Vec::new();
            if hold.as_deref() == Some("normal") {
                if boundary.faces.is_empty() {
                    return Err(table.refuse("hold", format!("`{}` has no faces, and so no normal", boundary.name)));
                }
                directions = boundary.normals(&mesh);
                directions.iter().for_each(|&(site, normal)| constraints.roll(unknowns.of_site(site).start, normal));
            }
            let along = |axis: usize| std::array::from_fn(|other| f64::from(other == axis));
            directions
                .extend(boundary.sites.iter().flat_map(|&site| axes.iter().map(move |&axis| (site, along(axis)))));
            let values = AtSites::new(settings, conditions, boundary.sites, |point| {
                let mut value = |axis: usize| {
                    if given.contains(&axis) { point.parameter_of(table, &COMPONENTS[axis]) } else { Ok(0.0.into()) }
                };
                axes.iter().map(|&axis| Ok((axis, value(axis)?))).collect()
            })?;
            constraints.prescribe(unknowns, values);
            match all.iter_mut().find(|known| known.name == boundary.name) {
                Some(known) => known.directions.extend(directions),
                None => all.push(Support { name: boundary.name, directions }),
            }
        }
    }
    if mesh.metric.is_some_and(|metric| metric.axisymmetric) {
        let near = 1e-9 * mesh.extents()[1];
        let on_axis = (0..mesh.site_count() as u32).filter(|&site| mesh.positions[site as usize][1] <= near);
        on_axis.for_each(|site| constraints.fix(unknowns.of_site(site).start + 1));
    }
    all.iter_mut().for_each(|support| support.directions.sort_by_key(|entry| entry.0));
    Ok(all)
}

impl Support {
    /// The sum of the nodal `forces`, each counted in the directions that this support holds.
    pub fn total(&self, forces: impl Fn(u32) -> [f64; 3]) -> [f64; 3] {
        let mut total = [0.0; 3];
        for same in self.directions.chunk_by(|a, b| a.0 == b.0) {
            let (force, mut basis, mut count) = (forces(same[0].0), [[0.0; 3]; 3], 0);
            for &(_, mut direction) in same {
                let length = crate::fem::dense::orthogonalise(&mut direction, &basis[..count]);
                if length > 0.1 {
                    basis[count] = direction.map(|x| x / length);
                    let part = crate::cells::dot(basis[count], force);
                    total = std::array::from_fn(|axis| total[axis] + part * basis[count][axis]);
                    count += 1;
                }
            }
        }
        total
    }
}
