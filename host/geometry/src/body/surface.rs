//! Surfaces between the regions of a body.

use super::Body;
use nernst_sdk::cells::{Cell, Face, Point, corner_count, difference, dimension, dot, face_key, sorted_faces};
use nernst_sdk::joined::Joined;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::collections::HashMap;

/// One part of a surface. Regions are given by their indices.
pub struct Sheet<'a> {
    pub inside: Vec<usize>,
    pub outside: Vec<usize>,
    /// Regions that lie between the two, as a membrane of some thickness does. Without any, the body is cut.
    pub across: Vec<usize>,
    /// Outer boundaries, in place of all those. Both sides of such a sheet have the same sites.
    pub boundary: Vec<usize>,
    /// Whether a face with this centre belongs.
    pub holds: &'a dyn Fn(Point) -> bool,
}

impl Body {
    fn face_sites(&self, face: &Face) -> impl Iterator<Item = u32> {
        face.corners.iter().map(|&corner| self.sites_of(face.cell)[corner])
    }

    /// The common faces of cells in `first` and of cells in `second` but not `first`; each from both its sides.
    fn between(&self, faces: &[Face], first: &[usize], second: &[usize]) -> Vec<[Face; 2]> {
        let lies_in = |face: &Face, regions: &[usize]| {
            regions.iter().any(|&r| self.regions[r].cells.binary_search(&(face.cell as u32)).is_ok())
        };
        let pairs = faces
            .windows(2)
            .filter(|pair| pair[0].key == pair[1].key)
            .flat_map(|pair| [[pair[0], pair[1]], [pair[1], pair[0]]]);
        pairs.filter(|[near, far]| lies_in(near, first) && lies_in(far, second) && !lies_in(far, first)).collect()
    }

    /// Gives the two sides of the faces in `cut` their own sites, except along a free edge, where they still meet.
    fn cut(&mut self, faces: &[Face], mut cut: Vec<[u32; 4]>) {
        if cut.is_empty() {
            return;
        }
        cut.sort_unstable();
        let (original, mut corners) = (self.sites.clone(), Joined::new(self.sites.len()));
        let corner = |cell: usize, site: u32| {
            self.starts[cell] as usize + self.sites_of(cell).iter().position(|&s| s == site).unwrap_or(0)
        };
        let mut join = |cells: [usize; 2], key: [u32; 4]| {
            for site in key.into_iter().filter(|&site| site != u32::MAX) {
                corners.join(cells.map(|cell| corner(cell, site)));
            }
        };
        let whole =
            faces.windows(2).filter(|pair| pair[0].key == pair[1].key && cut.binary_search(&pair[0].key).is_err());
        whole.for_each(|pair| join([pair[0].cell, pair[1].cell], pair[0].key));
        // A boundary's cell follows the cell whose face it is.
        for marker in (0..self.shapes.len()).filter(|&cell| dimension(self.shapes[cell]) < self.dimension) {
            let key = face_key(self.sites_of(marker).iter().copied());
            faces
                .binary_search_by_key(&key, |face| face.key)
                .into_iter()
                .for_each(|owner| join([marker, faces[owner].cell], key));
        }
        let mut uses = vec![None; self.positions.len()];
        cut.iter().flatten().filter(|&&site| site != u32::MAX).for_each(|&site| uses[site as usize] = Some(0));
        let filled = self.filling().last().map_or(0, |last| self.starts[last + 1] as usize);
        for (index, &site) in original.iter().enumerate() {
            let Some(count) = &mut uses[site as usize] else { continue };
            let first = corners.first(index);
            if first < index {
                self.sites[index] = self.sites[first];
            } else if index < filled && std::mem::replace(count, 1) == 1 {
                self.sites[index] = self.positions.len() as u32;
                self.positions.push(self.positions[site as usize]);
            }
        }
    }

