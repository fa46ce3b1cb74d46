//! A whole simulation: its blocks, and what is recorded of them.

use crate::block::Block;
use crate::build::{Blueprint, Forecast, Sites};
use crate::feed::Field;
use crate::record::{
    Column, Measured, Measures, Merger, Preview, ProbeInfo, Readable, Recorder, Sampling, Series, SeriesField, Trace,
    frame_times,
};
use crate::schedule::Windows;
use crate::services::{Context, Report};
use crate::share::{Share, earliest};
use crate::team::{Link, Partner, Team, blocks_of};
use crate::{Outline, located, read};
use nernst_loader::{Catalog, PluginEntry};
use nernst_model::Setting;
use nernst_sdk::{Archive, Error, Param, Result, Settings};
use std::sync::Arc;

const SECTIONS: [&str; 13] = [
    "format",
    "title",
    "description",
    "include",
    "libraries",
    "parameters",
    "when",
    "domains",
    "components",
    "schedule",
    "probes",
    "measures",
    "output",
];

const FORMAT: Param =
    Param::integer("format").default("1").at_least(1.0).doc("The version of the model file's format.");
const LATEST_FORMAT: f64 = 1.0;

const PREVIEW_FRAMES: Param = Param::integer("preview_frames")
    .range(1.0, 1e4)
    .doc("Into how many intervals the snapshots of the previewed fields divide the run.");

pub struct Simulation {
    share: Share,
    team: Team,
    outline: Outline,
    /// The samples of the last stretch, by the probes' ids.
    traces: Vec<Trace>,
    measures: Measures,
    columns: Vec<Column>,
    table: Merger,
    field_times: Vec<f64>,
    series: Vec<Series>,
    readable: Vec<Readable>,
    preview_frames: Option<usize>,
}

impl Simulation {
    /// Checks a model, builds it and starts its components. `catalog` gains the libraries that the model names.
    pub fn new(model: &Setting, catalog: Catalog) -> Result<Self> {
        let mut simulation = Self::build(model, catalog, 0, 1)?;
        simulation.share.each_block(Block::start).map_or(Ok(simulation), |(_, error)| Err(error))
    }

    /// As [`Simulation::new`], with a population divided among the processes of `link`, each of which must call this.
    /// The first gets the simulation. The others do their share of its work, and get nothing once it is dropped.
    pub fn divided(model: &Setting, catalog: Catalog, link: Arc<dyn Link>) -> Result<Option<Self>> {
        let mut simulation = Self::build(model, catalog, link.rank(), link.size())?;
        let fault = simulation.share.each_block(Block::start);
        let Self { share, team, traces, .. } = &mut simulation;
        if link.rank() == 0 {
            team.link = Some(link);
            return fault.map_or(Ok(Some(simulation)), |(_, error)| Err(error));
        }
        let own = team.partners.drain(..).find(|partner| partner.rank == link.rank());
        own.map_or(Ok(()), |own| own.serve(&*link, share, traces, fault)).map(|()| None)
    }

    /// Builds every block, since each numbers its traces after those before it, and keeps those of one process.
    fn build(model: &Setting, mut catalog: Catalog, rank: usize, size: usize) -> Result<Self> {
        let format = model.number(&FORMAT).map_err(located)?;
        if format > LATEST_FORMAT {
            let message = format!(
                "this model has format {format}, and this nernst reads format {LATEST_FORMAT}; use a newer one"
            );
            return Err(located(model.get(FORMAT.name).as_ref().unwrap_or(model).refuse(message)));
        }
        SECTIONS.into_iter().for_each(|key| model.allow(key));
        model.refuse_unasked().map_err(located)?;
        for library in model.list("libraries").map_err(located)? {
            let path = library.text(&Param::path("")).map_err(located)?;
            catalog.load(path.as_ref()).map_err(|message| located(library.refuse(message)))?;
        }
        let blueprint = Blueprint::read(model, Arc::new(catalog)).map_err(located)?;
        let sites = Sites::read(&blueprint)?;
        let owners = (0..size).flat_map(|owner| blocks_of(owner, size, sites.blocks.len()).map(move |_| owner));
        let (mut blocks, mut probes, mut outline) = (Vec::new(), Vec::new(), None);
        let (mut series, mut readable, mut partners) = (Vec::new(), Vec::new(), Vec::<Partner>::new());
        let mut forecast = Forecast::new(blocks_of(rank, size, sites.blocks.len()).len());
        for (domains, owner) in sites.blocks.iter().zip(owners) {
            forecast.check(blocks.len()).map_err(|error| located(blueprint.population().refuse(error)))?;
            let (mut block, described) = blueprint.block(domains, &mut probes)?;
            Series::add(&mut series, &block, outline.is_none());
            if outline.is_none() {
                (outline, readable) = (Some(described), Readable::all(&block));
            }
            if owner > 0 && partners.last().is_none_or(|last| last.rank != owner) {
                let seconds = vec![0.0; domains.len()];
                partners.push(Partner { rank: owner, clocks: Vec::new(), traces: Vec::new(), seconds });
            }
            if let Some(partner) = partners.last_mut() {
                partner.clocks.push(block.windows.clone());
                block.each_probe(|probe| partner.traces.push(probe.id));
            }
            blocks.extend((owner == rank).then_some(block));
        }
        tracing::info!("process {rank} holds {} of {} block(s)", blocks.len(), sites.blocks.len());
        let outline = Outline { domains: sites.outlines, ..outline.unwrap_or_default() };
        let share = Share { blocks, is_first: rank == 0 };
        let mut simulation = Self::with_records(&blueprint, share, outline, &probes, series).map_err(located)?;
        (simulation.team.partners, simulation.readable) = (partners, readable);
        model.refuse_unread().map_err(located)?;
        Ok(simulation)
    }

