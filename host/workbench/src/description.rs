//! All that the page's forms need to know of a model that has been built.

use crate::declarations::parameter_json;
use nernst_authoring::kinetics::{Gate, Kinetics, kinetics};
use nernst_loader::Catalog;
use nernst_model::Setting;
use nernst_results::Setup;
use nernst_runtime::{ComponentOutline, Simulation};
use nernst_sdk::{Param, abi};
use serde_json::{Map, Value, json};

/// The voltages at which gates are shown, in mV: the first, the step, and how many.
const VOLTAGES: (f64, f64, u32) = (-120.0, 1.0, 201);

fn constant(setting: &Setting, unit: &str) -> Option<f64> {
    setting.scalar().and_then(|_| setting.number(&Param::number("", unit)).ok())
}

/// A key and all under it, each with the declaration that it was read with.
fn keys(setting: &Setting, is_default: bool) -> Value {
    let declared = setting.declared().map(|declared| declared.param());
    let mut key = declared.as_ref().map_or(json!({}), parameter_json);
    let unit = if setting.key() == "at" { "um" } else { declared.map_or("", |param| param.unit) };
    if let Some(number) = Some(unit).filter(|unit| !unit.is_empty()).and_then(|unit| constant(setting, unit)) {
        key["number"] = number.into();
    }
    let own = setting.entries().into_iter().map(|entry| keys(&entry, is_default));
    key["children"] = own.chain(setting.defaults().iter().map(|entry| keys(entry, true))).collect();
    key["kind"] = if setting.is_table() {
        "table"
    } else if setting.is_list() {
        "list"
    } else {
        "value"
    }
    .into();
    (key["key"], key["isDefault"], key["asked"]) = (setting.key().into(), is_default.into(), setting.asked().into());
    setting.scalar().into_iter().for_each(|value| key["value"] = value.into());
    key
}

/// The mechanisms under a key, each with its name.
fn mechanisms(setting: &Setting, catalog: &Catalog) -> Vec<(String, Setting)> {
    let text = |value: Setting| value.followed().scalar().map(str::to_owned);
    let entry = |key: &str| setting.entries().into_iter().find(|entry| entry.key() == key);
    let is_plugin = setting.declared().is_some_and(|declared| declared.param().form == abi::FORM_PLUGIN);
    match text(entry("use").unwrap_or_else(|| setting.clone())) {
        Some(plugin) if is_plugin && catalog.find("mechanism", &plugin).is_ok() => {
            vec![(entry("name").and_then(text).unwrap_or(plugin), setting.clone())]
        }
        _ => setting.entries().iter().flat_map(|entry| mechanisms(entry, catalog)).collect(),
    }
}

fn all_kinetics(setup: &Setup, catalog: &Catalog) -> Vec<Value> {
    let voltage: Vec<_> = (0..VOLTAGES.2).map(|k| VOLTAGES.0 + VOLTAGES.1 * f64::from(k)).collect();
    let (components, mut all) = (setup.model().get("components").map(|all| all.entries()), Vec::new());
    for (index, component) in components.iter().flatten().enumerate() {
        let mut own = component.entries().into_iter().chain(component.defaults());
        let temperature = own.find(|key| key.key() == "temperature").and_then(|key| constant(&key, "degC"));
        for (name, item) in mechanisms(component, catalog) {
            let found = setup.simulation.with_settings(index, &item, |item| kinetics(item, temperature, &voltage));
            let Some(Kinetics { gates, conditions }) = found.ok().filter(|found| !found.gates.is_empty()) else {
                continue;
            };
            let gates = gates
                .into_iter()
                .map(|Gate { name, alpha, total }| json!({ "name": name, "alpha": alpha, "total": total }));
            let name = format!("{}.{name}", component.key());
            all.push(
                json!({ "name": name, "conditions": conditions, "voltage": voltage, "gates": Value::from_iter(gates) }),
            );
        }
    }
    all
}

/// The length of the longest path of each cable.
fn reaches(simulation: &Simulation) -> Map<String, Value> {
    let mut reaches = Map::new();
    for field in simulation.readable() {
        if let Some(distances) = field.mesh.attribute("distance").filter(|_| field.mesh.cell_count() > 0) {
            reaches.entry(&field.domain).or_insert_with(|| distances.iter().copied().fold(0.0, f64::max).into());
        }
    }
    reaches
}

pub(crate) fn describe(setup: &Setup, catalog: &Catalog) -> Value {
    let simulation = &setup.simulation;
    let component = |ComponentOutline { name, domain, fields, .. }: &ComponentOutline| {
        let field = |[field, unit, help]: &[String; 3]| json!({ "name": format!("{name}.{field}"), "unit": unit, "help": help });
        json!({ "name": name, "domain": domain, "fields": Value::from_iter(fields.iter().map(field)) })
    };
    let recorded = simulation.readable().iter().filter(|field| field.previewed).map(|field| field.column.name.as_str());
    json!({
        "title": simulation.outline().title,
        "until": simulation.until(),
        "keys": keys(setup.model(), false),
        "components": Value::from_iter(simulation.outline().components.iter().map(component)),
        "reaches": reaches(simulation),
        "recorded": Value::from_iter(recorded),
        "kinetics": all_kinetics(setup, catalog),
    })
}
