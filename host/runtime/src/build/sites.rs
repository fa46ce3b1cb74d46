//! Giving each component its sites: meshing the domains, dividing a population into blocks, and letting a solver
//! choose the order.

use super::{Blueprint, PLUGIN, names};
use crate::domain::{Domain, Template, index_of};
use crate::services::Context;
use crate::{DomainOutline, located};
use nernst_model::Setting;
use nernst_sdk::physics::PhysicsHandle;
use nernst_sdk::{Error, Param, Result};

/// A block of about this many sites keeps its state in the processor's nearest caches.
const SITES_IN_A_BLOCK: usize = 2048;
/// Blocks hold whole multiples of this many members, so that small cells fill the vector lanes.
const LANES: usize = 32;

pub(crate) struct Sites {
    /// For each block, the domain of each component.
    pub blocks: Vec<Vec<Domain>>,
    pub outlines: Vec<DomainOutline>,
}

/// The index among `domains` of the one that each component names under a key.
fn homes(components: &[Setting], key: &str, domains: &[Setting]) -> nernst_model::Result<Vec<Option<usize>>> {
    components.iter().map(|component| component.get(key).map(|name| index_of(&name, domains)).transpose()).collect()
}

/// The surface that each component names, which must lie in its domain.
fn surfaces(blueprint: &Blueprint, homes: &[Option<usize>]) -> nernst_model::Result<Vec<Option<usize>>> {
    let domains = blueprint.model.open(&Param::table("domains"))?.entries();
    let surfaces = self::homes(&blueprint.components, "surface", &domains)?;
    for ((component, home), surface) in blueprint.components.iter().zip(homes).zip(&surfaces) {
        let Some(surface) = surface.map(|surface| &domains[surface]) else { continue };
        if home.is_none() || surface.get("surface_of").map(|owner| index_of(&owner, &domains)).transpose()? != *home {
            return Err(component.refuse(format!("`{}` is not a `surface_of` this component's domain", surface.key())));
        }
    }
    Ok(surfaces)
}

fn templates(blueprint: &Blueprint) -> nernst_model::Result<(Vec<Template>, Vec<Option<usize>>)> {
    let domains = blueprint.model.open(&Param::table("domains"))?.entries();
    let homes = homes(&blueprint.components, "domain", &domains)?;
    let mut places = vec![Vec::new(); domains.len()];
    for (component, home) in blueprint.components.iter().zip(&homes) {
        home.iter().for_each(|&home| places[home].extend(component.find_all("at")));
    }
    for probe in blueprint.model.open(&Param::table("probes"))?.entries() {
        let (Some(at), Some(field)) = (probe.get("at"), probe.get("field")) else { continue };
        let named = names::fields_in(&field.expression()?);
        let read = blueprint
            .components
            .iter()
            .zip(&homes)
            .filter(|(component, _)| named.iter().any(|name| name.split('.').next() == Some(component.key())));
        read.filter_map(|(_, home)| *home).for_each(|home| places[home].push(at.clone()));
    }
    Ok((Template::read_all(&domains, &places)?, homes))
}

/// Lets the first of `components` that has a preference order the sites.
fn arranged<'a>(
    blueprint: &Blueprint,
    mut domain: Domain,
    components: impl Iterator<Item = &'a Setting>,
) -> Result<Domain> {
    let mut order: Vec<u32> = (0..domain.site_count() as u32).collect();
    for component in components {
        let context = Context::new(blueprint.catalog.clone(), domain.clone());
        PhysicsHandle::arrange(context.settings(component), &PLUGIN, &mut order)?;
        drop(context);
        if order.iter().zip(0..).all(|(&old, new)| old == new) {
            continue;
        }
        let mut unseen = vec![true; order.len()];
        if !order.iter().all(|&site| unseen.get_mut(site as usize).is_some_and(std::mem::take)) {
            return Err(Error::failed(format!(
                "component `{}` arranged the sites, but left some out",
                component.key()
            )));
        }
        domain.rearrange(&order);
        break;
    }
    Ok(domain)
}

impl Sites {
    pub fn read(blueprint: &Blueprint) -> Result<Self> {
        let (templates, homes) = templates(blueprint).map_err(located)?;
        let surfaces = surfaces(blueprint, &homes).map_err(located)?;
        let outlines: Vec<_> = templates.iter().map(|template| template.outline.clone()).collect();
        // A population is divided only if all else is single sites, which each block can cheaply have its own copy of.
        let mut large = (0..outlines.len()).filter(|&index| outlines[index].count * outlines[index].sites > 1);
        let divided = large.next().filter(|&index| large.next().is_none() && outlines[index].count > 1);
        let (population, share) = divided.map_or((1, 1), |index| {
            let fitting = (SITES_IN_A_BLOCK / outlines[index].sites).max(1);
            (outlines[index].count, if fitting > LANES { fitting / LANES * LANES } else { fitting })
        });

        // Each domain as a whole block has it, and as the last one does.
        let mut variants = Vec::new();
        for (index, template) in templates.into_iter().enumerate() {
            let mut sizes = vec![template.count];
            if divided == Some(index) {
                sizes = vec![share.min(population), (population - 1) % share + 1];
                sizes.dedup();
            }
            let natural =
                sizes.into_iter().map(|size| template.members(size)).collect::<Result<Vec<_>, _>>().map_err(located)?;
            // The template shares its mesh, which could otherwise not be rearranged in place.
            drop(template);
            let residents =
                || blueprint.components.iter().zip(&homes).filter(|(_, home)| **home == Some(index)).map(|pair| pair.0);
            variants.push(
                natural
                    .into_iter()
                    .map(|domain| arranged(blueprint, domain, residents()))
                    .collect::<Result<Vec<_>>>()?,
            );
        }

        let block = |first_member: usize| {
            let domain = |(home, surface): (&Option<usize>, &Option<usize>)| match *home {
                Some(index) if divided == Some(index) => {
                    let variant = if first_member + share < population { 0 } else { variants[index].len() - 1 };
                    Domain { first_member, ..variants[index][variant].clone() }
                }
                Some(index) => Domain {
                    surface: surface.map(|surface| Box::new(variants[surface][0].clone())),
                    ..variants[index][0].clone()
                },
                None => Domain::lumped(),
            };
            homes.iter().zip(&surfaces).map(domain).collect()
        };
        Ok(Self { blocks: (0..population).step_by(share).map(block).collect(), outlines })
    }
}
