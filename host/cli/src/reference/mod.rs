//! What is generated from declarations: the page of plugins, and the JSON Schema of the model file.

mod keys;
pub mod page;
pub mod schema;

use crate::terminal;
use nernst_sdk::Param;
use nernst_workbench::declarations::form;

/// A parameter's unit, or its form if it has none.
pub fn unit_or_form<'a>(param: &Param<'a>) -> &'a str {
    if matches!(param.unit, "" | "1") { form(param) } else { param.unit }
}

/// The values that a parameter may take, unless that is any.
pub fn range(param: &Param) -> Option<String> {
    let [min, max] = [param.min, param.max].map(|bound| terminal::number(bound, 6));
    match (param.min.is_finite(), param.max.is_finite()) {
        _ if !param.choices.is_empty() => Some(param.choices.replace('|', ", ")),
        (true, false) if param.min == f64::MIN_POSITIVE => Some("positive".into()),
        (true, true) if param.min == f64::MIN_POSITIVE => Some(format!("positive, at most {max}")),
        (true, false) => Some(format!("at least {min}")),
        (false, true) => Some(format!("at most {max}")),
        (true, true) => Some(format!("from {min} to {max}")),
        (false, false) => None,
    }
}
