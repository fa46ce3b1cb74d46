//! Gmsh files, as text and as bytes.

#![no_main]

use nernst_geometry::Body;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(body) = Body::from_gmsh(bytes, 1.0) else { return };
    let mesh = body.into_mesh();
    assert!(mesh.cell_sites.iter().all(|&site| (site as usize) < mesh.site_count()));
    assert!(mesh.measures.iter().all(|measure| measure.is_finite() && *measure > 0.0));
});
