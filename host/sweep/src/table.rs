//! The table of a sweep: a row for each case that has ended, in the order of the cases.

use crate::case::Outcome;
use crate::cases::Cases;
use crate::values::quantity;
use serde::Serialize;
use serde_json::Value;

#[derive(Serialize)]
struct Column {
    name: String,
    unit: String,
    values: Vec<Value>,
}

#[derive(Serialize)]
pub(crate) struct Table {
    cases: Vec<usize>,
    parameters: Vec<Column>,
    measures: Vec<Column>,
    errors: Vec<Option<String>>,
}

/// A column of numbers if all of a name's values are in one unit, and otherwise of text.
fn parameter(cases: &Cases, index: usize, outcomes: &[&Outcome]) -> Column {
    let mut units = cases.rows.iter().filter_map(|row| row[index].as_deref()).map(|text| Some(quantity(text)?.1));
    let unit = units.next().flatten().filter(|first| units.all(|unit| unit.as_ref() == Some(first)));
    let value = |text: &str| quantity(text).filter(|_| unit.is_some()).map_or(text.into(), |(number, _)| number.into());
    let values = outcomes.iter().map(|outcome| cases.rows[outcome.case][index].as_deref().map_or(Value::Null, value));
    Column { name: cases.names[index].clone(), values: values.collect(), unit: unit.unwrap_or_default() }
}

/// Text that a spreadsheet will not take for a formula.
fn inert(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']) && quantity(text).is_none();
    if is_formula { format!("'{text}") } else { text.into() }
}

impl Table {
    pub fn new(cases: &Cases, outcomes: &[&Outcome]) -> Self {
        let mut measures: Vec<Column> = Vec::new();
        for (row, outcome) in outcomes.iter().enumerate() {
            for (name, unit, value) in &outcome.measures {
                let known = measures.iter().position(|column| column.name == *name && column.unit == *unit);
                let index = known.unwrap_or(measures.len());
                if known.is_none() {
                    measures.push(Column {
                        name: name.clone(),
                        unit: unit.clone(),
                        values: vec![Value::Null; outcomes.len()],
                    });
                }
                measures[index].values[row] = (*value).into();
            }
        }
        Self {
            cases: outcomes.iter().map(|outcome| outcome.case).collect(),
            parameters: (0..cases.names.len()).map(|index| parameter(cases, index, outcomes)).collect(),
            measures,
            errors: outcomes.iter().map(|outcome| outcome.error.clone()).collect(),
        }
    }

    pub fn csv(&self) -> csv::Result<Vec<u8>> {
        let (mut bytes, columns) = (Vec::new(), || self.parameters.iter().chain(&self.measures));
        let mut writer = csv::Writer::from_writer(&mut bytes);
        let heading = |Column { name, unit, .. }: &Column| {
            inert(&if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") })
        };
        writer.write_record(["case".into()].into_iter().chain(columns().map(heading)).chain(["error".into()]))?;
        for (row, (case, error)) in self.cases.iter().zip(&self.errors).enumerate() {
            let cells = columns().map(|column| match &column.values[row] {
                Value::String(text) => inert(text),
                Value::Null => String::new(),
                number => number.to_string(),
            });
            // The lines that quote the model are left to the report, so that a row is a line.
            let told = error.iter().flat_map(|error| error.lines()).map(str::trim);
            let error =
                told.filter(|line| !line.trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ').starts_with('|'));
            let error = inert(&error.collect::<Vec<_>>().join("; "));
            writer.write_record([case.to_string()].into_iter().chain(cells).chain([error]))?;
        }
        writer.flush()?;
        drop(writer);
        Ok(bytes)
    }
}
