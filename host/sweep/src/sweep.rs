//! A sweep's folder, from the check of its names to its table and report.

use crate::case::{Answer, Facts, Job, Model};
use crate::cases::Cases;
use crate::dispatch::{Slot, dispatch};
use crate::journal::Journal;
use crate::seal::{sealed, unsealed};
use crate::table::Table;
use nernst_pages::Page;
use nernst_results::{Folder, REPORT, Source, cannot, newer_format, write_page};
use nernst_runtime::Link;
use nernst_sdk::{Error, Result};
use nernst_worker::Launcher;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const PLAN: &str = "sweep.json";
const JOURNAL: &str = "cases.jsonl";
const TABLE: &str = "sweep.csv";
const FORMAT: u32 = 1;
/// A name is taken to be wrong if this many of the cases that give it are all refused.
const CASES_TRIED: usize = 8;

pub struct Request {
    pub source: Source,
    pub cases: Cases,
    /// By default an unused folder under `runs`. If it holds this very sweep, that carries on.
    pub folder: Option<PathBuf>,
    pub overwrite: bool,
    /// Keep the whole results of each case.
    pub keeps_runs: bool,
    /// Run again the cases that have failed.
    pub retries: bool,
}

#[derive(Serialize, Deserialize)]
struct Plan {
    format: u32,
    model: Model,
    cases: Cases,
    keeps_runs: bool,
    /// The model as text, and what the first case that could be built told of it.
    text: String,
    facts: Option<Facts>,
}

#[derive(Clone, Copy)]
pub struct Tally {
    pub planned: usize,
    pub done: usize,
    /// Of those done.
    pub failed: usize,
}

pub struct Sweep {
    folder: Folder,
    plan: Plan,
    journal: Journal,
}

impl Plan {
    fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(PLAN);
        let refuse = |cause: &dyn std::fmt::Display| Error::refused(cannot("read", &path, cause).message);
        let bytes = std::fs::read(&path).map_err(|error| refuse(&error))?;
        let damaged = || refuse(&"it is damaged, or has been edited; run the sweep afresh");
        let plan: Value = unsealed(&bytes).ok_or_else(damaged)?;
        if plan["format"] != FORMAT {
            return Err(refuse(&newer_format(&plan["format"], FORMAT)));
        }
        let mut plan: Self = serde_json::from_value(plan).map_err(|_| damaged())?;
        let home = folder.join(&plan.model.home);
        plan.model.home = home.canonicalize().unwrap_or(home);
        Ok(plan)
    }

    /// The working directory is stored as the way up from a folder that lies in it, so the two can be moved together.
    fn write(&mut self, folder: &Folder) -> Result<()> {
        let (home, path) = (self.model.home.clone(), folder.path.canonicalize().unwrap_or_default());
        if let Ok(below) = path.strip_prefix(&home) {
            self.model.home = below.components().map(|_| "..").collect();
        }
        let text = sealed(self);
        self.model.home = home;
        folder.replace(PLAN, &[text.as_bytes()])
    }

    fn job(&self, case: usize, folder: Option<PathBuf>, only_builds: bool) -> Job {
        let overrides = self.cases.overrides(case).iter().map(ToString::to_string).collect();
        Job { model: self.model.clone(), case, overrides, folder, only_builds }
    }

    /// Refuses a name with which no case can be built. Only building tells whether a dotted key is known, and one
    /// refused case may just have a bad value.
    fn check_names(&mut self, launcher: &Launcher) -> Result<()> {
        let (mut slot, mut accepted) = (Slot { launcher: launcher.clone(), worker: None }, Vec::<usize>::new());
        for name in 0..self.cases.names.len() {
            let giving: Vec<_> =
                (0..self.cases.rows.len()).filter(|&case| self.cases.rows[case][name].is_some()).collect();
            let (count, mut refusal) = (giving.len().min(CASES_TRIED), None);
            for case in (0..count).map(|k| giving[k * (giving.len() - 1) / (count - 1).max(1)]) {
                if accepted.iter().any(|&case| self.cases.rows[case][name].is_some()) {
                    break;
                }
                match slot.perform(&self.job(case, None, true), |_| {}) {
                    Answer::Halt(message) => return Err(Error::failed(message)),
                    Answer::Refused(outcome) => refusal = refusal.or(outcome.error),
                    Answer::Done(_) => accepted.push(case),
                    Answer::Built(facts) => {
                        self.facts.get_or_insert(facts);
                        accepted.push(case);
                    }
                }
            }
            if let Some(message) =
                refusal.filter(|_| accepted.iter().all(|&case| self.cases.rows[case][name].is_none()))
            {
                return Err(Error::located(format!("the cases are refused, the first as follows\n{message}")));
            }
        }
        Ok(())
    }
}

impl Sweep {
    pub fn lies_in(folder: &Path) -> bool {
        folder.join(PLAN).is_file()
    }

