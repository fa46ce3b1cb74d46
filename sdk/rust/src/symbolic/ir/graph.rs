//! The expression graph. Building a node folds constants and finds an equal node if there is one, so common
//! subexpressions are shared by construction. A node's operands always have smaller ids than it has.

use super::Op;
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

/// A value that comes from outside a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Voltage,
    Time,
    /// The length of the time step.
    Step,
    /// The weight of the event that is being delivered.
    Weight,
    Variable(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Input(Input),
    /// An unknown: either a loop carries it, or it is replaced before the graph is run.
    Symbol(u32),
    /// Operands beyond the arity repeat the first.
    Apply(Op, [Id; 3]),
    Loop(usize),
    /// The last value of one of the symbols that a loop carries.
    Exit(Id, usize),
}

/// `carried = initial; while condition { carried = next }`, at each site on its own.
#[derive(Debug)]
pub struct Loop {
    pub carried: Vec<Id>,
    pub initial: Vec<Id>,
    pub condition: Id,
    pub next: Vec<Id>,
    /// The nodes that depend on `carried`, ascending.
    pub body: Vec<Id>,
    /// The nodes from outside that the loop reads.
    pub captures: Vec<Id>,
}

#[derive(Default)]
struct Store {
    nodes: Vec<Node>,
    known: HashMap<Node, Id>,
    loops: Vec<Arc<Loop>>,
}

#[derive(Default)]
pub struct Graph {
    // A cell, so that calls can nest as the expressions do.
    store: RefCell<Store>,
}

/// Whole powers up to this one become products.
const LARGEST_EXPANDED_POWER: f64 = 16.0;

impl Graph {
    /// A front end refuses a mechanism that needs more operations than this.
    pub const MOST_NODES: usize = 400_000;

    pub fn is_too_large(&self) -> bool {
        self.size() > Self::MOST_NODES
    }

    fn size(&self) -> usize {
        self.store.borrow().nodes.len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.store.borrow().nodes[id.0 as usize]
    }

    pub fn loop_at(&self, index: usize) -> Arc<Loop> {
        self.store.borrow().loops[index].clone()
    }

