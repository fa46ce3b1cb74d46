//! The settings and the host's services with which a plugin is made outside any model.

use super::{Outcome, Request, Verdict};
use nernst_loader::{Catalog, PluginEntry};
use nernst_model::{Refusal, Setting};
use nernst_runtime::Context;
use nernst_sdk::{Error, Param, Settings, abi};
use std::path::Path;
use std::sync::Arc;

/// Components are placed on a short cable, which serves those that need no neighbours too; unless their keys
/// include a `_domain` of their own.
const DOMAIN: &str = r#"_domain = { shape = "cylinder", length = "100 um", radius = "1 um", dx = "10 um" }"#;

pub(super) struct Bench<'a> {
    pub plugin: &'a PluginEntry,
    context: Box<Context>,
    /// The plugin's keys, with its name under `use`.
    table: Setting,
    /// It was given keys besides that one.
    configured: bool,
    /// The user gave them.
    pub keys_are_input: bool,
}

/// A path or a name as a TOML string.
fn quoted(text: &str) -> String {
    toml_edit::Value::from(text).to_string()
}

fn quoted_path(path: &Path) -> String {
    quoted(&std::path::absolute(path).unwrap_or_default().to_string_lossy())
}

impl<'a> Bench<'a> {
    /// Makes the plugin from [`Bench::settings`] themselves.
    pub const KEY: Param<'static> = Param::plugin("");

    pub fn new(request: &Request, catalog: &Arc<Catalog>, plugin: &'a PluginEntry, folder: &Path) -> Outcome<Self> {
        let write = |name: &str, text: &str| {
            let path = folder.join(name);
            let unwritten = |error| Verdict::Refused(format!("cannot write {}: {error}", path.display()));
            std::fs::write(&path, text).map_err(unwritten).map(|()| path.clone())
        };
        let settings = match &request.settings {
            None if request.is_mod_file() => None,
            None => request.standard.iter().map(|(name, text)| write(name, text)).collect::<Outcome<Vec<_>>>()?.pop(),
            given => given.clone(),
        };
        let own = [DOMAIN.into(), format!("[{0}]\nuse = {0}", quoted(plugin.name))];
        let file = request.is_mod_file().then(|| format!("file = {}", quoted_path(&request.target)));
        let own = write("own.toml", &own.into_iter().chain(file).collect::<Vec<_>>().join("\n"))?;
        // Ours comes first, since a later `use` would discard the keys before it.
        let files: Vec<_> = [own].iter().chain(&settings).map(|path| quoted_path(path)).collect();
        let path = write("bench.toml", &format!("include = [{}]", files.join(", ")))?;

        let read = || -> Result<Self, Refusal> {
            let root = Setting::load(&path, &[])?;
            let table = root.open(&Param::table(plugin.name))?;
            let context = match plugin.kind {
                "physics" => {
                    let holder = if table.has("_domain") { &table } else { &root };
                    Context::on_domain(catalog.clone(), &holder.open(&Param::table("_domain"))?, &table)?
                }
                _ => Context::lumped(catalog.clone()),
            };
            let configured = table.entry_count() > 1;
            let keys_are_input = configured && (request.settings.is_some() || request.is_mod_file());
            Ok(Self { plugin, context, table, configured, keys_are_input })
        };
        read().map_err(|refusal| Verdict::Refused(refusal.to_string()))
    }

    pub fn settings(&self) -> Settings<'_> {
        self.context.settings(&self.table)
    }

    /// Refuses a key that was given and that the instances so far have not read.
    pub fn refuse_unread(&self) -> Outcome<()> {
        self.table.refuse_unread().map_err(|refusal| Verdict::Refused(refusal.to_string()))
    }

    /// The verdict on a plugin that could not be set up.
    pub fn refused(&self, error: Error) -> Verdict {
        let lacks_default = self.plugin.parameters.iter().any(|param| param.fallback.is_none());
        let blames_model = [abi::STATUS_REFUSED, abi::STATUS_LOCATED].contains(&error.code);
        match blames_model {
            true if self.keys_are_input => Verdict::Refused(error.message),
            true if lacks_default && !self.configured => self.needs_settings(),
            _ => error.into(),
        }
    }

    pub fn needs_settings(&self) -> Verdict {
        Verdict::Skipped(format!("it needs keys: put them under [{}] in a file for --settings", self.plugin.name))
    }
}
