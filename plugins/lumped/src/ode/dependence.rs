//! How an expression depends on the states, which decides the Jacobian's pattern and whether modes exist.

use nernst_sdk::abi::{OP_ADD, OP_CONSTANT, OP_DIVIDE, OP_MULTIPLY, OP_NEGATE, OP_SELECT, OP_SUBTRACT, OP_SYMBOL};
use nernst_sdk::formula::{Formula, arity};
use std::collections::BTreeSet;

/// Each kind is a special case of the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    #[default]
    Constant,
    /// It changes in time, but not with the integrated states.
    Varying,
    /// A sum of states with constant coefficients, and of terms that vary.
    Linear,
    Nonlinear,
}

#[derive(Clone, Debug, Default)]
pub struct Dependence {
    pub kind: Kind,
    /// The integrated states that it reads, by their order among those.
    pub states: BTreeSet<usize>,
}

impl From<Kind> for Dependence {
    fn from(kind: Kind) -> Self {
        Self { kind, states: BTreeSet::new() }
    }
}

impl Dependence {
    /// That of a formula, given that of each symbol.
    pub fn of(formula: &Formula, symbols: &[Dependence]) -> Self {
        let (mut kinds, mut states) = (Vec::new(), BTreeSet::new());
        for instruction in formula.instructions() {
            let indices = instruction.operands.map(|index| index as usize);
            let operands: Vec<Kind> = indices[..arity(instruction.op)].iter().map(|&index| kinds[index]).collect();
            let widest = operands.iter().copied().max().unwrap_or_default();
            kinds.push(match (instruction.op, &operands[..]) {
                (OP_CONSTANT, _) => Kind::Constant,
                (OP_SYMBOL, _) => {
                    states.extend(&symbols[indices[0]].states);
                    symbols[indices[0]].kind
                }
                (OP_ADD | OP_SUBTRACT | OP_NEGATE, _)
                | (OP_MULTIPLY | OP_SELECT, [Kind::Constant, ..])
                | (OP_MULTIPLY | OP_DIVIDE, [_, Kind::Constant]) => widest,
                _ if widest < Kind::Linear => widest,
                _ => Kind::Nonlinear,
            });
        }
        Self { kind: kinds.pop().unwrap_or_default(), states }
    }
}
