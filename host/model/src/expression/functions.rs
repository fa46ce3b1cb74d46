//! The operators and built-in functions, with the rule that each has for units.

use super::Expr;
use super::compile::{Operand, Program, Scope, Value};
use crate::Unit;
use nernst_sdk::abi::*;
use nernst_sdk::text::nearest;

/// Functions of one plain number.
const ELEMENTARY: [(&str, u32); 14] = [
    ("exp", OP_EXP),
    ("ln", OP_LN),
    ("log", OP_LN),
    ("sin", OP_SIN),
    ("cos", OP_COS),
    ("tan", OP_TAN),
    ("asin", OP_ASIN),
    ("acos", OP_ACOS),
    ("atan", OP_ATAN),
    ("sinh", OP_SINH),
    ("cosh", OP_COSH),
    ("tanh", OP_TANH),
    ("floor", OP_FLOOR),
    ("exprelr", OP_EXPRELR),
];

/// The other functions, with their arguments.
const OTHERS: [(&str, &str); 13] = [
    ("sqrt", "x"),
    ("abs", "x"),
    ("log10", "x"),
    ("ceil", "x"),
    ("round", "x"),
    ("not", "condition"),
    ("min", "a, b, ..."),
    ("max", "a, b, ..."),
    ("mod", "a, b"),
    ("atan2", "y, x"),
    ("legendre", "degree, x"),
    ("clamp", "x, low, high"),
    ("if", "condition, yes, no"),
];

const ZERO: Operand = Operand::Constant(0.0);

fn plain(operand: Operand) -> Value {
    Value { operand, unit: Unit::ONE }
}

impl Program {
    pub(super) fn call(&mut self, function: &str, arguments: &[Expr], scope: &mut dyn Scope) -> Result<Value, String> {
        let in_celsius = |expr: &Expr| matches!(expr, Expr::Number(_, Some((unit, _))) if unit.celsius);
        if matches!((function, arguments), ("+" | "/", [_, right]) if in_celsius(right)) {
            return Err("degC marks a point on the scale; write a difference of temperatures in K".into());
        }
        let values =
            arguments.iter().map(|argument| self.expression(argument, scope)).collect::<Result<Vec<_>, _>>()?;
        self.operate(function, &values).unwrap_or_else(|| Err(misuse(function, scope)))
    }

    /// `None` if no function has this name and number of arguments.
    fn operate(&mut self, function: &str, values: &[Value]) -> Option<Result<Value, String>> {
        let value = |operand, unit| Ok(Value { operand, unit });
        Some(match (function, values) {
            ("-", &[a]) => value(self.emit(OP_NEGATE, &[a.operand]), a.unit),
            ("abs", &[a]) => value(self.emit(OP_ABS, &[a.operand]), a.unit),
            ("*", &[a, b]) => value(self.emit(OP_MULTIPLY, &[a.operand, b.operand]), a.unit.times(b.unit)),
            ("/", &[a, b]) => value(self.emit(OP_DIVIDE, &[a.operand, b.operand]), a.unit.times(b.unit.powi(-1))),
            ("^", &[a, b]) => self.plain_operands("a power", &[b]).and_then(|b| self.power(a, b[0])),
            ("sqrt", &[a]) => self.power(a, Operand::Constant(0.5)),
            ("legendre", [_, _]) => {
                self.plain_operands("`legendre`", values).and_then(|all| self.legendre(all[0], all[1]))
            }
            ("if", &[condition, a, b]) => self.plain_operands("a condition", &[condition]).and_then(|condition| {
                let (both, unit) = self.alike(function, &[a, b])?;
                value(self.emit(OP_SELECT, &[condition[0], both[0], both[1]]), unit)
            }),
            ("+" | "-" | "mod" | "atan2" | "<" | "<=" | ">" | ">=" | "==" | "!=", [_, _])
            | ("min" | "max", [_, _, ..])
            | ("clamp", [_, _, _]) => {
                self.alike(function, values).map(|(all, unit)| self.combine(function, &all, unit))
            }
            ("&&" | "||", [_, _]) | ("not" | "ceil" | "round" | "log10", [_]) => {
                self.plain_operands(&format!("`{function}`"), values).map(|all| plain(self.derived(function, &all)))
            }
            (_, [_]) => {
                let (_, op) = ELEMENTARY.into_iter().find(|(name, _)| *name == function)?;
                self.plain_operands(&format!("`{function}`"), values).map(|all| plain(self.emit(op, &all)))
            }
            _ => return None,
        })
    }

    fn plain_operands(&mut self, what: &str, values: &[Value]) -> Result<Vec<Operand>, String> {
        match values.iter().find(|value| !value.unit.same_dimension(Unit::ONE)) {
            Some(Value { unit, .. }) => {
                Err(format!("{what} needs a plain number, but is given {unit}; divide by a unit"))
            }
            None => Ok(values.iter().map(|&value| self.convert(value, Unit::ONE)).collect()),
        }
    }

    /// Brings values to one unit. A plain 0 suits any unit but a temperature's.
    fn alike(&mut self, function: &str, values: &[Value]) -> Result<(Vec<Operand>, Unit), String> {
        let plain_zero = |value: &Value| value.operand == ZERO && value.unit == Unit::ONE;
        let unit = values.iter().find(|value| !plain_zero(value)).map_or(Unit::ONE, |value| value.unit);
        let convert = |value: &Value| match value.unit.same_dimension(unit) {
            true => Ok(self.convert(*value, unit)),
            false if plain_zero(value) && !unit.same_dimension(Unit::KELVIN) => Ok(ZERO),
            false => Err(format!("`{function}` cannot combine {unit} with {}", value.unit)),
        };
        Ok((values.iter().map(convert).collect::<Result<_, _>>()?, unit))
    }

