//! The grammar of expressions and of units.
//!
//! A unit follows a number, and runs on through `*` and `/` for as long as no space comes between and the next word is
//! a unit. So `x / 2 mS/cm^2` divides by the whole quantity, while in `2 um * m` the `m` is a name.

use super::lex::{Kind, Token, tokens};
use super::spelling::{first_word, with_dashes_read};
use super::{Expr, NoNames, compile};
use crate::Unit;
use nernst_sdk::text::nearest;

const DEEPEST: usize = 64;
/// Binary operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 5] =
    [&["||", "or"], &["&&", "and"], &["<", "<=", ">", ">=", "==", "!="], &["+", "-"], &["*", "/"]];

struct Parser {
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
}

pub fn parse(text: &str) -> Result<Expr, String> {
    let read = |tokens| {
        let mut parser = Parser::new(tokens);
        parser.binary(0).and_then(|expr| parser.finish(expr))
    };
    let expr = read(tokens(text)?)?;
    // `120 mS cm-2` is a quantity, but only because it makes no sense as a difference.
    if matches!(&expr, Expr::Call(sign, _) if sign == "-")
        && let Ok(quantity @ Expr::Number(..)) = read(with_dashes_read(tokens(text)?))
        && compile(&expr, &mut NoNames).is_err()
    {
        return Ok(quantity);
    }
    Ok(expr)
}

pub(crate) fn parse_unit(text: &str) -> Result<Unit, String> {
    let mut parser = Parser::new(with_dashes_read(tokens(text)?));
    let unit = parser.unit(true)?;
    parser.finish(unit)
}

impl Parser {
    fn new(tokens: Vec<Token>) -> Self {
        Self { tokens, next: 0, depth: 0 }
    }

    fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn is(&self, ahead: usize, sign: &'static str) -> bool {
        self.peek(ahead).is(sign)
    }

    fn take(&mut self, sign: &'static str) -> bool {
        let found = self.is(0, sign);
        self.next += usize::from(found);
        found
    }

    fn unexpected<T>(&self, wanted: &str) -> Result<T, String> {
        let decimal_comma = self.is(0, ",") && matches!(self.peek(1).kind, Kind::Number(_));
        match &self.peek(0).kind {
            _ if decimal_comma => Err("a number takes a decimal point, not a comma".into()),
            Kind::End => Err(format!("the expression ends where {wanted} should come")),
            _ => Err(format!("`{}` stands where {wanted} should come", self.peek(0).text)),
        }
    }

    fn finish<T>(&self, result: T) -> Result<T, String> {
        if self.peek(0).kind == Kind::End { Ok(result) } else { self.unexpected("an operator") }
    }

