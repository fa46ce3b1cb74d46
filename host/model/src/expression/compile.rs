//! Checking an expression's units and turning it into instructions.
//!
//! Each value stays in the unit in which it arose until it must match another, so most conversions never happen.

use super::Expr;
use crate::Unit;
use nernst_sdk::abi::{self, Instruction};
use nernst_sdk::formula::{Formula, apply};
use nernst_sdk::text::nearest;
use nernst_sdk::{FARADAY, GAS_CONSTANT, ZERO_CELSIUS};

/// Parameters that are written out in an expression may multiply its size.
const MOST_OPERATIONS: usize = 100_000;

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Constant(f64, Unit),
    /// A value supplied at run time, by its index.
    Symbol(usize, Unit),
}

/// The names that an expression may use, beside the physical constants and the units.
pub trait Scope {
    fn name(&mut self, name: &str) -> Result<Option<Binding>, String>;

    /// Gives a call a meaning of its own, ahead of the built-in functions.
    fn call(&mut self, _function: &str, _arguments: &[Expr]) -> Result<Option<Binding>, String> {
        Ok(None)
    }

    /// Compiles, by `inline`, the expression that a name stands for when it is no constant; if it stands for one.
    fn expand(&mut self, _name: &str, _inline: &mut Inliner) -> Option<Result<(), String>> {
        None
    }

    /// The names to suggest for a misspelt one.
    fn known(&self) -> Vec<String>;
}

/// Compiles an expression in the place of a name.
pub type Inliner<'a> = dyn FnMut(&Expr, &mut dyn Scope) -> Result<(), String> + 'a;

/// The empty scope.
pub struct NoNames;

impl Scope for NoNames {
    fn name(&mut self, _: &str) -> Result<Option<Binding>, String> {
        Ok(None)
    }

