//! The cable component: the potential of a patch, a fibre or a tree, given its membrane's current.
//!
//! Inside this crate a current is a density in uA/cm^2 times an area in um^2, so that no row needs a factor. A
//! conductance is such a current for each mV.

mod bundles;
mod component;
mod conductor;
mod electrodes;
mod equations;
mod layout;
mod network;
mod outputs;
mod tree;

nernst_sdk::export!(nernst_plugin_cable: physics component::Cable);

/// 1 uA, as a current here.
const MICROAMPERE: f64 = 1e8;
/// 1 S, as a conductance here.
const SIEMENS: f64 = 1e3 * MICROAMPERE;
const UM_PER_CM: f64 = 1e4;
/// No site: the parent of a root.
const NONE: u32 = u32::MAX;
