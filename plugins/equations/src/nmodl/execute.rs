//! Runs statements on expressions instead of numbers. Calls are inlined, both arms of an `if` are run and merged, and
//! a loop is unrolled for as long as its condition is known.

use super::solve::Solving;
use super::symbols::{Binding, Symbols};
use super::syntax::*;
use crate::model::Model;
use nernst_sdk::Error;
use nernst_sdk::symbolic::ir::{Graph, Id};

/// Limits on the work of inlining and unrolling, past which a file is refused.
const MOST_WORK: usize = 1_000_000;
const DEEPEST_NESTING: usize = 200;
const MOST_UNROLLED: usize = 1000;
/// A loop that is still going after so many turns ends the run.
const MOST_TURNS: f64 = 100_000.0;

pub struct Executor<'a> {
    pub file: &'a File,
    pub symbols: &'a Symbols,
    pub model: &'a mut Model,
    /// The file's name, for errors that arise in a run.
    origin: &'a str,
    /// The value of every slot: the file's variables, then the fault code, then a stack of locals.
    pub values: Vec<Id>,
    /// The locals of the running block, innermost last.
    locals: Vec<(&'a str, Binding)>,
    /// The blocks that are running, each with the slot that says whether it has returned.
    calls: Vec<(&'a str, usize)>,
    /// Not zero at the sites that reach the present statement.
    pub reached: Id,
    pub solving: Option<Solving>,
    /// The statements and terms met so far, and their like in copying.
    work: usize,
    depth: usize,
}

impl<'a> Executor<'a> {
    pub fn new(file: &'a File, symbols: &'a Symbols, model: &'a mut Model, origin: &'a str) -> Self {
        let (values, locals, calls, reached) = (Vec::new(), Vec::new(), Vec::new(), model.graph.one());
        Executor { file, symbols, model, origin, values, locals, calls, reached, solving: None, work: 0, depth: 0 }
    }

    pub fn graph(&self) -> &Graph {
        &self.model.graph
    }

    pub fn fault_slot(&self) -> usize {
        self.symbols.slots.len()
    }

    /// Makes the run end with an error at any site where `condition` is not zero.
    pub fn fail_if(&mut self, condition: Id, error: fn(String) -> Error, line: usize, message: &str) {
        let (slot, code) =
            (self.fault_slot(), self.model.fault_code(error(format!("{}:{line}: {message}", self.origin))));
        self.values[slot] = self.graph().select(condition, code, self.values[slot]);
    }

    pub fn push(&mut self, value: Id) -> usize {
        self.values.push(value);
        self.values.len() - 1
    }

    pub fn bind(&mut self, name: &'a str, slot: usize) {
        self.locals.push((name, Binding { first: slot, length: None }));
    }

    pub fn local(&mut self, name: &'a str, value: Id) -> usize {
        let slot = self.push(value);
        self.bind(name, slot);
        slot
    }

    pub fn lookup(&self, name: &Name) -> Checked<Binding> {
        let local = self.locals.iter().rev().find(|(text, _)| *text == name.text).map(|(_, binding)| binding);
        let hiding = self.symbols.hiding.iter().rev().find(|(it, _)| it.text == name.text && it.line <= name.line);
        local.or(hiding.map(|(_, binding)| binding)).or(self.symbols.names.get(&name.text)).copied().ok_or_else(|| {
            let mut known: Vec<&str> = self.symbols.names.keys().map(String::as_str).collect();
            known.sort_unstable();
            let hint = super::hint(&name.text, self.locals.iter().map(|&(text, _)| text).chain(known));
            let message = format!("`{}` is not declared: add it to PARAMETER, ASSIGNED or LOCAL{hint}", name.text);
            Remark { line: name.line, message }
        })
    }

    /// Runs `body`, and drops the locals that it made.
    pub fn scoped<T>(&mut self, body: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let (slots, names) = (self.values.len(), self.locals.len());
        let result = body(self);
        self.values.truncate(slots);
        self.locals.truncate(names);
        result
    }

    /// Runs `body` as the block `name`, which sees none of its caller's locals.
    pub fn enter<T>(&mut self, name: &'a str, line: usize, body: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.calls.iter().any(|&(running, _)| running == name) {
            return refuse(line, format!("`{name}` calls itself, and recursion is not supported: use a `while` loop"));
        }
        let outer = std::mem::take(&mut self.locals);
        let result = self.scoped(|this| {
            let returned = this.push(this.graph().zero());
            this.calls.push((name, returned));
            body(this)
        });
        self.calls.pop();
        self.locals = outer;
        result
    }

    /// Guards the stack: inlining nests one block's statements and expressions inside another's.
    pub fn deeper<T>(&mut self, body: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        self.depth += 1;
        self.work += 1;
        let result = body(self);
        self.depth -= 1;
        result
    }

    pub fn check_size(&self, line: usize) -> Checked<()> {
        if self.depth > DEEPEST_NESTING {
            return refuse(
                line,
                format!("calls and expressions nest more than {DEEPEST_NESTING} deep here: flatten them"),
            );
        }
        if self.work > MOST_WORK || self.graph().is_too_large() {
            let limits = format!("{MOST_WORK} terms or {} operations", Graph::MOST_NODES);
            return refuse(
                line,
                format!("with its loops and calls written out the file has over {limits}: shorten them"),
            );
        }
        Ok(())
    }

    pub fn block(&mut self, statements: impl IntoIterator<Item = &'a Statement>) -> Checked<()> {
        self.scoped(|this| statements.into_iter().try_for_each(|statement| this.unless_returned(statement)))
    }

    fn returned_slot(&self) -> usize {
        self.calls.last().expect("statements run inside a block").1
    }

    fn unless_returned(&mut self, statement: &'a Statement) -> Checked<()> {
        self.check_size(statement.line)?;
        let returned = self.values[self.returned_slot()];
        if self.graph().is_zero(returned) || matches!(statement.action, Action::Local(_)) {
            self.deeper(|this| this.statement(statement))
        } else {
            self.branch(returned, |_| Ok(()), |this| this.deeper(|this| this.statement(statement)))
        }
    }

    fn statement(&mut self, statement: &'a Statement) -> Checked<()> {
        let line = statement.line;
        match &statement.action {
            Action::Local(declarations) => {
                for Declaration { name, length, .. } in declarations {
                    let (first, zero) = (self.values.len(), self.graph().zero());
                    self.locals.push((&name.text, Binding { first, length: *length }));
                    self.values.resize(first + length.unwrap_or(1), zero);
                    self.work += length.unwrap_or(0);
                }
                Ok(())
            }
            Action::Assign(place, expression) => {
                let value = self.evaluate(expression)?;
                for (slot, chosen) in self.elements(place)? {
                    self.values[slot] = self.graph().select(chosen, value, self.values[slot]);
                }
                Ok(())
            }
            Action::Evaluate(call) => self.evaluate(call).map(drop),
            Action::If(condition, then, otherwise) => {
                let condition = self.evaluate(condition)?;
                self.branch(condition, |this| this.block(then), |this| this.block(otherwise))
            }
            Action::While(condition, body) => {
                self.repeat(line, &|this| this.evaluate(condition), &|this| this.block(body))
            }
            Action::From { counter, first, last, stride, body } => self.scoped(|this| {
                let first = this.evaluate(first)?;
                let slot = this.local(&counter.text, this.truncate(first));
                let going =
                    |this: &mut Self| this.evaluate(last).map(|last| this.graph().less_equal(this.values[slot], last));
                this.repeat(line, &going, &|this| {
                    this.block(body)?;
                    let stride = this.evaluate(stride)?;
                    this.values[slot] = this.graph().add(this.values[slot], stride);
                    Ok(())
                })
            }),
            Action::Scope(body) => self.block(body),
            Action::Return => {
                let slot = self.returned_slot();
                self.values[slot] = self.graph().one();
                // A function's result is the slot after that one, and C's `return 0` overrides it.
                let name = self.calls.last().map_or("", |call| call.0);
                if self.file.blocks.iter().any(|block| block.name.text == name && block.kind == BlockKind::Function) {
                    self.values[slot + 1] = self.graph().zero();
                }
                Ok(())
            }
            Action::Initial(_) => Ok(()),
            Action::Solve(solve) => self.solve(solve),
            _ => self.equation(statement),
        }
    }

    /// The slots that a place may mean, each with the condition under which it does.
    pub fn elements(&mut self, Place { name, index }: &'a Place) -> Checked<Vec<(usize, Id)>> {
        let Binding { first, length } = self.lookup(name)?;
        let Name { text, line } = name;
        let (length, index) = match (length, index) {
            (None, None) => return Ok(vec![(first, self.graph().one())]),
            (Some(length), Some(index)) => (length, self.evaluate(index)?),
            (None, Some(_)) => return refuse(*line, format!("`{text}` is not an array: delete the index")),
            (Some(_), None) => return refuse(*line, format!("`{text}` is an array: give an index, as in `{text}[0]`")),
        };
        let index = self.truncate(index);
        let graph = self.graph();
        let range = format!("the index of `{text}` must be from 0 to {}", length - 1);
        match graph.value(index) {
            Some(known) if (0.0..length as f64).contains(&known) => {
                return Ok(vec![(first + known as usize, graph.one())]);
            }
            Some(known) if self.reached == graph.one() => return refuse(*line, format!("{range}, but is {known}")),
            _ => {}
        }
        let elements = (0..length).map(|k| (first + k, graph.equal(index, graph.constant(k as f64)))).collect();
        let inside = graph.and(graph.less_equal(graph.zero(), index), graph.less(index, graph.constant(length as f64)));
        self.fail_if(graph.not(inside), Error::failed, *line, &range);
        self.work += length;
        self.check_size(*line).map(|()| elements)
    }

    pub fn branch(
        &mut self,
        condition: Id,
        then: impl FnOnce(&mut Self) -> Checked<()>,
        otherwise: impl FnOnce(&mut Self) -> Checked<()>,
    ) -> Checked<()> {
        match self.graph().value(condition) {
            Some(0.0) => return otherwise(self),
            Some(_) => return then(self),
            None => {}
        }
        let (before, reached) = (self.values.clone(), self.reached);
        self.work += before.len() / 100;
        self.reached = self.graph().and(reached, condition);
        then(self)?;
        let taken = std::mem::replace(&mut self.values, before);
        self.reached = self.graph().and(reached, self.graph().not(condition));
        otherwise(self)?;
        self.reached = reached;
        for (value, taken) in self.values.iter_mut().zip(taken).filter(|(value, taken)| *value != taken) {
            *value = self.model.graph.select(condition, taken, *value);
        }
        Ok(())
    }

    fn repeat(
        &mut self,
        line: usize,
        condition: &dyn Fn(&mut Self) -> Checked<Id>,
        body: &dyn Fn(&mut Self) -> Checked<()>,
    ) -> Checked<()> {
        let going = |this: &mut Self| {
            let holds = condition(this)?;
            Ok(this.graph().and(this.graph().not(this.values[this.returned_slot()]), holds))
        };
        let mut holds = going(self)?;
        for _ in 0..MOST_UNROLLED {
            match self.graph().value(holds) {
                Some(0.0) => return Ok(()),
                Some(_) => body(self)?,
                None => break,
            }
            self.work += 1;
            self.check_size(line)?;
            holds = going(self)?;
        }
        self.scoped(|this| {
            // Sites that do not reach the loop must not keep it going.
            let flag = this.push(this.graph().and(this.reached, holds));
            let turns = this.push(this.graph().zero());
            this.run_time_loop(line, flag, turns, &|this| {
                body(this)?;
                this.values[flag] = going(this)?;
                this.values[turns] = this.graph().add(this.values[turns], this.graph().one());
                Ok(())
            })
        })
    }

    fn run_time_loop(
        &mut self,
        line: usize,
        flag: usize,
        turns: usize,
        turn: &dyn Fn(&mut Self) -> Checked<()>,
    ) -> Checked<()> {
        let (before, reached) = (self.values.clone(), self.reached);
        // Which slots a turn changes depends on which are unknown, so it is tried until no more turn up.
        let mut slots = vec![flag, turns];
        let carried = loop {
            let carried = self.graph().symbols(slots.len());
            self.values.clone_from(&before);
            slots.iter().zip(&carried).for_each(|(&slot, &symbol)| self.values[slot] = symbol);
            self.reached = carried[0];
            turn(self)?;
            self.check_size(line)?;
            let changed = (0..before.len()).filter(|slot| self.values[*slot] != before[*slot] && !slots.contains(slot));
            match changed.collect::<Vec<_>>() {
                more if more.is_empty() => break carried,
                more => slots.extend(more),
            }
        };
        let graph = self.graph();
        let condition = graph.and(carried[0], graph.less(carried[1], graph.constant(MOST_TURNS)));
        let (initial, next): (Vec<Id>, Vec<Id>) = slots.iter().map(|&slot| (before[slot], self.values[slot])).unzip();
        for (slot, last) in slots.into_iter().zip(graph.repeat(&carried, &initial, condition, &next)) {
            self.values[slot] = last;
        }
        self.reached = reached;
        self.fail_if(
            self.values[flag],
            Error::failed,
            line,
            &format!("this loop has not ended after {MOST_TURNS} turns"),
        );
        Ok(())
    }
}
