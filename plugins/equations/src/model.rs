//! A mechanism as expressions, and the passes that reduce it to what a run needs.

use nernst_sdk::mechanism::{CurrentInfo, Variable};
use nernst_sdk::symbolic::ir::{Graph, Id, Input};
use nernst_sdk::{Error, Param, abi};
use std::collections::{BTreeMap, BTreeSet};

/// What one call does: the new value of each variable that it changes, all in terms of the values before the call.
#[derive(Default)]
pub struct Update {
    pub writes: BTreeMap<usize, Id>,
    /// 0 at a site where all is well, otherwise one more than an index into [`Model::faults`].
    pub fault: Option<Id>,
}

/// A state y that `stepped` advances exactly by y' = alpha - total y.
pub struct Relaxation {
    pub variable: usize,
    pub alpha: Id,
    pub total: Id,
    pub stepped: Id,
}

#[derive(Default)]
pub struct Model {
    pub graph: Graph,
    pub name: String,
    /// The ABI's `MECHANISM_` bits.
    pub flags: u32,
    pub variables: Vec<Variable>,
    /// Assigned variables that are kept even if nothing reads them.
    pub recorded: Vec<usize>,
    /// Outward, in the ABI's units.
    pub currents: Vec<(CurrentInfo, Id)>,
    pub start: Update,
    pub advance: Update,
    /// What evaluating the currents leaves behind.
    pub observe: Update,
    pub receive: Update,
    /// The candidates for gates; after [`Model::reduce`], the gates.
    pub relaxations: Vec<Relaxation>,
    /// The derivative of each state, if those say all that `advance` does.
    pub rates: Option<BTreeMap<usize, Id>>,
    /// Times at which the equations jump.
    pub edges: Vec<Id>,
    pub faults: Vec<Error>,
}

/// A quantity of an ion, as a variable.
pub fn ion_variable(role: u32, name: &str, ion: &str, valence: i32) -> Variable {
    let unit = match role {
        abi::ROLE_REVERSAL => "mV",
        abi::ROLE_ION_CURRENT => "uA/cm^2",
        _ => "mM",
    };
    Variable { ion: ion.into(), valence, ..Variable::new(role, &Param::field(name, unit)) }
}

/// The fields that the membrane publishes for every mechanism, and so no variable can be named.
pub const MEMBRANE_FIELDS: [&str; 2] = ["current", "conductance"];

/// The ions whose valence needs no declaration.
pub const USUAL_IONS: [(&str, i32); 3] = [("na", 1), ("k", 1), ("ca", 2)];

