//! The mechanism that runs a model, whichever front end made it.

use crate::model::{Model, Update};
use nernst_sdk::mechanism::{Batch, CurrentSums, Info, Mechanism};
use nernst_sdk::simd::InstructionSet;
use nernst_sdk::symbolic::ir::{Graph, Id, Input};
use nernst_sdk::symbolic::vm::{Routine, Sites, Target};
use nernst_sdk::{Error, Plugin, Result, Settings};
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

/// The step in voltage (mV) that gives the slope of a current that is not ohmic.
const NUDGE: f64 = 0.001;

/// A way of writing mechanisms.
pub trait Language: Plugin {
    /// How far through a step the time is taken while states move.
    const STEP_SHARE: f64;

    fn model(settings: Settings) -> Result<Model>;
}

/// The routines of a mechanism.
#[derive(Clone, Copy)]
pub enum Job {
    Start,
    Edges,
    Gates,
    Rates,
    Advance,
    Receive,
    TotalCurrent,
    EachCurrent,
}

/// A model, reduced and ready to run.
pub struct Kernels {
    pub info: Info,
    /// The batch's column for each of the model's variables that remains.
    pub columns: Vec<usize>,
    edge_count: usize,
    /// By [`Job`].
    routines: [Routine; 8],
    // Only to make the type `Sync`: every use has `&mut self`, so it is never locked.
    graph: Mutex<Graph>,
    faults: Vec<Error>,
}

/// The slope and the offset of the line that touches a current at the present voltage.
fn tangent(graph: &Graph, current: Id) -> [Id; 2] {
    let v = graph.input(Input::Voltage);
    if let Some((offset, slope)) = graph.split_linear(current, v) {
        return [slope, offset];
    }
    let slope = graph.difference(current, v, graph.constant(NUDGE));
    [slope, graph.sub(current, graph.mul(slope, v))]
}

fn rows(values: impl IntoIterator<Item = Id>) -> Vec<(Target, Id)> {
    values.into_iter().enumerate().map(|(row, id)| (Target::Row(row), id)).collect()
}

fn outputs(update: &Update) -> Vec<(Target, Id)> {
    let writes = update.writes.iter().map(|(&variable, &id)| (Target::Variable(variable), id));
    writes.chain(update.fault.map(|id| (Target::Fault, id))).collect()
}

impl Kernels {
    pub fn new(mut model: Model) -> Self {
        let remaining = model.reduce();
        let graph = &model.graph;
        let lines: Vec<[Id; 2]> = model.currents.iter().map(|&(_, current)| tangent(graph, current)).collect();
        let sums = [Target::AddToSlope, Target::AddToOffset].into_iter().enumerate();
        let sums = sums.map(|(part, target)| (target, graph.sum(lines.iter().map(|line| line[part]))));
        let total: Vec<_> = sums.filter(|&(_, sum)| !graph.is_zero(sum)).chain(outputs(&model.observe)).collect();
        let integrated = remaining.iter().filter(|&&variable| model.variables[variable].is_integrated());
        let rates =
            integrated.filter_map(|variable| Some(*model.rates.as_ref()?.get(variable).unwrap_or(&graph.zero())));
        let routines = [
            outputs(&model.start),
            rows(model.edges.iter().copied()),
            rows(model.relaxations.iter().flat_map(|gate| [gate.alpha, gate.total])),
            rows(rates),
            outputs(&model.advance),
            outputs(&model.receive),
            total.clone(),
            [total, rows(lines.concat())].concat(),
        ];
        Kernels {
            routines: routines.map(|outputs| Routine::new(graph, outputs)),
            columns: (0..model.variables.len()).map(|variable| remaining.range(..variable).count()).collect(),
            edge_count: model.edges.len(),
            info: Info {
                name: model.name,
                flags: model.flags,
                variables: remaining.iter().map(|&variable| model.variables[variable].clone()).collect(),
                currents: model.currents.into_iter().map(|(current, _)| current).collect(),
            },
            graph: Mutex::new(model.graph),
            faults: model.faults,
        }
    }

    pub fn run(&mut self, job: Job, sites: &mut impl Sites) -> Result<()> {
        let graph = self.graph.get_mut().unwrap_or_else(PoisonError::into_inner);
        let outcome = self.routines[job as usize].run(InstructionSet::chosen(), graph, sites);
        outcome.map_err(|code| self.faults[code - 1].clone())
    }

    /// Makes every routine's machine now, so that a time step allocates nothing.
    fn prepare(&mut self, sites: &impl Sites) {
        let graph = self.graph.get_mut().unwrap_or_else(PoisonError::into_inner);
        for routine in &mut self.routines {
            routine.prepare(graph, sites);
        }
    }
}

