//! Reading `output.preview`, or choosing the fields that best show a run.

use super::{fields, names};
use crate::component::Component;
use crate::feed::Field;
use nernst_model::{Result, Setting};
use nernst_sdk::text::suggest;
use nernst_sdk::{Param, abi};

const KEY: &str = "preview";
const MOST_CHOSEN: usize = 6;

/// `recorded` are the fields that the model probes or writes.
pub(super) fn read(
    model: &Setting,
    components: &[Component],
    recorded: impl Iterator<Item = Field>,
) -> Result<Vec<Field>> {
    let (output, mut all) = (model.open(&Param::table("output"))?, Vec::new());
    if !output.has(KEY) {
        return Ok(chosen(components, recorded));
    }
    for item in output.list(KEY)? {
        let name = item.text(&Param::text(""))?;
        let found = fields::matching(components, &name);
        if found.is_empty() {
            let full =
                |field: Field| format!("{}.{}", components[field.component].name, names::port(components, field).name);
            return Err(
                item.refuse(format!("`{name}` is not a field; {}", suggest(&name, every(components).map(full))))
            );
        }
        found.into_iter().for_each(|(_, field)| add(&mut all, field));
    }
    Ok(all)
}

fn add(all: &mut Vec<Field>, field: Field) {
    all.extend((!all.contains(&field)).then_some(field));
}

fn every(components: &[Component]) -> impl Iterator<Item = Field> {
    components.iter().enumerate().flat_map(|(component, owner)| {
        (0..owner.physics.ports().outputs.len()).map(move |port| Field { component, port })
    })
}

/// The first few recorded fields that vary over a domain, which are computed anyway; one field of each domain that
/// then has none; and every vector of lengths, by which a drawing can move its mesh.
fn chosen(components: &[Component], recorded: impl Iterator<Item = Field>) -> Vec<Field> {
    let port = |field: Field| names::port(components, field);
    let domain = |field: Field| components[field.component].context.domain_of(port(field).space);
    let varies = |&field: &Field| port(field).space != abi::SPACE_GLOBAL && domain(field).mesh.cell_count() > 0;
    let mut all = Vec::new();
    recorded.filter(varies).for_each(|field| add(&mut all, field));
    all.truncate(MOST_CHOSEN);
    let changes = |field: &Field| !port(*field).is(abi::PORT_CONSTANT);
    for field in every(components).filter(varies).filter(changes) {
        let is_shift = port(field).unit == "um" && [".x", ".y", ".z"].iter().any(|end| port(field).name.ends_with(end));
        if is_shift || all.iter().all(|&known| domain(known).name != domain(field).name) {
            add(&mut all, field);
        }
    }
    all
}
