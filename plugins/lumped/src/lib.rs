//! Components in which no site knows of another.

mod ion_pools;
mod ode;
mod waveform;

nernst_sdk::export!(nernst_plugin_lumped: physics ode::Ode, physics waveform::Source, physics ion_pools::IonPools);

/// A field as the host gives it, with its one value repeated if it is uniform.
fn at_each_site(mut values: Vec<f64>, sites: usize) -> Vec<f64> {
    values.resize(sites, values.first().copied().unwrap_or_default());
    values
}
