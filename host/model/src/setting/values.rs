//! Reading a key as a number, an expression, text or a path.

use super::{Setting, locked};
use crate::confinement::permitted;
use crate::document::Content;
use crate::expression::{Compiled, Expr, NoNames, Scope, compile, parse};
use crate::parameters::WithParameters;
use crate::{Result, Unit};
use nernst_sdk::formula::Formula;
use nernst_sdk::text::{nearest, suggest};
use nernst_sdk::{Param, abi};
use std::sync::atomic::Ordering::Relaxed;

impl Setting {
    /// The value under a declared key, or its default.
    pub fn value(&self, param: &Param) -> Result<Self> {
        self.value_or_default(param).inspect(|value| value.declare(param))
    }

    fn value_or_default(&self, param: &Param) -> Result<Self> {
        let key = param.key();
        if key.is_empty() {
            return Ok(self.clone());
        }
        self.get(key).or_else(|| Some(self.default(key, Content::Text(param.fallback?.into())))).ok_or_else(|| {
            let unread = self.node.children().iter().filter(|child| !child.read.load(Relaxed));
            let help = if param.help.is_empty() { String::new() } else { format!(". {}", param.help) };
            match nearest(key, unread.map(|child| &child.key)).and_then(|near| self.node.child(near)) {
                Some(near) => {
                    near.key_span.refuse(format!("`{key}` is missing; if `{}` means it, write `{key}`", near.key))
                }
                None => self.node.span.refuse(format!("`{key}` is missing{help}")),
            }
        })
    }

    /// Reads a key with `read` if it is there.
    pub fn optional<T>(&self, param: &Param, read: fn(&Self, &Param) -> Result<T>) -> Result<Option<T>> {
        self.has(param.key()).then(|| read(self, param)).transpose()
    }

    pub fn expression(&self) -> Result<Expr> {
        let text = self.scalar().ok_or_else(|| self.refuse(format!("{} must be a single value", self.subject())))?;
        parse(text).map_err(|error| self.refuse(error))
    }

    /// Compiles part of an expression, with the model's parameters behind `scope`.
    pub fn compile_part(&self, expr: &Expr, scope: &mut dyn Scope) -> Result<Compiled, String> {
        compile(expr, &mut WithParameters::new(scope, self))
    }

    /// Compiles this value, with the model's parameters behind `scope`.
    pub fn compile(&self, scope: &mut dyn Scope) -> Result<Compiled> {
        self.compile_part(&self.expression()?, scope).map_err(|error| self.refuse(error))
    }

    /// Puts this value, already compiled, in `unit`.
    pub fn convert(&self, compiled: Compiled, unit: &str) -> Result<Formula> {
        let wanted =
            Unit::parse(unit).map_err(|error| self.refuse(format!("the unit `{unit}` is not valid: {error}")))?;
        let (found, subject) = (compiled.unit(), self.subject());
        compiled.into_formula(wanted).ok_or_else(|| match self.followed().expression() {
            Ok(Expr::Number(value, None)) => {
                self.refuse(format!("{subject} needs {wanted}; add a unit, as in \"{value} {unit}\""))
            }
            Ok(Expr::Number(value, Some((_, spelling)))) if spelling == "C" && wanted.same_dimension(Unit::KELVIN) => {
                self.refuse(format!("{subject} needs {wanted}, and C is the coulomb; write \"{value} degC\""))
            }
            _ if wanted == Unit::ONE => self.refuse(format!("{subject} needs {wanted}, but this is {found}")),
            _ => self.refuse(format!("{subject} needs {wanted}, such as {unit}, but this is {found}")),
        })
    }

    pub fn formula(&self, scope: &mut dyn Scope, unit: &str) -> Result<Formula> {
        self.convert(self.compile(scope)?, unit)
    }

    /// The unit in which this value is written, or a customary one if it is computed.
    pub fn unit_spelling(&self, scope: &mut dyn Scope) -> Result<String> {
        let unit = self.compile(scope)?.unit();
        Ok(match self.followed().expression() {
            Ok(Expr::Number(_, Some((written, spelling)))) if written.same_dimension(unit) => spelling,
            _ => unit.spelling(),
        })
    }

    /// Checks a number that this value gave against a declaration.
    pub fn check_range(&self, value: f64, param: &Param) -> Result<()> {
        let unit = if param.unit == "1" { String::new() } else { format!(" {}", param.unit) };
        let rule = match () {
            () if !value.is_finite() => "finite".into(),
            () if value < param.min && param.min == f64::MIN_POSITIVE => "positive".into(),
            () if value < param.min => format!("at least {}{unit}", param.min),
            () if value > param.max => format!("at most {}{unit}", param.max),
            () if param.form == abi::FORM_INTEGER && value.fract() != 0.0 => "a whole number".into(),
            () if param.form == abi::FORM_FLAG && value != 0.0 && value != 1.0 => "true or false".into(),
            () => return Ok(()),
        };
        Err(self.refuse(format!("{} must be {rule}, but is {value}{unit}", self.subject())))
    }

    pub fn number(&self, param: &Param) -> Result<f64> {
        let value = self.value(param)?;
        let mut number = value.formula(&mut NoNames, param.unit)?.constant().unwrap_or(f64::NAN);
        if param.form == abi::FORM_INTEGER && (number - number.round()).abs() < 1e-9 {
            number = number.round();
        }
        value.check_range(number, param).map(|()| number)
    }

    /// Text as it is written, even if a parameter has that name.
    pub fn verbatim(&self, param: &Param) -> Result<String> {
        let value = self.value(param)?;
        value.scalar().map(str::to_owned).ok_or_else(|| value.refuse(format!("{} must be text", value.subject())))
    }

    /// Text, or the text of the parameter that it names. A path comes back absolute.
    pub fn text(&self, param: &Param) -> Result<String> {
        let value = self.value(param)?;
        let is_choice = param.choices.split_terminator('|').any(|choice| value.scalar() == Some(choice));
        let origin = if is_choice { value.clone() } else { value.followed_as_text() };
        let text = origin.scalar().ok_or_else(|| value.refuse(format!("{} must be text", value.subject())))?;
        if !param.choices.is_empty() && !param.choices.split('|').any(|choice| choice == text) {
            let hint = suggest(text, param.choices.split('|'));
            return Err(value.refuse(format!("{} cannot be `{text}`; {hint}", value.subject())));
        }
        if param.form != abi::FORM_PATH {
            return Ok(text.into());
        }
        let path = origin.node.span.source.path_of(text);
        let path = self.shared.moved.get().and_then(|moved| moved.get(&path)).unwrap_or(&path);
        let path = (permitted(path).and_then(|()| path.canonicalize()))
            .map_err(|error| value.refuse(format!("cannot find {}: {error}", path.display())))?;
        locked(&self.shared.files).insert(path.clone());
        Ok(origin.node.path.get_or_init(|| path).display().to_string())
    }
}
