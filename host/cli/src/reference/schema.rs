//! The JSON Schema (draft 7) of the model file.
//!
//! It must pass every valid file, and a file may be only a part of a model. So it requires no key, and it leaves a table
//! open unless all its keys are known. It checks no types, since nearly any value may be an expression or a table.

use super::keys::Key;
use nernst_loader::{Catalog, PluginEntry};
use nernst_sdk::{Result, abi};
use serde_json::{Map, Value, json};

/// A kind of plugin, and how a model asks for one. Declarations do not say which kind a key wants.
struct Kind {
    name: &'static str,
    /// The key that names the plugin, in the table of its parameters.
    named_by: &'static str,
    /// The keys that hold such a table, or a bare name, or a list of either.
    held_by: &'static [&'static str],
    /// Keys that the SDK reads for every plugin of the kind.
    common: &'static [&'static str],
}

const KINDS: [Kind; 6] = [
    Kind { name: "physics", named_by: "plugin", held_by: &[], common: &[] },
    Kind { name: "mechanism", named_by: "use", held_by: &["mechanisms"], common: &["each"] },
    Kind {
        name: "energy",
        named_by: "use",
        held_by: &["energies", "materials", "elastic"],
        common: &["each", "fields"],
    },
    Kind { name: "integrator", named_by: "use", held_by: &["integrator"], common: &[] },
    Kind { name: "solver", named_by: "use", held_by: &["solver"], common: &[] },
    Kind { name: "accelerator", named_by: "use", held_by: &["accelerator"], common: &[] },
];

/// Text that may be the name of a parameter.
const IDENTIFIER: &str = r"^[^\s-]+$";

fn link(definition: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{definition}") })
}

/// `is_whole` says that the tree has every key that is valid.
fn describe(key: &Key, is_whole: bool) -> Value {
    let mut schema = json!({});
    if !key.named.is_empty() {
        let own = |(name, key): (&String, &Key)| match KINDS.iter().find(|kind| kind.held_by.contains(&name.as_str())) {
            Some(kind) => (name.clone(), with(describe(key, false), "allOf", json!([link(kind.name)]))),
            None => (name.clone(), describe(key, is_whole)),
        };
        schema["properties"] = Map::from_iter(key.named.iter().map(own)).into();
    }
    if let Some(any) = &key.any {
        schema["additionalProperties"] = describe(any, is_whole);
    } else if is_whole && !key.named.is_empty() {
        schema["additionalProperties"] = false.into();
    }
    if key.is_list && !key.named.is_empty() {
        schema["properties"]["items_of"] = json!({});
        schema["items"] = schema.clone();
    }
    if !key.choices.is_empty() {
        schema["anyOf"] = json!([{ "enum": key.choices }, { "type": "string", "pattern": IDENTIFIER }]);
    }
    key.default.iter().for_each(|default| schema["default"] = default.as_str().into());
    if key.help.is_empty() { schema } else { with(schema, "description", key.help.as_str().into()) }
}

fn with(mut schema: Value, keyword: &str, value: Value) -> Value {
    schema[keyword] = value;
    schema
}

