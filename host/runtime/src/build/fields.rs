//! Reading `output.fields`.

use super::names::{self, Names};
use crate::component::Component;
use crate::domain::Domain;
use crate::feed::Field;
use crate::record::{Column, Shown};
use nernst_model::expression::Scope;
use nernst_model::{Result, Setting};
use nernst_sdk::text::suggest;
use nernst_sdk::{Param, abi};

/// Each field that `name` stands for, with its full name: itself, or its parts.
pub(super) fn matching(components: &[Component], name: &str) -> Vec<(String, Field)> {
    let all = components.iter().enumerate().flat_map(|(component, owner)| {
        let outputs = owner.physics.ports().outputs.iter().enumerate();
        outputs.map(move |(port, output)| (format!("{}.{}", owner.name, output.name), Field { component, port }))
    });
    let is_part = |full: &str| full.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
    match names::field(components, name) {
        Some(field) => vec![(name.into(), field)],
        None => all.filter(|(full, _)| name.contains('.') && is_part(full)).collect(),
    }
}

fn shown(model: &Setting, components: &[Component], name: String, field: Field) -> Result<Shown, String> {
    let port = names::port(components, field);
    let domain = components[field.component].context.domain_of(port.space);
    // A field that no probe could read cannot be written either.
    Names { model, components, domain, loops: &[], used: Vec::new() }.name(&name)?;
    if domain.name.is_empty() {
        return Err(format!("`{name}` lies on no domain, so there is nothing to draw; record it under [probes]"));
    } else if !domain.name.chars().all(|letter| letter.is_alphanumeric() || "_-".contains(letter)) {
        return Err(format!("domain `{}` cannot name a file; use letters, digits, `_` and `-`", domain.name));
    }
    let at_sites = port.space != abi::SPACE_GLOBAL;
    Ok(Shown { field, column: Column { name, unit: port.unit.clone() }, domain: domain.clone(), at_sites })
}

/// The fields that one block shows, each once.
pub(super) fn read(model: &Setting, components: &[Component]) -> Result<Vec<Shown>> {
    let (output, mut all) = (model.open(&Param::table("output"))?, Vec::<Shown>::new());
    for item in output.has("fields").then(|| output.list("fields")).transpose()?.unwrap_or_default() {
        let name = item.text(&Param::text(""))?;
        let found = matching(components, &name);
        if found.is_empty() {
            let domain = &Domain::lumped();
            let mut scope = Names { model, components, domain, loops: &[], used: Vec::new() };
            let fields = scope.known().into_iter().filter(|known| names::field(components, known).is_some());
            let other = format!("`{name}` is not a field; {}", suggest(&name, fields));
            return Err(item.refuse(scope.name(&name).err().unwrap_or(other)));
        }
        for (name, field) in found {
            if all.iter().all(|known| known.field != field) {
                all.push(shown(model, components, name, field).map_err(|message| item.refuse(message))?);
            }
        }
    }
    Ok(all)
}
