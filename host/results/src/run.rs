//! Carrying a run from its start, or from a checkpoint, to its end.

use crate::checkpoint::{self, Header, digest};
use crate::fields::{self, Fields};
use crate::folder::{CHECKPOINT, Folder, MODEL, PROBES, SUMMARY};
use crate::table::Table;
use crate::{cannot, summary};
use nernst_loader::Catalog;
use nernst_model::{Override, Setting};
use nernst_runtime::{Simulation, located, show_time};
use nernst_sdk::{Archive, Error, Result};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Stretches are sized to take about this long: it bounds the samples in memory, and the wait after an interrupt.
const STRETCH: Duration = Duration::from_millis(40);

/// A model that has been checked and built.
pub struct Setup {
    pub simulation: Simulation,
    model: Setting,
    name: String,
    libraries: Vec<PathBuf>,
    seconds: f64,
}

impl Setup {
    /// Builds a model with the plugins of `catalog` and of `libraries`.
    pub fn new(path: &Path, overrides: &[Override], mut catalog: Catalog, libraries: &[PathBuf]) -> Result<Self> {
        let started = Instant::now();
        libraries.iter().try_for_each(|library| catalog.load(library)).map_err(Error::refused)?;
        let model = Setting::load(path, overrides).map_err(located)?;
        let simulation = Simulation::new(&model, catalog)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let libraries = libraries.iter().filter_map(|library| library.canonicalize().ok()).collect();
        Ok(Self { simulation, model, name, libraries, seconds: started.elapsed().as_secs_f64() })
    }

    pub fn model(&self) -> &Setting {
        &self.model
    }
}

/// When a run pauses, and how often it saves itself.
pub struct Limits<'a> {
    /// Stop at the first window boundary at or after this time, in ms.
    pub stop_at: f64,
    pub checkpoint_every: Duration,
    /// Stop as soon as this is set.
    pub interrupted: &'a AtomicBool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Finished,
    Stopped,
    Interrupted,
}

pub enum Resumed {
    Run(Box<Run>),
    AlreadyFinished,
}

pub struct Run {
    pub setup: Setup,
    folder: Folder,
    table: Table,
    fields: Fields,
    header: Header,
}

fn file_digest(path: &Path) -> Result<String> {
    std::fs::read(path).map(|bytes| digest(&bytes)).map_err(|error| Error::refused(cannot("read", path, error).message))
}

impl Run {
    /// Prepares a folder for the run: `out`, or else an unused one under `runs`.
    pub fn begin(setup: Setup, out: Option<&Path>, overwrite: bool) -> Result<Self> {
        let folder = out.map_or_else(|| Folder::create_unused(&setup.name), |out| Folder::create(out, overwrite))?;
        let mut table = Table::open(folder.file(PROBES))?;
        [CHECKPOINT, SUMMARY].into_iter().try_for_each(|name| folder.remove(name))?;
        table.begin(setup.simulation.columns())?;
        fields::remove_earlier(&folder)?;
        let fields = Fields::open(&folder, &setup.simulation, false)?;
        let resolved = setup.model.resolved();
        folder.replace(MODEL, &[resolved.as_bytes()])?;
        let inputs = setup
            .model
            .files()
            .into_iter()
            .map(|path| Ok((path.clone(), file_digest(&path)?)))
            .collect::<Result<_>>()?;
        let header = Header {
            model: digest(resolved.as_bytes()),
            inputs,
            libraries: setup.libraries.clone(),
            ..Header::default()
        };
        checkpoint::write(&folder, &header, &[])?;
        Ok(Self { setup, folder, table, fields, header })
    }

