//! Finding one's way through the model, and refusing the keys that nothing has read.

mod lists;
mod node;
mod values;

pub(crate) use lists::{EACH, ITEMS_OF};
pub(crate) use node::Node;

use crate::compose::{Override, compose};
use crate::document::{Content, Item};
use crate::expression::{Expr, NoNames, parse};
use crate::table::Table;
use crate::{Refusal, Result, parameters, size};
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Shared {
    /// Each parameter's name and value.
    pub parameters: IndexMap<String, Arc<Node>>,
    files: Mutex<IndexSet<PathBuf>>,
    /// Where to read a file, by the path that the model gives for it.
    moved: OnceLock<BTreeMap<PathBuf, PathBuf>>,
    root: Arc<Node>,
}

/// A table, list or value of a model. Reading a key marks it as known; see [`Setting::refuse_unread`].
#[derive(Clone)]
pub struct Setting {
    pub(crate) node: Arc<Node>,
    pub(crate) shared: Arc<Shared>,
}

impl Setting {
    /// Reads a model file with its includes and overlays, applies the overrides, and returns its top table.
    pub fn load(path: &Path, overrides: &[Override]) -> Result<Self> {
        Self::of(compose(path, None, overrides)?)
    }

    /// As [`Setting::load`], as if the file held `text`. It need not exist.
    pub fn parse(path: &Path, text: &str, overrides: &[Override]) -> Result<Self> {
        Self::of(compose(path, Some(text), overrides)?)
    }

    fn of((document, defaults): (Item, Table<Item>)) -> Result<Self> {
        let node = Node::freeze(&document);
        size::check(&node)?;
        let entries = node.child("parameters").map_or(&[][..], |table| table.children());
        let parameters =
            entries.iter().map(|entry| (entry.key.clone(), entry.child("value").unwrap_or(entry).clone())).collect();
        let shared =
            Arc::new(Shared { parameters, files: Mutex::default(), moved: OnceLock::new(), root: node.clone() });
        let root = Self { node, shared };
        parameters::check(&root, &defaults)?;
        Ok(root)
    }

    /// The same model, which reads each of these files from its new place. The first call alone counts.
    #[must_use]
    pub fn with_moved_files(self, moved: BTreeMap<PathBuf, PathBuf>) -> Self {
        self.shared.moved.get_or_init(|| moved);
        self
    }

    pub(crate) fn at(&self, node: &Arc<Node>) -> Self {
        node.read.store(true, Relaxed);
        Self { node: node.clone(), shared: self.shared.clone() }
    }

    /// The same value under another key, for messages.
    pub(crate) fn named(&self, key: &str) -> Self {
        self.at(&self.node.beside(key, self.node.content.clone()))
    }

    pub fn key(&self) -> &str {
        &self.node.key
    }

    /// Its file and line.
    pub fn place(&self) -> impl Display {
        self.node.span.clone()
    }

    /// A number that is the same for every `Setting` of this value, and for no other's while it lives.
    pub fn identity(&self) -> usize {
        Arc::as_ptr(&self.node) as usize
    }

