//! `report.html`, which is made from the other files of one or more runs.

use crate::folder::{Folder, MODEL, PROBES, REPORT, SUMMARY};
use crate::preview::Preview;
use crate::summary::FORMAT;
use crate::traces::Traces;
use crate::{cannot, newer_format};
use nernst_pages::{HEAD, Page};
use nernst_sdk::{Error, Result, text};
use serde_json::{Value, json};
use std::io::Read;
use std::path::{Path, PathBuf};

const LARGEST_FILE: u64 = 256_000_000;

fn read(path: &Path) -> Result<String> {
    text::read(path, LARGEST_FILE).map_err(|error| Error::refused(cannot("read", path, error).message))
}

/// A run's summary. A run that is going on, or was killed, has none.
pub fn read_summary(folder: &Path) -> Result<Option<Value>> {
    let path = folder.join(SUMMARY);
    let refuse = |cause: String| Error::refused(cannot("read", &path, cause).message);
    let parse = |text: String| match serde_json::from_str::<Value>(&text) {
        Ok(summary) if summary["format"].as_u64() > Some(FORMAT.into()) => {
            Err(refuse(newer_format(&summary["format"], FORMAT)))
        }
        parsed => parsed.map_err(|error| refuse(error.to_string())),
    };
    path.exists().then(|| read(&path).and_then(parse)).transpose()
}

fn run(folder: &Path) -> Result<Value> {
    if !folder.join(PROBES).is_file() {
        let folder = folder.display();
        return Err(Error::refused(format!("{folder} is not the folder of a run: it has no {PROBES}")));
    }
    let (summary, mut run) = (read_summary(folder)?, Traces::open(folder)?.json()?);
    run["name"] = folder.display().to_string().trim_end_matches('/').into();
    run["summary"] = summary.into();
    run["model"] = read(&folder.join(MODEL))?.into();
    run["preview"] = Preview::open(folder)?.map(|preview| preview.for_report()).transpose()?.into();
    Ok(run)
}

/// The report of one run, or of several laid over each other.
pub fn report(folders: &[PathBuf]) -> Result<String> {
    let runs = folders.iter().map(|folder| run(folder)).collect::<Result<Vec<_>>>()?;
    Ok(Page::Report.html(&json!({ "runs": runs })))
}

/// Whether a file is a page of ours, or is not there.
fn is_ours(path: &Path) -> bool {
    let mut head = Vec::new();
    _ = std::fs::File::open(path).and_then(|file| file.take(HEAD.len() as u64).read_to_end(&mut head));
    HEAD.as_bytes().starts_with(&head)
}

pub(crate) fn remove_page(path: &Path) {
    if is_ours(path) {
        _ = std::fs::remove_file(path);
    }
}

/// Writes a page to a file, unless that holds something other than a page of ours.
pub fn write_page(path: &Path, html: &str) -> Result<()> {
    if !is_ours(path) {
        let path = path.display();
        return Err(Error::refused(format!("{path} is not a report of nernst's, and would be lost; move it away")));
    }
    // It can be drawn again, so it is not worth waiting for the disk.
    let folder = Folder { path: path.parent().unwrap_or(Path::new("")).into(), durable: false };
    folder.replace(&path.file_name().unwrap_or(REPORT.as_ref()).to_string_lossy(), &[html.as_bytes()])
}
