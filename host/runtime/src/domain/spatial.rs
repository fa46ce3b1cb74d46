//! Values that vary over a domain: by position, path distance, region or member of a population.

use super::Domain;
use nernst_geometry::Part;
use nernst_model::expression::{Binding, Scope};
use nernst_model::{Result, Setting, Unit};
use nernst_sdk::Param;
use nernst_sdk::text::suggest;

/// A property of a site that an expression may name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Local {
    Coordinate(usize),
    /// An attribute of the mesh's sites, times a factor.
    Attribute(usize, f64),
    Measure,
    Member,
    Region(usize),
}

impl Local {
    fn all(domain: &Domain) -> impl Iterator<Item = (&str, Self, Unit)> {
        let (mesh, length) = (&domain.mesh, Unit::MICROMETRE);
        let coordinates =
            ["x", "y", "z"].into_iter().enumerate().map(move |(axis, name)| (name, Self::Coordinate(axis), length));
        let attributes = [("distance", "distance", 1.0), ("radius", "radius", 1.0), ("diameter", "radius", 2.0)]
            .map(|named| (named, length))
            .into_iter()
            .chain(["u", "v"].map(|name| ((name, name, 1.0), Unit::ONE)))
            .filter_map(move |((name, attribute, factor), unit)| {
                let index = mesh.site_attributes.iter().position(|(known, _)| known == attribute)?;
                Some((name, Self::Attribute(index, factor), unit))
            });
        let regions =
            mesh.regions.iter().enumerate().map(|(index, r)| (r.name.as_str(), Self::Region(index), Unit::ONE));
        let others = [
            if domain.is_volume {
                ("volume", Self::Measure, length.powi(3))
            } else {
                ("area", Self::Measure, length.powi(2))
            },
            ("cell", Self::Member, Unit::ONE),
        ];
        coordinates.chain(attributes).chain(others).chain(regions).filter(|_| !domain.name.is_empty())
    }

    /// What a name means on this domain. A parameter of the same name wins, unless it is written `local.NAME`.
    pub fn named(name: &str, domain: &Domain, model: &Setting) -> Option<(Self, Unit)> {
        let name = name.strip_prefix("local.").or_else(|| model.parameter(name).is_none().then_some(name))?;
        Self::all(domain).find(|(known, ..)| *known == name).map(|(_, local, unit)| (local, unit))
    }

    /// Each name that no parameter hides, with its unit.
    pub fn units(domain: &Domain, model: &Setting) -> impl Iterator<Item = (String, Unit)> {
        Self::all(domain)
            .filter(|(name, ..)| model.parameter(name).is_none())
            .map(|(name, _, unit)| (name.into(), unit))
    }

    pub fn names(domain: &Domain) -> impl Iterator<Item = String> {
        Self::all(domain).map(|(name, ..)| name.to_owned())
    }

    fn at(self, domain: &Domain, sample: &Sample) -> f64 {
        let mesh = &domain.mesh;
        let at_site = |site: usize| match self {
            Self::Coordinate(axis) => mesh.positions[site][axis],
            Self::Attribute(index, factor) => factor * mesh.site_attributes[index].1[site],
            Self::Measure => mesh.measures[site],
            Self::Member => (domain.first_member + mesh.members[site] as usize) as f64,
            Self::Region(region) => f64::from((sample.lies_in)(region)),
        };
        sample.sites.iter().map(|&site| at_site(site as usize)).sum::<f64>() / sample.sites.len() as f64
    }

    /// Its value at each site. That of a region is the share of the site that lies in it.
    pub fn values(self, domain: &Domain) -> Vec<f64> {
        site_means(domain, |sample| Some(self.at(domain, sample)))
    }
}

/// A piece of the domain that lies wholly in or out of each region: a part of a site, or a cell.
struct Sample<'a> {
    sites: &'a [u32],
    lies_in: &'a dyn Fn(usize) -> bool,
}

/// `value` at each cell; 0 where it has none, and on the cells that only mark boundaries.
fn cell_values(domain: &Domain, mut value: impl FnMut(&Sample) -> Option<f64>) -> Vec<f64> {
    let mesh = &domain.mesh;
    let at_cell = |(ends, cell): (&[u32], u32)| {
        let lies_in = |region: usize| mesh.regions[region].cells.binary_search(&cell).is_ok();
        value(&Sample { sites: &mesh.cell_sites[ends[0] as usize..ends[1] as usize], lies_in: &lies_in }).unwrap_or(0.0)
    };
    let mut values: Vec<_> = mesh.cell_starts.windows(2).zip(0..).take(mesh.filling().end).map(at_cell).collect();
    values.resize(mesh.cell_count(), 0.0);
    values
}

