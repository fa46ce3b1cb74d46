//! Gives each name of a file its storage, and declares the variables that the membrane is to hold.

use super::syntax::*;
use super::units::Units;
use crate::model::{MEMBRANE_FIELDS, Model, USUAL_IONS, ion_variable};
use nernst_sdk::mechanism::{CurrentInfo, Variable};
use nernst_sdk::symbolic::ir::{Id, Input};
use nernst_sdk::{Param, abi};
use std::collections::HashMap;

/// uA/cm^2, the ABI's unit, in one mA/cm^2.
const CURRENT_DENSITY: f64 = 1000.0;
const MOST_VARIABLES: usize = 5000;
/// Keys that mean something else in a mechanism's table. A parameter with such a name gets a `_` after it.
const RESERVED_KEYS: [&str; 11] =
    ["use", "name", "file", "record", "each", "at", "region", "ion", "initial", "events", "weight"];

/// Where a name's values are among the slots.
#[derive(Clone, Copy)]
pub struct Binding {
    pub first: usize,
    /// The length of an array.
    pub length: Option<usize>,
}

/// One number that lasts as long as the mechanism.
#[derive(Clone)]
pub struct Slot {
    /// Its value when `INITIAL` begins.
    pub initial: Id,
    /// Its value when any other block begins.
    pub entry: Id,
    /// The variable that keeps it. Without one, an assignment lasts only to the end of the block.
    pub store: Option<usize>,
    /// The name, if it is a `STATE`.
    pub state: Option<String>,
}

pub struct WrittenCurrent {
    pub info: CurrentInfo,
    pub slot: usize,
    /// Converts it to an outward current in the ABI's unit.
    pub factor: f64,
}

#[derive(Default)]
pub struct Symbols {
    pub names: HashMap<String, Binding>,
    /// Each `LOCAL` outside a block that hides another name, from its line on.
    pub hiding: Vec<(Name, Binding)>,
    pub slots: Vec<Slot>,
    pub currents: Vec<WrittenCurrent>,
    /// The slots of currents that are both read and written, each with the ion's total, which is what a read sees.
    pub totals: Vec<(usize, Id)>,
    /// The arguments of `NET_RECEIVE` after the weight, which last from one event to the next.
    pub event_memory: Vec<usize>,
    pub warnings: Vec<Remark>,
}

struct Declarer<'a> {
    file: &'a File,
    model: &'a mut Model,
    symbols: Symbols,
}

pub fn declare(file: &File, model: &mut Model) -> Checked<Symbols> {
    let mut declarer = Declarer { file, model, symbols: Symbols::default() };
    declarer.surroundings();
    let ion_currents = declarer.ions()?;
    declarer.declarations(&ion_currents)?;
    declarer.currents(&ion_currents)?;
    for argument in file.receive.iter().flat_map(|block| block.arguments.iter().skip(1)) {
        let slot = declarer.kept(abi::ROLE_ASSIGNED, &argument.text, "1", declarer.model.graph.zero());
        declarer.symbols.event_memory.push(declarer.symbols.slots.len());
        declarer.symbols.slots.push(slot);
    }
    Ok(declarer.symbols)
}

fn given(value: Id) -> Slot {
    Slot { initial: value, entry: value, store: None, state: None }
}

/// A current that the file writes: its name, its ion, and the ion's total if it is also read.
type IonCurrent<'a> = (&'a Name, &'a str, Option<Id>);

impl<'a> Declarer<'a> {
    fn bind(&mut self, name: &str, slots: Vec<Slot>, length: Option<usize>) {
        self.symbols.names.insert(name.into(), Binding { first: self.symbols.slots.len(), length });
        self.symbols.slots.extend(slots);
    }

    fn read(&mut self, variable: Variable) -> Id {
        let index = self.model.declare(variable);
        self.model.graph.variable(index)
    }

    fn surroundings(&mut self) {
        for (name, input) in [("v", Input::Voltage), ("t", Input::Time), ("dt", Input::Step)] {
            self.bind(name, vec![given(self.model.graph.input(input))], None);
        }
        for (name, role, unit) in [
            ("celsius", abi::ROLE_TEMPERATURE, "degC"),
            ("diam", abi::ROLE_DIAMETER, "um"),
            ("area", abi::ROLE_AREA, "um^2"),
        ] {
            let value = self.read(Variable::new(role, &Param::field(name, unit)));
            self.bind(name, vec![given(value)], None);
        }
    }

    fn is_state(&self, name: &str) -> bool {
        self.file.declarations.iter().any(|other| other.section == Section::State && other.name.text == name)
    }

