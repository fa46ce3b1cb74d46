//! Reading the inputs that come from another domain.

use crate::domain::Domain;
use nernst_geometry::{Gap, Keeps, Mapping, Side};
use nernst_model::{Result, Setting};
use nernst_sdk::Param;
use std::sync::Arc;

pub(super) const FROM: Param = Param::text("from").doc("It is the field, or the expression, on the other domain.");
const KEEPS: Param = Param::choice("keeps", "values|means|integrals|sums")
    .doc("Say what the mapping keeps: `values`, `means`, `integrals` of a density, or `sums` over the sites.");
const WITHIN: Param = Param::number("within", "um").at_least(0.0);

/// What makes two edges the same operator.
#[derive(PartialEq)]
struct Key {
    domains: [String; 2],
    regions: [Option<Vec<usize>>; 2],
    keeps: Keeps,
    within: Option<f64>,
}

/// The operators so far.
#[derive(Default)]
pub(super) struct Mappings(Vec<(Key, Arc<Mapping>)>);

/// The power of length in a domain's measures, if it has places.
fn power(domain: &Domain) -> i32 {
    if domain.mesh.cell_count() == 0 { 0 } else { 2 + i32::from(domain.is_volume) }
}

fn describe(domain: &Domain) -> String {
    if domain.name.is_empty() { "a single value".into() } else { format!("domain `{}`", domain.name) }
}

impl Mappings {
    /// The operator that the table `edge` asks for, and the power of um that it multiplies a field's unit by.
    pub fn read(&mut self, edge: &Setting, source: &Domain, target: &Domain) -> Result<(Arc<Mapping>, i32)> {
        if let Some(many) = [source, target].into_iter().find(|domain| domain.population > 1) {
            return Err(edge.refuse(format!("{} is a population, whose fields cannot be mapped", describe(many))));
        }
        let keeps = match edge.text(&KEEPS)?.as_str() {
            "values" => Keeps::Values,
            "means" => Keeps::Means,
            "integrals" => Keeps::Integrals,
            _ => Keeps::Sums,
        };
        let conserves = matches!(keeps, Keeps::Integrals | Keeps::Sums);
        let regions = [source.regions(edge)?, if conserves { target.regions_under(edge, "onto")? } else { None }];
        let key = Key {
            domains: [source, target].map(|own| own.name.clone()),
            regions,
            keeps,
            within: edge.optional(&WITHIN, Setting::number)?,
        };
        let length = if keeps == Keeps::Integrals { power(source) - power(target) } else { 0 };
        if let Some((_, known)) = self.0.iter().find(|(known, _)| *known == key) {
            return Ok((known.clone(), length));
        }
        let sides = [(source, &key.regions[0]), (target, &key.regions[1])]
            .map(|(own, regions)| Side { mesh: &own.mesh, regions: regions.as_deref() });
        if sides.iter().any(Side::is_empty) {
            return Err(
                edge.refuse("this mapping's region holds no cell; for a boundary, make it a domain with `surface_of`")
            );
        }
        let apart = |Gap { distance, at: [x, y, z], of_source }: Gap| {
            let [own, other] = if of_source { [source, target] } else { [target, source] }.map(describe);
            let remedy = if of_source { "limit the source with `region`, or" } else { "move one of them, or" };
            edge.refuse(format!(
                "the domains do not overlap: {own} lies {distance:.4} um from {other}, at ({x:.4}, {y:.4}, {z:.4}) um; \
                 {remedy} allow that gap with `within`"
            ))
        };
        let mapping = Arc::new(Mapping::new(sides[0], sides[1], keeps, key.within).map_err(apart)?);
        self.0.push((key, mapping.clone()));
        Ok((mapping, length))
    }
}
