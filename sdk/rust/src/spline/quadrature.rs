//! Fields at the Gauss points of a patch, and their integrals against its functions.

use super::tensor::Tensor;
use super::{PARTS, Patch};
use crate::cells::{Point, cross, dot};
use crate::methods::Pattern;

/// The Gauss points of a patch, with u running fastest.
///
/// A field has a value at each [node](Patch::nodes). At the points it has 1, 3 or 6 **parts**: f; f_1 and f_2; and f_11,
/// f_12 and f_22. These are derivatives along the point's own orthonormal frame, whose first axis follows u, so the
/// reference metric is the identity. The frame counts as constant, which leaves the normal part of x_ij a tensor.
pub struct Quadrature {
    /// The reference area that each point stands for, in um^2.
    pub areas: Vec<f64>,
    /// The parts of the reference surface's x, y and z.
    pub reference: [Vec<Vec<f64>>; 3],
    nodes: Vec<usize>,
    weights: Vec<f64>,
    tensor: Tensor,
    /// The triangular map from the derivatives of a weighted B-spline by u and v to the parts: for each entry that is
    /// not zero its row, its column and its values, by rows and with the diagonal last.
    map: Vec<(usize, usize, Vec<f64>)>,
    net: Vec<f64>,
    stencils: Vec<f64>,
    /// For each entry of the stencils that counts: its index, its place in the pattern and its weight.
    scatter: Vec<(u32, u32, f64)>,
}

/// The map of one point from derivatives by u and v to parts, and the area per unit of u and v. `weight` holds the
/// derivatives of the denominator, and `numerators` those of the weighted coordinates.
fn local_map(weight: [f64; 6], numerators: [[f64; 6]; 3]) -> ([[f64; 6]; 6], f64) {
    // Leibniz's rule for weight * f = numerator, solved for each derivative of f in turn.
    let mut quotient = [[0.0; 6]; 6];
    for (row, [u, v]) in PARTS.into_iter().enumerate() {
        quotient[row][row] = 1.0 / weight[0];
        for (lower, [i, j]) in PARTS.into_iter().enumerate().take(row).filter(|(_, [i, j])| *i <= u && *j <= v) {
            let rest = PARTS.iter().position(|&orders| orders == [u - i, v - j]).unwrap_or(0);
            let factor = if (u, i) == (2, 1) || (v, j) == (2, 1) { 2.0 } else { 1.0 } * weight[rest] / weight[0];
            quotient[row] = std::array::from_fn(|column| quotient[row][column] - factor * quotient[lower][column]);
        }
    }
    let tangent = |row: usize| -> Point { numerators.map(|x| (0..6).map(|k| quotient[row][k] * x[k]).sum()) };
    let (along, across) = (tangent(1), tangent(2));
    let (length, lean) = (dot(along, along).sqrt(), dot(along, across) / dot(along, along));
    let height = (0..3).map(|axis| (across[axis] - lean * along[axis]).powi(2)).sum::<f64>().sqrt();
    // Rounding must not make a grid that is orthogonal pay for one that is not.
    let lean = if (lean * length).abs() < 1e-11 * height { 0.0 } else { lean };
    let (p, q, r) = (1.0 / length, -lean / height, 1.0 / height);
    let frame = [
        [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [0.0, p, 0.0, 0.0, 0.0, 0.0],
        [0.0, q, r, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, p * p, 0.0, 0.0],
        [0.0, 0.0, 0.0, p * q, p * r, 0.0],
        [0.0, 0.0, 0.0, q * q, 2.0 * q * r, r * r],
    ];
    (frame.map(|row| std::array::from_fn(|column| (0..6).map(|k| row[k] * quotient[k][column]).sum())), length * height)
}

/// Applies one entry of a triangular map in place.
fn combine(fields: &mut [Vec<f64>], to: usize, from: usize, factors: &[f64]) {
    match fields.get_disjoint_mut([to, from]) {
        Ok([to, from]) => to.iter_mut().zip(from).zip(factors).for_each(|((to, from), factor)| *to += factor * *from),
        Err(_) => fields[to].iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor),
    }
}

