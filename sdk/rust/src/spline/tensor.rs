//! Sums over a tensor grid of Gauss points, taken one direction at a time.
//!
//! Arrays have u running fastest. The parts of a field are its derivatives by u and v, in the order of [`PARTS`].

use super::{Basis, PARTS};
use crate::simd::{Kernel, Lanes, dispatch};

/// The functions of one direction at its Gauss points.
struct Line {
    /// The functions that live on an element.
    order: usize,
    functions: usize,
    /// The first function at each point.
    firsts: Vec<usize>,
    /// For each order of derivative, `order` values at each point.
    tables: [Vec<f64>; 3],
}

impl Line {
    fn new(basis: &Basis) -> Self {
        let points = basis.gauss_points();
        let table = |order| points.iter().flat_map(|&(element, t, _)| basis.evaluate(element, t, order)).collect();
        let firsts = points.iter().map(|point| point.0).collect();
        Self { order: basis.degree + 1, functions: basis.count(), firsts, tables: [0, 1, 2].map(table) }
    }

    #[inline(always)]
    fn points(&self, derivative: usize) -> impl Iterator<Item = (usize, &[f64])> {
        self.firsts.iter().copied().zip(self.tables[derivative].chunks_exact(self.order))
    }

    /// Each element's first function and its share of a table. The caller may know `order` as a constant.
    #[inline(always)]
    fn elements(&self, derivative: usize, order: usize) -> impl Iterator<Item = (usize, &[f64])> {
        self.firsts.chunks_exact(order).map(|firsts| firsts[0]).zip(self.tables[derivative].chunks_exact(order * order))
    }

    /// The functions that each one overlaps, itself included.
    fn band(&self) -> usize {
        2 * self.order - 1
    }

    /// Adds each point's row of `from`, times each pair of functions there, to that pair's row of `to`.
    #[inline(always)]
    fn pair(&self, [test, trial]: [usize; 2], from: &[f64], to: &mut [f64]) {
        let width = from.len() / self.firsts.len();
        for (((first, tests), (_, trials)), row) in self.points(test).zip(self.points(trial)).zip(from.chunks(width)) {
            for (k, test) in tests.iter().enumerate() {
                let pairs = &mut to[((first + k) * self.band() + self.order - 1 - k) * width..];
                for (pair, trial) in pairs.chunks_exact_mut(width).zip(trials) {
                    add_scaled(pair, test * trial, row);
                }
            }
        }
    }
}

#[inline(always)]
fn add_scaled(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

pub(super) struct Tensor {
    along: Line,
    across: Line,
    /// Sums that have been taken in one direction only.
    half: Vec<f64>,
    turned: Vec<f64>,
}

enum Task<'a> {
    Sample(&'a [f64], &'a mut [Vec<f64>]),
    Integrate(&'a [Vec<f64>], &'a mut [f64]),
    Assemble(&'a [Vec<f64>], &'a mut [f64]),
}

impl Kernel for (&mut Tensor, Task<'_>) {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        match self.0.along.order {
            3 => self.0.perform::<3>(self.1),
            4 => self.0.perform::<4>(self.1),
            _ => self.0.perform::<0>(self.1),
        }
    }
}

impl Tensor {
    pub(super) fn new(bases: &[Basis; 2]) -> Self {
        let [along, across] = [&bases[0], &bases[1]].map(Line::new);
        let half = vec![0.0; across.functions * across.band() * along.firsts.len()];
        Self { along, across, turned: half.clone(), half }
    }

    /// The two control points of each entry of the stencils, if their functions overlap.
    pub(super) fn stencil_entries(&self) -> impl Iterator<Item = Option<[usize; 2]>> {
        let pairs = |line: &Line| {
            let mut pairs = vec![None; line.functions * line.band()];
            for &first in &line.firsts {
                for (k, l) in (0..line.order * line.order).map(|index| (index / line.order, index % line.order)) {
                    pairs[(first + k) * line.band() + line.order - 1 + l - k] = Some([first + k, first + l]);
                }
            }
            pairs
        };
        let (along, across) = (pairs(&self.along), pairs(&self.across));
        (0..along.len() * across.len()).map(move |index| {
            let (along, across) = (along[index / across.len()]?, across[index % across.len()]?);
            Some([0, 1].map(|side| along[side] + across[side] * self.along.functions))
        })
    }

    /// The first parts at each point of the spline with these control values.
    pub(super) fn sample(&mut self, net: &[f64], parts: &mut [Vec<f64>]) {
        dispatch((self, Task::Sample(net, parts)));
    }

