//! The triphasic theory of Lai, Hou and Mow with any number of ions, at small strain; with none, Biot's consolidation.
//!
//! The unknowns are the displacement and what is continuous at a bath: the water's potential p - RT sum c, and each
//! ion's ln c + z F psi/(RT). Each is kept as its change from the reference state, so that a small one is not rounded away.
//! Pressures are in Pa and concentrations in mM, so RT c is a pressure.

mod boundaries;
mod component;
mod tissue;

nernst_sdk::export!(nernst_plugin_mixture: physics component::Mixture);