    fn with_records(
        blueprint: &Blueprint,
        mut share: Share,
        outline: Outline,
        probes: &[ProbeInfo],
        series: Vec<Series>,
    ) -> nernst_model::Result<Self> {
        let (model, until) = (&blueprint.model, blueprint.windows.until);
        let title = model.optional(&Param::text("title"), Setting::verbatim)?.unwrap_or_default();
        model.optional(&Param::text("description"), Setting::verbatim)?;
        let measures = Measures::read(model, probes, &outline.domains)?;
        let output = model.open(&Param::table("output"))?;
        let field_times = frame_times(&output, !series.is_empty(), until)?;
        let mut stops = [&measures.stops[..], &field_times].concat();
        stops.sort_by(f64::total_cmp);
        let stops = Arc::from(stops);
        share.blocks.iter_mut().for_each(|block| block.windows.stops = Arc::clone(&stops));
        let shortest = until * 1e-9;
        let every = Param::number("every", "ms").at_least(shortest.max(f64::MIN_POSITIVE));
        let every = output.optional(&every, Setting::number)?;
        let recorded = || probes.iter().filter(|probe| probe.recorded);
        let columns = recorded().flat_map(|probe| {
            let name = |cell| if probe.width == 1 { probe.name.clone() } else { format!("{}.{cell}", probe.name) };
            (0..probe.width).map(move |cell| Column { name: name(cell), unit: probe.unit.clone() })
        });
        let mut traces = vec![Trace::default(); probes.iter().map(|probe| probe.traces.len()).sum()];
        probes.iter().flat_map(|probe| &probe.traces).for_each(|&(id, width)| traces[id] = Trace::new(width));
        let table = Merger::new(&recorded().flat_map(|probe| probe.traces.clone()).collect::<Vec<_>>(), every);
        Ok(Self {
            share,
            team: Team::default(),
            series,
            readable: Vec::new(),
            preview_frames: output.optional(&PREVIEW_FRAMES, Setting::number)?.map(|count| count as usize),
            outline: Outline { title, ..outline },
            traces,
            measures,
            columns: columns.collect(),
            table,
            field_times,
        })
    }

    fn clocks(&self) -> impl Iterator<Item = &Windows> {
        self.share.clocks().chain(self.team.partners.iter().flat_map(|partner| &partner.clocks))
    }

    fn first_block(&self) -> &Block {
        &self.share.blocks[0]
    }

    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// The time that all of the simulation has reached, in ms.
    pub fn time(&self) -> f64 {
        self.clocks().map(|clock| clock.time).fold(f64::INFINITY, f64::min)
    }

    /// The time at which the run ends, in ms.
    pub fn until(&self) -> f64 {
        self.first_block().windows.until
    }

    /// The length of the coming windows, in ms.
    pub fn window(&self) -> f64 {
        self.clocks().map(|clock| clock.length).fold(f64::INFINITY, f64::min)
    }

    pub fn has_reached(&self, time: f64) -> bool {
        self.clocks().all(|clock| clock.has_reached(time))
    }

