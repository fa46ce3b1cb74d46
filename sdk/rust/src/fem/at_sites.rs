//! Expressions of position, time and inputs at some of a mesh's sites: initial and prescribed values.

use super::terms::Source;
use super::{Conditions, Terms};
use crate::cells::Point;
use crate::energy::{self, Recording, Routine, Scalar, TILE};
use crate::symbolic::ir::Graph;
use crate::symbolic::record;
use crate::symbolic::vm::Target;
use crate::{AlignedVec, Error, Result, Settings};

pub struct AtSites {
    pub sites: Vec<u32>,
    /// The field that each expression is for.
    pub fields: Vec<usize>,
    /// For each site in turn, each expression's last value.
    pub values: Vec<f64>,
    positions: Vec<Point>,
    /// A cell at each site, for values by region.
    places: Vec<u32>,
    recording: Recording,
    sources: Vec<(Source, usize)>,
    routine: Routine,
    results: AlignedVec,
}

impl AtSites {
    /// `write` gives the expressions, each with its field.
    pub fn new(
        settings: Settings,
        conditions: &mut Conditions,
        sites: Vec<u32>,
        write: impl FnOnce(&mut energy::Point) -> Result<Vec<(usize, Scalar)>>,
    ) -> Result<Self> {
        let mesh = settings.mesh();
        let mut cell_at = vec![0; mesh.site_count()];
        mesh.filling()
            .into_iter()
            .for_each(|cell| mesh.cell(cell).iter().for_each(|&site| cell_at[site as usize] = cell));
        record(&mut Graph::default(), || {
            let mut terms = Terms::new(settings);
            let (fields, expressions): (Vec<_>, Vec<_>) = write(&mut terms)?.into_iter().unzip();
            let (recording, sources) = terms.finish(&expressions, conditions)?;
            let ids = recording.thawed(&expressions.iter().map(|expression| expression.0).collect::<Vec<_>>());
            Ok(Self {
                routine: recording.compile(&(0..).map(Target::Row).zip(ids).collect::<Vec<_>>()),
                values: vec![0.0; sites.len() * fields.len()],
                results: AlignedVec::zeros(fields.len() * TILE),
                positions: sites.iter().map(|&site| mesh.positions[site as usize]).collect(),
                places: sites.iter().map(|&site| cell_at[site as usize]).collect(),
                sites,
                fields,
                recording,
                sources,
            })
        })
    }

    pub fn evaluate(&mut self, conditions: &Conditions) -> Result<()> {
        let count = self.fields.len();
        for (places, first) in self.places.chunks(TILE).zip((0..).step_by(TILE)) {
            for &(source, row) in &self.sources {
                for (value, index) in self.recording.input(row)[..places.len()].iter_mut().zip(first..) {
                    *value = match source {
                        Source::Position(axis) => self.positions[index][axis],
                        Source::Input(field) => conditions.fields[field][self.sites[index] as usize],
                        _ => conditions.time,
                    };
                }
            }
            self.recording.run(&mut self.routine, places, conditions.dt, &mut self.results[..])?;
            for (at, value) in self.values[first * count..][..places.len() * count].iter_mut().enumerate() {
                *value = self.results[at % count * TILE + at / count];
            }
        }
        self.values.iter().position(|value| !value.is_finite()).map_or(Ok(()), |at| {
            let ([x, y, z], value) = (self.positions[at / count], self.values[at]);
            Err(Error::failed(format!(
                "a prescribed value is {value} at ({x:.4}, {y:.4}, {z:.4}) um; check its expression"
            )))
        })
    }
}
