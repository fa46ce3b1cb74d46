//! Multifrontal LU in a fixed order. Without pivoting the fill is that of a Cholesky factor, which makes it several times
//! as fast as `sparse-lu` on matrices from meshes; but it needs a strong diagonal.
//!
//! A front [A B; C D] keeps A^-1, C A^-1 and B, and passes D - C A^-1 B to its parent.

mod symbolic;

use crate::{add_scaled, dots, require_finite};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use nernst_sdk::memory::ensure_room;
use nernst_sdk::methods::{Pattern, Solver};
use nernst_sdk::simd::{Kernel, Lanes, dispatch};
use nernst_sdk::{Error, Plugin, Result, Settings, abi};
use symbolic::Front;

/// The most numbers that the factors may hold: 16 GB.
const MOST_STORED: usize = 2_000_000_000;

pub struct Multifrontal {
    block: usize,
    positions: Vec<u32>,
    fronts: Vec<Front>,
    /// For each front in turn, the index of each of the matrix's values that it takes, and its place in the front.
    entries: Vec<Vec<(u32, u32)>>,
    /// By columns, in the order in which each sweep reads them: each front's C A^-1; and, from the last front to the first,
    /// B transposed and A^-1.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The updates that wait for their parents, and the fronts that they are from.
    stack: Vec<f64>,
    waiting: Vec<usize>,
    front: Vec<f64>,
    places: Vec<usize>,
    x: Vec<f64>,
}

impl Front {
    /// The numbers of unknowns that it eliminates and passes on.
    fn sizes(&self, block: usize) -> (usize, usize) {
        (self.pivots.len() * block, self.rest.len() * block)
    }

    /// Where a block lies in it.
    fn place(&self, position: usize) -> usize {
        if self.pivots.contains(&position) {
            position - self.pivots.start
        } else {
            self.pivots.len() + self.rest.partition_point(|&other| (other as usize) < position)
        }
    }
}

impl Multifrontal {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let block = crate::dissection::block_size(pattern);
        let (positions, fronts) = symbolic::plan(pattern, block)?;
        let sizes = || fronts.iter().map(|front| front.sizes(block));
        let (lower, squares) = sizes().fold((0, 0), |(lower, squares), (k, m)| (lower + k * m, squares + k * k));
        let widest = sizes().map(|(k, m)| k + m).max().unwrap_or(0);
        if 2 * lower + squares > MOST_STORED || widest > usize::from(u16::MAX) {
            return Err(Error::refused(
                "the factors of the matrix would need more than 16 GB; use `gmres`, or a coarser mesh",
            ));
        }
        let bytes = 8.0 * (2 * lower + squares + widest * widest + pattern.len()) as f64;
        ensure_room(bytes, "the factors of the matrix", "use `gmres`, or a coarser mesh")?;
        let mut entries = vec![Vec::new(); fronts.len()];
        let owners: Vec<_> =
            fronts.iter().enumerate().flat_map(|(index, front)| front.pivots.clone().map(move |_| index)).collect();
        for ((row, column), index) in pattern.entries().zip(0..) {
            let blocks = [row, column].map(|unknown| positions[unknown / block] as usize);
            let owner = owners[blocks[0].min(blocks[1])];
            let ((k, m), [i, j]) =
                (fronts[owner].sizes(block), blocks.map(|position| fronts[owner].place(position) * block));
            entries[owner].push((index, (i + row % block + (j + column % block) * (k + m)) as u32));
        }
        let (lower, upper, front) = (vec![0.0; lower], vec![0.0; lower + squares], vec![0.0; widest * widest]);
        Ok(Self {
            block,
            positions,
            fronts,
            entries,
            lower,
            upper,
            stack: vec![],
            waiting: vec![],
            front,
            places: vec![],
            x: vec![0.0; pattern.size()],
        })
    }
}

impl Plugin for Multifrontal {
    const NAME: &str = "multifrontal";
    const SUMMARY: &str = "Sparse LU by blocks with no pivoting; the fastest where the diagonal is strong.";
}

impl Solver for Multifrontal {
    fn create(_: Settings, pattern: Pattern) -> Result<Self> {
        Self::new(&pattern)
    }

    fn factor(&mut self, values: &[f64]) -> Result<()> {
        require_finite(values)?;
        let message = "a pivot is zero, so the matrix is singular or needs pivoting; `sparse-lu` pivots";
        if dispatch(Factor(self, values)) { Ok(()) } else { Err(Error::new(abi::STATUS_SINGULAR, message)) }
    }

    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        let block = self.block;
        right
            .chunks_exact(block)
            .zip(&self.positions)
            .for_each(|(values, &at)| self.x[at as usize * block..][..block].copy_from_slice(values));
        dispatch(Substitute(self));
        x.chunks_exact_mut(block)
            .zip(&self.positions)
            .for_each(|(values, &at)| values.copy_from_slice(&self.x[at as usize * block..][..block]));
        Ok(())
    }
}

/// Inverts a k x k matrix in place by Gauss-Jordan elimination, and says whether every pivot was usable.
#[inline(always)]
fn invert(matrix: &mut [f64], k: usize) -> bool {
    for pivot in 0..k {
        let (before, rest) = matrix.split_at_mut(pivot * k);
        let (own, after) = rest.split_at_mut(k);
        let inverse = 1.0 / std::mem::replace(&mut own[pivot], 1.0);
        if !inverse.is_finite() {
            return false;
        }
        own.iter_mut().for_each(|value| *value *= inverse);
        for other in before.chunks_exact_mut(k).chain(after.chunks_exact_mut(k)) {
            let factor = std::mem::take(&mut other[pivot]);
            add_scaled(other, -factor, own);
        }
    }
    true
}

