//! What is drawn of a mesh: its lines, or the triangles of its outside, on few enough sites for a page.

use nernst_geometry::Mesh;
use nernst_pages::packed;
use serde_json::{Value, json};
use std::collections::HashMap;

/// Lines keep about this many sites, and also those that mark their shape.
const LINE_SITES: usize = 400;
const MOST_SITES: usize = 30_000;

const SQUARE: &[usize] = &[0, 1, 2, 3];
const PIXEL: &[usize] = &[0, 1, 3, 2];

/// A cell's dimension, and its outline as polygons of its corners, by its number in VTK.
fn outline(shape: u8) -> (usize, &'static [&'static [usize]]) {
    match shape {
        3 | 21 => (1, &[&[0, 1]]),
        5 | 22 => (2, &[&[0, 1, 2]]),
        8 => (2, &[PIXEL]),
        9 | 23 | 28 => (2, &[SQUARE]),
        10 | 24 => (3, &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]]),
        11 => (3, &[PIXEL, &[4, 5, 7, 6], &[0, 1, 5, 4], &[2, 3, 7, 6], &[0, 2, 6, 4], &[1, 3, 7, 5]]),
        12 | 25 | 29 => (3, &[SQUARE, &[4, 5, 6, 7], &[0, 1, 5, 4], &[3, 2, 6, 7], &[0, 3, 7, 4], &[1, 2, 6, 5]]),
        _ => (0, &[]),
    }
}

/// The first cell of a population, or else the whole mesh.
pub(super) struct Drawing {
    /// The mesh's index of each site that is drawn, and of a cell that it is a corner of.
    pub sites: Vec<u32>,
    pub cells: Vec<u32>,
    /// 2 for lines, 3 for triangles, and 0 for a point.
    corners: usize,
    /// Indices into `sites`, as those of `path` are.
    elements: Vec<u32>,
    /// The longest way along the lines from their start, and how far along it each site lies.
    pub path: Vec<u32>,
    pub distances: Vec<f64>,
}

fn separation(mesh: &Mesh, a: u32, b: u32) -> f64 {
    let [a, b] = [a, b].map(|site| mesh.positions[site as usize]);
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

/// The polygons of the cells of the highest dimension, less those that two solid cells share; and each site's cell.
fn polygons(mesh: &Mesh) -> (usize, Vec<[u32; 4]>, Vec<u32>) {
    let top = mesh.cell_shapes.iter().map(|&shape| outline(shape).0).max().unwrap_or(0);
    let (mut all, mut cell_of) = (Vec::new(), vec![0; mesh.site_count()]);
    for (cell, &shape) in mesh.cell_shapes.iter().enumerate().filter(|(_, shape)| outline(**shape).0 == top) {
        let sites = &mesh.cell_sites[mesh.cell_starts[cell] as usize..mesh.cell_starts[cell + 1] as usize];
        if mesh.members[sites[0] as usize] == 0 {
            sites.iter().for_each(|&site| cell_of[site as usize] = cell as u32);
            let padded = |corners: &&[usize]| std::array::from_fn(|k| corners.get(k).map_or(u32::MAX, |&at| sites[at]));
            all.extend(outline(shape).1.iter().map(padded));
        }
    }
    if top == 3 {
        let sorted = |mut polygon: [u32; 4]| {
            polygon.sort_unstable();
            polygon
        };
        let mut keyed: Vec<_> = all.into_iter().map(|polygon| (sorted(polygon), polygon)).collect();
        keyed.sort_unstable_by_key(|pair| pair.0);
        all = keyed.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|same| same[0].1).collect();
    }
    (top, all, cell_of)
}

/// Joins short lines into longer ones, keeping ends, forks and the borders of regions. Also gives the longest path.
fn thinned_lines(mesh: &Mesh, lines: &[[u32; 4]]) -> (Vec<u32>, Vec<(u32, f64)>) {
    let mut links: Vec<[u32; 2]> = lines.iter().flat_map(|&[a, b, ..]| [[a, b], [b, a]]).collect();
    links.sort_unstable();
    let starts: Vec<_> = (0..=mesh.site_count() as u32).map(|site| links.partition_point(|l| l[0] < site)).collect();
    let neighbours = |site: u32| links[starts[site as usize]..starts[site as usize + 1]].iter().map(|link| link[1]);
    let mut class = vec![0; mesh.site_count()];
    mesh.parts.iter().for_each(|part| class[part.site as usize] = part.class);
    let given = mesh.attribute("distance");
    let start_at = |site: u32| given.map_or(mesh.positions[site as usize][0], |distances| distances[site as usize]);
    let mut roots: Vec<_> = (0..mesh.site_count() as u32).filter(|&site| neighbours(site).len() > 0).collect();
    let is_inner = |site: u32| given.is_none() && neighbours(site).len() > 1;
    roots.sort_by(|&a, &b| is_inner(a).cmp(&is_inner(b)).then(start_at(a).total_cmp(&start_at(b))));

    let stride = lines.len().div_ceil(LINE_SITES);
    // For each site reached: the last kept site before it, and how far along it is.
    let mut reached: Vec<Option<(u32, f64)>> = vec![None; mesh.site_count()];
    let (mut elements, mut tip) = (Vec::new(), (f64::MIN, 0));
    for root in roots {
        if reached[root as usize].is_some() {
            continue;
        }
        reached[root as usize] = Some((root, start_at(root)));
        let mut pending = vec![(root, root, 0)];
        while let Some((site, parent, skipped)) = pending.pop() {
            let (before, distance) = reached[site as usize].unwrap_or_default();
            let is_border = neighbours(site).any(|other| class[other as usize] != class[site as usize]);
            let closing = neighbours(site).find(|&other| other != parent && reached[other as usize].is_some());
            let is_kept =
                site == root || skipped + 1 >= stride || neighbours(site).len() != 2 || is_border || closing.is_some();
            elements.extend((is_kept && site != root).then_some([before, site]).into_iter().flatten());
            elements.extend(closing.into_iter().flat_map(|other| [site, other]));
            tip = if is_kept && distance - start_at(root) > tip.0 { (distance - start_at(root), site) } else { tip };
            for next in neighbours(site) {
                if reached[next as usize].is_none() {
                    let along = given.map_or(distance + separation(mesh, site, next), |all| all[next as usize]);
                    reached[next as usize] = Some((if is_kept { site } else { before }, along));
                    pending.push((next, site, if is_kept { 0 } else { skipped + 1 }));
                }
            }
        }
    }
    // Pieces that lie end to end on the x axis, as the sheets of a membrane may, are one way.
    let is_on_axis = |&site: &u32| mesh.positions[site as usize][1..] == mesh.positions[tip.1 as usize][1..];
    if given.is_none() && elements.iter().all(is_on_axis) {
        let mut path: Vec<_> = elements.iter().map(|&site| (site, start_at(site))).collect();
        path.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));
        path.dedup();
        return (elements, path);
    }
    let back = |&site: &u32| reached[site as usize].map(|(before, _)| before).filter(|&before| before != site);
    let along = |site: u32| (site, reached[site as usize].unwrap_or_default().1);
    let mut path: Vec<_> = std::iter::successors(Some(tip.1), back).map(along).collect();
    path.reverse();
    (elements, path)
}

