//! A mesh of any dimension: sites that carry values, and cells that join them.

use crate::GeometryError;
use crate::size::{CABLE_BYTES, within_limit};

/// A named set of cells.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub name: String,
    /// Ascending.
    pub cells: Vec<u32>,
}

/// The share of a site's measure that lies in exactly one set of regions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part {
    pub site: u32,
    /// An index into [`Mesh::classes`].
    pub class: u32,
    pub fraction: f64,
}

/// The owner of what [`nernst_abi::Mesh`] shows to plugins; fields of the same name mean the same.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    pub positions: Vec<[f64; 3]>,
    pub measures: Vec<f64>,
    pub ranks: Vec<u32>,
    /// The copy that each site belongs to.
    pub members: Vec<u32>,
    pub cell_shapes: Vec<u8>,
    pub cell_starts: Vec<u32>,
    pub cell_sites: Vec<u32>,
    pub regions: Vec<Region>,
    pub site_attributes: Vec<(String, Vec<f64>)>,
    pub cell_attributes: Vec<(String, Vec<f64>)>,
    /// Attributes that belong to no site or cell.
    pub own_attributes: Vec<(String, Vec<f64>)>,
    /// Distinct ascending sets of indices into `regions`.
    pub classes: Vec<Vec<usize>>,
    /// Sorted by site. Each site's fractions add to 1, even if its measure is 0.
    pub parts: Vec<Part>,
    /// What a body, or a surface in one, stands for.
    pub metric: Option<nernst_sdk::cells::Metric>,
}

impl Mesh {
    /// A well-mixed compartment: one site and no cell.
    pub fn point(measure: f64) -> Mesh {
        Mesh {
            metric: None,
            positions: vec![[0.0; 3]],
            measures: vec![measure],
            ranks: vec![0],
            members: vec![0],
            cell_shapes: Vec::new(),
            cell_starts: vec![0],
            cell_sites: Vec::new(),
            regions: Vec::new(),
            site_attributes: Vec::new(),
            cell_attributes: Vec::new(),
            own_attributes: Vec::new(),
            classes: vec![Vec::new()],
            parts: vec![Part { site: 0, class: 0, fraction: 1.0 }],
        }
    }

    pub fn site_count(&self) -> usize {
        self.measures.len()
    }

    pub fn cell_count(&self) -> usize {
        self.cell_shapes.len()
    }

    /// The values of an attribute.
    pub fn attribute(&self, name: &str) -> Option<&[f64]> {
        let mut all = self.site_attributes.iter().chain(&self.cell_attributes).chain(&self.own_attributes);
        all.find(|(key, _)| key == name).map(|(_, values)| values.as_slice())
    }

    /// Unconnected copies in one mesh, all in the same position. Site s of copy k is `k * site_count + s`.
    pub fn repeated(&self, copies: usize) -> Result<Mesh, GeometryError> {
        within_limit(self.site_count() as f64 * copies as f64, CABLE_BYTES)?;
        let shifted = |indices: &[u32], stride: usize| {
            let mut all = Vec::with_capacity(indices.len() * copies + 1);
            all.extend((0..copies).flat_map(|copy| indices.iter().map(move |index| index + (copy * stride) as u32)));
            all
        };
        let repeat_each = |attributes: &[(String, Vec<f64>)]| {
            attributes.iter().map(|(name, values)| (name.clone(), values.repeat(copies))).collect()
        };
        let sites = self.site_count();
        let mut cell_starts = shifted(&self.cell_starts[..self.cell_count()], self.cell_sites.len());
        cell_starts.push((self.cell_sites.len() * copies) as u32);
        let mut parts = self.parts.repeat(copies);
        for (index, part) in parts.iter_mut().enumerate() {
            part.site += (index / self.parts.len() * sites) as u32;
        }
        let regions = self.regions.iter();
        Ok(Mesh {
            metric: self.metric,
            positions: self.positions.repeat(copies),
            measures: self.measures.repeat(copies),
            ranks: shifted(&self.ranks, sites),
            members: shifted(&self.members, self.members.iter().max().map_or(0, |&last| last as usize + 1)),
            cell_shapes: self.cell_shapes.repeat(copies),
            cell_starts,
            cell_sites: shifted(&self.cell_sites, sites),
            regions: regions
                .map(|region| Region { name: region.name.clone(), cells: shifted(&region.cells, self.cell_count()) })
                .collect(),
            site_attributes: repeat_each(&self.site_attributes),
            cell_attributes: repeat_each(&self.cell_attributes),
            own_attributes: self.own_attributes.clone(),
            classes: self.classes.clone(),
            parts,
        })
    }

    /// Makes `order[i]` site i. Cells keep their order.
    ///
    /// # Panics
    /// If `order` is not a permutation of the sites.
    pub fn rearrange(&mut self, order: &[u32]) {
        let mut new_index = vec![u32::MAX; self.site_count()];
        for (new, &old) in order.iter().enumerate() {
            new_index[old as usize] = new as u32;
        }
        assert!(order.len() == new_index.len() && !new_index.contains(&u32::MAX), "the order must hold each site once");
        gather(&mut self.positions, order);
        gather(&mut self.measures, order);
        gather(&mut self.ranks, order);
        gather(&mut self.members, order);
        for (_, values) in &mut self.site_attributes {
            gather(values, order);
        }
        for site in self.cell_sites.iter_mut().chain(self.parts.iter_mut().map(|part| &mut part.site)) {
            *site = new_index[*site as usize];
        }
        self.parts.sort_unstable_by_key(|part| (part.site, part.class));
    }

    /// The sites that reach into any of the regions, ascending, and the share of each one's measure that does.
    pub fn shares(&self, region_indices: &[usize]) -> (Vec<u32>, Vec<f64>) {
        let chosen: Vec<bool> =
            self.classes.iter().map(|class| class.iter().any(|region| region_indices.contains(region))).collect();
        let is_chosen = |part: &Part| chosen[part.class as usize];
        let by_site = self.parts.chunk_by(|a, b| a.site == b.site).filter(|parts| parts.iter().any(is_chosen));
        by_site
            .map(|parts| match parts.iter().all(is_chosen) {
                true => (parts[0].site, 1.0),
                false => (parts[0].site, parts.iter().filter(|part| is_chosen(part)).map(|part| part.fraction).sum()),
            })
            .unzip()
    }
}

fn gather<T: Copy>(values: &mut Vec<T>, order: &[u32]) {
    *values = order.iter().map(|&old| values[old as usize]).collect();
}
