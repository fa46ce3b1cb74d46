//! `summary.json`.

use nernst_runtime::{DomainOutline, Measured, Report, Simulation};
use nernst_sdk::Error;
use nernst_sdk::simd::InstructionSet;
use serde_json::{Map, Value, json};

const FORMAT: u32 = 1;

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

/// `seconds` are those of set-up and of stepping. A run with an `error` has no valid measure.
pub(crate) fn text(simulation: &mut Simulation, status: &str, error: Option<&Error>, seconds: [f64; 2]) -> String {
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
    let plugins = simulation.plugins().into_iter().map(
        |plugin| json!({ "kind": plugin.kind, "name": plugin.name, "version": plugin.version, "file": plugin.origin.to_string() }),
    );
    let mut summary = json!({
        "format": FORMAT,
        "nernst": env!("CARGO_PKG_VERSION"),
        "title": outline.title,
        "status": status,
        "time": quantity(simulation.time(), "ms"),
        "measures": measures,
        "timing": {
            "setup_seconds": seconds[0],
            "run_seconds": seconds[1],
            "component_seconds": names().zip(simulation.component_seconds().into_iter().map(Value::from)).collect::<Map<_, _>>(),
            "instructions": InstructionSet::chosen().name(),
        },
        "domains": outline.domains.iter().map(domain).collect::<Map<_, _>>(),
        "reports": reports.map(|(name, reports)| (name, Value::Object(reported(reports)))).collect::<Map<_, _>>(),
        "plugins": plugins.collect::<Vec<_>>(),
    });
    error.into_iter().for_each(|error| summary["error"] = error.message.as_str().into());
    format!("{summary:#}\n")
}

/// Whether a summary is that of a run that reached its end.
pub(crate) fn is_finished(text: &str) -> bool {
    serde_json::from_str::<Value>(text).is_ok_and(|summary| summary["status"] == "finished")
}
