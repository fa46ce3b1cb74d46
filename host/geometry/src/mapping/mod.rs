//! Carrying a field from one mesh to another.
//!
//! Operators are built on the reference positions, so they follow material points however a body then deforms.

mod index;
mod overlap;

use crate::Mesh;
use index::Index;
use nernst_sdk::cells::Point;

/// What a mapping keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keeps {
    /// Each target site takes the value at its place.
    Values,
    /// Each takes the mean over the part of the source that is nearest to it.
    Means,
    /// The field is a density, and its integral is kept.
    Integrals,
    /// The field is an amount at each site, and its sum is kept.
    Sums,
}

/// A mesh, or some of its regions. One with no cells stands for a single lumped value.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub mesh: &'a Mesh,
    pub regions: Option<&'a [usize]>,
}

/// The point of one mesh that lies farthest beyond the reach of the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    pub distance: f64,
    pub at: Point,
    /// Whether the point is the source's.
    pub of_source: bool,
}

/// A sparse matrix from some of the source's sites to all of the target's.
#[derive(Clone, Debug)]
pub struct Mapping {
    /// The source's sites that it reads, ascending.
    pub used: Vec<u32>,
    row_starts: Vec<u32>,
    /// An index into `used`, and a weight.
    entries: Vec<(u32, f64)>,
}

/// A target site, a source site and a weight.
type Entry = (u32, u32, f64);

impl Side<'_> {
    fn is_lumped(&self) -> bool {
        self.mesh.cell_count() == 0
    }

    fn cells(&self) -> Vec<usize> {
        let chosen = |&cell: &usize| {
            self.regions.is_none_or(|regions| {
                regions.iter().any(|&own| self.mesh.regions[own].cells.binary_search(&(cell as u32)).is_ok())
            })
        };
        self.mesh.filling().filter(chosen).collect()
    }

    /// The share of each site that lies in the regions.
    fn shares(&self) -> Vec<f64> {
        let mut all = vec![f64::from(self.regions.is_none()); self.mesh.site_count()];
        let (sites, shares) = self.regions.map(|regions| self.mesh.shares(regions)).unwrap_or_default();
        sites.into_iter().zip(shares).for_each(|(site, share)| all[site as usize] = share);
        all
    }

    pub fn is_empty(&self) -> bool {
        self.shares().iter().all(|&share| share == 0.0)
    }
}

/// Divides the entries by their sum over each row or over each column, and multiplies them by `total` of that one.
fn normalise(entries: &mut [Entry], count: usize, group: impl Fn(&Entry) -> u32, total: impl Fn(usize) -> f64) {
    let mut sums = vec![0.0; count];
    entries.iter().for_each(|entry| sums[group(entry) as usize] += entry.2);
    entries.iter_mut().for_each(|entry| entry.2 *= total(group(entry) as usize) / sums[group(entry) as usize]);
}

impl Mapping {
    /// `within` is how far apart the meshes may lie; by default a quarter of a cell, and a cable's diameter more.
    /// The measure of a lumped side counts as 1.
    pub fn new(source: Side, target: Side, keeps: Keeps, within: Option<f64>) -> Result<Self, Gap> {
        let (shares, measures, targets) = (source.shares(), &source.mesh.measures, target.mesh.site_count());
        let mut entries = match keeps {
            _ if source.is_lumped() || target.is_lumped() => overlap::lumped(source, target),
            Keeps::Values => Index::new(source, target.mesh, within).interpolate(target.mesh)?,
            _ => overlap::sampled(source, target, within)?,
        };
        match keeps {
            Keeps::Values if !source.is_lumped() && !target.is_lumped() => {}
            Keeps::Values | Keeps::Means => {
                if !source.is_lumped() && !target.is_lumped() {
                    overlap::fill_unreached(&mut entries, source, target.mesh, within)?;
                }
                normalise(&mut entries, targets, |entry| entry.0, |_| 1.0);
            }
            Keeps::Sums => normalise(&mut entries, shares.len(), |entry| entry.1, |site| shares[site]),
            Keeps::Integrals => {
                entries.retain(|entry| measures[entry.1 as usize] > 0.0);
                let amount = |site: usize| if source.is_lumped() { 1.0 } else { shares[site] * measures[site] };
                normalise(&mut entries, shares.len(), |entry| entry.1, amount);
                entries
                    .iter_mut()
                    .filter(|_| !target.is_lumped())
                    .for_each(|entry| entry.2 /= target.mesh.measures[entry.0 as usize]);
            }
        }
        Ok(Self::from_entries(entries, targets))
    }

    fn from_entries(mut entries: Vec<Entry>, rows: usize) -> Self {
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let mut used: Vec<_> = entries.iter().map(|entry| entry.1).collect();
        used.sort_unstable();
        used.dedup();
        let row_starts = (0..=rows as u32).map(|row| entries.partition_point(|entry| entry.0 < row) as u32).collect();
        let entries =
            entries.iter().map(|entry| (used.partition_point(|&site| site < entry.1) as u32, entry.2)).collect();
        Self { used, row_starts, entries }
    }

    /// `values` are those at the `used` sites.
    pub fn apply(&self, values: &[f64], out: &mut [f64]) {
        for (out, ends) in out.iter_mut().zip(self.row_starts.windows(2)) {
            *out = self.entries[ends[0] as usize..ends[1] as usize]
                .iter()
                .map(|&(at, weight)| weight * values[at as usize])
                .sum();
        }
    }
}
