//! Splits a file into tokens, and drops titles and comments.

use super::syntax::{Checked, refuse};
use super::unsupported;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number(f64),
    Sign,
    /// A `VERBATIM` block that holds only `return 0;`.
    Return,
    /// Any other `VERBATIM` block, a string, or a character with no meaning outside a unit.
    Foreign,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    /// Where it starts in the file, in bytes.
    pub offset: usize,
}

/// Many times the longest published file. It bounds the searches among a file's names.
const MOST_TOKENS: usize = 50_000;

/// Longer signs come before those that they start with.
const SIGNS: [&str; 27] = [
    "<->", "<<", "<=", ">=", "==", "!=", "&&", "||", "->", "{", "}", "(", ")", "[", "]", "<", ">", "=", "+", "-", "*",
    "/", "^", "!", ",", "~", "'",
];

/// The text must have `\n` line ends.
pub fn tokens(source: &str) -> Checked<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let (mut offset, mut line) = (0, 1);
    while let Some(first) = source[offset..].chars().next() {
        let rest = &source[offset..];
        let rest_of_line = || rest.find('\n').unwrap_or(rest.len());
        let (kind, length) = match first {
            // Old DOS editors end a file with Ctrl-Z.
            _ if first.is_whitespace() || first == '\x1a' => (None, first.len_utf8()),
            ':' | '?' => (None, rest_of_line()),
            'a'..='z' | 'A'..='Z' | '_' => match word(rest) {
                "TITLE" => (None, rest_of_line()),
                "COMMENT" => (None, through(rest, "COMMENT", line)?),
                "VERBATIM" => {
                    let length = through(rest, "VERBATIM", line)?;
                    let code: String = rest[..length].split_whitespace().collect();
                    (Some(if code == "VERBATIMreturn0;ENDVERBATIM" { Kind::Return } else { Kind::Foreign }), length)
                }
                switch @ ("UNITSON" | "UNITSOFF") => (None, switch.len()),
                // Only a label for ontologies follows, such as `CHEBI:29101`.
                "REPRESENTS" => {
                    let label = rest["REPRESENTS".len()..].trim_start();
                    (None, rest.len() - label.trim_start_matches(|c: char| !c.is_whitespace() && c != '}').len())
                }
                other => (Some(Kind::Word), other.len()),
            },
            '"' => (Some(Kind::Foreign), rest[1..rest_of_line()].find('"').map_or(1, |end| end + 2)),
            _ => match (number(rest), SIGNS.iter().find(|sign| rest.starts_with(**sign))) {
                (Some((value, _)), _) if value.is_infinite() => return refuse(line, "this number is too large"),
                (Some((value, length)), _) => (Some(Kind::Number(value)), length),
                (None, Some(sign)) => (Some(Kind::Sign), sign.len()),
                (None, None) => (Some(Kind::Foreign), first.len_utf8()),
            },
        };
        let text = &rest[..length];
        tokens.extend(kind.map(|kind| Token { kind, text, line, offset }));
        if tokens.len() > MOST_TOKENS {
            return refuse(line, format!("the file has more than {MOST_TOKENS} words and signs: split it"));
        }
        line += text.matches('\n').count();
        offset += length;
    }
    let line = tokens.last().map_or(1, |token| token.line);
    tokens.push(Token { kind: Kind::End, text: "", line, offset });
    Ok(tokens)
}

impl Token<'_> {
    /// Refuses the token if it starts a construct of tier 3.
    pub fn check_supported(&self) -> Checked<()> {
        unsupported::check(word(self.text), self.line)
    }
}

fn word(text: &str) -> &str {
    &text[..text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len())]
}

/// The length of the text up to the end of the word that closes `opening`.
fn through(text: &str, opening: &str, line: usize) -> Checked<usize> {
    let closing = format!("END{opening}");
    match text.find(&closing) {
        Some(start) => Ok(start + closing.len()),
        None => refuse(line, format!("this {opening} never ends: add {closing}")),
    }
}

/// The value and length of the number that the text starts with.
pub fn number(text: &str) -> Option<(f64, usize)> {
    let bytes = text.as_bytes();
    let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let start = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digits(start) > start {
            end = digits(start);
        }
    }
    Some((text[..end].parse().ok()?, end))
}
