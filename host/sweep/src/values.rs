//! One `--vary`: a name with a list of values, or with a range.

use nernst_model::Unit;
use nernst_model::expression::{Expr, parse};
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Range {
    ends: [f64; 2],
    unit: String,
    is_logarithmic: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Values {
    Listed(Vec<String>),
    /// This many, evenly spaced from end to end.
    Spaced(Range, usize),
    /// To be sampled at random.
    Anywhere(Range),
}

impl Values {
    /// By how many it multiplies the cases.
    pub fn count(&self) -> usize {
        match self {
            Self::Listed(values) => values.len(),
            Self::Spaced(_, count) => *count,
            Self::Anywhere(_) => 1,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Vary {
    pub(crate) name: String,
    pub(crate) values: Values,
}

/// The number and the unit of a plain quantity; the unit is empty if it has none.
pub(crate) fn quantity(text: &str) -> Option<(f64, String)> {
    match parse(text).ok()? {
        Expr::Number(value, unit) => Some((value, unit.map(|(_, spelling)| spelling).unwrap_or_default())),
        _ => None,
    }
}

impl Range {
    /// The value a share of the way along, to 12 digits, so that a tenth of 0 to 3 reads 0.3.
    pub fn at(&self, share: f64) -> String {
        let [low, high] = self.ends;
        let value =
            if self.is_logarithmic { low * (high / low).powf(share) } else { low * (1.0 - share) + high * share };
        let is_noise = !self.is_logarithmic && value.abs() < 1e-14 * (high - low).abs();
        let rounded: f64 = if is_noise { 0.0 } else { format!("{value:.11e}").parse().unwrap_or(value) };
        format!("{rounded} {}", self.unit).trim_end().into()
    }

    /// None if the text is no range at all, as a path with `..` is not.
    fn parse(text: &str) -> Option<Result<Values, String>> {
        let mut parts = text.split(':').map(str::trim);
        let (low, high) = parts.next()?.split_once("..")?;
        let ((from, from_unit), (to, unit)) = (quantity(low)?, quantity(high)?);
        if high.starts_with('.') {
            return Some(Err("a range has two dots, as in 1..5; write an end below 1 as 0.5".into()));
        }
        let (from, unit) = match () {
            () if unit.is_empty() => (from, from_unit),
            () if from_unit.is_empty() || from_unit == unit => (from, unit),
            () => match Unit::parse(&unit).and_then(|unit| unit.measure(low)).ok() {
                Some(from) => (from, unit),
                None => {
                    return Some(Err(format!(
                        "the ends of the range are in {from_unit} and {unit}, which do not convert"
                    )));
                }
            },
        };
        let mut rest: Vec<_> = parts.collect();
        let range = Self { ends: [from, to], unit, is_logarithmic: rest.pop_if(|last| *last == "log").is_some() };
        Some(match rest[..] {
            _ if range.is_logarithmic && from * to <= 0.0 => Err("a `log` range cannot reach or cross 0".into()),
            _ if !(to - from).is_finite() || range.is_logarithmic && !(to / from).is_normal() => {
                Err("the ends of the range are too far apart".into())
            }
            [] => Ok(Values::Anywhere(range)),
            [count] if count.parse().is_ok_and(|count: usize| count > 1) => {
                Ok(Values::Spaced(range, count.parse().ok()?))
            }
            _ => Err("write a range as LOW..HIGH:COUNT or LOW..HIGH:COUNT:log, with a count of at least 2".into()),
        })
    }
}

/// Cuts at the commas that are outside brackets and quotes. If only the last value has a unit, it is that of all.
fn listed(text: &str) -> Result<Vec<String>, String> {
    let (mut depth, mut quote) = (0, None);
    let parts = text.split(|c| {
        match (quote, c) {
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    });
    let mut values: Vec<_> = parts.map(|part| part.trim().to_owned()).collect();
    if values.iter().any(String::is_empty) {
        return Err("one of the values is empty".into());
    } else if let [others @ .., last] = &mut values[..]
        && let Some((_, unit)) = quantity(last).filter(|(_, unit)| !unit.is_empty())
        && others.iter().all(|other| quantity(other).is_some_and(|(_, unit)| unit.is_empty()))
    {
        others.iter_mut().for_each(|other| *other = format!("{other} {unit}"));
    }
    Ok(values)
}

impl FromStr for Vary {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, values) = text.split_once('=').ok_or("write it as NAME=A,B,C or NAME=LOW..HIGH:COUNT")?;
        Ok(Self {
            name: name.trim().into(),
            values: Range::parse(values).unwrap_or_else(|| listed(values).map(Values::Listed))?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 300, ..Default::default() })]

        #[test]
        fn a_range_runs_from_end_to_end_in_the_last_unit(low in 1..1000u32, high in 1..1000u32, log in "(:log)?") {
            let vary: Vary = format!("r = {low} nm..{high} µm:3{log}").parse().unwrap();
            let Values::Spaced(range, 3) = vary.values else { panic!("{vary:?}") };
            let (low, high) = (f64::from(low) / 1e3, f64::from(high));
            let middle = if log.is_empty() { 0.5 * (low + high) } else { (low * high).sqrt() };
            for (share, expected) in [(0.0, low), (0.5, middle), (1.0, high)] {
                let (value, unit) = quantity(&range.at(share)).unwrap();
                prop_assert!((value / expected - 1.0).abs() < 1e-11 && unit == "µm", "{} {}", value, unit);
            }
        }
    }
}