impl Quadrature {
    /// For fields of at most `parts` parts, which is 3 or 6.
    pub fn new(patch: &Patch, parts: usize) -> Self {
        let [along, across] = [0, 1].map(|axis| patch.bases[axis].gauss_points());
        let mut areas: Vec<_> = across.iter().flat_map(|v| along.iter().map(move |u| u.2 * v.2)).collect();
        let (mut tensor, count) = (Tensor::new(&patch.bases), areas.len());
        let mut derivatives = |value: &dyn Fn(usize) -> f64| {
            let mut fields = vec![vec![0.0; count]; parts];
            tensor.sample(&Vec::from_iter(patch.weights.iter().enumerate().map(|(k, w)| w * value(k))), &mut fields);
            fields
        };
        let mut reference = [0, 1, 2].map(|axis| derivatives(&|k| patch.points[k][axis]));
        let denominator = patch.weights.iter().any(|&weight| weight != 1.0).then(|| derivatives(&|_| 1.0));
        let entries = (0..parts).flat_map(|row| (0..=row).map(move |column| (row, column, Vec::new())));
        let mut map: Vec<(usize, usize, Vec<f64>)> = entries.collect();
        for (point, area) in areas.iter_mut().enumerate() {
            let at = |fields: &Vec<Vec<f64>>| std::array::from_fn(|k| fields.get(k).map_or(0.0, |field| field[point]));
            let weight = denominator.as_ref().map_or([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], at);
            let (local, stretch) = local_map(weight, reference.each_ref().map(at));
            *area *= stretch;
            for (row, column, values) in map.iter_mut().filter(|(row, column, _)| local[*row][*column] != 0.0) {
                values.resize(count, 0.0);
                values[point] = local[*row][*column];
            }
        }
        map.retain(|(row, column, values)| values.iter().any(|&value| value != f64::from(row == column)));
        reference.iter_mut().for_each(|fields| Self::apply(&map, fields));
        let (nodes, weights, net) = (patch.nodes(), patch.weights.clone(), patch.weights.clone());
        Self { areas, reference, nodes, weights, tensor, map, net, stencils: Vec::new(), scatter: Vec::new() }
    }

    fn apply(map: &[(usize, usize, Vec<f64>)], parts: &mut [Vec<f64>]) {
        let count = parts.len();
        map.iter()
            .rev()
            .filter(|entry| entry.0 < count)
            .for_each(|(row, column, by)| combine(parts, *row, *column, by));
    }

    /// Applies the transpose of the map to the `count` fields that `index` picks.
    fn pull_back(&self, fields: &mut [Vec<f64>], count: usize, index: impl Fn(usize) -> usize) {
        for (row, column, factors) in self.map.iter().filter(|entry| entry.0 < count) {
            combine(fields, index(*column), index(*row), factors);
        }
    }

    fn weigh(&self, fields: &mut [Vec<f64>]) {
        (0..fields.len()).for_each(|field| combine(fields, field, field, &self.areas));
    }

    /// The reference surface's X, X_1, X_2, X_11, X_12 and X_22 at a point. It needs 6 parts.
    #[inline]
    pub fn reference_at(&self, point: usize) -> [Point; 6] {
        std::array::from_fn(|part| self.reference.each_ref().map(|parts| parts[part][point]))
    }

    /// Its curvature B_11, B_12 and B_22 at each point, in 1/um. It needs 6 parts.
    pub fn curvature(&self) -> [Vec<f64>; 3] {
        let at = |part: usize, point: usize| {
            let x = self.reference_at(point);
            dot(x[part], cross(x[1], x[2]))
        };
        [3, 4, 5].map(|part| (0..self.areas.len()).map(|point| at(part, point)).collect())
    }

    pub fn node_count(&self) -> usize {
        self.nodes.iter().max().map_or(0, |last| last + 1)
    }

    /// Fills in the parts of the field whose value at node k is `values[k * stride]`.
    pub fn sample(&mut self, values: &[f64], stride: usize, parts: &mut [Vec<f64>]) {
        let controls = self.nodes.iter().zip(&self.weights).map(|(node, weight)| weight * values[node * stride]);
        self.net.iter_mut().zip(controls).for_each(|(to, from)| *to = from);
        self.tensor.sample(&self.net, parts);
        Self::apply(&self.map, parts);
    }

    /// Adds to `out[k * stride]` the integral over the reference area of the sum of `parts[a]` times part a of node k's
    /// function. It overwrites `parts`.
    pub fn integrate(&mut self, parts: &mut [Vec<f64>], out: &mut [f64], stride: usize) {
        self.weigh(parts);
        let count = parts.len();
        self.pull_back(parts, count, |part| part);
        self.tensor.integrate(parts, &mut self.net);
        for ((node, weight), sum) in self.nodes.iter().zip(&self.weights).zip(&self.net) {
            out[node * stride] += weight * sum;
        }
    }

