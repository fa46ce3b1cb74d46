//! The workbench: a server on loopback for one page, on which models are edited, run and looked at.
//!
//! The server itself reads no model and runs no plugin. Child processes do, each kept to the folder in which the
//! server was started and to the libraries that it was started with.

mod api;
pub mod declarations;
mod description;
mod editing;
mod files;
mod http;
mod runs;
mod wire;
mod worker;

pub use files::Example;
pub use http::Server;
pub use worker::work;

use nernst_worker::Launcher;
use serde_json::Value;
use std::path::PathBuf;

pub struct Options {
    /// 0 for any that is free.
    pub port: u16,
    /// The model to open first.
    pub model: Option<PathBuf>,
    pub examples: Vec<Example>,
    /// Each as [`declarations::plugin_json`] gives it.
    pub plugins: Vec<Value>,
    /// Starts a process that calls [`work`].
    pub launcher: Launcher,
}
