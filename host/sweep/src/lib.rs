//! Runs a model many times into one table. Cases run in child processes, on this machine or on the ranks of a job, and
//! each is noted in a journal as it ends; so a crash costs one row, and an interruption nothing that was finished.

mod case;
mod cases;
mod dispatch;
mod journal;
mod rows;
mod seal;
mod sweep;
mod table;
mod values;

pub use case::work;
pub use cases::{Cases, Sampling};
pub use dispatch::assist;
pub use sweep::{Request, Sweep, Tally};
pub use values::Vary;
