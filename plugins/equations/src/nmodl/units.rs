//! NMODL's units. They convert nothing but the constants of a `UNITS` block. Elsewhere they only tell the host in which
//! unit a file expects a parameter.

use super::lexer::number;
use nernst_sdk::{FARADAY, GAS_CONSTANT};

const AVOGADRO: f64 = 6.02214076e23;
/// How many definitions one unit may be expanded through.
const EXPANSION_LIMIT: usize = 200;

/// Name, the host's symbol and factor.
const PREFIXES: [(&str, &str, f64); 9] = [
    ("femto", "f", 1e-15),
    ("pico", "p", 1e-12),
    ("nano", "n", 1e-9),
    ("micro", "u", 1e-6),
    ("milli", "m", 1e-3),
    ("centi", "c", 1e-2),
    ("kilo", "k", 1e3),
    ("mega", "M", 1e6),
    ("giga", "G", 1e9),
];

/// Powers of kg, m, s, A and K. An amount of substance is a plain number.
type Dimension = [i32; 5];

/// Names, the host's symbol (empty if it has none), size in SI units and dimension.
const UNITS: [(&[&str], &str, f64, Dimension); 21] = [
    (&["meter", "metre"], "m", 1.0, [0, 1, 0, 0, 0]),
    (&["micron"], "um", 1e-6, [0, 1, 0, 0, 0]),
    (&["angstrom"], "", 1e-10, [0, 1, 0, 0, 0]),
    (&["liter", "litre"], "L", 1e-3, [0, 3, 0, 0, 0]),
    (&["molar"], "M", 1e3, [0, -3, 0, 0, 0]),
    (&["second", "sec"], "s", 1.0, [0, 0, 1, 0, 0]),
    (&["hertz"], "Hz", 1.0, [0, 0, -1, 0, 0]),
    (&["amp", "ampere"], "A", 1.0, [0, 0, 0, 1, 0]),
    (&["coulomb", "coul"], "C", 1.0, [0, 0, 1, 1, 0]),
    (&["volt"], "V", 1.0, [1, 2, -3, -1, 0]),
    (&["siemens", "mho"], "S", 1.0, [-1, -2, 3, 2, 0]),
    (&["ohm"], "ohm", 1.0, [1, 2, -3, -2, 0]),
    (&["megohm"], "Mohm", 1e6, [1, 2, -3, -2, 0]),
    (&["farad"], "F", 1.0, [-1, -2, 4, 2, 0]),
    (&["joule"], "J", 1.0, [1, 2, -2, 0, 0]),
    (&["kelvin", "degC", "degK"], "K", 1.0, [0, 0, 0, 0, 1]),
    (&["mole", "avogadro"], "mol", AVOGADRO, [0; 5]),
    (&["pi"], "", std::f64::consts::PI, [0; 5]),
    (&["faraday"], "", FARADAY, [0, 0, 1, 1, 0]),
    (&["e"], "", FARADAY / AVOGADRO, [0, 0, 1, 1, 0]),
    (&["k", "boltzmann"], "", GAS_CONSTANT / AVOGADRO, [1, 2, -2, 0, -1]),
];

/// A word of a unit: an optional prefix, then an optional unit.
#[derive(Clone, Copy)]
struct Word {
    prefix: Option<usize>,
    unit: Option<usize>,
}

enum Factor<'a> {
    Number(f64),
    Name(&'a str),
}

/// Splits `10000 coulomb/mM-cm2` into factors and their powers. All that follows a slash divides.
fn factors(label: &str) -> Option<Vec<(Factor<'_>, i32)>> {
    let (mut factors, mut sign, mut rest) = (Vec::new(), 1, label);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '-' || c == '*');
        if rest.is_empty() {
            return Some(factors);
        } else if let Some(below) = rest.strip_prefix('/') {
            (sign, rest) = (-1, below);
        } else if let Some((value, length)) = number(rest) {
            rest = &rest[length..];
            // `1+8` is 1e8.
            let exponent = rest.strip_prefix(['+', '-']).and_then(number).map(|(_, length)| &rest[..=length]);
            rest = &rest[exponent.map_or(0, str::len)..];
            factors.push((Factor::Number(value * 10f64.powi(exponent.unwrap_or("0").parse().ok()?)), sign));
        } else {
            let (name, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len()));
            let after = after.strip_prefix('^').unwrap_or(after);
            rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
            let digits = &after[..after.len() - rest.len()];
            let power: i8 = if digits.is_empty() { 1 } else { digits.parse().ok()? };
            factors.push((Factor::Name(Some(name).filter(|name| !name.is_empty())?), sign * i32::from(power)));
        }
    }
}

fn word(name: &str) -> Option<Word> {
    let unit = |name: &str| {
        let exact = |name: &str| UNITS.iter().position(|unit| unit.0.contains(&name) || unit.1 == name);
        let singular = || exact(name.strip_suffix('s').filter(|stem| stem.len() > 2)?);
        if name.is_empty() { None } else { exact(name).or_else(singular) }
    };
    let prefixed = |(index, &(long, short, _)): (usize, &(&str, &str, f64))| {
        let rest = name.strip_prefix(long).and_then(unit).or_else(|| name.strip_prefix(short).and_then(unit));
        (rest.is_some() || name == long).then_some(Word { prefix: Some(index), unit: rest })
    };
    let plain = unit(name).map(|unit| Word { prefix: None, unit: Some(unit) });
    plain.or_else(|| PREFIXES.iter().enumerate().find_map(prefixed))
}

