//! The compiled expressions, and the values that they read.

use super::declaration::{AFTER_STEP, DEFINE, Declaration, OUTPUTS, RATE, STATES, VALUE, difference_unit};
use super::dependence::{Dependence, Kind};
use nernst_sdk::formula::Formula;
use nernst_sdk::physics::{Input, Wiring};
use nernst_sdk::{Param, Result, Settings, abi};

/// The values of the names in expressions: the states, the inputs, `t`, and the definitions.
pub struct Symbols {
    /// At each site; `t` has one value for all.
    pub values: Vec<Vec<f64>>,
    first_input: usize,
    definitions: Vec<Formula>,
}

impl Symbols {
    /// Brings everything but the states to a time. Expressions see `clock` as `t`.
    pub fn refresh(&mut self, inputs: &[Input], time: f64, clock: f64) {
        for (values, input) in self.values[self.first_input..].iter_mut().zip(inputs) {
            values.iter_mut().enumerate().for_each(|(site, value)| *value = input.value(site, time));
        }
        let first_definition = self.values.len() - self.definitions.len();
        self.values[first_definition - 1][0] = clock;
        for (offset, definition) in self.definitions.iter_mut().enumerate() {
            let (known, rest) = self.values.split_at_mut(first_definition + offset);
            definition.evaluate(|symbol| &known[symbol], &mut rest[0]);
        }
    }

    pub fn evaluate(&self, formula: &mut Formula, out: &mut [f64]) {
        formula.evaluate(|symbol| &self.values[symbol], out);
    }
}

/// An expression, and room for its value at each site.
pub struct Computed {
    pub formula: Formula,
    pub values: Vec<f64>,
}

/// The integrator's unknowns come in blocks of one for each site: the states that have a rate, and then the running
/// integral of each flux.
pub struct Equations {
    pub symbols: Symbols,
    /// The state of each block, for the blocks that are states.
    pub integrated: Vec<usize>,
    /// The entry of `outputs` of each of the other blocks.
    pub fluxes: Vec<usize>,
    /// One for each block.
    pub rates: Vec<Formula>,
    pub dependences: Vec<Dependence>,
    /// Each `after_step`, with its state.
    pub updates: Vec<(usize, Computed)>,
    /// Those that no one reads have no values.
    pub outputs: Vec<Computed>,
}

/// The names so far, with their units.
#[derive(Default)]
struct Scope {
    names: Vec<(String, String)>,
    dependences: Vec<Dependence>,
    values: Vec<Vec<f64>>,
}

impl Scope {
    fn add(&mut self, name: &str, unit: &str, dependence: Dependence, values: Vec<f64>) {
        self.names.push((name.into(), unit.into()));
        self.dependences.push(dependence);
        self.values.push(values);
    }

    fn symbols(&self) -> Vec<(&str, &str)> {
        self.names.iter().map(|(name, unit)| (name.as_str(), unit.as_str())).collect()
    }

    fn compile(&self, entry: Settings, key: Param, unit: &str) -> Result<Formula> {
        entry.formula(&Param { unit, ..key }, &self.symbols())
    }
}

impl Equations {
    pub fn compile(settings: Settings, declared: &Declaration, wiring: &Wiring) -> Result<Self> {
        let zeros = || vec![0.0; declared.sites];
        let states: Vec<_> = declared.states.iter().zip(settings.open(&STATES)?.entries()?).collect();
        let (mut scope, mut integrated) = (Scope::default(), Vec::new());
        for (index, (state, (_, entry))) in states.iter().enumerate() {
            let mut dependence = Dependence::from(Kind::Varying);
            if is_integrated(*entry) {
                dependence = Dependence { kind: Kind::Linear, states: [integrated.len()].into() };
                integrated.push(index);
            }
            scope.add(&state.name, &state.unit, dependence, state.initial.clone());
        }
        for (port, feed) in declared.ports.inputs.iter().zip(&wiring.feeds) {
            scope.add(
                &port.name,
                &feed.unit,
                if feed.constant { Kind::Constant } else { Kind::Varying }.into(),
                zeros(),
            );
        }
        scope.add("t", "ms", Kind::Varying.into(), vec![0.0]);
        let mut definitions = Vec::new();
        for (name, entry) in settings.open(&DEFINE)?.entries()? {
            let own = Param::formula("", "");
            let unit = entry.unit_of(&own, &scope.symbols())?;
            let formula = scope.compile(entry, own, &unit)?;
            scope.add(&name, &unit, Dependence::of(&formula, &scope.dependences), zeros());
            definitions.push(formula);
        }

        let (mut rates, mut updates, mut outputs, mut fluxes) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (index, &(state, (_, entry))) in states.iter().enumerate() {
            if is_integrated(entry) {
                rates.push(scope.compile(entry, RATE, &per_ms(difference_unit(&state.unit)))?);
            }
            if entry.has(&AFTER_STEP) {
                let formula = scope.compile(entry, AFTER_STEP, &state.unit)?;
                updates.push((index, Computed { formula, values: zeros() }));
            }
        }
        for (index, (_, entry)) in settings.open(&OUTPUTS)?.entries()?.into_iter().enumerate() {
            let (port, wanted) = (&declared.ports.outputs[states.len() + index], wiring.wanted[states.len() + index]);
            let formula = scope.compile(entry, VALUE, &port.unit)?;
            if wanted && port.is(abi::PORT_MEAN) {
                fluxes.push(index);
                rates.push(formula.clone());
            }
            outputs.push(Computed { formula, values: if wanted { zeros() } else { Vec::new() } });
        }
        let dependences = rates.iter().map(|rate| Dependence::of(rate, &scope.dependences)).collect();
        let symbols = Symbols { values: scope.values, first_input: states.len(), definitions };
        Ok(Self { symbols, integrated, fluxes, rates, dependences, updates, outputs })
    }

    /// Sets the integrated states from the integrator's unknowns.
    pub fn load(&mut self, y: &[f64], sites: usize) {
        for (&state, block) in self.integrated.iter().zip(y.chunks(sites)) {
            self.symbols.values[state].copy_from_slice(block);
        }
    }
}

/// A state with neither key counts as one whose `rate` is missing.
fn is_integrated(state: Settings) -> bool {
    state.has(&RATE) | !state.has(&AFTER_STEP)
}

fn per_ms(unit: &str) -> String {
    if unit.chars().all(char::is_alphanumeric) { format!("{unit}/ms") } else { format!("({unit})/ms") }
}
