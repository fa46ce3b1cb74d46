//! Assembling the terms of field equations over cells or faces.

use super::terms::Source;
use super::{Block, Conditions, Frame, Terms, Unknowns};
use crate::energy::{Recording, Routine, Scalar, TILE};
use crate::methods::Pattern;
use crate::symbolic::ir::{Graph, Id};
use crate::symbolic::vm::Target;
use crate::symbolic::{record, with_graph};
use crate::{AlignedVec, Archive, Result, Settings};

/// A form's residual is `storage` times the stored amounts, less `rate` times their rates of change.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub storage: f64,
    pub rate: f64,
}

/// A field and a slot: 0 for its value, and 1 to 3 for its gradient.
type Slot = (usize, usize);

/// A block, placed in the mesh.
struct Placed {
    block: Block,
    sites: Vec<u32>,
    frames: Vec<Frame>,
    /// For each node: its share of the cell, and its value as a sum over the points.
    nodes: Vec<(f64, Vec<f64>)>,
    /// Each point's internal variables in turn.
    history: Vec<f64>,
}

/// Terms over some cells or faces, with their derivatives.
pub struct Form {
    recording: Recording,
    sources: Vec<(Source, usize)>,
    /// What each of the first results multiplies in the test function.
    tests: Vec<Slot>,
    /// For each test, the results that are its derivatives, and by what.
    slopes: Vec<Vec<(usize, Slot)>>,
    stores: Vec<bool>,
    shown: Vec<usize>,
    /// The residual; its derivatives; and what is shown, followed by the new history.
    routines: [Routine; 3],
    placed: Vec<Placed>,
    results: AlignedVec,
    /// At each point of a tile, the shape's functions and then its corners'.
    functions: Vec<[f64; 4]>,
    local: Vec<f64>,
}

/// One cell of a tile whose results are ready.
struct Evaluated<'a> {
    sites: &'a [u32],
    frames: &'a [Frame],
    nodes: &'a [(f64, Vec<f64>)],
    functions: &'a [[f64; 4]],
    /// How many fields lie at every site.
    full: usize,
    results: &'a [f64],
    history: &'a mut [f64],
}

impl Evaluated<'_> {
    fn result(&self, index: usize, point: usize) -> f64 {
        self.results[index * TILE + point]
    }

    fn functions(&self, point: usize, field: usize) -> &[[f64; 4]] {
        let stride = self.functions.len() / self.frames.len();
        let (own, corners) = self.functions[point * stride..][..stride].split_at(self.sites.len());
        if field < self.full { own } else { corners }
    }
}

fn is_zero(id: Id) -> bool {
    with_graph(|graph| graph.is_zero(id))
}

impl Form {
    /// Records the terms that `write` gives. Expressions may use the `fields` of `settings`, which join `conditions`.
    pub fn new(
        settings: Settings,
        conditions: &mut Conditions,
        blocks: Vec<Block>,
        write: impl FnOnce(&mut Terms) -> Result<()>,
    ) -> Result<Self> {
        record(&mut Graph::default(), || {
            let mut terms = Terms::new(settings);
            write(&mut terms)?;
            let [storage, rate] = [true, false].map(|storage| terms.supplied(Source::Weight { storage }));
            let mut factors: Vec<(Slot, Scalar)> = Vec::new();
            for (field, &[stored, source, x, y, z]) in terms.terms.iter().enumerate() {
                let slots = [storage * stored - rate * source, -rate * x, -rate * y, -rate * z];
                factors.extend((0..).map(|slot| (field, slot)).zip(slots).filter(|(_, factor)| !is_zero(factor.0)));
            }
            let stores = terms.terms.iter().map(|own| !is_zero(own[0].0)).collect();
            let ((tests, factors), (shown, values)): ((Vec<_>, Vec<_>), (Vec<_>, Vec<_>)) =
                (factors.into_iter().unzip(), terms.shown.iter().copied().unzip());
            let (recording, sources) = terms.finish(&[&factors[..], &values].concat(), conditions)?;

            let factors: Vec<_> = factors.iter().map(|factor| factor.0).collect();
            let (mut slopes, mut derivatives) = (vec![Vec::new(); tests.len()], Vec::new());
            for &(source, row) in &sources {
                let (Source::Unknown { field, slot }, variable) = (source, Recording::read(row).0) else { continue };
                let column = recording.thawed(&with_graph(|graph| graph.derivatives(&factors, variable)));
                for (own, id) in slopes.iter_mut().zip(column).filter(|(_, id)| !is_zero(*id)) {
                    own.push((derivatives.len(), (field, slot)));
                    derivatives.push(id);
                }
            }
            let accepted: Vec<_> =
                values.iter().map(|value| value.0).chain(recording.history.iter().map(|one| one.next)).collect();
            let lists = [recording.thawed(&factors), derivatives, recording.thawed(&accepted)];
            let results = AlignedVec::zeros(lists.iter().map(Vec::len).max().unwrap_or(0) * TILE);
            let routines = lists.map(|ids| recording.compile(&(0..).map(Target::Row).zip(ids).collect::<Vec<_>>()));

            let (mesh, initial) = (settings.mesh(), Vec::from_iter(recording.history.iter().map(|one| one.initial)));
            let place = |block: Block| Placed {
                sites: block.cells.iter().flat_map(|&cell| mesh.cell(cell)).copied().collect(),
                frames: block.cells.iter().flat_map(|&cell| block.frames(&mesh, cell)).collect(),
                nodes: block.shape.shares().into_iter().zip(block.extrapolation()).collect(),
                history: initial.repeat(block.cells.len() * block.rule.0.len()),
                block,
            };
            let (placed, functions, local) = (blocks.into_iter().map(place).collect(), Vec::new(), Vec::new());
            Ok(Self { recording, sources, tests, slopes, stores, shown, routines, placed, results, functions, local })
        })
    }

