//! The blocks that one process holds: all of a simulation's, or a run of them.

use crate::block::Block;
use crate::feed::Field;
use crate::record::Trace;
use crate::schedule::Windows;
use crate::{read, write};
use nernst_sdk::{Archive, Error, Result, abi};
use rayon::prelude::*;

/// An error, and the time at which its block met it.
pub(crate) type Fault = (f64, Error);

pub(crate) fn earliest(faults: impl IntoIterator<Item = Fault>) -> Option<Fault> {
    faults.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))
}

pub(crate) struct Share {
    pub blocks: Vec<Block>,
    /// It begins with the simulation's first block.
    pub is_first: bool,
}

impl Share {
    /// Works on every block, on the threads of the present pool.
    pub fn each_block(&mut self, work: impl Fn(&mut Block) -> Result<()> + Sync) -> Option<Fault> {
        let attempt = |block: &mut Block| work(block).err().map(|error| (block.windows.time, error));
        earliest(self.blocks.par_iter_mut().with_max_len(1).filter_map(attempt).collect::<Vec<_>>())
    }

    pub fn clocks(&self) -> impl Iterator<Item = &Windows> {
        self.blocks.iter().map(|block| &block.windows)
    }

    /// Moves each probe's new samples to its place in `traces`.
    pub fn collect(&mut self, traces: &mut [Trace]) {
        for block in &mut self.blocks {
            block.each_probe(|probe| {
                traces[probe.id].clear();
                std::mem::swap(&mut traces[probe.id], &mut probe.trace);
            });
        }
    }

    /// Appends a field's values, block after block, each in the order that its sites had before a solver chose its own.
    pub fn gather(&self, field: Field, values: &mut Vec<f64>) {
        for (index, block) in self.blocks.iter().enumerate() {
            let (component, start) = (read(&block.cast.components[field.component]), values.len());
            let space = component.physics.ports().outputs[field.port].space;
            let domain = component.context.domain_of(space);
            // Every block has a copy of what lies outside the population, and one copy is enough.
            if (index > 0 || !self.is_first) && (domain.member_count == domain.population || space == abi::SPACE_GLOBAL)
            {
                return;
            }
            let output = component.physics.output(field.port);
            values.extend_from_slice(output);
            if ![abi::SPACE_GLOBAL, abi::SPACE_CELLS].contains(&space) {
                domain.mesh.ranks.iter().zip(output).for_each(|(&rank, &value)| values[start + rank as usize] = value);
            }
        }
    }

    /// The reverse of [`Share::gather`], for a share that is the whole simulation.
    pub fn scatter(&mut self, field: Field, values: &[f64]) -> Result<()> {
        let mut start = 0;
        for block in &mut self.blocks {
            let mut component = write(&block.cast.components[field.component]);
            let space = component.physics.ports().outputs[field.port].space;
            let len = component.physics.output(field.port).len();
            let own = &values[start % values.len()..][..len];
            let ordered: Vec<_> = match space {
                abi::SPACE_GLOBAL | abi::SPACE_CELLS => own.to_vec(),
                _ => component.context.domain_of(space).mesh.ranks.iter().map(|&rank| own[rank as usize]).collect(),
            };
            component.physics.assign(field.port, &ordered)?;
            drop(component);
            block.restart()?;
            start += len;
        }
        Ok(())
    }

    /// The seconds spent in each component.
    pub fn seconds(&self, components: usize) -> Vec<f64> {
        let of =
            |index: usize| self.blocks.iter().map(|block| read(&block.cast.components[index]).stopwatch.total).sum();
        (0..components).map(of).collect()
    }

    pub fn mapping_seconds(&self) -> f64 {
        self.blocks
            .iter()
            .map(|block| 1e-9 * block.cast.mapping_nanoseconds.load(std::sync::atomic::Ordering::Relaxed) as f64)
            .sum()
    }

    /// Saves or restores each block as a parcel, so that a state can be dealt out among any number of processes.
    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let mut bytes = Vec::new();
        for block in &mut self.blocks {
            if !archive.is_restoring() {
                Archive::save(&mut bytes, |own| block.state(own))?;
            }
            parcel(archive, &mut bytes);
            if archive.is_restoring() {
                Archive::restore(&bytes, |own| block.state(own))?;
            }
        }
        Ok(())
    }
}

/// Saves or restores bytes whose number is part of the state.
pub(crate) fn parcel(archive: &mut Archive, bytes: &mut Vec<u8>) {
    let mut len = bytes.len();
    archive.count(&mut len);
    bytes.resize(len, 0);
    archive.bytes(bytes);
}
