//! Writing a model back out as it was read: one file, with its defaults filled in and its paths absolute.

use crate::Setting;
use crate::document::Content;
use crate::setting::{Node, locked};
use toml_edit::{Array, InlineTable, Item, Value};

/// Tables this deep or less get a header of their own.
const DEEPEST_HEADER: usize = 2;

impl Setting {
    /// A model file that gives the same run from anywhere, with no overrides.
    pub fn resolved(&self) -> String {
        let Item::Table(table) = with_headers(value(&self.node), 0, true) else { return String::new() };
        toml_edit::DocumentMut::from(table).to_string()
    }
}

fn text(node: &Node, written: &str) -> String {
    match (node.path.get(), node.items.get()) {
        (Some(path), _) => path.display().to_string(),
        (None, Some(items)) => {
            let of_item = |item: &Node| {
                if let Content::Text(written) = &item.content { text(item, written) } else { written.into() }
            };
            items.iter().map(|item| of_item(item)).collect::<Vec<_>>().join(",")
        }
        (None, None) => written.into(),
    }
}

fn value(node: &Node) -> Value {
    let mut defaults: Vec<_> = locked(&node.defaults).iter().map(|entry| (entry.key.clone(), value(entry))).collect();
    defaults.retain(|(_, value)| !value.as_inline_table().is_some_and(InlineTable::is_empty));
    let children = node.children().iter().map(|child| (child.key.clone(), value(child)));
    match &node.content {
        Content::Literal(literal) => literal.parse().unwrap_or_else(|_| literal.into()),
        Content::Text(written) if defaults.is_empty() => text(node, written).into(),
        // A plugin's bare name, and the defaults of that plugin.
        Content::Text(name) => {
            InlineTable::from_iter([("use".to_owned(), name.into())].into_iter().chain(defaults)).into()
        }
        Content::Table(_) => InlineTable::from_iter(children.chain(defaults)).into(),
        Content::List(_) => {
            let mut array = Array::from_iter(children.map(|(_, item)| item));
            if array.iter().any(Value::is_inline_table) {
                array.iter_mut().for_each(|item| item.decor_mut().set_prefix("\n    "));
                array.set_trailing(",\n");
            }
            array.into()
        }
    }
}

fn with_headers(value: Value, depth: usize, wanted: bool) -> Item {
    match value {
        Value::InlineTable(inline) if wanted && depth <= DEEPEST_HEADER => {
            // Only a table of tables is worth splitting further.
            let nested = depth == 0 || inline.iter().all(|(_, entry)| entry.is_inline_table());
            let entries = inline.into_iter().map(|(key, entry)| (key, with_headers(entry, depth + 1, nested)));
            let mut table = toml_edit::Table::from_iter(entries);
            table.set_implicit(nested && !table.is_empty());
            Item::Table(table)
        }
        other => Item::Value(other),
    }
}