    /// The pairs of nodes whose functions overlap. This also readies [`Quadrature::assemble`].
    pub fn pattern(&mut self) -> Pattern {
        let pairs = self.tensor.stencil_entries().flatten().map(|[a, b]| (self.nodes[a], self.nodes[b]));
        let pattern = Pattern::from_entries(self.node_count(), pairs, false);
        let place = |(entry, index): (Option<[usize; 2]>, u32)| {
            let [a, b] = entry?;
            Some((index, pattern.index(self.nodes[a], self.nodes[b]) as u32, self.weights[a] * self.weights[b]))
        };
        self.scatter = self.tensor.stencil_entries().zip(0..).filter_map(place).collect();
        self.stencils = vec![0.0; self.tensor.stencil_entries().count()];
        pattern
    }

    /// Sets each entry of a matrix on the [pattern](Quadrature::pattern) to the integral of the sum of `terms[n a + b]`
    /// times part a of its row's function and part b of its column's. It overwrites `terms`.
    pub fn assemble(&mut self, terms: &mut [Vec<f64>], values: &mut [f64]) {
        self.weigh(terms);
        let parts = terms.len().isqrt();
        (0..parts).for_each(|row| self.pull_back(terms, parts, |column| row * parts + column));
        (0..parts).for_each(|column| self.pull_back(terms, parts, |row| row * parts + column));
        self.tensor.assemble(terms, &mut self.stencils);
        values.fill(0.0);
        for &(from, to, weight) in &self.scatter {
            values[to as usize] += weight * self.stencils[from as usize];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spline::Basis;

    /// A quarter of a cylinder of radius 2 and height 3, exact, with its lines of v sheared around it.
    fn rational_patch() -> Patch {
        let bases = [Basis::new(3, &[0.0, 0.2, 0.5, 0.8, 1.0], false), Basis::new(2, &[0.0, 0.4, 1.0], false)];
        Patch::fit(bases, |[u, v]| {
            let weight = 1.0 + u * u;
            [2.0 * (1.0 - u * u), 4.0 * u, (3.0 * v + u) * weight, weight]
        })
    }

    #[test]
    fn a_rational_cylinder_has_its_area_an_orthonormal_frame_and_its_curvature() {
        let quadrature = Quadrature::new(&rational_patch(), 6);
        assert!((quadrature.areas.iter().sum::<f64>() / (3.0 * std::f64::consts::PI) - 1.0).abs() < 1e-8);
        for point in 0..quadrature.areas.len() {
            let x: [Point; 6] = std::array::from_fn(|part| quadrature.reference.each_ref().map(|x| x[part][point]));
            let normal = [x[0][0] / 2.0, x[0][1] / 2.0, 0.0];
            let [b11, b12, b22] = [3, 4, 5].map(|part| dot(x[part], normal));
            let found = [dot(normal, normal), dot(x[1], x[1]), dot(x[1], x[2]), dot(x[2], x[2]), b11 + b22];
            assert!(found.iter().zip([1.0, 1.0, 0.0, 1.0, -0.5]).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
            assert!((b11 * b22 - b12 * b12).abs() < 1e-9);
        }
    }

    #[test]
    fn a_matrix_acts_as_sampling_and_integrating_do() {
        let bases = [Basis::new(3, &[0.0, 0.3, 0.6, 1.0], true), Basis::new(2, &[0.0, 0.5, 1.0], false)];
        let turn = std::f64::consts::TAU;
        let cone = Patch::fit(bases, |[u, v]| [v * (turn * u).cos(), v * (turn * u).sin(), v, 1.0]);
        assert_eq!(cone.nodes().iter().max(), Some(&9));
        for patch in [rational_patch(), cone] {
            let mut quadrature = Quadrature::new(&patch, 6);
            let (pattern, points) = (quadrature.pattern(), quadrature.areas.len());
            let arbitrary = |seed: usize, len: usize| Vec::from_iter((0..len).map(|k| ((seed + 7 * k) as f64).sin()));
            let mut terms: Vec<_> = (0..36).map(|term| arbitrary(term, points)).collect();
            let (field, mut parts) = (arbitrary(50, pattern.size()), vec![vec![0.0; points]; 6]);
            quadrature.sample(&field, 1, &mut parts);
            let flux = |a: usize, point: usize| (0..6).map(|b| terms[6 * a + b][point] * parts[b][point]).sum();
            let mut fluxes: Vec<Vec<f64>> = (0..6).map(|a| (0..points).map(|point| flux(a, point)).collect()).collect();
            let [mut direct, mut product, mut matrix] = [field.len(), field.len(), pattern.len()].map(|n| vec![0.0; n]);
            quadrature.integrate(&mut fluxes, &mut direct, 1);
            quadrature.assemble(&mut terms, &mut matrix);
            pattern.multiply(&matrix, &field, &mut product);
            assert!(direct.iter().zip(product).all(|(a, b)| (a - b).abs() < 1e-9 * (1.0 + a.abs())));
        }
    }
}
