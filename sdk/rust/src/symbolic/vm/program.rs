//! Turns expressions into instructions. What is the same at every site is computed once, apart from the rest.

use super::Target;
use crate::symbolic::ir::{Graph, Id, Input, Loop, Node, Op};
use std::collections::{HashMap, HashSet};

pub(super) type Register = usize;

/// One value of the uniform part. Operands are earlier values, by index.
#[derive(Clone, Copy)]
pub(crate) enum Scalar {
    Constant(f64),
    Input(Input),
    Apply(Op, [usize; 3]),
}

/// The register that an instruction writes comes first.
#[derive(Clone, Copy)]
pub(crate) enum Instruction {
    Load(Register, Input),
    Copy(Register, Register),
    Apply(Register, Op, [Register; 3]),
    /// `a b + c`
    MultiplyAdd(Register, [Register; 3]),
    /// `c - a b`
    MultiplySubtract(Register, [Register; 3]),
    /// Jumps if the register is 0 at every site.
    JumpUnless(Register, usize),
    Jump(usize),
    Store(Target, Register),
}

#[derive(Default)]
pub(crate) struct Program {
    pub scalars: Vec<Scalar>,
    /// The registers that hold a scalar at every site. No instruction writes them.
    pub broadcasts: Vec<(Register, usize)>,
    pub instructions: Vec<Instruction>,
    pub register_count: usize,
}

struct Emitter<'g> {
    graph: &'g Graph,
    program: Program,
    scalar_of: HashMap<Id, usize>,
    /// One register for a node, or for a loop one for each carried value.
    registers_of: HashMap<Id, Vec<Register>>,
    free: Vec<Register>,
}

impl Program {
    pub(crate) fn new(graph: &Graph, outputs: &[(Target, Id)], is_uniform: impl Fn(Input) -> bool) -> Self {
        let roots: Vec<Id> = outputs.iter().map(|&(_, id)| id).collect();
        let (program, free) = (Program::default(), Vec::new());
        let mut emitter = Emitter { graph, program, scalar_of: HashMap::new(), registers_of: HashMap::new(), free };
        let mut varying = graph.reachable(&roots);
        varying.retain(|&id| !emitter.hoist(id, &is_uniform));
        for id in varying.iter().flat_map(|&id| graph.operands(id)).chain(roots.iter().copied()) {
            emitter.broadcast(id);
        }
        emitter.sequence(&varying, &roots);
        for &(target, id) in outputs {
            emitter.push(Instruction::Store(target, emitter.register(id)));
        }
        emitter.program
    }
}

