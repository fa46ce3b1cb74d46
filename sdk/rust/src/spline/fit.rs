//! The spline that is nearest to a function.

use super::{Basis, Patch};

/// The weights of a one-sided first derivative on six equally spaced points.
const SLOPE: [f64; 6] = [-137.0 / 60.0, 5.0, -5.0, 10.0 / 3.0, -1.25, 0.2];
/// Their spacing, as a share of the end element.
const SPACING: f64 = 1.0 / 256.0;

/// Least squares in one direction. An open end keeps its place and its tangent, so that a fitted surface still meets
/// its planes of symmetry at right angles.
struct Fit<'a> {
    basis: &'a Basis,
    /// Where the function is needed: at the Gauss points, and then inward from each end.
    places: Vec<f64>,
    /// For each Gauss point its element, its weight and the functions' values.
    points: Vec<(usize, f64, Vec<f64>)>,
    /// How many control values at each end are set by the end itself.
    held: usize,
    /// The Cholesky factor of the others' mass matrix: for each row, the entries that end on the diagonal.
    factor: Vec<Vec<f64>>,
}

impl<'a> Fit<'a> {
    fn new(basis: &'a Basis) -> Self {
        let gauss = basis.gauss_points();
        let mut places: Vec<_> = gauss.iter().map(|point| point.1).collect();
        for (end, inward) in [(0.0, 1.0), (1.0, -1.0)] {
            let extent = basis.extent(basis.element_at(end));
            places.extend((0..SLOPE.len()).map(|k| end + inward * k as f64 * SPACING * (extent.end - extent.start)));
        }
        let points = gauss.iter().map(|&(element, t, weight)| (element, weight, basis.evaluate(element, t, 0)));
        let held = if basis.periodic { 0 } else { 1 + usize::from(basis.degree > 1 && basis.count() > 3) };
        let mut fit = Self { basis, places, points: points.collect(), held, factor: Vec::new() };
        fit.factor = fit.factored_mass();
        fit
    }

    /// The index among the unknowns of a function that is not held.
    fn unknown(&self, function: usize) -> Option<usize> {
        let distinct = self.basis.distinct();
        (function % distinct).checked_sub(self.held).filter(|&index| index + 2 * self.held < distinct)
    }

    fn factored_mass(&self) -> Vec<Vec<f64>> {
        let (size, degree) = (self.basis.distinct() - 2 * self.held, self.basis.degree);
        // Across a seam, the last rows reach back to the first.
        let width = |row: usize| if self.basis.periodic && row + degree >= size { row } else { row.min(degree) } + 1;
        let mut rows: Vec<_> = (0..size).map(|row| vec![0.0; width(row)]).collect();
        for (element, weight, values) in &self.points {
            let free = || values.iter().enumerate().filter_map(|(k, value)| Some((self.unknown(element + k)?, value)));
            for ((row, a), (column, b)) in free().flat_map(|a| free().map(move |b| (a, b))).filter(|(a, b)| b.0 <= a.0)
            {
                rows[row][column + width(row) - 1 - row] += weight * a * b;
            }
        }
        for row in 0..size {
            let (above, own) = rows.split_at_mut(row);
            let own = &mut own[0];
            for k in 0..own.len() - 1 {
                let other = &above[row + 1 + k - own.len()];
                let known: f64 = own[..k].iter().rev().zip(other.iter().rev().skip(1)).map(|(a, b)| a * b).sum();
                own[k] = (own[k] - known) / other[other.len() - 1];
            }
            let last = own.len() - 1;
            own[last] = (own[last] - own[..last].iter().map(|a| a * a).sum::<f64>()).sqrt();
        }
        rows
    }

    fn solve(&self, x: &mut [f64]) {
        for (row, entries) in self.factor.iter().enumerate() {
            let known: f64 = entries.iter().rev().skip(1).zip(x[..row].iter().rev()).map(|(a, x)| a * x).sum();
            x[row] = (x[row] - known) / entries[entries.len() - 1];
        }
        for (row, entries) in self.factor.iter().enumerate().rev() {
            x[row] /= entries[entries.len() - 1];
            let own = x[row];
            entries.iter().rev().skip(1).zip(x[..row].iter_mut().rev()).for_each(|(a, x)| *x -= a * own);
        }
    }

    /// The control values for a function's values at `places`.
    fn apply(&self, samples: &[f64]) -> Vec<f64> {
        let (basis, count) = (self.basis, self.basis.count());
        let (first, last) = samples[self.points.len()..].split_at(SLOPE.len());
        // The line through the ends comes first, since a periodic function may repeat with a shift.
        let mut controls: Vec<_> = (0..count).map(|k| first[0] + (last[0] - first[0]) * basis.greville(k)).collect();
        if self.held == 2 {
            for (function, end) in [(1, first), (count - 2, last)] {
                let rise: f64 = SLOPE.iter().zip(end).map(|(weight, value)| weight * (value - end[0])).sum();
                controls[function] = end[0] + rise / (SPACING * basis.degree as f64);
            }
        }
        let mut change = vec![0.0; self.factor.len()];
        for ((element, weight, values), sample) in self.points.iter().zip(samples) {
            let misfit = sample - values.iter().zip(&controls[*element..]).map(|(a, b)| a * b).sum::<f64>();
            for (k, value) in values.iter().enumerate() {
                self.unknown(element + k).into_iter().for_each(|row| change[row] += weight * value * misfit);
            }
        }
        self.solve(&mut change);
        controls.iter_mut().enumerate().for_each(|(k, value)| *value += self.unknown(k).map_or(0.0, |row| change[row]));
        controls
    }

    fn apply_to_points(&self, samples: impl Iterator<Item = [f64; 4]>) -> Vec<[f64; 4]> {
        let samples: Vec<_> = samples.collect();
        let parts = [0, 1, 2, 3].map(|part| self.apply(&Vec::from_iter(samples.iter().map(|sample| sample[part]))));
        (0..self.basis.count()).map(|k| [0, 1, 2, 3].map(|part| parts[part][k])).collect()
    }
}

impl Patch {
    /// The patch nearest to a surface, whose function of u and v gives a point times a weight, and that weight. A
    /// surface that the bases can hold is reproduced, so this also refines a patch and raises its degree.
    pub fn fit(bases: [Basis; 2], mut surface: impl FnMut([f64; 2]) -> [f64; 4]) -> Self {
        let [along, across] = [&bases[0], &bases[1]].map(Fit::new);
        let line = |&v: &f64| along.apply_to_points(along.places.iter().map(|&u| surface([u, v])));
        let lines: Vec<_> = across.places.iter().map(line).collect();
        let column = |k: usize| across.apply_to_points(lines.iter().map(|line| line[k]));
        let columns: Vec<_> = (0..bases[0].count()).map(column).collect();
        let net = (0..bases[1].count()).flat_map(|row| columns.iter().map(move |column| column[row]));
        let (points, weights) = net.map(|[x, y, z, weight]| ([x, y, z].map(|x| x / weight), weight)).unzip();
        Self { bases, points, weights }
    }
}
