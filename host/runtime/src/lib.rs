//! Builds a simulation from a model, advances it, and records what it does. It knows no physics, and writes no file.
//!
//! A [`Simulation`] is one or more blocks. Each block holds every component, on its own share of a population, and runs
//! the whole schedule by itself; so threads never wait for each other within a step, and never change a result.

mod block;
mod build;
mod component;
mod domain;
mod feed;
mod outline;
mod record;
mod schedule;
mod services;
mod share;
mod simulation;
mod team;
mod threads;

pub use outline::{ComponentOutline, DomainOutline, LoopOutline, Outline, Wire};
pub use record::{Column, Layout, Measured, Preview, Readable, Sampling, Series, SeriesField, Trace};
pub use services::{Context, Report};
pub use simulation::Simulation;
pub use team::Link;

use nernst_sdk::Error;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// A refusal, as the error that plugins pass along.
pub fn located(refusal: nernst_model::Refusal) -> Error {
    Error::located(refusal.to_string())
}

/// A time in ms for a message, without the rounding that sums of steps carry.
pub fn show_time(time: f64) -> String {
    format!("{} ms", format!("{time:.9e}").parse().unwrap_or(time))
}

// The schedule never lets a writer meet a reader, so these locks only prove that to the compiler.
fn read<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    lock.read().unwrap_or_else(PoisonError::into_inner)
}

fn write<T>(lock: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    lock.write().unwrap_or_else(PoisonError::into_inner)
}
