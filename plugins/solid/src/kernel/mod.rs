//! The forces and the stiffness of eight cells at once.
//!
//! The energy is the integral of W(H, theta), where H = Grad u and theta is the smoothed dilatation S j. So the stress is
//! P = dW/dH + p dj/dH, with the pressure p = S dW/dtheta. In the tangent's term p d2j/dH2, p is what the last update
//! predicted. That makes the iteration that of a mixed method, which a large bulk modulus does not slow.

// Loops of fixed length over indices are what the compiler unrolls, and inlines into the vector code.
#![allow(clippy::needless_range_loop)]

mod forces;
mod points;
mod tangent;

use crate::share::{Share, Smoothing};
use nernst_sdk::energy::TILE;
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

/// What is known at one point. Arguments are numbered as in [`Laws`](crate::share::Laws).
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
}
