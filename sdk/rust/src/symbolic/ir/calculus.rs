//! Symbolic derivatives, and splitting an expression into `a + b x`.

use super::{Graph, Id, Node, Op};
use std::collections::HashMap;
use std::f64::consts::FRAC_2_SQRT_PI;

impl Graph {
    /// `(a, b)` such that `root = a + b x` and neither reads `x`, if the expression has that form.
    pub fn split_linear(&self, root: Id, x: Id) -> Option<(Id, Id)> {
        let zero = self.zero();
        let mut parts = HashMap::from([(x, (zero, self.one()))]);
        for id in self.dependents(&[root], &[x]) {
            let Node::Apply(op, operands) = self.node(id) else { return None };
            let [(a0, a1), (b0, b1), (c0, c1)] = operands.map(|id| *parts.get(&id).unwrap_or(&(id, zero)));
            let split = match op {
                Op::Add | Op::Subtract | Op::Negate => (self.apply(op, &[a0, b0]), self.apply(op, &[a1, b1])),
                Op::Multiply if a1 == zero => (self.mul(a0, b0), self.mul(a0, b1)),
                Op::Multiply | Op::Divide if b1 == zero => (self.apply(op, &[a0, b0]), self.apply(op, &[a1, b0])),
                Op::Select if a1 == zero => (self.select(a0, b0, c0), self.select(a0, b1, c1)),
                _ => return None,
            };
            parts.insert(id, split);
        }
        Some(*parts.get(&root).unwrap_or(&(root, zero)))
    }

    /// The derivative of each root with respect to `x`.
    pub fn derivatives(&self, roots: &[Id], x: Id) -> Vec<Id> {
        let zero = self.zero();
        let mut slopes = HashMap::from([(x, self.one())]);
        for id in self.dependents(roots, &[x]) {
            let slope = match self.node(id) {
                Node::Apply(op, operands) => {
                    self.chain_rule(id, op, operands, operands.map(|id| *slopes.get(&id).unwrap_or(&zero)))
                }
                // A loop has no closed form, so its slope is a difference.
                Node::Exit(..) => {
                    let shift = self.add(self.scale(1e-7, self.abs(x)), self.constant(1e-12));
                    self.difference(id, x, shift)
                }
                _ => zero,
            };
            slopes.insert(id, slope);
        }
        roots.iter().map(|root| *slopes.get(root).unwrap_or(&zero)).collect()
    }

    /// The derivatives of `root` with respect to each of `variables`, by one reverse sweep. It must hold no loop.
    pub fn gradient(&self, root: Id, variables: &[Id]) -> Vec<Id> {
        let (zero, nodes) = (self.zero(), self.dependents(&[root], variables));
        let mut adjoints: HashMap<Id, Id> = nodes.iter().chain(variables).map(|&id| (id, zero)).collect();
        adjoints.entry(root).and_modify(|adjoint| *adjoint = self.one());
        for &id in nodes.iter().rev() {
            let (Node::Apply(op, operands), adjoint) = (self.node(id), adjoints[&id]) else { continue };
            for slot in 0..op.arity() {
                let seeds = std::array::from_fn(|k| if k == slot { adjoint } else { zero });
                let entry = adjoints.entry(operands[slot]);
                entry.and_modify(|sum| *sum = self.add(*sum, self.chain_rule(id, op, operands, seeds)));
            }
        }
        variables.iter().map(|variable| adjoints[variable]).collect()
    }

    /// `(root(x + shift) - root(x))/shift`.
    pub fn difference(&self, root: Id, x: Id, shift: Id) -> Id {
        let shifted = self.substitute(&[root], &[x], &[self.add(x, shift)])[0];
        self.div(self.sub(shifted, root), shift)
    }

    fn chain_rule(&self, f: Id, op: Op, [a, b, _]: [Id; 3], [da, db, dc]: [Id; 3]) -> Id {
        let one = self.one();
        let of_a = |op| self.apply(op, &[a]);
        let square = |x| self.mul(x, x);
        let arcsine = || self.div(da, self.apply(Op::Sqrt, &[self.sub(one, square(a))]));
        let bell = || self.mul(da, self.scale(FRAC_2_SQRT_PI, self.exp(self.neg(square(a)))));
        match op {
            Op::Select => self.select(a, db, dc),
            Op::Add | Op::Subtract | Op::Negate => self.apply(op, &[da, db]),
            Op::Multiply => self.add(self.mul(da, b), self.mul(a, db)),
            // One reciprocal serves every derivative, and a product costs far less than a quotient.
            Op::Divide => self.mul(self.sub(da, self.mul(f, db)), self.div(one, b)),
            Op::Power => {
                // A root's slope is infinite at 0, where Newton's method would then stand still.
                let lower = self.select(self.has_finite_slope(a, b), self.pow(a, self.sub(b, one)), self.zero());
                self.add(self.mul(da, self.mul(b, lower)), self.mul(db, self.mul(f, of_a(Op::Ln))))
            }
            Op::Min => self.select(self.less(a, b), da, db),
            Op::Max => self.select(self.less(b, a), da, db),
            Op::Less | Op::LessEqual | Op::Equal | Op::Floor => self.zero(),
            Op::Atan2 => self.div(self.sub(self.mul(b, da), self.mul(a, db)), self.add(square(a), square(b))),
            Op::Remainder => self.sub(da, self.mul(db, self.div(self.sub(a, f), b))),
            Op::Abs => self.select(self.less(a, self.zero()), self.neg(da), da),
            Op::Sqrt => self.select(a, self.div(da, self.scale(2.0, f)), self.zero()),
            Op::Exp => self.mul(da, f),
            Op::Ln => self.mul(da, self.div(one, a)),
            Op::Sin => self.mul(da, of_a(Op::Cos)),
            Op::Cos => self.neg(self.mul(da, of_a(Op::Sin))),
            Op::Tan => self.mul(da, self.add(one, square(f))),
            Op::Asin => arcsine(),
            Op::Acos => self.neg(arcsine()),
            Op::Atan => self.div(da, self.add(one, square(a))),
            Op::Sinh => self.mul(da, of_a(Op::Cosh)),
            Op::Cosh => self.mul(da, of_a(Op::Sinh)),
            Op::Tanh => self.mul(da, self.sub(one, square(f))),
            Op::Erf => bell(),
            Op::Erfc => self.neg(bell()),
            Op::Exprelr => {
                let series = self.sub(self.scale(1.0 / 6.0, a), self.constant(0.5));
                let closed = self.div(self.mul(f, self.sub(self.sub(one, f), a)), a);
                self.mul(da, self.select(self.less(self.abs(a), self.constant(1e-4)), series, closed))
            }
        }
    }

    /// Whether `base^exponent` has a finite slope in its base.
    fn has_finite_slope(&self, base: Id, exponent: Id) -> Id {
        self.select(base, self.one(), self.less_equal(self.one(), exponent))
    }
}
