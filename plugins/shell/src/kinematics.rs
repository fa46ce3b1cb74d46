//! The shape of the surface at one point, and how its strains and the volume that it sweeps vary.
//!
//! A vector field has six parts at a point, as in [`Quadrature`](nernst_sdk::spline::Quadrature): itself, its first
//! derivatives and its second. The six strains are a_11, a_12, a_22, b_11, b_12 and b_22.

use nernst_sdk::cells::{Point, cross, dot};

pub type Parts = [Point; 6];
/// Indexed by the part of a test function, and then by that of a trial function.
pub type Terms = [[f64; 6]; 6];

#[inline(always)]
fn blend(a: f64, first: Point, b: f64, second: Point) -> Point {
    [a * first[0] + b * second[0], a * first[1] + b * second[1], a * first[2] + b * second[2]]
}

#[derive(Clone, Copy, Default)]
pub struct Shape {
    tangents: [Point; 2],
    pub normal: Point,
    /// The tangents' dual basis.
    duals: [Point; 2],
    /// x_,k . a^i for each second derivative k.
    christoffel: [[f64; 2]; 3],
    pub strains: [f64; 6],
    /// J.
    pub area_ratio: f64,
}

impl Shape {
    #[inline]
    pub fn new(reference: &Parts, d: &Parts) -> Self {
        let x: Parts = std::array::from_fn(|part| blend(1.0, reference[part], 1.0, d[part]));
        // From the displacement, so that a small strain is not lost to rounding.
        let stretch = |i: usize, j: usize| dot(reference[i], d[j]) + dot(d[i], x[j]);
        let [a11, a12, a22] = [1.0 + stretch(1, 1), stretch(1, 2), 1.0 + stretch(2, 2)];
        let square = a11 * a22 - a12 * a12;
        let area_ratio = square.sqrt();
        let normal = cross(x[1], x[2]).map(|component| component / area_ratio);
        let duals = [blend(a22 / square, x[1], -a12 / square, x[2]), blend(-a12 / square, x[1], a11 / square, x[2])];
        Self {
            tangents: [x[1], x[2]],
            christoffel: [3, 4, 5].map(|k| [dot(x[k], duals[0]), dot(x[k], duals[1])]),
            strains: [a11, a12, a22, dot(x[3], normal), dot(x[4], normal), dot(x[5], normal)],
            normal,
            duals,
            area_ratio,
        }
    }

    /// The derivatives of the strains, weighted by `stress`, by each part of one component of the displacement.
    #[inline(always)]
    pub fn force(&self, stress: &[f64; 6], axis: usize) -> [f64; 6] {
        let ([s11, s12, s22, m11, m12, m22], [x1, x2], n) = (*stress, self.tangents, self.normal[axis]);
        let [g11, g12, g22] = self.christoffel;
        let turn = |i: usize| n * (m11 * g11[i] + m12 * g12[i] + m22 * g22[i]);
        let [along, across] = [2.0 * s11 * x1[axis] + s12 * x2[axis], s12 * x1[axis] + 2.0 * s22 * x2[axis]];
        [0.0, along - turn(0), across - turn(1), m11 * n, m12 * n, m22 * n]
    }

    /// The strains after a further displacement, to first order.
    pub fn linear_strains(&self, d: &Parts) -> [f64; 6] {
        std::array::from_fn(|strain| {
            let unit = std::array::from_fn(|k| f64::from(k == strain));
            let change = |axis: usize| self.force(&unit, axis).iter().zip(d).map(|(by, d)| by * d[axis]).sum::<f64>();
            self.strains[strain] + change(0) + change(1) + change(2)
        })
    }

    /// The second derivative of the density by component i of a test function and component j of a trial function.
    #[inline(always)]
    pub fn stiffness(&self, stress: &[f64; 6], moduli: &[[f64; 6]; 6], i: usize, j: usize) -> Terms {
        let half: Terms = std::array::from_fn(|strain| self.force(&moduli[strain], i));
        let mut terms: Terms = std::array::from_fn(|part| self.force(&half.map(|row| row[part]), j));
        let (n, duals, moments) = (self.normal, self.duals, [stress[3], stress[4], stress[5]]);
        let weighted = |values: Point| dot(moments, values);
        let turn = [0, 1].map(|a| weighted(self.christoffel.map(|symbols| symbols[a])));
        let bend = weighted([self.strains[3], self.strains[4], self.strains[5]]) * n[i] * n[j];
        let membrane = [[2.0 * stress[0], stress[1]], [stress[1], 2.0 * stress[2]]];
        for a in 0..2 {
            for b in 0..2 {
                let tilt = turn[b] * n[i] * duals[a][j] + turn[a] * duals[b][i] * n[j];
                terms[1 + a][1 + b] += f64::from(i == j) * membrane[a][b] + tilt - bend * dot(duals[a], duals[b]);
            }
            for (k, moment) in moments.into_iter().enumerate() {
                terms[3 + k][1 + a] -= moment * duals[a][i] * n[j];
                terms[1 + a][3 + k] -= moment * n[i] * duals[a][j];
            }
        }
        terms
    }

