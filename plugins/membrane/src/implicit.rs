//! Integrating a mechanism's states other than gates, from their derivatives f alone.

use crate::TILE;
use nernst_sdk::Result;
use nernst_sdk::mechanism::{MechanismHandle, Sites};

/// Each array holds one row for each state, or entry of the matrix, with a value for each site of a tile.
pub struct Implicit {
    /// The mechanism's variables that have a derivative.
    pub variables: Vec<usize>,
    /// The LU factors of W = I - h df/dy.
    matrix: Vec<f64>,
    rates: Vec<f64>,
    before: Vec<f64>,
    work: Vec<f64>,
}

fn state<'a>(sites: &'a mut Sites, variable: usize) -> &'a mut [f64] {
    &mut sites.columns.values_mut(variable)[sites.first..][..sites.voltage.len()]
}

impl Implicit {
    pub fn new(mechanism: &MechanismHandle, sites: usize) -> Self {
        let all = mechanism.info().variables.iter().enumerate();
        let variables: Vec<_> = all.filter(|(_, variable)| variable.is_integrated()).map(|(index, _)| index).collect();
        let rows = vec![0.0; variables.len() * sites.min(TILE)];
        Self { matrix: rows.repeat(variables.len()), rates: rows.clone(), before: rows.clone(), work: rows, variables }
    }

    /// The derivatives at the sites, a row for each state.
    pub fn rates(&mut self, mechanism: &mut MechanismHandle, sites: &mut Sites) -> Result<&[f64]> {
        if !self.variables.is_empty() {
            mechanism.rates(sites, &mut self.rates)?;
        }
        Ok(&self.rates[..self.variables.len() * sites.voltage.len()])
    }

    /// Keeps y and f, finds df/dy by differences, and factors W. Kinetic schemes make W diagonally dominant, so it is
    /// not pivoted.
    fn linearise(&mut self, mechanism: &mut MechanismHandle, sites: &mut Sites, h: f64) -> Result<()> {
        let (n, count) = (self.variables.len(), sites.voltage.len());
        mechanism.rates(sites, &mut self.rates)?;
        for (column, &variable) in self.variables.iter().enumerate() {
            let before = &mut self.before[column * count..][..count];
            before.copy_from_slice(state(sites, variable));
            let nudge = |y: f64| 1e-7 * y.abs().max(1e-4);
            state(sites, variable).iter_mut().for_each(|y| *y += nudge(*y));
            mechanism.rates(sites, &mut self.work)?;
            state(sites, variable).copy_from_slice(before);
            for row in 0..n {
                for (site, &y) in before.iter().enumerate() {
                    let slope = (self.work[row * count + site] - self.rates[row * count + site]) / nudge(y);
                    self.matrix[(row * n + column) * count + site] = f64::from(row == column) - h * slope;
                }
            }
        }
        let at = |row: usize, column: usize| (row * n + column) * count;
        for (pivot, row) in (0..n).flat_map(|pivot| (pivot + 1..n).map(move |row| (pivot, row))) {
            (0..count).for_each(|site| self.matrix[at(row, pivot) + site] /= self.matrix[at(pivot, pivot) + site]);
            for (column, site) in (pivot + 1..n).flat_map(|column| (0..count).map(move |site| (column, site))) {
                self.matrix[at(row, column) + site] -=
                    self.matrix[at(row, pivot) + site] * self.matrix[at(pivot, column) + site];
            }
        }
        Ok(())
    }

    /// Overwrites `rows` with W^-1 times them.
    fn solve(matrix: &[f64], n: usize, count: usize, rows: &mut [f64]) {
        let eliminate = |rows: &mut [f64], row: usize, column: usize| {
            (0..count).for_each(|site| {
                rows[row * count + site] -= matrix[(row * n + column) * count + site] * rows[column * count + site]
            });
        };
        (0..n).for_each(|row| (0..row).for_each(|column| eliminate(rows, row, column)));
        for row in (0..n).rev() {
            (row + 1..n).for_each(|column| eliminate(rows, row, column));
            (0..count).for_each(|site| rows[row * count + site] /= matrix[(row * n + row) * count + site]);
        }
    }

    /// Sets the states to those before, plus `change` of each one's index.
    fn update(&self, sites: &mut Sites, change: impl Fn(usize) -> f64) {
        let count = sites.voltage.len();
        for (row, &variable) in self.variables.iter().enumerate() {
            state(sites, variable)
                .iter_mut()
                .zip(row * count..)
                .for_each(|(y, index)| *y = self.before[index] + change(index));
        }
    }

    /// One step of Wolfbrandt's Rosenbrock method, which is L-stable and of second order, and needs no iteration:
    /// W k1 = f(y), W (k2 - k1) = f(y + k1 dt/2) - k1, and y gains k2 dt, with h = dt/(2 + sqrt 2).
    pub fn advance(&mut self, mechanism: &mut MechanismHandle, sites: &mut Sites) -> Result<()> {
        let (n, count, dt) = (self.variables.len(), sites.voltage.len(), sites.clock.dt);
        if n == 0 {
            return Ok(());
        }
        self.linearise(mechanism, sites, dt / (2.0 + std::f64::consts::SQRT_2))?;
        Self::solve(&self.matrix, n, count, &mut self.rates);
        self.update(sites, |index| 0.5 * dt * self.rates[index]);
        mechanism.rates(sites, &mut self.work)?;
        self.work.iter_mut().zip(&self.rates).for_each(|(rate, first)| *rate -= first);
        Self::solve(&self.matrix, n, count, &mut self.work);
        self.update(sites, |index| dt * (self.rates[index] + self.work[index]));
        Ok(())
    }

    /// One step of Newton's method on y - h f(y) = base(state, site).
    pub fn improve(
        &mut self,
        mechanism: &mut MechanismHandle,
        sites: &mut Sites,
        h: f64,
        base: impl Fn(usize, usize) -> f64,
    ) -> Result<()> {
        let (n, count) = (self.variables.len(), sites.voltage.len());
        if n == 0 {
            return Ok(());
        }
        self.linearise(mechanism, sites, h)?;
        (0..n * count).for_each(|k| self.rates[k] = base(k / count, k % count) + h * self.rates[k] - self.before[k]);
        Self::solve(&self.matrix, n, count, &mut self.rates);
        self.update(sites, |index| self.rates[index]);
        Ok(())
    }
}
