//! Runs a simulation into a folder: its traces, summary, resolved model and checkpoints.

mod checkpoint;
mod folder;
mod run;
mod summary;
mod table;

pub use run::{Ending, Limits, Resumed, Run, Setup};

use nernst_sdk::Error;
use std::path::Path;

fn cannot(action: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot {action} {}: {cause}", path.display()))
}
