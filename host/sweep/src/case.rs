//! One case: what is asked of a child process, and what it answers.

use nernst_loader::Catalog;
use nernst_model::Override;
use nernst_results::{Destination, Limits, Origin, Run, STATUS_FILE, Source, digest, plugin_list};
use nernst_runtime::{Measured, Simulation};
use nernst_sdk::abi::{STATUS_LOCATED, STATUS_REFUSED};
use nernst_sdk::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// The samples of so many windows are held at a time.
const STRETCH: f64 = 1024.0;

/// The model, before anything is varied.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Model {
    /// The working directory, which paths start from.
    pub home: PathBuf,
    pub path: PathBuf,
    pub overrides: Vec<String>,
    pub libraries: Vec<PathBuf>,
    /// The SHA-256 of its text, with all that it includes.
    pub digest: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub model: Model,
    pub case: usize,
    pub overrides: Vec<String>,
    /// The folder for the whole results, if they are kept.
    pub folder: Option<PathBuf>,
    /// Build the model and tell the [`Facts`], but do not run it.
    pub only_builds: bool,
}

/// A row of the table.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub case: usize,
    /// The name, unit and value of each.
    pub measures: Vec<(String, String, Option<f64>)>,
    pub error: Option<String>,
    /// What building and running it took.
    pub seconds: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Facts {
    pub title: String,
    pub plugins: Value,
    pub origin: Origin,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Answer {
    Done(Outcome),
    /// The model was refused.
    Refused(Outcome),
    Built(Facts),
    /// The sweep cannot go on, and the case is not to blame.
    Halt(String),
}

fn parsed(overrides: &[String]) -> Result<Vec<Override>> {
    overrides.iter().map(|change| change.parse().map_err(Error::refused)).collect()
}

impl Model {
    pub fn new(source: &Source) -> Result<Self> {
        Ok(Self {
            home: std::env::current_dir().map_err(|error| Error::failed(error.to_string()))?,
            path: source.path.clone(),
            overrides: source.overrides.iter().map(Override::to_string).collect(),
            libraries: source.libraries.clone(),
            digest: digest(source.load()?.resolved().as_bytes()),
        })
    }

    fn source(&self) -> Result<Source> {
        let (path, libraries) = (self.path.clone(), self.libraries.clone());
        let source = Source { path, text: None, overrides: parsed(&self.overrides)?, libraries };
        match Self::new(&source)?.digest == self.digest {
            true => Ok(source),
            false => {
                Err(Error::refused(format!("{} has changed since the sweep began; restore it", self.path.display())))
            }
        }
    }
}

fn finish(simulation: &mut Simulation) -> Result<Vec<Measured>> {
    loop {
        simulation.advance_to(simulation.time() + STRETCH * simulation.window())?;
        if simulation.has_reached(f64::INFINITY) {
            return Ok(simulation.measures());
        }
    }
}

impl Job {
    fn perform(&self, source: &Source, catalog: &Catalog) -> Result<Answer> {
        let started = Instant::now();
        let mut setup = source.with(&parsed(&self.overrides)?).build(catalog.clone())?;
        if self.only_builds {
            let (title, plugins) = (setup.simulation.outline().title.clone(), plugin_list(&setup.simulation, true));
            return Ok(Answer::Built(Facts { title, plugins, origin: setup.origin()? }));
        }
        let measures = match self.folder.as_deref() {
            None => finish(&mut setup.simulation)?,
            folder => {
                let mut run = Run::begin(setup, Destination { folder, overwrite: true, ..Destination::default() })?;
                let interrupted = &AtomicBool::new(false);
                run.proceed(&Limits { stop_at: f64::INFINITY, checkpoint_every: Duration::MAX, interrupted }, |_| {})?;
                run.setup.simulation.measures()
            }
        };
        let measures = measures.into_iter().map(|Measured { name, unit, value }| (name, unit, value.ok())).collect();
        Ok(Answer::Done(Outcome { case: self.case, measures, error: None, seconds: started.elapsed().as_secs_f64() }))
    }

    pub fn failure(&self, message: String) -> Outcome {
        Outcome { case: self.case, error: Some(message), ..Outcome::default() }
    }

    fn answer(&self, catalog: &Catalog) -> Answer {
        match self.model.source().map(|source| self.perform(&source, catalog)) {
            Err(error) => Answer::Halt(error.message),
            Ok(Ok(answer)) => answer,
            Ok(Err(Error { code: STATUS_REFUSED | STATUS_LOCATED, message })) => Answer::Refused(self.failure(message)),
            Ok(Err(Error { code: STATUS_FILE, message })) => Answer::Halt(message),
            Ok(Err(error)) => Answer::Done(self.failure(error.message)),
        }
    }
}

/// Runs the cases that the parent asks for, for as long as that lives.
pub fn work(catalog: &Catalog) {
    for request in nernst_worker::requests(|| std::process::exit(0)) {
        let job = serde_json::from_value::<Job>(request);
        nernst_worker::answer(&json!(
            job.map_or_else(|error| Answer::Halt(error.to_string()), |job| job.answer(catalog))
        ));
    }
}
