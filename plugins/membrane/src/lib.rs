//! The membrane component. It places mechanisms on a domain, keeps their states and the ions that they share, and gives
//! their current as a line in voltage, `slope * v + offset`, for whichever physics applies it.

mod accounts;
mod component;
mod events;
mod fit;
mod gates;
mod implicit;
mod ions;
mod placement;
mod ports;
mod sheet;
mod system;

nernst_sdk::export!(nernst_plugin_membrane: physics component::Membrane);

/// The sites worked on together, so that one pass over them stays in the first-level cache.
const TILE: usize = 512;
