//! The keys of an `ode`, and the names that it declares before any formula is compiled.

use crate::at_each_site;
use nernst_sdk::physics::{Port, Ports};
use nernst_sdk::{Param, Result, Settings};

pub const STATES: Param = Param::table("states").doc("A table for each state, under its name. Each is an output.");
const INITIAL: Param = Param::field("states.NAME.initial", "").doc("Its value at the start.");
const STATE_UNIT: Param = Param::text("states.NAME.unit").doc("Its unit; if left out, that of `initial`.");
pub const RATE: Param =
    Param::formula("states.NAME.rate", "").doc("Its derivative in time; only a state with `after_step` may lack one.");
pub const AFTER_STEP: Param = Param::formula("states.NAME.after_step", "").doc("Its new value after each step.");
const SCALE: Param = Param::number("states.NAME.scale", "")
    .positive()
    .doc("Its typical size, for tolerances; if left out, the largest initial size, or 1 if that is 0.");
pub const DEFINE: Param = Param::table("define").doc("Named expressions. Each may use those before it.");
pub const OUTPUTS: Param = Param::table("outputs").doc("A table for each further output, under its name.");
pub const VALUE: Param = Param::formula("outputs.NAME.value", "").doc("Its expression.");
const OUTPUT_UNIT: Param = Param::text("outputs.NAME.unit").default("1").doc("Its unit.");
const FLUX: Param = Param::flag("outputs.NAME.flux")
    .default("false")
    .doc("Hand it over as its mean over each step, so that what it carries is conserved.");
const INPUTS: Param = Param::table("inputs").doc("The names by which expressions read other components' outputs.");
const EDGES: Param = Param::list("edges").doc("The times at which an expression of `t` jumps or bends.");
pub const SYMMETRIC: Param = Param::flag("symmetric")
    .default("false")
    .doc("The rates' Jacobian is symmetric, which `cg` and `sparse-cholesky` need.");
pub const INTEGRATOR: Param = Param::plugin("integrator").default("runge-kutta").doc("The method in time.");
pub const SOLVER: Param = Param::plugin("solver").default("banded").doc("The linear solver for implicit methods.");

#[rustfmt::skip]
pub const PARAMETERS: [Param; 16] = [
    STATES, INITIAL, STATE_UNIT, RATE, AFTER_STEP, SCALE, DEFINE, OUTPUTS, VALUE, OUTPUT_UNIT, FLUX, INPUTS, EDGES,
    SYMMETRIC, INTEGRATOR, SOLVER,
];

pub struct State {
    pub name: String,
    pub unit: String,
    /// At each site.
    pub initial: Vec<f64>,
    pub scale: f64,
}

pub struct Declaration {
    pub sites: usize,
    pub states: Vec<State>,
    /// The outputs are the states, and then the entries of `outputs`.
    pub ports: Ports,
    /// Ascending.
    pub edges: Vec<f64>,
}

/// The unit of a difference of two values in `unit`.
pub fn difference_unit(unit: &str) -> &str {
    if ["degC", "°C"].contains(&unit) { "K" } else { unit }
}

impl Declaration {
    pub fn read(settings: Settings) -> Result<Self> {
        check_names(settings)?;
        let sites = settings.mesh().site_count();
        let (mut states, mut ports) = (Vec::new(), Ports::default());
        for (name, entry) in tables(settings, &STATES, r#"{ initial = "1 um", rate = "..." }"#)? {
            let unit = if entry.has(&STATE_UNIT) { entry.text(&STATE_UNIT)? } else { entry.unit_of(&INITIAL, &[])? };
            let initial = at_each_site(entry.field(&Param { unit: &unit, ..INITIAL })?, sites);
            // Where the state starts at 0, its unit is the only hint of its size.
            let usual = initial.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
            let scale = entry.optional_number(&Param { unit: difference_unit(&unit), ..SCALE })?;
            ports.outputs.push(Port::new(&name, &unit, "A state."));
            states.push(State { name, unit, initial, scale: scale.unwrap_or(if usual > 0.0 { usual } else { 1.0 }) });
        }
        for (name, entry) in tables(settings, &OUTPUTS, r#"{ value = "...", unit = "mV" }"#)? {
            if states.iter().any(|state| state.name == name) {
                return Err(entry.refuse("", format!("`{name}` is a state, and so an output already; rename this one")));
            }
            let port = Port::new(name, entry.text(&OUTPUT_UNIT)?, "An expression.");
            ports.outputs.push(if entry.flag(&FLUX)? { port.mean() } else { port });
        }
        for (name, _) in settings.open(&INPUTS)?.entries()? {
            ports.inputs.push(Port::new(name, "", "A name in expressions."));
        }
        let edge = |item: Settings| item.number(&Param::number("", "ms"));
        let mut edges = settings.list(&EDGES)?.into_iter().map(edge).collect::<Result<Vec<_>>>()?;
        edges.sort_by(f64::total_cmp);
        Ok(Self { sites, states, ports, edges })
    }
}

/// The entries under a key, each of which must be a table like `example`.
fn tables<'a>(settings: Settings<'a>, key: &Param, example: &str) -> Result<Vec<(String, Settings<'a>)>> {
    let entries = settings.open(key)?.entries()?;
    match entries.iter().find(|(_, entry)| entry.open(&Param::table("")).is_err()) {
        Some((name, entry)) => Err(entry.refuse("", format!("`{name}` must be a table, such as {example}"))),
        None => Ok(entries),
    }
}

/// Expressions see all these names together, so each must be a word, and no two alike.
fn check_names(settings: Settings) -> Result<()> {
    let mut taken = vec![("t".to_owned(), "the time".to_owned())];
    for group in [STATES, INPUTS, DEFINE] {
        for (name, entry) in settings.open(&group)?.entries()? {
            let is_word =
                name.starts_with(|c: char| !c.is_numeric()) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            if !is_word {
                return Err(
                    entry.refuse("", format!("`{name}` cannot be used in an expression; use letters, digits and `_`"))
                );
            }
            if let Some((_, meaning)) = taken.iter().find(|(other, _)| *other == name) {
                return Err(entry.refuse("", format!("`{name}` is already {meaning}; rename this one")));
            }
            taken.push((name, format!("an entry of `{}`", group.name)));
        }
    }
    Ok(())
}
