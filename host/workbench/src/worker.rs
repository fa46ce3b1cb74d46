//! The child process that builds a model, describes it, and perhaps runs it.

use crate::description::describe;
use nernst_loader::Catalog;
use nernst_model::Override;
use nernst_results::{Destination, Ending, Limits, Resumed, Run, Setup, Source};
use nernst_sdk::{Error, Result};
use nernst_worker::answer;
use serde_json::{Value, json};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

const FRAMES: usize = 300;
const CHECKPOINT_EVERY: Duration = Duration::from_secs(30);
static PAUSED: AtomicBool = AtomicBool::new(false);

fn names(list: &Value) -> Vec<String> {
    list.as_array().into_iter().flatten().filter_map(|name| Some(name.as_str()?.to_owned())).collect()
}

/// Every field, those that a report would show coming first.
fn every_field(setup: &Setup) -> Vec<String> {
    let components = setup.simulation.outline().components.iter();
    let all = components.flat_map(|owner| owner.fields.iter().map(|[name, ..]| format!("{}.{name}", owner.name)));
    let shown = setup.simulation.readable().iter().filter(|field| field.previewed);
    let mut names: Vec<_> = shown.map(|field| field.column.name.clone()).collect();
    names.extend(all.filter(|name| !names.contains(name)).collect::<Vec<_>>());
    names
}

/// Builds a model so that it records every field that it can, unless it lists its own. A plugin may offer a field and
/// then refuse to compute it, which only building tells; so this also gives all the fields and the refused ones, and
/// takes those of the last time as a `hint`.
fn build(source: &Source, catalog: &Catalog, hint: &Value) -> Result<(Setup, Value)> {
    let output = source.load()?.get("output");
    let lacks = |key: &str| output.as_ref().is_none_or(|output| !output.has(key));
    let set = |key: &str, value: String| Override { name: format!("output.{key}"), value };
    let source = source.with(lacks("preview_frames").then(|| set("preview_frames", FRAMES.to_string())).as_slice());
    let recording = |all: &[String], refused: &[String]| {
        let wanted = Value::from_iter(all.iter().filter(|name| !refused.contains(name)).cloned());
        source.with(&[set("preview", wanted.to_string())]).build(catalog.clone())
    };
    let (all, refused) = (names(&hint["all"]), names(&hint["refused"]));
    if lacks("preview")
        && !all.is_empty()
        && let Ok(setup) = recording(&all, &refused)
        && every_field(&setup).iter().all(|name| all.contains(name))
    {
        return Ok((setup, hint.clone()));
    }
    let plain = source.build(catalog.clone())?;
    let (all, mut refused) = (every_field(&plain), Vec::new());
    while lacks("preview") {
        let message = match recording(&all, &refused) {
            Ok(setup) => return Ok((setup, json!({ "all": all, "refused": refused }))),
            Err(error) => error.message.lines().next().unwrap_or_default().replace('_', " "),
        };
        let is_named = |name: &&String| {
            name.split_once('.').is_some_and(|(_, own)| {
                let own = own.replace('_', " ");
                message.contains(&format!("`{own}`")) || own.contains(' ') && message.contains(&own)
            })
        };
        let Some(culprit) = all.iter().filter(is_named).find(|name| !refused.contains(*name)) else { break };
        refused.push(culprit.clone());
    }
    Ok((plain, json!({ "all": [], "refused": [] })))
}

fn proceed(run: &mut Run) -> Result<Value> {
    let simulation = &run.setup.simulation;
    answer(&json!({ "folder": run.folder().to_string_lossy(), "time": simulation.time() }));
    let limits = Limits { stop_at: f64::INFINITY, checkpoint_every: CHECKPOINT_EVERY, interrupted: &PAUSED };
    let ending = run.proceed(&limits, |time| answer(&json!({ "time": time })))?;
    Ok(json!({ "ended": if ending == Ending::Finished { "finished" } else { "paused" } }))
}

fn perform(request: &Value, catalog: Catalog) -> Result<Value> {
    if let Some(folder) = request["resume"].as_str() {
        return match Run::resume(Path::new(folder), catalog, &[], None)? {
            Resumed::Run(mut run) => proceed(&mut run),
            _ => Err(Error::refused("this run is already finished")),
        };
    }
    let path = request["path"].as_str().unwrap_or_default().into();
    let source = Source { path, text: request["text"].as_str().map(str::to_owned), ..Source::default() };
    let (setup, recordable) = build(&source, &catalog, &request["recordable"])?;
    let mut description = describe(&setup, &catalog);
    description["recordable"] = recordable;
    answer(&json!({ "description": description }));
    if request["run"] == true { proceed(&mut Run::begin(setup, Destination::default())?) } else { Ok(json!({})) }
}

/// Does one request, within the working directory and with no libraries but those of `catalog`. The end of the input
/// pauses a run.
pub fn work(mut catalog: Catalog) -> Result<()> {
    let root = Path::new(".").canonicalize().map_err(|error| Error::failed(error.to_string()))?;
    nernst_model::confine(root);
    catalog.seal();
    if let Ok(request) = nernst_worker::requests(|| PAUSED.store(true, Relaxed)).recv() {
        answer(&perform(&request, catalog).unwrap_or_else(|error| json!({ "error": error.message })));
    }
    Ok(())
}
