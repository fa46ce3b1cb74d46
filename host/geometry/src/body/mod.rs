//! Bodies: meshes that fill a line, a plane or a volume, from a graded grid or from Gmsh; and surfaces within them.

mod forms;
mod gmsh;
mod grid;
mod surface;

pub use gmsh::GmshError;
pub use grid::Axis;
pub use surface::Sheet;

use crate::{Mesh, Part, Region};
use nernst_sdk::cells::{Cell, Metric, Point, dimension};
use std::collections::HashMap;

/// Cells of one dimension, and after them any of a lower one, which only mark boundaries.
#[derive(Clone, Debug)]
pub struct Body {
    pub dimension: usize,
    pub metric: Metric,
    positions: Vec<Point>,
    shapes: Vec<u8>,
    starts: Vec<u32>,
    sites: Vec<u32>,
    pub regions: Vec<Region>,
    attributes: Vec<(String, Vec<f64>)>,
}

impl Body {
    fn new(dimension: usize, metric: Metric, positions: Vec<Point>) -> Self {
        Self {
            dimension,
            metric,
            positions,
            shapes: vec![],
            starts: vec![0],
            sites: vec![],
            regions: vec![],
            attributes: vec![],
        }
    }

    fn add_cell(&mut self, shape: u8, sites: impl IntoIterator<Item = u32>) -> u32 {
        self.shapes.push(shape);
        self.sites.extend(sites);
        self.starts.push(self.sites.len() as u32);
        self.shapes.len() as u32 - 1
    }

    fn sites_of(&self, cell: usize) -> &[u32] {
        &self.sites[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    fn cell(&self, cell: usize) -> Cell {
        Cell::new(self.shapes[cell], self.sites_of(cell), &self.positions)
    }

    /// The cells that fill the body.
    fn filling(&self) -> impl Iterator<Item = usize> {
        (0..self.shapes.len()).filter(|&cell| dimension(self.shapes[cell]) == self.dimension)
    }

    pub fn positions(&self) -> &[Point] {
        &self.positions
    }

    /// Adds to a region, which it makes if need be, the cells for which `holds` of their index and centre is true.
    pub fn add_region(&mut self, name: &str, holds: impl Fn(u32, Point) -> bool) {
        let cells: Vec<_> = self
            .filling()
            .filter(|&cell| holds(cell as u32, self.cell(cell).centre()))
            .map(|cell| cell as u32)
            .collect();
        self.extend_region(name, cells);
    }

    /// Adds to a region those cells of the `others`, which may be boundaries, for which `holds` of their centre is true.
    pub fn add_part(&mut self, name: &str, others: &[usize], holds: impl Fn(u32, Point) -> bool) {
        let cells = others.iter().flat_map(|&other| &self.regions[other].cells).copied();
        self.extend_region(name, cells.filter(|&cell| holds(cell, self.cell(cell as usize).centre())).collect());
    }

    fn extend_region(&mut self, name: &str, cells: Vec<u32>) {
        if !self.regions.iter().any(|region| region.name == name) {
            self.regions.push(Region { name: name.into(), cells: Vec::new() });
        }
        for region in self.regions.iter_mut().filter(|region| region.name == name) {
            region.cells.extend(&cells);
            region.cells.sort_unstable();
            region.cells.dedup();
        }
    }

    /// The regions that each cell lies in.
    fn memberships(&self) -> Vec<Vec<usize>> {
        let mut memberships = vec![Vec::new(); self.shapes.len()];
        for (index, region) in self.regions.iter().enumerate() {
            region.cells.iter().for_each(|&cell| memberships[cell as usize].push(index));
        }
        memberships
    }

    /// Gives the cells on each side of a region's border their own sites there, so that no site mixes two regions.
    pub fn separate_regions(&mut self) {
        let (memberships, mut indices, mut origins) = (self.memberships(), HashMap::new(), Vec::new());
        for (ends, membership) in self.starts.windows(2).zip(&memberships) {
            for site in &mut self.sites[ends[0] as usize..ends[1] as usize] {
                *site = *indices.entry((*site, membership)).or_insert_with(|| {
                    origins.push(*site as usize);
                    origins.len() as u32 - 1
                });
            }
        }
        self.positions = origins.iter().map(|&origin| self.positions[origin]).collect();
        self.attributes
            .iter_mut()
            .for_each(|(_, values)| *values = origins.iter().map(|&origin| values[origin]).collect());
    }

    /// The mesh, with each cell's measure shared among its corners.
    pub fn into_mesh(self) -> Mesh {
        let memberships = self.memberships();
        let (mut classes, mut class_indices) = (Vec::new(), HashMap::new());
        let (mut measures, mut parts) = (vec![0.0; self.positions.len()], Vec::new());
        let mut gauge = forms::Gauge::default();
        for cell in self.filling() {
            let class = *class_indices.entry(&memberships[cell]).or_insert_with(|| {
                classes.push(memberships[cell].clone());
                classes.len() as u32 - 1
            });
            for (&site, measure) in self.sites_of(cell).iter().zip(gauge.node_measures(&self, cell)) {
                measures[site as usize] += measure;
                parts.push(Part { site, class, fraction: measure });
            }
        }
        parts.sort_by_key(|part| (part.site, part.class));
        let merge = |same: &[Part]| Part {
            fraction: same.iter().map(|part| part.fraction).sum::<f64>() / measures[same[0].site as usize],
            ..same[0]
        };
        let parts = parts.chunk_by(|a, b| (a.site, a.class) == (b.site, b.class)).map(merge).collect();
        Mesh {
            ranks: (0..measures.len() as u32).collect(),
            members: vec![0; measures.len()],
            metric: Some(self.metric),
            positions: self.positions,
            measures,
            cell_shapes: self.shapes,
            cell_starts: self.starts,
            cell_sites: self.sites,
            regions: self.regions,
            site_attributes: self.attributes,
            cell_attributes: Vec::new(),
            own_attributes: Vec::new(),
            classes,
            parts,
        }
    }
}
