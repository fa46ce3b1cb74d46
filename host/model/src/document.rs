//! A TOML document as a tree that remembers where each value came from.

use crate::refusal::{Result, Source, Span};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Content<T> {
    Text(String),
    /// A number or a truth value, spelt as an expression.
    Literal(String),
    List(Vec<T>),
    Table(Vec<T>),
}

#[derive(Clone, Debug)]
pub(crate) struct Item {
    /// Empty in a list.
    pub key: String,
    pub content: Content<Item>,
    pub span: Span,
    pub key_span: Span,
}

impl Item {
    pub fn new(key: &str, content: Content<Item>, span: &Span) -> Self {
        Self { key: key.into(), content, span: span.clone(), key_span: span.clone() }
    }

    /// Parses `text`, which is the source's own or that of a command-line argument.
    pub fn parse(source: &Arc<Source>, text: &str) -> Result<Self> {
        let span = |range: Option<Range<usize>>| Span { source: source.clone(), range: range.unwrap_or_default() };
        let document = toml_edit::Document::parse(text).map_err(|error| {
            let line = error.span().and_then(|at| text.get(at.start..)).and_then(|rest| rest.lines().next());
            let unquoted =
                error.message().contains("quoted") || line.is_some_and(|rest| rest.starts_with(char::is_alphabetic));
            let hint = if unquoted { "; a value with a unit goes in quotes, as in \"5 mV\"" } else { "" };
            span(error.span()).refuse(format!("this is not valid TOML: {}{hint}", error.message().trim()))
        })?;
        Ok(Self::new("", table(document.as_table(), &span(None)), &span(None)))
    }

    pub fn entries(&self) -> &[Item] {
        if let Content::Table(entries) = &self.content { entries } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        self.entries().iter().find(|entry| entry.key == key)
    }

    pub fn remove(&mut self, key: &str) -> Option<Item> {
        let Content::Table(entries) = &mut self.content else { return None };
        entries.iter().position(|entry| entry.key == key).map(|index| entries.remove(index))
    }

    pub fn scalar(&self) -> Option<&str> {
        if let Content::Text(text) | Content::Literal(text) = &self.content { Some(text) } else { None }
    }
}

fn narrowed(outer: &Span, range: Option<Range<usize>>) -> Span {
    Span { source: outer.source.clone(), range: range.unwrap_or_else(|| outer.range.clone()) }
}

fn table(table: &dyn toml_edit::TableLike, outer: &Span) -> Content<Item> {
    let entry = |(key, item): (&str, &toml_edit::Item)| {
        let key_span = narrowed(outer, table.key(key).and_then(toml_edit::Key::span));
        let span = narrowed(&key_span, item.span());
        let content = match item {
            toml_edit::Item::Value(value) => self::value(value, &span),
            toml_edit::Item::Table(inner) => self::table(inner, &span),
            toml_edit::Item::ArrayOfTables(tables) => {
                let spanned = tables.iter().map(|inner| (inner, narrowed(&span, inner.span())));
                Content::List(spanned.map(|(inner, span)| Item::new("", self::table(inner, &span), &span)).collect())
            }
            toml_edit::Item::None => Content::Table(Vec::new()),
        };
        Item { key: key.into(), content, span, key_span }
    };
    Content::Table(table.iter().map(entry).collect())
}

fn value(value: &toml_edit::Value, span: &Span) -> Content<Item> {
    use toml_edit::Value;
    match value {
        Value::String(text) => Content::Text(text.value().clone()),
        Value::Integer(number) => Content::Literal(number.value().to_string()),
        Value::Float(number) => Content::Literal(format!("{:?}", number.value())),
        Value::Boolean(truth) => Content::Literal(truth.value().to_string()),
        Value::Datetime(date) => Content::Text(date.value().to_string()),
        Value::InlineTable(inner) => table(inner, span),
        Value::Array(items) => {
            let spanned = items.iter().map(|item| (item, narrowed(span, item.span())));
            Content::List(spanned.map(|(item, span)| Item::new("", self::value(item, &span), &span)).collect())
        }
    }
}
