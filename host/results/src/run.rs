//! Carrying a run from its start, or from a checkpoint, to its end.

use crate::checkpoint::{self, Header};
use crate::digest::{digest, file_digest};
use crate::fields::{self, Fields};
use crate::folder::{CHECKPOINT, Folder, MODEL, PREVIEW, PROBES, REPORT, SUMMARY};
use crate::setup::{Setup, Source};
use crate::table::Table;
use crate::{preview, report, summary, write_page};
use nernst_loader::Catalog;
use nernst_runtime::{Link, show_time};
use nernst_sdk::{Archive, Error, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Stretches are sized to take about this long: it bounds the samples in memory, and the wait after an interrupt.
const STRETCH: Duration = Duration::from_millis(40);

/// Where a run goes, and what it leaves there.
#[derive(Clone, Copy, Default)]
pub struct Destination<'a> {
    /// By default an unused folder under `runs`.
    pub folder: Option<&'a Path>,
    pub overwrite: bool,
    /// Record nothing for a report, and draw none.
    pub plain: bool,
    /// The folder will not outlive the process. So never wait for the disk, and draw no report unasked.
    pub temporary: bool,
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
    /// This process is not the first of several, and has done its share.
    Shared,
}

pub struct Run {
    pub setup: Setup,
    folder: Folder,
    table: Table,
    fields: Fields,
    preview: Option<preview::Writer>,
    header: Header,
    /// How many windows the next stretch should have.
    windows: f64,
}

fn open_preview(folder: &Folder, header: &Header, setup: &mut Setup) -> Result<Option<preview::Writer>> {
    if header.previews { preview::Writer::open(folder.file(PREVIEW), &mut setup.simulation) } else { Ok(None) }
}

fn draw_report(folder: &Folder, header: &Header) {
    let draw = || write_page(&folder.file(REPORT), &report(std::slice::from_ref(&folder.path))?);
    if let Some(Err(error)) = header.reports.then(draw) {
        tracing::warn!("there is no report: {error}");
    }
}

impl Run {
    /// Prepares a folder for the run.
    pub fn begin(mut setup: Setup, to: Destination) -> Result<Self> {
        let folder =
            to.folder.map_or_else(|| Folder::create_unused(&setup.name), |path| Folder::create(path, to.overwrite))?;
        let folder = Folder { durable: !to.temporary, ..folder };
        let mut table = Table::open(folder.file(PROBES))?;
        [CHECKPOINT, SUMMARY, PREVIEW].into_iter().try_for_each(|name| folder.remove(name))?;
        report::remove_page(&folder.file(REPORT));
        table.begin(setup.simulation.columns())?;
        fields::remove_earlier(&folder)?;
        let fields = Fields::open(&folder, &setup.simulation, false)?;
        let resolved = setup.model.resolved();
        folder.replace(MODEL, &[resolved.as_bytes()])?;
        let header = Header {
            model: digest(resolved.as_bytes()),
            origin: setup.origin()?,
            libraries: setup.libraries.clone(),
            previews: !to.plain,
            reports: !to.plain && !to.temporary,
            ..Header::default()
        };
        checkpoint::write(&folder, &header, &[])?;
        let preview = open_preview(&folder, &header, &mut setup)?;
        Ok(Self { setup, folder, table, fields, preview, header, windows: 1.0 })
    }

    /// Takes up the run in a folder. `libraries` stand in for those that it was started with, if any are given.
    /// With a `link`, each of its processes must call this.
    pub fn resume(
        path: &Path,
        catalog: Catalog,
        libraries: &[PathBuf],
        link: Option<Arc<dyn Link>>,
    ) -> Result<Resumed> {
        let folder = Folder::at(path.into());
        let is_first = link.as_ref().is_none_or(|link| link.rank() == 0);
        if std::fs::read_to_string(folder.file(SUMMARY)).is_ok_and(|text| summary::is_finished(&text)) {
            // The run was killed between its summary and its last act.
            if let Some((header, _)) = checkpoint::read(&folder).ok().filter(|_| is_first) {
                draw_report(&folder, &header);
                folder.remove(CHECKPOINT)?;
            }
            return Ok(Resumed::AlreadyFinished);
        }
        let (mut header, state) = checkpoint::read(&folder)?;
        let table = is_first.then(|| Table::open(folder.file(PROBES))).transpose()?;
        let named: Vec<_> = libraries.iter().filter_map(|library| library.canonicalize().ok()).collect();
        let model = Some(folder.file(MODEL)).filter(|model| file_digest(model).ok().as_ref() != Some(&header.model));
        let moves = header.origin.moves(&folder.path);
        if let Some(file) = model.as_deref().or_else(|| header.origin.changed_input(&named, &moves)) {
            let (checkpoint, file) = (folder.file(CHECKPOINT), file.display());
            return Err(Error::refused(format!(
                "{} belongs to another model: {file} is not as it was when the run began; restore it, or run afresh",
                checkpoint.display()
            )));
        }
        let libraries = if libraries.is_empty() { &header.libraries } else { libraries };
        let libraries = libraries.iter().map(|library| moves.get(library).unwrap_or(library).clone()).collect();
        let source = Source { path: folder.file(MODEL), libraries, ..Source::default() };
        let (Some(mut setup), Some(mut table)) = (source.build_after(moves, catalog, link)?, table) else {
            return Ok(Resumed::Shared);
        };
        let own = setup.own_libraries();
        let is_known = |digest| header.origin.libraries.values().any(|known| known == digest);
        if let Some((file, _)) = own.iter().find(|(file, digest)| !named.contains(file) && !is_known(*digest)) {
            return Err(Error::refused(format!(
                "{} is not the library that the run began with; restore that, or name this one with --plugin to use it all the same",
                file.display()
            )));
        }
        let inputs = header.origin.inputs.iter_mut();
        inputs.for_each(|(file, digest)| own.get(file).into_iter().for_each(|new| digest.clone_from(new)));
        (header.libraries, header.origin.libraries) = (setup.libraries.clone(), own);
        let mut preview = open_preview(&folder, &header, &mut setup)?;
        if state.is_empty() {
            table.begin(setup.simulation.columns())?;
        } else {
            Archive::restore(&state, |archive| setup.simulation.state(archive)).map_err(|error| {
                Error::refused(format!("the checkpoint does not fit the plugins that are now loaded: {error}"))
            })?;
            table.rewind(header.table_length, &header.table)?;
            // The first snapshot has just been taken again.
            setup.simulation.drain_preview(|_| ());
        }
        preview.iter_mut().try_for_each(|preview| preview.cut(header.preview_length))?;
        let fields = Fields::open(&folder, &setup.simulation, !state.is_empty())?;
        Ok(Resumed::Run(Box::new(Self { setup, folder, table, fields, preview, header, windows: 1.0 })))
    }

