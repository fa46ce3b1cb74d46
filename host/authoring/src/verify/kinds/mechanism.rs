//! The checks of a mechanism.

use super::patch::Patch;
use super::{Bench, Kind, Outcome, Subject, Verdict};
use crate::verify::repeatability::difference;
use crate::verify::{declarations, require};
use nernst_sdk::abi;
use nernst_sdk::ffi::Table;
use nernst_sdk::mechanism::Variable;

pub(super) const KIND: Kind = Kind {
    name: abi::MechanismV1::KIND,
    table: abi::MechanismV1::NAME,
    declarations: variables,
    checks: &[
        ("finite", finite),
        ("slopes", slopes),
        ("steady-state", steady_state),
        ("access", access),
        ("batches", batches),
    ],
    subject: |bench| Ok(Box::new(clamped(bench, vec![-65.0; SITES])?)),
};

/// Several vectors and a remainder.
const SITES: usize = 45;

/// From -120 to 80 mV, and never a round number, where a piecewise law would have its joints.
fn working_range() -> Vec<f64> {
    (0..=80).map(|step| -119.863 + 2.49 * f64::from(step)).collect()
}

fn clamped(bench: &Bench, voltage: Vec<f64>) -> Outcome<Patch> {
    let mut patch = Patch::new(bench)?;
    patch.clamp(voltage, |_, usual| vec![usual])?;
    Ok(patch)
}

fn variables(bench: &Bench) -> Outcome<()> {
    let info = Patch::new(bench)?.info;
    if let Some(variable) = info.variables.iter().find(|variable| variable.role > abi::ROLE_ION_CURRENT) {
        return Err(Verdict::Failed(format!("`{}` has the unknown role {}", variable.name, variable.role)));
    }
    let is_moved = info.rate_count() == 0 || info.is(abi::MECHANISM_RATES | abi::MECHANISM_ADVANCES);
    require(is_moved, || "it has states, and its flags promise neither `rates` nor `advance`".into())?;
    declarations::parameters(&info.variables.iter().map(Variable::param).collect::<Vec<_>>())
}

/// The values at which a variable is tried, besides its usual one.
fn extremes(variable: &Variable, usual: f64) -> Vec<f64> {
    let tried = match variable.role {
        abi::ROLE_PARAMETER => vec![variable.min, variable.max, 0.5 * usual, 2.0 * usual],
        abi::ROLE_TEMPERATURE => vec![0.0, 42.0],
        abi::ROLE_INSIDE | abi::ROLE_OUTSIDE | abi::ROLE_DIAMETER | abi::ROLE_AREA => vec![0.1 * usual, 100.0 * usual],
        abi::ROLE_ION_CURRENT => vec![-10.0],
        _ => Vec::new(),
    };
    // The least positive number only stands for "positive".
    let is_meant = |value: &f64| value.is_finite() && *value != f64::MIN_POSITIVE && *value != usual;
    tried.into_iter().filter(|value| is_meant(value) && (variable.min..=variable.max).contains(value)).collect()
}

/// Every tenth of a millivolt is tried, since rate laws have their 0/0 at such numbers.
fn finite(bench: &Bench) -> Outcome {
    let mut patch = Patch::new(bench)?;
    let mut trials = vec![None];
    for (index, variable) in patch.info.variables.iter().enumerate() {
        trials.extend(extremes(variable, patch.usual[index]).into_iter().map(|value| Some((index, value))));
    }
    for trial in trials {
        let circumstance = trial.map_or_else(String::new, |(index, value)| {
            let Variable { name, unit, .. } = &patch.info.variables[index];
            format!(" with `{name}` = {value} {}", if unit == "1" { "" } else { unit }).trim_end().to_owned()
        });
        let blame = |error: nernst_sdk::Error| Verdict::Failed(format!("{error}{circumstance}"));
        let voltage =
            (-1500..=1000).step_by(if trial.is_some() { 25 } else { 1 }).map(|tenths| f64::from(tenths) / 10.0);
        let value = |index, usual| vec![trial.filter(|trial| trial.0 == index).map_or(usual, |trial| trial.1)];
        patch.clamp(voltage.collect(), value).map_err(blame)?;
        for _ in 0..3 {
            for (what, row) in patch.results().map_err(blame)?.iter().rev() {
                if let Some(site) = row.iter().position(|value| !value.is_finite()) {
                    return Err(Verdict::Failed(format!(
                        "{what} is {} at {} mV{circumstance}",
                        row[site], patch.voltage[site]
                    )));
                }
            }
            patch.send_event().and_then(|()| patch.advance()).map_err(blame)?;
        }
    }
    Ok(String::new())
}