    /// Advances to the first window boundary at or after `time`. How a run is cut into such stretches changes nothing.
    /// Afterwards, even after an error, [`Simulation::rows`] holds what was recorded on the way.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.team.advance_to(time);
        let own = self.share.each_block(|block| block.run_until(time));
        self.share.collect(&mut self.traces);
        let faults = own.into_iter().chain(self.team.collect(&mut self.traces));
        let outcome = earliest(faults).map_or(Ok(()), |(_, error)| Err(error));
        self.measures.add(&self.traces);
        self.table.merge(&self.traces, outcome.is_err() || self.has_reached(f64::INFINITY));
        outcome
    }

    /// The columns of the table of traces, after the time.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The rows of that table that the last stretch completed.
    pub fn rows(&self) -> &Trace {
        &self.table.rows
    }

    /// The times at which whole fields are wanted, ascending. Windows land on each.
    pub fn field_times(&self) -> &[f64] {
        &self.field_times
    }

    /// Those fields, by domain.
    pub fn series(&self) -> Vec<Series> {
        self.series.clone()
    }

    fn gather(&self, field: Field) -> Vec<f64> {
        let mut values = Vec::new();
        self.share.gather(field, &mut values);
        self.team.gather(field, &mut values);
        values
    }

    /// A field's present values: mesh after mesh of its series, each in the order of its ranks.
    pub fn field_values(&self, field: &SeriesField) -> Vec<f64> {
        self.gather(field.field)
    }

    /// The fields that something reads, or that `output.preview` lists.
    pub fn readable(&self) -> &[Readable] {
        &self.readable
    }

    /// A field's present values, cell after cell of a population, each in the order of its mesh's ranks.
    pub fn read(&self, field: &Readable) -> Vec<f64> {
        self.gather(field.field)
    }

    /// Overwrites a field that is a state with one value, or with values like those that [`Simulation::read`] gives.
    pub fn assign(&mut self, field: &Readable, values: &[f64]) -> Result<()> {
        let (len, cannot) = (self.read(field).len(), format!("cannot set `{}`", field.column.name));
        let refuse = |cause: String| Err(Error::refused(cause).within(&cannot));
        if !self.team.partners.is_empty() {
            return refuse("the simulation is divided among processes".into());
        } else if values.len() != 1 && values.len() != len {
            return refuse(format!("it takes one value or {len}, not {}", values.len()));
        } else if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            return refuse(format!("{value} is not a finite number"));
        }
        let values: Vec<_> = values.iter().copied().cycle().take(len).collect();
        self.share.scatter(field.field, &values).map_err(|error| error.within(&cannot))
    }

    /// The number of intervals between snapshots, if the model gives it.
    pub fn preview_frames(&self) -> Option<usize> {
        self.preview_frames
    }

    /// Starts to record a preview, with `counts` intervals between snapshots and between rows of the strips. This must
    /// come before the first step, and before a state is restored.
    pub fn record_preview(&mut self, samplings: Vec<Sampling>, counts: [usize; 2]) {
        let samplings = samplings.into_iter().map(|sampling| (self.readable[sampling.field].field, sampling));
        let (mut recorder, block) = (Recorder::new(samplings.collect(), counts), &mut self.share.blocks[0]);
        recorder.observe(&block.cast, &block.windows);
        block.recorder = Some(Box::new(recorder));
    }

    /// Shows `take` the preview that has been recorded since the last call.
    pub fn drain_preview<T>(&mut self, take: impl FnOnce(&Preview) -> T) -> Option<T> {
        let made = &mut self.share.blocks[0].recorder.as_mut()?.made;
        let taken = take(made);
        [&mut made.snapshots, &mut made.strips].into_iter().for_each(Trace::clear);
        Some(taken)
    }

    /// Lends a place in the model as the plugins of a component see it, for making another instance of one.
    pub fn with_settings<T>(&self, component: usize, place: &Setting, visit: impl FnOnce(Settings) -> T) -> T {
        visit(read(&self.first_block().cast.components[component]).context.settings(place))
    }

    /// The windows and the sweeps that each loop of the outline has made, in the first block.
    pub fn loop_counts(&self) -> Vec<[usize; 2]> {
        let loops = self.outline.loops.iter().map(|group| self.first_block().root.named(&group.name));
        loops.map(|group| group.map_or([0; 2], |group| [group.windows, group.sweeps])).collect()
    }

    /// The measures of the run so far.
    pub fn measures(&mut self) -> Vec<Measured> {
        self.measures.results()
    }

    /// The seconds spent carrying fields between domains.
    pub fn mapping_seconds(&self) -> f64 {
        self.share.mapping_seconds()
    }

    /// The seconds spent in each component, summed over threads.
    pub fn component_seconds(&self) -> Vec<f64> {
        let mut seconds = self.share.seconds(self.outline.components.len());
        for partner in &self.team.partners {
            seconds.iter_mut().zip(&partner.seconds).for_each(|(sum, more)| *sum += more);
        }
        seconds
    }

    /// What each component's plugins have reported.
    pub fn reports(&self) -> Vec<Vec<Report>> {
        self.first_block().cast.components.iter().map(|component| read(component).reports()).collect()
    }

    /// The plugins in use, each once.
    pub fn plugins(&self) -> Vec<PluginEntry> {
        let block = self.first_block();
        let mut plugins: Vec<_> =
            block.cast.components.iter().flat_map(|component| read(component).context.used()).collect();
        let loops = self.outline.loops.iter().filter_map(|group| block.root.named(&group.name)?.iteration.as_ref());
        plugins.extend(loops.flat_map(|iteration| Context::used(&iteration.context)));
        plugins.sort_by_key(|plugin| (plugin.kind, plugin.name));
        plugins.dedup_by_key(|plugin| (plugin.kind, plugin.name));
        plugins
    }

    /// Saves or restores everything, after a call to [`Simulation::advance_to`].
    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.measures.state(archive);
        self.table.state(archive);
        self.share.state(archive)?;
        self.team.state(&mut self.traces, archive)
    }
}
