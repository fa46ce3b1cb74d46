//! Expressions and calls.

use super::execute::Executor;
use super::syntax::*;
use nernst_sdk::symbolic::ir::{Graph, Id, Op};
use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

/// C's functions that are one operation each.
const PRIMITIVES: [(&str, Op); 21] = [
    ("exp", Op::Exp),
    ("log", Op::Ln),
    ("sqrt", Op::Sqrt),
    ("fabs", Op::Abs),
    ("pow", Op::Power),
    ("sin", Op::Sin),
    ("cos", Op::Cos),
    ("tan", Op::Tan),
    ("asin", Op::Asin),
    ("acos", Op::Acos),
    ("atan", Op::Atan),
    ("atan2", Op::Atan2),
    ("sinh", Op::Sinh),
    ("cosh", Op::Cosh),
    ("tanh", Op::Tanh),
    ("floor", Op::Floor),
    ("fmod", Op::Remainder),
    ("fmin", Op::Min),
    ("fmax", Op::Max),
    ("erf", Op::Erf),
    ("erfc", Op::Erfc),
];

type Formula = fn(&Graph, &[Id]) -> Id;

/// C's other functions, with their numbers of arguments.
const COMPOSITES: [(&str, usize, Formula); 15] = [
    ("log10", 1, |g, x| g.scale(LOG10_E, g.apply(Op::Ln, x))),
    ("log2", 1, |g, x| g.scale(LOG2_E, g.apply(Op::Ln, x))),
    ("log1p", 1, |g, x| ln_1p(g, x[0])),
    ("exp2", 1, |g, x| g.exp(g.scale(LN_2, x[0]))),
    ("expm1", 1, |g, x| g.div(x[0], g.apply(Op::Exprelr, x))),
    ("ceil", 1, |g, x| g.neg(g.apply(Op::Floor, &[g.neg(x[0])]))),
    ("trunc", 1, |g, x| truncate(g, x[0])),
    ("round", 1, |g, x| odd(g, x[0], |size| g.apply(Op::Floor, &[g.add(size, g.constant(0.5))]))),
    ("cbrt", 1, |g, x| odd(g, x[0], |size| g.pow(size, g.constant(1.0 / 3.0)))),
    ("hypot", 2, |g, x| hypot(g, x[0], x[1])),
    ("copysign", 2, |g, x| odd(g, x[1], |_| g.abs(x[0]))),
    ("fdim", 2, |g, x| g.apply(Op::Max, &[g.sub(x[0], x[1]), g.zero()])),
    ("asinh", 1, |g, x| {
        odd(g, x[0], |size| ln_1p(g, g.add(size, g.div(g.mul(size, size), g.add(g.one(), hypot(g, size, g.one()))))))
    }),
    ("acosh", 1, |g, x| g.apply(Op::Ln, &[g.add(x[0], g.apply(Op::Sqrt, &[g.sub(g.mul(x[0], x[0]), g.one())]))])),
    ("atanh", 1, |g, x| g.scale(0.5, ln_1p(g, g.div(g.scale(2.0, x[0]), g.sub(g.one(), x[0]))))),
];

/// The odd function that is `positive` from 0 up.
fn odd(graph: &Graph, x: Id, positive: impl Fn(Id) -> Id) -> Id {
    let size = positive(graph.abs(x));
    graph.select(graph.less(x, graph.zero()), graph.neg(size), size)
}

fn truncate(graph: &Graph, x: Id) -> Id {
    odd(graph, x, |size| graph.apply(Op::Floor, &[size]))
}

fn hypot(graph: &Graph, x: Id, y: Id) -> Id {
    graph.apply(Op::Sqrt, &[graph.add(graph.mul(x, x), graph.mul(y, y))])
}

/// ln(1 + x), with the rounding of the sum cancelled by using it twice.
fn ln_1p(graph: &Graph, x: Id) -> Id {
    let sum = graph.add(graph.one(), x);
    let rounded = graph.sub(sum, graph.one());
    graph.select(rounded, graph.mul(graph.apply(Op::Ln, &[sum]), graph.div(x, rounded)), x)
}

impl<'a> Executor<'a> {
    /// Rounds towards zero, as C does with an index.
    pub fn truncate(&self, x: Id) -> Id {
        truncate(self.graph(), x)
    }

