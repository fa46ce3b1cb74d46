//! Gaussian elimination written out as expressions. Entries that are known to be zero fold away, so a sparse system
//! costs only its fill.

use super::{Graph, Id};

#[derive(Clone, Copy, PartialEq)]
pub enum Pivoting {
    /// Pivots are on the diagonal, in an order that keeps the fill low. Right for reaction schemes, whose matrices are
    /// diagonally dominant.
    Diagonal,
    /// Each site picks the largest entry of the column.
    Partial,
}

impl Pivoting {
    /// For the implicit step of any equations. Choosing pivots destroys sparsity, so only small systems do.
    pub fn for_general(size: usize) -> Self {
        if size <= 12 { Pivoting::Partial } else { Pivoting::Diagonal }
    }
}

impl Graph {
    /// Solves the system whose rows are its coefficients followed by its right side. With diagonal pivots, the rows
    /// marked in `last` are eliminated after the others. Gives nothing if the graph grows too large.
    pub fn solve_linear(&self, mut rows: Vec<Vec<Id>>, pivoting: Pivoting, last: &[bool]) -> Option<Vec<Id>> {
        let (size, zero) = (rows.len(), self.zero());
        let mut open: Vec<usize> = (0..size).collect();
        let mut order = Vec::new();
        while !open.is_empty() {
            if self.is_too_large() {
                return None;
            }
            let fill = |k: usize| {
                let across = open.iter().filter(|&&j| rows[k][j] != zero).count();
                (last[k], across * open.iter().filter(|&&i| rows[i][k] != zero).count())
            };
            let cheapest = (0..open.len()).filter(|_| pivoting == Pivoting::Diagonal).min_by_key(|&at| fill(open[at]));
            let k = open.remove(cheapest.unwrap_or(0));
            if pivoting == Pivoting::Partial {
                open.iter().for_each(|&i| self.raise_larger(&mut rows, k, i));
            }
            let inverse = self.div(self.one(), rows[k][k]);
            for &i in &open {
                let factor = self.mul(rows[i][k], inverse);
                if factor != zero {
                    for &j in open.iter().chain(&[size]) {
                        rows[i][j] = self.sub(rows[i][j], self.mul(factor, rows[k][j]));
                    }
                }
                rows[i][k] = zero;
            }
            order.push((k, inverse));
        }
        let mut solution = vec![zero; size];
        for &(k, inverse) in order.iter().rev() {
            let rest = (0..size).fold(rows[k][size], |rest, j| self.sub(rest, self.mul(rows[k][j], solution[j])));
            solution[k] = self.mul(rest, inverse);
        }
        Some(solution)
    }

    /// Swaps rows `k` and `i` wherever `i` has the larger entry in column `k`.
    fn raise_larger(&self, rows: &mut [Vec<Id>], k: usize, i: usize) {
        if self.is_zero(rows[i][k]) {
            return;
        }
        let larger = self.less(self.abs(rows[k][k]), self.abs(rows[i][k]));
        let swap = if self.is_zero(rows[k][k]) { self.one() } else { larger };
        let pairs = rows[k].iter().zip(&rows[i]);
        (rows[k], rows[i]) = pairs.map(|(&a, &b)| (self.select(swap, b, a), self.select(swap, a, b))).unzip();
    }
}
