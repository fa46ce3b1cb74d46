//! A TOML document as a tree that remembers where each value came from.

use crate::refusal::{Result, Source, Span};
use crate::table::{Keyed, Table};
use std::ops::Range;
use std::sync::Arc;

/// How deep tables and lists may lie in one another.
const DEEPEST: usize = 64;

#[derive(Clone, Debug)]
pub(crate) enum Content<T> {
    Text(String),
    /// A number or a truth value, spelt as an expression.
    Literal(String),
    List(Vec<T>),
    Table(Table<T>),
}

#[derive(Clone, Debug)]
pub(crate) struct Item {
    /// Empty in a list.
    pub key: String,
    pub content: Content<Item>,
    pub span: Span,
    pub key_span: Span,
}

impl Keyed for Item {
    fn key(&self) -> &str {
        &self.key
    }
}

impl Item {
    /// A table of one entry, in that entry's place.
    pub fn holding(key: &str, entry: Item) -> Self {
        let span = entry.span.clone();
        Self::new(key, Content::Table(Table::from_iter([entry])), &span)
    }

    pub fn new(key: &str, content: Content<Item>, span: &Span) -> Self {
        Self { key: key.into(), content, span: span.clone(), key_span: span.clone() }
    }

    /// Parses `text`, which is the source's own or that of a command-line argument.
    pub fn parse(source: &Arc<Source>, text: &str) -> Result<Self> {
        let span = |range: Option<Range<usize>>| Span { source: source.clone(), range: range.unwrap_or_default() };
        crate::size::check_text(text).map_err(|message| span(None).refuse(message))?;
        let invalid = |cause: &str, at: Option<Range<usize>>| {
            let split = at.as_ref().and_then(|at| text.split_at_checked(at.start)).unwrap_or_default();
            span(at).refuse(format!("this is not valid TOML: {}{}", cause.trim(), hint(cause, split)))
        };
        if let Some((cause, at)) = grammar_fault(text) {
            return Err(invalid(&cause, at));
        }
        let document = toml_edit::Document::parse(text).map_err(|error| invalid(error.message(), error.span()))?;
        Ok(Self::new("", table(document.as_table(), &span(None), 0)?, &span(None)))
    }

    pub fn entries(&self) -> &[Item] {
        if let Content::Table(entries) = &self.content { entries } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        if let Content::Table(entries) = &self.content { entries.get(key) } else { None }
    }

    pub fn remove(&mut self, key: &str) -> Option<Item> {
        let Content::Table(entries) = &mut self.content else { return None };
        entries.remove(key)
    }

    pub fn scalar(&self) -> Option<&str> {
        if let Content::Text(text) | Content::Literal(text) = &self.content { Some(text) } else { None }
    }
}

/// The first fault of grammar, and its place. `toml_edit` reads on past one, and may then panic.
pub fn grammar_fault(text: &str) -> Option<(String, Option<Range<usize>>)> {
    use toml_parser::parser::{RecursionGuard, parse_document};
    use toml_parser::{Expected, ParseError};
    let (tokens, mut fault) = (toml_parser::Source::new(text).lex().into_vec(), None::<ParseError>);
    parse_document(&tokens, &mut RecursionGuard::new(&mut (), DEEPEST as u32), &mut fault);
    let fault = fault?;
    let name = |expected: &Expected| match expected {
        Expected::Literal("\n") => Some("a new line".to_owned()),
        Expected::Literal(sign) => Some(format!("`{sign}`")),
        Expected::Description(what) => Some((*what).to_owned()),
        _ => None,
    };
    let names: Vec<_> = fault.expected().unwrap_or_default().iter().filter_map(name).collect();
    let expected = if names.is_empty() { String::new() } else { format!(", expected {}", names.join(" or ")) };
    Some((format!("{}{expected}", fault.description()), fault.unexpected().map(|at| at.start()..at.end())))
}

