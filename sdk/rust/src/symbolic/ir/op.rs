//! The operations of the graph, and their value at one site.

/// A pure function of up to three numbers. Comparisons give 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The second operand if the first is not 0, otherwise the third.
    Select,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    Atan2,
    Remainder,
    Negate,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Floor,
    Erf,
    Erfc,
    /// x/(exp(x) - 1), which is 1 at x = 0.
    Exprelr,
}

impl Op {
    pub fn arity(self) -> usize {
        use Op::*;
        match self {
            Select => 3,
            Add | Subtract | Multiply | Divide | Power | Min | Max | Less | LessEqual | Equal | Atan2 | Remainder => 2,
            _ => 1,
        }
    }

    /// Operands beyond the arity are ignored.
    pub fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Op::Select if a != 0.0 => b,
            Op::Select => c,
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Multiply => a * b,
            Op::Divide => a / b,
            Op::Power => a.powf(b),
            Op::Min if b < a => b,
            Op::Max if b > a => b,
            Op::Min | Op::Max => a,
            Op::Less => f64::from(a < b),
            Op::LessEqual => f64::from(a <= b),
            Op::Equal => f64::from(a == b),
            Op::Atan2 => a.atan2(b),
            Op::Remainder => a % b,
            Op::Negate => -a,
            Op::Abs => a.abs(),
            Op::Sqrt => a.sqrt(),
            Op::Exp => a.exp(),
            Op::Ln => a.ln(),
            Op::Sin => a.sin(),
            Op::Cos => a.cos(),
            Op::Tan => a.tan(),
            Op::Asin => a.asin(),
            Op::Acos => a.acos(),
            Op::Atan => a.atan(),
            Op::Sinh => a.sinh(),
            Op::Cosh => a.cosh(),
            Op::Tanh => a.tanh(),
            Op::Floor => a.floor(),
            Op::Erf => libm::erf(a),
            Op::Erfc => libm::erfc(a),
            Op::Exprelr if a == 0.0 => 1.0,
            Op::Exprelr => a / a.exp_m1(),
        }
    }
}
