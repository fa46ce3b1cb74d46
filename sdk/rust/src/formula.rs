//! Evaluating the expressions that the host compiles.

use nernst_abi::{self as abi, Instruction};

/// Sites evaluated together, so that the registers stay in the first-level cache.
const TILE: usize = 64;

/// A compiled expression, with units already converted.
#[derive(Clone)]
pub struct Formula {
    instructions: Vec<Instruction>,
    registers: Vec<f64>,
}

/// How many earlier results an operation reads.
pub fn arity(op: u32) -> usize {
    match op {
        abi::OP_CONSTANT | abi::OP_SYMBOL => 0,
        abi::OP_SELECT => 3,
        abi::OP_ADD..=abi::OP_ATAN2 => 2,
        _ => 1,
    }
}

/// Applies one operation; operands that it does not read are ignored. A NaN operand of `min` or `max` stays NaN.
#[inline(always)]
pub fn apply(op: u32, a: f64, b: f64, c: f64) -> f64 {
    let pick = |first: bool, one: f64, other: f64| if first { one } else { other };
    match op {
        abi::OP_SELECT => pick(a.is_nan(), a, pick(a != 0.0, b, c)),
        abi::OP_ADD => a + b,
        abi::OP_SUBTRACT => a - b,
        abi::OP_MULTIPLY => a * b,
        abi::OP_DIVIDE => a / b,
        abi::OP_POWER => a.powf(b),
        abi::OP_MIN => pick(a < b || a.is_nan(), a, b),
        abi::OP_MAX => pick(a > b || a.is_nan(), a, b),
        abi::OP_LESS => f64::from(a < b),
        abi::OP_LESS_EQUAL => f64::from(a <= b),
        abi::OP_EQUAL => f64::from(a == b),
        abi::OP_ATAN2 => a.atan2(b),
        abi::OP_NEGATE => -a,
        abi::OP_ABS => a.abs(),
        abi::OP_SQRT => a.sqrt(),
        abi::OP_EXP => a.exp(),
        abi::OP_LN => a.ln(),
        abi::OP_SIN => a.sin(),
        abi::OP_COS => a.cos(),
        abi::OP_TAN => a.tan(),
        abi::OP_ASIN => a.asin(),
        abi::OP_ACOS => a.acos(),
        abi::OP_ATAN => a.atan(),
        abi::OP_SINH => a.sinh(),
        abi::OP_COSH => a.cosh(),
        abi::OP_TANH => a.tanh(),
        abi::OP_FLOOR => a.floor(),
        abi::OP_EXPRELR => pick(a == 0.0, 1.0, a / a.exp_m1()),
        _ => f64::NAN,
    }
}

impl Formula {
    pub fn new(instructions: Vec<Instruction>) -> Self {
        Self { registers: vec![0.0; instructions.len() * TILE], instructions }
    }

    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    /// The value, if it depends on no symbol.
    pub fn constant(&self) -> Option<f64> {
        self.instructions.last().filter(|last| last.op == abi::OP_CONSTANT).map(|last| last.value)
    }

    /// Whether the expression uses the symbol with this index.
    pub fn reads(&self, symbol: usize) -> bool {
        self.instructions.iter().any(|i| i.op == abi::OP_SYMBOL && i.operands[0] as usize == symbol)
    }

    /// Evaluates at one site, where `symbol(k)` is the value of symbol k.
    pub fn value(&mut self, symbol: impl Fn(usize) -> f64) -> f64 {
        let mut result = f64::NAN;
        for (index, instruction) in self.instructions.iter().enumerate() {
            let [a, b, c] = instruction.operands.map(|operand| operand as usize);
            result = match instruction.op {
                abi::OP_CONSTANT => instruction.value,
                abi::OP_SYMBOL => symbol(a),
                op => apply(op, self.registers[a], self.registers[b], self.registers[c]),
            };
            self.registers[index] = result;
        }
        result
    }

    /// Evaluates at every site of `out`. `symbol(k)` gives symbol k at each site, or one value for all.
    pub fn evaluate<'a>(&mut self, symbol: impl Fn(usize) -> &'a [f64], out: &mut [f64]) {
        if let [only] = out {
            *only = self.value(|k| symbol(k)[0]);
            return;
        }
        for (tile, out) in out.chunks_mut(TILE).enumerate() {
            let count = out.len();
            for (index, instruction) in self.instructions.iter().enumerate() {
                let (earlier, rest) = self.registers.split_at_mut(index * TILE);
                let result = &mut rest[..count];
                let operand = |k: usize| &earlier[instruction.operands[k] as usize * TILE..][..count];
                // Naming the common operations lets each loop be compiled, and vectorised, for that one alone.
                macro_rules! each {
                    ($op:expr) => {
                        for (((result, &a), &b), &c) in
                            result.iter_mut().zip(operand(0)).zip(operand(1)).zip(operand(2))
                        {
                            *result = apply($op, a, b, c);
                        }
                    };
                }
                match instruction.op {
                    abi::OP_CONSTANT => result.fill(instruction.value),
                    abi::OP_SYMBOL => match symbol(instruction.operands[0] as usize) {
                        &[uniform] => result.fill(uniform),
                        values => result.copy_from_slice(&values[tile * TILE..][..count]),
                    },
                    abi::OP_ADD => each!(abi::OP_ADD),
                    abi::OP_SUBTRACT => each!(abi::OP_SUBTRACT),
                    abi::OP_MULTIPLY => each!(abi::OP_MULTIPLY),
                    abi::OP_DIVIDE => each!(abi::OP_DIVIDE),
                    abi::OP_SQRT => each!(abi::OP_SQRT),
                    op => each!(op),
                }
            }
            out.copy_from_slice(&self.registers[self.registers.len() - TILE..][..count]);
        }
    }
}
