//! `SOLVE`, and the statements that state equations.

use super::execute::Executor;
use super::syntax::*;
use crate::model::Relaxation;
use nernst_sdk::Error;
use nernst_sdk::symbolic::ir::{Equation, Id, Input, Pivoting, Solution, System};
use std::collections::{BTreeMap, BTreeSet};

/// Elimination is written out in full, so a system's size is limited.
const MOST_UNKNOWNS: usize = 200;
const MOST_LINEAR_UNKNOWNS: usize = 48;

struct Conserved {
    line: usize,
    /// Each species' slot and amount.
    terms: Vec<(usize, Id)>,
    total: Id,
}

/// What the block that is being solved has said so far.
#[derive(Default)]
pub struct Solving {
    kind: Option<BlockKind>,
    /// The sites that reach the block.
    reached: Option<Id>,
    /// Each `y' =` advances its state at once.
    cnexp: bool,
    /// The slot where each state's rate of change builds up, by the state's slot.
    rates: BTreeMap<usize, usize>,
    /// The states that have an equation.
    moved: BTreeSet<usize>,
    /// The slot of `f_flux`, which `b_flux` follows.
    fluxes: usize,
    volumes: BTreeMap<usize, Id>,
    conserved: Vec<Conserved>,
    /// The slots that a `LINEAR` block may solve for, their symbols, and each equation's excess.
    candidates: Vec<usize>,
    unknowns: Vec<Id>,
    residuals: Vec<Id>,
}

impl<'a> Executor<'a> {
    fn states(&self) -> Vec<usize> {
        (0..self.symbols.slots.len()).filter(|&slot| self.symbols.slots[slot].state.is_some()).collect()
    }

    fn gather(&self, slots: &[usize]) -> Vec<Id> {
        slots.iter().map(|&slot| self.values[slot]).collect()
    }

    fn scatter(&mut self, slots: &[usize], values: &[Id]) {
        slots.iter().zip(values).for_each(|(&slot, &value)| self.values[slot] = value);
    }

    fn replace_everywhere(&mut self, old: &[Id], new: &[Id]) {
        self.values = self.graph().substitute(&self.values, old, new);
    }

