//! What a [`Point`](super::Point) has recorded, and running it on tiles of points.
//!
//! Every number that comes from outside the graph has a row of the workspace, with an entry for each point.

use super::{Argument, Carrier, Material, Order, Role, Scalar, TILE, triangular};
use crate::simd::{InstructionSet, WIDTH};
use crate::symbolic::ir::{Id, Input};
use crate::symbolic::vm::{Machine, Program, Sites, Target};
use crate::symbolic::with_graph;
use crate::{AlignedVec, Result};

type TileMachine = Machine<{ TILE / WIDTH }>;

/// An internal variable.
pub(crate) struct Internal {
    pub row: usize,
    pub initial: f64,
    pub next: Id,
}

/// A use of other laws.
pub(crate) struct Call {
    pub material: Material,
    /// Its arguments, and then its old history.
    pub inputs: Vec<Id>,
    /// From here on lie its value, gradient, Hessian and new history.
    pub first_row: usize,
}

pub(crate) struct Recording {
    pub carrier: Carrier,
    pub flags: u32,
    pub arguments: Vec<(Argument, usize)>,
    pub history: Vec<Internal>,
    /// Rows that are looked up by place.
    pub placed: Vec<(usize, Vec<f64>)>,
    /// The symbols that stand for frozen values while derivatives are taken, oldest first.
    pub frozen: Vec<(Id, Id)>,
    pub calls: Vec<Call>,
    /// The arguments that have turned out to be constants.
    fixed: Vec<(Id, Id)>,
    row_count: usize,
    rows: AlignedVec,
}

/// What a routine needs of a call: the program of its inputs, and the results to fetch.
struct Stage {
    call: usize,
    inputs: TileMachine,
    order: Order,
    results: Vec<(usize, Fetched)>,
}

#[derive(Clone, Copy)]
enum Fetched {
    Value,
    Gradient(usize),
    Hessian(usize, usize),
    History(usize),
}

/// A compiled set of results.
pub(crate) struct Routine {
    stages: Vec<Stage>,
    machine: TileMachine,
}

/// Where a program's results go.
pub(crate) trait Sink {
    fn row(&mut self, index: usize) -> &mut [f64];
}

impl Sink for [f64] {
    #[inline(always)]
    fn row(&mut self, index: usize) -> &mut [f64] {
        &mut self[index * TILE..][..TILE]
    }
}

struct Tile<'a, S: ?Sized> {
    count: usize,
    rows: &'a [f64],
    sink: &'a mut S,
}

impl<S: Sink + ?Sized> Sites for Tile<'_, S> {
    fn count(&self) -> usize {
        self.count
    }

    fn is_uniform(&self, input: Input) -> bool {
        input == Input::Variable(Recording::DT)
    }

    #[inline(always)]
    fn read(&self, input: Input) -> &[f64] {
        if let Input::Variable(row) = input { &self.rows[row * TILE..][..TILE] } else { &[] }
    }

    #[inline(always)]
    fn write(&mut self, target: Target) -> &mut [f64] {
        if let Target::Row(row) | Target::AddToRow(row) = target { self.sink.row(row) } else { &mut [] }
    }
}

fn execute<S: Sink + ?Sized>(machine: &mut TileMachine, rows: &[f64], count: usize, sink: &mut S) {
    // These programs hold no faults.
    _ = machine.run(InstructionSet::chosen(), &mut Tile { count, rows, sink });
}

fn compile(outputs: &[(Target, Id)]) -> TileMachine {
    Machine::new(with_graph(|graph| Program::new(graph, outputs, |input| input == Input::Variable(Recording::DT))))
}

fn rows_read(roots: &[Id]) -> impl Iterator<Item = usize> + use<> {
    let inputs = with_graph(|graph| graph.inputs(roots)).into_iter();
    inputs.filter_map(|input| if let Input::Variable(row) = input { Some(row) } else { None })
}

// All but `input` and `run` must be called while the graph is recording.
impl Recording {
    pub(crate) const DT: usize = 0;

    pub(crate) fn new(carrier: Carrier) -> Self {
        Self {
            carrier,
            flags: 0,
            arguments: Vec::new(),
            history: Vec::new(),
            placed: Vec::new(),
            frozen: Vec::new(),
            calls: Vec::new(),
            fixed: Vec::new(),
            row_count: 1,
            rows: AlignedVec::default(),
        }
    }

    pub(crate) fn new_rows(&mut self, count: usize) -> usize {
        self.row_count += count;
        self.row_count - count
    }

    pub(crate) fn new_row(&mut self) -> usize {
        self.new_rows(1)
    }

    pub(crate) fn read(row: usize) -> Scalar {
        Scalar::node(|graph| graph.variable(row))
    }

    /// Forgets the arguments that neither `results` nor the history need.
    pub(crate) fn drop_unused_arguments(&mut self, results: &[Id]) {
        let others = self.history.iter().map(|variable| variable.next).chain(self.frozen.iter().map(|pair| pair.1));
        let roots: Vec<_> = results.iter().copied().chain(others).collect();
        let read: Vec<_> = rows_read(&roots).collect();
        self.arguments.retain(|(_, row)| read.contains(row));
    }

