//! Whole fields, and the times at which they are wanted.

use super::Column;
use crate::block::Block;
use crate::domain::Domain;
use crate::feed::Field;
use crate::{read, show_time};
use nernst_geometry::Mesh;
use nernst_model::{Result, Setting};
use nernst_sdk::Param;
use std::sync::Arc;

const EVERY: Param = Param::number("fields_every", "ms").positive();
const TIME: Param = Param::number("", "ms").at_least(0.0);
const MOST_FRAMES: usize = 100_000;
/// Times closer than this share are one.
const ROUNDING: f64 = 1e-12;

/// A field of `output.fields`, as one block has it.
pub(crate) struct Shown {
    pub field: Field,
    pub column: Column,
    pub domain: Domain,
    /// Otherwise it is one value for the domain.
    pub at_sites: bool,
}

/// The fields of one domain that the model asks to have written.
pub struct Series {
    pub domain: String,
    /// The meshes of its blocks, which together hold each cell of a population once, in order.
    pub meshes: Vec<Arc<Mesh>>,
    pub fields: Vec<SeriesField>,
}

pub struct SeriesField {
    pub column: Column,
    /// Otherwise it is one value for the domain.
    pub at_sites: bool,
    /// Its place in each block's list.
    index: usize,
}

impl Series {
    pub(crate) fn all(blocks: &[Block]) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for (index, shown) in blocks[0].shown.iter().enumerate() {
            let field = SeriesField { column: shown.column.clone(), at_sites: shown.at_sites, index };
            match all.iter_mut().find(|series| series.domain == shown.domain.name) {
                Some(series) => series.fields.push(field),
                None => all.push(Self {
                    domain: shown.domain.name.clone(),
                    meshes: field.shares(blocks).map(|(_, shown)| shown.domain.mesh.clone()).collect(),
                    fields: vec![field],
                }),
            }
        }
        all
    }
}

impl SeriesField {
    /// Every block has a copy of what lies outside the population, and one copy is enough.
    fn shares<'a>(&self, blocks: &'a [Block]) -> impl Iterator<Item = (&'a Block, &'a Shown)> {
        let first = &blocks[0].shown[self.index].domain;
        let count = if first.member_count == first.population { 1 } else { blocks.len() };
        blocks[..count].iter().map(|block| (block, &block.shown[self.index]))
    }

    pub(crate) fn gather(&self, blocks: &[Block], values: &mut Vec<f64>) {
        values.clear();
        for (block, Shown { field, domain, .. }) in self.shares(blocks) {
            let (component, start) = (read(&block.cast.components[field.component]), values.len());
            let output = component.physics.output(field.port);
            values.extend_from_slice(output);
            if self.at_sites {
                domain.mesh.ranks.iter().zip(output).for_each(|(&rank, &value)| values[start + rank as usize] = value);
            }
        }
    }
}

/// The times that `output` lists or spaces evenly, ascending and each once; the end, if it gives neither.
pub(crate) fn frame_times(output: &Setting, has_fields: bool, until: f64) -> Result<Vec<f64>> {
    if !has_fields {
        return match ["times", EVERY.name].into_iter().find_map(|key| output.get(key)) {
            // An empty list turns the output off, and leaves its times for another run.
            Some(key) if !output.has("fields") => {
                Err(key.refuse_key("this says when to write fields, but `output.fields` lists none"))
            }
            _ => frame_times(output, true, until).map(|_| Vec::new()),
        };
    }
    let listed = output.has("times").then(|| output.list("times")).transpose()?.unwrap_or_default();
    let mut times = listed.iter().map(|time| time.number(&TIME)).collect::<Result<Vec<_>>>()?;
    if let Some(every) = output.optional(&EVERY, Setting::number)? {
        // One past the limit is enough to refuse.
        let last = (until / every * (1.0 + ROUNDING)).min(MOST_FRAMES as f64) as usize;
        times.extend((0..=last).map(|index| index as f64 * every));
    } else if times.is_empty() {
        times.push(until);
    }
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier <= ROUNDING * *later);
    let within = times.partition_point(|&time| time <= until * (1.0 + 2.0 * ROUNDING));
    if within > MOST_FRAMES {
        let key = output.get(EVERY.name).unwrap_or_else(|| output.clone());
        return Err(key.refuse(format!("this asks for fields at more than {MOST_FRAMES} times; ask for fewer")));
    } else if let Some(&late) = times.get(within) {
        tracing::warn!("no fields are written from {} on: the run ends at {}", show_time(late), show_time(until));
    }
    Ok(times[..within].iter().map(|time| time.min(until)).collect())
}
