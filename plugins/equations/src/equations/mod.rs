//! The `equations` mechanism: a channel, pump, pool or synapse written in the model file.

mod currents;
mod kinetics;
mod scope;

use crate::compiled::Language;
use crate::model::Model;
use kinetics::Kinetics;
use nernst_sdk::symbolic::ir::Input;
use nernst_sdk::{Param, Plugin, Result, Settings, abi, text};
use scope::{OWN_FORMULA, Scope};

const LET: Param = Param::table("let").doc("Named expressions. Each may use those above it.");
const ON_EVENT: Param = Param::table("on_event").doc("The new value of each state that an event changes.");

pub struct Equations;

impl Plugin for Equations {
    const NAME: &'static str = "equations";
    const SUMMARY: &'static str = "A channel, pump, pool or synapse whose equations are in the model file.";

    fn parameters() -> Vec<Param<'static>> {
        [&scope::KEYS[..], &[LET], &kinetics::KEYS, &currents::KEYS, &[ON_EVENT]].concat()
    }
}

impl Language for Equations {
    const STEP_SHARE: f64 = 0.5;

    fn model(settings: Settings) -> Result<Model> {
        let mut scope = Scope::new(settings)?;
        let mut kinetics = Kinetics::declare(settings, &mut scope)?;
        for (name, entry) in settings.open(&LET)?.entries()? {
            let unit = scope.unit_of(entry, &OWN_FORMULA)?;
            let value = scope.formula(entry, &Param::formula("", &unit))?;
            scope.define(entry, &name, &unit, value)?;
        }
        kinetics.read_rates(&mut scope)?;
        currents::read(settings, &mut scope)?;
        read_events(settings, &mut scope)?;
        let mut model = scope.model;
        if model.currents.is_empty() && !model.variables.iter().any(|variable| variable.is_written()) {
            return Err(settings.refuse("", "these equations do nothing: give them `currents` or `states`"));
        }
        kinetics.integrate(settings, &mut model)?;
        Ok(model)
    }
}

fn read_events(settings: Settings, scope: &mut Scope) -> Result<()> {
    for (name, entry) in settings.open(&ON_EVENT)?.entries()? {
        if scope.model.flags & abi::MECHANISM_RECEIVES == 0 {
            scope.model.flags |= abi::MECHANISM_RECEIVES;
            scope.define(entry, "weight", "1", scope.model.graph.input(Input::Weight))?;
        }
        let states = || scope.model.variables.iter().enumerate().filter(|(_, variable)| variable.is_written());
        let Some((index, state)) = states().find(|(_, state)| state.name == name) else {
            let hint = text::suggest(&name, states().map(|(_, state)| &state.name));
            return Err(entry.refuse("", format!("`{name}` is not a state; {hint}")));
        };
        let value = scope.formula(entry, &Param::formula("", &state.unit.clone()))?;
        scope.model.receive.writes.insert(index, value);
    }
    Ok(())
}
