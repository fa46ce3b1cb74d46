//! Expressions of the model file, compiled by the host for a plugin to evaluate.

use abi_stable::StableAbi;
use std::ffi::c_char;

/// A name that an expression may use, and the unit in which the plugin will supply it.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Symbol {
    pub name: *const c_char,
    pub unit: *const c_char,
}

/// One operation. Its operands are the results of earlier instructions, by index.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Instruction {
    /// An `OP_` constant.
    pub op: u32,
    pub operands: [u32; 3],
    pub value: f64,
}

/// Instructions whose last result is the expression's value. Units are already converted, and constants folded.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Formula {
    pub instructions: *const Instruction,
    pub len: usize,
}

/// `value`.
pub const OP_CONSTANT: u32 = 0;
/// The symbol whose index is the first operand.
pub const OP_SYMBOL: u32 = 1;
/// The second operand if the first is not 0, otherwise the third.
pub const OP_SELECT: u32 = 2;
pub const OP_ADD: u32 = 3;
pub const OP_SUBTRACT: u32 = 4;
pub const OP_MULTIPLY: u32 = 5;
pub const OP_DIVIDE: u32 = 6;
pub const OP_POWER: u32 = 7;
pub const OP_MIN: u32 = 8;
pub const OP_MAX: u32 = 9;
/// Comparisons give 1 or 0.
pub const OP_LESS: u32 = 10;
pub const OP_LESS_EQUAL: u32 = 11;
pub const OP_EQUAL: u32 = 12;
pub const OP_ATAN2: u32 = 13;
pub const OP_NEGATE: u32 = 14;
pub const OP_ABS: u32 = 15;
pub const OP_SQRT: u32 = 16;
pub const OP_EXP: u32 = 17;
pub const OP_LN: u32 = 18;
pub const OP_SIN: u32 = 19;
pub const OP_COS: u32 = 20;
pub const OP_TAN: u32 = 21;
pub const OP_ASIN: u32 = 22;
pub const OP_ACOS: u32 = 23;
pub const OP_ATAN: u32 = 24;
pub const OP_SINH: u32 = 25;
pub const OP_COSH: u32 = 26;
pub const OP_TANH: u32 = 27;
pub const OP_FLOOR: u32 = 28;
/// x/(exp(x) - 1), which is 1 at x = 0.
pub const OP_EXPRELR: u32 = 29;
