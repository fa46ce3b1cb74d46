//! The plugins as a page of Markdown.

use super::range;
use nernst_loader::PluginEntry;
use nernst_sdk::{Param, abi};
use nernst_workbench::declarations::form;

const INTRODUCTION: &str = "# Plugin reference

Generated from the plugins' declarations by `nernst plugins --markdown`.

A value may be written in any unit of the right dimension. A `field` may [vary](model-file.md#domains) with position or
region, and a `formula` is evaluated as the model runs. A dotted key lies in the table, or in each item of the list,
before the dot; `NAME` is a name of your own. `nernst check MODEL --fields` lists the outputs of a model's components.";

/// Help is plain text, in which Markdown would take these for the end of a cell and for emphasis.
fn escaped(text: &str) -> String {
    text.replace('|', "\\|").replace('*', "\\*")
}

fn row(param: &Param) -> String {
    let takes = match param.unit {
        "" | "1" => form(param).to_owned(),
        unit if param.form == abi::FORM_NUMBER => escaped(unit),
        unit => format!("{}, {}", form(param), escaped(unit)),
    };
    let default = param.fallback.map_or(String::new(), |default| format!("`{default}`"));
    format!(
        "| `{}` | {takes} | {default} | {} | {} |",
        param.name,
        range(param).unwrap_or_default(),
        escaped(param.help)
    )
}

fn section(plugin: &PluginEntry) -> String {
    let heading = format!("### `{}`\n\n{}", plugin.name, escaped(plugin.summary));
    if plugin.parameters.is_empty() {
        return heading;
    }
    let rows: Vec<_> = plugin.parameters.iter().map(row).collect();
    format!(
        "{heading}\n\n| key | takes | default | range | meaning |\n| --- | --- | --- | --- | --- |\n{}",
        rows.join("\n")
    )
}

/// `plugins` are sorted by kind.
pub fn markdown(plugins: &[&PluginEntry]) -> String {
    let kinds = || plugins.chunk_by(|a, b| a.kind == b.kind);
    let index = kinds().map(|kind| {
        let links: Vec<_> = kind.iter().map(|plugin| format!("[{0}](#{0})", plugin.name)).collect();
        format!("| {} | {} |\n", kind[0].kind, links.join(", "))
    });
    let index = format!("| kind | plugins |\n| --- | --- |\n{}", index.collect::<String>().trim_end());
    let sections = kinds().flat_map(|kind| {
        std::iter::once(format!("## Kind: {}", kind[0].kind)).chain(kind.iter().copied().map(section))
    });
    [INTRODUCTION.to_owned(), index].into_iter().chain(sections).collect::<Vec<_>>().join("\n\n")
}
