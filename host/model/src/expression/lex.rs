//! Cutting an expression into tokens.

use super::spelling::{join_degrees, join_powers_of_ten, plain};

/// Bounds the depth of the tree that a long sum makes.
const MOST_TOKENS: usize = 2000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Word(String),
    Sign(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub text: String,
    /// Whether blank space precedes it.
    pub spaced: bool,
}

const SIGNS: [&str; 19] =
    ["**", "<=", ">=", "==", "!=", "&&", "||", "+", "-", "*", "/", "^", "(", ")", ",", "<", ">", "=", "!"];

impl Token {
    pub fn sign(sign: &'static str) -> Self {
        Self { kind: Kind::Sign(sign), text: sign.into(), spaced: false }
    }

    pub fn is(&self, sign: &'static str) -> bool {
        self.kind == Kind::Sign(sign)
    }

    /// Its text, if it is a word that may be a unit.
    pub fn unit_word(&self) -> Option<&str> {
        matches!(&self.kind, Kind::Word(word) if word != "and" && word != "or").then_some(&self.text)
    }
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let mantissa = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    let marker = ["e-", "e+", "E-", "E+", "e", "E"].into_iter().find(|marker| text[mantissa..].starts_with(marker));
    let exponent = marker.map(|marker| mantissa + marker.len()).filter(|&start| digits(start) > start);
    exponent.map_or(mantissa, digits)
}

pub(super) fn tokens(text: &str) -> Result<Vec<Token>, String> {
    let text = plain(text);
    let (mut rest, mut tokens) = (text.as_str(), Vec::new());
    loop {
        let spaced = rest.starts_with(char::is_whitespace);
        rest = rest.trim_start();
        let (kind, length) = match rest.chars().next() {
            None => (Kind::End, 0),
            Some('0'..='9' | '.') => {
                let digits = &rest[..number_length(rest)];
                (Kind::Number(digits.parse().map_err(|_| format!("`{digits}` is not a number"))?), digits.len())
            }
            Some(first) if first.is_alphabetic() || "_°℃%".contains(first) => {
                let tail =
                    rest[first.len_utf8()..].trim_start_matches(|c: char| c.is_alphanumeric() || "_.".contains(c));
                let word = &rest[..rest.len() - tail.len()];
                (Kind::Word(word.to_owned()), word.len())
            }
            Some(other) => match SIGNS.into_iter().find(|sign| rest.starts_with(sign)) {
                Some(sign) => (Kind::Sign(if sign == "**" { "^" } else { sign }), sign.len()),
                None => return Err(format!("`{}` has no meaning in an expression", other.escape_debug())),
            },
        };
        let end = kind == Kind::End;
        tokens.push(Token { kind, text: rest[..length].to_owned(), spaced });
        rest = &rest[length..];
        if end {
            join_degrees(&mut tokens);
            join_powers_of_ten(&mut tokens);
            return Ok(tokens);
        } else if tokens.len() > MOST_TOKENS {
            return Err(format!("the expression has more than {MOST_TOKENS} parts; name some of them as parameters"));
        }
    }
}
