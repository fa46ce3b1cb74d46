//! `nernst verify`.

use crate::{standard, terminal};
use nernst_authoring::verify::{self, Request, Verdict};
use nernst_sdk::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// Keys for the standard plugins that do nothing without some.
const STANDARD: [(&str, &str); 2] = [
    ("standard.mod", include_str!("../../verify/standard.mod")),
    ("standard.toml", include_str!("../../verify/standard.toml")),
];

#[derive(clap::Args)]
pub struct Args {
    /// A plugin library, or a .mod file
    #[arg(value_name = "LIBRARY")]
    target: PathBuf,
    /// A TOML file with a table of keys for each plugin that needs some, under the plugin's name
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// How long one check may take before it counts as hung
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u64).range(1..))]
    timeout: u64,
    /// Be the child process that does one task and leaves its verdict in a folder
    #[arg(long, hide = true, num_args = 2)]
    worker: Vec<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let request = Request { target: args.target, settings: args.settings, standard: &STANDARD };
    let failed = |error: std::io::Error| Error::failed(error.to_string());
    if let [task, folder] = &args.worker[..] {
        // The installed plugins are only a convenience here, so a fault among them is not the target's.
        let installed = standard::catalog().unwrap_or_default();
        return verify::work(&request, installed, &task.to_string_lossy(), folder).map_err(failed);
    }
    let executable = std::env::current_exe().map_err(failed)?;
    let target = std::path::absolute(&request.target).map_err(failed)?;
    let worker = || {
        let mut command = Command::new(&executable);
        command.arg("verify").arg(&target);
        command.args(request.settings.iter().flat_map(|file| [Path::new("--settings"), file])).arg("--worker");
        command
    };
    let mut counts = [0; 3];
    let outcome = verify::verify(&request, worker, Duration::from_secs(args.timeout), |finding| {
        terminal::print(&finding);
        match finding.verdict {
            Verdict::Passed(_) => counts[0] += 1,
            Verdict::Skipped(_) => counts[1] += 1,
            Verdict::Failed(_) | Verdict::Refused(_) => counts[2] += 1,
        }
    });
    outcome.map_err(Error::refused)?;
    let [passed, skipped, failed] = counts;
    terminal::print(format!("{passed} passed, {skipped} skipped, {failed} failed"));
    if failed == 0 { Ok(()) } else { Err(Error::failed(format!("{} does not conform", request.target.display()))) }
}