    /// The transpose of `sample`.
    pub(super) fn integrate(&mut self, parts: &[Vec<f64>], net: &mut [f64]) {
        dispatch((self, Task::Integrate(parts, net)));
    }

    /// For each pair of functions, the sum of `terms[n a + b]` times part a of the one and part b of the other.
    pub(super) fn assemble(&mut self, terms: &[Vec<f64>], stencils: &mut [f64]) {
        dispatch((self, Task::Assemble(terms, stencils)));
    }

    /// `N` is the order along u, or 0 for one that is not known until now.
    #[inline(always)]
    fn perform<const N: usize>(&mut self, task: Task) {
        match task {
            Task::Sample(net, parts) => self.spread::<N>(net, parts),
            Task::Integrate(parts, net) => self.gather::<N>(parts, net),
            Task::Assemble(terms, stencils) => self.pair(terms, stencils),
        }
    }

    #[inline(always)]
    fn spread<const N: usize>(&mut self, net: &[f64], parts: &mut [Vec<f64>]) {
        let Self { along, across, half, .. } = self;
        let (width, order) = (along.firsts.len(), if N == 0 { along.order } else { N });
        for derivative in 0..=parts.len() / 3 {
            for (line, controls) in half.chunks_exact_mut(width).zip(net.chunks_exact(along.functions)) {
                for (values, (first, table)) in line.chunks_exact_mut(order).zip(along.elements(derivative, order)) {
                    let controls = &controls[first..][..order];
                    for (value, functions) in values.iter_mut().zip(table.chunks_exact(order)) {
                        *value = functions.iter().zip(controls).map(|(a, b)| a * b).sum();
                    }
                }
            }
            for (part, orders) in parts.iter_mut().zip(PARTS).filter(|(_, orders)| orders[0] == derivative) {
                for (line, (first, functions)) in part.chunks_exact_mut(width).zip(across.points(orders[1])) {
                    let rows = &half[first * width..];
                    line.iter_mut().zip(rows).for_each(|(value, row)| *value = functions[0] * row);
                    for (&function, row) in functions.iter().zip(rows.chunks_exact(width)).skip(1) {
                        add_scaled(line, function, row);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn gather<const N: usize>(&mut self, parts: &[Vec<f64>], net: &mut [f64]) {
        let Self { along, across, half, .. } = self;
        let (width, order) = (along.firsts.len(), if N == 0 { along.order } else { N });
        net.fill(0.0);
        for derivative in 0..=parts.len() / 3 {
            half[..across.functions * width].fill(0.0);
            for (part, orders) in parts.iter().zip(PARTS).filter(|(_, orders)| orders[0] == derivative) {
                for (line, (first, functions)) in part.chunks_exact(width).zip(across.points(orders[1])) {
                    for (&function, row) in functions.iter().zip(half[first * width..].chunks_exact_mut(width)) {
                        add_scaled(row, function, line);
                    }
                }
            }
            // By elements first, since neighbouring elements add to the same controls and would wait for each other.
            for (element, (first, table)) in along.elements(derivative, order).enumerate() {
                for (line, controls) in half.chunks_exact(width).zip(net.chunks_exact_mut(along.functions)) {
                    let values = &line[element * order..][..order];
                    for (k, control) in controls[first..][..order].iter_mut().enumerate() {
                        *control += (0..order).map(|point| values[point] * table[point * order + k]).sum::<f64>();
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn pair(&mut self, terms: &[Vec<f64>], stencils: &mut [f64]) {
        let Self { along, across, half, turned } = self;
        let (parts, width, height) = (terms.len().isqrt(), along.firsts.len(), across.functions * across.band());
        let orders = |term: usize, axis: usize| [PARTS[term / parts][axis], PARTS[term % parts][axis]];
        stencils.fill(0.0);
        for group in (0..9).map(|index| [index / 3, index % 3]) {
            let counts = |&term: &usize| orders(term, 0) == group && terms[term].iter().any(|&value| value != 0.0);
            let mut members = (0..terms.len()).filter(counts).peekable();
            if members.peek().is_none() {
                continue;
            }
            half.fill(0.0);
            for term in members {
                across.pair(orders(term, 1), &terms[term], half);
            }
            // Turned, so that the second direction's sums also run along whole rows.
            for (i, column) in turned.chunks_exact_mut(height).enumerate() {
                column.iter_mut().zip(half[i..].iter().step_by(width)).for_each(|(to, from)| *to = *from);
            }
            along.pair(group, turned, stencils);
        }
    }
}