    /// Functions of values that share a unit.
    fn combine(&mut self, function: &str, all: &[Operand], unit: Unit) -> Value {
        let (a, b) = (all[0], all[1]);
        let mut fold = |op| all[1..].iter().fold(a, |so_far, &next| self.emit(op, &[so_far, next]));
        let operand = match function {
            "+" => fold(OP_ADD),
            "-" => fold(OP_SUBTRACT),
            "min" => fold(OP_MIN),
            "max" => fold(OP_MAX),
            "clamp" => {
                let raised = self.emit(OP_MAX, &[a, b]);
                self.emit(OP_MIN, &[raised, all[2]])
            }
            "mod" => {
                let quotient = self.emit(OP_DIVIDE, &[a, b]);
                let whole = self.emit(OP_FLOOR, &[quotient]);
                let multiple = self.emit(OP_MULTIPLY, &[whole, b]);
                self.emit(OP_SUBTRACT, &[a, multiple])
            }
            "atan2" => return plain(fold(OP_ATAN2)),
            "<" => return plain(fold(OP_LESS)),
            "<=" => return plain(fold(OP_LESS_EQUAL)),
            ">" => return plain(self.emit(OP_LESS, &[b, a])),
            ">=" => return plain(self.emit(OP_LESS_EQUAL, &[b, a])),
            "==" => return plain(fold(OP_EQUAL)),
            _ => {
                let equal = fold(OP_EQUAL);
                return plain(self.derived("not", &[equal]));
            }
        };
        Value { operand, unit }
    }

    /// Functions of plain numbers that have no instruction of their own.
    fn derived(&mut self, function: &str, all: &[Operand]) -> Operand {
        let mut then = |op, operand, constant| self.emit(op, &[operand, Operand::Constant(constant)]);
        match function {
            "not" => then(OP_EQUAL, all[0], 0.0),
            "&&" | "||" => {
                let false_ones = [then(OP_EQUAL, all[0], 0.0), then(OP_EQUAL, all[1], 0.0)];
                let fails = self.emit(if function == "&&" { OP_MAX } else { OP_MIN }, &false_ones);
                self.derived("not", &[fails])
            }
            "round" => {
                let raised = then(OP_ADD, all[0], 0.5);
                self.emit(OP_FLOOR, &[raised])
            }
            "ceil" => [OP_NEGATE, OP_FLOOR, OP_NEGATE].into_iter().fold(all[0], |x, op| self.emit(op, &[x])),
            _ => {
                let natural = self.emit(OP_LN, all);
                self.emit(OP_DIVIDE, &[natural, Operand::Constant(std::f64::consts::LN_10)])
            }
        }
    }

    /// A Legendre polynomial, by Bonnet's recurrence.
    fn legendre(&mut self, degree: Operand, x: Operand) -> Result<Value, String> {
        let degree = match degree {
            Operand::Constant(degree) if degree.fract() == 0.0 && (0.0..=100.0).contains(&degree) => degree as u32,
            _ => return Err("the degree of `legendre` must be a constant whole number from 0 to 100".into()),
        };
        let (mut below, mut value) = (ZERO, Operand::Constant(1.0));
        for k in (0..degree).map(f64::from) {
            let raised = self.emit(OP_MULTIPLY, &[x, value]);
            let terms = [(raised, 2.0 * k + 1.0), (below, k)]
                .map(|(term, factor)| self.emit(OP_MULTIPLY, &[term, Operand::Constant(factor / (k + 1.0))]));
            (below, value) = (value, self.emit(OP_SUBTRACT, &terms));
        }
        Ok(plain(value))
    }

    fn power(&mut self, base: Value, exponent: Operand) -> Result<Value, String> {
        let Operand::Constant(power) = exponent else {
            let base = self.plain_operands("a base with a varying power", &[base])?;
            return Ok(plain(self.emit(OP_POWER, &[base[0], exponent])));
        };
        if power.fract() == 0.0 && power.abs() <= 8.0 {
            let one = Operand::Constant(1.0);
            let product =
                (0..power.abs() as u32).fold(one, |so_far, _| self.emit(OP_MULTIPLY, &[so_far, base.operand]));
            let operand = if power < 0.0 { self.emit(OP_DIVIDE, &[one, product]) } else { product };
            return Ok(Value { operand, unit: base.unit.powi(power as i32) });
        }
        let unit = (base.unit.coherent_power(power))
            .ok_or_else(|| format!("{} to the power {power} has no unit; divide it by a unit first", base.unit))?;
        let base = self.convert(base, base.unit.coherent());
        Ok(Value {
            operand: if power == 0.5 { self.emit(OP_SQRT, &[base]) } else { self.emit(OP_POWER, &[base, exponent]) },
            unit,
        })
    }
}

fn misuse(function: &str, scope: &dyn Scope) -> String {
    let all = || ELEMENTARY.into_iter().map(|(name, _)| (name, "x")).chain(OTHERS);
    if let Some((name, arguments)) = all().find(|(name, _)| *name == function) {
        return format!("`{name}` is called as {name}({arguments})");
    }
    match nearest(function, all().map(|(name, _)| name.to_owned()).chain(scope.known())) {
        Some(near) => format!("unknown function `{function}`; did you mean `{near}`?"),
        None => format!("unknown function `{function}`"),
    }
}
