//! `nernst plugins`.

use super::Libraries;
use crate::{standard, terminal};
use nernst_loader::PluginEntry;
use nernst_sdk::text::suggest;
use nernst_sdk::{Error, Param, Result};
use nernst_workbench::declarations::{form, plugin_json};
use serde_json::Value;

#[derive(clap::Args)]
pub struct Args {
    /// Show only the plugins of this name or kind
    name: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    plugins: Libraries,
}

pub fn run(args: Args) -> Result<()> {
    let mut catalog = standard::catalog()?;
    args.plugins.libraries.iter().try_for_each(|library| catalog.load(library)).map_err(Error::refused)?;
    let is_wanted =
        |plugin: &&PluginEntry| args.name.as_ref().is_none_or(|name| name == plugin.name || name == plugin.kind);
    let mut plugins: Vec<_> = catalog.plugins().iter().filter(is_wanted).collect();
    if let (Some(name), true) = (&args.name, plugins.is_empty()) {
        let hint = suggest(name, catalog.plugins().iter().map(|plugin| plugin.name));
        return Err(Error::refused(format!("no plugin or kind is named `{name}`; {hint}")));
    }
    plugins.sort_by_key(|plugin| (plugin.kind, plugin.name));
    if args.json {
        terminal::print(format!("{:#}", Value::from_iter(plugins.into_iter().map(plugin_json))));
    } else {
        terminal::print(plugins.into_iter().map(as_text).collect::<Vec<_>>().join("\n\n"));
    }
    Ok(())
}

fn as_text(plugin: &PluginEntry) -> String {
    let row = |param: &Param| {
        let kind = if matches!(param.unit, "" | "1") { form(param) } else { param.unit };
        let range = match (param.min.is_finite(), param.max.is_finite()) {
            _ if !param.choices.is_empty() => format!(" ({})", param.choices.replace('|', ", ")),
            (true, false) if param.min == f64::MIN_POSITIVE => " (positive)".into(),
            (true, false) => format!(" (at least {})", terminal::number(param.min, 6)),
            (_, true) => format!(" (from {} to {})", terminal::number(param.min, 6), terminal::number(param.max, 6)),
            (false, false) => String::new(),
        };
        let default = param.fallback.map_or(String::new(), |default| format!("= {default}"));
        [param.name.to_owned(), kind.to_owned(), default, format!("{}{range}", param.help)]
    };
    let parameters = terminal::columns(&plugin.parameters.iter().map(row).collect::<Vec<_>>(), "    ");
    format!("{} {}: {}\n  ({})\n{parameters}", plugin.kind, plugin.name, plugin.summary, plugin.origin)
        .trim_end()
        .to_owned()
}
