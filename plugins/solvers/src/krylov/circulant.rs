//! The nearest matrix that is the same at every node of a periodic grid. Fourier transforms invert it.

use nernst_sdk::methods::Pattern;
use nernst_sdk::{Error, Result};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

pub struct Circulant {
    /// The nodes along each direction; the first runs fastest.
    counts: [usize; 2],
    block: usize,
    /// For each of the matrix's entries, its place among the stencils.
    places: Vec<u32>,
    /// A spectrum for each entry of a block: first of the mean stencil, and then of its inverse.
    symbols: Vec<Complex64>,
    /// Forward and then backward, along each direction.
    transforms: [[Arc<dyn Fft<f64>>; 2]; 2],
    fields: Vec<Complex64>,
    product: Vec<Complex64>,
    turned: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

/// How far on from one node another lies, as a node of the same grid.
fn offset([along, across]: [usize; 2], from: usize, to: usize) -> usize {
    (to % along + along - from % along) % along + (to / along + across - from / along) % across * along
}

/// The grid on which every node has the neighbours of the first, shifted.
fn grid(pattern: &Pattern, block: usize) -> Option<[usize; 2]> {
    let nodes = pattern.size() / block;
    let neighbours = |node: usize| pattern.columns()[pattern.row(node * block)].iter().map(|&k| k as usize / block);
    let mut is_neighbour = vec![false; nodes];
    neighbours(0).for_each(|node| is_neighbour[node] = true);
    let is_like_first = |counts: [usize; 2], node: usize| {
        neighbours(node).len() == neighbours(0).len()
            && neighbours(node).all(|to| is_neighbour[offset(counts, node, to)])
    };
    let grids = (1..=nodes).filter(|&along| nodes.is_multiple_of(along)).map(|along| [along, nodes / along]);
    grids.rev().find(|&counts| (0..nodes).all(|node| is_like_first(counts, node)))
}

fn transpose(from: &[Complex64], width: usize, to: &mut [Complex64]) {
    for (column, line) in to.chunks_exact_mut(from.len() / width).enumerate() {
        line.iter_mut().zip(from.chunks_exact(width)).for_each(|(to, row)| *to = row[column]);
    }
}

impl Circulant {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let size = pattern.size();
        let block = Some(pattern.block_size).filter(|&block| block > 0 && size.is_multiple_of(block)).unwrap_or(1);
        let counts = grid(pattern, block).ok_or_else(|| {
            Error::refused("the preconditioner `fourier` needs a grid that is periodic in every direction; use `ilu`")
        })?;
        let nodes = size / block;
        let place = |(row, column): (usize, usize)| {
            ((row % block * block + column % block) * nodes + offset(counts, column / block, row / block)) as u32
        };
        let mut planner = FftPlanner::new();
        let transforms = [counts.map(|n| planner.plan_fft_forward(n)), counts.map(|n| planner.plan_fft_inverse(n))];
        let scratch = transforms.iter().flatten().map(|transform| transform.get_inplace_scratch_len()).max();
        let [symbols, fields, product, turned, scratch] =
            [size * block, size, size, nodes, scratch.unwrap_or(0)].map(|len| vec![Complex64::ZERO; len]);
        let places = pattern.entries().map(place).collect();
        Ok(Self { counts, block, places, symbols, transforms, fields, product, turned, scratch })
    }

    /// Transforms each grid of `values`, forward or back. A spectrum has its second direction running fastest.
    fn transform(&mut self, values: &mut [Complex64], backward: bool) {
        let (first, transforms) = (usize::from(backward), &self.transforms[usize::from(backward)]);
        for grid in values.chunks_exact_mut(self.turned.len()) {
            transforms[first].process_with_scratch(grid, &mut self.scratch);
            transpose(grid, self.counts[first], &mut self.turned);
            transforms[1 - first].process_with_scratch(&mut self.turned, &mut self.scratch);
            grid.copy_from_slice(&self.turned);
        }
    }

    pub fn factor(&mut self, values: &[f64]) {
        let (mut symbols, block, nodes) = (std::mem::take(&mut self.symbols), self.block, self.turned.len());
        // The sum, not the mean: the factor between them is what a transform there and back gains.
        symbols.fill(Complex64::ZERO);
        self.places.iter().zip(values).for_each(|(&place, value)| symbols[place as usize].re += value);
        self.transform(&mut symbols, false);
        for (mode, pivot) in (0..nodes).flat_map(|mode| (0..block).map(move |pivot| (mode, pivot))) {
            let at = |row: usize, column: usize| (row * block + column) * nodes + mode;
            // Any pivot makes a valid preconditioner, so a mode that the mean stencil annihilates is passed through.
            let own = std::mem::replace(&mut symbols[at(pivot, pivot)], Complex64::ONE);
            let inverse = if own.inv().is_finite() { own.inv() } else { Complex64::ONE };
            (0..block).for_each(|column| symbols[at(pivot, column)] *= inverse);
            for row in (0..block).filter(|&row| row != pivot) {
                let factor = std::mem::take(&mut symbols[at(row, pivot)]);
                for column in 0..block {
                    let change = factor * symbols[at(pivot, column)];
                    symbols[at(row, column)] -= change;
                }
            }
        }
        self.symbols = symbols;
    }

    pub fn apply(&mut self, x: &mut [f64]) {
        let (block, nodes) = (self.block, self.turned.len());
        let (mut fields, mut product) = (std::mem::take(&mut self.fields), std::mem::take(&mut self.product));
        for (k, field) in fields.chunks_exact_mut(nodes).enumerate() {
            field.iter_mut().zip(x.chunks_exact(block)).for_each(|(to, node)| *to = node[k].into());
        }
        self.transform(&mut fields, false);
        product.fill(Complex64::ZERO);
        // The results are real, so two of them go back in one transform, as its real and imaginary parts.
        for (row, symbols) in self.symbols.chunks_exact(block * nodes).enumerate() {
            let (sums, turn) = (&mut product[row / 2 * nodes..][..nodes], [Complex64::ONE, Complex64::I][row % 2]);
            for (symbols, field) in symbols.chunks_exact(nodes).zip(fields.chunks_exact(nodes)) {
                sums.iter_mut()
                    .zip(symbols)
                    .zip(field)
                    .for_each(|((sum, symbol), value)| *sum += turn * symbol * value);
            }
        }
        self.transform(&mut product[..block.div_ceil(2) * nodes], true);
        for (pair, results) in product.chunks_exact(nodes).take(block.div_ceil(2)).enumerate() {
            for (node, result) in x.chunks_exact_mut(block).zip(results) {
                node[2 * pair..].iter_mut().zip([result.re, result.im]).for_each(|(to, from)| *to = from);
            }
        }
        (self.fields, self.product) = (fields, product);
    }
}
