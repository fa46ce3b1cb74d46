//! Measures: arithmetic on reductions of probes over time, and over the cells of a population.

use super::reduction::{Kind, Reduction};
use super::{Merger, ProbeInfo, Trace};
use crate::DomainOutline;
use nernst_model::expression::{Binding, Expr, Scope};
use nernst_model::{Result, Setting, Unit};
use nernst_sdk::formula::Formula;
use nernst_sdk::{Archive, Param, abi};
use std::collections::HashMap;

/// Each reduction over time, with its arguments.
const OVER_TIME: [(&str, &[&str]); 12] = [
    ("initial", &[]),
    ("final", &[]),
    ("at", &["time"]),
    ("max", &[]),
    ("min", &[]),
    ("time_of_max", &[]),
    ("time_of_min", &[]),
    ("mean", &[]),
    ("integral", &[]),
    ("count", &["level"]),
    ("crossing", &["level", "n"]),
    ("last_crossing", &["level"]),
];
const OVER_CELLS: [&str; 5] = ["total", "average", "lowest", "highest", "of_cell"];

/// A measure's outcome.
#[derive(Clone, Debug)]
pub struct Measured {
    pub name: String,
    pub unit: String,
    /// The value, or why there is none.
    pub value: Result<f64, String>,
}

/// A reduction over time of an expression of probes, for the cells of one block.
struct Stream {
    /// The expression; none if it is the trace `traces[0]` itself.
    formula: Option<(Formula, Merger)>,
    traces: Vec<(usize, usize)>,
    reduction: Reduction,
}

/// A symbol of a measure's expression. It may use earlier ones.
enum Term {
    OverTime { label: String, streams: Vec<Stream> },
    OverCells { function: String, cell: usize, formula: Formula, width: usize },
    Measure(Formula),
}

pub(crate) struct Measures {
    terms: Vec<Term>,
    /// Each measure's name, unit and term.
    measures: Vec<(String, String, usize)>,
    /// The times that windows should land on.
    pub stops: Vec<f64>,
}

/// The probes that a reduction's argument uses, after the time as symbol 0.
struct Probes<'a> {
    all: &'a HashMap<&'a str, &'a ProbeInfo>,
    used: Vec<&'a ProbeInfo>,
}

impl Scope for Probes<'_> {
    fn name(&mut self, name: &str) -> Result<Option<Binding>, String> {
        let Some(&probe) = self.all.get(name) else {
            return Ok((name == "t").then_some(Binding::Symbol(0, Unit::MILLISECOND)));
        };
        self.used.push(probe);
        Ok(Some(Binding::Symbol(self.used.len(), Unit::parse(&probe.unit)?)))
    }

    fn known(&self) -> Vec<String> {
        let mut names: Vec<_> = self.all.keys().map(|&name| name.to_owned()).collect();
        names.sort();
        names
    }
}

struct Reader<'a> {
    model: &'a Setting,
    probes: &'a HashMap<&'a str, &'a ProbeInfo>,
    /// The index of each measure so far.
    earlier: HashMap<String, usize>,
    domains: &'a [DomainOutline],
    made: Measures,
    /// How many values the expression being read has: one, or one for each cell.
    width: usize,
}

