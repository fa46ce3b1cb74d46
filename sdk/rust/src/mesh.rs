//! A component's domain.

#![allow(unsafe_code)]

use crate::cells::{Cell, Metric, corner_count, dimension};
use crate::ffi;
use nernst_abi as abi;

/// Sites that carry values, and cells that join them. Lengths are in um.
#[derive(Clone, Copy)]
pub struct Mesh<'a> {
    pub positions: &'a [[f64; 3]],
    /// The measure that each site stands for: membrane area on a patch or a cable.
    pub measures: &'a [f64],
    /// Each site's index before a component rearranged them.
    pub ranks: &'a [u32],
    /// One of the ABI's `SHAPE_` constants for each cell.
    pub cell_shapes: &'a [u8],
    /// What a body, or a surface in one, stands for. A patch or a cable has none.
    pub metric: Option<Metric>,
    cell_starts: &'a [u32],
    cell_sites: &'a [u32],
    regions: &'a [abi::Region],
    attributes: &'a [abi::Attribute],
}

impl<'a> Mesh<'a> {
    /// # Safety
    /// All that `raw` points at must live for `'a`.
    pub(crate) unsafe fn from_raw(raw: &abi::Mesh) -> Self {
        // SAFETY: the ABI gives these lengths.
        unsafe {
            let cell_starts = ffi::slice(raw.cell_starts, raw.cell_count + 1);
            Self {
                positions: ffi::slice(raw.positions.cast(), raw.site_count),
                measures: ffi::slice(raw.measures, raw.site_count),
                ranks: ffi::slice(raw.ranks, raw.site_count),
                cell_shapes: ffi::slice(raw.cell_shapes, raw.cell_count),
                metric: (raw.extent > 0.0).then_some(Metric { axisymmetric: raw.axisymmetric, extent: raw.extent }),
                cell_starts,
                cell_sites: ffi::slice(raw.cell_sites, cell_starts.last().map_or(0, |&end| end as usize)),
                regions: ffi::slice(raw.regions, raw.region_count),
                attributes: ffi::slice(raw.attributes, raw.attribute_count),
            }
        }
    }

    pub fn site_count(&self) -> usize {
        self.measures.len()
    }

    /// The sites of each cell.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = &'a [u32]> + use<'a> {
        let sites = self.cell_sites;
        self.cell_starts.windows(2).map(move |ends| &sites[ends[0] as usize..ends[1] as usize])
    }

    /// The sites of one cell.
    #[inline]
    pub fn cell(&self, cell: u32) -> &'a [u32] {
        &self.cell_sites[self.cell_starts[cell as usize] as usize..self.cell_starts[cell as usize + 1] as usize]
    }

    /// Those at its corners.
    pub fn corners(&self, cell: u32) -> &'a [u32] {
        &self.cell(cell)[..corner_count(self.cell_shapes[cell as usize])]
    }

    /// That of the cells that fill it.
    pub fn dimension(&self) -> usize {
        self.cell_shapes.first().map_or(0, |&shape| dimension(shape))
    }

    /// The cells that fill it, without those that only mark boundaries.
    pub fn filling(&self) -> Vec<u32> {
        (0..self.cell_shapes.partition_point(|&shape| dimension(shape) == self.dimension()) as u32).collect()
    }

    /// How far it reaches along each axis.
    pub fn extents(&self) -> [f64; 3] {
        let reach =
            |axis: usize, pick: fn(f64, f64) -> f64| self.positions.iter().map(|point| point[axis]).reduce(pick);
        std::array::from_fn(|axis| reach(axis, f64::max).unwrap_or(0.0) - reach(axis, f64::min).unwrap_or(0.0))
    }

    /// How a message names a cell.
    pub fn describe(&self, cell: u32) -> String {
        let [x, y, z] = Cell::new(self.cell_shapes[cell as usize], self.cell(cell), self.positions).centre();
        format!("element {cell} at ({x:.4}, {y:.4}, {z:.4}) um")
    }

    pub fn region_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        // SAFETY: a region's name lives as long as the mesh.
        self.regions.iter().map(|region| unsafe { ffi::text(region.name) })
    }

    /// The cells of a region.
    pub fn region(&self, name: &str) -> Option<&'a [u32]> {
        // SAFETY: a region's name and cells live as long as the mesh.
        unsafe { self.regions.iter().find(|r| ffi::text(r.name) == name).map(|r| ffi::slice(r.cells, r.cell_count)) }
    }

    /// Numbers that belong to a kind of geometry; the ABI's [`Attribute`](abi::Attribute) lists them.
    pub fn attribute(&self, name: &str) -> Option<&'a [f64]> {
        // SAFETY: an attribute's name and values live as long as the mesh.
        unsafe {
            let found = self.attributes.iter().find(|attribute| ffi::text(attribute.name) == name)?;
            Some(ffi::slice(found.values.data, found.values.len))
        }
    }
}
