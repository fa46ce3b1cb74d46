//! A whole simulation: its blocks, and what is recorded of them.

use crate::block::Block;
use crate::build::{Blueprint, Sites};
use crate::record::{Column, Measured, Measures, Merger, Probe, ProbeInfo, Series, SeriesField, Trace, frame_times};
use crate::services::{Context, Report};
use crate::{Outline, located, read, write};
use nernst_loader::{Catalog, PluginEntry};
use nernst_model::Setting;
use nernst_sdk::{Archive, Param, Result};
use rayon::prelude::*;
use std::sync::Arc;

const SECTIONS: [&str; 12] = [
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

pub struct Simulation {
    blocks: Vec<Block>,
    outline: Outline,
    /// The samples of the last stretch, by the probes' ids.
    traces: Vec<Trace>,
    measures: Measures,
    columns: Vec<Column>,
    table: Merger,
    field_times: Vec<f64>,
}

impl Simulation {
    /// Checks a model, builds it and starts its components. `catalog` gains the libraries that the model names.
    pub fn new(model: &Setting, mut catalog: Catalog) -> Result<Self> {
        SECTIONS.into_iter().for_each(|key| model.allow(key));
        model.refuse_unasked().map_err(located)?;
        for library in model.list("libraries").map_err(located)? {
            let path = library.text(&Param::path("")).map_err(located)?;
            catalog.load(path.as_ref()).map_err(|message| located(library.refuse(message)))?;
        }
        let blueprint = Blueprint::read(model, Arc::new(catalog)).map_err(located)?;
        let sites = Sites::read(&blueprint)?;
        let (mut blocks, mut probes, mut outline) = (Vec::new(), Vec::new(), None);
        for domains in sites.blocks {
            let (block, described) = blueprint.block(&domains, &mut probes)?;
            blocks.push(block);
            outline.get_or_insert(described);
        }
        let outline = Outline { domains: sites.outlines, ..outline.unwrap_or_default() };
        let mut simulation = Self::with_records(model, blocks, outline, &probes).map_err(located)?;
        model.refuse_unread().map_err(located)?;
        tracing::info!("built {} block(s)", simulation.blocks.len());
        simulation.each_block(Block::start)?;
        Ok(simulation)
    }

    fn with_records(
        model: &Setting,
        mut blocks: Vec<Block>,
        outline: Outline,
        probes: &[ProbeInfo],
    ) -> nernst_model::Result<Self> {
        let title = model.optional(&Param::text("title"), Setting::verbatim)?.unwrap_or_default();
        model.optional(&Param::text("description"), Setting::verbatim)?;
        let measures = Measures::read(model, probes, &outline.domains)?;
        let output = model.open(&Param::table("output"))?;
        let field_times = frame_times(&output, !blocks[0].shown.is_empty(), blocks[0].windows.until)?;
        let mut stops = [&measures.stops[..], &field_times].concat();
        stops.sort_by(f64::total_cmp);
        let stops = Arc::from(stops);
        blocks.iter_mut().for_each(|block| block.windows.stops = Arc::clone(&stops));
        let shortest = blocks[0].windows.until * 1e-9;
        let every = Param::number("every", "ms").at_least(shortest.max(f64::MIN_POSITIVE));
        let every = output.optional(&every, Setting::number)?;
        let recorded = || probes.iter().filter(|probe| probe.recorded);
        let columns = recorded().flat_map(|probe| {
            let name = |cell| if probe.width() == 1 { probe.name.clone() } else { format!("{}.{cell}", probe.name) };
            (0..probe.width()).map(move |cell| Column { name: name(cell), unit: probe.unit.clone() })
        });
        let mut traces = vec![Trace::default(); probes.iter().map(|probe| probe.traces.len()).sum()];
        probes.iter().flat_map(|probe| &probe.traces).for_each(|&(id, width)| traces[id] = Trace::new(width));
        let table = Merger::new(&recorded().flat_map(|probe| probe.traces.clone()).collect::<Vec<_>>(), every);
        Ok(Self {
            blocks,
            outline: Outline { title, ..outline },
            traces,
            measures,
            columns: columns.collect(),
            table,
            field_times,
        })
    }

    /// Works on every block, on the threads of the present pool. Of several errors it gives the earliest.
    fn each_block(&mut self, work: impl Fn(&mut Block) -> Result<()> + Sync) -> Result<()> {
        let attempt = |block: &mut Block| work(block).err().map(|error| (block.windows.time, error));
        let errors: Vec<_> = self.blocks.par_iter_mut().with_max_len(1).filter_map(attempt).collect();
        errors.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Ok(()), |(_, error)| Err(error))
    }

    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// The time that all of the simulation has reached, in ms.
    pub fn time(&self) -> f64 {
        self.blocks.iter().map(|block| block.windows.time).fold(f64::INFINITY, f64::min)
    }

    /// The time at which the run ends, in ms.
    pub fn until(&self) -> f64 {
        self.blocks[0].windows.until
    }

    /// The length of the coming windows, in ms.
    pub fn window(&self) -> f64 {
        self.blocks.iter().map(|block| block.windows.length).fold(f64::INFINITY, f64::min)
    }

    pub fn has_reached(&self, time: f64) -> bool {
        self.blocks.iter().all(|block| block.windows.has_reached(time))
    }

    /// Advances to the first window boundary at or after `time`. How a run is cut into such stretches changes nothing.
    /// Afterwards, even after an error, [`Simulation::rows`] holds what was recorded on the way.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        let outcome = self.each_block(|block| block.run_until(time));
        let traces = &mut self.traces;
        let mut collect = |probe: &mut Probe| {
            traces[probe.id].clear();
            std::mem::swap(&mut traces[probe.id], &mut probe.trace);
        };
        for block in &mut self.blocks {
            block.probes.iter_mut().for_each(&mut collect);
            block
                .cast
                .components
                .iter()
                .for_each(|component| write(component).probes.iter_mut().for_each(&mut collect));
        }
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
        Series::all(&self.blocks)
    }

    /// Replaces `values` with a field's present ones: mesh after mesh of its series, each in the order of its ranks.
    pub fn field_values(&self, field: &SeriesField, values: &mut Vec<f64>) {
        field.gather(&self.blocks, values);
    }

    /// The measures of the run so far.
    pub fn measures(&mut self) -> Vec<Measured> {
        self.measures.results()
    }

    /// The seconds spent in each component, summed over threads.
    pub fn component_seconds(&self) -> Vec<f64> {
        let seconds =
            |index: usize| self.blocks.iter().map(|block| read(&block.cast.components[index]).stopwatch.total).sum();
        (0..self.outline.components.len()).map(seconds).collect()
    }

    /// What each component's plugins have reported.
    pub fn reports(&self) -> Vec<Vec<Report>> {
        self.blocks[0].cast.components.iter().map(|component| read(component).reports()).collect()
    }

    /// The plugins in use, each once.
    pub fn plugins(&self) -> Vec<PluginEntry> {
        let block = &self.blocks[0];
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
        self.blocks.iter_mut().try_for_each(|block| block.state(archive))
    }
}
