//! Collects a cable's sites and cells, in arrays that are allocated once.

use super::Grid;
use super::plan::{Plan, Stretch};
use crate::{Mesh, Part, Region};
use nernst_abi::SHAPE_LINE;

/// A cell from an earlier site to the newest.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub parent: u32,
    pub length: f64,
    pub conductance: f64,
}

pub(super) struct Builder {
    positions: Vec<[f64; 3]>,
    measures: Vec<f64>,
    radii: Vec<f64>,
    distances: Vec<f64>,
    cell_sites: Vec<u32>,
    lengths: Vec<f64>,
    conductances: Vec<f64>,
    /// Filled for finite elements only.
    pub overlaps: Vec<f64>,
    /// One for each site, of its own stretch's class. Until the end, fractions hold areas.
    parts: Vec<Part>,
    /// What sites have of other classes.
    foreign_parts: Vec<Part>,
}

impl Builder {
    pub fn new(plan: &Plan, sites: usize, grid: Grid) -> Builder {
        Builder {
            positions: Vec::with_capacity(sites),
            measures: Vec::with_capacity(sites),
            radii: Vec::with_capacity(sites),
            distances: Vec::with_capacity(sites),
            cell_sites: Vec::with_capacity(2 * sites),
            lengths: Vec::with_capacity(sites),
            conductances: Vec::with_capacity(sites),
            overlaps: Vec::with_capacity(if grid == Grid::Elements { sites } else { 0 }),
            parts: Vec::with_capacity(sites + plan.stretches.len() + plan.ring_classes.len()),
            foreign_parts: Vec::new(),
        }
    }

    pub fn next_site(&self) -> u32 {
        self.measures.len() as u32
    }

    /// Adds a site of no area yet. Only the first has no link.
    pub fn add_site(&mut self, plan: &Plan, stretch: &Stretch, distance: f64, link: Option<Link>) -> u32 {
        let site = self.next_site();
        let (segment, offset) = plan.point(stretch, distance);
        self.positions.push(segment.position(offset));
        self.radii.push(segment.radius(offset));
        self.distances.push(distance);
        self.measures.push(0.0);
        self.parts.push(Part { site, class: stretch.class, fraction: 0.0 });
        if let Some(link) = link {
            self.cell_sites.extend([link.parent, site]);
            self.lengths.push(link.length);
            self.conductances.push(link.conductance);
        }
        site
    }

    pub fn radius(&self, site: u32) -> f64 {
        self.radii[site as usize]
    }

    pub fn add_area(&mut self, site: u32, class: u32, area: f64) {
        self.measures[site as usize] += area;
        match &mut self.parts[site as usize] {
            own if own.class == class => own.fraction += area,
            _ => self.foreign_parts.push(Part { site, class, fraction: area }),
        }
    }

    pub fn finish(self, plan: &Plan) -> Mesh {
        let Builder { mut parts, measures, .. } = self;
        let classes = plan.labels.classes.clone();
        let mut regions: Vec<Region> =
            plan.labels.regions.iter().map(|name| Region { name: name.clone(), cells: Vec::new() }).collect();
        for run in parts[1..].chunk_by(|a, b| a.class == b.class) {
            for &region in &classes[run[0].class as usize] {
                regions[region].cells.extend(run.iter().map(|part| part.site - 1));
            }
        }

        parts.extend(self.foreign_parts);
        parts.sort_unstable_by_key(|part| (part.site, part.class));
        parts.dedup_by(|later, earlier| {
            let same = (later.site, later.class) == (earlier.site, earlier.class);
            if same {
                earlier.fraction += later.fraction;
            }
            same
        });
        for parts in parts.chunk_by_mut(|a, b| a.site == b.site) {
            let (alone, measure) = (parts.len() == 1, measures[parts[0].site as usize]);
            parts.iter_mut().for_each(|part| part.fraction = if alone { 1.0 } else { part.fraction / measure });
        }

        let sites = measures.len();
        let mut cell_attributes = vec![("length".into(), self.lengths), ("conductance".into(), self.conductances)];
        if !self.overlaps.is_empty() {
            cell_attributes.push(("overlap".into(), self.overlaps));
        }
        Mesh {
            metric: None,
            positions: self.positions,
            measures,
            ranks: (0..sites as u32).collect(),
            members: vec![0; sites],
            cell_shapes: vec![SHAPE_LINE; sites - 1],
            cell_starts: (0..sites as u32).map(|cell| 2 * cell).collect(),
            cell_sites: self.cell_sites,
            regions,
            site_attributes: vec![("radius".into(), self.radii), ("distance".into(), self.distances)],
            cell_attributes,
            own_attributes: Vec::new(),
            classes,
            parts,
        }
    }
}
