//! `nernst check`.

use super::Model;
use crate::terminal;
use nernst_sdk::Result;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: Model,
    /// Print only the graph, in Graphviz's DOT language
    #[arg(long)]
    dot: bool,
    /// Also list every field that inputs and probes may read
    #[arg(long, conflicts_with = "dot")]
    fields: bool,
}

pub fn run(args: Args) -> Result<()> {
    let setup = args.model.set_up(&[])?;
    let outline = setup.simulation.outline();
    if args.dot {
        terminal::print(outline.dot().trim_end());
        return Ok(());
    }
    terminal::print(format!("{}\n\n{outline}", outline.title).trim());
    if args.fields {
        let rows = outline.components.iter().flat_map(|component| {
            component
                .fields
                .iter()
                .map(|[name, unit, help]| [format!("{}.{name}", component.name), unit.clone(), help.clone()])
        });
        terminal::print(format!("\nFields\n{}", terminal::columns(&rows.collect::<Vec<_>>(), "  ")));
    }
    terminal::note("\nThe model is valid.");
    Ok(())
}
