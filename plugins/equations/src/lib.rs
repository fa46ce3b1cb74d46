//! Mechanisms that need no compiler: NEURON's `.mod` files, and equations written in the model file.
//!
//! Each front end (`nmodl`, `equations`) describes a mechanism as a `model` over the SDK's graph of expressions.
//! The model is reduced to what a run needs, and evaluated over tiles of sites.

mod compiled;
mod equations;
mod model;
mod nmodl;

use compiled::Compiled;

nernst_sdk::export!(nernst_plugin_equations: mechanism Compiled<nmodl::Nmodl>, mechanism Compiled<equations::Equations>);
