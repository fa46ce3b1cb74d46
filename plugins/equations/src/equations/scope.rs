//! The names that expressions may use, and lowering the host's instructions to the graph.

use crate::model::{MEMBRANE_FIELDS, Model, USUAL_IONS, ion_variable};
use nernst_sdk::mechanism::Variable;
use nernst_sdk::symbolic::ir::{Id, Input};
use nernst_sdk::{Param, Result, Settings, abi, text};
use std::collections::HashMap;

const IONS: Param = Param::table("ions").doc("The valence of each ion that is used, other than na, k and ca.");
const PARAMETERS: Param = Param::table("parameters").doc("Named values, which may vary by region or position.");
const INPUTS: Param = Param::table("inputs").doc("The unit of each name that the membrane's `inputs` wire to a field.");
pub const KEYS: [Param; 3] = [IONS, PARAMETERS, INPUTS];
/// An entry's own value, when only its unit is asked for.
pub const OWN_FORMULA: Param = Param::formula("", "");

/// The prefix by which an expression names each quantity of an ion, as in `inside.ca`.
const ION_QUANTITIES: [(&str, u32); 4] = [
    ("inside", abi::ROLE_INSIDE),
    ("outside", abi::ROLE_OUTSIDE),
    ("reversal", abi::ROLE_REVERSAL),
    ("current", abi::ROLE_ION_CURRENT),
];

enum Meaning {
    Value(Id),
    /// Declared only when it is first used, since using a concentration changes how the ion's reversal potential is set.
    Variable(Variable),
}

struct Symbol {
    name: String,
    unit: String,
    meaning: Meaning,
}

pub struct Scope {
    pub model: Model,
    /// Each ion, with its valence.
    ions: Vec<(String, i32)>,
    symbols: Vec<Symbol>,
}

impl Scope {
    pub fn new(settings: Settings) -> Result<Self> {
        let flags = if settings.has(&Param::text("at")) { abi::MECHANISM_POINT } else { 0 };
        let model = Model { name: "equations".into(), flags, ..Model::default() };
        let ions = USUAL_IONS.map(|(ion, valence)| (ion.to_owned(), valence)).into();
        let mut scope = Scope { model, ions, symbols: Vec::new() };
        for (ion, entry) in settings.open(&IONS)?.entries()? {
            let valence = entry.number(&Param::integer("").range(-10.0, 10.0))? as i32;
            match scope.ions.iter().find(|(known, _)| *known == ion) {
                Some(&(_, usual)) if usual != valence => {
                    return Err(entry.refuse("", format!("the valence of {ion} is {usual}")));
                }
                Some(_) => {}
                None => scope.ions.push((ion, valence)),
            }
        }
        for (name, unit, input) in [("v", "mV", Input::Voltage), ("t", "ms", Input::Time)] {
            scope.define(settings, name, unit, scope.model.graph.input(input))?;
        }
        let surroundings = [
            ("temperature", "degC", abi::ROLE_TEMPERATURE),
            ("diameter", "um", abi::ROLE_DIAMETER),
            ("area", "um^2", abi::ROLE_AREA),
        ];
        let surroundings = surroundings.map(|(name, unit, role)| Variable::new(role, &Param::field(name, unit)));
        let of_ions = scope.ions.iter().flat_map(|(ion, valence)| {
            ION_QUANTITIES.map(|(prefix, role)| ion_variable(role, &format!("{prefix}.{ion}"), ion, *valence))
        });
        scope.symbols.extend(surroundings.into_iter().chain(of_ions).map(|variable| Symbol {
            name: variable.name.clone(),
            unit: variable.unit.clone(),
            meaning: Meaning::Variable(variable),
        }));
        let table = settings.open(&PARAMETERS)?;
        for (name, entry) in table.entries()? {
            let unit = entry.unit_of(&Param::field("", ""), &[])?;
            let variable = Variable::new(abi::ROLE_PARAMETER, &Param::field(&name, &unit));
            scope.declare(entry, Variable { table: table.node(), ..variable })?;
        }
        for (name, entry) in settings.open(&INPUTS)?.entries()? {
            let (unit, help) =
                (entry.text(&Param::text(""))?, "Wire it in the membrane's `inputs`, or give it a value here.");
            scope.declare(entry, Variable::new(abi::ROLE_PARAMETER, &Param::field(&name, &unit).doc(help)))?;
        }
        Ok(scope)
    }

    /// Gives a name to a value. A fault is blamed on `place`.
    pub fn define(&mut self, place: Settings, name: &str, unit: &str, value: Id) -> Result<()> {
        let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_word {
            return Err(
                place.refuse("", format!("`{name}` cannot be used in an expression; use letters, digits and `_`"))
            );
        }
        if MEMBRANE_FIELDS.contains(&name) || self.symbols.iter().any(|symbol| symbol.name == name) {
            return Err(
                place.refuse("", format!("`{name}` already has a meaning in these equations; choose another name"))
            );
        }
        self.symbols.push(Symbol { name: name.into(), unit: unit.into(), meaning: Meaning::Value(value) });
        Ok(())
    }

    pub fn declare(&mut self, place: Settings, variable: Variable) -> Result<usize> {
        self.define(place, &variable.name, &variable.unit, self.model.graph.variable(self.model.variables.len()))?;
        Ok(self.model.declare(variable))
    }

    /// The valence of an ion that `place` names.
    pub fn valence(&self, place: Settings, ion: &str) -> Result<i32> {
        self.ions.iter().find(|(known, _)| known == ion).map(|&(_, valence)| valence).ok_or_else(|| {
            let hint = text::suggest(ion, self.ions.iter().map(|(known, _)| known));
            place.refuse("", format!("the ion `{ion}` needs its valence, as in `ions = {{ cl = -1 }}`; or {hint}"))
        })
    }

    fn value_at(&mut self, index: usize) -> Id {
        let meaning = &mut self.symbols[index].meaning;
        let value = match meaning {
            Meaning::Value(value) => *value,
            Meaning::Variable(variable) => {
                let index = self.model.declare(variable.clone());
                self.model.graph.variable(index)
            }
        };
        *meaning = Meaning::Value(value);
        value
    }

    /// The value of a name that is always there, or of a known ion's quantity.
    pub fn value(&mut self, name: &str) -> Id {
        self.value_at(self.symbols.iter().position(|symbol| symbol.name == name).expect("a built-in name"))
    }

    fn names(&self) -> Vec<(&str, &str)> {
        self.symbols.iter().map(|symbol| (symbol.name.as_str(), symbol.unit.as_str())).collect()
    }

    pub fn unit_of(&self, settings: Settings, param: &Param) -> Result<String> {
        settings.unit_of(param, &self.names())
    }

    pub fn formula(&mut self, settings: Settings, param: &Param) -> Result<Id> {
        let formula = settings.formula(param, &self.names())?;
        let read = (0..self.names().len()).filter(|&symbol| formula.reads(symbol)).collect::<Vec<_>>();
        let symbols: HashMap<usize, Id> = read.into_iter().map(|symbol| (symbol, self.value_at(symbol))).collect();
        let result =
            self.model.graph.splice(&formula, |symbol| symbols[&symbol]).map_err(|error| settings.locate(error))?;
        match self.model.graph.value(result) {
            Some(value) if !value.is_finite() => {
                Err(settings.refuse(param.key(), format!("this is {value}, not a finite number")))
            }
            _ => Ok(result),
        }
    }

    pub fn optional_formula(&mut self, settings: Settings, param: &Param) -> Result<Option<Id>> {
        settings.has(param).then(|| self.formula(settings, param)).transpose()
    }
}
