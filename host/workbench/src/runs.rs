//! The runs that the page has started or looked at. Each is known by its folder.

use crate::files::{Files, RUNS};
use nernst_results::{PREVIEW, Traces, read_summary};
use nernst_sdk::{Error, Result};
use nernst_worker::{Control, Launcher, Worker, locked};
use serde_json::{Value, json};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// How long a request for news waits for the run to end, which paces the live traces.
const LIVE_INTERVAL: Duration = Duration::from_millis(120);
/// How long a run that is stopped may take to end its step.
const GRACE: Duration = Duration::from_secs(2);
/// Only this many of the latest runs keep their record of every field, which is large. Their reports stay.
const PREVIEWS_KEPT: usize = 10;
const EARLIER_LISTED: usize = 12;

#[derive(Default)]
struct Progress {
    /// While a process is at work on the run.
    control: Option<Arc<Control>>,
    /// How it last ended; empty for a run that was made elsewhere.
    state: String,
    is_stopped: bool,
    time: f64,
    error: Option<String>,
    warnings: String,
}

#[derive(Default)]
struct Run {
    progress: Mutex<Progress>,
    ended: Condvar,
    traces: Mutex<Option<Traces>>,
}

pub(crate) struct Runs {
    launcher: Launcher,
    /// Those started here, oldest first.
    known: Mutex<Vec<(String, Arc<Run>)>>,
}

/// A worker's next answer, with its error or its death as an error.
fn next(worker: &mut Worker) -> Result<Value> {
    let answer = worker.answer().map_err(|death| Error::failed(death.message))?;
    answer["error"].as_str().map_or(Ok(()), |message| Err(Error::refused(message))).map(|()| answer)
}

impl Run {
    /// Keeps the progress up to date until the worker ends.
    fn follow(self: Arc<Self>, mut worker: Worker, time: f64) {
        *locked(&self.progress) = Progress { control: Some(worker.control.clone()), time, ..Progress::default() };
        std::thread::spawn(move || {
            let outcome = loop {
                match next(&mut worker) {
                    Ok(answer) if answer["time"].is_number() => {
                        locked(&self.progress).time = answer["time"].as_f64().unwrap_or(0.0)
                    }
                    last => break last,
                }
            };
            let mut progress = locked(&self.progress);
            (progress.control, progress.warnings) = (None, worker.control.remarks());
            progress.state =
                outcome.as_ref().map_or("failed", |last| last["ended"].as_str().unwrap_or("failed")).into();
            progress.error = outcome.err().filter(|_| !progress.is_stopped).map(|error| error.message);
            self.ended.notify_all();
        });
    }

    fn wait(&self, longest: Duration) -> std::sync::MutexGuard<'_, Progress> {
        let waited =
            self.ended.wait_timeout_while(locked(&self.progress), longest, |progress| progress.control.is_some());
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

impl Runs {
    pub fn new(launcher: Launcher) -> Self {
        Self { launcher, known: Mutex::default() }
    }

    fn find(&self, id: &str) -> Result<Arc<Run>> {
        let found = locked(&self.known).iter().find(|(known, _)| known == id).map(|(_, run)| run.clone());
        found.ok_or_else(|| Error::refused(format!("{id} was not started by this workbench")))
    }

    /// Builds a model and describes it; and if the request says `run`, starts it and gives its id.
    pub fn build(&self, files: &Files, request: &Value) -> Result<Value> {
        let path = request["path"].as_str().unwrap_or_default();
        files.model(path).and(files.inside(RUNS))?;
        let mut worker = self.launcher.start(&files.root)?;
        let (text, run) = (request["text"].as_str().unwrap_or_default(), request["run"] == true);
        worker.request(&json!({ "path": path, "text": text, "recordable": request["recordable"], "run": run }));
        let mut answer = next(&mut worker)?;
        if run {
            let (id, run) =
                (next(&mut worker)?["folder"].as_str().unwrap_or_default().to_owned(), Arc::<Run>::default());
            run.clone().follow(worker, 0.0);
            answer["id"] = id.as_str().into();
            let mut known = locked(&self.known);
            known.retain(|(old, _)| *old != id);
            known.push((id, run));
            if let Some((old, run)) = known.iter().rev().nth(PREVIEWS_KEPT) {
                locked(&run.traces).take();
                _ = files.run(old).map(|folder| std::fs::remove_file(folder.join(PREVIEW)));
            }
        }
        Ok(answer)
    }

    /// Has a run save itself and end. If it is stopped for good and is slow about that, it is killed.
    pub fn pause(&self, id: &str, for_good: bool) -> Result<Value> {
        let run = self.find(id)?;
        let mut progress = locked(&run.progress);
        progress.is_stopped |= for_good;
        progress.control.iter().for_each(|control| control.close());
        drop(progress);
        if for_good {
            run.wait(GRACE).control.iter().for_each(|control| control.kill());
        }
        Ok(json!({}))
    }

    pub fn resume(&self, files: &Files, id: &str) -> Result<Value> {
        let run = self.find(id)?;
        if locked(&run.progress).state != "paused" {
            return Err(Error::refused("only a run that is paused can be resumed"));
        }
        files.run(id)?;
        let mut worker = self.launcher.start(&files.root)?;
        worker.request(&json!({ "resume": id }));
        let time = next(&mut worker)?["time"].as_f64().unwrap_or(0.0);
        run.follow(worker, time);
        Ok(json!({}))
    }

    /// How a run stands, and its traces. If it is going on, this first waits a moment.
    pub fn status(&self, files: &Files, id: &str) -> Result<Value> {
        let (folder, run) = (files.run(id)?, self.find(id).unwrap_or_default());
        let progress = run.wait(LIVE_INTERVAL);
        let summary = if progress.control.is_some() { None } else { read_summary(&folder)? };
        let state = match progress.state.as_str() {
            _ if progress.control.is_some() => "running",
            "paused" | "failed" if progress.is_stopped => "stopped",
            "" => summary.as_ref().and_then(|summary| summary["status"].as_str()).unwrap_or("stopped"),
            ended => ended,
        };
        let mut status = json!({
            "state": state, "time": progress.time, "error": progress.error, "warnings": progress.warnings, "summary": summary,
        });
        drop(progress);
        let mut kept = locked(&run.traces);
        let mut traces = kept.take().map_or_else(|| Traces::open(&folder), Ok)?;
        status["traces"] = traces.json()?["traces"].take();
        *kept = Some(traces);
        Ok(status)
    }

    /// The latest runs under `runs` that have this title, the newest first.
    pub fn earlier(files: &Files, title: &str) -> Result<Value> {
        let entries = std::fs::read_dir(files.inside(RUNS)?).into_iter().flatten().flatten();
        let mut all: Vec<_> =
            entries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.file_name()))).collect();
        all.sort();
        let ids = all.iter().rev().map(|(_, name)| format!("{RUNS}/{}", name.to_string_lossy()));
        let summary = |id: &str| read_summary(&files.run(id).ok()?).ok()?;
        Ok(ids.filter(|id| summary(id).is_some_and(|summary| summary["title"] == title)).take(EARLIER_LISTED).collect())
    }
}
