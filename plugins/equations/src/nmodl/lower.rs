//! Assembles a file's blocks into the calls of a mechanism.

use super::execute::Executor;
use super::symbols::{self, Slot};
use super::syntax::*;
use crate::model::{Model, Update};
use nernst_sdk::abi;
use nernst_sdk::symbolic::ir::{Id, Input};
use std::collections::BTreeMap;

/// The model of a file, and the warnings about it. `origin` names the file in errors that arise in a run.
pub fn lower(file: &File, origin: &str) -> Checked<(Model, Vec<Remark>)> {
    let mut model = Model::default();
    model.flags |= if file.point { abi::MECHANISM_POINT } else { 0 };
    model.flags |= if file.receive.is_some() { abi::MECHANISM_RECEIVES } else { 0 };
    let symbols = symbols::declare(file, &mut model)?;
    let mut executor = Executor::new(file, &symbols, &mut model, origin);
    executor.start()?;
    executor.currents()?;
    executor.advance()?;
    executor.rates()?;
    executor.receive()?;
    Ok((model, symbols.warnings))
}

impl<'a> Executor<'a> {
    /// Begins a call, and gives the values that it begins with.
    fn begin(&mut self, value: fn(&Slot) -> Id, sees_totals: bool) -> Vec<Id> {
        self.values = self.symbols.slots.iter().map(value).collect();
        self.push(self.graph().zero());
        for &(slot, total) in self.symbols.totals.iter().filter(|_| sees_totals) {
            self.values[slot] = total;
        }
        self.values.clone()
    }

    /// The changes since `before`, to the variables whose role is `wanted`.
    fn changes(&self, before: &[Id], wanted: impl Fn(u32) -> bool) -> Update {
        let changed = |(slot, (&new, &old)): (&Slot, (&Id, &Id))| {
            slot.store.filter(|&variable| new != old && wanted(self.model.variables[variable].role)).map(|v| (v, new))
        };
        let writes = self.symbols.slots.iter().zip(self.values.iter().zip(before)).filter_map(changed).collect();
        Update { writes, fault: Some(self.values[self.fault_slot()]) }
    }

    fn solves(&self) -> impl Iterator<Item = &'a Solve> + use<'a> {
        self.file.breakpoint.iter().filter_map(|statement| match &statement.action {
            Action::Solve(solve) => Some(solve),
            _ => None,
        })
    }

    /// Runs what `BREAKPOINT` holds beside its `SOLVE` statements.
    fn breakpoint(&mut self) -> Checked<()> {
        let statements = self.file.breakpoint.iter().filter(|statement| !matches!(statement.action, Action::Solve(_)));
        self.enter("BREAKPOINT", 0, |this| this.block(statements))
    }

    /// Evaluating currents may change no state, so what `BREAKPOINT` does to states and ions is done here instead,
    /// just before the currents are next wanted.
    fn apply_breakpoint_to_states(&mut self) -> Checked<()> {
        let before = self.values.clone();
        for (value, slot) in self.values.iter_mut().zip(&self.symbols.slots).filter(|(_, slot)| slot.store.is_none()) {
            *value = slot.entry;
        }
        self.breakpoint()?;
        for ((value, before), slot) in self.values.iter_mut().zip(before).zip(&self.symbols.slots) {
            if slot.store.is_some_and(|variable| self.model.variables[variable].role == abi::ROLE_ASSIGNED) {
                *value = before;
            }
        }
        Ok(())
    }

    fn start(&mut self) -> Checked<()> {
        let stored = self.begin(|slot| slot.entry, false);
        self.begin(|slot| slot.initial, true);
        let file = self.file;
        self.enter("INITIAL", 0, |this| this.block(&file.initial))?;
        for statement in file.receive.iter().flat_map(|block| &block.body) {
            if let Action::Initial(body) = &statement.action {
                self.in_receive(body)?;
                if self.graph().inputs(&self.values).contains(&Input::Weight) {
                    return refuse(statement.line, "no weight is known before the first event: use a PARAMETER");
                }
            }
        }
        if !self.symbols.currents.is_empty() {
            self.apply_breakpoint_to_states()?;
        }
        self.model.start = self.changes(&stored, |_| true);
        Ok(())
    }

    fn currents(&mut self) -> Checked<()> {
        if self.symbols.currents.is_empty() {
            return Ok(());
        }
        let before = self.begin(|slot| slot.entry, false);
        self.breakpoint()?;
        self.model.observe = self.changes(&before, |role| role == abi::ROLE_ASSIGNED);
        for current in &self.symbols.currents {
            let outward = self.graph().scale(current.factor, self.values[current.slot]);
            self.model.currents.push((current.info.clone(), outward));
        }
        Ok(())
    }

    fn advance(&mut self) -> Checked<()> {
        let before = self.begin(|slot| slot.entry, true);
        self.solves().try_for_each(|solve| self.solve(solve))?;
        // NEURON runs the rest of a BREAKPOINT that has no currents once a step, after the states have moved.
        if self.symbols.currents.is_empty() { self.breakpoint() } else { self.apply_breakpoint_to_states() }?;
        self.model.advance = self.changes(&before, |_| true);
        Ok(())
    }

    fn rates(&mut self) -> Checked<()> {
        let before = self.begin(|slot| slot.entry, true);
        let mut rates = BTreeMap::new();
        for solve in self.solves() {
            let Some(more) = self.rates_of(solve)? else { return Ok(()) };
            rates.extend(more.into_iter().filter_map(|(slot, rate)| Some((self.symbols.slots[slot].store?, rate))));
        }
        self.breakpoint()?;
        if self.changes(&before, |role| role != abi::ROLE_ASSIGNED).writes.is_empty() {
            self.model.rates = Some(rates);
        }
        Ok(())
    }

    fn receive(&mut self) -> Checked<()> {
        if let Some(block) = &self.file.receive {
            let before = self.begin(|slot| slot.entry, true);
            self.in_receive(&block.body)?;
            self.model.receive = self.changes(&before, |_| true);
        }
        Ok(())
    }

    fn in_receive(&mut self, statements: &'a [Statement]) -> Checked<()> {
        let mut arguments = self.file.receive.iter().flat_map(|block| &block.arguments);
        self.enter("NET_RECEIVE", 0, |this| {
            // Only events from outside arrive, and their flag is 0.
            this.local("flag", this.graph().zero());
            if let Some(weight) = arguments.next() {
                this.local(&weight.text, this.graph().input(Input::Weight));
            }
            arguments.zip(&this.symbols.event_memory).for_each(|(name, &slot)| this.bind(&name.text, slot));
            this.block(statements)
        })
    }
}
