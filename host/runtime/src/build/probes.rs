//! Reading `[probes]`.

use super::names::{self, Named, Names};
use crate::component::Component;
use crate::domain::Domain;
use crate::feed::Field;
use crate::record::{Origin, Probe, ProbeInfo, Reduce, Trace};
use crate::schedule::Plan;
use nernst_model::expression::Expr;
use nernst_model::{Result, Setting};
use nernst_sdk::{Param, Selection};
use std::ops::Range;

const FIELD: Param = Param::text("field").doc("It is what the probe reads, such as \"cable.voltage\".");
const REDUCE: Param = Param::choice("reduce", "min|max|mean|sum|integral");

pub(super) fn fields(probe: &Probe) -> impl Iterator<Item = Field> + Clone {
    probe.sources.iter().filter_map(|(origin, _)| if let Origin::Field(field) = origin { Some(*field) } else { None })
}

/// The probes of one block, each with the component whose steps it follows. Their traces are added to `infos`.
pub(super) fn read(
    model: &Setting,
    plan: &Plan,
    components: &[Component],
    infos: &mut Vec<ProbeInfo>,
) -> Result<Vec<(Option<usize>, Probe)>> {
    let loops: Vec<_> = plan.loops.iter().map(|group| group.setting.key()).collect();
    let earlier: usize = infos.iter().map(|info| info.traces.len()).sum();
    let (lumped, mut probes) = (Domain::lumped(), Vec::new());
    for (index, entry) in model.open(&Param::table("probes"))?.entries().iter().enumerate() {
        names::check(entry)?;
        let value = if entry.is_table() { entry.value(&FIELD)? } else { entry.clone() };
        let expr = value.expression()?;
        let domain = names::home(components, &value, &expr).unwrap_or(&lumped);
        let mut names = Names { model, components, domain, loops: &loops, used: Vec::new() };
        let (probe, unit, cells) = probe(entry, &value, expr, &mut names)?;
        let recorded = entry.optional(&Param::flag("record"), Setting::number)? != Some(0.0);
        if index == infos.len() {
            infos.push(ProbeInfo { name: entry.key().into(), unit, recorded, traces: Vec::new(), width: 0 });
        }
        // Every block has a copy of what lies outside the population, and one copy is enough.
        if probe.trace.width > 0 && infos[index].width < cells {
            let id = earlier + probes.len();
            infos[index].width += probe.trace.width;
            infos[index].traces.push((id, probe.trace.width));
            let counts = probe.sources.iter().any(|(origin, _)| matches!(origin, Origin::Counter { .. }));
            let first = fields(&probe).next().map(|field| field.component);
            let owner = first.filter(|&first| !counts && fields(&probe).all(|field| field.component == first));
            probes.push((owner, Probe { id, ..probe }));
        }
    }
    Ok(probes)
}

/// The sites that a probe reads, member by member, and the share of each that counts.
fn sites(entry: &Setting, domain: &Domain, members: Range<usize>) -> Result<(Vec<u32>, Vec<f64>)> {
    let (sites, fractions) = match domain.select(entry)? {
        Selection::All => ((0..domain.site_count() as u32).collect(), vec![1.0; domain.site_count()]),
        Selection::Region(sites, _) if sites.is_empty() => return Err(entry.refuse("this probe's region is empty")),
        Selection::Region(sites, fractions) => (sites, fractions),
        Selection::Point(sites) => (sites.clone(), vec![1.0; sites.len()]),
    };
    let member = |site: u32| domain.mesh.members[site as usize] as usize;
    let mut chosen: Vec<_> =
        sites.into_iter().zip(fractions).filter(|(site, _)| members.contains(&member(*site))).collect();
    chosen.sort_by_key(|(site, _)| member(*site));
    Ok(chosen.into_iter().unzip())
}

/// A probe, its unit, and the number of cells that it covers in all blocks.
fn probe(entry: &Setting, value: &Setting, mut expr: Expr, names: &mut Names) -> Result<(Probe, String, usize)> {
    let (domain, components) = (names.domain, names.components);
    let reduce = entry.optional(&REDUCE, Setting::text)?;
    if reduce.as_deref() == Some("integral") {
        expr = names::times_length(expr, 2 + i32::from(domain.is_volume));
    }
    let compiled = value.compile_part(&expr, names).map_err(|error| value.refuse(error))?;
    let unit =
        entry.optional(&Param::text("unit"), Setting::verbatim)?.unwrap_or_else(|| match (&expr, &names.used[..]) {
            (Expr::Name(_), [Named::Field(field)]) => names::port(components, *field).unit.clone(),
            _ => compiled.unit().spelling(),
        });
    let spread = names.used.iter().any(|named| named.varies(components));
    let formula =
        Some(value.convert(compiled, &unit)?).filter(|formula| formula.instructions().len() > 1 || !formula.reads(0));

    let cell = entry.optional(&Param::integer("cell").range(0.0, domain.population as f64 - 1.0), Setting::number)?;
    let members = match cell.map(|cell| (cell as usize).checked_sub(domain.first_member)) {
        Some(Some(member)) if member < domain.member_count => member..member + 1,
        Some(_) => 0..0,
        None => 0..domain.member_count,
    };
    let (mut sites, mut weights) = sites(entry, domain, members.clone())?;
    let between =
        entry.get("at").map(|at| domain.interpolation(&at)).transpose()?.flatten().filter(|_| reduce.is_none());
    let reduce = reduce.or(between.as_ref().map(|_| "sum".into()));
    if let Some(between) = between {
        (sites, weights) = between.into_iter().unzip();
    } else if !spread && reduce.is_none() {
        sites.truncate(1);
    } else if reduce.is_none() && sites.len() > members.len() {
        return Err(entry.refuse(format!(
            "this varies over `{}`; give a place with `at`, or a `reduce` such as \"max\"",
            domain.name
        )));
    }
    let width = members.len().min(sites.len());
    if matches!(reduce.as_deref(), Some("mean" | "integral")) {
        weights.iter_mut().zip(&sites).for_each(|(weight, &site)| *weight *= domain.mesh.measures[site as usize]);
    }
    if reduce.as_deref() == Some("mean") {
        for member in weights.chunks_mut((sites.len() / width.max(1)).max(1)) {
            let total: f64 = member.iter().sum();
            member.iter_mut().for_each(|weight| *weight /= total);
        }
    }
    let reduce = reduce.map(|name| match name.as_str() {
        "min" => Reduce::Min,
        "max" => Reduce::Max,
        _ => Reduce::Weighted,
    });
    weights.retain(|_| reduce == Some(Reduce::Weighted));
    weights.shrink_to_fit();

    let in_order = sites.len() == domain.site_count() && sites.iter().zip(0..).all(|(&site, index)| site == index);
    let source = |named: &Named| match named {
        Named::Field(field) => (Origin::Field(*field), vec![0.0; if in_order { 0 } else { sites.len() }]),
        Named::Local(local) => {
            let values = local.values(domain);
            (Origin::Fixed, sites.iter().map(|&site| values[site as usize]).collect())
        }
        Named::Time => (Origin::Time, vec![0.0]),
        Named::Counter { group, sweeps } => (Origin::Counter { group: group.clone(), sweeps: *sweeps }, vec![0.0]),
    };
    let probe = Probe {
        id: 0,
        sources: names.used.iter().map(source).collect(),
        values: vec![0.0; if formula.is_some() { sites.len() } else { 0 }],
        formula,
        sites: (!in_order).then_some(sites),
        reduce,
        weights,
        trace: Trace::new(width),
    };
    Ok((probe, unit, if cell.is_some() || !spread { 1 } else { domain.population }))
}
