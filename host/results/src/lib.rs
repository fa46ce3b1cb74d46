//! Runs a simulation into a folder: its traces, fields, summary, report, resolved model and checkpoints.

mod checkpoint;
mod digest;
mod fields;
mod folder;
mod preview;
mod report;
mod run;
mod setup;
mod summary;
mod table;
mod thinning;
mod traces;
mod vtu;
mod zarr;

pub use digest::digest;
pub use folder::{Folder, PREVIEW, PROBES, REPORT};
pub use preview::Preview;
pub use report::{read_summary, report, write_page};
pub use run::{Destination, Ending, Limits, Resumed, Run};
pub use setup::{Origin, Setup, Source};
pub use summary::plugin_list;
pub use traces::{Traces, read_table};

use nernst_sdk::Error;
use std::path::Path;

/// The code of an error that a file is to blame for, and not the model. No plugin gives it.
pub const STATUS_FILE: u32 = u32::MAX;

/// The error of a file that cannot be read or written.
pub fn cannot(action: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(STATUS_FILE, format!("cannot {action} {}: {cause}", path.display()))
}

/// Why a file from a later release cannot be read.
pub fn newer_format(found: impl std::fmt::Display, known: u32) -> String {
    format!("it has format {found}, and this nernst reads format {known}; use a newer one")
}
