//! `nernst converge`.

use super::{Model, Threads};
use crate::terminal::{self, Progress, number};
use nernst_model::expression::NoNames;
use nernst_model::{Override, Setting};
use nernst_runtime::{Measured, Simulation, located};
use nernst_sdk::text::suggest;
use nernst_sdk::{Error, Param, Result};
use serde_json::{Map, json};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: Model,
    /// The parameter or dotted key to refine, such as dt or dx; repeat to refine several together
    #[arg(long, value_name = "NAME", required = true)]
    refine: Vec<String>,
    /// How many runs to make
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(3..=20))]
    levels: u8,
    /// What each run multiplies the value by; 2 suits a count of elements
    #[arg(long, default_value_t = 0.5)]
    factor: f64,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: Threads,
}

/// What the last three values of a measure say of its limit.
#[derive(Debug, PartialEq)]
enum Trend {
    /// The error falls as the refined value to this order; and the limit by Richardson's extrapolation.
    Converging(f64, f64),
    Unchanged(f64),
    Unclear(&'static str),
}

fn trend(values: &[Option<f64>], factor: f64) -> Trend {
    let [.., Some(coarse), Some(middle), Some(fine)] = *values else { return Trend::Unclear("no value in some runs") };
    let (first, second) = (middle - coarse, fine - middle);
    match first / second {
        _ if second.abs() <= 1e-12 * fine.abs() => Trend::Unchanged(fine),
        ratio if ratio < 0.0 => Trend::Unclear("not monotone; refine further"),
        ratio if ratio <= 1.0 => Trend::Unclear("not converging; refine further"),
        ratio => Trend::Converging(ratio.ln() / factor.ln().abs(), fine + second / (ratio - 1.0)),
    }
}

/// The value of a parameter or a dotted key, and its unit.
fn present_value(model: &Setting, name: &str) -> Result<(f64, String)> {
    let by_path = || {
        name.split('.').try_fold(model.clone(), |table, key| table.get(key).or_else(|| table.entry(key.parse().ok()?)))
    };
    let Some(value) = model.parameter(name).or_else(by_path) else {
        let parameters = model.open(&Param::table("parameters")).map_err(located)?.entries();
        let hint = suggest(name, parameters.iter().map(Setting::key));
        return Err(Error::refused(format!("--refine {name}: the model has no such parameter or key; {hint}")));
    };
    let not_a_number = |_| Error::refused(format!("--refine {name}: this is not a number, so it cannot be refined"));
    let unit = value.unit_spelling(&mut NoNames).map_err(not_a_number)?;
    Ok((value.number(&Param::number("", &unit).positive()).map_err(located)?, unit))
}

fn finish(mut simulation: Simulation) -> Result<Vec<Measured>> {
    let progress = Progress::new(simulation.until());
    loop {
        simulation.advance_to(simulation.time() + 256.0 * simulation.window())?;
        progress.show(simulation.time());
        if simulation.has_reached(f64::INFINITY) {
            return Ok(simulation.measures());
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    if !(args.factor.is_finite() && args.factor > 0.0) || args.factor == 1.0 {
        return Err(Error::refused("--factor must be positive, and not 1"));
    }
    let given = args.model.set_up(&[])?;
    let starts = args.refine.iter().map(|name| present_value(given.model(), name)).collect::<Result<Vec<_>>>()?;
    drop(given);
    let (mut labels, mut runs) = (Vec::new(), Vec::new());
    for level in 0..args.levels {
        let refined = |(name, (value, unit)): (&String, &(f64, String))| {
            let value = number(value * args.factor.powi(level.into()), 15);
            Override { name: name.clone(), value: if unit == "1" { value } else { format!("{value} {unit}") } }
        };
        let overrides: Vec<_> = args.refine.iter().zip(&starts).map(refined).collect();
        let label =
            overrides.iter().map(|change| format!("{} = {}", change.name, change.value)).collect::<Vec<_>>().join(", ");
        terminal::note(format!("Running with {label}"));
        runs.push(args.threads.install(|| finish(args.model.set_up(&overrides)?.simulation))?);
        labels.push(label);
    }
    let mut rows = vec![
        [vec!["measure".into(), "unit".into()], labels.clone(), vec!["order".into(), "extrapolated".into()]].concat(),
    ];
    let mut entries = Map::new();
    for (index, Measured { name, unit, .. }) in runs[0].iter().enumerate() {
        let values: Vec<_> =
            runs.iter().map(|run| run.get(index).and_then(|measured| measured.value.clone().ok())).collect();
        let (order, limit, remark) = match trend(&values, args.factor) {
            Trend::Converging(order, limit) => (Some(order), Some(limit), ""),
            Trend::Unchanged(value) => (None, Some(value), "unchanged"),
            Trend::Unclear(reason) => (None, None, reason),
        };
        let shown = |value: &Option<f64>| value.map_or("-".into(), |value| number(value, 8));
        let verdict = vec![order.map_or("-".into(), |order| format!("{order:.2}")), shown(&limit), remark.into()];
        rows.push([vec![name.clone(), unit.clone()], values.iter().map(shown).collect(), verdict].concat());
        entries.insert(
            name.clone(),
            json!({ "unit": unit, "values": values, "order": order, "extrapolated": limit, "remark": remark }),
        );
    }
    terminal::print(if args.json {
        format!("{:#}", json!({ "runs": labels, "measures": entries }))
    } else {
        terminal::columns(&rows, "")
    });
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_order_and_the_limit_or_says_why_not() {
        let of = |values: [f64; 3]| trend(&values.map(Some), 0.5);
        assert_eq!(of([7.0 + 16.0, 7.0 + 4.0, 7.0 + 1.0]), Trend::Converging(2.0, 7.0));
        assert_eq!(of([4.0, 3.0, 3.0]), Trend::Unchanged(3.0));
        assert!(matches!(of([1.0, 3.0, 2.0]), Trend::Unclear(_)));
        assert!(matches!(of([1.0, 2.0, 4.0]), Trend::Unclear(_)));
    }
}
