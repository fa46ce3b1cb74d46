//! Expressions with units: parsed, checked, and compiled to the instructions of the ABI.

mod compile;
mod functions;
mod lex;
mod parse;
mod spelling;

pub use compile::{Binding, Compiled, Inliner, NoNames, Scope, Symbols, compile};
pub use parse::parse;
pub(crate) use parse::parse_unit;

use crate::Unit;

/// A parsed expression. An operator is a call whose name is its sign; `-` with one argument negates.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// A number, with its unit and the unit's spelling if it has one.
    Number(f64, Option<(Unit, String)>),
    Name(String),
    Call(String, Vec<Expr>),
    /// An argument given as `name = value`.
    Named(String, Box<Expr>),
}

impl Expr {
    pub(crate) fn depth(&self) -> usize {
        1 + match self {
            Self::Call(_, arguments) => arguments.iter().map(Self::depth).max().unwrap_or(0),
            Self::Named(_, value) => value.depth(),
            Self::Number(..) | Self::Name(_) => 0,
        }
    }
}

#[cfg(test)]
mod tests;