/// The remedy for a fault of syntax, given the text before it and from it on.
fn hint(message: &str, (before, after): (&str, &str)) -> String {
    let rest = after.lines().next().unwrap_or_default();
    let line = [before.rsplit('\n').next().unwrap_or_default(), rest].concat();
    let is_digit = |c: char| c.is_ascii_digit();
    let remedy = match () {
        () if message.contains("recurs") => return format!("; tables and lists may nest {DEEPEST} deep"),
        () if message.contains("escape") || message.contains("unicode") => "write a path with `/`, or in single quotes",
        () if line.contains(['“', '”', '„', '‘', '’']) => "use straight quotes, not a word processor's",
        () if line.contains(['\u{a0}', '\u{200b}', '\u{202f}', '\u{feff}']) => {
            "the line has a no-break space or an invisible sign; type it again"
        }
        () if before.ends_with(is_digit) && rest.strip_prefix(',').is_some_and(|rest| rest.starts_with(is_digit)) => {
            "a number takes a decimal point, not a comma"
        }
        () if rest.starts_with(['−', '–']) => "outside quotes a minus is the plain sign `-`",
        () if message.contains("quoted") || rest.starts_with(char::is_alphabetic) => {
            "a value with a unit goes in quotes, as in \"5 mV\""
        }
        () => return String::new(),
    };
    format!("; {remedy}")
}

fn narrowed(outer: &Span, range: Option<Range<usize>>) -> Span {
    Span { source: outer.source.clone(), range: range.unwrap_or_else(|| outer.range.clone()) }
}

fn deeper(depth: usize, span: &Span) -> Result<usize> {
    if depth < DEEPEST {
        return Ok(depth + 1);
    }
    Err(span.refuse(format!("tables and lists may nest {DEEPEST} deep, and these lie deeper")))
}

fn table(table: &dyn toml_edit::TableLike, outer: &Span, depth: usize) -> Result<Content<Item>> {
    let depth = deeper(depth, outer)?;
    let entry = |(key, item): (&str, &toml_edit::Item)| {
        let key_span = narrowed(outer, table.key(key).and_then(toml_edit::Key::span));
        let span = narrowed(&key_span, item.span());
        let content = match item {
            toml_edit::Item::Value(value) => self::value(value, &span, depth)?,
            toml_edit::Item::Table(inner) => self::table(inner, &span, depth)?,
            toml_edit::Item::ArrayOfTables(tables) => {
                let depth = deeper(depth, &span)?;
                let spanned = tables.iter().map(|inner| (inner, narrowed(&span, inner.span())));
                let items = spanned.map(|(inner, span)| Ok(Item::new("", self::table(inner, &span, depth)?, &span)));
                Content::List(items.collect::<Result<_>>()?)
            }
            toml_edit::Item::None => Content::Table(Table::default()),
        };
        Ok(Item { key: key.into(), content, span, key_span })
    };
    table.iter().map(entry).collect::<Result<_>>().map(Content::Table)
}

fn value(value: &toml_edit::Value, span: &Span, depth: usize) -> Result<Content<Item>> {
    use toml_edit::Value;
    Ok(match value {
        Value::String(text) => Content::Text(text.value().clone()),
        Value::Integer(number) => Content::Literal(number.value().to_string()),
        Value::Float(number) => Content::Literal(format!("{:?}", number.value())),
        Value::Boolean(truth) => Content::Literal(truth.value().to_string()),
        Value::Datetime(date) => Content::Text(date.value().to_string()),
        Value::InlineTable(inner) => table(inner, span, depth)?,
        Value::Array(items) => {
            let depth = deeper(depth, span)?;
            let spanned = items.iter().map(|item| (item, narrowed(span, item.span())));
            let items = spanned.map(|(item, span)| Ok(Item::new("", self::value(item, &span, depth)?, &span)));
            Content::List(items.collect::<Result<_>>()?)
        }
    })
}
