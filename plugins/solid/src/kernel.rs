//! The forces and the stiffness of eight cells at once.
//!
//! The energy is the integral of W(H, theta), where H = Grad u and theta is the smoothed dilatation S j. So the stress is
//! P = dW/dH + p dj/dH, with the pressure p = S dW/dtheta. In the tangent's term p d2j/dH2, p is what the last update
//! predicted. That makes the iteration that of a mixed method, which a large bulk modulus does not slow.

use crate::derived;
use crate::share::{Laws, Share, Smoothing};
use nernst_sdk::energy::{Order, TILE};
use nernst_sdk::fem::Conditions;
use nernst_sdk::methods::Pattern;
use nernst_sdk::simd::{Kernel, Lanes, Real, WIDTH};
use nernst_sdk::{Error, Result};
use std::ops::Range;

/// One number of each of eight cells.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Slot([f64; WIDTH]);

impl Slot {
    #[inline(always)]
    fn get<L: Lanes>(&self) -> Real<L> {
        Real::load(&self.0)
    }

    #[inline(always)]
    fn set<L: Lanes>(&mut self, value: Real<L>) {
        self.0 = value.to_array();
    }
}

/// What is known at one point. Arguments are numbered as in [`Laws`].
#[derive(Clone, Copy, Default)]
struct State {
    h: [[Slot; 3]; 3],
    /// theta; p; and the excess of j over what the last update predicted.
    scalars: [Slot; 3],
    value: Slot,
    gradient: [Slot; 10],
    hessian: [[Slot; 10]; 10],
}

const THETA: usize = 0;
const PRESSURE: usize = 1;
const EXCESS: usize = 2;

#[derive(Default)]
pub struct Scratch {
    states: Vec<State>,
    /// At each point, each node's shape gradient, and then its function over the radius.
    gradients: Vec<[Slot; 3]>,
    /// A vector for each node: its displacement, its last update, and so on.
    nodal: Vec<[Slot; 3]>,
    moduli: Vec<Slot>,
    column: Vec<Slot>,
    /// The blocks of the lower triangle of the cells' matrix.
    stiffness: Vec<Slot>,
}

#[derive(Clone, Copy)]
pub enum Pass<'a> {
    Residual,
    /// With the unknowns from which the last update left.
    Tangent(&'a Pattern, &'a [f64]),
    /// The new history, and the sums of the derived fields if `out` is not empty.
    Accept,
}

/// One pass over a share.
pub struct Sweep<'a> {
    pub pass: Pass<'a>,
    pub x: &'a [f64],
    pub conditions: &'a Conditions,
    pub history: &'a [f64],
    pub axisymmetric: bool,
    /// The unknowns whose rows `out` holds. Other threads see to the rest.
    pub owned: Range<usize>,
    pub out: &'a mut [f64],
    pub share: &'a mut Share,
    pub scratch: &'a mut Scratch,
}

impl Kernel for Sweep<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Result<()> {
        match (self.share.block.shape.dimension, self.axisymmetric) {
            (1, _) => Cells::<L, 1, 1>::sweep(self),
            (2, false) => Cells::<L, 2, 4>::sweep(self),
            (2, true) => Cells::<L, 2, 5>::sweep(self),
            _ => Cells::<L, 3, 9>::sweep(self),
        }
    }
}

type Matrix<L> = [[Real<L>; 3]; 3];

