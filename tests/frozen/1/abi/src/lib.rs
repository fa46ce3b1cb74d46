//! The binary interface between nernst and its plugins: plain C tables, and no behaviour.
//!
//! Rules that hold for every table:
//!
//! - Times are in ms and lengths in um. Every other number is in the unit that its declaration gives.
//! - Text is UTF-8 and ends with a zero byte. Unless a field says otherwise it is never null.
//! - A pointer passed to a call is borrowed for that call. One that a call returns stays valid until the next call
//!   that may change the instance. Memory is freed by the side that allocated it.
//! - An instance is used by one thread at a time, though not always the same one. Calls that take it as `const` may
//!   run together.
//! - No call unwinds.
//! - Nothing here changes or goes. A later release may add tables, and constants that an old plugin meets only where
//!   a model asks for something new, such as a shape of cell; refuse those that you do not know.

// The layout derive expands to `unsafe impl`.
#![allow(unsafe_code)]

mod energy;
mod formula;
mod host;
mod library;
mod mechanism;
mod mesh;
mod methods;
mod physics;

pub use energy::*;
pub use formula::*;
pub use host::*;
pub use library::*;
pub use mechanism::*;
pub use mesh::*;
pub use methods::*;
pub use physics::*;