/// The mean of `value` over those parts of each site that have one; 0 where none has.
fn site_means(domain: &Domain, mut value: impl FnMut(&Sample) -> Option<f64>) -> Vec<f64> {
    let mut value = |part: &Part| {
        let lies_in = |region| domain.mesh.classes[part.class as usize].contains(&region);
        value(&Sample { sites: &[part.site], lies_in: &lies_in })
    };
    let mean = |parts: &[Part]| {
        // Summing differences from the first value keeps a uniform site exact.
        let (mut first, mut excess, mut weight) = (None, 0.0, 0.0);
        for (part, value) in parts.iter().filter_map(|part| Some((part, value(part)?))) {
            excess += part.fraction * (value - *first.get_or_insert(value));
            weight += part.fraction;
        }
        first.map_or(0.0, |first| if weight > 0.0 { first + excess / weight } else { first })
    };
    domain.mesh.parts.chunk_by(|a, b| a.site == b.site).map(mean).collect()
}

struct Locals<'a> {
    domain: &'a Domain,
    model: &'a Setting,
    used: Vec<Local>,
}

impl Scope for Locals<'_> {
    fn name(&mut self, name: &str) -> Result<Option<Binding>, String> {
        Ok(Local::named(name, self.domain, self.model).map(|(local, unit)| {
            self.used.push(local);
            Binding::Symbol(self.used.len() - 1, unit)
        }))
    }

    fn known(&self) -> Vec<String> {
        Local::names(self.domain).collect()
    }
}

/// Reads a field: an expression, or a table of them by region in which later entries win and `default` covers the
/// rest. Gives one value if it is uniform, and otherwise each site's mean over its parts that lie `within`;
/// or, `on_cells`, each cell's value.
pub(crate) fn field(
    domain: &Domain,
    table: &Setting,
    param: &Param,
    within: Option<&[usize]>,
    on_cells: bool,
) -> Result<Vec<f64>> {
    let (value, mesh) = (table.value(param)?, &domain.mesh);
    let mut locals = Locals { domain, model: table, used: Vec::new() };
    let mut cases = Vec::new();
    if value.is_table() {
        for entry in value.entries() {
            let region = mesh.regions.iter().position(|region| region.name == entry.key());
            if region.is_none() && entry.key() != "default" {
                let hint =
                    suggest(entry.key(), mesh.regions.iter().map(|region| region.name.as_str()).chain(["default"]));
                return Err(entry.refuse_key(format!(
                    "domain `{}` has no region `{}`; {hint}",
                    domain.name,
                    entry.key()
                )));
            }
            cases.push((region, entry.formula(&mut locals, param.unit)?, entry));
        }
        if !value.has("default") && param.fallback.is_some() {
            let entry = value.value(&Param { name: "default", ..*param })?;
            cases.push((None, entry.formula(&mut locals, param.unit)?, entry));
        }
        cases.sort_by_key(|(region, ..)| region.is_some());
    } else {
        cases.push((None, value.formula(&mut locals, param.unit)?, value.clone()));
    }
    if let [(None, formula, entry)] = &cases[..]
        && let Some(uniform) = formula.constant()
    {
        return entry.check_range(uniform, param).map(|()| vec![uniform]);
    }
    let mut fault = None;
    let evaluate = |sample: &Sample| {
        if fault.is_some() || within.is_some_and(|regions| !regions.iter().any(|&region| (sample.lies_in)(region))) {
            return None;
        }
        let Some((_, formula, entry)) = cases.iter_mut().rfind(|(region, ..)| region.is_none_or(sample.lies_in)) else {
            fault = Some(value.refuse("these regions do not cover the domain; add a `default`"));
            return None;
        };
        let number = formula.value(|symbol| locals.used[symbol].at(domain, sample));
        if !(number.is_finite() && (param.min..=param.max).contains(&number)) {
            let [x, y, z] = mesh.positions[sample.sites[0] as usize];
            fault =
                entry.check_range(number, param).err().map(|refusal| refusal.note(format!("at ({x}, {y}, {z}) um")));
        }
        Some(number)
    };
    let values = if on_cells { cell_values(domain, evaluate) } else { site_means(domain, evaluate) };
    fault.map_or(Ok(values), Err)
}
