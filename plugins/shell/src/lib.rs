//! The geometrically exact Kirchhoff-Love shell on a spline surface, without inertia, and its materials.
//!
//! Lengths are in um, times in ms and forces in pN.

mod body;
mod component;
mod constraints;
mod equilibrium;
mod kinematics;
mod laws;
mod loads;
mod outputs;
mod supports;

nernst_sdk::export!(nernst_plugin_shell:
    physics component::Shell,
    energy laws::NeoHookean,
    energy laws::Koiter,
    energy laws::ElasticShell,
    energy laws::Helfrich,
    energy laws::MeshShear,
    energy laws::MeshSkew,
);
