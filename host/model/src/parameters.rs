//! The `[parameters]` table: named values that any expression may use.

use crate::compose::value_of;
use crate::document::Item;
use crate::expression::{Binding, Expr, Inliner, NoNames, Scope, compile, parse};
use crate::{Result, Setting, Unit};
use nernst_sdk::Param;
use nernst_sdk::text::suggest;

const DEEPEST_CHAIN: usize = 64;
/// How often one expression may use parameters that are not constants.
pub(crate) const MOST_EXPANSIONS: usize = 256;

/// A scope's own names, and behind them the model's parameters.
pub(crate) struct WithParameters<'a> {
    pub own: &'a mut dyn Scope,
    pub setting: &'a Setting,
    /// The parameters being evaluated, outermost first.
    pub chain: Vec<String>,
    pub expansions_left: usize,
}

impl Scope for WithParameters<'_> {
    fn name(&mut self, name: &str) -> Result<Option<Binding>, String> {
        if let Some(binding) = self.own.name(name)? {
            return Ok(Some(binding));
        }
        let Some(value) = self.setting.parameter(name) else { return Ok(None) };
        if let Some(&binding) = value.node.binding.get() {
            return Ok(Some(binding));
        }
        let chain = [&self.chain[..], &[name.to_owned()]].concat();
        if self.chain.iter().any(|outer| outer == name) || chain.len() > DEEPEST_CHAIN {
            return Err(format!("parameters depend on each other without end: {}", chain.join(" -> ")));
        }
        let outermost = self.chain.is_empty();
        let mut scope = WithParameters { own: &mut NoNames, setting: self.setting, chain, expansions_left: 0 };
        let compiled = parse(value.scalar().unwrap_or_default()).and_then(|expr| compile(&expr, &mut scope));
        let place =
            |error| if outermost { format!("in parameter `{name}` ({}): {error}", value.node.span) } else { error };
        let compiled = compiled.map_err(place)?;
        let binding = Binding::Constant(compiled.constant().unwrap_or(f64::NAN), compiled.unit());
        Ok(Some(*value.node.binding.get_or_init(|| binding)))
    }

    /// A parameter may use names that only its user knows, such as `x`.
    fn expand(&mut self, name: &str, inline: &mut Inliner) -> Option<Result<(), String>> {
        let is_new = self.chain.len() < DEEPEST_CHAIN && self.chain.iter().all(|outer| outer != name);
        let value = self.setting.parameter(name).filter(|_| is_new)?;
        let expr = parse(value.scalar()?).ok()?;
        self.expansions_left = self.expansions_left.checked_sub(1)?;
        self.chain.push(name.into());
        let outcome = inline(&expr, self);
        self.chain.pop();
        let place = |error| format!("in parameter `{name}` ({}): {error}", value.node.span);
        Some(if self.chain.is_empty() { outcome.map_err(place) } else { outcome })
    }

    fn call(&mut self, function: &str, arguments: &[Expr]) -> Result<Option<Binding>, String> {
        self.own.call(function, arguments)
    }

    fn known(&self) -> Vec<String> {
        let parameters = self.setting.shared.parameters.iter().map(|(name, _)| name.clone());
        self.own.known().into_iter().chain(parameters).collect()
    }
}

/// Checks each parameter against its declaration, and against the dimension that it had before any override.
pub(crate) fn check(root: &Setting, defaults: &[Item]) -> Result<()> {
    for entry in root.open(&Param::table("parameters"))?.entries() {
        let name = entry.key();
        if !matches!(parse(name), Ok(Expr::Name(_))) {
            return Err(
                entry.refuse_key(format!("`{name}` cannot be used in an expression; use letters, digits and `_`"))
            );
        }
        let value = if entry.is_table() { entry.value(&Param::text("value"))? } else { entry.clone() };
        let text = value.scalar().ok_or_else(|| value.refuse("a parameter is one value, or a table with a `value`"))?;
        entry.optional(&Param::text("help"), Setting::text)?;
        if let Some(choices) = entry.get("choices") {
            let choices: Vec<_> =
                choices.entries().iter().filter_map(|choice| choice.scalar().map(str::to_owned)).collect();
            if !choices.iter().any(|choice| choice == text) {
                return Err(value.refuse(format!("`{name}` cannot be `{text}`; {}", suggest(text, choices))));
            }
        }
        // Only a quantity as written tells the dimension: a lone word may be text that happens to be a unit.
        let default =
            defaults.iter().find(|default| default.key == name).and_then(|default| value_of(default).scalar());
        if let Some(Ok(Expr::Number(_, unit))) = default.map(parse) {
            let unit = unit.map_or_else(|| "1".to_owned(), |(_, spelling)| spelling);
            value.named(name).number(&Param::number("", &unit))?;
        }
        if entry.has("min") || entry.has("max") {
            let unit = value.unit_spelling(&mut NoNames)?;
            let bound = |key| entry.optional(&Param::number(key, &unit), Setting::number);
            let (min, max) = (bound("min")?.unwrap_or(f64::NEG_INFINITY), bound("max")?.unwrap_or(f64::INFINITY));
            value.named(name).number(&Param::number("", &unit).range(min, max))?;
        }
    }
    Ok(())
}

impl Unit {
    /// A quantity such as `2 us`, as a number of this unit.
    pub fn measure(self, quantity: &str) -> Result<f64, String> {
        let compiled = compile(&parse(quantity)?, &mut NoNames)?;
        let found = compiled.unit();
        let value = compiled.into_formula(self).and_then(|formula| formula.constant());
        value.ok_or_else(|| format!("{self} is needed, but `{quantity}` is {found}"))
    }
}

impl Setting {
    /// Each parameter's name, and its value as written.
    pub fn parameter_values(&self) -> Vec<(String, String)> {
        let written = |(name, node): &(String, _)| (name.clone(), self.at(node).scalar().unwrap_or_default().into());
        self.shared.parameters.iter().map(written).collect()
    }

    /// The value of a constant expression in `unit`, for the arguments of a scope's own functions.
    pub fn constant(&self, expr: &Expr, unit: Unit) -> Result<f64, String> {
        let compiled = self.compile_part(expr, &mut NoNames)?;
        let found = compiled.unit();
        let value = compiled.into_formula(unit).ok_or_else(|| format!("{unit} is needed, not {found}"))?.constant();
        value.filter(|value| value.is_finite()).ok_or_else(|| "a finite constant is needed".into())
    }
}