    /// The sites at which this form stores some of a field.
    pub(crate) fn storing_sites(&self, field: usize) -> impl Iterator<Item = u32> {
        let placed = self.placed.iter().filter(move |_| self.stores.get(field) == Some(&true));
        placed.flat_map(|Placed { block, sites, .. }| {
            let all = || (0..block.shape.nodes.len()).collect();
            let nodes: Vec<_> = block.face.map_or_else(all, |face| block.shape.face_nodes(face).collect());
            sites
                .chunks(block.shape.nodes.len())
                .flat_map(move |sites| nodes.clone().into_iter().map(|node| sites[node]))
        })
    }

    /// Whether any term depends on the unknowns.
    pub fn has_derivatives(&self) -> bool {
        self.slopes.iter().any(|slopes| !slopes.is_empty())
    }

    /// Runs a routine at every point, and passes each cell to `visit`.
    fn sweep(
        &mut self,
        routine: usize,
        (unknowns, conditions, x, weights): (&Unknowns, &Conditions, &[f64], Weights),
        mut visit: impl FnMut(Evaluated),
    ) -> Result<()> {
        let Self { recording, sources, routines, placed, results, functions, .. } = self;
        let internals = recording.history.len();
        for Placed { block, sites, frames, nodes, history } in placed {
            let (n, points) = (nodes.len(), block.rule.0.len());
            let (stride, mut places) = (n + block.shape.linear().nodes.len(), [0; TILE]);
            for (cells, first) in block.cells.chunks(TILE / points).zip((0..).step_by(TILE / points)) {
                let (sites, frames) = (&sites[first * n..], &frames[first * points..][..cells.len() * points]);
                let history = &mut history[first * points * internals..];
                functions.clear();
                for (at, frame) in frames.iter().enumerate() {
                    places[at] = cells[at / points];
                    let both = block.functions[at % points].iter().chain(&block.corner_functions[at % points]);
                    functions.extend(both.map(|&function| frame.placed(function)));
                }
                for &(source, row) in &*sources {
                    for (at, (value, frame)) in recording.input(row).iter_mut().zip(frames).enumerate() {
                        let (sites, (own, corners)) =
                            (&sites[at / points * n..], functions[at * stride..][..stride].split_at(n));
                        *value = match source {
                            Source::Unknown { field, slot } => {
                                (if field < unknowns.full { own } else { corners }.iter().zip(sites))
                                    .map(|(function, &site)| function[slot] * x[unknowns.of_site(site).start + field])
                                    .sum()
                            }
                            Source::Input(field) => own
                                .iter()
                                .zip(sites)
                                .map(|(own, &site)| own[0] * conditions.fields[field][site as usize])
                                .sum(),
                            Source::Normal(axis) => frame.normal[axis],
                            Source::Position(axis) => frame.position[axis],
                            Source::Time => conditions.time,
                            Source::Weight { storage: true } => weights.storage,
                            Source::Weight { storage: false } => weights.rate,
                        };
                    }
                }
                for k in 0..internals {
                    let row = recording.input(recording.history[k].row)[..frames.len()].iter_mut();
                    row.zip(history[k..].iter().step_by(internals)).for_each(|(value, &old)| *value = old);
                }
                recording.run(&mut routines[routine], &places[..frames.len()], conditions.dt, &mut results[..])?;
                for cell in 0..cells.len() {
                    visit(Evaluated {
                        sites: &sites[cell * n..][..n],
                        frames: &frames[cell * points..][..points],
                        nodes,
                        functions: &functions[cell * points * stride..][..points * stride],
                        full: unknowns.full,
                        results: results.get(cell * points..).unwrap_or_default(),
                        history: &mut history[cell * points * internals..][..points * internals],
                    });
                }
            }
        }
        Ok(())
    }

