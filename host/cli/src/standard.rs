//! The standard plugins. They are loaded as shared libraries like any other; but `cargo install` delivers only an
//! executable, so they are also linked in, for use where no library is found.

use nernst_loader::{Catalog, Entry};
use nernst_sdk::{Error, Result};

macro_rules! entries {
    ($($library:ident::$entry:ident,)*) => {
        [$((stringify!($entry), $library::$entry as Entry)),*]
    };
}

pub fn catalog() -> Result<Catalog> {
    let linked_in = entries![
        nernst_accelerators::nernst_plugin_accelerators,
        nernst_cable::nernst_plugin_cable,
        nernst_channels::nernst_plugin_channels,
        nernst_electrodiffusion::nernst_plugin_electrodiffusion,
        nernst_equations::nernst_plugin_equations,
        nernst_integrators::nernst_plugin_integrators,
        nernst_lumped::nernst_plugin_lumped,
        nernst_materials::nernst_plugin_materials,
        nernst_mechanisms::nernst_plugin_mechanisms,
        nernst_membrane::nernst_plugin_membrane,
        nernst_mixture::nernst_plugin_mixture,
        nernst_phase::nernst_plugin_phase,
        nernst_shell::nernst_plugin_shell,
        nernst_solid::nernst_plugin_solid,
        nernst_solvers::nernst_plugin_solvers,
        nernst_transport::nernst_plugin_transport,
    ];
    Catalog::discover(&linked_in).map_err(Error::refused)
}
