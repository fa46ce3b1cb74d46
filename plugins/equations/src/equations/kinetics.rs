//! Gates, Markov schemes and free states: what they are, where they start and how they move.

use super::scope::Scope;
use crate::model::{Model, Relaxation};
use nernst_sdk::mechanism::Variable;
use nernst_sdk::symbolic::ir::{Equation, Graph, Id, Input, Node, Pivoting, Solution, System};
use nernst_sdk::{Error, Param, Result, Settings, abi};
use std::collections::BTreeMap;
use std::f64::consts::FRAC_1_SQRT_2;

const GATES: Param = Param::table("gates").doc("Named gates. Each starts steady.");
const ALPHA: Param = Param::formula("gates.NAME.alpha", "1/ms").doc("Opening rate.");
const BETA: Param = Param::formula("gates.NAME.beta", "1/ms").doc("Closing rate.");
const STEADY: Param = Param::formula("gates.NAME.steady", "1").doc("Steady state, in place of the two rates.");
const TAU: Param = Param::formula("gates.NAME.tau", "ms").doc("Time constant, with `steady`.");
const SPEED: Param =
    Param::formula("gates.NAME.speed", "1").default("1").doc("Multiplies the rates, as a Q10 factor does.");
const SCHEMES: Param =
    Param::table("schemes").doc("Named Markov schemes, each a list of transitions. Each starts steady.");
const FROM: Param = Param::text("schemes.NAME.from").doc("The state that the transition leaves.");
const TO: Param = Param::text("schemes.NAME.to").doc("The state that it enters.");
const FORWARD: Param = Param::formula("schemes.NAME.forward", "1/ms").doc("Its rate.");
const BACKWARD: Param =
    Param::formula("schemes.NAME.backward", "1/ms").default("0 1/ms").doc("The rate of its reverse.");
const STATES: Param = Param::table("states").doc("Named states with equations of their own.");
const START: Param =
    Param::formula("states.NAME.start", "").doc("The initial value, which also gives the state its unit.");
const RATE: Param = Param::formula("states.NAME.rate", "").doc("The rate of change.");
const INSIDE: Param =
    Param::table("inside").doc("By ion: a `rate`, and perhaps a `start`, for its concentration inside.");
const OUTSIDE: Param = Param::table("outside").doc("The same for concentrations outside.");
const METHOD: Param = Param::choice("method", "backward-euler|sdirk2")
    .default("backward-euler")
    .doc("For schemes and coupled states. The first keeps occupancies positive; the second is of second order.");
pub const KEYS: [Param; 17] = [
    GATES, ALPHA, BETA, STEADY, TAU, SPEED, SCHEMES, FROM, TO, FORWARD, BACKWARD, STATES, START, RATE, INSIDE, OUTSIDE,
    METHOD,
];

const MOST_STATES: usize = 200;