    pub fn is_table(&self) -> bool {
        matches!(self.node.content, Content::Table(_))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.content, Content::List(_))
    }

    /// The text of a single value, as written.
    pub fn scalar(&self) -> Option<&str> {
        self.node.scalar()
    }

    /// The files that have been named so far.
    pub fn files(&self) -> Vec<PathBuf> {
        locked(&self.shared.files).iter().cloned().collect()
    }

    pub fn refuse(&self, message: impl Display) -> Refusal {
        let refusal = self.node.span.refuse(message);
        let origin = self.followed();
        let named = self.parameters_used().into_iter();
        let notable =
            named.filter(|(_, value)| value.identity() == origin.identity() || value.node.span.source.text.is_empty());
        notable.fold(refusal, |refusal, (name, value)| {
            refusal.note(format!("`{name}` is \"{}\", from {}", value.scalar().unwrap_or_default(), value.place()))
        })
    }

    /// The parameters that this value uses, directly or through others.
    fn parameters_used(&self) -> IndexMap<String, Self> {
        let (mut used, mut pending) = (IndexMap::<String, Self>::new(), vec![self.clone()]);
        while let Some(value) = pending.pop() {
            for word in value.scalar().unwrap_or_default().split(|c: char| !c.is_alphanumeric() && c != '_') {
                if let Some(parameter) = self.parameter(word).filter(|_| !used.contains_key(word)) {
                    used.insert(word.into(), parameter.clone());
                    pending.push(parameter);
                }
            }
        }
        used
    }

    /// The expressions of the parameters that this value uses.
    pub fn definitions(&self) -> Vec<Expr> {
        self.parameters_used().iter().filter_map(|(_, value)| value.expression().ok()).collect()
    }

    pub fn refuse_key(&self, message: impl Display) -> Refusal {
        self.node.key_span.refuse(message)
    }

    pub fn parameter(&self, name: &str) -> Option<Self> {
        self.shared.parameters.get(name).map(|value| self.at(value))
    }

    /// The parameter's value if this is just a parameter's name, and otherwise itself.
    #[must_use]
    pub fn followed(&self) -> Self {
        let next = |setting: &Self| setting.scalar().and_then(|name| self.parameter(name.trim()));
        std::iter::successors(Some(self.clone()), next)
            .take(parameters::DEEPEST_CHAIN + 1)
            .last()
            .unwrap_or_else(|| self.clone())
    }

    /// As [`Setting::followed`], but a parameter that is a quantity does not capture a word that is meant as text:
    /// `region = "soma"` names the region even beside a parameter `soma = "20 um"`.
    fn followed_as_text(&self) -> Self {
        let origin = self.followed();
        let written =
            origin.scalar().filter(|_| origin.identity() != self.identity()).and_then(|text| parse(text).ok());
        let is_quantity = written
            .is_some_and(|expr| !matches!(expr, Expr::Name(_)) && self.compile_part(&expr, &mut NoNames).is_ok());
        if is_quantity { self.clone() } else { origin }
    }

    /// Notes a key as valid here, so that it is suggested for a misspelt one.
    pub fn allow(&self, key: &str) {
        let mut asked = locked(&self.node.asked);
        if !asked.contains(key) {
            asked.insert(key.into());
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.allow(key);
        self.node.child(key).is_some()
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        self.allow(key);
        self.node.child(key).map(|child| self.at(child))
    }

    /// The entries of a table or a list.
    pub fn entries(&self) -> Vec<Self> {
        self.node.children().iter().map(|child| self.at(child)).collect()
    }

    pub fn entry_count(&self) -> usize {
        self.node.children().len()
    }

    pub fn entry(&self, index: usize) -> Option<Self> {
        self.node.children().get(index).map(|child| self.at(child))
    }

    /// Whether the key is there, and something has read it.
    pub fn was_read(&self, key: &str) -> bool {
        self.node.child(key).is_some_and(|child| child.read.load(Relaxed))
    }

    /// Every value under a key of this name, at any depth. They still count as unread.
    pub fn find_all(&self, key: &str) -> Vec<Self> {
        let (mut found, mut pending) = (Vec::new(), vec![&self.node]);
        while let Some(node) = pending.pop() {
            if node.key == key && !Arc::ptr_eq(node, &self.node) {
                found.push(Self { node: node.clone(), shared: self.shared.clone() });
            } else {
                pending.extend(node.children().iter().rev());
            }
        }
        found
    }

    /// How deep the tables that have this key lie in one another, from this value down.
    pub fn nesting(&self, key: &str) -> usize {
        self.node.nesting(key)
    }

    fn default(&self, key: &str, content: Content<Arc<Node>>) -> Self {
        let mut defaults = locked(&self.node.defaults);
        let index = defaults.iter().position(|node| node.key == key).unwrap_or(defaults.len());
        if index == defaults.len() {
            defaults.push(self.node.beside(key, content));
        }
        self.at(&defaults[index])
    }

    /// How messages refer to it.
    fn subject(&self) -> String {
        if self.key().is_empty() { "this value".into() } else { format!("`{}`", self.key()) }
    }

    /// Counts all that is under this value as read.
    pub fn disregard(&self) {
        self.entries().iter().for_each(Self::disregard);
    }

    /// Refuses the first key of this table that has been neither looked for nor [allowed](Setting::allow).
    pub fn refuse_unasked(&self) -> Result<()> {
        let asked = locked(&self.node.asked).clone();
        self.node
            .children()
            .iter()
            .find(|child| !asked.contains(&child.key))
            .map_or(Ok(()), |stray| Err(self.node.unknown(stray)))
    }

    /// Refuses the first key under this value that nothing has read.
    pub fn refuse_unread(&self) -> Result<()> {
        let mut pending = vec![self.node.clone()];
        while let Some(node) = pending.pop() {
            if let Some(stray) = node.children().iter().find(|child| !child.read.load(Relaxed)) {
                return Err(node.unknown(stray));
            }
            let children = if matches!(node.content, Content::List(_)) { node.items.get() } else { None };
            pending.extend(children.map_or(node.children(), Vec::as_slice).iter().rev().cloned());
        }
        Ok(())
    }
}
