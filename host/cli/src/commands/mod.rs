//! One module for each command, and the options that several share.

pub mod check;
pub mod converge;
pub mod examples;
pub mod manual;
pub mod new;
pub mod plugins;
pub mod report;
pub mod run;
pub mod schema;
pub mod serve;
pub mod sweep;
pub mod verify;

use crate::standard;
use nernst_loader::Catalog;
use nernst_model::Override;
use nernst_results::{Setup, Source};
use nernst_sdk::{Error, Result};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[derive(clap::Args)]
pub struct Libraries {
    /// Load the plugins of this shared library too
    #[arg(long = "plugin", value_name = "LIBRARY")]
    pub libraries: Vec<PathBuf>,
}

impl Libraries {
    /// The standard plugins, and these.
    fn catalog(&self) -> Result<Catalog> {
        let mut catalog = standard::catalog()?;
        self.libraries.iter().try_for_each(|library| catalog.load(library)).map_err(Error::refused)?;
        Ok(catalog)
    }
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
    fn source(&self) -> Source {
        let (overrides, libraries) = (self.overrides.clone(), self.plugins.libraries.clone());
        Source { path: self.model.clone(), text: None, overrides, libraries }
    }

    /// Builds the model, with `more` overrides after the user's.
    fn set_up(&self, more: &[Override]) -> Result<Setup> {
        self.source().with(more).build(standard::catalog()?)
    }
}

/// A flag that Ctrl-C or SIGTERM sets. A second one does not wait for the work to notice.
fn interruption() -> &'static AtomicBool {
    static INTERRUPTED: AtomicBool = AtomicBool::new(false);
    let interrupt = || {
        if INTERRUPTED.swap(true, Relaxed) {
            std::process::exit(130);
        }
    };
    if let Err(error) = ctrlc::set_handler(interrupt) {
        tracing::warn!("an interrupt will leave no checkpoint of its own: {error}");
    }
    &INTERRUPTED
}

/// How to start this executable again with these arguments.
fn launcher(arguments: Vec<std::ffi::OsString>) -> Result<nernst_worker::Launcher> {
    let program =
        std::env::current_exe().map_err(|error| Error::failed(format!("cannot find the executable: {error}")))?;
    Ok(nernst_worker::Launcher { program, arguments })
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Threads {
    /// How many cores to use; results do not depend on it [default: all, or one for each MPI rank]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Threads {
    const ONE: Self = Self { threads: Some(1) };

    /// The ranks of a job already fill the cores.
    fn within(self, link: &Option<crate::cluster::Linked>) -> Self {
        if link.is_some() && self.threads.is_none() { Self::ONE } else { self }
    }

    fn count(self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        // As large as a main thread's, since plugins and deep expressions run on these.
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from)).stack_size(16 << 20);
        builder.build().map_err(|error| Error::failed(format!("cannot start threads: {error}")))?.install(work)
    }
}