/// States are known by the index of their variable.
#[derive(Default)]
pub struct Kinetics<'a> {
    gates: Vec<(usize, Settings<'a>)>,
    /// The states of each scheme.
    schemes: Vec<Vec<usize>>,
    transitions: Vec<([usize; 2], Settings<'a>)>,
    free: Vec<(usize, Settings<'a>)>,
    /// Each gate's alpha and total.
    coefficients: BTreeMap<usize, [Id; 2]>,
    rates: BTreeMap<usize, Id>,
}

fn fraction(name: &str) -> Variable {
    Variable::new(abi::ROLE_STATE, &Param::field(name, "1").range(0.0, 1.0))
}

fn tables<'a>(settings: Settings<'a>, key: &Param) -> Result<Vec<(String, Settings<'a>)>> {
    let entries = settings.open(key)?.entries()?.into_iter();
    entries.map(|(name, entry)| Ok((name, entry.open(&Param::table(""))?))).collect()
}

impl<'a> Kinetics<'a> {
    /// Names every state, so that any rate can use any of them.
    pub fn declare(settings: Settings<'a>, scope: &mut Scope) -> Result<Self> {
        let mut this = Self::default();
        for side in [INSIDE, OUTSIDE] {
            for (ion, entry) in tables(settings, &side)? {
                scope.valence(entry, &ion)?;
                let concentration = scope.value(&format!("{}.{ion}", side.name));
                let Node::Input(Input::Variable(variable)) = scope.model.graph.node(concentration) else { continue };
                scope.model.variables[variable].flags |= abi::VARIABLE_WRITTEN | abi::VARIABLE_INTEGRATED;
                let start = scope.optional_formula(entry, &Param { unit: "mM", ..START })?;
                this.add_free(&mut scope.model, variable, start.unwrap_or(concentration), entry);
            }
        }
        for (name, entry) in tables(settings, &STATES)? {
            let unit = scope.unit_of(entry, &START)?;
            let start = scope.formula(entry, &Param { unit: &unit, ..START })?;
            let variable = scope.declare(entry, Variable::new(abi::ROLE_STATE, &Param::field(&name, &unit)))?;
            this.add_free(&mut scope.model, variable, start, entry);
        }
        for (name, entry) in tables(settings, &GATES)? {
            this.gates.push((scope.declare(entry, fraction(&name))?, entry));
        }
        for (_, scheme) in settings.open(&SCHEMES)?.entries()? {
            this.declare_scheme(scheme, scope)?;
        }
        if scope.model.variables.iter().filter(|variable| variable.is_written()).count() > MOST_STATES {
            return Err(settings.refuse("", format!("there are more than {MOST_STATES} states; split the mechanism")));
        }
        Ok(this)
    }

    fn add_free(&mut self, model: &mut Model, variable: usize, start: Id, entry: Settings<'a>) {
        let start = replace(&model.graph, start, &model.start.writes);
        model.start.writes.insert(variable, start);
        self.free.push((variable, entry));
    }

    fn declare_scheme(&mut self, scheme: Settings<'a>, scope: &mut Scope) -> Result<()> {
        let mut states: Vec<usize> = Vec::new();
        let first = self.transitions.len();
        for transition in scheme.list(&Param::list(""))? {
            let mut ends = [0; 2];
            for (end, key) in ends.iter_mut().zip([FROM, TO]) {
                let name = transition.text(&key)?;
                let known = states.iter().copied().find(|&state| scope.model.variables[state].name == name);
                *end = known.map_or_else(|| scope.declare(transition, fraction(&name)), Ok)?;
                states.extend(known.is_none().then_some(*end));
            }
            if ends[0] == ends[1] {
                return Err(transition.refuse(TO.key(), "a transition must join two different states"));
            }
            self.transitions.push((ends, transition));
        }
        let mut joined = Vec::from_iter(states.first().copied());
        let leads_on = |joined: &[usize], [a, b]: [usize; 2]| match (joined.contains(&a), joined.contains(&b)) {
            (true, false) => Some(b),
            (false, true) => Some(a),
            _ => None,
        };
        while let Some(state) = self.transitions[first..].iter().find_map(|&(ends, _)| leads_on(&joined, ends)) {
            joined.push(state);
        }
        if let Some(&apart) = states.iter().find(|state| !joined.contains(state)) {
            let [apart, first] = [apart, states[0]].map(|state| &scope.model.variables[state].name);
            return Err(
                scheme.refuse("", format!("no transitions join `{apart}` to `{first}`; check the states' spelling"))
            );
        }
        self.schemes.extend((!states.is_empty()).then_some(states));
        Ok(())
    }

    pub fn read_rates(&mut self, scope: &mut Scope) -> Result<()> {
        for &(gate, entry) in &self.gates {
            let [alpha, total] = gate_coefficients(entry, scope)?;
            let graph = &scope.model.graph;
            self.coefficients.insert(gate, [alpha, total]);
            self.rates.insert(gate, graph.sub(alpha, graph.mul(total, graph.variable(gate))));
        }
        for &([from, to], entry) in &self.transitions {
            let (forward, backward) = (scope.formula(entry, &FORWARD)?, scope.formula(entry, &BACKWARD)?);
            let graph = &scope.model.graph;
            let flux = graph.sub(graph.mul(forward, graph.variable(from)), graph.mul(backward, graph.variable(to)));
            for (state, sign) in [(from, -1.0), (to, 1.0)] {
                let rate = self.rates.entry(state).or_insert(graph.zero());
                *rate = graph.add(*rate, graph.scale(sign, flux));
            }
        }
        for &(state, entry) in &self.free {
            let unit = format!("({})/ms", scope.model.variables[state].unit);
            self.rates.insert(state, scope.formula(entry, &Param { unit: &unit, ..RATE })?);
        }
        Ok(())
    }

    pub fn integrate(self, settings: Settings, model: &mut Model) -> Result<()> {
        let second_order = settings.text(&METHOD)? == "sdirk2";
        let done = self.start(model).and_then(|()| self.advance(model, second_order));
        model.rates = Some(self.rates);
        done.ok_or_else(|| settings.refuse("", "the states are too many and too closely coupled; split the mechanism"))
    }

    /// The equations of `states`, with the values in `known` put in for other variables.
    fn system(&self, graph: &Graph, states: &[usize], known: &BTreeMap<usize, Id>) -> System {
        let unknowns = graph.symbols(states.len());
        let mut values = known.clone();
        values.extend(states.iter().copied().zip(unknowns.iter().copied()));
        let equations = states.iter().map(|state| Equation::Rate(replace(graph, self.rates[state], &values))).collect();
        let pivoting = if self.schemes.is_empty() { Pivoting::for_general(states.len()) } else { Pivoting::Diagonal };
        System { unknowns, equations, pivoting }
    }

    fn start(&self, model: &mut Model) -> Option<()> {
        let failure = model.fault_code(Error::failed("its gates and schemes reach no steady state to start from"));
        let (graph, writes) = (&model.graph, &mut model.start.writes);
        let mut settling = self.schemes.concat();
        let fractions: Vec<Id> = settling.iter().chain(self.coefficients.keys()).map(|&s| graph.variable(s)).collect();
        for (&gate, &[alpha, total]) in &self.coefficients {
            if graph.depends_on(&[alpha, total], &fractions) {
                settling.push(gate);
            } else {
                writes.insert(gate, replace(graph, graph.div(alpha, total), writes));
            }
        }
        if settling.is_empty() {
            return Some(());
        }
        let mut system = self.system(graph, &settling, writes);
        let (mut guess, mut first) = (vec![graph.zero(); settling.len()], 0);
        for scheme in &self.schemes {
            let occupancy = graph.sum(system.unknowns[first..][..scheme.len()].iter().copied());
            system.equations[first] = Equation::Constraint(graph.sub(occupancy, graph.one()));
            guess[first] = graph.one();
            first += scheme.len();
        }
        let Solution { values, failed } = graph.steady_state(&system, &guess)?;
        writes.extend(settling.into_iter().zip(values));
        model.start.fault = Some(graph.and(failed, failure));
        Some(())
    }

    /// Gates, and linear states that depend on no other, take exact steps. The rest then move together, implicitly.
    fn advance(&self, model: &mut Model, second_order: bool) -> Option<()> {
        let failure = model.fault_code(Error::stalled("Newton's method does not converge: try a shorter time step"));
        let (graph, writes) = (&model.graph, &mut model.advance.writes);
        let dt = graph.input(Input::Step);
        let all: Vec<Id> = self.rates.keys().map(|&state| graph.variable(state)).collect();
        let mut coupled = Vec::new();
        for (&state, &rate) in &self.rates {
            let y = graph.variable(state);
            let lone = || {
                let (a, b) = graph.split_linear(rate, y).filter(|&(a, b)| !graph.depends_on(&[a, b], &all))?;
                self.free.iter().any(|&(free, _)| free == state).then(|| [a, graph.neg(b)])
            };
            let Some([alpha, total]) = self.coefficients.get(&state).copied().or_else(lone) else {
                coupled.push(state);
                continue;
            };
            let stepped = graph.exponential_step(y, alpha, graph.neg(total), dt);
            writes.insert(state, stepped);
            model.relaxations.push(Relaxation { variable: state, alpha, total, stepped });
        }
        if coupled.is_empty() {
            return Some(());
        }
        let system = self.system(graph, &coupled, writes);
        let old: Vec<Id> = coupled.iter().map(|&state| graph.variable(state)).collect();
        let Solution { values, failed } =
            if second_order { sdirk2(graph, &system, &old, dt)? } else { graph.backward_euler(&system, &old, dt)? };
        writes.extend(coupled.into_iter().zip(values));
        model.advance.fault = Some(graph.and(failed, failure));
        Some(())
    }
}

/// Alexander's L-stable method of second order: two backward Euler steps of gamma dt, with gamma = 1 - 1/sqrt(2).
fn sdirk2(graph: &Graph, system: &System, old: &[Id], dt: Id) -> Option<Solution> {
    const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;
    let stage = graph.scale(GAMMA, dt);
    let first = graph.backward_euler(system, old, stage)?;
    let ahead = |(&y, &staged)| graph.add(y, graph.scale((1.0 - GAMMA) / GAMMA, graph.sub(staged, y)));
    let second = graph.backward_euler(system, &old.iter().zip(&first.values).map(ahead).collect::<Vec<_>>(), stage)?;
    Some(Solution { failed: graph.add(first.failed, second.failed), ..second })
}

fn replace(graph: &Graph, root: Id, values: &BTreeMap<usize, Id>) -> Id {
    let (old, new): (Vec<Id>, Vec<Id>) = values.iter().map(|(&index, &value)| (graph.variable(index), value)).unzip();
    graph.substitute(&[root], &old, &new)[0]
}

/// alpha and total of y' = alpha - total y.
fn gate_coefficients(entry: Settings, scope: &mut Scope) -> Result<[Id; 2]> {
    let by_rates = entry.has(&ALPHA) | entry.has(&BETA);
    if by_rates == (entry.has(&STEADY) | entry.has(&TAU)) {
        return Err(entry.refuse("", "a gate needs either `alpha` and `beta`, or `steady` and `tau`"));
    }
    let [first, second] = if by_rates { [ALPHA, BETA] } else { [STEADY, TAU] };
    let (first, second, speed) =
        (scope.formula(entry, &first)?, scope.formula(entry, &second)?, scope.formula(entry, &SPEED)?);
    let graph = &scope.model.graph;
    if by_rates {
        return Ok([first, graph.add(first, second)].map(|rate| graph.mul(speed, rate)));
    }
    if graph.value(second).is_some_and(|tau| tau <= 0.0) {
        return Err(
            entry.refuse(TAU.key(), "`tau` must be positive; for an instant gate, use its `steady` in the current")
        );
    }
    let total = graph.div(speed, second);
    Ok([graph.mul(first, total), total])
}
