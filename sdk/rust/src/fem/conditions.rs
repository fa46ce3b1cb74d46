//! What equations depend on besides their unknowns: the time, and the component's inputs.

use crate::energy::Argument;
use crate::physics::{Input, Port, Step};
use crate::{Archive, Error, Param, Result, Settings};

#[derive(Clone, Debug, Default)]
pub struct Conditions {
    /// In ms.
    pub time: f64,
    /// The time since the internal variables were current.
    pub dt: f64,
    /// The inputs that the equations use.
    pub arguments: Vec<Argument>,
    /// The value of each at each site.
    pub fields: Vec<Vec<f64>>,
    site_count: usize,
    edges: Vec<f64>,
}

impl Conditions {
    /// The keys that are read for them.
    pub const PARAMETERS: [Param<'static>; 2] = [
        Param::table("fields").doc("The unit of each input that the component's expressions use."),
        Param::list("edges").doc("The times at which an expression of `t` jumps or bends; steps land on them."),
    ];

    pub fn new(settings: Settings) -> Result<Self> {
        let edge = |item: Settings| item.number(&Param::number("", "ms"));
        let edges = settings.list(&Self::PARAMETERS[1])?.into_iter().map(edge).collect::<Result<_>>()?;
        Ok(Self { site_count: settings.mesh().site_count(), edges, ..Self::default() })
    }

    /// The index of an input, which is added if it is new.
    pub fn index_of(&mut self, argument: &Argument) -> Result<usize> {
        match self.arguments.iter().position(|known| known.name == argument.name) {
            Some(index) if self.arguments[index] == *argument => Ok(index),
            Some(index) => {
                let (Argument { name, unit }, other) = (argument, &self.arguments[index].unit);
                Err(Error::refused(format!("`{name}` is used both in {unit} and in {other}; give it one unit")))
            }
            None => {
                self.arguments.push(argument.clone());
                self.fields.push(vec![0.0; self.site_count]);
                Ok(self.fields.len() - 1)
            }
        }
    }

    /// A port for each input, in order.
    pub fn ports(&self) -> Vec<Port> {
        self.arguments.iter().map(|one| Port::new(&one.name, &one.unit, "A field that the equations use.")).collect()
    }

    /// Moves to a time within a step, whose first inputs are these. An edge is seen from the step's own side.
    pub fn set(&mut self, step: &Step, time: f64) {
        let is_edge = self.edges.iter().any(|edge| (edge - time).abs() <= 1e-12 * edge.abs());
        let nudge = if is_edge && step.clock.dt > 0.0 { (1e-11 * time.abs()).max(1e-300) } else { 0.0 };
        (self.time, self.dt) = (time + nudge.copysign(step.middle() - time), (time - step.clock.time).max(0.0));
        for (values, input) in self.fields.iter_mut().zip(step.inputs).filter(|(_, input)| Input::is_connected(input)) {
            values.iter_mut().enumerate().for_each(|(site, value)| *value = input.value(site, time));
        }
    }

    /// Becomes the conditions that lie this share of the way from `from` to `to`.
    pub fn blend(&mut self, from: &Self, to: &Self, share: f64) {
        let mix = |from: f64, to: f64| if share == 1.0 { to } else { from + share * (to - from) };
        (self.time, self.dt) = (mix(from.time, to.time), share * to.dt);
        for ((own, from), to) in self.fields.iter_mut().zip(&from.fields).zip(&to.fields) {
            own.iter_mut().zip(from).zip(to).for_each(|((own, &from), &to)| *own = mix(from, to));
        }
    }

    /// The first of the `edges` that is later than `after`.
    pub fn next_edge(&self, after: f64) -> f64 {
        self.edges.iter().copied().filter(|&edge| edge > after + 1e-13 * after.abs()).fold(f64::INFINITY, f64::min)
    }

    pub fn state(&mut self, archive: &mut Archive) {
        archive.number(&mut self.time);
        self.fields.iter_mut().for_each(|values| archive.values(values));
    }
}
