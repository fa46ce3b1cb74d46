//! Whole fields, and the times at which they are wanted.

use super::Column;
use crate::block::Block;
use crate::domain::Domain;
use crate::feed::Field;
use crate::show_time;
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
#[derive(Clone)]
pub struct Series {
    pub domain: String,
    /// The meshes of its blocks, which together hold each cell of a population once, in order.
    pub meshes: Vec<Arc<Mesh>>,
    pub population: usize,
    pub fields: Vec<SeriesField>,
}

#[derive(Clone)]
pub struct SeriesField {
    pub column: Column,
    /// Otherwise it is one value for the domain.
    pub at_sites: bool,
    pub(crate) field: Field,
}

impl Series {
    /// Takes in what a block shows. The blocks must come in order.
    pub(crate) fn add(all: &mut Vec<Self>, block: &Block, is_first: bool) {
        for (index, shown) in block.shown.iter().enumerate() {
            let Domain { name, mesh, member_count, population, .. } = &shown.domain;
            if all.iter().all(|series| series.domain != *name) {
                all.push(Self {
                    domain: name.clone(),
                    meshes: Vec::new(),
                    population: *population,
                    fields: Vec::new(),
                });
            }
            let Some(series) = all.iter_mut().find(|series| series.domain == *name) else { continue };
            // Every block has a copy of what lies outside the population, and one copy is enough.
            let is_new = block.shown[..index].iter().all(|earlier| earlier.domain.name != *name);
            series.meshes.extend((is_new && (is_first || member_count < population)).then(|| mesh.clone()));
            if is_first {
                let (column, at_sites, field) = (shown.column.clone(), shown.at_sites, shown.field);
                series.fields.push(SeriesField { column, at_sites, field });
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
