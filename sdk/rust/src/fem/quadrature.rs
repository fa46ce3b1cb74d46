//! Quadrature on reference cells, which lie in the unit cube.

use super::Shape;
use crate::cells::Point;

/// Points of a reference cell, each with its weight.
#[derive(Clone, Debug)]
pub struct Rule(pub Vec<(Point, f64)>);

/// The points and weights of Gauss's rule on the interval from 0 to 1, ascending.
pub fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let n = count as f64;
    let root = |k: usize| {
        let (mut x, mut slope) = (-(std::f64::consts::PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 1.0);
        for _ in 0..8 {
            let step =
                |(lower, upper): (f64, f64), m: f64| (upper, ((2.0 * m + 1.0) * x * upper - m * lower) / (m + 1.0));
            let (lower, upper) = (0..count).map(|m| m as f64).fold((0.0, 1.0), step);
            slope = n * (lower - x * upper) / (1.0 - x * x);
            x -= upper / slope;
        }
        (0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..count).map(root).collect()
}

/// The points whose barycentric coordinates are all `a` but one.
fn orbit(dimension: usize, a: f64, weight: f64) -> impl Iterator<Item = (Point, f64)> {
    let coordinate = move |odd: usize, axis: usize| match axis {
        _ if axis >= dimension => 0.0,
        _ if axis == odd => 1.0 - dimension as f64 * a,
        _ => a,
    };
    (0..=dimension).map(move |odd| (std::array::from_fn(|axis| coordinate(odd, axis)), weight))
}

impl Rule {
    /// The rule that integrates polynomials of this degree exactly: in each coordinate on a box, and in all together on a
    /// simplex.
    pub fn new(shape: &Shape, degree: usize) -> Self {
        let dimension = shape.dimension;
        Self(match (dimension, degree) {
            _ if !shape.is_simplex || dimension < 2 => Self::product(dimension, degree / 2 + 1),
            (2, ..=1) => vec![([1.0 / 3.0, 1.0 / 3.0, 0.0], 0.5)],
            (2, 2) => orbit(2, 1.0 / 6.0, 1.0 / 6.0).collect(),
            (2, ..=4) => (orbit(2, 0.445_948_490_915_964_9, 0.111_690_794_839_005_73))
                .chain(orbit(2, 0.091_576_213_509_770_74, 0.054_975_871_827_660_935))
                .collect(),
            (3, ..=1) => vec![([0.25; 3], 1.0 / 6.0)],
            (3, 2) => orbit(3, (5.0 - 5f64.sqrt()) / 20.0, 1.0 / 24.0).collect(),
            (3, ..=5) => {
                let (a, b) = (0.045_503_704_125_649_65, 0.454_496_295_874_350_35);
                let edges = [[a, a, b], [a, b, a], [b, a, a], [b, b, a], [b, a, b], [a, b, b]];
                (orbit(3, 0.310_885_919_263_300_6, 0.018_781_320_953_002_643))
                    .chain(orbit(3, 0.092_735_250_310_891_22, 0.012_248_840_519_393_659))
                    .chain(edges.map(|point| (point, 0.007_091_003_462_846_911)))
                    .collect()
            }
            // A box that has been collapsed to the simplex.
            _ => (Self::product(dimension, (degree + dimension).div_ceil(2)).into_iter())
                .map(|([u, v, w], weight)| {
                    let depth = if dimension == 3 { (1.0 - u) * (1.0 - v) } else { 1.0 };
                    ([u, v * (1.0 - u), w * depth], weight * (1.0 - u) * depth)
                })
                .collect(),
        })
    }

    fn product(dimension: usize, count: usize) -> Vec<(Point, f64)> {
        let mut points = vec![([0.0; 3], 1.0)];
        for axis in 0..dimension {
            let placed = |(x, share): (f64, f64), (mut point, weight): (Point, f64)| {
                point[axis] = x;
                (point, weight * share)
            };
            let line = gauss_legendre(count).into_iter();
            points = line.flat_map(|own| points.iter().map(move |&other| placed(own, other))).collect();
        }
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_is_exact_to_its_degree() {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        for (shape, degree) in Shape::all().iter().flat_map(|shape| (0..8).map(move |degree| (shape, degree))) {
            let (rule, reach) = (Rule::new(shape, degree), |axis| if axis < shape.dimension { degree } else { 0 });
            for powers in
                (0..=reach(0)).flat_map(|i| (0..=reach(1)).flat_map(move |j| (0..=reach(2)).map(move |k| [i, j, k])))
            {
                let total: usize = powers.iter().sum();
                let exact = match shape.is_simplex {
                    true if total > degree => continue,
                    true => powers.map(factorial).iter().product::<f64>() / factorial(total + shape.dimension),
                    false => powers.iter().map(|&power| 1.0 / (power + 1) as f64).product(),
                };
                let term =
                    |(x, weight): &(Point, f64)| (0..3).map(|k| x[k].powi(powers[k] as i32)).product::<f64>() * weight;
                let sum: f64 = rule.0.iter().map(term).sum();
                assert!((sum / exact - 1.0).abs() < 1e-13, "shape {}, degree {degree}, {powers:?}", shape.code);
            }
        }
    }
}