    fn ions(&mut self) -> Checked<Vec<IonCurrent<'a>>> {
        let mut currents: Vec<IonCurrent> = Vec::new();
        for usage in &self.file.ions {
            let ion = usage.ion.text.as_str();
            let valence = valence(usage)?;
            let roles = [
                (format!("{ion}i"), abi::ROLE_INSIDE),
                (format!("{ion}o"), abi::ROLE_OUTSIDE),
                (format!("e{ion}"), abi::ROLE_REVERSAL),
                (format!("i{ion}"), abi::ROLE_ION_CURRENT),
            ];
            // One ion may have several USEION lines.
            let all = || self.file.ions.iter().filter(|other| other.ion.text == ion);
            for name in usage.reads.iter().chain(&usage.writes) {
                let Some(&(_, role)) = roles.iter().find(|(text, _)| *text == name.text) else {
                    let [inside, outside, reversal, current] = roles.map(|(text, _)| text);
                    let valid = format!("{inside}, {outside}, {reversal} or {current}");
                    return refuse(
                        name.line,
                        format!("`{}` is not a variable of the ion {ion}: use {valid}", name.text),
                    );
                };
                let is_read = all().flat_map(|other| &other.reads).any(|other| other.text == name.text);
                let is_written = all().flat_map(|other| &other.writes).any(|other| other.text == name.text);
                if self.symbols.names.contains_key(&name.text) || currents.iter().any(|(c, ..)| c.text == name.text) {
                    continue;
                }
                let mut variable = ion_variable(role, &name.text, ion, valence);
                if role == abi::ROLE_ION_CURRENT {
                    variable.name += "_total";
                    let total = is_read.then(|| self.read(variable));
                    let total = total.map(|total| self.model.graph.scale(1.0 / CURRENT_DENSITY, total));
                    match total {
                        Some(total) if !is_written => self.bind(&name.text, vec![given(total)], None),
                        _ => currents.push((name, ion, total)),
                    }
                    continue;
                }
                let state = (is_written && self.is_state(&name.text)).then(|| name.text.clone());
                variable.flags |= if is_written { abi::VARIABLE_WRITTEN } else { 0 };
                variable.flags |= if state.is_some() { abi::VARIABLE_INTEGRATED } else { 0 };
                let store = is_written.then_some(self.model.variables.len());
                let slot = Slot { store, state, ..given(self.read(variable)) };
                self.bind(&name.text, vec![slot], None);
            }
        }
        Ok(currents)
    }

    fn declarations(&mut self, ion_currents: &[IonCurrent]) -> Checked<()> {
        let file = self.file;
        let supplied = self.symbols.slots.len();
        for UnitConstant { name, quantity, unit } in &file.unit_constants {
            let value = Units(&file.unit_names).convert(quantity, unit).or_else(|cause| refuse(name.line, cause))?;
            self.bind(&name.text, vec![given(self.model.graph.constant(value))], None);
        }
        let currents = || {
            let own = file.nonspecific_currents.iter().chain(&file.electrode_currents);
            ion_currents.iter().map(|&(name, ..)| name).chain(own)
        };
        // A state may start at a parameter, and a local may hide either.
        let mut declarations: Vec<_> = file.declarations.iter().collect();
        declarations.sort_by_key(|it| (it.section == Section::Local, it.section == Section::State));
        for declaration in declarations {
            let Name { text: name, line } = &declaration.name;
            match self.symbols.names.get(name) {
                Some(&hidden) if declaration.section == Section::Local => {
                    self.declaration(declaration, false)?;
                    let own = self.symbols.names.insert(name.clone(), hidden);
                    self.symbols.hiding.extend(own.map(|own| (declaration.name.clone(), own)));
                }
                Some(binding) if binding.first >= supplied => {
                    return refuse(*line, format!("`{name}` is declared twice: delete one declaration"));
                }
                Some(_) if declaration.value.is_some() => {
                    let message = format!("the value of `{name}` is unused: it comes from the model");
                    self.symbols.warnings.push(Remark { line: *line, message });
                }
                Some(_) => {}
                None => self.declaration(declaration, currents().any(|current| current.text == *name))?,
            }
        }
        // A name in the NEURON block needs no other declaration.
        for name in currents().chain(&file.exposed) {
            if !self.symbols.names.contains_key(&name.text) && file.blocks.iter().all(|b| b.name.text != name.text) {
                let is_current = currents().any(|current| current.text == name.text);
                self.declaration(&Declaration::bare(name.clone(), Section::Assigned), is_current)?;
            }
        }
        Ok(())
    }

    fn declaration(&mut self, declaration: &Declaration, is_current: bool) -> Checked<()> {
        let Name { text: name, line } = &declaration.name;
        let unit = Units(&self.file.unit_names).for_host(&declaration.unit);
        let is_changed = self.file.targets.contains(name);
        // What the file exposes and never assigns can only be meant to be set from outside.
        let is_input = !is_changed && !is_current && self.file.exposed.iter().any(|other| other.text == *name);
        let mut slots = Vec::new();
        for index in 0..declaration.length.unwrap_or(1) {
            let element = if declaration.length.is_some() { format!("{name}_{index}") } else { name.clone() };
            let initial = match declaration.section {
                Section::Parameter => self.parameter(declaration, &element, &unit),
                Section::Assigned if is_input => self.parameter(declaration, &element, &unit),
                Section::State => match self.symbols.names.get(&format!("{name}0")) {
                    Some(start) => self.symbols.slots[start.first].initial,
                    None => self.model.graph.zero(),
                },
                _ => self.model.graph.constant(declaration.value.unwrap_or(0.0)),
            };
            slots.push(match declaration.section {
                Section::State => {
                    Slot { state: Some(element.clone()), ..self.kept(abi::ROLE_STATE, &element, &unit, initial) }
                }
                _ if is_changed => self.kept(abi::ROLE_ASSIGNED, &element, &unit, initial),
                _ => given(initial),
            });
        }
        self.bind(name, slots, declaration.length);
        if self.symbols.slots.len() > MOST_VARIABLES {
            return refuse(*line, format!("the file has more than {MOST_VARIABLES} variables: shorten its arrays"));
        }
        Ok(())
    }

    /// `name`, with as many `_` after it as make it unique.
    fn unique(&self, name: &str) -> String {
        let mut name = name.to_owned();
        while MEMBRANE_FIELDS.contains(&name.as_str()) || self.model.variables.iter().any(|other| other.name == name) {
            name.push('_');
        }
        name
    }

    fn parameter(&mut self, declaration: &Declaration, name: &str, unit: &str) -> Id {
        let value = declaration.value.unwrap_or(0.0);
        let fallback = if unit == "1" { format!("{value:?}") } else { format!("{value:?} {unit}") };
        let help = format!("Declared on line {} of the file.", declaration.name.line);
        let name = self.unique(&if RESERVED_KEYS.contains(&name) { format!("{name}_") } else { name.into() });
        let mut param = Param::field(&name, unit).default(&fallback).doc(&help);
        if let Some((low, high)) = declaration.limits.filter(|&(low, high)| (low..=high).contains(&value)) {
            param = param.range(low, high);
        }
        self.read(Variable::new(abi::ROLE_PARAMETER, &param))
    }

    fn kept(&mut self, role: u32, name: &str, unit: &str, initial: Id) -> Slot {
        let store = Some(self.model.variables.len());
        let entry = self.read(Variable::new(role, &Param::field(&self.unique(name), unit)));
        Slot { initial, entry, store, state: None }
    }

    fn currents(&mut self, ion_currents: &[IonCurrent]) -> Checked<()> {
        let file = self.file;
        let outward = if file.point { 1.0 } else { CURRENT_DENSITY };
        let ionic = ion_currents.iter().map(|&(name, ion, total)| (name, ion, total, outward));
        let nonspecific = file.nonspecific_currents.iter().map(|name| (name, "", None, outward));
        let electrode = file.electrode_currents.iter().map(|name| (name, "", None, -outward));
        for (name, ion, total, factor) in ionic.chain(nonspecific).chain(electrode) {
            let listed = self.symbols.currents.iter().any(|other| other.info.name == name.text);
            let (Some(&Binding { first: slot, length: None }), false) = (self.symbols.names.get(&name.text), listed)
            else {
                return refuse(
                    name.line,
                    format!("the current `{}` must be one plain variable, listed once", name.text),
                );
            };
            let info = CurrentInfo { name: name.text.clone(), ion: ion.into() };
            self.symbols.currents.push(WrittenCurrent { info, slot, factor });
            self.symbols.totals.extend(total.map(|total| (slot, total)));
        }
        match &file.electrode_currents[..] {
            [] => {}
            all if all.len() == self.symbols.currents.len() => self.model.flags |= abi::MECHANISM_ELECTRODE,
            [first, ..] => {
                let message = format!("`{}` counts as a membrane current, since the file has others", first.text);
                self.symbols.warnings.push(Remark { line: first.line, message });
            }
        }
        Ok(())
    }
}

/// The ion's valence, or 0 to leave it to the other mechanisms and the model.
fn valence(usage: &IonUse) -> Checked<i32> {
    let Name { text: ion, line } = &usage.ion;
    let usual = USUAL_IONS.into_iter().find(|(known, _)| known == ion).map(|(_, valence)| valence);
    match (usual, usage.valence) {
        (Some(usual), Some(own)) if own != f64::from(usual) => {
            refuse(*line, format!("the valence of {ion} is {usual}: correct or delete VALENCE"))
        }
        (_, Some(own)) if own.fract() != 0.0 => refuse(*line, "VALENCE must be a whole number"),
        (usual, own) => Ok(usual.or(own.map(|own| own as i32)).unwrap_or(0)),
    }
}
