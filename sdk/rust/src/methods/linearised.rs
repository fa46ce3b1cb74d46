//! The linear system of one Newton update: its held unknowns, its shift and its factors.

use super::{Pattern, SolverHandle};
use crate::{Archive, Result, abi};

/// The first shift, as a share of each diagonal entry, and the greatest.
const SHIFTS: [f64; 2] = [1e-8, 10.0];

pub(super) struct Linearised {
    solver: SolverHandle,
    /// The Jacobian; once it is factored, with the held unknowns taken out and with the shift.
    pub values: Vec<f64>,
    pub factored: bool,
    /// What was added to the diagonal to make it positive definite, as a share of it.
    pub shift: f64,
    pub held: Vec<u32>,
    diagonal: Vec<u32>,
    /// The entries of the held rows.
    cleared: Vec<u32>,
    /// The row, column and index of each entry that ties a free row to a held unknown, and then their values.
    ties: Vec<[u32; 3]>,
    tie_values: Vec<f64>,
    right: Vec<f64>,
    scaling: Option<Scaling>,
}

/// The factors on each column and each row that bring a matrix's entries to like size.
struct Scaling {
    pattern: Pattern,
    columns: Vec<f64>,
    rows: Vec<f64>,
}

impl Scaling {
    fn apply(&mut self, values: &mut [f64]) {
        for (row, factor) in self.rows.iter_mut().enumerate() {
            let (values, columns) =
                (&mut values[self.pattern.row(row)], &self.pattern.columns()[self.pattern.row(row)]);
            values.iter_mut().zip(columns).for_each(|(value, &column)| *value *= self.columns[column as usize]);
            *factor = 1.0 / values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
            values.iter_mut().for_each(|value| *value *= *factor);
        }
    }
}

impl Linearised {
    pub(super) fn new(solver: SolverHandle, pattern: &Pattern) -> Self {
        Self {
            solver,
            values: vec![0.0; pattern.len()],
            factored: false,
            shift: 0.0,
            held: Vec::new(),
            diagonal: (0..pattern.size()).map(|row| pattern.index(row, row) as u32).collect(),
            cleared: Vec::new(),
            ties: Vec::new(),
            tie_values: Vec::new(),
            right: vec![0.0; pattern.size()],
            scaling: None,
        }
    }

    pub(super) fn equilibrate(&mut self, pattern: &Pattern, columns: Vec<f64>) {
        self.scaling = Some(Scaling { pattern: pattern.clone(), rows: columns.clone(), columns });
    }

    pub(super) fn hold(&mut self, pattern: &Pattern, unknowns: Vec<u32>) {
        let mut is_held = vec![false; pattern.size()];
        unknowns.iter().for_each(|&unknown| is_held[unknown as usize] = true);
        (self.cleared, self.ties, self.held, self.factored) = (Vec::new(), Vec::new(), unknowns, false);
        for ((row, column), index) in pattern.entries().zip(0..) {
            match (is_held[row], is_held[column]) {
                (true, _) => self.cleared.push(index),
                (false, true) => self.ties.push([row as u32, column as u32, index]),
                _ => {}
            }
        }
        self.tie_values = vec![0.0; self.ties.len()];
    }

    /// Factors the Jacobian in `values`. If the solver finds it indefinite, shifts it until it is not.
    pub(super) fn factor(&mut self) -> Result<()> {
        for (&[.., index], value) in self.ties.iter().zip(&mut self.tie_values) {
            *value = std::mem::take(&mut self.values[index as usize]);
        }
        self.cleared.iter().for_each(|&index| self.values[index as usize] = 0.0);
        self.held.iter().for_each(|&row| self.values[self.diagonal[row as usize] as usize] = 1.0);
        self.scaling.iter_mut().for_each(|scaling| scaling.apply(&mut self.values));
        // The shift that the last matrix needed is the best guess for this one.
        let first_shift = SHIFTS[0].max(0.1 * std::mem::take(&mut self.shift));
        loop {
            match self.solver.factor(&self.values) {
                Err(error) if error.code == abi::STATUS_INDEFINITE && self.shift < SHIFTS[1] => {}
                outcome => return outcome.map(|()| self.factored = true),
            }
            let entries = self.diagonal.iter().map(|&index| index as usize);
            if self.shift == 0.0 {
                self.right.iter_mut().zip(entries.clone()).for_each(|(own, index)| *own = self.values[index]);
            }
            self.shift = first_shift.max(10.0 * self.shift);
            self.right.iter().zip(entries).for_each(|(own, index)| self.values[index] = own + self.shift * own.abs());
        }
    }

    /// Finds the update that cancels `residual`.
    pub(super) fn solve(&mut self, residual: &[f64], update: &mut [f64]) -> Result<()> {
        self.right.iter_mut().zip(residual).for_each(|(right, residual)| *right = -residual);
        for (&[row, column, _], value) in self.ties.iter().zip(&self.tie_values) {
            self.right[row as usize] += value * residual[column as usize];
        }
        self.held.iter().for_each(|&row| self.right[row as usize] = 0.0);
        update.fill(0.0);
        let scale = |values: &mut [f64], by: &[f64]| values.iter_mut().zip(by).for_each(|(value, by)| *value *= by);
        self.scaling.iter().for_each(|scaling| scale(&mut self.right, &scaling.rows));
        self.solver.solve(&self.right, update)?;
        self.scaling.iter().for_each(|scaling| scale(update, &scaling.columns));
        self.held.iter().for_each(|&row| update[row as usize] = -residual[row as usize]);
        Ok(())
    }

    /// Kept factors shape later iterates, so their matrix is state. Restoring factors it again.
    pub(super) fn state(&mut self, archive: &mut Archive) -> Result<()> {
        let mut unchanged = self.factored;
        archive.flag(&mut self.factored);
        archive.number(&mut self.shift);
        if !self.factored {
            return Ok(());
        }
        archive.values(&mut self.tie_values);
        self.scaling.iter_mut().for_each(|scaling| archive.values(&mut scaling.rows));
        // Piece by piece, to notice the usual rollback, whose matrix is the one that the solver still holds.
        let mut buffer = [0.0; 256];
        for held in self.values.chunks_mut(buffer.len()) {
            let stored = &mut buffer[..held.len()];
            stored.copy_from_slice(held);
            archive.values(stored);
            unchanged &= held.iter().zip(&*stored).all(|(a, b)| a.to_bits() == b.to_bits());
            held.copy_from_slice(stored);
        }
        if unchanged { Ok(()) } else { self.solver.factor(&self.values) }
    }
}
