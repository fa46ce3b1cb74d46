//! Diffusion and phase transformation of a composition c, on surfaces and in volumes.
//!
//! Lengths are in um, times in ms and forces in pN.

mod component;
mod equations;
mod kinetics;
mod laws;
mod projector;
mod space;
mod stepper;

nernst_sdk::export!(nernst_plugin_phase:
    physics component::Phase,
    energy laws::FloryHuggins,
    energy laws::DoubleWell,
    energy laws::Gradient,
);