/// Merges the sites that share a box, in ever larger boxes until few enough are left. The boxes hold equal shares of
/// the sites along each axis, so that a graded grid keeps its grading.
fn thinned_triangles(mesh: &Mesh, triangles: Vec<u32>) -> Vec<u32> {
    let mut is_used = vec![false; mesh.site_count()];
    triangles.iter().for_each(|&site| is_used[site as usize] = true);
    let used: Vec<_> = (0..mesh.site_count()).filter(|&site| is_used[site]).collect();
    if used.len() <= MOST_SITES {
        return triangles;
    }
    let marks = [0, 1, 2].map(|axis| {
        let mut sample: Vec<_> = used.iter().map(|&site| mesh.positions[site][axis]).collect();
        sample.sort_unstable_by(f64::total_cmp);
        sample
    });
    let share = |site: usize, axis: usize| marks[axis].partition_point(|&mark| mark < mesh.positions[site][axis]);
    let shares: Vec<_> = used.iter().map(|&site| [0, 1, 2].map(|axis| share(site, axis))).collect();
    let (mut stand_in, mut boxes) = (vec![0; mesh.site_count()], 512);
    loop {
        let mut first = HashMap::new();
        for (&site, shares) in used.iter().zip(&shares) {
            stand_in[site] = *first.entry(shares.map(|share| share * boxes / used.len())).or_insert(site as u32);
        }
        if first.len() <= MOST_SITES {
            break;
        }
        boxes = boxes * 2 / 3;
    }
    let merged = triangles.as_chunks::<3>().0.iter().map(|corners| corners.map(|site| stand_in[site as usize]));
    merged.filter(|[a, b, c]| a != b && b != c && c != a).flatten().collect()
}

impl Drawing {
    pub fn new(mesh: &Mesh) -> Self {
        let (dimension, polygons, cell_of) = polygons(mesh);
        let halves = |&[a, b, c, d]: &[u32; 4]| [[a, b, c], [a, c, d]].into_iter().filter(|half| half[2] != u32::MAX);
        let (corners, (mut elements, path)) = match dimension {
            0 => (0, Default::default()),
            1 => (2, thinned_lines(mesh, &polygons)),
            _ => (3, (thinned_triangles(mesh, polygons.iter().flat_map(halves).flatten().collect()), Vec::new())),
        };
        let (mut sites, mut index_of) = (Vec::new(), vec![u32::MAX; mesh.site_count()]);
        let mut index = |site: u32| {
            if index_of[site as usize] == u32::MAX {
                index_of[site as usize] = sites.len() as u32;
                sites.push(site);
            }
            index_of[site as usize]
        };
        elements.iter_mut().for_each(|site| *site = index(*site));
        let (path, distances) = path.into_iter().map(|(site, distance)| (index(site), distance)).unzip();
        if sites.is_empty() {
            sites.push(mesh.members.iter().position(|&member| member == 0).unwrap_or(0) as u32);
        }
        let cells = sites.iter().map(|&site| cell_of[site as usize]).collect();
        Self { sites, cells, corners, elements, path, distances }
    }

    pub fn json(&self, mesh: &Mesh) -> Value {
        let sites = || self.sites.iter().map(|&site| site as usize);
        json!({
            "corners": self.corners,
            "positions": packed::singles(sites().flat_map(|site| mesh.positions[site].map(|x| x as f32))),
            "radii": mesh.attribute("radius").map(|radii| packed::singles(sites().map(|site| radii[site] as f32))),
            "elements": packed::indices(&self.elements),
            "path": packed::indices(&self.path),
            "distances": packed::singles(self.distances.iter().map(|&distance| distance as f32)),
        })
    }
}
