//! Tractions, pressures and body forces.

use crate::energy::{Tensor, Vector};
use crate::fem::{Block, Boundary, Conditions, Form, Terms};
use crate::{Param, Result, Settings};

const LOADS: Param = Param::list("loads").doc("Forces, as expressions of x, y, z, t and `fields`. They add.");
const BOUNDARY: Param =
    Param::list("loads.boundary").doc("It names the boundaries that a traction or a pressure acts on.");
const TRACTION: Param =
    Param::list("loads.traction").doc("A force per undeformed area, in Pa, for each axis of the body.");
const PRESSURE: Param =
    Param::formula("loads.pressure", "Pa").doc("It pushes along the deformed normal, per deformed area.");
const BODY_FORCE: Param =
    Param::list("loads.body_force").doc("A force per undeformed volume, in Pa/um, for each axis.");
const REGION: Param = Param::list("loads.region").doc("Where a body force acts; everywhere if left out.");
pub const LOAD_KEYS: [Param; 6] = [LOADS, BOUNDARY, TRACTION, PRESSURE, BODY_FORCE, REGION];

/// Grad u, with the hoop strain of an axisymmetric body as its zz entry.
pub fn displacement_gradient(terms: &mut Terms) -> Tensor {
    let mesh = terms.settings().mesh();
    let (dimension, none) = (mesh.dimension(), Vector::from_fn(|_| 0.0.into()));
    let mut gradient = Tensor(std::array::from_fn(|axis| if axis < dimension { terms.gradient(axis) } else { none }.0));
    if mesh.metric.is_some_and(|metric| metric.axisymmetric) {
        gradient.0[2][2] = terms.value(1) / terms.position().0[1];
    }
    gradient
}

/// Reads `loads`, as sources of the displacement's equations. A pressure turns with the surface unless `small_strain`.
pub fn loads(settings: Settings, conditions: &mut Conditions, small_strain: bool) -> Result<Vec<Form>> {
    let mesh = settings.mesh();
    let dimension = mesh.dimension();
    let read = |table: Settings| {
        let in_volume = table.has(&BODY_FORCE);
        if in_volume == (table.has(&TRACTION) || table.has(&PRESSURE)) {
            return Err(
                table.refuse("", "a load is a `traction` or a `pressure` on a `boundary`, or else a `body_force`")
            );
        }
        let blocks = match in_volume {
            false => Boundary::blocks(table, &BOUNDARY)?,
            true if table.has(&REGION) => {
                let (regions, mut cells) = (Boundary::regions(table, &REGION)?, mesh.filling());
                cells.retain(|cell| regions.iter().any(|(_, own)| own.binary_search(cell).is_ok()));
                Block::of_cells(&mesh, &cells)
            }
            true => Block::filling(&mesh),
        };
        Form::new(settings, conditions, blocks, |terms| {
            for (key, unit) in [(TRACTION, "Pa"), (BODY_FORCE, "Pa/um")].into_iter().filter(|(key, _)| table.has(key)) {
                let items = table.list(&key)?;
                if items.len() != dimension {
                    return Err(
                        table.refuse(key.key(), format!("give {dimension} components, one for each axis of the body"))
                    );
                }
                for (axis, item) in items.into_iter().enumerate() {
                    let force = terms.parameter_of(item, &Param::formula("", unit))?;
                    terms.source(axis, force);
                }
            }
            if table.has(&PRESSURE) {
                let (pressure, mut area) = (terms.parameter_of(table, &PRESSURE)?, terms.normal());
                if !small_strain {
                    area = (Tensor::identity() + displacement_gradient(terms)).cofactor() * area;
                }
                (0..dimension).for_each(|axis| terms.source(axis, -pressure * area.0[axis]));
            }
            Ok(())
        })
    };
    settings.list(&LOADS)?.into_iter().map(read).collect()
}
