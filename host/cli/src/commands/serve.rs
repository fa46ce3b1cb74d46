//! `nernst serve`.

use super::{Libraries, Threads, examples, launcher};
use crate::{standard, terminal};
use nernst_loader::Catalog;
use nernst_model::Setting;
use nernst_sdk::{Error, Param, Result};
use nernst_workbench::declarations::plugin_json;
use nernst_workbench::{Options, Server};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Args {
    /// The model to open, under the working directory
    model: Option<PathBuf>,
    /// The port to listen on [default: any that is free]
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    port: u16,
    #[command(flatten)]
    plugins: Libraries,
}

fn catalog(libraries: &[PathBuf]) -> Result<Catalog> {
    let mut catalog = standard::catalog()?;
    libraries.iter().try_for_each(|library| catalog.load(library)).map_err(Error::refused)?;
    Ok(catalog)
}

/// The libraries that a model names as it stands. A mistake in it is for the page to show.
fn named_libraries(model: &Path) -> Vec<PathBuf> {
    let listed = Setting::load(model, &[]).and_then(|model| model.list("libraries")).unwrap_or_default();
    listed.iter().flat_map(|library| library.text(&Param::path(""))).map(PathBuf::from).collect()
}

pub fn run(args: Args) -> Result<()> {
    let libraries = [args.plugins.libraries, args.model.as_deref().map(named_libraries).unwrap_or_default()].concat();
    let flags = libraries.iter().flat_map(|library| ["--plugin".into(), library.into()]);
    let server = Server::bind(Options {
        port: args.port,
        model: args.model,
        examples: examples::all(),
        plugins: catalog(&libraries)?.plugins().iter().map(plugin_json).collect(),
        launcher: launcher(["serve-worker".into()].into_iter().chain(flags).collect())?,
    })?;
    terminal::note("Open this address in a browser. Ctrl-C ends the workbench.");
    terminal::print(server.address());
    server.serve();
    Ok(())
}

pub fn work(args: Libraries) -> Result<()> {
    Threads::default().install(|| nernst_workbench::work(catalog(&args.libraries)?))
}