impl Reader<'_> {
    fn over_time(&mut self, function: &str, expected: &[&str], arguments: &[Expr]) -> Result<Binding, String> {
        let usage = || format!("`{function}` is called as {function}({})", [&["probe"], expected].concat().join(", "));
        let (subject, rest) = arguments.split_first().ok_or_else(usage)?;
        let mut given = Vec::new();
        for (position, argument) in rest.iter().enumerate() {
            given.push(match argument {
                Expr::Named(name, value) if expected.contains(&name.as_str()) || name == "from" || name == "until" => {
                    (name.as_str(), &**value)
                }
                Expr::Named(name, _) => {
                    return Err(format!("{}, with `from =` and `until =` if wanted, and has no `{name}`", usage()));
                }
                value => (*expected.get(position).ok_or_else(usage)?, value),
            });
        }
        let model = self.model;
        let argument = |name: &str, unit| {
            let found = given.iter().find(|(known, _)| *known == name);
            found
                .map(|(_, value)| {
                    model.constant(value, unit).map_err(|error| format!("in `{name}` of `{function}`: {error}"))
                })
                .transpose()
        };
        let mut probes = Probes { all: self.probes, used: Vec::new() };
        let compiled = model.compile_part(subject, &mut probes)?;
        let widest =
            probes.used.iter().max_by_key(|probe| probe.width).ok_or_else(|| format!("`{function}` needs a probe"))?;
        if probes.used.iter().any(|probe| probe.width > 1 && probe.width != widest.width) {
            return Err("these probes are of populations of different sizes".into());
        }
        let (unit, time) = (compiled.unit(), Unit::MILLISECOND);
        let level = || argument("level", unit)?.ok_or_else(usage);
        let (mut from, mut until) =
            (argument("from", time)?.unwrap_or(0.0), argument("until", time)?.unwrap_or(f64::INFINITY));
        let (kind, result_unit) = match function {
            "at" => {
                from = argument("time", time)?.ok_or_else(usage)?;
                until = from;
                (Kind::First, unit)
            }
            "initial" => (Kind::First, unit),
            "final" => (Kind::Last, unit),
            "max" => (Kind::Max, unit),
            "min" => (Kind::Min, unit),
            "time_of_max" => (Kind::TimeOfMax, time),
            "time_of_min" => (Kind::TimeOfMin, time),
            "mean" => (Kind::Mean, unit),
            "integral" => (Kind::Integral, unit.times(time)),
            "count" => (Kind::Count(level()?), Unit::ONE),
            "crossing" => (Kind::Crossing(level()?, Some(argument("n", Unit::ONE)?.unwrap_or(1.0))), time),
            _ => (Kind::Crossing(level()?, None), time),
        };
        if from < 0.0 || until < from {
            return Err(format!("`{function}` is given times before 0 or out of order"));
        }
        self.made.stops.extend([from, until].into_iter().filter(|stop| stop.is_finite()));
        let formula =
            compiled.into_formula(unit).filter(|formula| formula.instructions().len() > 1 || !formula.reads(1));
        let stream = |block: usize| {
            let of_block = |probe: &&ProbeInfo| probe.traces[if probe.traces.len() > 1 { block } else { 0 }];
            let traces: Vec<_> = probes.used.iter().map(of_block).collect();
            let formula = formula.clone().map(|formula| (formula, Merger::new(&traces, None)));
            Stream { formula, traces, reduction: Reduction::new(kind, from, until, widest.traces[block].1) }
        };
        let names: Vec<_> = probes.used.iter().map(|probe| probe.name.as_str()).collect();
        let label = format!("{function}({})", names.join(", "));
        self.width = self.width.max(widest.width);
        Ok(self.add(Term::OverTime { label, streams: (0..widest.traces.len()).map(stream).collect() }, result_unit))
    }

    fn over_cells(&mut self, function: &str, arguments: &[Expr]) -> Result<Binding, String> {
        let (subject, cell) = match (function, arguments) {
            ("of_cell", [subject, cell]) => (subject, self.model.constant(cell, Unit::ONE)?),
            ("of_cell", _) => return Err("`of_cell` is called as of_cell(value, index)".into()),
            (_, [subject]) => (subject, 0.0),
            _ => return Err(format!("`{function}` takes one value, which each cell has")),
        };
        let outer = std::mem::replace(&mut self.width, 1);
        let compiled = self.model.compile_part(subject, self)?;
        let (unit, width) = (compiled.unit(), std::mem::replace(&mut self.width, outer));
        if cell < 0.0 || cell >= width as f64 || cell.fract() != 0.0 {
            return Err(format!("there is no cell {cell}; they are numbered from 0 to {}", width - 1));
        }
        let formula = compiled.into_formula(unit).ok_or("a value has no unit")?;
        Ok(self.add(Term::OverCells { function: function.into(), cell: cell as usize, formula, width }, unit))
    }

    fn add(&mut self, term: Term, unit: Unit) -> Binding {
        self.made.terms.push(term);
        Binding::Symbol(self.made.terms.len() - 1, unit)
    }
}

/// The names under which measures may read the size of one member of a domain.
fn sizes(domain: &DomainOutline) -> impl Iterator<Item = (String, Binding)> {
    let all = [
        ("sites", Some(domain.sites as f64), 0),
        ("length", domain.length, 1),
        (domain.measured().0, Some(domain.measure), domain.measured().1),
    ];
    all.into_iter().filter_map(|(name, size, power)| {
        Some((format!("{}.{name}", domain.name), Binding::Constant(size?, Unit::MICROMETRE.powi(power))))
    })
}

impl Scope for Reader<'_> {
    fn name(&mut self, name: &str) -> Result<Option<Binding>, String> {
        if let Some((_, unit, term)) = self.earlier.get(name).map(|&index| &self.made.measures[index]) {
            return Ok(Some(Binding::Symbol(*term, Unit::parse(unit)?)));
        } else if self.model.parameter(name).is_none() && self.probes.contains_key(name) {
            return Err(format!("probe `{name}` changes in time; reduce it, as in final({name}) or max({name})"));
        }
        Ok(self.domains.iter().flat_map(sizes).find(|(known, _)| known == name).map(|(_, size)| size))
    }

    fn call(&mut self, function: &str, arguments: &[Expr]) -> Result<Option<Binding>, String> {
        // `max` of two values is the plain function.
        let plain =
            matches!((function, arguments), ("max" | "min", [_, second, ..]) if !matches!(second, Expr::Named(..)));
        match OVER_TIME.iter().find(|(name, _)| *name == function) {
            Some((_, expected)) if !plain => self.over_time(function, expected, arguments).map(Some),
            _ if OVER_CELLS.contains(&function) => self.over_cells(function, arguments).map(Some),
            _ => Ok(None),
        }
    }

    fn known(&self) -> Vec<String> {
        let functions = OVER_TIME.iter().map(|(name, _)| *name).chain(OVER_CELLS).map(str::to_owned);
        self.made
            .measures
            .iter()
            .map(|(name, ..)| name.clone())
            .chain(functions)
            .chain(self.domains.iter().flat_map(sizes).map(|size| size.0))
            .collect()
    }
}

