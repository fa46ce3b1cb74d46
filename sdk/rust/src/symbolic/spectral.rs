//! Functions of a tensor's eigenvalues.
//!
//! Eigenvalues have no derivatives where they meet, though a symmetric function of them does. So eigenvalues that lie
//! close together are never told apart: their sum of powers is a series in their symmetric polynomials.

use super::{Scalar, Tensor};

/// Eigenvalues count as close if their squared spread is under this share of their squared mean.
const CLOSE: f64 = 1e-4;
/// Enough for rounding at that spread, in second derivatives too, for exponents up to about 20.
const TERMS: usize = 12;

/// The sum of (1 + x)^p over numbers x whose power sums s_k obey s_k = a s_(k-2) + b s_(k-3), with s_1 = 0.
fn binomial_series(count: f64, a: Scalar, b: Scalar, p: Scalar) -> Scalar {
    let mut sums = vec![count.into(), 0.0.into(), 2.0 * a];
    let (mut total, mut coefficient) = (sums[0], p);
    for k in 2..=TERMS {
        coefficient *= (p - (k - 1) as f64) / k as f64;
        total += coefficient * sums[k];
        sums.push(a * sums[k - 1] + b * sums[k - 2]);
    }
    total
}

/// (mean + d)^p + (mean - d)^p, where `spread` is (d/mean)^2.
fn pair(mean: Scalar, spread: Scalar, p: Scalar) -> Scalar {
    let gap = spread.max(CLOSE).sqrt();
    let apart = (1.0 + gap).powf(p) + (1.0 - gap).powf(p);
    mean.powf(p) * spread.lt(CLOSE).select(binomial_series(2.0, spread, 0.0.into(), p), apart)
}

impl Tensor {
    /// The sum of the p-th powers of the eigenvalues of a symmetric positive definite tensor. Its first and second
    /// derivatives are accurate where eigenvalues are equal, too.
    pub fn trace_of_power(self, p: impl Into<Scalar>) -> Scalar {
        let (p, mean) = (p.into(), self.trace() * (1.0 / 3.0));
        // The eigenvalues are mean (1 + x), for the roots x of x^3 = a x + b.
        let deviator = self.deviator() * (1.0 / mean);
        let (a, b) = (0.5 * deviator.contract(deviator), deviator.determinant());
        let together = binomial_series(3.0, a, b, p);

        // The root that is farthest from the others is 2 r g, signed as b is, where 4 g^3 - 3 g = |b|/(2 r^3).
        let (close, sign) = (a.lt(CLOSE), b.lt(0.0).select(-1.0, 1.0));
        let a = close.select(CLOSE, a);
        let r = (a * (1.0 / 3.0)).sqrt();
        let target = sign * b / (2.0 * r.powi(3));
        let mut g = 0.866 + target * (0.159 - 0.025 * target);
        for _ in 0..4 {
            g = (8.0 * g.powi(3) + target) / (12.0 * g * g - 3.0);
        }
        let lone = 2.0 * sign * r * g;
        let others = 1.0 - 0.5 * lone;
        let apart = (1.0 + lone).powf(p) + pair(others, (a - 0.75 * lone * lone) / (others * others), p);
        mean.powf(p) * close.select(together, apart)
    }
}
