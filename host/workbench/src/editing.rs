//! Changes made in the page's forms. They go in the model's `[set]`, so its text is always the whole truth, keeps its
//! comments, and runs the same from the command line.

use nernst_sdk::{Error, Result};
use serde_json::{Map, Value, json};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table};

fn is_list_or_table(text: &str) -> bool {
    text.starts_with(['[', '{']) && nernst_model::grammar_fault(&format!("value = {text}")).is_none()
}

fn toml(value: &Value) -> toml_edit::Value {
    match value {
        Value::Array(items) => Array::from_iter(items.iter().map(toml)).into(),
        Value::Object(entries) => InlineTable::from_iter(entries.iter().map(|(key, entry)| (key, toml(entry)))).into(),
        // As with --set, text that starts like a list or a table is TOML.
        Value::String(text) if is_list_or_table(text) => text.parse().unwrap_or_else(|_| text.into()),
        Value::String(text) => text.into(),
        other => other.to_string().parse().unwrap_or_else(|_| "".into()),
    }
}

/// Applies `changes`, each a name and its value, or null to take a change back. Gives the text and all that it sets.
pub(crate) fn edit(text: &str, changes: &[Value]) -> Result<Value> {
    let mend = |cause: &str| Error::refused(format!("mend the TOML before using the forms: {cause}"));
    if let Some((cause, _)) = nernst_model::grammar_fault(text) {
        return Err(mend(&cause));
    }
    let mut document: DocumentMut = text.parse().map_err(|error: toml_edit::TomlError| mend(error.message()))?;
    let set = document.entry("set").or_insert(Item::Table(Table::new()));
    let set = set.as_table_like_mut().ok_or_else(|| mend("`set` must be a table"))?;
    for change in changes {
        let name = change[0].as_str().ok_or_else(|| Error::refused("a change needs a name"))?;
        // A value replaces all that was set under it; and it goes last, since changes apply in order.
        let is_under = |key: &&str| key.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        let stale: Vec<_> = set.iter().map(|(key, _)| key).filter(is_under).map(str::to_owned).collect();
        stale.iter().for_each(|key| _ = set.remove(key));
        if !change[1].is_null() {
            set.insert(name, Item::Value(toml(&change[1])));
        }
    }
    let shown = |item: &Item| item.as_str().map_or_else(|| item.to_string().trim().to_owned(), str::to_owned);
    let all: Map<_, _> = set.iter().map(|(key, item)| (key.to_owned(), shown(item).into())).collect();
    if all.is_empty() {
        document.remove("set");
    }
    Ok(json!({ "text": if changes.is_empty() { text.into() } else { document.to_string() }, "set": all }))
}

#[test]
fn broken_toml_is_refused_in_the_text_and_stays_text_in_a_value() {
    assert!(edit("a==\na.=", &[]).unwrap_err().message.starts_with("mend the TOML"));
    let broken = "{ a = = , a.b = 1 }";
    assert_eq!(edit("", &[json!(["key", broken])]).unwrap()["set"]["key"], broken);
}
