//! A value of the finished document, with a record of how it was read.

use super::locked;
use crate::Refusal;
use crate::declared::Declared;
use crate::document::{Content, Item};
use crate::expression::Binding;
use crate::refusal::Span;
use crate::table::Keyed;
use indexmap::IndexSet;
use nernst_sdk::text::suggest;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};

pub(crate) struct Node {
    pub key: String,
    pub content: Content<Arc<Node>>,
    pub span: Span,
    pub key_span: Span,
    pub read: AtomicBool,
    /// The keys that readers looked for in it.
    pub asked: Mutex<IndexSet<String>>,
    /// What it was first read as.
    pub declared: OnceLock<Declared>,
    /// The defaults that stood in for keys that it lacks.
    pub defaults: Mutex<Vec<Arc<Node>>>,
    /// The items that it was expanded to as a list.
    pub items: OnceLock<Vec<Arc<Node>>>,
    /// The absolute path that it was read as.
    pub path: OnceLock<PathBuf>,
    /// Its value as a parameter.
    pub binding: OnceLock<Binding>,
}

impl Keyed for Arc<Node> {
    fn key(&self) -> &str {
        &self.key
    }
}

impl Node {
    pub fn new(key: &str, content: Content<Arc<Node>>, span: &Span, key_span: &Span) -> Arc<Self> {
        Arc::new(Self {
            key: key.into(),
            content,
            span: span.clone(),
            key_span: key_span.clone(),
            read: AtomicBool::new(false),
            asked: Mutex::default(),
            declared: OnceLock::new(),
            defaults: Mutex::default(),
            items: OnceLock::new(),
            path: OnceLock::new(),
            binding: OnceLock::new(),
        })
    }

    pub fn freeze(item: &Item) -> Arc<Self> {
        let content = match &item.content {
            Content::Text(text) => Content::Text(text.clone()),
            Content::Literal(text) => Content::Literal(text.clone()),
            Content::List(items) => Content::List(items.iter().map(Self::freeze).collect()),
            Content::Table(entries) => Content::Table(entries.iter().map(Self::freeze).collect()),
        };
        Self::new(&item.key, content, &item.span, &item.key_span)
    }

    pub fn children(&self) -> &[Arc<Node>] {
        match &self.content {
            Content::List(items) => items,
            Content::Table(entries) => entries,
            _ => &[],
        }
    }

    pub fn child(&self, key: &str) -> Option<&Arc<Node>> {
        if let Content::Table(entries) = &self.content { entries.get(key) } else { None }
    }

    pub fn scalar(&self) -> Option<&str> {
        if let Content::Text(text) | Content::Literal(text) = &self.content { Some(text) } else { None }
    }

    pub fn nesting(&self, key: &str) -> usize {
        usize::from(self.child(key).is_some())
            + self.children().iter().map(|child| child.nesting(key)).max().unwrap_or(0)
    }

    pub fn unknown(&self, stray: &Node) -> Refusal {
        match stray.key.as_str() {
            "" => self.span.refuse(format!("`{}` does not take a list", self.key)),
            key if locked(&self.asked).iter().any(|asked| asked == key) => {
                stray.key_span.refuse(format!("`{key}` has no effect beside the other keys here; remove it"))
            }
            key => stray.key_span.refuse(format!("unknown key `{key}`; {}", suggest(key, locked(&self.asked).iter()))),
        }
    }

    /// A value that stands in the same place as this one.
    pub fn beside(&self, key: &str, content: Content<Arc<Node>>) -> Arc<Self> {
        Self::new(key, content, &self.span, &self.key_span)
    }
}
