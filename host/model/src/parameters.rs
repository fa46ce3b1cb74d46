//! The `[parameters]` table: named values that any expression may use.

use crate::compose::value_of;
use crate::document::Item;
use crate::expression::{Binding, Expr, Inliner, NoNames, Scope, compile, parse};
use crate::table::Table;
use crate::{Result, Setting, Unit};
use nernst_sdk::Param;
use nernst_sdk::text::suggest;

pub(crate) const DEEPEST_CHAIN: usize = 64;
/// How often one expression may use parameters that are not constants.
const MOST_EXPANSIONS: usize = 256;
/// The depths of the expressions in a chain add up on the stack.
const DEEPEST_IN_ALL: usize = 2000;

/// A scope's own names, and behind them the model's parameters.
pub(crate) struct WithParameters<'a> {
    own: &'a mut dyn Scope,
    setting: &'a Setting,
    /// The parameters being evaluated, outermost first, each with the depth of its expression.
    chain: Vec<(String, usize)>,
    /// None while a parameter is only being tried as a constant.
    expansions_left: Option<usize>,
}

impl<'a> WithParameters<'a> {
    pub fn new(own: &'a mut dyn Scope, setting: &'a Setting) -> Self {
        Self { own, setting, chain: Vec::new(), expansions_left: Some(MOST_EXPANSIONS) }
    }

    /// A parameter's expression, and the chain that leads on to it.
    fn follow(&self, name: &str, value: &Setting) -> Result<(Expr, Vec<(String, usize)>), String> {
        let expr = parse(value.scalar().unwrap_or_default())?;
        let chain = [&self.chain[..], &[(name.to_owned(), expr.depth())]].concat();
        if self.chain.iter().any(|(outer, _)| outer == name) {
            let names: Vec<_> = chain.iter().map(|(name, _)| name.as_str()).collect();
            Err(format!("parameters depend on each other without end: {}", names.join(" -> ")))
        } else if chain.len() > DEEPEST_CHAIN || chain.iter().map(|(_, depth)| depth).sum::<usize>() > DEEPEST_IN_ALL {
            Err(format!(
                "on the way to `{name}`, parameters use one another more than {DEEPEST_CHAIN} deep, or \
                 {DEEPEST_IN_ALL} operations deep; give one of them as a number"
            ))
        } else {
            Ok((expr, chain))
        }
    }

    /// Says which parameter an error lies in, unless that is reached through another.
    fn place(&self, name: &str, value: &Setting, error: String) -> String {
        if self.chain.is_empty() { format!("in parameter `{name}` ({}): {error}", value.node.span) } else { error }
    }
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
        let compiled = self.follow(name, &value).and_then(|(expr, chain)| {
            compile(
                &expr,
                &mut WithParameters { own: &mut NoNames, setting: self.setting, chain, expansions_left: None },
            )
        });
        let compiled = compiled.map_err(|error| self.place(name, &value, error))?;
        let binding = Binding::Constant(compiled.constant().unwrap_or(f64::NAN), compiled.unit());
        Ok(Some(*value.node.binding.get_or_init(|| binding)))
    }

    /// A parameter may use names that only its user knows, such as `x`.
    fn expand(&mut self, name: &str, inline: &mut Inliner) -> Option<Result<(), String>> {
        let (value, left) = (self.setting.parameter(name)?, self.expansions_left?);
        let (expr, chain) = self.follow(name, &value).ok()?;
        if left == 0 {
            return Some(Err(format!("this uses parameters that vary more than {MOST_EXPANSIONS} times; simplify it")));
        }
        self.expansions_left = Some(left - 1);
        let outer = std::mem::replace(&mut self.chain, chain);
        let outcome = inline(&expr, self);
        self.chain = outer;
        Some(outcome.map_err(|error| self.place(name, &value, error)))
    }

    fn call(&mut self, function: &str, arguments: &[Expr]) -> Result<Option<Binding>, String> {
        self.own.call(function, arguments)
    }

    fn known(&self) -> Vec<String> {
        // What is no constant is expanded next, and only then is an unknown name worth a search.
        let parameters = self.expansions_left.iter().flat_map(|_| self.setting.shared.parameters.keys().cloned());
        self.own.known().into_iter().chain(parameters).collect()
    }
}

/// Checks each parameter against its declaration, and against the dimension that it had before any override.
pub(crate) fn check(root: &Setting, defaults: &Table<Item>) -> Result<()> {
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
        let default = defaults.get(name).and_then(|default| value_of(default).scalar());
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
        let written = |(name, node): (&String, _)| (name.clone(), self.at(node).scalar().unwrap_or_default().into());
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