    fn known(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A fixed list of symbols, numbered in order.
pub struct Symbols(pub Vec<(String, Unit)>);

impl Scope for Symbols {
    fn name(&mut self, name: &str) -> Result<Option<Binding>, String> {
        Ok(self.0.iter().position(|(known, _)| known == name).map(|index| Binding::Symbol(index, self.0[index].1)))
    }

    fn known(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }
}

const CONSTANTS: [(&str, f64, &str); 9] = [
    ("pi", std::f64::consts::PI, "1"),
    ("true", 1.0, "1"),
    ("false", 0.0, "1"),
    ("faraday", FARADAY, "C/mol"),
    ("gas_constant", GAS_CONSTANT, "J/(mol*K)"),
    ("boltzmann", 1.380_649e-23, "J/K"),
    ("elementary_charge", 1.602_176_634e-19, "C"),
    ("avogadro", 6.022_140_76e23, "1/mol"),
    ("epsilon_0", 8.854_187_812_8e-12, "F/m"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operand {
    Constant(f64),
    Result(u32),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub operand: Operand,
    pub unit: Unit,
}

/// An expression that has been checked, but not yet put in the unit that its user wants.
#[derive(Clone)]
pub struct Compiled {
    pub(super) program: Program,
    pub(super) value: Value,
}

#[derive(Clone, Default)]
pub(super) struct Program(Vec<Instruction>);

pub fn compile(expr: &Expr, scope: &mut dyn Scope) -> Result<Compiled, String> {
    let mut program = Program::default();
    let value = program.expression(expr, scope)?;
    Ok(Compiled { program, value })
}

impl Compiled {
    pub fn unit(&self) -> Unit {
        self.value.unit
    }

    /// The value in [`Compiled::unit`], if it depends on no symbol.
    pub fn constant(&self) -> Option<f64> {
        match self.value.operand {
            Operand::Constant(value) => Some(value),
            Operand::Result(_) => None,
        }
    }

    /// The instructions that give the value in `unit`, or `None` if that has another dimension.
    pub fn into_formula(mut self, unit: Unit) -> Option<Formula> {
        if !self.value.unit.same_dimension(unit) {
            return None;
        }
        let mut result = self.program.convert(self.value, unit);
        if unit.celsius {
            result = self.program.emit(abi::OP_SUBTRACT, &[result, Operand::Constant(ZERO_CELSIUS)]);
        }
        match result {
            Operand::Constant(value) => {
                self.program.0 = vec![Instruction { op: abi::OP_CONSTANT, operands: [0; 3], value }]
            }
            Operand::Result(last) => self.program.0.truncate(last as usize + 1),
        }
        Some(Formula::new(self.program.0))
    }
}

impl Program {
    fn push(&mut self, op: u32, operands: [u32; 3], value: f64) -> u32 {
        self.0.push(Instruction { op, operands, value });
        self.0.len() as u32 - 1
    }

    /// Adds an operation, or folds it if its operands are constants.
    pub(super) fn emit(&mut self, op: u32, operands: &[Operand]) -> Operand {
        let constant = |k: usize| match operands.get(k) {
            Some(Operand::Result(_)) => None,
            Some(&Operand::Constant(value)) => Some(value),
            None => Some(0.0),
        };
        match (op, constant(0), constant(1), constant(2)) {
            (_, Some(a), Some(b), Some(c)) => Operand::Constant(apply(op, a, b, c)),
            (abi::OP_MULTIPLY | abi::OP_DIVIDE, _, Some(1.0), _) => operands[0],
            (abi::OP_MULTIPLY, Some(1.0), ..) => operands[1],
            _ => {
                let indices = std::array::from_fn(|k| match operands.get(k) {
                    Some(&Operand::Constant(value)) => self.push(abi::OP_CONSTANT, [0; 3], value),
                    Some(&Operand::Result(index)) => index,
                    None => 0,
                });
                Operand::Result(self.push(op, indices, 0.0))
            }
        }
    }

    /// Rescales to a unit of the same dimension.
    pub(super) fn convert(&mut self, value: Value, unit: Unit) -> Operand {
        let (times, over) = value.unit.ratio(unit);
        if times == over {
            return value.operand;
        }
        let product = self.emit(abi::OP_MULTIPLY, &[value.operand, Operand::Constant(times)]);
        self.emit(abi::OP_DIVIDE, &[product, Operand::Constant(over)])
    }

    fn bind(&mut self, binding: Binding) -> Value {
        let (operand, unit) = match binding {
            Binding::Constant(value, unit) => (Operand::Constant(value), unit),
            Binding::Symbol(index, unit) => {
                (Operand::Result(self.push(abi::OP_SYMBOL, [index as u32, 0, 0], 0.0)), unit)
            }
        };
        if unit.celsius {
            return Value {
                operand: self.emit(abi::OP_ADD, &[operand, Operand::Constant(ZERO_CELSIUS)]),
                unit: Unit::KELVIN,
            };
        }
        Value { operand, unit }
    }

    pub(super) fn expression(&mut self, expr: &Expr, scope: &mut dyn Scope) -> Result<Value, String> {
        if self.0.len() > MOST_OPERATIONS {
            return Err(format!(
                "with its parameters written out this has over {MOST_OPERATIONS} operations; simplify it"
            ));
        }
        let binding = match expr {
            Expr::Number(value, unit) => Binding::Constant(*value, unit.as_ref().map_or(Unit::ONE, |(unit, _)| *unit)),
            Expr::Name(name) => match scope.name(name) {
                Ok(binding) => binding.map_or_else(|| built_in(name, scope), Ok)?,
                Err(error) => {
                    let mut value = Err(error);
                    let outcome = scope
                        .expand(name, &mut |expr, scope| self.expression(expr, scope).map(|found| value = Ok(found)));
                    return outcome.transpose().and(value);
                }
            },
            Expr::Call(function, arguments) => match scope.call(function, arguments)? {
                Some(binding) => binding,
                None => return self.call(function, arguments, scope),
            },
            Expr::Named(name, _) => return Err(format!("this function takes no argument named `{name}`")),
        };
        Ok(self.bind(binding))
    }
}

fn built_in(name: &str, scope: &dyn Scope) -> Result<Binding, String> {
    if let Some((_, value, unit)) = CONSTANTS.iter().find(|(known, ..)| *known == name) {
        return Ok(Binding::Constant(*value, Unit::parse(unit)?));
    }
    match Unit::named(name) {
        Some(unit) if unit.celsius => {
            Err(format!("`{name}` must follow a number; a difference of temperatures is in K"))
        }
        Some(unit) => Ok(Binding::Constant(1.0, unit)),
        None => {
            let known = scope.known().into_iter().chain(CONSTANTS.iter().map(|(name, ..)| (*name).to_owned()));
            Err(match nearest(name, known.chain(Unit::names().filter(|unit| unit.eq_ignore_ascii_case(name)))) {
                Some(near) => format!("unknown name `{name}`; did you mean `{near}`?"),
                None => format!("unknown name `{name}`; define it under [parameters]"),
            })
        }
    }
}
