//! The terms of field equations at one point, as their author writes them.

use super::Conditions;
use crate::energy::{Argument, Carrier, PLACE_AND_TIME, Point, Recording, Role, Scalar, Vector};
use crate::{Result, Settings, abi};
use std::ops::{Deref, DerefMut};

/// What fills one of a recording's arguments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// A field's value in slot 0, and its gradient in slots 1 to 3.
    Unknown {
        field: usize,
        slot: usize,
    },
    Normal(usize),
    Position(usize),
    Time,
    /// The weight of the storage, or else of the rate.
    Weight {
        storage: bool,
    },
    /// One of the conditions' fields.
    Input(usize),
}

/// For each field, with its own test function w, the equation is
///
/// ```text
/// d/dt integral of (storage w) = integral of (source w + flux . grad w)
/// ```
///
/// which is d storage/dt + div flux = source. On faces, a source is what flows in. It is also a [`Point`], for parameters,
/// materials and internal variables.
pub struct Terms<'a> {
    point: Point<'a>,
    /// How many components a gradient has.
    space: usize,
    sources: Vec<Source>,
    /// For each field that has any term: the storage, the source, and the flux.
    pub(super) terms: Vec<[Scalar; 5]>,
    pub(super) shown: Vec<(usize, Scalar)>,
}

impl<'a> Deref for Terms<'a> {
    type Target = Point<'a>;
    fn deref(&self) -> &Point<'a> {
        &self.point
    }
}

impl DerefMut for Terms<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.point
    }
}

impl<'a> Terms<'a> {
    pub(super) fn new(settings: Settings<'a>) -> Self {
        let mesh = settings.mesh();
        let space = mesh.extents().iter().rposition(|&extent| extent > 0.0).map_or(0, |axis| axis + 1);
        let point =
            Point::new(settings, Carrier { per_area: mesh.dimension() == 2 && space == 3, space: abi::SPACE_CELLS });
        Self { point, space, sources: Vec::new(), terms: Vec::new(), shown: Vec::new() }
    }

    /// An argument that the assembly supplies. No expression can spell its name.
    pub(super) fn supplied(&mut self, source: Source) -> Scalar {
        let index = self.sources.iter().position(|known| *known == source).unwrap_or(self.sources.len());
        self.sources.extend((index == self.sources.len()).then_some(source));
        self.point.argument(&format!("#{index}"), "1")
    }

    fn vector(&mut self, source: impl Fn(usize) -> Source) -> Vector {
        Vector::from_fn(|axis| if axis < self.space { self.supplied(source(axis)) } else { 0.0.into() })
    }

    pub fn value(&mut self, field: usize) -> Scalar {
        self.supplied(Source::Unknown { field, slot: 0 })
    }

    /// Per um.
    pub fn gradient(&mut self, field: usize) -> Vector {
        self.vector(|axis| Source::Unknown { field, slot: axis + 1 })
    }

    /// The outward normal, on a face.
    pub fn normal(&mut self) -> Vector {
        self.vector(Source::Normal)
    }

    /// The reference position, in um.
    pub fn position(&mut self) -> Vector {
        self.vector(Source::Position)
    }

    fn add(&mut self, field: usize, index: usize, term: Scalar) {
        self.terms.resize(self.terms.len().max(field + 1), [0.0.into(); 5]);
        self.terms[field][index] += term;
    }

    pub fn storage(&mut self, field: usize, amount: Scalar) {
        self.add(field, 0, amount);
    }

    /// Per ms.
    pub fn source(&mut self, field: usize, rate: Scalar) {
        self.add(field, 1, rate);
    }

    /// In um/ms times the storage's unit.
    pub fn flux(&mut self, field: usize, flux: Vector) {
        (0..self.space).for_each(|axis| self.add(field, 2 + axis, flux.0[axis]));
    }

    /// Gives the value here of the component's derived field with this index.
    pub fn show(&mut self, output: usize, value: Scalar) {
        self.shown.push((output, value));
    }

    /// The recording, ready to compile, with the source and the row of each argument that `results` need.
    pub(super) fn finish(
        self,
        results: &[Scalar],
        conditions: &mut Conditions,
    ) -> Result<(Recording, Vec<(Source, usize)>)> {
        let (settings, mut recording) = (self.point.settings(), self.point.recording);
        recording.drop_unused_arguments(&results.iter().map(|result| result.0).collect::<Vec<_>>());
        let mut source = |argument: &Argument| {
            let own = argument.name.strip_prefix('#').and_then(|index| self.sources.get(index.parse::<usize>().ok()?));
            Ok(match (own, PLACE_AND_TIME.iter().position(|known| known.0 == argument.name)) {
                (Some(&source), _) => source,
                (_, Some(3)) => Source::Time,
                (_, Some(axis)) => Source::Position(axis),
                _ => Source::Input(conditions.index_of(argument).map_err(|error| settings.locate(error))?),
            })
        };
        let sources = recording.arguments.iter().map(|(argument, row)| Ok((source(argument)?, *row)));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let role = |(source, _): &(Source, usize)| {
            if let Source::Unknown { .. } = source { Role::Variable } else { Role::Given }
        };
        recording.prepare(&sources.iter().map(role).collect::<Vec<_>>())?;
        Ok((recording, sources))
    }
}