    /// The surface that the sheets make up. Each of its sites joins two of this body's, which its attributes `inner` and
    /// `outer` give; across a gap, the outer is the nearest. The error is the index of a sheet that has no face.
    pub fn surface(&mut self, sheets: &[Sheet]) -> Result<Self, usize> {
        let faces = sorted_faces(self.filling().map(|cell| (cell, self.shapes[cell], self.sites_of(cell))));
        let centre =
            |face: &Face| Cell::new(face.shape, &self.face_sites(face).collect::<Vec<_>>(), &self.positions).centre();
        let mut found = Vec::new();
        for (index, sheet) in sheets.iter().enumerate() {
            let mut near = self.between(
                &faces,
                &sheet.inside,
                if sheet.across.is_empty() { &sheet.outside } else { &sheet.across },
            );
            let marks =
                sheet.boundary.iter().flat_map(|&region| &self.regions[region].cells).map(|&cell| cell as usize);
            for mark in marks.filter(|&mark| dimension(self.shapes[mark]) + 1 == self.dimension) {
                let key = face_key(self.sites_of(mark)[..corner_count(self.shapes[mark])].iter().copied());
                near.extend(faces.binary_search_by_key(&key, |face| face.key).map(|owner| [faces[owner]; 2]));
            }
            near.retain(|[face, _]| (sheet.holds)(centre(face)));
            let far = self.between(&faces, &sheet.across, &sheet.outside);
            if near.is_empty() || far.is_empty() != sheet.across.is_empty() {
                return Err(index);
            }
            found.push((near, far));
        }
        let thin = found.iter().filter(|(_, far)| far.is_empty()).flat_map(|(near, _)| near);
        self.cut(&faces, thin.filter(|[near, far]| near.cell != far.cell).map(|[face, _]| face.key).collect());

        let mut surface = Self::new(self.dimension - 1, self.metric, Vec::new());
        let (mut indices, mut ends, mut taken) = (HashMap::new(), [Vec::new(), Vec::new()], HashMap::new());
        let gap = |a: u32, b: u32| {
            let between = difference(self.positions[a as usize], self.positions[b as usize]);
            dot(between, between)
        };
        for (near, far) in &found {
            let far_sites: Vec<_> = far.iter().flat_map(|[_, face]| self.face_sites(face)).collect();
            let entry = |(index, &site): (usize, &u32)| GeomWithData::new(self.positions[site as usize], index);
            let far_tree = RTree::bulk_load(far_sites.iter().enumerate().map(entry).collect());
            for [face, other] in near.iter().filter(|[face, _]| taken.insert(face.key, ()).is_none()) {
                let opposite: Vec<_> = self.face_sites(other).collect();
                let site = |inner: u32| {
                    let mut by_distance =
                        far_tree.nearest_neighbor_iter_with_distance_2(&self.positions[inner as usize]);
                    // Of those that are equally near, the first.
                    let across = by_distance.next().map(|(nearest, least)| {
                        let ties = by_distance.take_while(|(_, square)| *square == least);
                        far_sites[ties.fold(nearest.data, |first, (other, _)| first.min(other.data))]
                    });
                    let facing = || opposite.iter().copied().min_by(|&a, &b| gap(inner, a).total_cmp(&gap(inner, b)));
                    let outer = across.or_else(facing).unwrap_or(inner);
                    *indices.entry([inner, outer]).or_insert_with(|| {
                        ends.iter_mut().zip([inner, outer]).for_each(|(all, end)| all.push(f64::from(end)));
                        ends[0].len() as u32 - 1
                    })
                };
                surface.add_cell(face.shape, self.face_sites(face).map(site));
            }
        }
        surface.positions = ends[0].iter().map(|&inner| self.positions[inner as usize]).collect();
        surface.attributes = ["inner", "outer"].map(str::to_owned).into_iter().zip(ends).collect();
        Ok(surface)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Axis;
    use super::*;
    use nernst_sdk::cells::Metric;

    #[test]
    fn a_cut_doubles_its_sites_except_at_a_free_edge() {
        let axis = |to| Axis { from: 0.0, to, spacing: 1.0, growth: 1.5, marks: vec![] };
        let mut body = Body::grid(&[axis(4.0), axis(2.0)], Metric { axisymmetric: true, extent: 1.0 }).unwrap();
        body.add_region("core", |_, centre| centre[1] < 1.0);
        body.add_region("all", |_, _| true);
        let sheet = Sheet {
            inside: vec![4],
            outside: vec![5],
            across: vec![],
            boundary: vec![],
            holds: &|centre| centre[0] < 3.0,
        };
        let surface = body.surface(&[sheet]).unwrap().into_mesh();
        let (inner, outer) = (surface.attribute("inner").unwrap(), surface.attribute("outer").unwrap());
        assert_eq!(
            inner.iter().zip(outer).map(|(inner, outer)| inner == outer).collect::<Vec<_>>(),
            [false, false, false, true]
        );
        assert!((surface.measures.iter().sum::<f64>() - 3.0 * std::f64::consts::TAU).abs() < 1e-12);
        let mesh = body.into_mesh();
        assert_eq!((mesh.site_count(), mesh.shares(&[4]).1.iter().filter(|&&share| share < 1.0).count()), (18, 2));
        let side: Vec<_> = mesh.regions[0]
            .cells
            .iter()
            .flat_map(|&cell| &mesh.cell_sites[mesh.cell_starts[cell as usize] as usize..][..2])
            .collect();
        assert!(
            side.contains(&&(inner[0] as u32)) && side.contains(&&(outer[0] as u32)),
            "the boundary has both sides' sites"
        );
    }
}