/// The slope of each current against a central difference, and the sums against the currents.
fn slopes(bench: &Bench) -> Outcome {
    const NUDGE: f64 = 0.01;
    let (mut patch, voltage) = (clamped(bench, working_range())?, working_range());
    patch.send_event().and_then(|()| patch.advance())?;
    let mut lines_at = |shift: f64| {
        patch.voltage = voltage.iter().map(|v| v + shift).collect();
        patch.currents(0.0, true)
    };
    let (below, above, lines) = (lines_at(-NUDGE)?, lines_at(NUDGE)?, lines_at(0.0)?);
    for (current, row) in patch.info.currents.iter().zip((2..).step_by(2)) {
        let steepest = lines[row].iter().fold(0.0, |steepest: f64, slope| steepest.max(slope.abs()));
        for (site, v) in voltage.iter().enumerate() {
            let value = |lines: &[Vec<f64>], v: f64| lines[row][site] * v + lines[row + 1][site];
            let (given, found) =
                (lines[row][site], (value(&above, v + NUDGE) - value(&below, v - NUDGE)) / (2.0 * NUDGE));
            let allowed = 2e-3 * found.abs() + 1e-5 * steepest + 1e-9 * value(&lines, *v).abs();
            require((given - found).abs() <= allowed, || {
                format!(
                    "at {v:.1} mV current `{}` gives the slope {given:.4e}, and changes by {found:.4e} per mV",
                    current.name
                )
            })?;
        }
    }
    for each in [true, false] {
        for (part, sums) in patch.currents(1.0, each)?[..2].iter().enumerate() {
            for (site, sum) in sums.iter().enumerate() {
                let terms = || lines.iter().skip(2 + part).step_by(2).map(|row| row[site]).chain([1.0]);
                require((sum - terms().sum::<f64>()).abs() <= 1e-6 * terms().map(f64::abs).sum::<f64>(), || {
                    format!("at {:.1} mV the sums do not gain the total of its currents", voltage[site])
                })?;
            }
        }
    }
    Ok(String::new())
}

/// At a fixed voltage every gate must settle, and no state may leave its declared range.
fn steady_state(bench: &Bench) -> Outcome {
    let mut patch = clamped(bench, working_range())?;
    let (variables, voltage) = (patch.info.variables.clone(), working_range());
    let fault = |what: String, site: usize| Err(Verdict::Failed(format!("{what} at {:.1} mV", voltage[site])));
    for (gate, rows) in
        patch.variables(|variable| variable.role == abi::ROLE_GATE).into_iter().zip(patch.gates()?.chunks(2))
    {
        if let Some(site) = rows[1].iter().position(|total| *total < 0.0) {
            return fault(format!("`{}` runs away from its steady state", variables[gate].name), site);
        }
    }
    for _ in 0..400 {
        for index in patch.variables(Variable::is_written) {
            let (Variable { name, min, max, .. }, values) = (&variables[index], patch.columns.values(index));
            if let Some(site) = values.iter().position(|value| !(min - 1e-9..=max + 1e-9).contains(value)) {
                return fault(format!("`{name}` is {}, outside its range from {min} to {max},", values[site]), site);
            }
        }
        patch.advance()?;
    }
    for (row, index) in patch.variables(Variable::is_integrated).into_iter().enumerate() {
        let (Variable { name, min, .. }, kept) = (&variables[index], patch.columns.values(index).to_vec());
        if min.is_finite() {
            patch.columns.values_mut(index).fill(*min);
            if let Some(site) = patch.rates()?.get(row).and_then(|rates| rates.iter().position(|rate| *rate < -1e-12)) {
                return fault(format!("`{name}` would fall below {min}"), site);
            }
            patch.columns.values_mut(index).copy_from_slice(&kept);
        }
    }
    Ok(String::new())
}

