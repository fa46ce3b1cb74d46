//! The `nmodl` mechanism: NEURON's `.mod` files, read as they are.

mod evaluate;
mod execute;
mod lexer;
mod lower;
mod parser;
mod solve;
mod statements;
mod symbols;
mod syntax;
mod units;
mod unsupported;

use crate::compiled::Language;
use crate::model::Model;
use nernst_sdk::{Error, Param, Plugin, Result, Settings, abi, text};
use std::path::Path;
use syntax::Remark;

/// In bytes.
const LARGEST_FILE: u64 = 1_000_000;

const FILE: Param = Param::path("file").doc("The .mod file. Each of its PARAMETERs is a further key.");
const RECORD: Param = Param::list("record").doc("Names of ASSIGNED variables to publish as fields.");

pub struct Nmodl;

impl Plugin for Nmodl {
    const NAME: &'static str = "nmodl";
    const SUMMARY: &'static str = "A channel, pool or synapse from one of NEURON's .mod files.";

    fn parameters() -> Vec<Param<'static>> {
        vec![FILE, RECORD]
    }
}

impl Language for Nmodl {
    // As in NEURON.
    const STEP_SHARE: f64 = 1.0;

    fn model(settings: Settings) -> Result<Model> {
        let path = settings.path(&FILE)?;
        let source = text::read(&path, LARGEST_FILE)
            .map_err(|cause| settings.refuse(FILE.name, format!("cannot read {}: {cause}", path.display())))?;
        let (mut model, warnings) = compile(&source, &path)?;
        warnings.iter().for_each(|warning| settings.warn(warning));
        for item in settings.list(&RECORD)? {
            let name = item.text(&Param::text(""))?;
            let assigned = || model.variables.iter().enumerate().filter(|(_, it)| it.role == abi::ROLE_ASSIGNED);
            let Some((variable, _)) = assigned().find(|(_, variable)| variable.name == name) else {
                let hint = hint(&name, assigned().map(|(_, variable)| variable.name.as_str()));
                return Err(item.refuse("", format!("`{name}` is not an ASSIGNED variable that the file sets{hint}")));
            };
            model.recorded.push(variable);
        }
        Ok(model)
    }
}

/// The model of a file's text, and the warnings about it.
pub fn compile(source: &str, path: &Path) -> Result<(Model, Vec<String>)> {
    let origin = path.display().to_string();
    let locate = |Remark { line, message }| format!("{origin}:{line}: {message}");
    // What is pasted from a paper comes with its typography.
    let source = source.replace(['−', '–'], "-").replace(['µ', 'μ'], "u").replace('²', "2").replace('³', "3");
    let source = &source.replace(['Ω', '\u{2126}'], "ohm").replace("°C", "degC");
    let file = parser::parse(source).map_err(|fault| Error::located(locate(fault)))?;
    let (mut model, warnings) = lower::lower(&file, &origin).map_err(|fault| Error::located(locate(fault)))?;
    // As in NEURON, a file with no SUFFIX is named after itself.
    let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    model.name = file.name.map_or_else(stem, |name| name.text);
    Ok((model, warnings.into_iter().map(locate).collect()))
}

/// The end of a message that suggests the nearest known name, if one is near.
fn hint<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    text::nearest(name, known).map_or_else(String::new, |near| format!("; did you mean `{near}`?"))
}

#[cfg(test)]
mod tests;
