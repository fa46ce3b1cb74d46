//! The numbering of the unknowns, and the matrix that couples them.

use super::Shape;
use crate::Mesh;
use crate::methods::Pattern;

/// Scalar fields on a mesh. The first have a value at every site; the rest only at the cells' corners, and so are linear
/// even on a quadratic mesh. A site's unknowns follow each other, and sites are taken along the mesh's longest side.
#[derive(Clone, Debug)]
pub struct Unknowns {
    /// How many fields lie at every site.
    pub full: usize,
    pub field_count: usize,
    /// The sites in the order of their unknowns.
    pub sites: Vec<u32>,
    /// Each site's first unknown, and how many it has.
    runs: Vec<(u32, u32)>,
    /// Each site that is no corner, a corner, and that corner's weight there.
    between: Vec<(u32, u32, f64)>,
}

impl Unknowns {
    pub fn new(mesh: &Mesh, full: usize, on_corners: usize) -> Self {
        let (count, cells) = (mesh.site_count(), mesh.filling());
        let mut runs = vec![(0, full as u32); count];
        cells
            .iter()
            .flat_map(|&cell| mesh.corners(cell))
            .for_each(|&site| runs[site as usize].1 = (full + on_corners) as u32);
        let (mut between, mut done) = (Vec::new(), vec![false; count]);
        for &cell in cells.iter().filter(|_| on_corners > 0) {
            let (shape, corners) = (Shape::of(mesh.cell_shapes[cell as usize]), mesh.corners(cell));
            for (&site, &node) in mesh.cell(cell).iter().zip(&shape.nodes).skip(corners.len()) {
                if !std::mem::replace(&mut done[site as usize], true) {
                    let weights = corners.iter().zip(shape.linear().functions(node));
                    between.extend(
                        weights.map(|(&corner, [weight, ..])| (site, corner, weight)).filter(|entry| entry.2 != 0.0),
                    );
                }
            }
        }
        let (mut axes, extents) = ([0, 1, 2], mesh.extents());
        axes.sort_by(|&a, &b| extents[b].total_cmp(&extents[a]));
        let mut sites: Vec<u32> = (0..count as u32).collect();
        let key = |site: u32| axes.map(|axis| mesh.positions[site as usize][axis]);
        sites.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        sites.iter().fold(0, |first, &site| {
            runs[site as usize].0 = first;
            first + runs[site as usize].1
        });
        Self { full, field_count: full + on_corners, sites, runs, between }
    }

    pub fn len(&self) -> usize {
        self.sites.last().map_or(0, |&last| self.of_site(last).end)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A site's unknowns, by field.
    #[inline]
    pub fn of_site(&self, site: u32) -> std::ops::Range<usize> {
        let (first, count) = self.runs[site as usize];
        first as usize..(first + count) as usize
    }

    /// The unknown of a field at a site, if it has one there.
    #[inline]
    pub fn find(&self, site: u32, field: usize) -> Option<usize> {
        self.of_site(site).nth(field)
    }

    /// The field of each unknown in turn.
    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.sites.iter().flat_map(|&site| 0..self.of_site(site).len())
    }

    /// Writes a field's value at every site.
    pub fn read(&self, x: &[f64], field: usize, out: &mut [f64]) {
        let value = |site: u32| self.find(site, field).map_or(0.0, |unknown| x[unknown]);
        out.iter_mut().zip(0..).for_each(|(out, site)| *out = value(site));
        for &(site, corner, weight) in self.between.iter().filter(|_| field >= self.full) {
            out[site as usize] += weight * value(corner);
        }
    }

    /// The matrix in which all the unknowns of each cell are coupled. All rows of a site have the same columns.
    pub fn pattern(&self, mesh: &Mesh, symmetric: bool) -> Pattern {
        let mut cells_at = vec![Vec::new(); self.runs.len()];
        for cell in mesh.filling() {
            mesh.cell(cell).iter().for_each(|&site| cells_at[site as usize].push(cell));
        }
        let (mut row_starts, mut columns, mut neighbours) = (vec![0], Vec::new(), Vec::new());
        for &site in &self.sites {
            neighbours.clear();
            let others = cells_at[site as usize].iter().flat_map(|&cell| mesh.cell(cell)).chain([&site]);
            neighbours.extend(others.map(|&other| self.runs[other as usize]));
            neighbours.sort_unstable();
            neighbours.dedup();
            for _ in self.of_site(site) {
                neighbours.iter().for_each(|&(first, count)| columns.extend(first..first + count));
                row_starts.push(u32::try_from(columns.len()).expect("a sparse matrix has fewer than 2^32 entries"));
            }
        }
        let uniform = self.runs.iter().all(|run| run.1 as usize == self.field_count);
        Pattern {
            row_starts,
            columns,
            symmetric,
            block_size: if uniform { self.field_count } else { 1 },
            near_null: Vec::new(),
        }
    }

    /// Where the columns of site `other` begin within each row of `site`, which must share a cell with it.
    #[inline]
    pub fn offset(&self, pattern: &Pattern, site: u32, other: u32) -> usize {
        let row = self.of_site(site).start;
        pattern.index(row, self.of_site(other).start) - pattern.row(row).start
    }
}
