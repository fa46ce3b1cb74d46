//! The check that declared units, ranges and defaults make sense.

use super::bench::Bench;
use super::kinds::Kind;
use super::{Outcome, Verdict, require};
use nernst_model::Unit;
use nernst_model::expression::{NoNames, compile, parse};
use nernst_sdk::{Param, abi};

pub(super) fn check(bench: &Bench, kind: &Kind) -> Outcome {
    require(!bench.plugin.summary.is_empty(), || "it has no summary".into())?;
    parameters(&bench.plugin.parameters)?;
    if let Some(param) = bench.plugin.parameters.iter().find(|param| param.help.is_empty()) {
        return Err(Verdict::Failed(format!("`{}` has no line of help", param.name)));
    }
    match (kind.declarations)(bench) {
        Err(Verdict::Skipped(_)) => Ok("those that need no instance".into()),
        outcome => outcome.map(|()| String::new()),
    }
}

pub(super) fn distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Outcome<()> {
    let mut seen = std::collections::HashSet::new();
    names.into_iter().try_for_each(|name| require(seen.insert(name), || format!("`{name}` is declared twice")))
}

pub(super) fn unit(name: &str, unit: &str) -> Outcome<Unit> {
    Unit::parse(unit).map_err(|error| Verdict::Failed(format!("`{name}` has the unit `{unit}`: {error}")))
}

pub(super) fn parameters(params: &[Param]) -> Outcome<()> {
    distinct(params.iter().map(|param| param.name))?;
    params.iter().try_for_each(parameter)
}

fn parameter(&Param { name, form, unit: spelling, fallback, min, max, choices, .. }: &Param) -> Outcome<()> {
    require(form <= abi::FORM_PLUGIN, || format!("`{name}` has the unknown form {form}"))?;
    if let (abi::FORM_TEXT, Some(text)) = (form, fallback) {
        let allowed = choices.is_empty() || choices.split('|').any(|choice| choice == text);
        return require(allowed, || format!("the default of `{name}`, `{text}`, is not among {choices}"));
    }
    // An empty unit is one that the model's other keys decide.
    if ![abi::FORM_NUMBER, abi::FORM_INTEGER, abi::FORM_FLAG, abi::FORM_FIELD].contains(&form) || spelling.is_empty() {
        return Ok(());
    }
    let unit = unit(name, spelling)?;
    require(min <= max, || format!("the range of `{name}`, from {min} to {max}, is empty"))?;
    let Some(text) = fallback else { return Ok(()) };
    let fault = |cause: &str| Verdict::Failed(format!("the default of `{name}`, \"{text}\", {cause}"));
    let compiled = parse(text).and_then(|expression| compile(&expression, &mut NoNames));
    let formula = compiled.map_err(|error| fault(&format!("cannot be read: {error}")))?.into_formula(unit);
    match formula.and_then(|formula| formula.constant()) {
        None => Err(fault(&format!("cannot be put in {spelling}"))),
        Some(value) if !(value.is_finite() && (min..=max).contains(&value)) => {
            Err(fault(&format!("is outside its range, from {min} to {max}")))
        }
        Some(_) => Ok(()),
    }
}