/// The units that a file defines, as `(name, meaning)`.
pub struct Units<'a>(pub &'a [(String, String)]);

impl Units<'_> {
    /// A label as a number times known words with their powers. `own_first` says whether the file's definition of a
    /// word is preferred to its usual meaning.
    fn expand(&self, label: &str, own_first: bool) -> Option<(f64, Vec<(Word, i32)>)> {
        let (mut scale, mut words, mut pending) = (1.0, Vec::new(), factors(label)?);
        pending.reverse();
        for _ in 0..EXPANSION_LIMIT {
            match pending.pop() {
                None => return Some((scale, words)),
                Some((Factor::Number(value), power)) => scale *= value.powi(power),
                Some((Factor::Name(name), power)) => {
                    let own = self.0.iter().find(|(own, meaning)| own == name && meaning != name);
                    match (word(name), own) {
                        (Some(word), own) if own.is_none() || !own_first => words.push((word, power)),
                        (_, own) => {
                            for (factor, inner) in factors(&own?.1)?.into_iter().rev() {
                                pending.push((factor, i32::from(i8::try_from(inner * power).ok()?)));
                            }
                        }
                    }
                }
            }
        }
        None
    }

    fn size(&self, label: &str) -> Result<(f64, Dimension), String> {
        let unknown = || format!("the unit `({label})` is not known: write the constant as a number");
        let (mut size, words) = self.expand(label, true).ok_or_else(unknown)?;
        let mut dimension = [0; 5];
        for (Word { prefix, unit }, power) in words {
            let (_, _, factor, powers) = unit.map_or((&[][..], "", 1.0, [0; 5]), |unit| UNITS[unit]);
            size *= (factor * prefix.map_or(1.0, |prefix| PREFIXES[prefix].2)).powi(power);
            dimension.iter_mut().zip(powers).for_each(|(total, own)| *total += own * power);
        }
        Ok((size, dimension))
    }

    /// How many of `unit` there are in `quantity`.
    pub fn convert(&self, quantity: &str, unit: &str) -> Result<f64, String> {
        match (self.size(quantity)?, self.size(unit)?) {
            ((size, dimension), (unit_size, same)) if dimension == same => Ok(size / unit_size),
            _ => Err(format!("`({quantity})` cannot be expressed in `({unit})`: their dimensions differ")),
        }
    }

    /// A label as the host spells it. One that the host could not read becomes `1`, a plain number.
    pub fn for_host(&self, label: &str) -> String {
        if label == "degC" { label.into() } else { self.spell(label).unwrap_or_else(|| "1".into()) }
    }

    fn spell(&self, label: &str) -> Option<String> {
        let (1.0, mut words) = self.expand(label, false)? else { return None };
        // NMODL spells mM as `milli/liter`.
        if let [(Word { prefix, unit: None }, 1), (Word { prefix: None, unit: Some(unit) }, -1)] = words[..]
            && UNITS[unit].1 == "L"
        {
            words = vec![(Word { prefix, ..word("molar")? }, 1)];
        }
        let mut text = String::new();
        words.sort_by_key(|&(_, power)| power < 0);
        for (Word { prefix, unit }, power) in words {
            let symbol = UNITS[unit?].1;
            if symbol.is_empty() || (prefix.is_some() && ["um", "Mohm"].contains(&symbol)) {
                return None;
            }
            text += match (text.is_empty(), power < 0) {
                (true, true) => "1/",
                (true, false) => "",
                (false, true) => "/",
                (false, false) => "*",
            };
            text += &format!("{}{symbol}", prefix.map_or("", |prefix| PREFIXES[prefix].1));
            if power.abs() != 1 {
                text += &format!("^{}", power.abs());
            }
        }
        Some(text).filter(|text| !text.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn constants_are_converted_to_the_second_unit() {
        let own = [("mol".to_owned(), "1".to_owned()), ("loop".to_owned(), "loop loop".to_owned())];
        let cases = [
            ("faraday", "coulombs", FARADAY),
            ("faraday", "kilocoulombs", FARADAY / 1e3),
            ("faraday", "10000 coulomb", FARADAY / 1e4),
            ("faraday", "1+4 coul/mol", FARADAY / 1e4),
            ("k-mole", "joule/degC", GAS_CONSTANT),
            ("k-mole", "mV-coulomb/kelvin", GAS_CONSTANT * 1e3),
            ("pi", "1", std::f64::consts::PI),
        ];
        for (quantity, unit, expected) in cases {
            let found = Units(&own).convert(quantity, unit).unwrap();
            assert!((found / expected - 1.0).abs() < 1e-14, "({quantity}) ({unit}) gave {found}");
        }
        assert!(Units(&own).convert("faraday", "volt").unwrap_err().contains("dimensions differ"));
        assert!(Units(&own).convert("loop", "1").unwrap_err().contains("not known"));
    }

    #[test]
    fn labels_are_spelled_for_the_host() {
        let own = [("conc".to_owned(), "milli/liter".to_owned())];
        let cases = [
            ("mho/cm2", "S/cm^2"),
            ("pS/um2", "pS/um^2"),
            ("/mM-ms", "1/mM/ms"),
            ("umho", "uS"),
            ("millivolt", "mV"),
            ("conc", "mM"),
            ("degC", "degC"),
            ("mV/degC", "mV/K"),
            ("", "1"),
            ("1-10 um2/ms", "1"),
            ("furlongs", "1"),
        ];
        for (label, expected) in cases {
            assert_eq!(Units(&own).for_host(label), expected);
        }
    }
}