    pub fn begin(request: Request, launcher: &Launcher) -> Result<Self> {
        let Request { source, cases, keeps_runs, overwrite, .. } = request;
        let (model, text) = (Model::new(&source)?, source.load()?.resolved());
        let mut plan = Plan { format: FORMAT, model, cases, keeps_runs, text, facts: None };
        if let Some(folder) = request.folder.as_deref().filter(|folder| !overwrite && Self::lies_in(folder)) {
            let mut old = Self::resume(folder)?;
            if (&old.plan.model, &old.plan.cases, old.plan.keeps_runs) != (&plan.model, &plan.cases, keeps_runs) {
                return Err(Error::refused(format!(
                    "{} holds a sweep of another model or other cases; choose another --out, or pass --overwrite to replace it",
                    folder.display()
                )));
            }
            old.journal.outcomes.retain(|_, outcome| !request.retries || outcome.error.is_none());
            return Ok(old);
        }
        plan.check_names(launcher)?;
        let name = format!("{}-sweep", source.path.file_stem().unwrap_or_default().to_string_lossy());
        let folder =
            request.folder.map_or_else(|| Folder::create_unused(&name), |path| Folder::create(&path, overwrite))?;
        if folder.file(TABLE).exists() && !overwrite {
            return Err(Error::refused(format!(
                "{} would be lost; pass --overwrite to replace it",
                folder.file(TABLE).display()
            )));
        }
        let mut journal = Journal::open(folder.file(JOURNAL))?;
        journal.clear().and_then(|()| folder.remove(TABLE))?;
        plan.write(&folder).map(|()| Self { folder, plan, journal })
    }

    /// Opens a sweep's folder, to look at it.
    pub fn open(path: &Path) -> Result<Self> {
        let (plan, mut journal) = (Plan::read(path)?, Journal::open(path.join(JOURNAL))?);
        journal.outcomes.retain(|&case, _| case < plan.cases.rows.len());
        Ok(Self { folder: Folder::at(path.into()), plan, journal })
    }

    /// Opens it to carry on, unless a file or a library that its model uses has changed.
    pub fn resume(path: &Path) -> Result<Self> {
        let sweep = Self::open(path)?;
        match sweep.plan.facts.as_ref().and_then(|facts| facts.origin.changed_file()) {
            Some(file) => {
                Err(Error::refused(format!("{} has changed since the sweep began; restore it", file.display())))
            }
            None => Ok(sweep),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder.path
    }

    pub fn table_path(&self) -> PathBuf {
        self.folder.file(TABLE)
    }

    pub fn tally(&self) -> Tally {
        let outcomes = &self.journal.outcomes;
        let failed = outcomes.values().filter(|outcome| outcome.error.is_some()).count();
        Tally { planned: self.plan.cases.rows.len(), done: outcomes.len(), failed }
    }

    /// Runs the cases that are not done, `slots` at a time on each rank, and tells `progress` how many are. Whatever
    /// happens, it then writes the table and the report.
    pub fn proceed(
        &mut self,
        launcher: &Launcher,
        slots: usize,
        link: Option<&dyn Link>,
        interrupted: &AtomicBool,
        mut progress: impl FnMut(usize),
    ) -> Result<()> {
        let Self { folder, plan, journal } = self;
        let runs = std::path::absolute(folder.file("cases")).map_err(|error| cannot("find", &folder.path, error))?;
        let waiting: Vec<_> = (0..plan.cases.rows.len()).filter(|case| !journal.outcomes.contains_key(case)).collect();
        let jobs =
            waiting.into_iter().map(|case| plan.job(case, plan.keeps_runs.then(|| runs.join(case.to_string())), false));
        let outcome = dispatch(jobs, launcher, slots, link, |answer| {
            match answer {
                Some(Answer::Done(outcome) | Answer::Refused(outcome)) => journal.add(outcome)?,
                Some(Answer::Halt(message)) => return Err(Error::failed(message)),
                _ => {}
            }
            progress(journal.outcomes.len());
            if interrupted.load(Relaxed) { Err(Error::failed("interrupted")) } else { Ok(()) }
        });
        let table = self.table().csv().map_err(|error| cannot("write", &self.table_path(), error));
        let written = table.and_then(|table| self.folder.replace(TABLE, &[&table]));
        outcome.and(written).and(write_page(&self.folder.file(REPORT), &self.report()))
    }

    fn table(&self) -> Table {
        Table::new(&self.plan.cases, &self.journal.outcomes.values().collect::<Vec<_>>())
    }

    /// The page of measures against parameters.
    pub fn report(&self) -> String {
        let Plan { model, cases, text, facts, .. } = &self.plan;
        let mut data = json!({
            "title": facts.as_ref().map(|facts| &facts.title),
            "plugins": facts.as_ref().map_or(json!([]), |facts| facts.plugins.clone()),
            "nernst": env!("CARGO_PKG_VERSION"),
            "file": model.path.display().to_string(),
            "overrides": model.overrides,
            "model": text,
            "planned": cases.rows.len(),
        });
        data["table"] = json!(self.table());
        Page::Sweep.html(&data)
    }
}