#[inline(always)]
fn cofactor<L: Lanes>(m: &Matrix<L>) -> Matrix<L> {
    let mut result = *m;
    for i in 0..3 {
        for j in 0..3 {
            let ([i1, i2], [j1, j2]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
            result[i][j] = m[i1][j1] * m[i2][j2] - m[i1][j2] * m[i2][j1];
        }
    }
    result
}

/// The product of two rows. Of a row of A and the same of its cofactor, it is det A.
#[inline(always)]
fn row_product<L: Lanes>(a: &[Real<L>; 3], b: &[Real<L>; 3]) -> Real<L> {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

impl State {
    /// I + H, or I for small strains.
    #[inline(always)]
    fn deformation<L: Lanes>(&self, small_strain: bool) -> Matrix<L> {
        let mut f = [[Real::from(0.0); 3]; 3];
        for k in 0..9 {
            let unit = Real::from(f64::from(k % 4 == 0));
            f[k / 3][k % 3] = if small_strain { unit } else { unit + self.h[k / 3][k % 3].get() };
        }
        f
    }
}

/// Applies S to one of the scalars of a cell's points.
#[inline(always)]
fn smooth<L: Lanes>(
    states: &mut [State],
    which: usize,
    geometry: &[[f64; WIDTH]],
    Smoothing { modes, local }: Smoothing,
) {
    let (stride, mut amplitudes) = (geometry.len() / states.len(), [Real::<L>::from(0.0); 4]);
    for (state, own) in states.iter().zip(geometry.chunks_exact(stride)) {
        let weighted = state.scalars[which].get() * Real::load(&own[Share::WEIGHT]) * (1.0 - local);
        for (amplitude, mode) in amplitudes.iter_mut().zip(&own[stride - modes..]) {
            *amplitude = weighted.mul_add(Real::load(mode), *amplitude);
        }
    }
    for (state, own) in states.iter_mut().zip(geometry.chunks_exact(stride)) {
        let mut value = state.scalars[which].get() * local;
        for (amplitude, mode) in amplitudes.iter().zip(&own[stride - modes..]) {
            value = amplitude.mul_add(Real::load(mode), value);
        }
        state.scalars[which].set(value);
    }
}

/// Cells of D dimensions, in which V entries of H vary. A batch is eight of them.
struct Cells<'a, L, const D: usize, const V: usize> {
    sweep: Sweep<'a>,
    nodes: usize,
    points: usize,
    /// The vectors of geometry that each point has.
    stride: usize,
    small_strain: bool,
    zero: Real<L>,
}

#[allow(clippy::needless_range_loop)]
impl<'a, L: Lanes, const D: usize, const V: usize> Cells<'a, L, D, V> {
    const HAS_HOOP: bool = V > D * D;

    /// The row and the column of a varying entry.
    #[inline(always)]
    fn entry(v: usize) -> (usize, usize) {
        if v < D * D { (v / D, v % D) } else { (2, 2) }
    }

    /// Adds to `force` what a stress does at a node with this gradient.
    #[inline(always)]
    fn add_force(force: &mut [Real<L>; D], gradient: &[Slot; 3], stress: impl Fn(usize) -> Real<L>) {
        for i in 0..D {
            for k in 0..D {
                force[i] = stress(i * D + k).mul_add(gradient[k].get(), force[i]);
            }
        }
        if Self::HAS_HOOP {
            force[D - 1] = stress(V - 1).mul_add(gradient[2].get(), force[D - 1]);
        }
    }

    /// The gradient of a nodal vector.
    #[inline(always)]
    fn gradient_of(&self, nodal: &[[Slot; 3]], gradients: &[[Slot; 3]]) -> Matrix<L> {
        let mut h = [[self.zero; 3]; 3];
        for (u, gradient) in nodal.iter().zip(gradients) {
            for v in 0..V {
                let ((i, k), along) = (Self::entry(v), if v < D * D { v / D } else { 1 });
                h[i][k] = u[along].get::<L>().mul_add(gradient[k].get(), h[i][k]);
            }
        }
        h
    }

    #[inline(always)]
    fn sweep(sweep: Sweep<'a>) -> Result<()> {
        let Share { block, smoothing, laws, .. } = &*sweep.share;
        let (nodes, points, batches) = (block.shape.nodes.len(), block.rule.0.len(), block.cells.len().div_ceil(WIDTH));
        let (stride, small_strain) = (Share::INVERSE + D * D + smoothing.modes, laws.material.is_small_strain());
        // Enough batches at a time to fill the laws' tiles, if they fit in the cache.
        let together = if points > 9 { 1 } else { (TILE / WIDTH) >> points.trailing_zeros().min(3) };
        sweep.scratch.states.resize(together * points, State::default());
        sweep.scratch.gradients.resize(together * points * nodes, Default::default());
        sweep.scratch.nodal.resize(8 * nodes, Default::default());
        let mut this = Self { sweep, nodes, points, stride, small_strain, zero: 0.0.into() };
        for first in (0..batches).step_by(together) {
            let count = together.min(batches - first);
            for at in 0..count {
                this.strain(first + at, at)?;
            }
            this.respond(first, count)?;
            for at in 0..count {
                this.press(first + at, at);
                match this.sweep.pass {
                    Pass::Residual => this.add_forces(first + at, at),
                    Pass::Tangent(pattern, _) => {
                        this.stiffen(first + at, at);
                        this.add_stiffness(first + at, pattern);
                    }
                    Pass::Accept if this.sweep.out.is_empty() => {}
                    Pass::Accept => this.add_derived(first + at, at),
                }
            }
        }
        Ok(())
    }

    /// The cell in a lane of a batch. Spare lanes repeat the last.
    #[inline(always)]
    fn cell(&self, batch: usize, lane: usize) -> usize {
        (batch * WIDTH + lane).min(self.sweep.share.block.cells.len() - 1)
    }

    /// The cells of a batch.
    #[inline(always)]
    fn cells(&self, batch: usize) -> Range<usize> {
        batch * WIDTH..self.cell(batch, WIDTH - 1) + 1
    }

    #[inline(always)]
    fn geometry(&self, batch: usize) -> Range<usize> {
        batch * self.points * self.stride..(batch + 1) * self.points * self.stride
    }

    #[cold]
    fn blame(&self, batch: usize, point: usize, good_lanes: u8, fault: &str) -> Error {
        let cell = self.cell(batch, good_lanes.trailing_ones() as usize);
        Error::stalled(format!("{} {fault}", self.sweep.share.describe(cell, point)))
    }

    /// Finds H and theta at the points of a batch, which is number `at` of those in hand.
    #[inline(always)]
    fn strain(&mut self, batch: usize, at: usize) -> Result<()> {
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
    fn respond(&mut self, first: usize, count: usize) -> Result<()> {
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
    fn press(&mut self, batch: usize, at: usize) {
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

    #[inline(always)]
    fn add_forces(&mut self, batch: usize, at: usize) {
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
    fn stiffen(&mut self, batch: usize, at: usize) {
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
    fn add_stiffness(&mut self, batch: usize, pattern: &Pattern) {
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

    #[inline(never)]
    fn add_derived(&mut self, batch: usize, at: usize) {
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