    pub fn evaluate(&mut self, expression: &'a Expression) -> Checked<Id> {
        self.deeper(|this| match expression {
            Expression::Number(value) => Ok(this.graph().constant(*value)),
            Expression::Read(place) => {
                let elements = this.elements(place)?;
                let graph = this.graph();
                Ok(elements
                    .into_iter()
                    .fold(graph.zero(), |rest, (slot, it)| graph.select(it, this.values[slot], rest)))
            }
            Expression::Call(name, arguments) => {
                let arguments: Vec<Id> =
                    arguments.iter().map(|argument| this.evaluate(argument)).collect::<Checked<_>>()?;
                this.call(name, &arguments)
            }
            Expression::Negate(inner) => this.evaluate(inner).map(|value| this.graph().neg(value)),
            Expression::Not(inner) => this.evaluate(inner).map(|value| this.graph().not(value)),
            Expression::Chain(first, rest) => {
                let first = this.evaluate(first)?;
                rest.iter().try_fold(first, |left, (operator, right)| this.binary(left, operator, right))
            }
        })
    }

    fn binary(&mut self, a: Id, operator: &str, right: &'a Expression) -> Checked<Id> {
        if let "&&" | "||" = operator {
            return self.short_circuit(a, operator == "||", right);
        }
        let b = self.evaluate(right)?;
        let graph = self.graph();
        Ok(match operator {
            "+" => graph.add(a, b),
            "-" => graph.sub(a, b),
            "*" => graph.mul(a, b),
            "/" => graph.div(a, b),
            "^" => graph.pow(a, b),
            "<" => graph.less(a, b),
            "<=" => graph.less_equal(a, b),
            ">" => graph.less(b, a),
            ">=" => graph.less_equal(b, a),
            "==" => graph.equal(a, b),
            _ => graph.not(graph.equal(a, b)),
        })
    }

    /// As in C, the right side has no effect where the left one is already `decisive`.
    fn short_circuit(&mut self, left: Id, decisive: bool, right: &'a Expression) -> Checked<Id> {
        self.scoped(|this| {
            let result = this.push(this.graph().constant(f64::from(decisive)));
            let open = if decisive { this.graph().not(left) } else { left };
            let decide = |this: &mut Self| {
                let value = this.evaluate(right)?;
                this.values[result] = this.graph().not(this.graph().not(value));
                Ok(())
            };
            this.branch(open, decide, |_| Ok(()))?;
            Ok(this.values[result])
        })
    }

    pub fn call(&mut self, name: &Name, arguments: &[Id]) -> Checked<Id> {
        let Name { text, line } = name;
        self.check_size(*line)?;
        let takes = |count: usize| match arguments.len() {
            given if given == count => Ok(()),
            given => refuse(*line, format!("`{text}` takes {count} arguments, but is given {given}")),
        };
        if let Some(block) = self.file.blocks.iter().find(|block| block.name.text == *text) {
            if !matches!(block.kind, BlockKind::Function | BlockKind::Procedure) {
                return refuse(*line, format!("`{text}` holds equations and cannot be called: SOLVE it"));
            }
            takes(block.arguments.len())?;
            self.enter(&block.name.text, *line, |this| {
                let result = this.push(this.graph().zero());
                if block.kind == BlockKind::Function {
                    this.bind(&block.name.text, result);
                }
                for (argument, &value) in block.arguments.iter().zip(arguments) {
                    this.local(&argument.text, value);
                }
                this.block(&block.body)?;
                Ok(this.values[result])
            })
        } else if let Some(&(_, op)) = PRIMITIVES.iter().find(|(known, _)| known == text) {
            takes(op.arity()).map(|()| self.graph().apply(op, arguments))
        } else if let Some(&(_, count, formula)) = COMPOSITES.iter().find(|(known, ..)| known == text) {
            takes(count).map(|()| formula(self.graph(), arguments))
        } else if text == "at_time" {
            takes(1)?;
            if self.graph().is_closed(arguments[0]) {
                self.model.edges.push(arguments[0]);
            }
            Ok(self.graph().zero())
        } else {
            let own = self.file.blocks.iter().map(|block| block.name.text.as_str());
            let known = own.chain(PRIMITIVES.map(|(name, _)| name)).chain(COMPOSITES.map(|(name, ..)| name));
            let hint = super::hint(text, known);
            refuse(
                *line,
                format!("`{text}` is neither in this file nor one of C's mathematical functions: define it{hint}"),
            )
        }
    }
}