    fn solved_block(&self, name: &Name) -> Checked<&'a Block> {
        let blocks = &self.file.blocks;
        blocks.iter().find(|block| block.name.text == name.text).ok_or_else(|| {
            let hint = super::hint(&name.text, blocks.iter().map(|block| block.name.text.as_str()));
            Remark { line: name.line, message: format!("there is no block `{}` to solve{hint}", name.text) }
        })
    }

    pub fn solve(&mut self, solve: &'a Solve) -> Checked<()> {
        use BlockKind::*;
        let (block, line) = (self.solved_block(&solve.block)?, solve.block.line);
        let method = solve.method.as_ref().map_or("", |method| method.text.as_str());
        match (block.kind, method, solve.steady) {
            (Derivative | Kinetic, "derivimplicit" | "sparse", steady) => self.implicit(block, line, steady),
            (Derivative, "cnexp", false) => {
                self.collect(block, line, Solving { cnexp: true, ..Solving::default() }).map(drop)
            }
            (Derivative, "euler", false) => {
                for (slot, rate) in self.collect(block, line, Solving::default())?.0 {
                    let graph = self.graph();
                    self.values[slot] = graph.add(self.values[slot], graph.mul(graph.input(Input::Step), rate));
                }
                Ok(())
            }
            (Procedure | Function, "" | "after_cvode", false) => self.stepping_procedure(&solve.block),
            (Linear, "", false) => self.linear(block, line),
            (kind, _, steady) => {
                let keyword = if steady { "STEADYSTATE" } else { "METHOD" };
                let remedy = match kind {
                    Derivative if steady => "use STEADYSTATE derivimplicit",
                    Derivative => "use METHOD cnexp, derivimplicit or euler",
                    Kinetic if steady => "use STEADYSTATE sparse",
                    Kinetic => "use METHOD sparse",
                    _ => "delete it",
                };
                let fault = if method.is_empty() {
                    "no METHOD is given".into()
                } else {
                    format!("`{keyword} {method}` is not supported")
                };
                refuse(line, format!("{fault} for `{}`: {remedy}", block.name.text))
            }
        }
    }

    /// The rate of change of each state that a `SOLVE` moves, unless it does something else than integrate.
    pub fn rates_of(&mut self, solve: &'a Solve) -> Checked<Option<BTreeMap<usize, Id>>> {
        let block = self.solved_block(&solve.block)?;
        if solve.steady || !matches!(block.kind, BlockKind::Derivative | BlockKind::Kinetic) {
            return Ok(None);
        }
        Ok(Some(self.collect(block, solve.block.line, Solving::default())?.0))
    }

    /// Runs a block of equations. Gives the rate of each state that has one, and all else that the block said.
    fn collect(
        &mut self,
        block: &'a Block,
        line: usize,
        mut solving: Solving,
    ) -> Checked<(BTreeMap<usize, Id>, Solving)> {
        self.enter(&block.name.text, line, |this| {
            let zero = this.graph().zero();
            (solving.kind, solving.reached) = (Some(block.kind), Some(this.reached));
            solving.rates = this.states().into_iter().map(|state| (state, this.push(zero))).collect();
            solving.fluxes = this.values.len();
            if block.kind == BlockKind::Kinetic {
                this.local("f_flux", zero);
                this.local("b_flux", zero);
            }
            let outer = this.solving.replace(solving);
            this.block(&block.body)?;
            let solving = std::mem::replace(&mut this.solving, outer).unwrap_or_default();
            let rate = |&state: &usize| {
                let volume = solving.volumes.get(&state).copied().unwrap_or(this.graph().one());
                (state, this.graph().div(this.values[solving.rates[&state]], volume))
            };
            Ok((solving.moved.iter().map(rate).collect(), solving))
        })
    }

    fn implicit(&mut self, block: &'a Block, line: usize, steady: bool) -> Checked<()> {
        let states = self.states();
        let (old, symbols) = (self.gather(&states), self.graph().symbols(states.len()));
        self.scatter(&states, &symbols);
        let (rates, solving) = self.collect(block, line, Solving::default())?;
        let graph = self.graph();
        let mut equations: BTreeMap<usize, Equation> =
            rates.iter().map(|(&s, &rate)| (s, Equation::Rate(rate))).collect();
        for Conserved { line, terms, total } in &solving.conserved {
            let is_free =
                |slot: &usize| states.contains(slot) && !matches!(equations.get(slot), Some(Equation::Constraint(_)));
            let Some(replaced) = terms.iter().rev().map(|&(slot, _)| slot).find(is_free) else {
                return refuse(*line, "this CONSERVE has no state of its own to determine: delete it");
            };
            let held =
                |&(slot, amount): &(usize, Id)| solving.volumes.get(&slot).map_or(amount, |&v| graph.mul(v, amount));
            equations.insert(replaced, Equation::Constraint(graph.sub(graph.sum(terms.iter().map(held)), *total)));
        }
        if equations.len() > MOST_UNKNOWNS {
            return refuse(line, format!("`{}` has more than {MOST_UNKNOWNS} states: split it", block.name.text));
        }
        let (moving, still): (Vec<usize>, Vec<usize>) =
            (0..states.len()).partition(|&k| equations.contains_key(&states[k]));
        let pick = |from: &[Id], which: &[usize]| which.iter().map(|&k| from[k]).collect::<Vec<_>>();
        let fix = |id| graph.substitute(&[id], &pick(&symbols, &still), &pick(&old, &still))[0];
        let is_scheme = block.kind == BlockKind::Kinetic;
        let system = System {
            unknowns: pick(&symbols, &moving),
            equations: equations.into_values().map(|equation| equation.map(fix)).collect(),
            pivoting: if is_scheme { Pivoting::Diagonal } else { Pivoting::for_general(moving.len()) },
        };
        let start = pick(&old, &moving);
        let solution = match steady {
            true => graph.steady_state(&system, &start),
            false => graph.backward_euler(&system, &start, graph.input(Input::Step)),
        };
        let Some(Solution { values, failed }) = solution else {
            return refuse(
                line,
                format!("the states of `{}` are too many and too closely coupled: split it", block.name.text),
            );
        };
        let mut new = old;
        moving.iter().zip(values).for_each(|(&k, value)| new[k] = value);
        // What else the block assigns is then what it would assign at the solution.
        self.replace_everywhere(&symbols, &new);
        if steady {
            self.fail_if(failed, Error::failed, line, &format!("`{}` reaches no steady state", block.name.text));
        } else {
            let message =
                format!("Newton's method does not converge for `{}`: try a shorter time step", block.name.text);
            self.fail_if(failed, Error::stalled, line, &message);
        }
        self.check_size(line)
    }

    /// A procedure that moves its states itself. Where it can be shown to take an exact step, it yields gates.
    fn stepping_procedure(&mut self, name: &Name) -> Checked<()> {
        let states = self.states();
        let old = self.gather(&states);
        self.call(name, &[])?;
        for (slot, old) in states.into_iter().zip(old) {
            let (graph, stepped) = (self.graph(), self.values[slot]);
            if let Some((a, b)) = graph.as_exponential_step(stepped, old, graph.input(Input::Step)) {
                self.note_relaxation(slot, old, [a, b, stepped]);
            }
        }
        Ok(())
    }

    fn note_relaxation(&mut self, slot: usize, old: Id, [a, b, stepped]: [Id; 3]) {
        let state = &self.symbols.slots[slot];
        if let Some(variable) = state.store.filter(|_| old == state.entry) {
            let total = self.graph().neg(b);
            self.model.relaxations.push(Relaxation { variable, alpha: a, total, stepped });
        }
    }

    fn linear(&mut self, block: &'a Block, line: usize) -> Checked<()> {
        let mut candidates = if block.unknowns.is_empty() { self.states() } else { Vec::new() };
        for name in &block.unknowns {
            let binding = self.lookup(name)?;
            candidates.extend(binding.first..binding.first + binding.length.unwrap_or(1));
        }
        let unknowns = self.graph().symbols(candidates.len());
        let Solving { candidates, unknowns, residuals, .. } =
            self.collect(block, line, Solving { candidates, unknowns, ..Solving::default() })?.1;
        let graph = self.graph();
        let used = candidates.into_iter().zip(unknowns).filter(|&(_, symbol)| graph.depends_on(&residuals, &[symbol]));
        let (slots, unknowns): (Vec<usize>, Vec<Id>) = used.unzip();
        let Name { text: name, line } = &block.name;
        if slots.len() != residuals.len() || slots.len() > MOST_LINEAR_UNKNOWNS {
            let counts = format!("{} equations in {} unknowns", residuals.len(), slots.len());
            return refuse(
                *line,
                format!("`{name}` has {counts}: it needs as many of each, and at most {MOST_LINEAR_UNKNOWNS}"),
            );
        }
        let (rows, true) = graph.linearise(&residuals, &unknowns) else {
            return refuse(
                *line,
                format!("`{name}` is not linear in its unknowns: use DERIVATIVE with STEADYSTATE derivimplicit"),
            );
        };
        let zeros = vec![graph.zero(); slots.len()];
        let rows = rows.iter().map(|row| graph.substitute(row, &unknowns, &zeros)).collect();
        let Some(negated) = graph.solve_linear(rows, Pivoting::Partial, &vec![false; slots.len()]) else {
            return refuse(*line, format!("`{name}` is too large: split it"));
        };
        let solution: Vec<Id> = negated.into_iter().map(|value| graph.neg(value)).collect();
        self.scatter(&slots, &solution);
        Ok(())
    }

    /// A statement that only a block of equations may hold.
    pub fn equation(&mut self, Statement { line, action }: &'a Statement) -> Checked<()> {
        let (home, keyword) = match action {
            Action::Rate(..) => (BlockKind::Derivative, "DERIVATIVE"),
            Action::Equation(..) => (BlockKind::Linear, "LINEAR"),
            _ => (BlockKind::Kinetic, "KINETIC"),
        };
        // It is taken out while its expressions run, since they may call a procedure that solves another block.
        let Some(mut solving) = self.solving.take().filter(|solving| solving.kind == Some(home)) else {
            return refuse(*line, format!("this statement belongs in a {keyword} block"));
        };
        let is_structural = matches!(action, Action::Conserve(..) | Action::Compartment { .. } | Action::Equation(..));
        if is_structural && solving.reached != Some(self.reached) {
            return refuse(*line, "this statement cannot depend on a condition: move it out of the `if` or the loop");
        }
        match action {
            Action::Rate(place, rate) => self.rate(&mut solving, place, rate)?,
            Action::Reaction { left, right, forward, backward } => {
                let (left, right) = (self.species(left)?, self.species(right)?);
                let (forward, backward) = (self.mass_action(forward, &left)?, self.mass_action(backward, &right)?);
                let changes = left.iter().map(|&(slot, count)| (slot, -count)).chain(right);
                self.flow(&mut solving, changes, [forward, backward]);
            }
            Action::Inflow(place, flux) => {
                let (slot, flux) = (self.state(place)?, self.evaluate(flux)?);
                self.flow(&mut solving, [(slot, 1.0)], [flux, self.graph().zero()]);
            }
            Action::Conserve(species, total) => {
                let (species, total) = (self.species(species)?, self.evaluate(total)?);
                let amount = |(slot, count)| (slot, self.graph().scale(count, self.values[slot]));
                solving.conserved.push(Conserved {
                    line: *line,
                    terms: species.into_iter().map(amount).collect(),
                    total,
                });
            }
            Action::Compartment { counter, volume, species } => {
                for name in species {
                    let binding = self.lookup(name)?;
                    for index in 0..binding.length.unwrap_or(1) {
                        let volume = self.scoped(|this| {
                            if let Some(counter) = counter {
                                this.local(&counter.text, this.graph().constant(index as f64));
                            }
                            this.evaluate(volume)
                        })?;
                        solving.volumes.insert(binding.first + index, volume);
                    }
                }
            }
            Action::Equation(left, right) => {
                let old = self.gather(&solving.candidates);
                self.scatter(&solving.candidates, &solving.unknowns);
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                solving.residuals.push(self.graph().sub(left, right));
                self.replace_everywhere(&solving.unknowns, &old);
            }
            _ => unreachable!("the other statements are not equations"),
        }
        self.solving = Some(solving);
        Ok(())
    }

    fn rate(&mut self, solving: &mut Solving, place: &'a Place, rate: &'a Expression) -> Checked<()> {
        let slot = self.state(place)?;
        if !solving.cnexp {
            self.values[solving.rates[&slot]] = self.evaluate(rate)?;
            solving.moved.insert(slot);
            return Ok(());
        }
        // Only the state's appearances on this line count: what earlier lines made of it is frozen, as in NEURON.
        let (old, symbol) = (self.values[slot], self.graph().symbol());
        self.values[slot] = symbol;
        let rate = self.evaluate(rate)?;
        self.replace_everywhere(&[symbol], &[old]);
        let graph = self.graph();
        let Some((a, b)) = graph.split_linear(rate, symbol) else {
            let Name { text, line } = &place.name;
            return refuse(
                *line,
                format!("`{text}'` is not linear in `{text}`, as cnexp requires: use METHOD derivimplicit"),
            );
        };
        self.values[slot] = graph.exponential_step(old, a, b, graph.input(Input::Step));
        self.note_relaxation(slot, old, [a, b, self.values[slot]]);
        Ok(())
    }

    /// Adds a net flux to the rates of the species that are states, each by its count.
    fn flow(&mut self, solving: &mut Solving, changes: impl IntoIterator<Item = (usize, f64)>, fluxes: [Id; 2]) {
        let graph = &self.model.graph;
        let net = graph.sub(fluxes[0], fluxes[1]);
        for (slot, count) in changes {
            if let Some(&rate) = solving.rates.get(&slot) {
                self.values[rate] = graph.add(self.values[rate], graph.scale(count, net));
                solving.moved.insert(slot);
            }
        }
        self.values[solving.fluxes..][..2].copy_from_slice(&fluxes);
    }

    fn mass_action(&mut self, rate: &'a Expression, species: &[(usize, f64)]) -> Checked<Id> {
        let rate = self.evaluate(rate)?;
        let graph = self.graph();
        Ok(species
            .iter()
            .fold(rate, |flux, &(slot, count)| graph.mul(flux, graph.pow(self.values[slot], graph.constant(count)))))
    }

    fn species(&mut self, species: &'a [Species]) -> Checked<Vec<(usize, f64)>> {
        species.iter().map(|Species { count, place }| Ok((self.fixed_slot(place)?, *count))).collect()
    }

    fn fixed_slot(&mut self, place: &'a Place) -> Checked<usize> {
        match self.elements(place)?[..] {
            [(slot, _)] => Ok(slot),
            _ => refuse(place.name.line, "an index in an equation must be known when the file is read: use DEFINE"),
        }
    }

    fn state(&mut self, place: &'a Place) -> Checked<usize> {
        let slot = self.fixed_slot(place)?;
        if self.symbols.slots.get(slot).is_some_and(|slot| slot.state.is_some()) {
            return Ok(slot);
        }
        let remedy = "declare it under STATE, and a concentration also after WRITE";
        refuse(place.name.line, format!("`{}` has an equation but is not a state: {remedy}", place.name.text))
    }
}