    fn close<T>(&mut self, result: T) -> Result<T, String> {
        if self.take(")") { Ok(result) } else { self.unexpected("`)`") }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, String>) -> Result<T, String> {
        if self.depth == DEEPEST {
            return Err(format!("the expression is nested more than {DEEPEST} deep"));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    fn binary(&mut self, level: usize) -> Result<Expr, String> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        let mut chained = false;
        while let Some(&sign) = operators.iter().find(|sign| **sign == self.peek(0).text) {
            if operators[0] == "<" && chained {
                return Err("comparisons do not chain; write `a < x and x < b`".into());
            }
            chained = true;
            self.next += 1;
            let sign = if sign.starts_with(char::is_alphabetic) { operators[0] } else { sign };
            left = Expr::Call(sign.into(), vec![left, self.binary(level + 1)?]);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr, String> {
        self.nested(|this| {
            if this.take("-") {
                // The sign belongs to the number, or -5 degC would be minus 278 K.
                let literal = matches!(this.peek(0).kind, Kind::Number(_));
                return Ok(match this.unary()? {
                    Expr::Number(value, unit) if literal => Expr::Number(-value, unit),
                    other => Expr::Call("-".into(), vec![other]),
                });
            } else if this.take("+") {
                return this.unary();
            } else if this.take("!") {
                return Ok(Expr::Call("not".into(), vec![this.unary()?]));
            }
            let base = this.primary()?;
            Ok(if this.take("^") { Expr::Call("^".into(), vec![base, this.unary()?]) } else { base })
        })
    }

    fn primary(&mut self) -> Result<Expr, String> {
        match self.peek(0).kind.clone() {
            Kind::Number(value) => {
                self.next += 1;
                let start = self.next;
                let has_unit =
                    self.peek(0).unit_word().is_some() || self.peek(0).kind == Kind::Number(1.0) && self.is(1, "/");
                let unit = has_unit.then(|| self.unit(false)).transpose()?;
                let words =
                    self.tokens[start..self.next].iter().flat_map(|t| [if t.spaced { " " } else { "" }, &t.text]);
                Ok(Expr::Number(value, unit.map(|unit| (unit, words.collect::<String>().trim().to_owned()))))
            }
            Kind::Word(name) => {
                self.next += 1;
                Ok(if self.take("(") { Expr::Call(name, self.arguments()?) } else { Expr::Name(name) })
            }
            _ if self.take("(") => self.binary(0).and_then(|inner| self.close(inner)),
            _ => self.unexpected("a number or a name"),
        }
    }

    fn arguments(&mut self) -> Result<Vec<Expr>, String> {
        let mut arguments = Vec::new();
        while !self.is(0, ")") && (arguments.is_empty() || self.take(",")) {
            arguments.push(match self.peek(0).kind.clone() {
                Kind::Word(name) if self.is(1, "=") => {
                    self.next += 2;
                    Expr::Named(name, Box::new(self.binary(0)?))
                }
                _ => self.binary(0)?,
            });
        }
        self.close(arguments)
    }

    /// A product of units. If `alone`, nothing but a unit can follow, so spaces do not end it.
    fn unit(&mut self, alone: bool) -> Result<Unit, String> {
        // No name can stand here, so the first word may be spelt more freely than the others.
        if let Some(respelt) = first_word(self.peek(0)).filter(|_| !alone || self.next == 0) {
            self.tokens.splice(self.next..=self.next, respelt);
        }
        let (mut unit, mut divided) = (self.unit_factor()?, false);
        loop {
            let start = self.next;
            let tight = !self.peek(0).spaced && !self.peek(1).spaced;
            let juxtaposed = self.peek(0).unit_word().is_some();
            let exponent = match () {
                () if juxtaposed && divided => {
                    return Err(format!("`{}` may be above or below the line; use parentheses", self.peek(0).text));
                }
                () if juxtaposed => 1,
                () if (alone || tight) && self.take("*") => 1,
                () if (alone || tight) && self.take("/") => -1,
                () => return Ok(unit),
            };
            let is_call = matches!(self.peek(0).kind, Kind::Word(_)) && self.is(1, "(");
            match self.unit_factor() {
                Ok(factor) if !is_call => unit = unit.times(factor.powi(exponent)),
                Err(error) if alone || juxtaposed => return Err(error),
                _ => {
                    self.next = start;
                    return Ok(unit);
                }
            }
            divided |= exponent < 0;
        }
    }

    fn unit_factor(&mut self) -> Result<Unit, String> {
        let base = match self.peek(0).kind.clone() {
            Kind::Number(1.0) if !matches!(self.peek(1).kind, Kind::Word(_)) => {
                self.next += 1;
                Unit::ONE
            }
            Kind::Word(word) => {
                self.next += 1;
                unit_word(&word)?
            }
            _ if self.take("(") => self.nested(|this| this.unit(true)).and_then(|inner| self.close(inner))?,
            _ => return self.unexpected("a unit"),
        };
        if !self.take("^") {
            return Ok(base);
        }
        let (enclosed, sign) = (self.take("("), if self.take("-") { -1 } else { 1 });
        match self.peek(0).kind {
            Kind::Number(power) if power.fract() == 0.0 && power < 100.0 => {
                self.next += 1;
                let unit = base.powi(sign * power as i32);
                if enclosed { self.close(unit) } else { Ok(unit) }
            }
            _ => self.unexpected("a unit's whole power"),
        }
    }
}

/// A unit's name, perhaps with its power attached as in `cm2`.
pub(super) fn unit_word(word: &str) -> Result<Unit, String> {
    let powered = |power: u32| Some(Unit::named(word.strip_suffix(char::from_digit(power, 10)?)?)?.powi(power as i32));
    Unit::named(word).or_else(|| (2..=4).find_map(powered)).ok_or_else(|| match nearest(word, Unit::names()) {
        Some(near) => format!("`{word}` is not a unit; did you mean `{near}`? To multiply by a name, write `* {word}`"),
        None => format!("`{word}` is not a unit. To multiply by a name, write `* {word}`"),
    })
}
