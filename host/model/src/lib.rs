//! The model file: its text, units and expressions, and errors that point into it.
//!
//! This crate knows no key but `include`, `parameters`, `when`, `set` and `each`. The rest is given meaning by whoever reads
//! it through a [`Setting`], and what no one reads is refused.

mod compose;
mod confinement;
mod declared;
mod document;
pub mod expression;
mod parameters;
mod refusal;
mod resolved;
mod setting;
mod size;
mod table;
mod units;

pub use compose::Override;
pub use confinement::{confine, lies_within};
pub use declared::Declared;
pub use document::grammar_fault;
pub use refusal::{Refusal, Result};
pub use setting::Setting;
pub use units::Unit;
