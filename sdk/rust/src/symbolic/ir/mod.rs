//! The form that equations compile to: one graph of pure expressions, with no calls and no branches.

mod calculus;
mod graph;
mod linear;
mod op;
mod rewrite;
mod singular;
mod splice;
mod stepping;

pub use graph::{Graph, Id, Input, Loop, Node};
pub use linear::Pivoting;
pub use op::Op;
pub use stepping::{Equation, Solution, System};
