//! The list of cases: every combination of a file's rows, the lists and ranges, and the random samples.

use crate::rows;
use crate::values::{Values, Vary};
use nernst_model::Override;
use nernst_sdk::memory::ensure_room;
use nernst_sdk::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::Path;

pub(crate) const MOST_CASES: usize = 1_000_000;
const MOST_NAMES: usize = 1000;
/// A sweep holds each case, and each of its values, several times over: as text, in its plan and in its table.
const BYTES_FOR_A_CASE: f64 = 150.0;
const BYTES_FOR_A_VALUE: f64 = 150.0;

/// Refuses more cases or names than a sweep may have, or than fit in memory.
pub(crate) fn check_size(cases: usize, names: usize) -> Result<()> {
    const REMEDY: &str = "divide it into several sweeps";
    if cases > MOST_CASES {
        return Err(Error::refused(format!("this makes more than {MOST_CASES} cases; {REMEDY}")));
    } else if names > MOST_NAMES {
        return Err(Error::refused(format!("this varies {names} names, and the limit is {MOST_NAMES}")));
    }
    let bytes = cases as f64 * (BYTES_FOR_A_CASE + names as f64 * BYTES_FOR_A_VALUE);
    ensure_room(bytes, format_args!("{cases} cases of {names} values"), REMEDY)
}

#[derive(Clone, Copy)]
pub struct Sampling {
    pub count: usize,
    pub seed: u64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Cases {
    pub(crate) names: Vec<String>,
    /// For each case and name, a value, or none for the model's own.
    pub(crate) rows: Vec<Vec<Option<String>>>,
}

/// The number at a place in the sequence of SplitMix64, as a share of 1. It is spelt out here since a seed must give
/// the same cases in every version.
fn uniform(seed: u64, place: usize) -> f64 {
    let mut bits = seed.wrapping_add(0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(place as u64 + 1));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ (bits >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

impl Cases {
    /// Pairs each case with `count` more rows; those change fastest.
    fn cross(&mut self, names: Vec<String>, count: usize, row: impl Fn(usize) -> Vec<Option<String>>) -> Result<()> {
        for name in names {
            if self.names.contains(&name) {
                return Err(Error::refused(format!("`{name}` is varied twice; give all its values in one place")));
            }
            self.names.push(name);
        }
        let pairs = self.rows.iter().flat_map(|own| (0..count).map(move |index| (own, index)));
        self.rows = pairs.map(|(own, index)| [own.clone(), row(index)].concat()).collect();
        Ok(())
    }

    pub fn new(file: Option<&Path>, varied: &[Vary], sampling: Option<Sampling>) -> Result<Self> {
        let (mut cases, mut sampled) = (Self { names: Vec::new(), rows: vec![Vec::new()] }, Vec::new());
        let file = file.map(rows::read).transpose()?;
        let counts = varied.iter().map(|vary| vary.values.count()).chain(sampling.map(|sampling| sampling.count));
        let (rows, names) = file.as_ref().map_or((1, 0), |file| (file.rows.len(), file.names.len()));
        check_size(counts.fold(rows, usize::saturating_mul), names + varied.len())?;
        if let Some(Self { names, rows }) = file {
            cases.cross(names, rows.len(), |index| rows[index].clone())?;
        }
        for Vary { name, values } in varied {
            match values {
                Values::Listed(values) => {
                    cases.cross(vec![name.clone()], values.len(), |k| vec![Some(values[k].clone())])?
                }
                &Values::Spaced(ref range, count) => {
                    cases.cross(vec![name.clone()], count, |k| vec![Some(range.at(k as f64 / (count - 1) as f64))])?;
                }
                Values::Anywhere(range) => sampled.push((name.clone(), range)),
            }
        }
        let (names, ranges): (Vec<_>, Vec<_>) = sampled.into_iter().unzip();
        match (sampling, names.first()) {
            (None, None) => {}
            (None, Some(name)) => {
                return Err(Error::refused(format!(
                    "the range of `{name}` needs a count, as in LOW..HIGH:10, or else --samples"
                )));
            }
            (Some(_), None) => {
                return Err(Error::refused("--samples needs a range with no count: --vary NAME=LOW..HIGH"));
            }
            (Some(Sampling { count, seed }), _) => cases.cross(names, count, |sample| {
                (0..ranges.len()).map(|k| Some(ranges[k].at(uniform(seed, sample * ranges.len() + k)))).collect()
            })?,
        }
        Ok(cases)
    }

    pub(crate) fn overrides(&self, case: usize) -> Vec<Override> {
        let given = self.names.iter().zip(&self.rows[case]);
        given.filter_map(|(name, value)| Some(Override { name: name.clone(), value: value.clone()? })).collect()
    }
}
