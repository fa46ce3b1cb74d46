//! SWC files, and the meshes cut from them.

#![no_main]

use nernst_geometry::{Grid, Morphology, Place};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let shape = match Morphology::from_swc(&nernst_sdk::text::decode(bytes), 1.0, 0.0) {
        Ok(shape) => shape,
        Err(error) => return assert!(error.line > 0 && !error.to_string().is_empty()),
    };
    let places = ["root", "centre", "tip"].map(|name| Place::Named(name.into()));
    for grid in [Grid::Vertices, Grid::Centres, Grid::Elements] {
        let Ok((mesh, sites)) = shape.mesh(shape.total_length() / 20.0, grid, &places) else { continue };
        assert!(sites.iter().all(|&site| (site as usize) < mesh.site_count()));
        assert!(mesh.measures.iter().all(|area| area.is_finite() && *area >= 0.0));
    }
});
