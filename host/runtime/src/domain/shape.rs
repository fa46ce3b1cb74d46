//! Reading a `[domains.NAME]` table into a shape.

use nernst_geometry::{Branch, Morphology, Profile};
use nernst_model::expression::Symbols;
use nernst_model::{Refusal, Result, Setting, Unit};
use nernst_sdk::Param;
use nernst_sdk::text::{self, suggest};
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub(super) const SHAPE: Param = Param::choice("shape", "patch|cylinder|taper|tree|binary-tree|grid|mesh")
    .doc("Give a `shape`, a `spline` or a `file`.");
const FILE: Param = Param::path("file");
const AREA: Param = Param::number("area", "um^2").default("100 um^2").positive();
const LENGTH: Param = Param::number("length", "um").positive();
const LARGEST_FILE: u64 = 1_000_000_000;

pub(super) enum Shape {
    /// One site, of this area.
    Patch(f64),
    Cable(Box<Morphology>),
}

pub(super) fn read(domain: &Setting) -> Result<Shape> {
    let mut morphology = if domain.has(FILE.name) {
        swc(domain)?
    } else {
        let branches = match domain.text(&SHAPE)?.as_str() {
            "patch" => return Ok(Shape::Patch(domain.number(&AREA)?)),
            "tree" => tree(domain)?,
            "binary-tree" => binary_tree(domain)?,
            _ => vec![branch(domain, String::new(), None)?],
        };
        Morphology::from_branches(branches).map_err(|error| domain.refuse(error))?
    };
    let mut total = 0;
    for region in domain.open(&Param::table("regions"))?.entries() {
        for interval in region.list("")? {
            total += add_intervals(&mut morphology, region.key(), &interval)?;
            super::body::check_repeats(total, &interval)?;
        }
    }
    Ok(Shape::Cable(Box::new(morphology)))
}

fn swc(domain: &Setting) -> Result<Morphology> {
    let path = domain.text(&FILE)?;
    let scale = domain.number(&Param::number("scale", "1").default("1").positive())?;
    let min_radius = domain.number(&Param::number("min_radius", "um").default("0 um").at_least(0.0))?;
    let file = domain.value(&FILE)?;
    let text =
        text::read(path.as_ref(), LARGEST_FILE).map_err(|error| file.refuse(format!("cannot read {path}: {error}")))?;
    Morphology::from_swc(&text, scale, min_radius)
        .map_err(|error| Refusal::new(format!("{path}:{}: {error}", error.line)))
}

/// The value under `radius` or `diameter` plus a suffix, and the factor that makes it a radius.
fn thickness(table: &Setting, suffix: &str) -> Result<Option<(Setting, f64)>> {
    match (table.get(&format!("radius{suffix}")), table.get(&format!("diameter{suffix}"))) {
        (Some(_), Some(diameter)) => Err(diameter.refuse_key("give a radius or a diameter, not both")),
        (radius, diameter) => Ok(radius.map(|radius| (radius, 1.0)).or(diameter.map(|diameter| (diameter, 0.5)))),
    }
}

fn radius((value, factor): &(Setting, f64)) -> Result<f64> {
    Ok(value.number(&Param::number("", "um").positive())? * factor)
}

fn profile(table: &Setting) -> Result<Profile> {
    let near = match thickness(table, "")? {
        Some(near) => near,
        None => (table.value(&Param::number("radius", "um").doc("Give a `radius` or a `diameter`."))?, 1.0),
    };
    let formula = near.0.formula(&mut Symbols(vec![("x".into(), Unit::MICROMETRE)]), "um")?;
    if formula.constant().is_some() {
        return Ok(Profile::Frustum(radius(&near)?, radius(&thickness(table, "_end")?.unwrap_or(near))?));
    }
    let formula = Mutex::new(formula);
    Ok(Profile::Curve(Arc::new(move |x| formula.lock().map_or(f64::NAN, |mut formula| formula.value(|_| x) * near.1))))
}

fn branch(table: &Setting, name: String, parent: Option<usize>) -> Result<Branch> {
    let compartments = table.optional(&Param::integer("compartments").range(1.0, 1e8), Setting::number)?;
    let (length, profile) = (table.number(&LENGTH)?, profile(table)?);
    Ok(Branch { name, parent, length, profile, regions: Vec::new(), compartments: compartments.map(|n| n as usize) })
}

fn tree(domain: &Setting) -> Result<Vec<Branch>> {
    let (mut branches, mut indices) = (Vec::new(), HashMap::new());
    for table in domain.list("branches")? {
        let name = table.text(&Param::text("name").doc("Each branch has a name, which is also a region."))?;
        let find = |parent: Setting| {
            let wanted = parent.text(&Param::text(""))?;
            let missing = || format!("no earlier branch is named `{wanted}`; {}", suggest(&wanted, indices.keys()));
            indices.get(&wanted).copied().ok_or_else(|| parent.refuse(missing()))
        };
        let parent = table.get("parent").map(find).transpose()?;
        if indices.insert(name.clone(), branches.len()).is_some() {
            return Err(table.refuse(format!("two branches are named `{name}`; use `regions` to group them")));
        }
        let regions =
            table.list("regions")?.iter().map(|region| region.text(&Param::text(""))).collect::<Result<_>>()?;
        branches.push(Branch { regions, ..branch(&table, name, parent)? });
    }
    Ok(branches)
}

/// Level j has 2^j cylinders, each the ratios times its parent.
fn binary_tree(domain: &Setting) -> Result<Vec<Branch>> {
    let levels = domain.number(&Param::integer("levels").range(1.0, 20.0))? as u32;
    let ratio = |name| domain.number(&Param::number(name, "1").default("1").positive());
    let (length_ratio, diameter_ratio, length) =
        (ratio("length_ratio")?, ratio("diameter_ratio")?, domain.number(&LENGTH)?);
    let trunk =
        radius(&thickness(domain, "")?.ok_or_else(|| domain.refuse("give the trunk's `radius` or `diameter`"))?)?;
    let branch = |index: usize| {
        let level = (index + 1).ilog2() as i32;
        let radius = trunk * diameter_ratio.powi(level);
        Branch {
            name: format!("level_{level}"),
            parent: index.checked_sub(1).map(|before| before / 2),
            length: length * length_ratio.powi(level),
            profile: Profile::Frustum(radius, radius),
            regions: Vec::new(),
            compartments: None,
        }
    };
    Ok((0..(1 << levels) - 1).map(branch).collect())
}

/// `{ from, to }` by path distance, perhaps repeated `count` times at intervals of `period`. Gives that count.
fn add_intervals(morphology: &mut Morphology, region: &str, interval: &Setting) -> Result<usize> {
    let from = interval.number(&Param::number("from", "um").default("0 um"))?;
    let to = interval.number(&Param::number("to", "um").at_least(from).doc("Where the region ends."))?;
    let shifts = super::body::repeats(interval)?;
    shifts.iter().for_each(|shift| morphology.add_region(region, from + shift, to + shift));
    Ok(shifts.len())
}
