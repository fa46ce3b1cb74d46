//! `nernst plugins`.

use super::Libraries;
use crate::reference::{page, range, unit_or_form};
use crate::terminal;
use nernst_loader::PluginEntry;
use nernst_sdk::text::suggest;
use nernst_sdk::{Error, Param, Result};
use nernst_workbench::declarations::plugin_json;
use serde_json::Value;

#[derive(clap::Args)]
pub struct Args {
    /// Show only the plugins of this name or kind
    name: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print a page of Markdown
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
    #[command(flatten)]
    plugins: Libraries,
}

pub fn run(args: Args) -> Result<()> {
    let catalog = args.plugins.catalog()?;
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
    } else if args.markdown {
        terminal::print(page::markdown(&plugins));
    } else {
        terminal::print(plugins.into_iter().map(as_text).collect::<Vec<_>>().join("\n\n"));
    }
    Ok(())
}

fn as_text(plugin: &PluginEntry) -> String {
    let row = |param: &Param| {
        let range = range(param).map_or(String::new(), |range| format!(" ({range})"));
        let default = param.fallback.map_or(String::new(), |default| format!("= {default}"));
        [param.name.to_owned(), unit_or_form(param).to_owned(), default, format!("{}{range}", param.help)]
    };
    let parameters = terminal::columns(&plugin.parameters.iter().map(row).collect::<Vec<_>>(), "    ");
    format!("{} {}: {}\n  ({})\n{parameters}", plugin.kind, plugin.name, plugin.summary, plugin.origin)
        .trim_end()
        .to_owned()
}