/// A slightly other value for each site, within the variable's range.
fn scattered(variable: &Variable, usual: f64) -> Vec<f64> {
    let value = |site| (usual + 0.001 * usual.abs().max(1e-6) * site as f64).min(variable.max);
    // Whole numbers are often counts or switches, which a mechanism need not take in fractions.
    let is_whole = variable.role == abi::ROLE_PARAMETER && variable.unit == "1" && usual.fract() == 0.0;
    (0..SITES).map(|site| if is_whole { usual } else { value(site) }).collect()
}

/// The membrane fits gates in voltage and evaluates currents at trial values, trusting what is declared.
fn access(bench: &Bench) -> Outcome {
    let mut patch = Patch::new(bench)?;
    let variables = patch.info.variables.clone();
    patch.clamp(working_range()[..SITES].to_vec(), |index, usual| scattered(&variables[index], usual))?;
    let watched = patch.variables(|variable| variable.role != abi::ROLE_ASSIGNED);
    let unchanged = |patch: &Patch, before: &[Vec<f64>], indices: &[usize], calls: &str| {
        indices.iter().try_for_each(|&index| {
            let same = difference(&before[index], patch.columns.values(index)).is_none();
            require(same, || format!("{calls} changes `{}`", variables[index].name))
        })
    };
    let before: Vec<_> = (0..variables.len()).map(|index| patch.columns.values(index).to_vec()).collect();
    patch.voltage.reverse();
    let gates = patch.gates()?.concat();
    patch.rates()?;
    unchanged(&patch, &before, &watched, "`gates` or `rates`")?;
    for index in patch.variables(|variable| !variable.is(abi::VARIABLE_GATES_READ)) {
        patch.columns.values_mut(index).iter_mut().for_each(|value| *value = 0.9 * *value + 0.01);
        let same = difference(&gates, &patch.gates()?.concat()).is_none();
        require(same, || {
            format!("`gates` reads `{}`, which lacks the flag VARIABLE_GATES_READ", variables[index].name)
        })?;
        patch.columns.values_mut(index).copy_from_slice(&before[index]);
    }
    patch.currents(0.0, true)?;
    let states = patch.variables(|variable| variable.role == abi::ROLE_GATE || variable.is_integrated());
    unchanged(&patch, &before, &states, "`currents`")?;
    patch.send_event().and_then(|()| patch.advance())?;
    unchanged(&patch, &before, &patch.variables(|variable| !variable.is_written()), "it")?;
    Ok(String::new())
}

/// Each result must depend on that site's values alone, and not on whether a variable is stored as uniform.
fn batches(bench: &Bench) -> Outcome {
    let run = |batch: usize, values: &dyn Fn(&Variable, f64) -> Vec<f64>| -> Outcome<Vec<f64>> {
        let mut patch = Patch::new(bench)?;
        let variables = patch.info.variables.clone();
        patch.batch = batch;
        patch.clamp(working_range()[..SITES].to_vec(), |index, usual| values(&variables[index], usual))?;
        Ok((0..6).map(|index| patch.step(index)).collect::<Result<Vec<_>, _>>()?.concat())
    };
    let whole = run(SITES, &scattered)?;
    for batch in [1, 3, 8, 19] {
        if let Some(how) = difference(&whole, &run(batch, &scattered)?) {
            return Err(Verdict::Failed(format!("in batches of {batch}, {how}")));
        }
    }
    let (uniform, spread) = (run(SITES, &|_, usual| vec![usual])?, run(SITES, &|_, usual| vec![usual; SITES])?);
    match uniform.iter().zip(&spread).find(|(a, b)| (*a - *b).abs() > 1e-7 * a.abs().max(b.abs()) + 1e-12) {
        Some((a, b)) => Err(Verdict::Failed(format!("with uniform variables, {a:e} stands in place of {b:e}"))),
        None => Ok(String::new()),
    }
}
