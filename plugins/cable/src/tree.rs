//! The connections of a cable's sites.

use crate::NONE;
use nernst_sdk::{Error, Mesh, Result, abi};

/// A forest. Each site but a root has a link to its parent, and values of links are kept at that site.
pub struct Tree {
    pub parents: Vec<u32>,
    /// The sites in their natural order, in which parents come first.
    pub downward: Vec<u32>,
}

impl Tree {
    pub fn new(mesh: &Mesh) -> Result<Self> {
        if mesh.metric.is_some() {
            return Err(Error::refused("a cable needs a patch, a fibre or a tree as its domain, not a grid or a mesh"));
        }
        let (mut parents, mut downward) = (vec![NONE; mesh.site_count()], vec![0; mesh.site_count()]);
        for (cell, &shape) in mesh.cells().zip(mesh.cell_shapes) {
            match *cell {
                [parent, child]
                    if shape == abi::SHAPE_LINE
                        && parents[child as usize] == NONE
                        && mesh.ranks[parent as usize] < mesh.ranks[child as usize] =>
                {
                    parents[child as usize] = parent;
                }
                _ => return Err(Error::refused("a cable needs a patch, a fibre or a tree as its domain")),
            }
        }
        mesh.ranks.iter().zip(0..).for_each(|(&rank, site)| downward[rank as usize] = site);
        Ok(Self { parents, downward })
    }

    pub fn len(&self) -> usize {
        self.parents.len()
    }

    /// Each site that has a parent, and that parent; parents first.
    pub fn links(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        let pairs = self.downward.iter().map(|&site| (site, self.parents[site as usize]));
        pairs.filter(|(_, parent)| *parent != NONE).map(|(site, parent)| (site as usize, parent as usize))
    }

    pub fn child_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.len()];
        self.links().for_each(|(_, parent)| counts[parent] += 1);
        counts
    }

    /// Moves a value of each cell of the mesh to the site at its far end; a root gets 0.
    pub fn per_link(mesh: &Mesh, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; mesh.site_count()];
        mesh.cells().enumerate().for_each(|(index, cell)| values[cell[1] as usize] = value(index));
        values
    }
}
