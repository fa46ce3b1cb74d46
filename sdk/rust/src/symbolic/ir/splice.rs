//! Putting an expression that the host compiled into a graph.

use super::{Graph, Id, Op};
use crate::formula::Formula;
use crate::{Error, Result, abi};

const OPERATIONS: [(u32, Op); 28] = [
    (abi::OP_SELECT, Op::Select),
    (abi::OP_ADD, Op::Add),
    (abi::OP_SUBTRACT, Op::Subtract),
    (abi::OP_MULTIPLY, Op::Multiply),
    (abi::OP_DIVIDE, Op::Divide),
    (abi::OP_POWER, Op::Power),
    (abi::OP_MIN, Op::Min),
    (abi::OP_MAX, Op::Max),
    (abi::OP_LESS, Op::Less),
    (abi::OP_LESS_EQUAL, Op::LessEqual),
    (abi::OP_EQUAL, Op::Equal),
    (abi::OP_ATAN2, Op::Atan2),
    (abi::OP_NEGATE, Op::Negate),
    (abi::OP_ABS, Op::Abs),
    (abi::OP_SQRT, Op::Sqrt),
    (abi::OP_EXP, Op::Exp),
    (abi::OP_LN, Op::Ln),
    (abi::OP_SIN, Op::Sin),
    (abi::OP_COS, Op::Cos),
    (abi::OP_TAN, Op::Tan),
    (abi::OP_ASIN, Op::Asin),
    (abi::OP_ACOS, Op::Acos),
    (abi::OP_ATAN, Op::Atan),
    (abi::OP_SINH, Op::Sinh),
    (abi::OP_COSH, Op::Cosh),
    (abi::OP_TANH, Op::Tanh),
    (abi::OP_FLOOR, Op::Floor),
    (abi::OP_EXPRELR, Op::Exprelr),
];

impl Graph {
    /// The node that computes `formula`, in which symbol k is the node `symbol(k)`.
    pub fn splice(&self, formula: &Formula, symbol: impl Fn(usize) -> Id) -> Result<Id> {
        let mut results: Vec<Id> = Vec::new();
        for &abi::Instruction { op, operands, value } in formula.instructions() {
            results.push(match OPERATIONS.iter().find(|&&(code, _)| code == op) {
                Some(&(_, op)) => {
                    let operands: Vec<Id> = operands[..op.arity()].iter().map(|&k| results[k as usize]).collect();
                    self.apply(op, &operands)
                }
                None if op == abi::OP_CONSTANT => self.constant(value),
                None if op == abi::OP_SYMBOL => symbol(operands[0] as usize),
                None => return Err(Error::refused("this expression needs a newer build of the plugin")),
            });
        }
        Ok(results.pop().unwrap_or_else(|| self.zero()))
    }
}
