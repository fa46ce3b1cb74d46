//! Electrodiffusion of any number of ions, with Debye layers resolved or as capacitors.
//!
//! Lengths are in um, times in ms, potentials in mV and concentrations in mM. An amount is in mM um^3, and a charge is the
//! amount of unit charges that it equals, so that Faraday's constant appears in no row.

mod circuit;
mod component;
mod equations;
mod fluxes;
mod materials;
mod stepper;

nernst_sdk::export!(nernst_plugin_electrodiffusion: physics component::Electrodiffusion);

use nernst_sdk::FARADAY;

/// The charge of 1 mV on 1 F.
const FARAD: f64 = 1e-3 / (FARADAY * 1e-18);
/// The permittivity of the vacuum: the charge of 1 mV across a cube of 1 um.
const VACUUM: f64 = 8.854_187_812_8e-18 * FARAD;
/// 1 uF/cm^2 on 1 um^2. It is also 1 uA/cm^2 on 1 um^2, as charge per ms.
const PER_AREA: f64 = 1e-14 * FARAD;
