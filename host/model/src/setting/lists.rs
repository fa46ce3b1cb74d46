//! Opening tables and lists, with `each` and `items_of` written out.

use super::{Node, Setting};
use crate::Result;
use crate::document::Content;
use crate::table::Table;
use nernst_sdk::text::suggest;
use nernst_sdk::{Param, abi};
use std::sync::Arc;

pub(crate) const EACH: &str = "each";
pub(crate) const ITEMS_OF: &str = "items_of";

impl Setting {
    /// Opens a table or a list; one that the model leaves out is empty.
    pub fn open(&self, param: &Param) -> Result<Self> {
        let value = match param.key() {
            "" => self.clone(),
            key => self.get(key).unwrap_or_else(|| self.default(key, Content::Table(Table::default()))),
        };
        value.declare(param);
        match param.form {
            abi::FORM_LIST => Ok(value.at(&value.node.beside(value.key(), Content::List(value.items()?)))),
            _ if value.is_table() => Ok(value),
            _ => Err(value.refuse(format!("{} must be a table of keys", value.subject()))),
        }
    }

    /// The items of the list under a key.
    pub fn list(&self, key: &str) -> Result<Vec<Self>> {
        Ok(self.open(&Param::list(key))?.entries())
    }

    /// This value as a list. Text is cut at its commas, and a table with `each = { key = list }` stands for one table
    /// for each item of that list. `{ items_of = PATH }` stands for the items of another list.
    fn items(&self) -> Result<Vec<Arc<Node>>> {
        let origin = self.followed_as_text();
        if let Some(items) = origin.node.items.get() {
            return Ok(items.clone());
        }
        let written = match &origin.node.content {
            Content::List(_) => origin.entries(),
            Content::Table(entries) => Vec::from_iter((!entries.is_empty()).then(|| origin.clone())),
            Content::Text(text) | Content::Literal(text) => {
                let mut depth = 0;
                let parts = text.split(|c| {
                    depth += i32::from(c == '(') - i32::from(c == ')');
                    c == ',' && depth == 0
                });
                let item = |part: &str| origin.at(&origin.node.beside("", Content::Text(part.into())));
                parts.map(str::trim).filter(|part| !part.is_empty()).map(item).collect()
            }
        };
        let mut items = Vec::new();
        for item in written {
            if item.node.child(ITEMS_OF).is_some() {
                items.extend(item.borrowed_items()?);
                continue;
            }
            let Some(each) = item.get(EACH) else {
                items.push(item.node);
                continue;
            };
            let [list] = &each.entries()[..] else { return Err(each.refuse("`each` takes one key and its list")) };
            for value in list.items()? {
                let own = Node::new(list.key(), value.content.clone(), &value.span, &list.node.key_span);
                value.items.get_or_init(|| vec![own.clone()]);
                let others = item.node.children().iter().filter(|child| child.key != EACH).cloned();
                items.push(item.node.beside("", Content::Table(others.chain([own]).collect())));
            }
        }
        Ok(origin.node.items.get_or_init(|| items).clone())
    }

    /// The items of the list that this table's `items_of` names by its dotted path.
    fn borrowed_items(&self) -> Result<Vec<Arc<Node>>> {
        let (value, path) = (self.value(&Param::text(ITEMS_OF))?, self.verbatim(&Param::text(ITEMS_OF))?);
        self.refuse_unasked()?;
        let mut node = &self.shared.root;
        for key in path.split('.') {
            let hint = || suggest(key, node.children().iter().map(|child| &child.key));
            node =
                node.child(key).ok_or_else(|| value.refuse(format!("the model has no `{key}` there; {}", hint())))?;
        }
        let list = Self { node: node.clone(), shared: self.shared.clone() };
        if !list.find_all(ITEMS_OF).is_empty() {
            return Err(value.refuse(format!("`{path}` takes items from a list itself; name that list")));
        }
        list.items()
    }
}