impl Emitter<'_> {
    /// Moves the node to the uniform part, if it belongs there.
    fn hoist(&mut self, id: Id, is_uniform: impl Fn(Input) -> bool) -> bool {
        let scalar = match self.graph.node(id) {
            Node::Constant(bits) => Scalar::Constant(f64::from_bits(bits)),
            Node::Input(input) if is_uniform(input) => Scalar::Input(input),
            Node::Apply(op, operands) => match operands.map(|operand| self.scalar_of.get(&operand)) {
                [Some(&a), Some(&b), Some(&c)] => Scalar::Apply(op, [a, b, c]),
                _ => return false,
            },
            _ => return false,
        };
        self.scalar_of.insert(id, self.program.scalars.len());
        self.program.scalars.push(scalar);
        true
    }

    fn broadcast(&mut self, id: Id) {
        if let (Some(&scalar), false) = (self.scalar_of.get(&id), self.registers_of.contains_key(&id)) {
            let register = self.define(id);
            self.program.broadcasts.push((register, scalar));
        }
    }

    fn push(&mut self, instruction: Instruction) {
        self.program.instructions.push(instruction);
    }

    fn allocate(&mut self) -> Register {
        self.free.pop().unwrap_or_else(|| {
            self.program.register_count += 1;
            self.program.register_count - 1
        })
    }

    fn define(&mut self, id: Id) -> Register {
        let register = self.allocate();
        self.registers_of.insert(id, vec![register]);
        register
    }

    fn register(&self, id: Id) -> Register {
        self.registers_of[&id][0]
    }

    fn release(&mut self, id: Id) {
        self.free.extend(self.registers_of.remove(&id).into_iter().flatten());
    }

    /// Emits ascending nodes, freeing each one's register after its last use unless it is in `kept`.
    fn sequence(&mut self, nodes: &[Id], kept: &[Id]) {
        let mut uses: HashMap<Id, usize> = nodes.iter().map(|&id| (id, 0)).collect();
        for id in nodes.iter().flat_map(|&id| self.graph.operands(id)).chain(kept.iter().copied()) {
            uses.entry(id).and_modify(|count| *count += 1);
        }
        let products: HashMap<Id, Id> =
            nodes.iter().filter_map(|&id| Some((id, self.fusable_product(id, &uses)?))).collect();
        let fused: HashSet<Id> = products.values().copied().collect();
        for &id in nodes.iter().filter(|id| !fused.contains(id)) {
            let mut operands = self.graph.operands(id);
            if let Some(&product) = products.get(&id) {
                operands.retain(|&operand| operand != product);
                operands.splice(..0, self.graph.operands(product));
                let (result, read) = (self.define(id), [0, 1, 2].map(|k| self.register(operands[k])));
                let adds = matches!(self.graph.node(id), Node::Apply(Op::Add, _));
                self.push(if adds { Instruction::MultiplyAdd } else { Instruction::MultiplySubtract }(result, read));
            } else {
                self.node(id);
            }
            for operand in operands {
                uses.entry(operand).and_modify(|count| *count -= 1);
                if uses.get(&operand) == Some(&0) {
                    self.release(operand);
                }
            }
        }
    }

    /// The product that this node adds or subtracts, if nothing else uses it.
    fn fusable_product(&self, id: Id, uses: &HashMap<Id, usize>) -> Option<Id> {
        let candidates = match self.graph.node(id) {
            Node::Apply(Op::Add, [a, b, _]) => [b, a],
            Node::Apply(Op::Subtract, [_, b, _]) => [b, b],
            _ => return None,
        };
        let is_product = |id| matches!(self.graph.node(id), Node::Apply(Op::Multiply, _));
        candidates.into_iter().find(|&term| is_product(term) && uses.get(&term) == Some(&1))
    }

    fn node(&mut self, id: Id) {
        let instruction = match self.graph.node(id) {
            Node::Input(input) => Instruction::Load(self.define(id), input),
            Node::Apply(op, operands) => Instruction::Apply(self.define(id), op, operands.map(|id| self.register(id))),
            Node::Exit(repeated, which) => Instruction::Copy(self.define(id), self.registers_of[&repeated][which]),
            Node::Loop(index) => return self.repeat(id, &self.graph.loop_at(index)),
            Node::Constant(_) | Node::Symbol(_) => unreachable!("constants are hoisted, and loops bind every symbol"),
        };
        self.push(instruction);
    }

    /// A tile repeats until its last site is done. The others keep their values, so no site depends on its neighbours.
    fn repeat(&mut self, id: Id, repeated: &Loop) {
        let Loop { carried, initial, condition, next, body, .. } = repeated;
        let registers: Vec<Register> = carried.iter().map(|&symbol| self.define(symbol)).collect();
        for (&register, &value) in registers.iter().zip(initial) {
            self.push(Instruction::Copy(register, self.register(value)));
        }
        let top = self.program.instructions.len();
        let testing: HashSet<Id> = self.graph.reachable(&[*condition]).into_iter().collect();
        let (test, rest): (Vec<Id>, Vec<Id>) = body.iter().partition(|id| testing.contains(id));
        self.sequence(&test, &test);
        let (going, exit) = (self.register(*condition), self.program.instructions.len());
        self.push(Instruction::Jump(top));
        self.sequence(&rest, next);
        let staged: Vec<Register> = registers.iter().map(|_| self.allocate()).collect();
        for ((&stage, &value), &old) in staged.iter().zip(next).zip(&registers) {
            self.push(Instruction::Apply(stage, Op::Select, [going, self.register(value), old]));
        }
        for (&register, &stage) in registers.iter().zip(&staged) {
            self.push(Instruction::Copy(register, stage));
        }
        self.push(Instruction::Jump(top));
        self.program.instructions[exit] = Instruction::JumpUnless(going, self.program.instructions.len());
        self.free.extend(staged);
        body.iter().for_each(|&id| self.release(id));
        self.registers_of.insert(id, registers);
    }
}
