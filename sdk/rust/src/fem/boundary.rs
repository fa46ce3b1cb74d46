//! The boundaries that a model names.

use super::{Block, Frame, Shape};
use crate::cells::{dimension, dot, face_key, faces};
use crate::text::suggest;
use crate::{Mesh, Param, Result, Settings};
use std::collections::{BTreeMap, HashMap};

/// A named part of a mesh: faces, or edges, points or cells.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Boundary {
    pub name: String,
    /// Ascending.
    pub sites: Vec<u32>,
    /// The cell that each face belongs to, and its number among that cell's. Empty if the part has no faces.
    pub faces: Vec<(u32, usize)>,
}

impl Boundary {
    /// The regions that a key of `table` lists, each with its cells.
    pub fn regions<'a>(table: Settings<'a>, key: &Param) -> Result<Vec<(String, &'a [u32])>> {
        let mesh = table.mesh();
        let find = |item: Settings| {
            let name = item.text(&Param::text(""))?;
            let unknown =
                || item.refuse("", format!("the domain has no `{name}`; {}", suggest(&name, mesh.region_names())));
            mesh.region(&name).ok_or_else(unknown).map(|cells| (name.clone(), cells))
        };
        match table.list(key)?.into_iter().map(find).collect::<Result<Vec<_>>>()? {
            regions if regions.is_empty() => Err(table.refuse("", format!("`{}` is missing. {}", key.key(), key.help))),
            regions => Ok(regions),
        }
    }

    /// Reads each of the boundaries that a key of `table` lists.
    pub fn read(table: Settings, key: &Param) -> Result<Vec<Self>> {
        let mesh = table.mesh();
        let boundary = |(name, cells): (String, &[u32])| {
            if cells.is_empty() {
                return Err(table.refuse(key.key(), format!("`{name}` is empty")));
            }
            let mut sites: Vec<_> = cells.iter().flat_map(|&cell| mesh.cell(cell)).copied().collect();
            sites.sort_unstable();
            sites.dedup();
            let top = mesh.dimension();
            let marks = cells.iter().filter(|&&cell| dimension(mesh.cell_shapes[cell as usize]) + 1 == top);
            let faces = Self::owners(&mesh, marks.map(|&cell| mesh.corners(cell).to_vec()));
            Ok(Self { name, sites, faces })
        };
        Self::regions(table, key)?.into_iter().map(boundary).collect()
    }

    /// The faces of all the boundaries that a key lists, for a [`Form`](super::Form).
    pub fn blocks(table: Settings, key: &Param) -> Result<Vec<Block>> {
        let all = Self::read(table, key)?;
        if let Some(Self { name, .. }) = all.iter().find(|boundary| boundary.faces.is_empty()) {
            return Err(table.refuse(key.key(), format!("`{name}` has no faces; this needs a part of the surface")));
        }
        Ok(Block::of_faces(&table.mesh(), &all.into_iter().flat_map(|boundary| boundary.faces).collect::<Vec<_>>()))
    }

    /// The first cell that has a face with each of these sets of corners, and that face's number.
    pub fn owners(mesh: &Mesh, corners: impl Iterator<Item = Vec<u32>>) -> Vec<(u32, usize)> {
        let mut is_marked = vec![false; mesh.site_count()];
        let mark = |sites: Vec<u32>| {
            sites.iter().for_each(|&site| is_marked[site as usize] = true);
            (face_key(sites.into_iter()), ())
        };
        let (mut wanted, mut found): (HashMap<_, _>, _) = (corners.map(mark).collect(), Vec::new());
        for cell in mesh.filling() {
            let sites = mesh.cell(cell);
            for (face, corners) in faces(mesh.cell_shapes[cell as usize]).1.iter().enumerate() {
                let own = || corners.iter().map(|&corner| sites[corner]);
                if own().all(|site| is_marked[site as usize]) && wanted.remove(&face_key(own())).is_some() {
                    found.push((cell, face));
                }
            }
        }
        found
    }

    /// Each site's outward normals: one on a smooth part, and several where faces meet at an angle.
    pub fn normals(&self, mesh: &Mesh) -> Vec<(u32, [f64; 3])> {
        /// The cosine of the least angle that counts as an edge.
        const SMOOTH: f64 = 0.85;
        let mut sums = BTreeMap::<u32, Vec<[f64; 3]>>::new();
        let unit = |sum: [f64; 3]| sum.map(|x| x / dot(sum, sum).sqrt());
        for &(cell, face) in &self.faces {
            let (shape, sites) = (Shape::of(mesh.cell_shapes[cell as usize]), mesh.cell(cell));
            let middle = shape.face_frame(face, Shape::of(faces(shape.code).0).centre()).position;
            let [a, b, c] = shape.face_normal(face);
            for node in shape.face_nodes(face) {
                let nodes = sites.iter().map(|&site| mesh.positions[site as usize]);
                // A little way into the face, since a cell may be flat at a corner.
                let at = std::array::from_fn(|axis| {
                    shape.nodes[node][axis] + 1e-4 * (middle[axis] - shape.nodes[node][axis])
                });
                let [_, area @ ..] = Frame::new(shape.dimension, &shape.functions(at), nodes).placed([0.0, a, b, c]);
                let (normal, known) = (unit(area), sums.entry(sites[node]).or_default());
                match known.iter_mut().find(|sum| dot(unit(**sum), normal) > SMOOTH) {
                    Some(sum) => *sum = std::array::from_fn(|axis| sum[axis] + normal[axis]),
                    None => known.push(normal),
                }
            }
        }
        sums.into_iter().flat_map(|(site, sums)| sums.into_iter().map(move |sum| (site, unit(sum)))).collect()
    }
}
