//! The B-splines of one direction.

use crate::fem::gauss_legendre;
use std::ops::Range;

/// B-splines on [0, 1]. A periodic basis is unwrapped: its last `degree` functions are its first ones again.
#[derive(Clone, Debug, PartialEq)]
pub struct Basis {
    pub degree: usize,
    /// With `degree` more beyond each end.
    pub knots: Vec<f64>,
    pub periodic: bool,
}

impl Basis {
    /// `breaks` ascend from 0 to 1. Each repeat of one lowers the smoothness there; a repeated 0 is a periodic seam's.
    pub fn new(degree: usize, breaks: &[f64], periodic: bool) -> Self {
        let (last, reach) = (breaks.len() as isize - 1, degree as isize);
        let knot = |index: isize| match periodic {
            true => breaks[index.rem_euclid(last) as usize] + index.div_euclid(last) as f64,
            false => breaks[index.clamp(0, last) as usize],
        };
        Self { degree, knots: (-reach..=last + reach).map(knot).collect(), periodic }
    }

    /// The number of functions, unwrapped.
    pub fn count(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    /// The number of different functions.
    pub fn distinct(&self) -> usize {
        self.count() - if self.periodic { self.degree } else { 0 }
    }

    /// The elements, each as the first of the `degree + 1` functions that live on it.
    pub fn elements(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        (0..self.count() - self.degree).filter(|&first| !self.extent(first).is_empty())
    }

    pub fn extent(&self, element: usize) -> Range<f64> {
        self.knots[element + self.degree]..self.knots[element + self.degree + 1]
    }

    /// The element that holds `t`, or the nearest.
    pub(crate) fn element_at(&self, t: f64) -> usize {
        self.knots[self.degree + 1..self.count()].partition_point(|&knot| knot <= t.max(0.0))
    }

    /// The number of continuous derivatives; that of the degree if there is no joint.
    pub fn smoothness(&self) -> usize {
        let joints = &self.knots[self.degree + usize::from(!self.periodic)..self.count()];
        self.degree.saturating_sub(joints.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap_or(0))
    }

    /// Where a function is centred: control values taken there reproduce a straight line.
    pub fn greville(&self, function: usize) -> f64 {
        self.knots[function + 1..][..self.degree].iter().sum::<f64>() / self.degree as f64
    }

    /// The `degree + 1` Gauss points of each element in turn: the element, the place and the weight.
    pub fn gauss_points(&self) -> Vec<(usize, f64, f64)> {
        let rule = gauss_legendre(self.degree + 1);
        let of_element = |element: usize| {
            let Range { start, end } = self.extent(element);
            rule.iter().map(move |&(at, weight)| (element, start + at * (end - start), weight * (end - start)))
        };
        self.elements().flat_map(of_element).collect()
    }

    /// The first of the Gauss points of the element at `t`, and the weights that interpolate from them to `t`.
    pub fn interpolation(&self, t: f64) -> (usize, Vec<f64>) {
        let (element, rule) = (self.element_at(t), gauss_legendre(self.degree + 1));
        let Range { start, end } = self.extent(element);
        let local = (t - start) / (end - start);
        let weight = |&(own, _): &(f64, f64)| {
            rule.iter().filter(|(other, _)| *other != own).map(|(other, _)| (local - other) / (own - other)).product()
        };
        (self.elements().take_while(|&other| other < element).count() * rule.len(), rule.iter().map(weight).collect())
    }

    /// The derivative of this order at `t` of each function that lives on an element.
    pub fn evaluate(&self, element: usize, t: f64, order: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.degree + 1];
        values[0] = f64::from(order <= self.degree);
        // De Boor's recurrence raises the degree; its last `order` passes differentiate instead.
        for degree in 1..=self.degree {
            let mut carried = 0.0;
            for (k, value) in values[..degree].iter_mut().enumerate() {
                let right = element + self.degree + 1 + k;
                let (low, high) = (self.knots[right - degree], self.knots[right]);
                let differentiates = degree + order > self.degree;
                let (down, up) = if differentiates { (-(degree as f64), degree as f64) } else { (high - t, t - low) };
                let share = *value / (high - low);
                *value = carried + down * share;
                carried = up * share;
            }
            values[degree] = carried;
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_basis_reproduces_a_line_and_has_the_derivatives_of_its_values() {
        for (degree, periodic) in (1..7).flat_map(|degree| [(degree, false), (degree, true)]) {
            let basis = Basis::new(degree, &[0.0, 0.1, 0.45, 0.5, 1.0], periodic);
            let mut integral = 0.0;
            for (element, t, weight) in basis.gauss_points() {
                assert_eq!(basis.element_at(t), element);
                integral += weight * t.powi(2 * degree as i32 + 1);
                let values = basis.evaluate(element, t, 0);
                let line: f64 = values.iter().enumerate().map(|(k, value)| value * basis.greville(element + k)).sum();
                assert!((line - t).abs() < 1e-14);
                for order in 1..3 {
                    let [before, after] = [t - 1e-6, t + 1e-6].map(|t| basis.evaluate(element, t, order - 1));
                    for (k, exact) in basis.evaluate(element, t, order).into_iter().enumerate() {
                        assert!((exact - (after[k] - before[k]) / 2e-6).abs() < 1e-6 * (1.0 + exact.abs()));
                    }
                }
            }
            assert!((integral * (2.0 * degree as f64 + 2.0) - 1.0).abs() < 1e-13);
        }
    }
}
