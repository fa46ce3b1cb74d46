//! The cells' matrices.

use super::{Cells, PRESSURE, Scratch, Slot, Sweep, cofactor};
use crate::share::{Share, Smoothing};
use nernst_sdk::methods::Pattern;
use nernst_sdk::simd::{Lanes, Real, WIDTH};

impl<L: Lanes, const D: usize, const V: usize> Cells<'_, L, D, V> {
    /// Fills `moduli` with each point's weighted tangent by H. In `nodal` it leaves, for each mode m, the vectors B_m, the
    /// derivative of that mode's amplitude, and then E_m, for which the rest of the stiffness is the sum of B E' + E B'.
    #[inline(always)]
    fn linearise(&mut self, batch: usize, at: usize) {
        let (n, geometry) = (self.nodes, &self.sweep.share.geometry.as_chunks().0[self.geometry(batch)]);
        let (Smoothing { modes, local }, Scratch { states, gradients, nodal, moduli, .. }) =
            (self.sweep.share.smoothing, &mut *self.sweep.scratch);
        moduli.resize(moduli.len().max(self.points * V * V), Slot::default());
        nodal[..2 * modes * n].fill(Default::default());
        let mut bulk = [[self.zero; 4]; 4];
        for (point, own) in geometry.chunks_exact(self.stride).enumerate() {
            let (state, weight) = (&states[at * self.points + point], Real::<L>::load(&own[Share::WEIGHT]));
            let (f, stiffness) = (state.deformation::<L>(self.small_strain), state.hessian[V][V].get::<L>());
            let (minors, pressure) =
                (cofactor(&f), if self.small_strain { self.zero } else { state.scalars[PRESSURE].get() });
            // dj/dH, and the derivative of dW/dtheta by H through this point alone.
            let (mut slope, mut coupling) = ([self.zero; V], [self.zero; V]);
            for v in 0..V {
                slope[v] = minors[Self::entry(v).0][Self::entry(v).1];
                coupling[v] = (stiffness * local).mul_add(slope[v], state.hessian[V][v].get());
            }
            let moduli = &mut moduli[point * V * V..][..V * V];
            for v in 0..V {
                for w in 0..=v {
                    let ((i, j), (k, l)) = (Self::entry(v), Self::entry(w));
                    let mut modulus = state.hessian[v][w].get::<L>();
                    if local > 0.0 {
                        modulus =
                            coupling[v].mul_add(slope[w], slope[v] * state.hessian[V][w].get()).mul_add(local, modulus);
                    }
                    if i != k && j != l {
                        let term = pressure * f[3 - i - k][3 - j - l];
                        modulus =
                            if ((i + 1) % 3 == k) == ((j + 1) % 3 == l) { modulus + term } else { modulus - term };
                    }
                    moduli[v * V + w].set(modulus * weight);
                    moduli[w * V + v].set(modulus * weight);
                }
            }
            let own_modes = &own[self.stride - modes..];
            for (a, gradient) in
                gradients[(at * self.points + point) * n..][..n].iter().enumerate().filter(|_| modes > 0)
            {
                let mut forces = [[self.zero; D]; 2];
                Self::add_force(
                    &mut forces[0],
                    gradient,
                    #[inline(always)]
                    |v| slope[v],
                );
                Self::add_force(
                    &mut forces[1],
                    gradient,
                    #[inline(always)]
                    |v| coupling[v],
                );
                for (m, mode) in own_modes.iter().enumerate() {
                    for which in 0..2 {
                        for (sum, force) in nodal[(2 * m + which) * n + a].iter_mut().zip(forces[which]) {
                            sum.set(force.mul_add(weight * Real::load(mode), sum.get()));
                        }
                    }
                }
            }
            for (m, l) in (0..modes).flat_map(|m| (0..modes).map(move |l| (m, l))) {
                bulk[m][l] += weight * stiffness * Real::load(&own_modes[m]) * Real::load(&own_modes[l]);
            }
        }
        for m in 0..modes {
            for a in 0..n {
                for i in 0..D {
                    let mut sum = nodal[(2 * m + 1) * n + a][i].get::<L>();
                    for l in 0..modes {
                        sum = (bulk[m][l] * (0.5 * (1.0 - local))).mul_add(nodal[2 * l * n + a][i].get(), sum);
                    }
                    nodal[(2 * m + 1) * n + a][i].set(sum * (1.0 - local));
                }
            }
        }
    }

    /// Finds the cells' matrices.
    #[inline(always)]
    pub(super) fn stiffen(&mut self, batch: usize, at: usize) {
        self.linearise(batch, at);
        let (n, points, Scratch { gradients, nodal, moduli, column, stiffness, .. }) =
            (self.nodes, self.points, &mut *self.sweep.scratch);
        column.resize(points * V * D, Slot::default());
        stiffness.resize(n * (n + 1) / 2 * D * D, Slot::default());
        let (gradients, moduli) =
            (&gradients[at * points * n..][..points * n], moduli.as_chunks::<V>().0.as_chunks::<V>().0);
        let column = column.as_chunks_mut::<D>().0.as_chunks_mut::<V>().0;
        for b in 0..n {
            // The change of stress at each point when node b moves.
            for ((changes, moduli), gradients) in column.iter_mut().zip(moduli).zip(gradients.chunks_exact(n)) {
                for v in 0..V {
                    let mut change = [self.zero; D];
                    Self::add_force(
                        &mut change,
                        &gradients[b],
                        #[inline(always)]
                        |w| moduli[v][w].get(),
                    );
                    for j in 0..D {
                        changes[v][j].set(change[j]);
                    }
                }
            }
            for a in b..n {
                let mut transposed = [[self.zero; D]; D];
                for (changes, gradients) in column.iter().zip(gradients.chunks_exact(n)) {
                    for j in 0..D {
                        Self::add_force(
                            &mut transposed[j],
                            &gradients[a],
                            #[inline(always)]
                            |v| changes[v][j].get(),
                        );
                    }
                }
                for pair in nodal.chunks_exact(2 * n).take(self.sweep.share.smoothing.modes) {
                    for k in 0..D * D {
                        let (i, j) = (k / D, k % D);
                        let sum = pair[a][i].get::<L>().mul_add(pair[n + b][j].get(), transposed[j][i]);
                        transposed[j][i] = pair[n + a][i].get::<L>().mul_add(pair[b][j].get(), sum);
                    }
                }
                let block = &mut stiffness[(a * (a + 1) / 2 + b) * D * D..][..D * D];
                for k in 0..D * D {
                    block[k].set(transposed[k % D][k / D]);
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn add_stiffness(&mut self, batch: usize, pattern: &Pattern) {
        let (n, cells, Sweep { owned, out, share, scratch, .. }) = (self.nodes, self.cells(batch), &mut self.sweep);
        let base = pattern.row_starts()[owned.start] as usize;
        for (lane, cell) in cells.enumerate() {
            let rows =
                share.firsts[cell * n..][..n].iter().zip(share.offsets[cell * n * n..].chunks_exact(n)).enumerate();
            for (a, (&first, offsets)) in rows.filter(|(_, (first, _))| owned.contains(&(**first as usize))) {
                let entries = pattern.row(first as usize);
                let rows = &mut out[entries.start - base..][..D * entries.len()];
                for (b, &offset) in offsets.iter().enumerate() {
                    let block = &scratch.stiffness[(a.max(b) * (a.max(b) + 1) / 2 + a.min(b)) * D * D..][..D * D];
                    for i in 0..D {
                        let row = &mut rows[i * entries.len() + offset as usize..][..D];
                        for j in 0..D {
                            row[j] += block[if b <= a { i * D + j } else { j * D + i }].0[lane % WIDTH];
                        }
                    }
                }
            }
        }
    }
}
