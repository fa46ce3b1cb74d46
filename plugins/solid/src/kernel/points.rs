//! The state at each point: its strain, what the laws make of that, and its pressure.

use super::{Cells, EXCESS, PRESSURE, Pass, Scratch, THETA, cofactor, row_product, smooth};
use crate::share::{Laws, Share};
use nernst_sdk::Result;
use nernst_sdk::energy::{Order, TILE};
use nernst_sdk::simd::{Lanes, Real, WIDTH};

impl<L: Lanes, const D: usize, const V: usize> Cells<'_, L, D, V> {
    /// Finds H and theta at the points of a batch, which is number `at` of those in hand.
    #[inline(always)]
    pub(super) fn strain(&mut self, batch: usize, at: usize) -> Result<()> {
        let (n, x) = (self.nodes, self.sweep.x);
        let previous = if let (Pass::Tangent(_, previous), false) = (self.sweep.pass, self.small_strain) {
            Some(previous)
        } else {
            None
        };
        for lane in 0..WIDTH {
            for (a, &first) in self.sweep.share.firsts[self.cell(batch, lane) * n..][..n].iter().enumerate() {
                for i in 0..D {
                    let (unknown, nodal) = (first as usize + i, &mut self.sweep.scratch.nodal);
                    nodal[a][i].0[lane] = x[unknown];
                    if let Some(previous) = previous {
                        nodal[n + a][i].0[lane] = x[unknown] - previous[unknown];
                    }
                }
            }
        }
        let geometry = &self.sweep.share.geometry.as_chunks().0[self.geometry(batch)];
        for (point, own) in geometry.chunks_exact(self.stride).enumerate() {
            let (index, inverse) = (at * self.points + point, &own[Share::INVERSE..][..D * D]);
            let curvature = if Self::HAS_HOOP { 1.0 / Real::<L>::load(&own[Share::POSITION + 1]) } else { self.zero };
            for (gradient, function) in
                self.sweep.scratch.gradients[index * n..].iter_mut().zip(&self.sweep.share.block.functions[point])
            {
                for k in 0..D {
                    let mut sum = self.zero;
                    for r in 0..D {
                        sum = Real::load(&inverse[r * D + k]).mul_add(function[1 + r], sum);
                    }
                    gradient[k].set(sum);
                }
                if Self::HAS_HOOP {
                    gradient[2].set(curvature * function[0]);
                }
            }
            let Scratch { nodal, gradients, .. } = &*self.sweep.scratch;
            let gradients = &gradients[index * n..][..n];
            let h = self.gradient_of(&nodal[..n], gradients);
            let (mut dilatation, mut excess) = (h[0][0] + h[1][1] + h[2][2], self.zero);
            if !self.small_strain {
                // det(I + H) - 1, without the 1 that would round a small strain away.
                let minors = cofactor(&h);
                dilatation += minors[0][0] + minors[1][1] + minors[2][2] + row_product(&h[0], &minors[0]);
                if dilatation.gt(-1.0).bits() != u8::MAX {
                    return Err(self.blame(batch, point, dilatation.gt(-1.0).bits(), "turns inside out"));
                }
            }
            if previous.is_some() {
                // With U the update's gradient, j exceeds its linear prediction by cof U : F - 2 det U.
                let update = self.gradient_of(&nodal[n..2 * n], gradients);
                let minors = cofactor(&update);
                excess = -2.0 * row_product(&update[0], &minors[0]);
                for i in 0..3 {
                    excess += row_product(&minors[i], &h[i]) + minors[i][i];
                }
            }
            let state = &mut self.sweep.scratch.states[index];
            for k in 0..9 {
                state.h[k / 3][k % 3].set(h[k / 3][k % 3]);
            }
            state.scalars[THETA].set(dilatation);
            state.scalars[EXCESS].set(excess);
        }
        let states = &mut self.sweep.scratch.states[at * self.points..][..self.points];
        smooth::<L>(states, THETA, geometry, self.sweep.share.smoothing);
        Ok(())
    }

    /// Evaluates the laws at the points of `count` batches.
    #[inline(always)]
    pub(super) fn respond(&mut self, first: usize, count: usize) -> Result<()> {
        let (accepts, points, mut places) = (matches!(self.sweep.pass, Pass::Accept), self.points, [0; TILE]);
        let (order, varying) = (
            if let Pass::Tangent(..) = self.sweep.pass { Order::Hessian } else { Order::Gradient },
            if accepts { 9 } else { V },
        );
        for start in (0..count * points).step_by(TILE / WIDTH) {
            let tile = start..(start + TILE / WIDTH).min(count * points);
            for (slot, index) in tile.clone().enumerate() {
                self.fill(first + index / points, index, slot, &mut places);
            }
            let Share { laws, whole_laws, new_history, block, .. } = &mut *self.sweep.share;
            let (places, dt) = (&places[..tile.len() * WIDTH], self.sweep.conditions.dt);
            let material = &mut if accepts { whole_laws } else { laws }.material;
            if accepts {
                material.evaluate_with_history(places, dt, order)
            } else {
                material.evaluate(places, dt, order)
            }?;
            let states = &mut self.sweep.scratch.states[tile.clone()];
            states.iter_mut().zip(material.value().as_chunks().0).for_each(|(state, values)| state.value.0 = *values);
            for k in 0..=varying {
                for (state, values) in states.iter_mut().zip(material.gradient(k).as_chunks().0) {
                    state.gradient[k].set(Real::<L>::load(values));
                }
                for l in (0..=k).filter(|_| order == Order::Hessian) {
                    for (state, values) in states.iter_mut().zip(material.hessian(k, l).as_chunks().0) {
                        state.hessian[k][l].set(Real::<L>::load(values));
                    }
                }
            }
            let internals = if accepts { material.initial_history().len() } else { 0 };
            for (k, at) in (0..internals).flat_map(|k| (0..places.len()).map(move |at| (k, at))) {
                let index = start + at / WIDTH;
                let cell = ((first + index / points) * WIDTH + at % WIDTH).min(block.cells.len() - 1);
                new_history[(cell * points + index % points) * internals + k] = material.new_history(k)[at];
            }
            for index in tile {
                let finite = self.sweep.scratch.states[index].value.get::<L>().abs().le(f64::MAX).bits();
                if finite != u8::MAX {
                    return Err(self.blame(
                        first + index / points,
                        index % points,
                        finite,
                        "has an energy that is not finite",
                    ));
                }
            }
        }
        Ok(())
    }

    /// Gives the laws their arguments at the point with this index, as vector number `slot` of their tile.
    #[inline(always)]
    fn fill(&mut self, batch: usize, index: usize, slot: usize, places: &mut [u32; TILE]) {
        let (point, state, position) =
            (index % self.points, &self.sweep.scratch.states[index], self.geometry(batch).start);
        let cells: [usize; WIDTH] = std::array::from_fn(|lane| self.cell(batch, lane));
        let Share { laws, whole_laws, block, geometry, sites, history_starts, .. } = &mut *self.sweep.share;
        let accepts = matches!(self.sweep.pass, Pass::Accept);
        let Laws { material, inputs, reads_position } = if accepts { whole_laws } else { laws };
        let mut put =
            |argument: usize, values: [f64; WIDTH]| material.argument(argument).as_chunks_mut().0[slot] = values;
        for v in 0..if accepts { 9 } else { V } {
            let (i, k) = if accepts { (v / 3, v % 3) } else { Self::entry(v) };
            put(v, state.h[i][k].0);
        }
        put(if accepts { 9 } else { V }, state.scalars[THETA].0);
        for axis in (0..3).filter(|&axis| reads_position[axis]) {
            put(Laws::POSITION + axis, geometry.as_chunks().0[position + point * self.stride + Share::POSITION + axis]);
        }
        put(Laws::TIME, [self.sweep.conditions.time; WIDTH]);
        for (k, field) in inputs.iter().map(|&input| &self.sweep.conditions.fields[input]).enumerate() {
            let terms = |cell: usize| block.functions[point].iter().zip(&sites[cell * self.nodes..]);
            put(
                Laws::TIME + 1 + k,
                cells.map(|cell| terms(cell).map(|(function, &site)| function[0] * field[site as usize]).sum()),
            );
        }
        let internals = material.initial_history().len();
        for (lane, cell) in cells.into_iter().enumerate() {
            places[slot * WIDTH + lane] = block.cells[cell];
            for k in 0..internals {
                material.history(k)[slot * WIDTH + lane] =
                    self.sweep.history[history_starts[cell] + point * internals + k];
            }
        }
    }

    /// Finds the pressure; for the tangent, the predicted one.
    #[inline(always)]
    pub(super) fn press(&mut self, batch: usize, at: usize) {
        let (geometry, smoothing) =
            (&self.sweep.share.geometry.as_chunks().0[self.geometry(batch)], self.sweep.share.smoothing);
        let states = &mut self.sweep.scratch.states[at * self.points..][..self.points];
        let is_tangent = matches!(self.sweep.pass, Pass::Tangent(..));
        if is_tangent {
            smooth::<L>(states, EXCESS, geometry, smoothing);
        }
        for state in states.iter_mut() {
            let mut pressure = state.gradient[if let Pass::Accept = self.sweep.pass { 9 } else { V }].get::<L>();
            if is_tangent {
                pressure -= state.hessian[V][V].get::<L>() * state.scalars[EXCESS].get();
            }
            state.scalars[PRESSURE].set(pressure);
        }
        smooth::<L>(states, PRESSURE, geometry, smoothing);
    }
}
