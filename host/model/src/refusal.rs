//! Errors in the user's input, and the places that they point at.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub type Result<T, E = Refusal> = std::result::Result<T, E>;

/// A file or a command-line argument.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    /// Empty for an argument, whose name says it all.
    pub text: String,
    /// What relative paths in it start from.
    pub folder: PathBuf,
    /// Where its lines end; found when a place is first shown.
    line_ends: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: String, text: String, folder: PathBuf) -> Arc<Self> {
        Arc::new(Self { name, text, folder, line_ends: OnceLock::new() })
    }

    /// The file that a path in it names. One written on Windows finds its file on any system.
    pub fn path_of(&self, written: &str) -> PathBuf {
        let path = self.folder.join(written);
        if path.exists() { path } else { self.folder.join(written.replace('\\', "/")) }
    }
}

/// A place in a source.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    /// The line's number, its text before the span, and its text from there on.
    fn line(&self) -> Option<(usize, &str, &str)> {
        let (text, start) = (&self.source.text, self.range.start);
        let ends = self.source.line_ends.get_or_init(|| text.match_indices('\n').map(|(end, _)| end).collect());
        let index = ends.partition_point(|&end| end < start);
        let from = index.checked_sub(1).map_or(0, |before| ends[before] + 1);
        let to = ends.get(index).copied().unwrap_or(text.len());
        (!text.is_empty()).then_some((index + 1, text.get(from..start)?, text.get(start..to)?))
    }

    pub fn refuse(&self, message: impl fmt::Display) -> Refusal {
        const CONTEXT: usize = 70;
        let Some((number, before, after)) = self.line() else { return Refusal::new(format!("{self}: {message}")) };
        let shown = |c: char| if c.is_control() { ' ' } else { c };
        let before: String = before.chars().skip(before.chars().count().saturating_sub(CONTEXT)).map(shown).collect();
        let after: String = after.chars().take(CONTEXT).map(shown).collect();
        let width = after.char_indices().take_while(|(offset, _)| *offset < self.range.len()).count().max(1);
        let (indent, marks) = (" ".repeat(before.chars().count()), "^".repeat(width));
        Refusal::new(format!("{self}: {message}\n{number:>5} | {before}{after}\n      | {indent}{marks}"))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line() {
            Some((number, ..)) => write!(f, "{}:{number}", self.source.name),
            None => f.write_str(&self.source.name),
        }
    }
}

/// Why the input was refused: the place, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal(String);

impl Refusal {
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    #[must_use]
    pub fn note(self, note: impl fmt::Display) -> Self {
        Self(format!("{}\n  note: {note}", self.0))
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}
