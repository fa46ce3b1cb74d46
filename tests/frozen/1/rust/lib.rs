//! A plugin of each kind, as its author wrote it for release 1. They are built against today's SDK.

mod accelerator;
mod energy;
mod free_energy;
mod integrator;
mod mechanism;
mod physics;
mod solver;