impl Model {
    pub fn declare(&mut self, variable: Variable) -> usize {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    /// The code by which an [`Update`] reports this error.
    pub fn fault_code(&mut self, error: Error) -> Id {
        let known = self.faults.iter().position(|other| *other == error);
        self.faults.extend(known.is_none().then_some(error));
        self.graph.constant(known.map_or(self.faults.len(), |index| index + 1) as f64)
    }

    /// Removes all that need not be stored or computed, and hands the gates to the membrane. Gives the variables
    /// that remain.
    pub fn reduce(&mut self) -> BTreeSet<usize> {
        while self.inline_settled() {}
        let needed = self.needed();
        for update in [&mut self.start, &mut self.advance, &mut self.observe, &mut self.receive] {
            update.writes.retain(|variable, _| needed.contains(variable));
            update.fault = update.fault.filter(|&fault| !self.graph.is_zero(fault));
        }
        self.hand_over_gates();
        if self.advance.writes.keys().any(|&variable| !self.variables[variable].is_integrated()) {
            self.rates = None;
        }
        let changing = self.changing();
        self.edges.sort_unstable();
        self.edges.dedup();
        self.edges.retain(|&edge| {
            let fixed = |input| matches!(input, Input::Variable(v) if needed.contains(&v) && !changing.contains(&v));
            self.graph.inputs(&[edge]).into_iter().all(fixed)
        });
        // A file may declare a state that nothing moves, and the membrane must not then ask for its rate.
        let lacks_rates = self.rates.is_none() && self.variables.iter().any(Variable::is_integrated);
        let advances = lacks_rates || !self.advance.writes.is_empty() || self.advance.fault.is_some();
        self.flags |= if advances { abi::MECHANISM_ADVANCES } else { 0 };
        self.flags |= if self.rates.is_some() { abi::MECHANISM_RATES } else { 0 };
        needed
    }

    fn changing(&self) -> BTreeSet<usize> {
        let gates = self.relaxations.iter().map(|gate| gate.variable);
        let updates = [&self.advance, &self.observe, &self.receive];
        updates.into_iter().flat_map(|update| update.writes.keys().copied()).chain(gates).collect()
    }

    /// Whether the roots read nothing but `other`, the parameters, the temperature and the geometry.
    fn is_given(&self, roots: &[Id], other: Input) -> bool {
        let given = [abi::ROLE_PARAMETER, abi::ROLE_TEMPERATURE, abi::ROLE_DIAMETER, abi::ROLE_AREA];
        self.graph.inputs(roots).into_iter().all(|input| match input {
            Input::Variable(variable) => given.contains(&self.variables[variable].role),
            _ => input == other,
        })
    }

    /// Replaces each assigned variable that only ever holds one function of the parameters, such as a temperature
    /// factor, by that function. The membrane can then see that it is the same at every site.
    fn inline_settled(&mut self) -> bool {
        let later = [&self.advance, &self.observe, &self.receive];
        let (old, new): (Vec<Id>, Vec<Id>) = (self.start.writes.iter())
            .filter(|&(&variable, &value)| {
                let same = [value, self.graph.variable(variable)];
                self.variables[variable].role == abi::ROLE_ASSIGNED
                    && later.iter().all(|update| update.writes.get(&variable).is_none_or(|new| same.contains(new)))
                    && self.is_given(&[value], Input::Step)
            })
            .map(|(&variable, &value)| (self.graph.variable(variable), value))
            .unzip();
        let updates = [&mut self.advance, &mut self.observe, &mut self.receive];
        let mut roots: Vec<&mut Id> = (updates.into_iter())
            .flat_map(|update| update.writes.values_mut().chain(&mut update.fault))
            .chain(self.currents.iter_mut().map(|(_, current)| current))
            .chain(self.relaxations.iter_mut().flat_map(|gate| [&mut gate.alpha, &mut gate.total, &mut gate.stepped]))
            .chain(self.rates.iter_mut().flat_map(BTreeMap::values_mut))
            .chain(&mut self.edges)
            .collect();
        let before: Vec<Id> = roots.iter().map(|root| **root).collect();
        let after = self.graph.substitute(&before, &old, &new);
        roots.iter_mut().zip(&after).for_each(|(root, &new)| **root = new);
        before != after
    }

    /// The variables that the model can name, and those that carry a value from one call to another.
    fn needed(&self) -> BTreeSet<usize> {
        let optional = [abi::ROLE_ASSIGNED, abi::ROLE_TEMPERATURE, abi::ROLE_DIAMETER, abi::ROLE_AREA];
        let updates = [&self.start, &self.advance, &self.observe, &self.receive];
        let declared = (0..self.variables.len()).filter(|&variable| !optional.contains(&self.variables[variable].role));
        let mut needed: BTreeSet<usize> = declared.chain(self.recorded.iter().copied()).collect();
        loop {
            let roots: Vec<Id> = (updates.iter())
                .flat_map(|update| needed.iter().filter_map(|v| update.writes.get(v)).chain(&update.fault))
                .chain(self.currents.iter().map(|(_, current)| current))
                .chain(self.rates.iter().flat_map(BTreeMap::values))
                .chain(&self.edges)
                .copied()
                .collect();
            let count = needed.len();
            needed.extend(self.variables_read(&roots));
            if needed.len() == count {
                return needed;
            }
        }
    }

    fn variables_read(&self, roots: &[Id]) -> Vec<usize> {
        let variable = |input| if let Input::Variable(index) = input { Some(index) } else { None };
        self.graph.inputs(roots).into_iter().filter_map(variable).collect()
    }

    fn hand_over_gates(&mut self) {
        let mut candidates = std::mem::take(&mut self.relaxations);
        candidates.sort_by_key(|gate| gate.variable);
        for gate in candidates {
            let coefficients = [gate.alpha, gate.total];
            let declared = &self.variables[gate.variable];
            // The membrane's fit has an absolute error, which suits a fraction and not a quantity with a unit.
            let suits = declared.role == abi::ROLE_STATE
                && declared.unit == "1"
                && self.advance.writes.get(&gate.variable) == Some(&gate.stepped)
                && self.is_given(&coefficients, Input::Voltage)
                && self.graph.depends_on(&[gate.total, gate.alpha], &[self.graph.input(Input::Voltage)])
                && !self.graph.is_zero(gate.total);
            if suits && self.advance_after(&gate) {
                self.variables[gate.variable].role = abi::ROLE_GATE;
                for read in self.variables_read(&coefficients) {
                    self.variables[read].flags |= abi::VARIABLE_GATES_READ;
                }
                self.relaxations.push(gate);
            }
        }
    }

    /// Rewrites `advance` for a gate that has already moved. That fails if it needs the gate's old value.
    fn advance_after(&mut self, gate: &Relaxation) -> bool {
        let Update { writes, fault } = &mut self.advance;
        let before: Vec<Id> = writes.values().chain(&*fault).copied().collect();
        let (old, moved) = (self.graph.variable(gate.variable), self.graph.symbol());
        let marked = self.graph.substitute(&before, &[gate.stepped], &[moved]);
        if self.graph.depends_on(&marked, &[old]) {
            return false;
        }
        let after = self.graph.substitute(&marked, &[moved], &[old]);
        writes.values_mut().chain(fault).zip(after).for_each(|(root, new)| *root = new);
        writes.remove(&gate.variable);
        true
    }
}
