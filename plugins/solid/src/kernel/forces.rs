//! Adding the stresses to the nodes: as forces, and as the fields that are shown.

use super::{Cells, PRESSURE, Scratch, Slot, State, Sweep, THETA, cofactor};
use crate::derived;
use crate::share::Share;
use nernst_sdk::simd::{Lanes, Real, WIDTH};

impl<L: Lanes, const D: usize, const V: usize> Cells<'_, L, D, V> {
    #[inline(always)]
    pub(super) fn add_forces(&mut self, batch: usize, at: usize) {
        let (n, cells, geometry) =
            (self.nodes, self.cells(batch), &self.sweep.share.geometry.as_chunks().0[self.geometry(batch)]);
        let Scratch { states, gradients, nodal, moduli, .. } = &mut *self.sweep.scratch;
        moduli.resize(moduli.len().max(self.points * V), Slot::default());
        let stresses = &mut moduli.as_chunks_mut::<V>().0[..self.points];
        for ((stress, state), own) in
            stresses.iter_mut().zip(&states[at * self.points..]).zip(geometry.chunks_exact(self.stride))
        {
            let slope = cofactor::<L>(&state.deformation(self.small_strain));
            for v in 0..V {
                let total = slope[Self::entry(v).0][Self::entry(v).1]
                    .mul_add(state.scalars[PRESSURE].get(), state.gradient[v].get());
                stress[v].set(total * Real::load(&own[Share::WEIGHT]));
            }
        }
        for a in 0..n {
            let mut force = [self.zero; D];
            for (point, stress) in stresses.iter().enumerate() {
                Self::add_force(
                    &mut force,
                    &gradients[(at * self.points + point) * n + a],
                    #[inline(always)]
                    |v| stress[v].get(),
                );
            }
            for i in 0..D {
                nodal[a][i].set(force[i]);
            }
        }
        // Cell by cell, so that every sum has the same order however the cells are shared out.
        for (lane, cell) in cells.enumerate() {
            for (force, &first) in nodal.iter().zip(&self.sweep.share.firsts[cell * n..][..n]) {
                if self.sweep.owned.contains(&(first as usize)) {
                    let rows = &mut self.sweep.out[first as usize - self.sweep.owned.start..][..D];
                    rows.iter_mut().zip(force).for_each(|(row, force)| *row += force.0[lane]);
                }
            }
        }
    }

    #[inline(never)]
    pub(super) fn add_derived(&mut self, batch: usize, at: usize) {
        let (cells, geometry) = (self.cells(batch), self.geometry(batch).start);
        let Sweep { owned, out, share, scratch, .. } = &mut self.sweep;
        for (lane, cell) in cells.enumerate() {
            let sample = |(point, state): (usize, &State)| derived::Sample {
                weight: share.geometry[(geometry + point * self.stride + Share::WEIGHT) * WIDTH + lane],
                h: state.h.map(|row| row.map(|slot| slot.0[lane])),
                stress: std::array::from_fn(|i| std::array::from_fn(|j| state.gradient[3 * i + j].0[lane])),
                pressure: state.scalars[PRESSURE].0[lane],
                dilatation: state.scalars[THETA].0[lane],
                energy: state.value.0[lane],
            };
            let samples = scratch.states[at * self.points..][..self.points].iter().enumerate().map(sample);
            let rows = share.firsts[cell * self.nodes..].iter().map(|&first| first as usize);
            let places = rows.map(|first| owned.contains(&first).then(|| (first - owned.start) / D));
            derived::add(samples, self.small_strain, share.nodes.iter().zip(places), out);
        }
    }
}
