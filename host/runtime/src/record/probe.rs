//! Sampling an expression of fields at a place or over a region.

use super::Trace;
use crate::feed::Field;
use nernst_sdk::formula::Formula;
use smallvec::SmallVec;

/// Where a symbol of a probe's expression comes from.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Field(Field),
    /// The windows or the sweeps of a loop.
    Counter {
        group: String,
        sweeps: bool,
    },
    Time,
    /// Set once.
    Fixed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduce {
    Min,
    Max,
    /// The sum of the values times the probe's weights.
    Weighted,
}

pub(crate) struct Probe {
    /// The index of its trace in the whole simulation.
    pub id: usize,
    /// Each symbol's origin, and its values at the probe's sites.
    pub sources: Vec<(Origin, Vec<f64>)>,
    /// None for a field on its own, in its own unit.
    pub formula: Option<Formula>,
    /// The sites, member by member; none for all sites in their order.
    pub sites: Option<Vec<u32>>,
    /// How each member's equal share of the sites becomes one number; none if that share is one site.
    pub reduce: Option<Reduce>,
    pub weights: Vec<f64>,
    /// The expression at each site.
    pub values: Vec<f64>,
    pub trace: Trace,
}

/// Folds with eight running results, which the compiler can keep in one vector.
fn extreme(values: &[f64], better: impl Fn(f64, f64) -> bool) -> f64 {
    let pick = |best: f64, value: f64| if better(value, best) { value } else { best };
    let (chunks, rest) = values.as_chunks::<8>();
    let lanes =
        chunks.iter().fold([values[0]; 8], |best, chunk| std::array::from_fn(|lane| pick(best[lane], chunk[lane])));
    lanes.iter().chain(rest).copied().fold(values[0], pick)
}

impl Probe {
    #[inline]
    pub fn sample<'a>(&mut self, time: f64, output: impl Fn(Field) -> &'a [f64]) {
        let mut symbols = SmallVec::<[&[f64]; 4]>::new();
        for (origin, gathered) in &mut self.sources {
            let whole = if let Origin::Field(field) = origin { output(*field) } else { &[] };
            match (origin, &self.sites) {
                (Origin::Time, _) => gathered[0] = time,
                (Origin::Field(_), Some(sites)) if whole.len() > 1 => {
                    gathered.iter_mut().zip(sites).for_each(|(value, &site)| *value = whole[site as usize]);
                }
                (Origin::Field(_), _) => {
                    symbols.push(whole);
                    continue;
                }
                _ => {}
            }
            symbols.push(gathered);
        }
        let values = match &mut self.formula {
            Some(formula) => {
                formula.evaluate(|symbol| symbols[symbol], &mut self.values);
                &self.values[..]
            }
            None => symbols[0],
        };
        self.trace.times.push(time);
        let Some(reduce) = self.reduce else { return self.trace.values.extend_from_slice(values) };
        let share = values.len() / self.trace.width;
        self.trace.values.extend(values.chunks(share).enumerate().map(|(member, values)| match reduce {
            Reduce::Min => extreme(values, |value, best| value < best),
            Reduce::Max => extreme(values, |value, best| value > best),
            Reduce::Weighted => {
                values.iter().zip(&self.weights[member * share..]).map(|(value, weight)| value * weight).sum()
            }
        }));
    }
}
