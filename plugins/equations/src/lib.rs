//! Mechanisms that need no compiler: NEURON's `.mod` files, and equations written in the model file.
//!
//! Each front end (`nmodl`, `equations`) describes a mechanism as a `model` over one graph of expressions (`ir`).
//! The model is reduced to what a run needs, and `vm` evaluates it over tiles of sites.

mod compiled;
mod equations;
mod ir;
mod model;
mod nmodl;
mod vm;

use compiled::Compiled;

nernst_sdk::export!(nernst_plugin_equations: mechanism Compiled<nmodl::Nmodl>, mechanism Compiled<equations::Equations>);
