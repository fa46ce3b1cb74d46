//! The evaluator. A routine is a set of expressions, each with a place to go. It runs as a program over tiles of sites,
//! so that one dispatch pays for many vector instructions and the registers stay in the first-level cache.

mod machine;
mod program;

use crate::simd::InstructionSet;
use crate::symbolic::ir::{Graph, Id, Input};
pub(crate) use machine::Machine;
pub(crate) use program::Program;

/// Where the results of a call go.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Variable(usize),
    /// Overwrites a row of the call's output.
    Row(usize),
    AddToRow(usize),
    AddToSlope,
    AddToOffset,
    /// Ends the call with this code, if it is not 0.
    Fault,
}

/// The data of one call.
pub trait Sites {
    fn count(&self) -> usize;
    /// Whether the input has one value for all sites.
    fn is_uniform(&self, input: Input) -> bool;
    /// A value for each site, or the one value of a uniform input.
    fn read(&self, input: Input) -> &[f64];
    fn write(&mut self, target: Target) -> &mut [f64];
}

pub struct Routine {
    outputs: Vec<(Target, Id)>,
    inputs: Vec<Input>,
    /// A machine for each pattern of uniform inputs that has been met. A run has one, or very few.
    machines: Vec<(Vec<bool>, Machine<16>)>,
}

impl Routine {
    pub fn new(graph: &Graph, mut outputs: Vec<(Target, Id)>) -> Self {
        // A fault is looked at first, so that a failed tile stores nothing.
        outputs.sort_by_key(|(target, _)| !matches!(target, Target::Fault));
        let inputs = graph.inputs(&outputs.iter().map(|&(_, id)| id).collect::<Vec<_>>());
        Routine { outputs, inputs, machines: Vec::new() }
    }

    /// Finds or makes the machine that suits these sites.
    pub fn prepare(&mut self, graph: &Graph, sites: &impl Sites) -> usize {
        let pattern = || self.inputs.iter().map(|&input| sites.is_uniform(input));
        if let Some(known) = self.machines.iter().position(|(uniform, _)| uniform.iter().copied().eq(pattern())) {
            return known;
        }
        let program = Program::new(graph, &self.outputs, |input| sites.is_uniform(input));
        self.machines.push((pattern().collect(), Machine::new(program)));
        self.machines.len() - 1
    }

    /// The error is the code of the first fault.
    pub fn run(&mut self, set: InstructionSet, graph: &Graph, sites: &mut impl Sites) -> Result<(), usize> {
        if self.outputs.is_empty() || sites.count() == 0 {
            return Ok(());
        }
        let index = self.prepare(graph, sites);
        self.machines[index].1.run(set, sites)
    }
}
