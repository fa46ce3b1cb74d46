//! The keys of a model file as a tree. A plugin lists its own. The host declares each of its keys where it reads it, so
//! those are found by watching it read a model that takes every path.

use super::range;
use nernst_loader::{Catalog, PluginEntry};
use nernst_model::Setting;
use nernst_runtime::{Simulation, located};
use nernst_sdk::{Error, Param, Result, abi};
use std::collections::BTreeMap;

const SPECIMEN: &str = include_str!("specimen.toml");
/// The file that it names, and its text.
const CELL: [&str; 2] = ["cell.swc", "1 1 0 0 0 5 -1\n"];

#[derive(Clone, Default)]
pub struct Key {
    pub help: String,
    pub default: Option<String>,
    pub choices: Vec<String>,
    /// Whether it may be a list of what is under it.
    pub is_list: bool,
    pub named: BTreeMap<String, Key>,
    /// What lies under a name of the user's own.
    pub any: Option<Box<Key>>,
}

impl Key {
    /// The host's keys, from the top of the file.
    pub fn of_host(catalog: &Catalog) -> Result<Self> {
        let folder = tempfile::tempdir()
            .and_then(|folder| std::fs::write(folder.path().join(CELL[0]), CELL[1]).map(|()| folder))
            .map_err(|error| Error::failed(format!("cannot write a temporary file: {error}")))?;
        let model = Setting::parse(&folder.path().join("specimen.toml"), SPECIMEN, &[]).map_err(located)?;
        Simulation::new(&model, catalog.clone())?;
        let mut top = Self::default();
        top.watch(&model, catalog);
        // These are spent in putting the model together, before it is read.
        ["include", "when", "set"].into_iter().for_each(|key| _ = top.under(Some(key)));
        Ok(top)
    }

    pub fn of_plugin(plugin: &PluginEntry) -> Self {
        let mut top = Self { help: plugin.summary.into(), ..Self::default() };
        for param in plugin.parameters.iter() {
            let key = param.name.split('.').fold(&mut top, |key, part| key.under((part != "NAME").then_some(part)));
            key.declare(param, range(param).filter(|_| param.choices.is_empty()));
        }
        top
    }

    pub fn under(&mut self, name: Option<&str>) -> &mut Self {
        match name {
            Some(name) => self.named.entry(name.into()).or_default(),
            None => self.any.get_or_insert_default(),
        }
    }

    fn declare(&mut self, param: &Param, range: Option<String>) {
        let unit = (!matches!(param.unit, "" | "1")).then(|| format!("In a unit like {}.", param.unit));
        let parts = [Some(param.help.to_owned()), unit, range.map(|range| format!("Range: {range}."))];
        if self.help.is_empty() {
            self.help = parts.into_iter().flatten().collect::<Vec<_>>().join(" ").trim().into();
        }
        self.default = param.fallback.map(str::to_owned);
        self.choices = param.choices.split_terminator('|').map(str::to_owned).collect();
        self.is_list |= param.form == abi::FORM_LIST;
    }

    /// Adds what a value was read as, and the keys that were looked for under it.
    fn watch(&mut self, setting: &Setting, catalog: &Catalog) {
        // The host's ranges follow from the model's other values.
        setting.declared().into_iter().for_each(|declared| self.declare(&declared.param(), None));
        if setting.is_list() {
            self.is_list = true;
            setting.entries().iter().filter(|item| item.is_table()).for_each(|item| self.watch(item, catalog));
        } else if setting.is_table() {
            let (asked, entries) = (setting.asked(), setting.entries());
            let plugin = entries.iter().find(|entry| entry.key() == "plugin").and_then(Setting::scalar);
            let plugin = plugin.and_then(|name| catalog.find("physics", name).ok());
            // The host wires `inputs`, even where a plugin reads their names.
            let is_the_hosts = |key: &str| {
                key == "inputs" || plugin.is_none_or(|plugin| plugin.parameters.iter().all(|param| param.name != key))
            };
            asked.iter().filter(|key| is_the_hosts(key)).for_each(|key| _ = self.under(Some(key)));
            for entry in entries.iter().chain(&setting.defaults()).filter(|entry| is_the_hosts(entry.key())) {
                let name = asked.iter().map(String::as_str).find(|key| *key == entry.key());
                self.under(name).watch(entry, catalog);
            }
        }
    }
}
