//! Runs a simulation into a folder: its traces, fields, summary, resolved model and checkpoints.

mod checkpoint;
mod fields;
mod folder;
mod run;
mod summary;
mod table;
mod vtu;

pub use run::{Ending, Limits, Resumed, Run, Setup};

use nernst_sdk::Error;
use std::path::Path;

fn cannot(action: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot {action} {}: {cause}", path.display()))
}
