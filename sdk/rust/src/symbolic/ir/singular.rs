//! Removable singularities. A product that holds `x/(exp(k x) - 1)`, however it is spelled, becomes one that holds
//! `exprelr(k x)/k`, which is accurate at and near x = 0.

use super::{Graph, Id, Node, Op};
use std::collections::BTreeMap;

/// How many nodes of one product or sum are looked into.
const SEARCH_LIMIT: usize = 40;
/// Coefficients that differ by less than this are one number, rounded differently by unit conversions.
const ROUNDING: f64 = 1e-13;

/// `coefficient * above[0] * above[1] ... / below[0] / below[1] ...`
struct Product {
    coefficient: f64,
    above: Vec<Id>,
    below: Vec<Id>,
}

/// A weighted sum of nodes. The weight of `None` is the constant term.
type Combination = BTreeMap<Option<Id>, f64>;

impl Graph {
    pub(super) fn without_singularity(&self, id: Id) -> Option<Id> {
        let mut product = self.factors(id);
        let (place, (weight, exponent)) =
            product.below.iter().enumerate().find_map(|(place, &factor)| Some((place, self.as_expm1(factor)?)))?;
        // 1/(weight (exp(u) - 1)) = exprelr(u)/(weight u), and the factors of u cancel against the numerator's.
        let u = self.factors(exponent);
        product.below.remove(place);
        product.coefficient /= weight * u.coefficient;
        let mut cancelled = false;
        for &factor in &u.above {
            let partner = product.above.iter().enumerate().find_map(|(at, &top)| Some((at, self.ratio(top, factor)?)));
            if let Some((at, ratio)) = partner {
                product.above.remove(at);
                product.coefficient *= ratio;
                cancelled = true;
            } else {
                product.below.push(factor);
            }
        }
        if !cancelled {
            return None;
        }
        let above = product.above.iter().chain(&u.below);
        let top = above.fold(self.constant(product.coefficient), |all, &factor| self.mul(all, factor));
        let rest = product.below.iter().fold(top, |all, &factor| self.div(all, factor));
        Some(self.mul(rest, self.apply(Op::Exprelr, &[exponent])))
    }

    /// The number r for which `a = r b`, if their terms show one.
    pub fn ratio(&self, a: Id, b: Id) -> Option<f64> {
        let (a, b) = (self.terms(a), self.terms(b));
        let ratio = a.values().next()? / b.values().next()?;
        let agree = |(x, y): (&f64, &f64)| (x - ratio * y).abs() <= ROUNDING * x.abs();
        (a.keys().eq(b.keys()) && a.values().zip(b.values()).all(agree)).then_some(ratio)
    }

    /// `(weight, u)` if the node is `weight (exp(u) - 1)`.
    fn as_expm1(&self, id: Id) -> Option<(f64, Id)> {
        if !matches!(self.node(id), Node::Apply(Op::Add | Op::Subtract, _)) {
            return None;
        }
        let terms: Vec<_> = self.terms(id).into_iter().collect();
        let [(None, constant), (Some(term), weight)] = terms[..] else { return None };
        let Node::Apply(Op::Exp, [exponent, ..]) = self.node(term) else { return None };
        ((constant + weight).abs() <= ROUNDING * weight.abs()).then_some((weight, exponent))
    }

    fn factors(&self, root: Id) -> Product {
        let mut product = Product { coefficient: 1.0, above: Vec::new(), below: Vec::new() };
        let mut pending = vec![(root, true)];
        let mut visited = 0;
        while let Some((id, above)) = pending.pop() {
            visited += 1;
            match (self.node(id), self.value(id)) {
                (_, Some(value)) if above => product.coefficient *= value,
                (_, Some(value)) => product.coefficient /= value,
                (Node::Apply(op @ (Op::Multiply | Op::Divide), [a, b, _]), _) if visited < SEARCH_LIMIT => {
                    pending.extend([(a, above), (b, above == (op == Op::Multiply))]);
                }
                (Node::Apply(Op::Negate, [a, ..]), _) => {
                    product.coefficient = -product.coefficient;
                    pending.push((a, above));
                }
                _ if above => product.above.push(id),
                _ => product.below.push(id),
            }
        }
        product
    }

    fn terms(&self, root: Id) -> Combination {
        let mut terms = Combination::new();
        let mut pending = vec![(root, 1.0)];
        let mut visited = 0;
        while let Some((id, weight)) = pending.pop() {
            visited += 1;
            if let Some(value) = self.value(id) {
                *terms.entry(None).or_default() += weight * value;
                continue;
            }
            match self.node(id) {
                Node::Apply(op, [a, b, _]) if visited < SEARCH_LIMIT => match (op, self.value(a), self.value(b)) {
                    (Op::Add, ..) => pending.extend([(a, weight), (b, weight)]),
                    (Op::Subtract, ..) => pending.extend([(a, weight), (b, -weight)]),
                    (Op::Negate, ..) => pending.push((a, -weight)),
                    (Op::Multiply, Some(factor), _) => pending.push((b, weight * factor)),
                    (Op::Multiply, _, Some(factor)) => pending.push((a, weight * factor)),
                    (Op::Divide, _, Some(divisor)) => pending.push((a, weight / divisor)),
                    _ => *terms.entry(Some(id)).or_default() += weight,
                },
                _ => *terms.entry(Some(id)).or_default() += weight,
            }
        }
        terms.retain(|_, weight| *weight != 0.0);
        terms
    }
}