/// One call of the membrane, as the evaluator sees it.
struct Call<'a, 'b> {
    batch: &'a mut Batch<'b>,
    columns: &'a [usize],
    time: [f64; 1],
    step: [f64; 1],
    weight: [f64; 1],
    rows: &'a mut [f64],
    sums: [&'a mut [f64]; 2],
}

impl<'a, 'b> Call<'a, 'b> {
    fn new(batch: &'a mut Batch<'b>, columns: &'a [usize], rows: &'a mut [f64]) -> Self {
        let (time, step) = ([batch.clock.time], [batch.clock.dt]);
        Call { batch, columns, time, step, weight: [0.0], rows, sums: [&mut [], &mut []] }
    }
}

impl Sites for Call<'_, '_> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.batch.len()
    }

    #[inline(always)]
    fn is_uniform(&self, input: Input) -> bool {
        match input {
            Input::Voltage => false,
            Input::Variable(variable) => self.batch.is_uniform(self.columns[variable]),
            Input::Time | Input::Step | Input::Weight => true,
        }
    }

    #[inline(always)]
    fn read(&self, input: Input) -> &[f64] {
        match input {
            Input::Voltage => self.batch.voltage,
            Input::Variable(variable) => self.batch.values(self.columns[variable]),
            Input::Time => &self.time,
            Input::Step => &self.step,
            Input::Weight => &self.weight,
        }
    }

    #[inline(always)]
    fn write(&mut self, target: Target) -> &mut [f64] {
        match target {
            Target::Variable(variable) => self.batch.values_mut(self.columns[variable]),
            Target::Row(row) | Target::AddToRow(row) => &mut self.rows[row * self.batch.len()..],
            Target::AddToSlope => self.sums[0],
            Target::AddToOffset => self.sums[1],
            Target::Fault => &mut [],
        }
    }
}

pub struct Compiled<L> {
    kernels: Kernels,
    columns: Vec<usize>,
    /// The times at which the equations jump, ascending.
    edges: Vec<f64>,
    language: PhantomData<L>,
}

impl<L: Language> Plugin for Compiled<L> {
    const NAME: &'static str = L::NAME;
    const SUMMARY: &'static str = L::SUMMARY;

    fn parameters() -> Vec<nernst_sdk::Param<'static>> {
        L::parameters()
    }
}

impl<L: Language> Mechanism for Compiled<L> {
    fn create(settings: Settings) -> Result<Self> {
        let kernels = Kernels::new(L::model(settings)?);
        Ok(Compiled { columns: kernels.columns.clone(), kernels, edges: Vec::new(), language: PhantomData })
    }

    fn info(&self) -> Info {
        self.kernels.info.clone()
    }

    fn start(&mut self, batch: &mut Batch) -> Result<()> {
        let mut times = vec![0.0; self.kernels.edge_count * batch.len()];
        let mut call = Call::new(batch, &self.columns, &mut times);
        self.kernels.prepare(&call);
        self.kernels.run(Job::Start, &mut call)?;
        self.kernels.run(Job::Edges, &mut call)?;
        self.edges.extend(times.into_iter().filter(|time| time.is_finite()));
        self.edges.sort_by(f64::total_cmp);
        self.edges.dedup();
        Ok(())
    }

    fn gates(&mut self, batch: &mut Batch, out: &mut [f64]) -> Result<()> {
        self.kernels.run(Job::Gates, &mut Call::new(batch, &self.columns, out))
    }

    fn rates(&mut self, batch: &mut Batch, out: &mut [f64]) -> Result<()> {
        self.kernels.run(Job::Rates, &mut Call::new(batch, &self.columns, out))
    }

    fn advance(&mut self, batch: &mut Batch) -> Result<()> {
        let time = [batch.clock.time + L::STEP_SHARE * batch.clock.dt];
        self.kernels.run(Job::Advance, &mut Call { time, ..Call::new(batch, &self.columns, &mut []) })
    }

    fn currents(&mut self, batch: &mut Batch, sums: &mut CurrentSums) -> Result<()> {
        let job = if sums.each.is_empty() { Job::TotalCurrent } else { Job::EachCurrent };
        let clock = batch.clock;
        let mut call = Call { sums: [sums.slope, sums.offset], ..Call::new(batch, &self.columns, sums.each) };
        // A current that will be held over a step is taken at its middle.
        if clock.held_until > clock.held_from {
            call.time = [clock.held_from.midpoint(clock.held_until)];
        }
        self.kernels.run(job, &mut call)
    }

    fn receive(&mut self, batch: &mut Batch, weight: f64) -> Result<()> {
        self.kernels.run(Job::Receive, &mut Call { weight: [weight], ..Call::new(batch, &self.columns, &mut []) })
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.edges.get(self.edges.partition_point(|&edge| edge <= after)).copied().unwrap_or(f64::INFINITY)
    }
}
