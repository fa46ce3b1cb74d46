//! What plugins declare, as JSON.

use nernst_loader::{Origin, PluginEntry};
use nernst_sdk::Param;
use serde_json::{Value, json};

/// The ABI's `FORM_` constants in words.
const FORMS: [&str; 10] = ["number", "integer", "flag", "text", "path", "field", "formula", "table", "list", "plugin"];

pub fn form(param: &Param) -> &'static str {
    FORMS.get(param.form as usize).unwrap_or(&"unknown")
}

pub(crate) fn parameter_json(param: &Param) -> Value {
    let choices: Vec<_> = param.choices.split_terminator('|').collect();
    json!({
        "name": param.name, "form": form(param), "unit": param.unit, "default": param.fallback,
        "min": param.min, "max": param.max, "choices": choices, "help": param.help,
    })
}

pub fn plugin_json(plugin: &PluginEntry) -> Value {
    json!({
        "kind": plugin.kind,
        "name": plugin.name,
        "summary": plugin.summary,
        "version": plugin.version,
        "file": if let Origin::File(path) = &plugin.origin { Some(path.display().to_string()) } else { None },
        "parameters": Value::from_iter(plugin.parameters.iter().map(parameter_json)),
    })
}
