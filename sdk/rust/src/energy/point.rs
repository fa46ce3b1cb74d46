//! A material point, as the author of a law sees it.

use super::recording::{Call, Internal, Recording};
use super::{Argument, Carrier, Material, PLACE_AND_TIME, Scalar, triangular};
use crate::symbolic::with_graph;
use crate::{Param, Result, Settings, abi};

const FIELDS: Param = Param::table("fields");

/// What a law may ask about a material point.
pub struct Point<'a> {
    settings: Settings<'a>,
    pub(crate) recording: Recording,
}

/// An internal variable.
#[derive(Clone, Copy, Debug)]
pub struct History {
    /// Its value when the step began.
    pub old: Scalar,
    index: usize,
}

/// What another law gives.
#[non_exhaustive]
pub struct Response {
    /// Its density, which has the right first and second derivatives.
    pub value: Scalar,
    /// The derivative by each argument that it was given, which has the right first derivatives.
    pub gradient: Vec<Scalar>,
}

impl<'a> Point<'a> {
    pub(crate) fn new(settings: Settings<'a>, carrier: Carrier) -> Self {
        Self { settings, recording: Recording::new(carrier) }
    }

    /// The law's own table in the model file.
    pub fn settings(&self) -> Settings<'a> {
        self.settings
    }

    /// Whether the density is per reference area, in pN/um; otherwise it is per reference volume, in Pa.
    pub fn is_per_area(&self) -> bool {
        self.recording.carrier.per_area
    }

    /// Whether the law, or one that it uses, is one of small strains.
    pub fn is_small_strain(&self) -> bool {
        self.recording.flags & abi::ENERGY_SMALL_STRAIN != 0
    }

    /// A named quantity. One that the component does not know, such as a damage, becomes an input of that component.
    pub fn argument(&mut self, name: &str, unit: &str) -> Scalar {
        let argument = Argument { name: name.into(), unit: unit.into() };
        let known = self.recording.arguments.iter().find(|(known, _)| *known == argument).map(|&(_, row)| row);
        let row = known.unwrap_or_else(|| self.recording.new_row());
        self.recording.arguments.extend(known.is_none().then_some((argument, row)));
        Recording::read(row)
    }

    /// The length of the step in ms; 0 for the instantaneous response.
    pub fn dt(&self) -> Scalar {
        Recording::read(Recording::DT)
    }

    /// A number for each site or each cell, as the component counts places; or one for all.
    pub(crate) fn by_place(&mut self, values: Vec<f64>) -> Scalar {
        if let [uniform] = values[..] {
            return uniform.into();
        }
        let row = self.recording.new_row();
        self.recording.placed.push((row, values));
        Recording::read(row)
    }

    /// A key of the law's table. It may be a table by region, or an expression of `x`, `y`, `z`, `t`, the composition
    /// `c`, and the inputs that the table lists under `fields` with their units.
    pub fn parameter(&mut self, param: &Param) -> Result<Scalar> {
        self.parameter_of(self.settings, param)
    }

    /// The same, from a table within the law's.
    pub fn parameter_of(&mut self, table: Settings, param: &Param) -> Result<Scalar> {
        self.expression(table, param, &[], |_, _| unreachable!("there are no further names"))
    }

    /// A parameter that may also use `names`, each with its unit. `meaning` is asked for those that it does use.
    pub fn expression(
        &mut self,
        table: Settings,
        param: &Param,
        names: &[(&str, &str)],
        mut meaning: impl FnMut(&mut Self, usize) -> Result<Scalar>,
    ) -> Result<Scalar> {
        let mut fields = Vec::new();
        if self.settings.has(&FIELDS) {
            for (name, unit) in self.settings.open(&FIELDS)?.entries()? {
                fields.push((name, unit.text(&Param::text(""))?));
            }
        }
        let fields = fields.iter().map(|(name, unit)| (name.as_str(), unit.as_str()));
        let symbols: Vec<_> = names.iter().copied().chain(fields).chain(PLACE_AND_TIME).chain([("c", "1")]).collect();
        let formula = match table.formula(param, &symbols) {
            Ok(formula) if formula.constant().is_some() => return Ok(table.number(param)?.into()),
            Ok(formula) => formula,
            Err(error) => {
                let cells = self.recording.carrier.space == abi::SPACE_CELLS;
                let by_region = table.has(param) && table.open(&Param::table(param.key())).is_ok();
                let values = if cells { table.cell_field(param) } else { table.field(param) };
                return values.map(|values| self.by_place(values)).map_err(|own| if by_region { own } else { error });
            }
        };
        let mut values = vec![Scalar::from(0.0); symbols.len()];
        for (index, (name, unit)) in symbols.iter().enumerate().filter(|(index, _)| formula.reads(*index)) {
            values[index] = if index < names.len() { meaning(self, index)? } else { self.argument(name, unit) };
        }
        let id = with_graph(|graph| graph.splice(&formula, |symbol| values[symbol].0));
        id.map(|id| Scalar::node(|_| id)).map_err(|error| table.locate(error))
    }

    /// Adds an internal variable. It keeps its value unless [`Point::update`] gives it another.
    pub fn history(&mut self, initial: f64) -> History {
        let row = self.recording.new_row();
        let old = Recording::read(row);
        self.recording.history.push(Internal { row, initial, next: old.0 });
        History { old, index: self.recording.history.len() - 1 }
    }

    /// Gives the value that an internal variable takes if the step is accepted.
    pub fn update(&mut self, history: History, value: Scalar) {
        self.recording.history[history.index].next = value.0;
    }

    /// The same number, counted as a constant by every derivative.
    pub fn frozen(&mut self, value: Scalar) -> Scalar {
        let symbol = Scalar::node(|graph| graph.symbol());
        self.recording.frozen.push((symbol.0, value.0));
        symbol
    }

    /// The sum of the laws that a key of `table` names, in any language, ready for [`Point::respond`].
    pub fn material(&mut self, table: Settings, key: &Param) -> Result<Material> {
        let material = Material::new(&Material::entries(table, key)?, self.recording.carrier)?;
        self.recording.flags |= if material.is_small_strain() { abi::ENERGY_SMALL_STRAIN } else { 0 };
        Ok(material)
    }

    /// Evaluates other laws at the `given` values of their arguments, by name. Their other arguments, and their internal
    /// variables, become this law's.
    pub fn respond(&mut self, material: Material, given: &[(&str, Scalar)]) -> Response {
        let index_of = |name: &str| material.arguments().iter().position(|argument| argument.name == name);
        let mut values = Vec::new();
        for Argument { name, unit } in material.arguments() {
            let found = given.iter().find(|(known, _)| known == name);
            values.push(found.map_or_else(|| self.argument(name, unit), |&(_, value)| value));
        }
        let history: Vec<_> = material.initial_history().iter().map(|&initial| self.history(initial)).collect();
        let count = values.len();
        let first_row = self.recording.new_rows(1 + count + triangular(count, 0) + history.len());
        let row = |index: usize| Recording::read(first_row + index);
        for (index, &variable) in history.iter().enumerate() {
            self.update(variable, row(1 + count + triangular(count, 0) + index));
        }
        // Taylor's series about the present point, whose steps are zero but have derivatives.
        let steps: Vec<_> = values.iter().map(|&value| value - self.frozen(value)).collect();
        let change = |k: usize| (0..count).map(|l| row(1 + count + triangular(k, l)) * steps[l]).sum::<Scalar>();
        let square = |k: usize| {
            let weighted =
                |l: usize| row(1 + count + triangular(k, l)) * if l == k { 0.5 * steps[l] } else { steps[l] };
            (0..=k).map(weighted).sum::<Scalar>()
        };
        let value = row(0) + (0..count).map(|k| (row(1 + k) + square(k)) * steps[k]).sum::<Scalar>();
        let slope = |(name, _): &(&str, Scalar)| index_of(name).map_or(0.0.into(), |k| row(1 + k) + change(k));
        let gradient = given.iter().map(slope).collect();
        let inputs = values.iter().chain(history.iter().map(|variable| &variable.old)).map(|value| value.0).collect();
        self.recording.calls.push(Call { material, inputs, first_row });
        Response { value, gradient }
    }
}
