//! Which laws apply in which cells.

use crate::energy::Material;
use crate::fem::Boundary;
use crate::{Param, Result, Settings};
use std::collections::BTreeMap;

const MATERIALS: Param =
    Param::list("materials").doc("Energies, each with `use` and its keys. Where several apply, they add.");
const REGION: Param = Param::list("materials.region").doc("Where it applies; everywhere if left out.");
pub const MATERIAL_KEYS: [Param; 2] = [MATERIALS, REGION];

/// Each set of laws that applies somewhere, and its cells.
pub fn material_groups<'a>(settings: Settings<'a>) -> Result<Vec<(Vec<Settings<'a>>, Vec<u32>)>> {
    let (mesh, entries) = (settings.mesh(), Material::entries(settings, &MATERIALS)?);
    let regions = |&entry: &Settings<'a>| entry.has(&REGION).then(|| Boundary::regions(entry, &REGION)).transpose();
    let regions = entries.iter().map(regions).collect::<Result<Vec<_>>>()?;
    let mut groups = BTreeMap::<Vec<usize>, Vec<u32>>::new();
    for cell in mesh.filling() {
        let holds = |index: &usize| {
            regions[*index].as_ref().is_none_or(|own| own.iter().any(|(_, cells)| cells.binary_search(&cell).is_ok()))
        };
        groups.entry((0..entries.len()).filter(holds).collect()).or_default().push(cell);
    }
    if let Some(bare) = groups.get(&Vec::new()) {
        let message = format!("{} has no material; add one with no `region`, or for that one", mesh.describe(bare[0]));
        return Err(settings.refuse(MATERIALS.name, message));
    } else if let Some(idle) = (0..entries.len()).find(|index| groups.keys().all(|group| !group.contains(index))) {
        return Err(entries[idle].refuse(REGION.key(), "this region holds none of the body's cells"));
    }
    Ok(groups.into_iter().map(|(group, cells)| (group.iter().map(|&index| entries[index]).collect(), cells)).collect())
}