impl Kind {
    fn plugins<'a>(&self, catalog: &'a Catalog) -> Vec<&'a PluginEntry> {
        let mut own: Vec<_> = catalog.plugins().iter().filter(|plugin| plugin.kind == self.name).collect();
        own.sort_by_key(|plugin| plugin.name);
        own
    }

    /// The keys that those who use a plugin of this kind read from its table.
    fn users_keys(&self, catalog: &Catalog) -> Vec<String> {
        let users = catalog.plugins().iter().map(Key::of_plugin);
        let holders = users.flat_map(|user| user.named).filter(|(name, _)| self.held_by.contains(&name.as_str()));
        let mut keys: Vec<_> = holders.flat_map(|(_, holder)| holder.named.into_keys()).collect();
        keys.sort();
        keys
    }

    fn table_of(&self, plugin: &PluginEntry, others: &[String]) -> Value {
        let mut schema = describe(&Key::of_plugin(plugin), false);
        schema["properties"][self.named_by] = json!({ "const": plugin.name });
        for key in others.iter().map(String::as_str).chain(self.common.iter().copied()) {
            if schema["properties"].get(key).is_none() {
                schema["properties"][key] = json!({});
            }
        }
        // A file declares further keys, and so do the `inputs` of anything but a component.
        let is_open = (plugin.parameters.iter())
            .any(|param| param.form == abi::FORM_PATH || param.name == "inputs" && self.name != "physics");
        with(schema, "additionalProperties", is_open.into())
    }

    /// Adds each plugin's table, their names, and the choice among them. `others` are keys that the host reads there.
    fn define(&self, catalog: &Catalog, others: Vec<String>, definitions: &mut Map<String, Value>) {
        let (plugins, others) = (self.plugins(catalog), [others, self.users_keys(catalog)].concat());
        let title = |plugin: &PluginEntry| format!("{}.{}", self.name, plugin.name);
        definitions.extend(plugins.iter().map(|plugin| (title(plugin), self.table_of(plugin, &others))));
        let names = Value::from_iter(plugins.iter().map(|plugin| plugin.name));
        definitions.insert(format!("{}-name", self.name), json!({ "enum": names }));
        // Validators give a clear message for `if`, but editors look only into `anyOf` for what to offer.
        // Its first entry lets anything pass.
        let checks = plugins.iter().map(|plugin| {
            let is_named = json!({ self.named_by: { "const": plugin.name } });
            json!({ "if": { "required": [self.named_by], "properties": is_named }, "then": link(&title(plugin)) })
        });
        let offers = plugins.iter().map(|plugin| link(&title(plugin)));
        let offers = Value::from_iter([json!({}), link(&format!("{}-name", self.name))].into_iter().chain(offers));
        let choice = json!({ "allOf": Value::from_iter(checks), "anyOf": offers, "items": link(self.name) });
        definitions.insert(self.name.into(), choice);
    }

    /// The rule that only known plugins are named. It is lifted where the file loads `libraries`, and where a parameter
    /// holds the name of a plugin of this kind, since a schema cannot follow a key to that parameter.
    fn known_names(&self, definitions: &mut Map<String, Value>) -> Value {
        let (name, [asked, within]) =
            (link(&format!("{}-name", self.name)), ["asked-for", "within"].map(|part| format!("{}-{part}", self.name)));
        // Text with commas is a list.
        let text = json!({ "anyOf": [name, { "pattern": "," }] });
        let request = json!({
            "if": { "type": "string" }, "then": text, "items": link(&asked), "properties": { self.named_by: name },
        });
        let mut holders = Map::from_iter(self.held_by.iter().map(|&key| (key.to_owned(), link(&asked))));
        if self.held_by.is_empty() {
            holders.insert("components".into(), json!({ "additionalProperties": link(&asked) }));
        }
        holders.extend(["parameters", "probes", "measures"].map(|key| (key.to_owned(), json!({}))));
        let search = json!({ "properties": holders, "additionalProperties": link(&within), "items": link(&within) });
        definitions.extend([(asked, request), (within.clone(), search)]);
        let declared = json!({ "type": "object", "required": ["value"], "properties": { "value": name } });
        let parameters = json!({ "additionalProperties": { "not": { "anyOf": [name, declared] } } });
        json!({ "if": { "properties": { "libraries": false, "parameters": parameters } }, "then": link(&within) })
    }
}

pub fn of_model_file(catalog: &Catalog) -> Result<Value> {
    let (mut top, mut definitions) = (Key::of_host(catalog)?, Map::new());
    let of_components: Vec<_> = top.under(Some("components")).under(None).named.keys().cloned().collect();
    let mut model = describe(&top, true);
    let component = &mut model["properties"]["components"]["additionalProperties"];
    (component["additionalProperties"], component["allOf"]) = (true.into(), json!([link("physics")]));
    model["properties"]["when"]["additionalProperties"] = json!({ "additionalProperties": link("model") });
    definitions.insert("model".into(), model);

    let mut rules = vec![link("model")];
    for kind in &KINDS {
        kind.define(catalog, if kind.name == "physics" { of_components.clone() } else { Vec::new() }, &mut definitions);
        rules.push(kind.known_names(&mut definitions));
    }
    Ok(json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A model file of nernst",
        "description": "Generated by `nernst schema`.",
        "allOf": rules,
        "definitions": definitions,
    }))
}