    pub fn folder(&self) -> &Path {
        &self.folder.path
    }

    /// The seconds spent stepping and recording so far.
    pub fn seconds(&self) -> f64 {
        self.header.run_seconds
    }

    /// Runs to the end or to a limit, telling `progress` the time reached, and leaves a summary whatever happens.
    pub fn proceed(&mut self, limits: &Limits, progress: impl FnMut(f64)) -> Result<Ending> {
        self.folder.remove(SUMMARY)?;
        let outcome = self.step(limits, progress);
        self.conclude(outcome)
    }

    /// Ends the run where it stands: with a summary, a report, and a checkpoint if there is more to do.
    pub fn conclude(&mut self, outcome: Result<Ending>) -> Result<Ending> {
        let save = |ending| if ending == Ending::Finished { self.sync() } else { self.checkpoint() }.map(|()| ending);
        let outcome = outcome.and_then(save);
        let status = match outcome {
            Ok(Ending::Finished) => "finished",
            Ok(_) => "stopped",
            Err(_) => "failed",
        };
        let text = summary::text(&mut self.setup, &self.header, status, outcome.as_ref().err());
        let written = self.folder.replace(SUMMARY, &[text.as_bytes()]);
        if written.is_ok() {
            draw_report(&self.folder, &self.header);
        }
        let ending = outcome.and_then(|ending| written.map(|()| ending))?;
        if ending == Ending::Finished {
            self.folder.remove(CHECKPOINT)?;
        }
        Ok(ending)
    }

    /// Advances for a moment, but not past the first window boundary at or after `stop_at`, and writes what that gives.
    /// Says if that or the end has been reached.
    pub fn stretch(&mut self, stop_at: f64) -> Result<Option<Ending>> {
        let (started, simulation) = (Instant::now(), &mut self.setup.simulation);
        let (time, window, frame) = (simulation.time(), simulation.window(), self.fields.next_time(simulation));
        let end = (time + self.windows * window).min(stop_at).min(frame);
        let outcome = simulation.advance_to(end);
        let written = self.table.append(simulation.rows());
        let previewed = self.preview.as_mut().and_then(|preview| simulation.drain_preview(|made| preview.append(made)));
        let outcome = outcome.and(written).and(previewed.unwrap_or(Ok(())));
        let outcome = outcome.and_then(|()| self.fields.write_due(simulation));
        let taken = started.elapsed();
        self.header.run_seconds += taken.as_secs_f64();
        // A stretch that is cut short must not pass for a fast one.
        self.windows = f64::max(1.0, ((end - time) / window * STRETCH.div_duration_f64(taken).min(8.0)).floor());
        outcome.map(|()| match () {
            () if simulation.has_reached(f64::INFINITY) => Some(Ending::Finished),
            () => simulation.has_reached(stop_at).then_some(Ending::Stopped),
        })
    }

    fn step(&mut self, limits: &Limits, mut progress: impl FnMut(f64)) -> Result<Ending> {
        let mut saved = Instant::now();
        loop {
            let ending = self.stretch(limits.stop_at)?;
            progress(self.setup.simulation.time());
            if let Some(ending) = ending.or(limits.interrupted.load(Relaxed).then_some(Ending::Interrupted)) {
                return Ok(ending);
            } else if saved.elapsed() >= limits.checkpoint_every {
                self.checkpoint()?;
                saved = Instant::now();
            }
        }
    }

    fn sync(&mut self) -> Result<()> {
        if self.folder.durable { self.table.sync().and_then(|()| self.fields.sync()) } else { Ok(()) }
    }

    fn checkpoint(&mut self) -> Result<()> {
        let mut state = Vec::new();
        Archive::save(&mut state, |archive| self.setup.simulation.state(archive))?;
        // The rows and fields must be on disk before a checkpoint says that they are.
        self.sync()?;
        self.preview.iter().try_for_each(preview::Writer::sync)?;
        (self.header.table_length, self.header.table) = (self.table.length, self.table.digest());
        self.header.preview_length = self.preview.as_ref().map_or(0, |preview| preview.length);
        tracing::info!("checkpoint at t = {}", show_time(self.setup.simulation.time()));
        checkpoint::write(&self.folder, &self.header, &state)
    }
}