struct Factor<'a>(&'a mut Multifrontal, &'a [f64]);

impl Kernel for Factor<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self) -> bool {
        let Multifrontal { block, fronts, entries, lower, upper, stack, waiting, front: dense, places, .. } = self.0;
        let (block, mut lower, mut upper) = (*block, &mut lower[..], &mut upper[..]);
        stack.clear();
        waiting.clear();
        for (index, front) in fronts.iter().enumerate() {
            let (k, m) = front.sizes(block);
            let (n, dense) = (k + m, &mut dense[..(k + m) * (k + m)]);
            dense.fill(0.0);
            entries[index].iter().for_each(|&(value, place)| dense[place as usize] = self.1[value as usize]);
            for child in waiting.drain(waiting.len() - front.children..).rev() {
                places.clear();
                let firsts = fronts[child].rest.iter().map(|&position| front.place(position as usize) * block);
                firsts.for_each(|first| places.extend(first..first + block));
                let start = stack.len() - places.len() * places.len();
                for (column, &place) in stack[start..].chunks_exact(places.len()).zip(places.iter()) {
                    let target = &mut dense[place * n..][..n];
                    column.iter().zip(places.iter()).for_each(|(value, &row)| target[row] += value);
                }
                stack.truncate(start);
            }
            let (Some(scaled), Some(kept)) = (lower.split_off_mut(..m * k), upper.split_off_mut(upper.len() - n * k..))
            else {
                return false;
            };
            let (transposed, inverse) = kept.split_at_mut(m * k);
            inverse
                .chunks_exact_mut(k)
                .zip(dense.chunks_exact(n))
                .for_each(|(to, from)| to.copy_from_slice(&from[..k]));
            if !invert(inverse, k) {
                return false;
            } else if m == 0 {
                continue;
            }
            let start = stack.len();
            for (j, column) in dense[k * n..].chunks_exact(n).enumerate() {
                (0..k).for_each(|i| transposed[i * m + j] = column[i]);
                stack.extend_from_slice(&column[k..]);
            }
            let coupling = MatRef::from_column_major_slice(dense, n, n).submatrix(k, 0, m, k);
            let inverse = MatRef::from_column_major_slice(inverse, k, k);
            matmul(MatMut::from_column_major_slice_mut(scaled, m, k), Accum::Replace, coupling, inverse, 1.0, Par::Seq);
            let (left, right) =
                (MatRef::from_column_major_slice(scaled, m, k), MatRef::from_column_major_slice(transposed, m, k));
            matmul(
                MatMut::from_column_major_slice_mut(&mut stack[start..], m, m),
                Accum::Add,
                left,
                right.transpose(),
                -1.0,
                Par::Seq,
            );
            waiting.push(index);
        }
        true
    }
}

struct Substitute<'a>(&'a mut Multifrontal);

impl Substitute<'_> {
    /// `B` is the block size, or 0 for one that is not known until now.
    #[inline(always)]
    fn with_block<L: Lanes, const B: usize>(self) {
        let Multifrontal { block, fronts, lower, upper, front: work, x, .. } = self.0;
        let (block, mut lower, mut upper) = (if B == 0 { *block } else { B }, &lower[..], &upper[..]);
        for front in fronts.iter().filter(|front| !front.rest.is_empty()) {
            let (k, m) = front.sizes(block);
            let (scaled, rest) = (lower.split_off(..m * k).unwrap_or_default(), &mut work[..m]);
            rest.fill(0.0);
            for (column, &own) in scaled.chunks_exact(m).zip(&x[front.pivots.start * block..]) {
                add_scaled(rest, own, column);
            }
            for (values, &at) in rest.chunks_exact(block).zip(&front.rest) {
                add_scaled(&mut x[at as usize * block..][..block], -1.0, values);
            }
        }
        for front in fronts.iter().rev() {
            let (k, m) = front.sizes(block);
            let (transposed, inverse) = upper.split_off(..(m + k) * k).unwrap_or_default().split_at(m * k);
            let (rest, reduced) = work[..m + k].split_at_mut(m);
            for (values, &at) in rest.chunks_exact_mut(block).zip(&front.rest) {
                values.copy_from_slice(&x[at as usize * block..][..block]);
            }
            let own = &mut x[front.pivots.start * block..][..k];
            let whole = k / 4 * 4;
            for i in (0..whole).step_by(4) {
                reduced[i..i + 4]
                    .copy_from_slice(&dots::<L, 4>([0, 1, 2, 3].map(|k| &transposed[(i + k) * m..]), rest));
            }
            for i in whole..k {
                [reduced[i]] = dots::<L, 1>([&transposed[i * m..]], rest);
            }
            reduced.iter_mut().zip(&mut *own).for_each(|(product, own)| *product = std::mem::take(own) - *product);
            for (column, &value) in inverse.chunks_exact(k).zip(&*reduced) {
                add_scaled(own, value, column);
            }
        }
    }
}

impl Kernel for Substitute<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        match self.0.block {
            3 => self.with_block::<L, 3>(),
            4 => self.with_block::<L, 4>(),
            _ => self.with_block::<L, 0>(),
        }
    }
}