    /// Takes up the run in a folder. `libraries` stand in for those that it was started with, if any are given.
    pub fn resume(path: &Path, catalog: Catalog, libraries: &[PathBuf]) -> Result<Resumed> {
        let folder = Folder(path.into());
        if std::fs::read_to_string(folder.file(SUMMARY)).is_ok_and(|text| summary::is_finished(&text)) {
            return Ok(Resumed::AlreadyFinished);
        }
        let (mut header, state) = checkpoint::read(&folder)?;
        let mut table = Table::open(folder.file(PROBES))?;
        for (file, expected) in [(folder.file(MODEL), header.model.clone())].iter().chain(&header.inputs) {
            if file_digest(file)? != *expected {
                let (checkpoint, file) = (folder.file(CHECKPOINT), file.display());
                return Err(Error::refused(format!(
                    "{} belongs to another model: {file} is not as it was when the run began; restore it, or run afresh",
                    checkpoint.display()
                )));
            }
        }
        let mut setup = Setup::new(
            &folder.file(MODEL),
            &[],
            catalog,
            if libraries.is_empty() { &header.libraries } else { libraries },
        )?;
        header.libraries.clone_from(&setup.libraries);
        if state.is_empty() {
            table.begin(setup.simulation.columns())?;
        } else {
            Archive::restore(&state, |archive| setup.simulation.state(archive)).map_err(|error| {
                Error::refused(format!("the checkpoint does not fit the plugins that are now loaded: {error}"))
            })?;
            table.cut(header.table_length)?;
        }
        let fields = Fields::open(&folder, &setup.simulation, !state.is_empty())?;
        Ok(Resumed::Run(Box::new(Self { setup, folder, table, fields, header })))
    }

    pub fn folder(&self) -> &Path {
        &self.folder.0
    }

    /// The seconds spent stepping and recording so far.
    pub fn seconds(&self) -> f64 {
        self.header.run_seconds
    }

    /// Runs to the end or to a limit, telling `progress` the time reached, and leaves a summary whatever happens.
    pub fn proceed(&mut self, limits: &Limits, progress: impl FnMut(f64)) -> Result<Ending> {
        self.folder.remove(SUMMARY)?;
        let outcome = self.step(limits, progress);
        let status = match outcome {
            Ok(Ending::Finished) => "finished",
            Ok(_) => "stopped",
            Err(_) => "failed",
        };
        let seconds = [self.setup.seconds, self.header.run_seconds];
        let text = summary::text(&mut self.setup.simulation, status, outcome.as_ref().err(), seconds);
        let written = self.folder.replace(SUMMARY, &[text.as_bytes()]);
        let ending = outcome.and_then(|ending| written.map(|()| ending))?;
        if ending == Ending::Finished {
            self.folder.remove(CHECKPOINT)?;
        }
        Ok(ending)
    }

    fn step(&mut self, limits: &Limits, mut progress: impl FnMut(f64)) -> Result<Ending> {
        let (mut windows, mut saved) = (1.0, Instant::now());
        loop {
            let (started, simulation) = (Instant::now(), &mut self.setup.simulation);
            let (time, window, frame) = (simulation.time(), simulation.window(), self.fields.next_time(simulation));
            let end = (time + windows * window).min(limits.stop_at).min(frame);
            // A stretch that is cut short must not pass for a fast one.
            windows = (end - time) / window;
            let outcome = simulation.advance_to(end);
            let written = self.table.append(simulation.rows());
            let outcome = outcome.and(written).and_then(|()| self.fields.write_due(simulation));
            let taken = started.elapsed();
            self.header.run_seconds += taken.as_secs_f64();
            outcome?;
            windows = f64::max(1.0, (windows * STRETCH.div_duration_f64(taken).min(8.0)).floor());
            progress(simulation.time());
            let ending = match () {
                () if simulation.has_reached(f64::INFINITY) => return self.sync().map(|()| Ending::Finished),
                () if simulation.has_reached(limits.stop_at) => Some(Ending::Stopped),
                () => limits.interrupted.load(Relaxed).then_some(Ending::Interrupted),
            };
            if ending.is_some() || saved.elapsed() >= limits.checkpoint_every {
                self.checkpoint()?;
                saved = Instant::now();
            }
            if let Some(ending) = ending {
                return Ok(ending);
            }
        }
    }

    fn sync(&mut self) -> Result<()> {
        self.table.sync().and_then(|()| self.fields.sync())
    }

    fn checkpoint(&mut self) -> Result<()> {
        let mut state = Vec::new();
        Archive::save(&mut state, |archive| self.setup.simulation.state(archive))?;
        // The rows and fields must be on disk before a checkpoint says that they are.
        self.sync()?;
        self.header.table_length = self.table.length;
        tracing::info!("checkpoint at t = {}", show_time(self.setup.simulation.time()));
        checkpoint::write(&self.folder, &self.header, &state)
    }
}
