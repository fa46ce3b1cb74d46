//! Rigid motions, and whether the supports stop them.

use super::{AXES, Support};
use crate::cells::{Point, cross, difference, dot};
use crate::fem::{Unknowns, dense};
use crate::joined::Joined;
use crate::{Mesh, Result, Settings};

/// The rigid motions that a body has: 0 to 2 along the axes, and 3 to 5 about them.
fn motions(mesh: &Mesh) -> &'static [usize] {
    match mesh.dimension() {
        3 => &[0, 1, 2, 3, 4, 5],
        2 if !mesh.metric.is_some_and(|metric| metric.axisymmetric) => &[0, 1, 5],
        _ => &[0],
    }
}

/// The displacement of a point that lies at `arm` from the centre of turning.
fn moved(motion: usize, arm: Point) -> Point {
    let axis = std::array::from_fn(|other| f64::from(other == motion % 3));
    if motion < 3 { axis } else { cross(axis, arm) }
}

/// Each rigid motion as a vector over the unknowns, one after another.
pub fn rigid_motions(mesh: &Mesh, unknowns: &Unknowns) -> Vec<f64> {
    let (dimension, centre) = (mesh.dimension(), mesh.positions[unknowns.sites[unknowns.sites.len() / 2] as usize]);
    let size = mesh.extents().into_iter().fold(0.0, f64::max);
    let of_site = |motion: usize, site: u32| {
        let shift = moved(motion, difference(mesh.positions[site as usize], centre).map(|x| x / size));
        (0..unknowns.of_site(site).len()).map(move |field| if field < dimension { shift[field] } else { 0.0 })
    };
    motions(mesh)
        .iter()
        .flat_map(|&motion| unknowns.sites.iter().flat_map(move |&site| of_site(motion, site)))
        .collect()
}

/// For each site, the lowest site of the connected part that it is in.
fn parts(mesh: &Mesh) -> Vec<u32> {
    let mut parts = Joined::new(mesh.site_count());
    for pair in mesh.filling().into_iter().flat_map(|cell| mesh.cell(cell).windows(2)) {
        parts.join([pair[0] as usize, pair[1] as usize]);
    }
    (0..mesh.site_count()).map(|site| parts.first(site) as u32).collect()
}

/// Refuses supports that leave some part of the body free to move rigidly.
pub fn refuse_drift(settings: Settings, supports: &[Support]) -> Result<()> {
    let mesh = settings.mesh();
    let (parts, size) = (parts(&mesh), mesh.extents().into_iter().fold(0.0, f64::max));
    let roots: Vec<_> = (0..parts.len() as u32).filter(|&site| parts[site as usize] == site).collect();
    let mut held = vec![Vec::new(); roots.len()];
    for entry in supports.iter().flat_map(|support| &support.directions) {
        held[roots.partition_point(|&root| root < parts[entry.0 as usize])].push(entry);
    }
    for (&root, held) in roots.iter().zip(held) {
        let (centre, mut stopped) = (mesh.positions[root as usize], Vec::new());
        for &motion in motions(&mesh) {
            // How much the motion strains each constraint. If the earlier motions can undo that, the body is free.
            let strain = |&&(site, direction): &&(u32, Point)| {
                dot(direction, moved(motion, difference(mesh.positions[site as usize], centre).map(|x| x / size)))
            };
            let mut strains: Vec<_> = held.iter().map(strain).collect();
            let length = dense::orthogonalise(&mut strains, &stopped);
            if length > 1e-7 {
                stopped.push(strains.iter().map(|strain| strain / length).collect::<Vec<_>>());
                continue;
            }
            let (how, [x, y, z]) = (if motion < 3 { "move along" } else { "turn about" }, centre);
            let what = if roots.len() > 1 {
                format!("the part of the body at ({x:.4}, {y:.4}, {z:.4}) um")
            } else {
                "the body".into()
            };
            let message = format!(
                "{what} is free to drift: nothing stops it if it should {how} {}; add to `supports`",
                AXES[motion % 3]
            );
            return Err(settings.refuse("supports", message));
        }
    }
    Ok(())
}
