//! Between the Gauss points of a patch and the sites of its mesh.

use super::Patch;
use super::tensor::Tensor;

/// The sites of a spline domain: in their natural order, the grid of Gauss points with one more line on each edge.
///
/// Values between the points follow each element's polynomial through them. That is exact for a field of the patch, and
/// stays finite at a pole for any other.
pub struct Sites {
    /// The site at each place of the grid.
    grid: Vec<u32>,
    /// The numbers of points along u and v.
    counts: [usize; 2],
    /// The denominator of the rational functions at each point.
    weights: Vec<f64>,
    /// For each site on an edge, the sites and weights that give its value.
    border: Vec<(u32, Vec<(u32, f64)>)>,
}

impl Sites {
    /// `ranks` holds each site's index in the natural order.
    pub fn new(patch: &Patch, ranks: &[u32]) -> Self {
        let mut grid = vec![0; ranks.len()];
        ranks.iter().zip(0..).for_each(|(&rank, site)| grid[rank as usize] = site);
        let lines = Self::lines(patch);
        let counts = [lines[0].len() - 2, lines[1].len() - 2];
        let mut weights = [vec![0.0; counts[0] * counts[1]]];
        Tensor::new(&patch.bases).sample(&patch.weights, &mut weights);
        let [weights] = weights;
        let mut sites = Self { grid, counts, weights, border: Vec::new() };
        let ends = [0, 1].map(|axis| [0.0, 1.0].map(|end| patch.bases[axis].interpolation(end)));
        let end = |axis: usize, line: usize| [0, counts[axis] + 1].iter().position(|&end| end == line);
        for (rank, &site) in sites.grid.iter().enumerate() {
            let at = [rank % lines[0].len(), rank / lines[0].len()];
            if end(0, at[0]).or(end(1, at[1])).is_some() {
                let along = |axis: usize| match end(axis, at[axis]) {
                    Some(end) => ends[axis][end].clone(),
                    None => (at[axis] - 1, vec![1.0]),
                };
                sites.border.push((site, sites.product([along(0), along(1)])));
            }
        }
        sites
    }

    /// The values of u and of v on the lines of the grid.
    pub fn lines(patch: &Patch) -> [Vec<f64>; 2] {
        let inner = |axis: usize| patch.bases[axis].gauss_points().into_iter().map(|point| point.1);
        [0, 1].map(|axis| [0.0].into_iter().chain(inner(axis)).chain([1.0]).collect())
    }

    fn product(&self, [(left, along), (bottom, across)]: [(usize, Vec<f64>); 2]) -> Vec<(u32, f64)> {
        let one = |i: usize, j: usize| {
            let weight = along[i - left] * across[j - bottom] * self.weights[j * self.counts[0] + i];
            (self.grid[(j + 1) * (self.counts[0] + 2) + i + 1], weight)
        };
        let places = (bottom..bottom + across.len()).flat_map(|j| (left..left + along.len()).map(move |i| (i, j)));
        let all: Vec<_> = places.map(|(i, j)| one(i, j)).collect();
        let total: f64 = all.iter().map(|(_, weight)| weight).sum();
        all.into_iter().map(|(site, weight)| (site, weight / total)).collect()
    }

    /// The sites and weights that give a field's value at a place.
    pub fn interpolation(&self, patch: &Patch, place: [f64; 2]) -> Vec<(u32, f64)> {
        self.product([0, 1].map(|axis| patch.bases[axis].interpolation(place[axis])))
    }

    /// The sites of the points, one line of u at a time.
    fn inner(&self) -> impl Iterator<Item = &[u32]> {
        self.grid.chunks(self.counts[0] + 2).skip(1).take(self.counts[1]).map(|line| &line[1..line.len() - 1])
    }

    /// The site of each point.
    pub fn of_points(&self) -> impl Iterator<Item = u32> {
        self.inner().flatten().copied()
    }

    /// Takes a field from the sites to the points.
    pub fn to_points(&self, sites: &[f64], points: &mut [f64]) {
        for (line, values) in self.inner().zip(points.chunks_mut(self.counts[0])) {
            line.iter().zip(values).for_each(|(&site, value)| *value = sites[site as usize]);
        }
    }

    /// Takes a field from the points to the sites.
    pub fn to_sites(&self, points: &[f64], sites: &mut [f64]) {
        for (line, values) in self.inner().zip(points.chunks(self.counts[0])) {
            line.iter().zip(values).for_each(|(&site, &value)| sites[site as usize] = value);
        }
        for (site, sources) in &self.border {
            sites[*site as usize] = sources.iter().map(|&(source, weight)| weight * sites[source as usize]).sum();
        }
    }
}
