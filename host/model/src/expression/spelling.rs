//! Quantities as people type them or paste them from papers, respelt as the grammar has them.

use super::lex::{Kind, Token};
use super::parse::unit_word;

const OHMS: [&str; 4] = ["ohm", "Ohm", "\u{3a9}", "\u{2126}"];

/// Words for units that are also likely names of parameters or states, such as `h`.
const SYNONYMS: [(&[&str], &str); 7] = [
    (&["h", "hr", "hours"], "hour"),
    (&["mins", "minute", "minutes"], "min"),
    (&["second", "seconds", "secs"], "s"),
    (&["microns"], "um"),
    (&["degree", "degrees"], "deg"),
    (&["celsius", "Celsius"], "degC"),
    (&["kelvin", "°K", "degK"], "K"),
];

fn word(text: &str, spaced: bool) -> Token {
    Token { kind: Kind::Word(text.into()), text: text.into(), spaced }
}

/// Replaces typographic signs with plain ones, and `²` or `⁻¹` with `^2` or `^-1`.
pub(super) fn plain(text: &str) -> String {
    let (mut out, mut raised) = (String::new(), false);
    for c in text.chars().filter(|c| !matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}')) {
        let mut pairs = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars());
        let lowered = if c.is_ascii() { None } else { pairs.find(|(high, _)| *high == c).map(|(_, low)| low) };
        if lowered.is_some() && !raised {
            out.push('^');
        }
        raised = lowered.is_some();
        out.push(match c {
            '−' | '–' | '—' | '‐' | '‑' | '‒' => '-',
            '·' | '⋅' | '∙' | '•' | '×' => '*',
            '∕' | '⁄' => '/',
            'º' | '˚' => '°',
            '\u{212a}' => 'K',
            _ => lowered.unwrap_or(c),
        });
    }
    out
}

/// Makes one word of `° C` and of `deg C`, which would be an angle times a charge.
pub(super) fn join_degrees(tokens: &mut Vec<Token>) {
    tokens.dedup_by(|scale, degrees| {
        let is_pair = ["°", "deg", "degree", "degrees"].contains(&degrees.text.as_str())
            && ["C", "Celsius", "celsius"].contains(&scale.text.as_str());
        if is_pair {
            // Unlike `degC`, this still starts a word when it is written straight after another.
            *degrees = word("°C", degrees.spaced);
        }
        is_pair
    });
}

/// Makes one number of the start of `1.5×10⁻³ mM`, where the unit would otherwise belong to the exponent.
pub(super) fn join_powers_of_ten(tokens: &mut Vec<Token>) {
    let start = usize::from(tokens[0].is("-"));
    let texts: Vec<_> = tokens[start..].iter().take(6).map(|token| token.text.as_str()).collect();
    let (digits, length) = match texts[..] {
        [mantissa, "*", "10", "^", "-", power, ..] => (format!("{mantissa}e-{power}"), 6),
        [mantissa, "*", "10", "^", power, ..] => (format!("{mantissa}e{power}"), 5),
        ["10", "^", "-", power, ..] => (format!("1e-{power}"), 4),
        ["10", "^", power, ..] => (format!("1e{power}"), 3),
        _ => return,
    };
    if let (Ok(value), Some(_)) = (digits.parse(), tokens.get(start + length).and_then(Token::unit_word)) {
        tokens.splice(start..start + length, [Token { kind: Kind::Number(value), text: digits, spaced: false }]);
    }
}

/// Reads the dash of `cm-2` as a power, and that of `ohm-cm` as a product.
pub(super) fn with_dashes_read(tokens: Vec<Token>) -> Vec<Token> {
    let mut read = Vec::<Token>::with_capacity(tokens.len());
    for token in tokens {
        if let [.., before, dash] = &read[..]
            && let Some(unit) = before.unit_word().filter(|_| dash.is("-") && !dash.spaced && !token.spaced)
        {
            let last = read.len() - 1;
            if matches!(token.kind, Kind::Number(power) if (1.0..=4.0).contains(&power)) {
                read.insert(last, Token::sign("^"));
            } else if OHMS.iter().any(|ohm| unit.ends_with(ohm)) {
                read[last] = Token::sign("*");
            }
        }
        read.push(token);
    }
    read
}

/// What the first word of a unit stands for, if it is a synonym, `ohms` or a product such as `ohm.cm`.
pub(super) fn first_word(token: &Token) -> Option<Vec<Token>> {
    let text = token.unit_word()?;
    let synonym = SYNONYMS.iter().find(|(others, _)| others.contains(&text)).map(|(_, name)| *name);
    let singular = text.strip_suffix('s').filter(|stem| stem.ends_with("ohm") || stem.ends_with("Ohm"));
    if let Some(name) = synonym.or(singular) {
        return Some(vec![word(name, token.spaced)]);
    }
    let (first, second) = text.split_once('.').filter(|&(a, b)| unit_word(a).is_ok() && unit_word(b).is_ok())?;
    Some(vec![word(first, token.spaced), Token::sign("*"), word(second, false)])
}