    /// The node's value, if it is a constant.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.value(id) == Some(0.0)
    }

    pub fn operands(&self, id: Id) -> Vec<Id> {
        match self.node(id) {
            Node::Apply(op, operands) => operands[..op.arity()].to_vec(),
            Node::Loop(index) => {
                let repeated = self.loop_at(index);
                [&repeated.initial[..], &repeated.captures].concat()
            }
            Node::Exit(repeated, _) => vec![repeated],
            Node::Constant(_) | Node::Input(_) | Node::Symbol(_) => Vec::new(),
        }
    }

    pub(super) fn intern(&self, node: Node) -> Id {
        let Store { nodes, known, .. } = &mut *self.store.borrow_mut();
        *known.entry(node).or_insert_with(|| {
            nodes.push(node);
            Id(nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&self, value: f64) -> Id {
        // Adding zero turns -0 into 0, so that there is one zero.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn zero(&self) -> Id {
        self.constant(0.0)
    }

    pub fn one(&self) -> Id {
        self.constant(1.0)
    }

    pub fn input(&self, input: Input) -> Id {
        self.intern(Node::Input(input))
    }

    pub fn variable(&self, index: usize) -> Id {
        self.input(Input::Variable(index))
    }

    pub fn symbol(&self) -> Id {
        self.intern(Node::Symbol(self.size() as u32))
    }

    pub fn symbols(&self, count: usize) -> Vec<Id> {
        (0..count).map(|_| self.symbol()).collect()
    }

    pub fn apply(&self, op: Op, given: &[Id]) -> Id {
        let mut operands = [given[0]; 3];
        operands[..op.arity()].copy_from_slice(&given[..op.arity()]);
        if let [Some(a), Some(b), Some(c)] = operands.map(|id| self.value(id)) {
            return self.constant(op.apply([a, b, c]));
        }
        if let Some(simpler) = self.simplify(op, operands) {
            return simpler;
        }
        let [a, b, _] = operands;
        if matches!(op, Op::Add | Op::Multiply | Op::Equal) && b < a {
            operands = [b, a, b];
        }
        let id = self.intern(Node::Apply(op, operands));
        if matches!(op, Op::Multiply | Op::Divide) { self.without_singularity(id).unwrap_or(id) } else { id }
    }

    fn simplify(&self, op: Op, [a, b, c]: [Id; 3]) -> Option<Id> {
        let negated = |id| match self.node(id) {
            Node::Apply(Op::Negate, [inner, ..]) => Some(inner),
            _ => None,
        };
        let branch = |id, side: usize| match self.node(id) {
            Node::Apply(Op::Select, inner) if inner[0] == a => inner[side],
            _ => id,
        };
        Some(match (op, self.value(a), self.value(b)) {
            (Op::Select, Some(0.0), _) => c,
            (Op::Select, Some(_), _) => b,
            (Op::Select, ..) if b == c => b,
            (Op::Select, ..) if (branch(b, 1), branch(c, 2)) != (b, c) => self.select(a, branch(b, 1), branch(c, 2)),
            (Op::Add, Some(0.0), _) | (Op::Multiply, Some(1.0), _) | (Op::Multiply, _, Some(0.0)) => b,
            (Op::Add | Op::Subtract, _, Some(0.0)) | (Op::Multiply | Op::Divide, _, Some(1.0)) => a,
            (Op::Multiply | Op::Divide, Some(0.0), _) => a,
            (Op::Subtract, Some(0.0), _) | (Op::Multiply, Some(-1.0), _) => self.neg(b),
            (Op::Multiply | Op::Divide, _, Some(-1.0)) => self.neg(a),
            (Op::Subtract, ..) if a == b => self.zero(),
            (Op::Subtract, ..) => self.add(a, negated(b)?),
            (Op::Add, ..) => match negated(b) {
                Some(inner) => self.sub(a, inner),
                None => self.sub(b, negated(a)?),
            },
            (Op::Negate, ..) => negated(a)?,
            (Op::Power, _, Some(0.5)) => self.apply(Op::Sqrt, &[a]),
            (Op::Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= LARGEST_EXPANDED_POWER => {
                self.whole_power(a, n as i32)
            }
            _ => return None,
        })
    }

    fn whole_power(&self, base: Id, n: i32) -> Id {
        match n {
            0 => self.one(),
            ..0 => self.div(self.one(), self.whole_power(base, -n)),
            _ => {
                let half = self.whole_power(base, n / 2);
                let even = self.mul(half, half);
                if n % 2 == 1 { self.mul(even, base) } else { even }
            }
        }
    }

    /// Closes a loop over the symbols `carried`, and gives their last values.
    pub fn repeat(&self, carried: &[Id], initial: &[Id], condition: Id, next: &[Id]) -> Vec<Id> {
        let roots = [next, &[condition]].concat();
        let body = self.dependents(&roots, carried);
        let inside: HashSet<Id> = body.iter().chain(carried).copied().collect();
        let mut captures: Vec<Id> = body.iter().flat_map(|&id| self.operands(id)).chain(roots).collect();
        captures.retain(|id| !inside.contains(id));
        captures.sort_unstable();
        captures.dedup();
        let (carried, initial, next) = (carried.to_vec(), initial.to_vec(), next.to_vec());
        let count = carried.len();
        let index = self.store.borrow().loops.len();
        self.store.borrow_mut().loops.push(Arc::new(Loop { carried, initial, condition, next, body, captures }));
        let repeated = self.intern(Node::Loop(index));
        (0..count).map(|which| self.intern(Node::Exit(repeated, which))).collect()
    }

    pub fn add(&self, a: Id, b: Id) -> Id {
        self.apply(Op::Add, &[a, b])
    }

    pub fn sub(&self, a: Id, b: Id) -> Id {
        self.apply(Op::Subtract, &[a, b])
    }

    pub fn mul(&self, a: Id, b: Id) -> Id {
        self.apply(Op::Multiply, &[a, b])
    }

    pub fn div(&self, a: Id, b: Id) -> Id {
        self.apply(Op::Divide, &[a, b])
    }

    pub fn neg(&self, a: Id) -> Id {
        self.apply(Op::Negate, &[a])
    }

    pub fn abs(&self, a: Id) -> Id {
        self.apply(Op::Abs, &[a])
    }

    pub fn exp(&self, a: Id) -> Id {
        self.apply(Op::Exp, &[a])
    }

    pub fn pow(&self, a: Id, b: Id) -> Id {
        self.apply(Op::Power, &[a, b])
    }

    pub fn scale(&self, factor: f64, a: Id) -> Id {
        self.mul(self.constant(factor), a)
    }

    pub fn sum(&self, terms: impl IntoIterator<Item = Id>) -> Id {
        terms.into_iter().fold(self.zero(), |sum, term| self.add(sum, term))
    }

    pub fn less(&self, a: Id, b: Id) -> Id {
        self.apply(Op::Less, &[a, b])
    }

    pub fn less_equal(&self, a: Id, b: Id) -> Id {
        self.apply(Op::LessEqual, &[a, b])
    }

    pub fn equal(&self, a: Id, b: Id) -> Id {
        self.apply(Op::Equal, &[a, b])
    }

    pub fn select(&self, condition: Id, then: Id, otherwise: Id) -> Id {
        self.apply(Op::Select, &[condition, then, otherwise])
    }

    pub fn not(&self, a: Id) -> Id {
        self.equal(a, self.zero())
    }

    /// Not zero where neither is zero.
    pub fn and(&self, a: Id, b: Id) -> Id {
        self.select(a, b, self.zero())
    }
}
