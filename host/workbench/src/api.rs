//! What the page may ask for.

use crate::editing::edit;
use crate::files::Files;
use crate::runs::Runs;
use nernst_results::{PROBES, Preview, REPORT, cannot};
use nernst_sdk::{Error, Result};
use serde_json::Value;
use std::fs::File;

pub(crate) struct Api {
    pub files: Files,
    pub runs: Runs,
}

impl Api {
    /// None if there is no such request.
    pub fn answer(&self, name: &str, request: &Value) -> Option<Result<Value>> {
        let Self { files, runs } = self;
        let text = |key: &str| request[key].as_str().unwrap_or_default();
        let index = request["index"].as_u64().map_or(usize::MAX, |index| index as usize);
        let preview = |read: &dyn Fn(Preview) -> Result<Value>| {
            Preview::open(&files.run(text("id"))?)?.map_or(Ok(Value::Null), read)
        };
        Some(match name {
            "list" => Ok(files.list()),
            "open" => files.open(text("path")),
            "save" => files.save(text("path"), text("text"), request["overwrite"] == true),
            "edit" => edit(text("text"), request["changes"].as_array().map_or(&[], Vec::as_slice)),
            "build" => runs.build(files, request),
            "status" => runs.status(files, text("id")),
            "pause" => runs.pause(text("id"), false),
            "stop" => runs.pause(text("id"), true),
            "resume" => runs.resume(files, text("id")),
            "earlier" => Runs::earlier(files, text("title")),
            "contents" => preview(&|preview| Ok(preview.contents().clone())),
            "field" => preview(&|preview| preview.field(index)),
            "snapshot" => preview(&|preview| preview.snapshot(index)),
            _ => return None,
        })
    }

    /// A run's table of traces, or its report.
    pub fn download(&self, request: &Value) -> Result<File> {
        let name = [PROBES, REPORT].into_iter().find(|name| request["name"] == *name);
        let name = name.ok_or_else(|| Error::refused("only the traces and the report can be downloaded"))?;
        let path = self.files.run(request["id"].as_str().unwrap_or_default())?.join(name);
        File::open(&path).map_err(|error| cannot("read", &path, error))
    }
}
