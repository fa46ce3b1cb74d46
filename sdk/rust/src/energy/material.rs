//! A list of energies that add, as a component uses it.

use super::handle::{EnergyHandle, Rows};
use super::{Argument, Carrier, Role, TILE, triangular};
use crate::{AlignedVec, Error, Param, Result, Settings, abi};

/// The highest derivative that is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    Value,
    Gradient,
    Hessian,
}

/// Laws in any language, and room for a tile of points.
///
/// Make it, [`bind`](Material::bind) it, and then for each tile fill in the arguments and the history, evaluate, and read
/// the results. Each thread needs its own.
pub struct Material {
    laws: Vec<(EnergyHandle, Rows)>,
    arguments: Vec<Argument>,
    initial_history: Vec<f64>,
    /// The arguments, and then the old history.
    inputs: AlignedVec,
    /// The value, the gradient, the Hessian, the new history, and a row for what is not wanted.
    outputs: AlignedVec,
    /// The rows of the results that are wanted, with the order that each needs.
    sums: Vec<(usize, Order)>,
}

impl Material {
    /// The laws that a key names: a name, a table, or a list of those. There must be one at least.
    pub fn entries<'a>(table: Settings<'a>, key: &Param) -> Result<Vec<Settings<'a>>> {
        let entries = table.list(&Param { form: abi::FORM_LIST, ..*key })?;
        if entries.is_empty() {
            let message = format!("`{}` needs a law; `nernst plugins` lists the energies", key.key());
            return Err(table.refuse(key.key(), message));
        }
        Ok(entries)
    }

    /// Makes the law that each of `entries` names.
    pub fn new(entries: &[Settings], carrier: Carrier) -> Result<Self> {
        let (mut laws, mut arguments) = (Vec::<(EnergyHandle, Rows)>::new(), Vec::<Argument>::new());
        for &entry in entries {
            let law = EnergyHandle::new(entry, carrier)?;
            for argument in &law.arguments {
                match arguments.iter().find(|known| known.name == argument.name) {
                    None => arguments.push(argument.clone()),
                    Some(known) if known != argument => return Err(entry.locate(other_unit(argument, &known.unit))),
                    Some(_) => {}
                }
            }
            let clashes =
                |other: &EnergyHandle| other.is_small_strain().zip(law.is_small_strain()).is_some_and(|(a, b)| a != b);
            if let Some((other, _)) = laws.iter().find(|(other, _)| clashes(other)) {
                let message =
                    format!("`{}` and `{}` cannot be added: one is for small strains only", other.name, law.name);
                return Err(entry.refuse("", message));
            }
            laws.push((law, Rows::default()));
        }
        let initial_history = laws.iter().flat_map(|(law, _)| law.history.iter().copied()).collect();
        let (inputs, outputs) = Default::default();
        Ok(Self { laws, arguments, initial_history, inputs, outputs, sums: Vec::new() })
    }

    /// What the laws depend on. After [`Material::bind`], all that was offered comes first, in that order.
    pub fn arguments(&self) -> &[Argument] {
        &self.arguments
    }

    /// Whether any law depends on the argument with this index.
    pub fn reads(&self, argument: usize) -> bool {
        self.laws.iter().any(|(law, _)| law.arguments.contains(&self.arguments[argument]))
    }

    /// The first value of each internal variable.
    pub fn initial_history(&self) -> &[f64] {
        &self.initial_history
    }

    pub fn is_small_strain(&self) -> bool {
        self.laws.iter().any(|(law, _)| law.is_small_strain() == Some(true))
    }

    /// Offers arguments, each with its unit and role. Those that the laws need besides follow them as given ones, and
    /// are returned: the component should make an input of each. Fixed arguments are filled in here.
    pub fn bind(&mut self, offers: &[(&str, &str, Role)]) -> Result<&[Argument]> {
        let offered = offers.iter().map(|&(name, unit, _)| Argument { name: name.into(), unit: unit.into() });
        let mut arguments: Vec<_> = offered.collect();
        for argument in std::mem::take(&mut self.arguments) {
            match offers.iter().find(|offer| offer.0 == argument.name) {
                None => arguments.push(argument),
                Some(offer) if offer.1 != argument.unit => return Err(other_unit(&argument, offer.1)),
                Some(_) => {}
            }
        }
        let (count, history) = (arguments.len(), self.initial_history.len());
        let role = |k: usize| offers.get(k).map_or(Role::Given, |offer| offer.2);
        let (new_history, varies) = (1 + count + triangular(count, 0), |k: usize| role(k) == Role::Variable);
        let unwanted = new_history + history;
        let slope = |k: usize| if varies(k) { 1 + k } else { unwanted };
        let bend = |k: usize, l: usize| if varies(k) && varies(l) { 1 + count + triangular(k, l) } else { unwanted };
        let (mut sums, mut first_internal) = (vec![(0, Order::Value)], 0);
        for (law, rows) in &mut self.laws {
            let own: Vec<_> =
                law.arguments.iter().filter_map(|one| arguments.iter().position(|all| all == one)).collect();
            law.prepare(&own.iter().map(|&k| role(k)).collect::<Vec<_>>())?;
            let internals = first_internal..first_internal + law.history.len();
            let pairs = own.iter().enumerate().flat_map(|(at, &k)| own[..=at].iter().map(move |&l| (k, l)));
            *rows = Rows {
                history: internals.clone().map(|k| count + k).collect(),
                gradient: own.iter().map(|&k| slope(k)).collect(),
                hessian: pairs.map(|(k, l)| bend(k, l)).collect(),
                new_history: internals.clone().map(|k| new_history + k).collect(),
                arguments: own,
            };
            sums.extend(rows.gradient.iter().map(|&row| (row, Order::Gradient)));
            sums.extend(rows.hessian.iter().map(|&row| (row, Order::Hessian)));
            first_internal = internals.end;
        }
        sums.sort_unstable();
        sums.dedup_by_key(|(row, _)| *row);
        self.inputs = AlignedVec::zeros((count + history) * TILE);
        (self.outputs, self.arguments, self.sums) = (AlignedVec::zeros((unwanted + 1) * TILE), arguments, sums);
        for k in 0..count {
            if let Role::Fixed(value) = role(k) {
                self.argument(k).fill(value);
            }
        }
        Ok(&self.arguments[offers.len()..])
    }

    pub(super) fn inputs(&mut self) -> &mut [f64] {
        &mut self.inputs
    }

    /// An argument's value at each point, to fill in.
    #[inline(always)]
    pub fn argument(&mut self, k: usize) -> &mut [f64; TILE] {
        &mut self.inputs.as_chunks_mut().0[k]
    }

    /// An internal variable's old value at each point, to fill in.
    #[inline(always)]
    pub fn history(&mut self, k: usize) -> &mut [f64; TILE] {
        self.argument(self.arguments.len() + k)
    }

    /// Evaluates at one point for each of `places`, at most [`TILE`], a step `dt` after the history was current.
    pub fn evaluate(&mut self, places: &[u32], dt: f64, order: Order) -> Result<()> {
        self.run(places, dt, order, false)
    }

    /// The same, and the new history too.
    pub fn evaluate_with_history(&mut self, places: &[u32], dt: f64, order: Order) -> Result<()> {
        self.run(places, dt, order, true)
    }

    pub(super) fn run(&mut self, places: &[u32], dt: f64, order: Order, with_history: bool) -> Result<()> {
        let rows = self.outputs.as_chunks_mut::<TILE>().0;
        self.sums.iter().filter(|(_, needs)| *needs <= order).for_each(|&(row, _)| rows[row] = [0.0; TILE]);
        let (inputs, outputs) = (&self.inputs, &mut self.outputs);
        self.laws
            .iter_mut()
            .try_for_each(|(law, rows)| law.evaluate(rows, inputs, outputs, places, dt, order, with_history))
    }

    #[inline(always)]
    fn output(&self, row: usize) -> &[f64; TILE] {
        &self.outputs.as_chunks().0[row]
    }

    #[inline(always)]
    pub fn value(&self) -> &[f64; TILE] {
        self.output(0)
    }

    /// The derivative by a variable argument.
    #[inline(always)]
    pub fn gradient(&self, k: usize) -> &[f64; TILE] {
        self.output(1 + k)
    }

    /// The second derivative by two variable arguments, in either order.
    #[inline(always)]
    pub fn hessian(&self, k: usize, l: usize) -> &[f64; TILE] {
        self.output(1 + self.arguments.len() + triangular(k, l))
    }

    #[inline(always)]
    pub fn new_history(&self, k: usize) -> &[f64; TILE] {
        self.output(1 + self.arguments.len() + triangular(self.arguments.len(), 0) + k)
    }
}

fn other_unit(argument: &Argument, unit: &str) -> Error {
    Error::refused(format!("a law takes `{}` in {}, but it is supplied in {unit}", argument.name, argument.unit))
}
