//! `nernst new`.

use crate::{standard, terminal};
use nernst_authoring::scaffold::{self, Language};
use nernst_sdk::{Error, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The kind of plugin
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(scaffold::kinds()))]
    kind: String,
    /// The folder to write, whose name is also the plugin's
    name: PathBuf,
    /// The language to write it in
    #[arg(long, default_value = "rust", value_parser = ["rust", "c"])]
    lang: String,
}

pub fn run(args: Args) -> Result<()> {
    let (catalog, language) = (standard::catalog()?, if args.lang == "c" { Language::C } else { Language::Rust });
    // The template `free-energy` is of the kind `energy`.
    let kind = args.kind.rsplit('-').next().unwrap_or_default();
    let taken = |name: &str| catalog.find(kind, name).is_ok();
    scaffold::write(&args.kind, &args.name, language, taken).map_err(Error::refused)?;
    let (folder, [build, test]) = (terminal::word(&args.name), language.commands());
    terminal::print(format!("Wrote {folder}. Next:\n  cd {folder}\n  {build}\n  {test}\n  nernst run model.toml"));
    Ok(())
}
