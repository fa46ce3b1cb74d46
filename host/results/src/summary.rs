//! `summary.json`.

use crate::checkpoint::Header;
use crate::digest::library_digest;
use crate::setup::Setup;
use nernst_loader::PluginEntry;
use nernst_runtime::{DomainOutline, Measured, Report, Simulation};
use nernst_sdk::Error;
use nernst_sdk::simd::InstructionSet;
use serde_json::{Map, Value, json};

/// That of the whole folder, but for its checkpoint.
pub(crate) const FORMAT: u32 = 1;

fn quantity(value: impl Into<Value>, unit: &str) -> Value {
    json!({ "value": value.into(), "unit": unit })
}

fn domain(outline: &DomainOutline) -> (String, Value) {
    let (mut facts, (measure, power)) = (json!({ "cells": outline.count, "sites": outline.sites }), outline.measured());
    facts[measure] = quantity(outline.measure, &format!("um^{power}"));
    outline.length.into_iter().for_each(|length| facts["length"] = quantity(length, "um"));
    outline.soma_rule.into_iter().for_each(|rule| facts["soma_rule"] = rule.into());
    (outline.name.clone(), facts)
}

fn graph(simulation: &Simulation) -> Value {
    let outline = simulation.outline();
    let components =
        outline.components.iter().map(|one| json!({ "name": one.name, "domain": one.domain, "plugins": one.plugins }));
    let wires = outline.wires.iter().map(
        |w| json!({ "from": w.producer, "field": w.field, "to": w.consumer, "input": w.input, "manner": w.manner }),
    );
    let loops = outline.loops.iter().zip(simulation.loop_counts()).map(|(group, [windows, sweeps])| {
        json!({ "name": group.name, "method": group.method, "order": group.order, "windows": windows, "sweeps": sweeps })
    });
    json!({ "components": Value::from_iter(components), "wires": Value::from_iter(wires), "loops": Value::from_iter(loops) })
}

/// The plugins in use, and if `hashed` the SHA-256 of each one's file.
pub fn plugin_list(simulation: &Simulation, hashed: bool) -> Value {
    let entry = |PluginEntry { kind, name, version, origin, .. }| {
        let sha256 = hashed.then(|| library_digest(&origin));
        json!({ "kind": kind, "name": name, "version": version, "file": origin.to_string(), "sha256": sha256 })
    };
    simulation.plugins().into_iter().map(entry).collect()
}

/// A run with an `error` has no valid measure.
pub(crate) fn text(setup: &mut Setup, header: &Header, status: &str, error: Option<&Error>) -> String {
    let simulation = &mut setup.simulation;
    let measure = |Measured { name, unit, value }| {
        let entry = match if error.is_some() { Err("the run failed".into()) } else { value } {
            Ok(value) => quantity(value, &unit),
            Err(reason) => json!({ "value": null, "unit": unit, "reason": reason }),
        };
        (name, entry)
    };
    let measures: Map<_, _> = simulation.measures().into_iter().map(measure).collect();
    let outline = simulation.outline();
    let names = || outline.components.iter().map(|component| component.name.clone());
    let reported = |reports: Vec<Report>| reports.into_iter().map(|r| (r.name, quantity(r.values, &r.unit))).collect();
    let reports = names().zip(simulation.reports()).filter(|(_, reports)| !reports.is_empty());
    let mut summary = json!({
        "format": FORMAT,
        "nernst": env!("CARGO_PKG_VERSION"),
        "title": outline.title,
        "status": status,
        "time": quantity(simulation.time(), "ms"),
        "measures": measures,
        "timing": {
            "setup_seconds": setup.seconds,
            "run_seconds": header.run_seconds,
            "mapping_seconds": simulation.mapping_seconds(),
            "component_seconds": names().zip(simulation.component_seconds().into_iter().map(Value::from)).collect::<Map<_, _>>(),
            "instructions": InstructionSet::chosen().name(),
        },
        "domains": outline.domains.iter().map(domain).collect::<Map<_, _>>(),
        "model": header.origin,
        "graph": graph(simulation),
        "reports": reports.map(|(name, reports)| (name, Value::Object(reported(reports)))).collect::<Map<_, _>>(),
        "plugins": plugin_list(simulation, header.previews),
    });
    error.into_iter().for_each(|error| summary["error"] = error.message.as_str().into());
    format!("{summary:#}\n")
}

/// Whether a summary is that of a run that reached its end.
pub(crate) fn is_finished(text: &str) -> bool {
    serde_json::from_str::<Value>(text).is_ok_and(|summary| summary["status"] == "finished")
}