    /// Half the trace of the true stress: the tension of Laplace's law.
    pub fn tension(&self, stress: &[f64; 6]) -> f64 {
        let work = |k: usize| stress[k] * self.strains[k] + 0.5 * stress[3 + k] * self.strains[3 + k];
        (work(0) + work(1) + work(2)) / self.area_ratio
    }

    pub fn mean_curvature(&self) -> f64 {
        let [a11, a12, a22, b11, b12, b22] = self.strains;
        (0.5 * (a22 * b11 + a11 * b22) - a12 * b12) / (self.area_ratio * self.area_ratio)
    }
}

/// The work of a unit pressure at one point.
pub struct Pressure<'a> {
    pub reference: &'a Parts,
    pub d: &'a Parts,
    /// No edge can leak, so the work is the swept volume. Its exact derivatives keep the tangent symmetric.
    pub conservative: bool,
}

impl Pressure<'_> {
    fn tangent(&self, part: usize, reference: f64, displacement: f64) -> Point {
        blend(reference, self.reference[part], displacement, self.d[part])
    }

    /// The mean of n da/dA along the straight path from the reference surface.
    fn mean_normal(&self) -> Point {
        let near = cross(self.reference[1], self.tangent(2, 1.0, 0.5));
        blend(1.0, near, 1.0, cross(self.d[1], self.tangent(2, 0.5, 1.0 / 3.0)))
    }

    /// The volume that has been swept, per reference area.
    pub fn swept(&self) -> f64 {
        dot(self.d[0], self.mean_normal())
    }

    /// The force on each of the first three parts.
    pub fn force(&self) -> [Point; 3] {
        if !self.conservative {
            return [cross(self.tangent(1, 1.0, 1.0), self.tangent(2, 1.0, 1.0)), [0.0; 3], [0.0; 3]];
        }
        let [along, across] = [1, 2].map(|part| self.tangent(part, 0.5, 1.0 / 3.0));
        [self.mean_normal(), cross(across, self.d[0]), cross(self.d[0], along)]
    }

    /// Adds `factor` times the derivative of component i of the force by component j of the displacement.
    #[inline(always)]
    pub fn add_stiffness(&self, factor: f64, i: usize, j: usize, terms: &mut Terms) {
        if i == j {
            return;
        }
        let (k, factor) = (3 - i - j, if j == (i + 1) % 3 { factor } else { -factor });
        let [reference, displacement] = if self.conservative { [0.5, 1.0 / 3.0] } else { [1.0, 1.0] };
        let [along, across] = [1, 2].map(|part| factor * self.tangent(part, reference, displacement)[k]);
        terms[0][1] += across;
        terms[0][2] -= along;
        if self.conservative {
            terms[1][0] -= across;
            terms[2][0] += along;
            terms[1][2] += factor * self.d[0][k] / 3.0;
            terms[2][1] -= factor * self.d[0][k] / 3.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forces_and_stiffnesses_are_the_derivatives_of_the_energy() {
        let wave = |seed: usize| (1.7 * seed as f64).sin();
        let mut reference: Parts = std::array::from_fn(|part| [0, 1, 2].map(|axis| wave(3 * part + axis)));
        [reference[1], reference[2]] = [[0.6, 0.8, 0.0], [0.0, 0.0, 1.0]];
        let d: Parts = std::array::from_fn(|part| [0, 1, 2].map(|axis| 0.3 * wave(40 + 3 * part + axis)));
        let moduli: [[f64; 6]; 6] = std::array::from_fn(|k| std::array::from_fn(|l| wave(1 + k + l + k * l)));
        for conservative in [true, false] {
            let response = |d: &Parts| {
                let (shape, pressure) =
                    (Shape::new(&reference, d), Pressure { reference: &reference, d, conservative });
                let stress: [f64; 6] = moduli.map(|row| row.iter().zip(shape.strains).map(|(a, b)| a * b).sum());
                let energy = 0.5 * stress.iter().zip(shape.strains).map(|(a, b)| a * b).sum::<f64>() + pressure.swept();
                let mut forces = [0, 1, 2].map(|axis| shape.force(&stress, axis));
                (0..9).for_each(|k| forces[k % 3][k / 3] += pressure.force()[k / 3][k % 3]);
                (shape, stress, energy, forces)
            };
            let (shape, stress, _, forces) = response(&d);
            for (b, j) in (0..18).map(|k| (k / 3, k % 3)) {
                let [before, after] = [-1e-6, 1e-6].map(|step| {
                    let mut moved = d;
                    moved[b][j] += step;
                    response(&moved)
                });
                assert!(!conservative || (forces[j][b] - (after.2 - before.2) / 2e-6).abs() < 1e-7);
                for i in 0..3 {
                    let mut terms = shape.stiffness(&stress, &moduli, i, j);
                    Pressure { reference: &reference, d: &d, conservative }.add_stiffness(1.0, i, j, &mut terms);
                    (0..6).for_each(|a| assert!((terms[a][b] - (after.3[i][a] - before.3[i][a]) / 2e-6).abs() < 1e-7));
                }
            }
        }
    }
}
