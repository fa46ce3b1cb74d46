//! Adding up currents: all of them, and whichever groups something asks for.

use crate::TILE;
use crate::placement::Tile;
use nernst_sdk::mechanism::CurrentSums;
use nernst_sdk::{AlignedVec, Result};
use std::ops::Range;

/// A current density at each site, as the line `slope * v + offset`.
pub struct Line {
    pub slope: AlignedVec,
    pub offset: AlignedVec,
}

impl Line {
    fn zeros(len: usize) -> Self {
        Self { slope: AlignedVec::zeros(len), offset: AlignedVec::zeros(len) }
    }

    /// Evaluates it at the sites of a range.
    pub fn evaluate(&self, range: Range<usize>, voltage: &[f64], out: &mut [f64]) {
        let lines = self.slope[range.clone()].iter().zip(&self.offset[range.clone()]).zip(&voltage[range.clone()]);
        out[range].iter_mut().zip(lines).for_each(|(out, ((slope, offset), voltage))| *out = slope * voltage + offset);
    }

    /// Adds the values of a placement's tile.
    #[inline]
    fn add(&mut self, tile: &Tile, slopes: &[f64], offsets: &[f64]) {
        for (sums, values) in [(&mut self.slope[..], slopes), (&mut self.offset[..], offsets)] {
            match tile.subset {
                None => sums[tile.sites.first..].iter_mut().zip(values).for_each(|(sum, value)| *sum += value),
                Some((sites, weights)) => {
                    sites
                        .iter()
                        .zip(weights)
                        .zip(values)
                        .for_each(|((&site, weight), value)| sums[site as usize] += weight * value);
                }
            }
        }
    }
}

/// A current, by the index of its placement and its index there.
pub type CurrentId = (usize, usize);

pub struct Accounts {
    pub total: Line,
    /// Groups of currents, and their sums.
    pub groups: Vec<(Vec<CurrentId>, Line)>,
    /// For one tile: the sum of a subset's currents, and each current of a placement.
    partial: Line,
    each: AlignedVec,
}

impl Accounts {
    pub fn new(sites: usize, most_currents: usize) -> Self {
        let tile = sites.min(TILE);
        Self {
            total: Line::zeros(sites),
            groups: Vec::new(),
            partial: Line::zeros(tile),
            each: AlignedVec::zeros(2 * most_currents * tile),
        }
    }

    /// The index of the group of these currents, which is kept from now on.
    pub fn open(&mut self, currents: &[CurrentId]) -> usize {
        self.groups.iter().position(|(known, _)| known == currents).unwrap_or_else(|| {
            self.groups.push((currents.to_vec(), Line::zeros(self.total.slope.len())));
            self.groups.len() - 1
        })
    }

    pub fn line(&self, group: Option<usize>) -> &Line {
        group.map_or(&self.total, |group| &self.groups[group].1)
    }

    pub fn lines(&mut self) -> impl Iterator<Item = &mut Line> {
        std::iter::once(&mut self.total).chain(self.groups.iter_mut().map(|(_, line)| line))
    }

    #[inline]
    pub fn clear(&mut self, range: Range<usize>) {
        for line in self.lines() {
            line.slope[range.clone()].fill(0.0);
            line.offset[range.clone()].fill(0.0);
        }
    }

    /// Adds the currents of one placement in one tile.
    #[inline]
    pub fn add(&mut self, placement: usize, mut tile: Tile) -> Result<()> {
        let count = tile.sites.voltage.len();
        let itemised = self.groups.iter().any(|(currents, _)| currents.iter().any(|current| current.0 == placement));
        let each = if itemised { &mut self.each[..] } else { &mut [] };
        if tile.subset.is_none() {
            let (slope, offset) =
                (&mut self.total.slope[tile.sites.first..], &mut self.total.offset[tile.sites.first..]);
            tile.mechanism.currents(&mut tile.sites, CurrentSums { slope, offset, each })?;
        } else {
            let (slope, offset) = (&mut self.partial.slope[..count], &mut self.partial.offset[..count]);
            slope.fill(0.0);
            offset.fill(0.0);
            tile.mechanism.currents(&mut tile.sites, CurrentSums { slope, offset, each })?;
            self.total.add(&tile, slope, offset);
        }
        for (currents, line) in &mut self.groups {
            for (_, current) in currents.iter().filter(|current| current.0 == placement) {
                let (slopes, offsets) = self.each[2 * current * count..][..2 * count].split_at(count);
                line.add(&tile, slopes, offsets);
            }
        }
        Ok(())
    }
}