impl Measures {
    pub fn read(model: &Setting, probes: &[ProbeInfo], domains: &[DomainOutline]) -> Result<Self> {
        let made = Self { terms: Vec::new(), measures: Vec::new(), stops: Vec::new() };
        let probes = &probes.iter().map(|probe| (probe.name.as_str(), probe)).collect();
        let mut reader = Reader { model, probes, earlier: HashMap::new(), domains, made, width: 1 };
        for entry in model.open(&Param::table("measures"))?.entries() {
            let value = if entry.is_table() {
                entry.value(&Param::text("value").doc("It is the measure's expression."))?
            } else {
                entry.clone()
            };
            let compiled = value.compile(&mut reader)?;
            if reader.width > 1 {
                let hint = "choose with total, average, lowest, highest or of_cell";
                return Err(value.refuse(format!("this has a value for each of {} cells; {hint}", reader.width)));
            }
            let unit =
                entry.optional(&Param::text("unit"), Setting::verbatim)?.unwrap_or_else(|| compiled.unit().spelling());
            reader.made.terms.push(Term::Measure(value.convert(compiled, &unit)?));
            reader.earlier.insert(entry.key().into(), reader.made.measures.len());
            reader.made.measures.push((entry.key().into(), unit, reader.made.terms.len() - 1));
        }
        Ok(reader.made)
    }

    fn streams(&mut self) -> impl Iterator<Item = &mut Stream> {
        self.terms
            .iter_mut()
            .flat_map(|term| if let Term::OverTime { streams, .. } = term { &mut streams[..] } else { &mut [] })
    }

    /// Takes in the samples since the last call.
    pub fn add(&mut self, traces: &[Trace]) {
        for Stream { formula, traces: used, reduction } in self.streams() {
            let Some((formula, merger)) = formula else {
                reduction.add(&traces[used[0].0].times, &traces[used[0].0].values);
                continue;
            };
            merger.merge(traces, false);
            let (rows, width) = (&merger.rows, used.iter().map(|(_, width)| *width).max().unwrap_or(1));
            let mut values = vec![0.0; rows.times.len() * width];
            for (index, out) in values.chunks_mut(width).enumerate() {
                let start = |symbol: usize| used[..symbol - 1].iter().map(|(_, width)| width).sum();
                let symbol = |k: usize| {
                    if k == 0 { &rows.times[index..=index] } else { &rows.row(index)[start(k)..][..used[k - 1].1] }
                };
                formula.evaluate(symbol, out);
            }
            reduction.add(&rows.times, &values);
        }
    }

    /// Each measure, from the samples so far.
    pub fn results(&mut self) -> Vec<Measured> {
        // Each term's values, and why any may be missing.
        let mut done: Vec<(Vec<f64>, String)> = Vec::new();
        for term in &mut self.terms {
            let evaluate = |formula: &mut Formula, width| {
                let mut values = vec![0.0; width];
                formula.evaluate(|symbol| &done[symbol].0, &mut values);
                let symbols = formula.instructions().iter().filter(|instruction| instruction.op == abi::OP_SYMBOL);
                let read = symbols.map(|instruction| instruction.operands[0] as usize);
                let missing = read.filter(|&k| done[k].0.iter().any(|value| !value.is_finite())).min();
                (values, missing.map_or("the arithmetic gives no finite number".into(), |k| done[k].1.clone()))
            };
            done.push(match term {
                Term::OverTime { label, streams } => {
                    let values = streams.iter().flat_map(|stream| stream.reduction.results()).collect();
                    (values, format!("{label}: {}", streams[0].reduction.excuse()))
                }
                Term::Measure(formula) => evaluate(formula, 1),
                Term::OverCells { function, cell, formula, width } => {
                    let (values, excuse) = evaluate(formula, *width);
                    let total: f64 = values.iter().sum();
                    let value = match function.as_str() {
                        "of_cell" => values[*cell],
                        "average" => total / values.len() as f64,
                        "lowest" if !total.is_nan() => values.into_iter().fold(f64::INFINITY, f64::min),
                        "highest" if !total.is_nan() => values.into_iter().fold(f64::NEG_INFINITY, f64::max),
                        _ => total,
                    };
                    (vec![value], excuse)
                }
            });
        }
        let measured = |(name, unit, term): &(String, String, usize)| {
            let (values, excuse) = &done[*term];
            Measured {
                name: name.clone(),
                unit: unit.clone(),
                value: if values[0].is_finite() { Ok(values[0]) } else { Err(excuse.clone()) },
            }
        };
        self.measures.iter().map(measured).collect()
    }

    pub fn state(&mut self, archive: &mut Archive) {
        for stream in self.streams() {
            stream.reduction.state(archive);
            stream.formula.iter_mut().for_each(|(_, merger)| merger.state(archive));
        }
    }
}