    pub fn add_residual(
        &mut self,
        unknowns: &Unknowns,
        conditions: &Conditions,
        x: &[f64],
        weights: Weights,
        out: &mut [f64],
    ) -> Result<()> {
        let tests = std::mem::take(&mut self.tests);
        let outcome = self.sweep(0, (unknowns, conditions, x, weights), |cell| {
            for (point, frame) in cell.frames.iter().enumerate() {
                for (index, &(field, slot)) in tests.iter().enumerate() {
                    let factor = frame.weight * cell.result(index, point);
                    for (function, &site) in cell.functions(point, field).iter().zip(cell.sites) {
                        out[unknowns.of_site(site).start + field] += factor * function[slot];
                    }
                }
            }
        });
        self.tests = tests;
        outcome
    }

    /// Adds the residual's derivatives to the values of `pattern`, which is that of the unknowns.
    pub fn add_jacobian(
        &mut self,
        (unknowns, pattern): (&Unknowns, &Pattern),
        conditions: &Conditions,
        x: &[f64],
        weights: Weights,
        values: &mut [f64],
    ) -> Result<()> {
        if !self.has_derivatives() {
            return Ok(());
        }
        let (tests, slopes, mut local) =
            (std::mem::take(&mut self.tests), std::mem::take(&mut self.slopes), std::mem::take(&mut self.local));
        let outcome = self.sweep(1, (unknowns, conditions, x, weights), |cell| {
            // The cell's matrix goes field by field.
            let (n, corners) = (cell.sites.len(), cell.functions(0, unknowns.full).len());
            let start = |field: usize| field.min(unknowns.full) * n + field.saturating_sub(unknowns.full) * corners;
            let size = start(unknowns.field_count);
            local.clear();
            local.resize(size * (size + 1), 0.0);
            let (trial, matrix) = local.split_at_mut(size);
            for (point, frame) in cell.frames.iter().enumerate() {
                for (&(field, slot), slopes) in tests.iter().zip(&slopes) {
                    trial.fill(0.0);
                    for &(index, (other, by)) in slopes {
                        let (factor, functions) =
                            (frame.weight * cell.result(index, point), cell.functions(point, other));
                        trial[start(other)..]
                            .iter_mut()
                            .zip(functions)
                            .for_each(|(sum, function)| *sum += factor * function[by]);
                    }
                    for (row, function) in
                        matrix[start(field) * size..].chunks_mut(size).zip(cell.functions(point, field))
                    {
                        row.iter_mut().zip(&*trial).for_each(|(sum, trial)| *sum += function[slot] * trial);
                    }
                }
            }
            for (a, b) in (0..n).flat_map(|a| (0..n).map(move |b| (a, b))) {
                let (offset, columns) =
                    (unknowns.offset(pattern, cell.sites[a], cell.sites[b]), unknowns.of_site(cell.sites[b]));
                for (field, row) in unknowns.of_site(cell.sites[a]).enumerate() {
                    for (other, value) in
                        values[pattern.row(row).start + offset..][..columns.len()].iter_mut().enumerate()
                    {
                        *value += matrix[(start(field) + a) * size + start(other) + b];
                    }
                }
            }
        });
        (self.tests, self.slopes, self.local) = (tests, slopes, local);
        outcome
    }

    /// Ends a step: moves the internal variables on. To each of `shown` that is not empty it adds, at each site, the
    /// derived field's value times the measure that it also adds to `measures`.
    pub fn accept(
        &mut self,
        unknowns: &Unknowns,
        conditions: &Conditions,
        x: &[f64],
        shown: &mut [Vec<f64>],
        measures: &mut [f64],
    ) -> Result<()> {
        let (outputs, internals) = (std::mem::take(&mut self.shown), self.recording.history.len());
        let shows = outputs.iter().any(|&output| !shown[output].is_empty());
        let visit = |cell: Evaluated| {
            let measure: f64 = cell.frames.iter().map(|frame| frame.weight).sum();
            for (&site, (share, weights)) in cell.sites.iter().zip(cell.nodes).filter(|_| shows) {
                measures[site as usize] += share * measure;
                for (index, &output) in outputs.iter().enumerate() {
                    let value = || {
                        weights
                            .iter()
                            .enumerate()
                            .map(|(point, weight)| weight * cell.result(index, point))
                            .sum::<f64>()
                    };
                    shown[output].get_mut(site as usize).into_iter().for_each(|sum| *sum += share * measure * value());
                }
            }
            for (at, value) in cell.history.iter_mut().enumerate() {
                *value = cell.results[(outputs.len() + at % internals) * TILE + at / internals];
            }
        };
        let none = Weights { storage: 0.0, rate: 0.0 };
        let outcome =
            if shows || internals > 0 { self.sweep(2, (unknowns, conditions, x, none), visit) } else { Ok(()) };
        self.shown = outputs;
        outcome
    }

    /// Gives the internal variables their first values.
    pub fn reset(&mut self) {
        for placed in &mut self.placed {
            placed
                .history
                .iter_mut()
                .zip(self.recording.history.iter().cycle())
                .for_each(|(value, one)| *value = one.initial);
        }
    }

    pub fn state(&mut self, archive: &mut Archive) {
        self.placed.iter_mut().for_each(|placed| archive.values(&mut placed.history));
    }
}