    /// Takes a role for each argument, and passes what follows from them on to the laws that it uses.
    pub(crate) fn prepare(&mut self, roles: &[Role]) -> Result<()> {
        let mut varying = Vec::new();
        for (&(_, row), &role) in self.arguments.iter().zip(roles) {
            match role {
                Role::Variable => varying.push(Self::read(row).0),
                Role::Fixed(value) => self.fixed.push((Self::read(row).0, Scalar::from(value).0)),
                Role::Given => {}
            }
        }
        for index in 0..self.calls.len() {
            let inputs = self.thawed(&self.specialised(&self.calls[index].inputs));
            let role = |id: Id| match with_graph(|graph| (graph.value(id), graph.depends_on(&[id], &varying))) {
                (Some(value), _) => Role::Fixed(value),
                (None, true) => Role::Variable,
                (None, false) => Role::Given,
            };
            let call = &mut self.calls[index];
            let arguments = call.material.arguments().to_vec();
            let offers = arguments.iter().zip(&inputs).map(|(one, &id)| (&*one.name, &*one.unit, role(id)));
            call.material.bind(&offers.collect::<Vec<_>>())?;
            call.inputs = inputs;
            varying.push(Self::read(call.first_row).0);
            varying.extend((1..=arguments.len()).map(|k| Self::read(call.first_row + k).0));
        }
        self.rows = AlignedVec::zeros(self.row_count * TILE);
        Ok(())
    }

    /// The expressions with the fixed arguments put in. Differentiate these.
    pub(crate) fn specialised(&self, roots: &[Id]) -> Vec<Id> {
        let (old, new): (Vec<_>, Vec<_>) = self.fixed.iter().copied().unzip();
        with_graph(|graph| graph.substitute(roots, &old, &new))
    }

    /// The expressions with the frozen values put back. Compile these.
    pub(crate) fn thawed(&self, roots: &[Id]) -> Vec<Id> {
        let (mut symbols, mut values) = (Vec::new(), Vec::new());
        for &(symbol, value) in &self.frozen {
            let value = self.specialised(&[value]);
            values.extend(with_graph(|graph| graph.substitute(&value, &symbols, &values)));
            symbols.push(symbol);
        }
        with_graph(|graph| graph.substitute(roots, &symbols, &values))
    }

    /// Compiles thawed expressions.
    pub(crate) fn compile(&self, outputs: &[(Target, Id)]) -> Routine {
        let mut roots: Vec<_> = outputs.iter().map(|&(_, id)| id).collect();
        let mut stages = Vec::new();
        for (index, call) in self.calls.iter().enumerate().rev() {
            let count = call.material.arguments().len();
            let pairs = (0..count).flat_map(|k| (0..=k).map(move |l| Fetched::Hessian(k, l)));
            let history = (0..call.inputs.len() - count).map(Fetched::History);
            let all: Vec<_> = [Fetched::Value]
                .into_iter()
                .chain((0..count).map(Fetched::Gradient))
                .chain(pairs)
                .chain(history)
                .collect();
            debug_assert_eq!(all.len(), 1 + triangular(count, 0) + call.inputs.len());
            let fetched = |row: usize| Some((row, *all.get(row.checked_sub(call.first_row)?)?));
            let results: Vec<_> = rows_read(&roots).filter_map(fetched).collect();
            let order = |(_, result): &(usize, Fetched)| match result {
                Fetched::Hessian(..) => Order::Hessian,
                Fetched::Gradient(_) => Order::Gradient,
                _ => Order::Value,
            };
            if let Some(order) = results.iter().map(order).max() {
                let inputs: Vec<_> = call.inputs.iter().enumerate().map(|(k, &id)| (Target::Row(k), id)).collect();
                stages.insert(0, Stage { call: index, inputs: compile(&inputs), order, results });
                roots.extend(&call.inputs);
            }
        }
        Routine { stages, machine: compile(outputs) }
    }

    #[inline(always)]
    pub(crate) fn input(&mut self, row: usize) -> &mut [f64] {
        self.rows.row(row)
    }

    /// Runs on one point for each of `places`, whose arguments and history have been filled in.
    pub(crate) fn run<S: Sink + ?Sized>(
        &mut self,
        routine: &mut Routine,
        places: &[u32],
        dt: f64,
        sink: &mut S,
    ) -> Result<()> {
        let (count, rows) = (places.len(), &mut self.rows[..]);
        rows[Self::DT * TILE] = dt;
        for (row, values) in &self.placed {
            rows.row(*row).iter_mut().zip(places).for_each(|(value, &place)| *value = values[place as usize]);
        }
        for Stage { call, inputs, order, results } in &mut routine.stages {
            let material = &mut self.calls[*call].material;
            execute(inputs, rows, count, material.inputs());
            let with_history = results.iter().any(|(_, result)| matches!(result, Fetched::History(_)));
            material.run(places, dt, *order, with_history)?;
            for &(row, result) in &*results {
                rows.row(row).copy_from_slice(match result {
                    Fetched::Value => material.value(),
                    Fetched::Gradient(k) => material.gradient(k),
                    Fetched::Hessian(k, l) => material.hessian(k, l),
                    Fetched::History(k) => material.new_history(k),
                });
            }
        }
        execute(&mut routine.machine, rows, count, sink);
        Ok(())
    }
}
