//! One module for each command, and the options that several share.

pub mod check;
pub mod converge;
pub mod examples;
pub mod new;
pub mod plugins;
pub mod run;
pub mod verify;

use crate::standard;
use nernst_model::Override;
use nernst_results::Setup;
use nernst_sdk::{Error, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Libraries {
    /// Load the plugins of this shared library too
    #[arg(long = "plugin", value_name = "LIBRARY")]
    pub libraries: Vec<PathBuf>,
}

#[derive(clap::Args)]
pub struct Model {
    /// The model file
    model: PathBuf,
    /// Change an entry of [parameters], or any key by its dotted path
    #[arg(long = "set", value_name = "NAME=VALUE")]
    overrides: Vec<Override>,
    #[command(flatten)]
    plugins: Libraries,
}

impl Model {
    /// Builds the model, with `more` overrides after the user's.
    fn set_up(&self, more: &[Override]) -> Result<Setup> {
        Setup::new(&self.model, &[&self.overrides, more].concat(), standard::catalog()?, &self.plugins.libraries)
    }
}

#[derive(clap::Args)]
pub struct Threads {
    /// How many threads to use; results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Threads {
    fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        // As large as a main thread's, since plugins and deep expressions run on these.
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from)).stack_size(16 << 20);
        builder.build().map_err(|error| Error::failed(format!("cannot start threads: {error}")))?.install(work)
    }
}
