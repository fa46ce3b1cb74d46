//! How many values a model has once its lists are written out, counted before any is.

use crate::Result;
use crate::document::Content;
use crate::setting::{EACH, ITEMS_OF, Node};
use nernst_sdk::memory::ensure_room;

const MOST_VALUES: f64 = 1e6;
/// What a value takes as it is parsed, composed and read.
const BYTES_FOR_A_VALUE: f64 = 1000.0;
const REMEDY: &str = "shorten its lists, or divide it into several models";

fn too_many() -> String {
    format!("with its lists written out the model has more than {MOST_VALUES} values; {REMEDY}")
}

/// Refuses TOML with too many values before it is parsed, which takes some hundred times the memory of a short value.
pub(crate) fn check_text(text: &str) -> Result<(), String> {
    let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let count = |marks: &[u8]| lines.clone().flat_map(str::bytes).filter(|byte| marks.contains(byte)).count() as f64;
    // An entry of an inline table has both a comma and a sign.
    let values = count(b"=").max(count(b",")) + count(b"[");
    if values > MOST_VALUES {
        return Err(too_many());
    }
    ensure_room(values * BYTES_FOR_A_VALUE, "reading this file", REMEDY).map_err(|error| error.message)
}

struct Counter<'a> {
    root: &'a Node,
    values: f64,
}

impl Counter<'_> {
    /// Counts `copies` of all that a node stands for, and gives the number of items that it makes in a list.
    fn count(&mut self, node: &Node, copies: f64, may_borrow: bool) -> Result<f64> {
        self.values += copies;
        if self.values > MOST_VALUES {
            return Err(node.span.refuse(too_many()));
        }
        match &node.content {
            Content::Text(text) | Content::Literal(text) => {
                let named = |text: &str| {
                    let entry = self.root.child("parameters")?.child(text.trim())?;
                    entry.child("value").unwrap_or(entry).scalar()
                };
                let chain = std::iter::successors(Some(text.as_str()), |text| named(text));
                let text = chain.take(crate::parameters::DEEPEST_CHAIN + 1).last().unwrap_or(text);
                let commas = text.matches(',').count() as f64;
                self.values += copies * commas;
                Ok(1.0 + commas)
            }
            Content::List(items) => items.iter().map(|item| self.count(item, copies, may_borrow)).sum(),
            Content::Table(entries) => {
                let path = entries.get(ITEMS_OF).and_then(|path| path.scalar()).filter(|_| may_borrow);
                let find = |path: &str| path.split('.').try_fold(self.root, |node, key| Some(&**node.child(key)?));
                if let Some(list) = path.and_then(find) {
                    return self.count(list, copies, false);
                }
                let list = entries.get(EACH).and_then(|each| each.children().first());
                let items = list.map_or(Ok(1.0), |list| self.count(list, copies, may_borrow))?;
                for entry in entries.iter().filter(|entry| list.is_none() || entry.key != EACH) {
                    self.count(entry, copies * items.max(1.0), may_borrow)?;
                }
                Ok(items)
            }
        }
    }
}

/// Refuses a model that `each` and `items_of` make too large.
pub(crate) fn check(root: &Node) -> Result<()> {
    let mut counter = Counter { root, values: 0.0 };
    counter.count(root, 1.0, true)?;
    if counter.values > MOST_VALUES { Err(root.span.refuse(too_many())) } else { Ok(()) }
}
