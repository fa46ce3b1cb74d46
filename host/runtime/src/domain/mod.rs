//! Domains: the meshes that components live on, and the places and regions on them.

mod body;
mod path;
mod shape;
mod spatial;
mod spline;

pub(crate) use spatial::{Local, field};

use crate::DomainOutline;
use nernst_geometry::{Body, Grid, Mesh, Place};
use nernst_model::{Result, Setting};
use nernst_sdk::text::suggest;
use nernst_sdk::{Param, Selection};
use shape::Shape;
use std::collections::HashMap;
use std::sync::Arc;

const DX: Param = Param::number("dx", "um").positive().doc("The greatest length of a compartment.");
const GRID: Param = Param::choice("grid", "vertices|centres|elements").default("vertices");
const COUNT: Param = Param::integer("count").default("1").range(1.0, 1e8);
const NAMED_PLACES: [&str; 3] = ["root", "centre", "tip"];

/// One member of a domain, cut into a mesh.
pub(crate) struct Template {
    pub setting: Setting,
    pub mesh: Arc<Mesh>,
    /// The size of the population.
    pub count: usize,
    pub outline: DomainOutline,
    /// The site of each `at`, by its identity.
    places: HashMap<usize, u32>,
}

/// Some members of a domain, as the components of one block see them.
#[derive(Clone)]
pub(crate) struct Domain {
    pub name: String,
    pub mesh: Arc<Mesh>,
    pub first_member: usize,
    pub member_count: usize,
    /// The size of the whole population.
    pub population: usize,
    /// Whether its measures are volumes, not areas.
    pub is_volume: bool,
    /// The surface in it that the component names.
    pub surface: Option<Box<Domain>>,
    /// The site of each `at` in each member.
    pub places: Arc<HashMap<usize, Vec<u32>>>,
}

/// The index of the domain that a key names.
pub(crate) fn index_of(key: &Setting, domains: &[Setting]) -> Result<usize> {
    let name = key.text(&Param::text(""))?;
    let unknown = || format!("no domain is named `{name}`; {}", suggest(&name, domains.iter().map(Setting::key)));
    domains.iter().position(|domain| domain.key() == name).ok_or_else(|| key.refuse(unknown()))
}

fn place(at: &Setting) -> Result<Place> {
    let length = |value: &Setting| value.number(&Param::number("", "um"));
    if at.is_list() {
        return path::point(at).map(Place::Point);
    } else if at.has("sample") {
        return Ok(Place::Sample(at.number(&Param::integer("sample"))? as i64));
    } else if at.is_table() {
        let name =
            at.text(&Param::text("branch").doc("A place is a `branch` and a `fraction`, or an SWC `sample`."))?;
        return Ok(Place::Branch {
            name,
            fraction: at.number(&Param::number("fraction", "1").default("0.5").range(0.0, 1.0))?,
        });
    }
    let text = at.text(&Param::text(""))?;
    if at.parameter(&text).is_some() {
        return length(at).map(Place::Distance);
    } else if text.chars().all(char::is_alphabetic) && !NAMED_PLACES.contains(&text.as_str()) {
        let hint = suggest(&text, NAMED_PLACES);
        return Err(at.refuse(format!("`{text}` is neither a distance nor the name of a place; {hint}")));
    }
    if NAMED_PLACES.contains(&text.as_str()) { Ok(Place::Named(text)) } else { length(at).map(Place::Distance) }
}

impl Template {
    /// Reads the domains, each with its list of `places`.
    pub fn read_all(domains: &[Setting], places: &[Vec<Setting>]) -> Result<Vec<Self>> {
        let mut surfaces = vec![None; domains.len()];
        for (index, domain) in domains.iter().enumerate() {
            let Some(owner) = domain.open(&Param::table(""))?.get("surface_of") else { continue };
            if surfaces[index_of(&owner, domains)?].replace(index).is_some() {
                return Err(owner.refuse("that domain already has a surface; list all the `sheets` in one"));
            }
        }
        let mut templates: Vec<_> = domains.iter().map(|_| None).collect();
        for (index, domain) in domains.iter().enumerate().filter(|(_, domain)| !domain.has("surface_of")) {
            let surface = surfaces[index].map(|surface| (surface, &domains[surface]));
            templates[index] = Some(match body::read(domain, surface.map(|surface| surface.1))? {
                Some(mut body) => {
                    if let Some((index, setting)) = surface {
                        templates[index] = Some(Self::of_body(setting, body::surface(&mut body, setting)?, false));
                    }
                    Self::of_body(domain, body, true)
                }
                None if domain.has(spline::SPLINE.name) => Self::of_mesh(domain, spline::read(domain)?, false),
                None => Self::read(domain, &places[index])?,
            });
        }
        let stray = |domain: &Setting| domain.refuse("`surface_of` must name a domain whose shape is `grid` or `mesh`");
        templates.into_iter().zip(domains).map(|(template, domain)| template.ok_or_else(|| stray(domain))).collect()
    }

    fn of_body(setting: &Setting, body: Body, is_volume: bool) -> Self {
        Self::of_mesh(setting, body.into_mesh(), is_volume)
    }

    fn of_mesh(setting: &Setting, mesh: Mesh, is_volume: bool) -> Self {
        let mesh = Arc::new(mesh);
        let (name, sites, measure) = (setting.key().into(), mesh.site_count(), mesh.measures.iter().sum());
        let outline = DomainOutline { name, count: 1, sites, measure, is_volume, ..DomainOutline::default() };
        Self { setting: setting.clone(), mesh, count: 1, outline, places: HashMap::new() }
    }

    /// Reads a patch or a cable, and cuts it so that each of `places` (the values of `at` keys) has a site.
    fn read(setting: &Setting, places: &[Setting]) -> Result<Self> {
        let mut wanted = places.iter().map(place).collect::<Result<Vec<_>>>()?;
        let mut outline = DomainOutline { name: setting.key().into(), ..DomainOutline::default() };
        let (mesh, sites) = match shape::read(setting)? {
            Shape::Patch(area) => (Mesh::point(area), vec![0; wanted.len()]),
            Shape::Cable(morphology) => {
                let counted = setting.has("compartments") || !setting.find_all("compartments").is_empty();
                let dx = if counted && !setting.has(DX.name) { f64::INFINITY } else { setting.number(&DX)? };
                let grid = match setting.text(&GRID)?.as_str() {
                    "centres" => Grid::Centres,
                    "elements" => Grid::Elements,
                    _ => Grid::Vertices,
                };
                (outline.length, outline.soma_rule) = (Some(morphology.total_length()), morphology.soma_rule());
                let path = path::Path::read(setting, morphology.total_length())?;
                path.iter().for_each(|path| {
                    wanted.iter_mut().for_each(|place| path.straighten(place, morphology.total_length()))
                });
                let (mut mesh, sites) = morphology.mesh(dx, grid, &wanted).map_err(|error| {
                    morphology.first_stray(&wanted).map_or(setting, |index| &places[index]).refuse(&error)
                })?;
                path.iter().for_each(|path| path.lay(&mut mesh));
                (mesh, sites)
            }
        };
        let count = setting.number(&COUNT)? as usize;
        (outline.count, outline.sites, outline.measure) = (count, mesh.site_count(), mesh.measures.iter().sum());
        if outline.sites.saturating_mul(count) > nernst_geometry::MAX_SITES {
            let limit = nernst_geometry::MAX_SITES;
            return Err(
                setting.refuse(format!("{count} members of {} sites pass the limit of {limit} sites", outline.sites))
            );
        }
        let places = places.iter().map(Setting::identity).zip(sites).collect();
        Ok(Self { setting: setting.clone(), mesh: Arc::new(mesh), count, outline, places })
    }

    /// The first `member_count` members, with their sites in natural order.
    pub fn members(&self, member_count: usize) -> Result<Domain> {
        let mesh = match member_count {
            1 => self.mesh.clone(),
            _ => Arc::new(self.mesh.repeated(member_count).map_err(|error| self.setting.refuse(error))?),
        };
        let stride = self.mesh.site_count() as u32;
        let in_each = |site: u32| (0..member_count as u32).map(|member| member * stride + site).collect();
        let places = Arc::new(self.places.iter().map(|(&identity, &site)| (identity, in_each(site))).collect());
        Ok(Domain {
            name: self.outline.name.clone(),
            mesh,
            first_member: 0,
            member_count,
            population: self.count,
            is_volume: self.outline.is_volume,
            surface: None,
            places,
        })
    }
}

impl Domain {
    /// The domain of a component that names none: one well-mixed site.
    pub fn lumped() -> Self {
        let mesh = Arc::new(Mesh::point(1.0));
        Self {
            name: String::new(),
            mesh,
            first_member: 0,
            member_count: 1,
            population: 1,
            is_volume: false,
            surface: None,
            places: Arc::default(),
        }
    }

    pub fn site_count(&self) -> usize {
        self.mesh.site_count()
    }

    /// Makes `order[i]` site i, which must be a permutation.
    pub fn rearrange(&mut self, order: &[u32]) {
        let mut new_index = vec![0; order.len()];
        order.iter().enumerate().for_each(|(new, &old)| new_index[old as usize] = new as u32);
        Arc::make_mut(&mut self.places).values_mut().flatten().for_each(|site| *site = new_index[*site as usize]);
        Arc::make_mut(&mut self.mesh).rearrange(order);
    }

    /// The sites and weights that interpolate at an `at`, if this is a body or a surface.
    pub fn interpolation(&self, at: &Setting) -> Result<Option<Vec<(u32, f64)>>> {
        if let Some(patch) = self.mesh.patch() {
            return spline::interpolation(&self.mesh, &patch, at).map(Some);
        }
        let point = match self.mesh.metric.map(|_| place(at)).transpose()? {
            None => return Ok(None),
            Some(Place::Point(point)) => point,
            Some(Place::Distance(x)) => [x, 0.0, 0.0],
            Some(_) => {
                return Err(at.refuse("a place in a grid or a mesh is its coordinates, as in [\"1 um\", \"2 um\"]"));
            }
        };
        let outside = |gap: f64| at.refuse(format!("this place lies {gap:.4} um outside domain `{}`", self.name));
        self.mesh.interpolation(point).map(Some).map_err(outside)
    }

    /// The site of an `at` in each member, in the members' order.
    pub fn place(&self, at: &Setting) -> Result<&[u32]> {
        let unplaced = || at.refuse("`at` needs a `domain` with places, and there is none here");
        self.places.get(&at.identity()).map(Vec::as_slice).ok_or_else(unplaced)
    }

    /// The indices of the regions that a table's `region` key lists.
    pub fn regions(&self, table: &Setting) -> Result<Option<Vec<usize>>> {
        self.regions_under(table, "region")
    }

    pub fn regions_under(&self, table: &Setting, key: &str) -> Result<Option<Vec<usize>>> {
        let find = |item: &Setting| {
            let (name, regions) = (item.text(&Param::text(""))?, &self.mesh.regions);
            regions.iter().position(|region| region.name == name).ok_or_else(|| {
                let hint = suggest(&name, regions.iter().map(|region| &region.name));
                item.refuse(format!("domain `{}` has no region `{name}`; {hint}", self.name))
            })
        };
        table.has(key).then(|| table.list(key)?.iter().map(find).collect()).transpose()
    }

    /// The sites that a table's `at` or `region` key picks, ascending.
    pub fn select(&self, table: &Setting) -> Result<Selection> {
        Ok(match (table.get("at"), self.regions(table)?) {
            (Some(at), Some(_)) => return Err(at.refuse_key("give `at` or `region`, not both")),
            (Some(at), None) => {
                let nearest =
                    self.interpolation(&at)?.and_then(|sites| sites.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)));
                let mut sites =
                    nearest.map_or_else(|| self.place(&at).map(<[u32]>::to_vec), |(site, _)| Ok(vec![site]))?;
                sites.sort_unstable();
                Selection::Point(sites)
            }
            (None, Some(regions)) => {
                let (sites, fractions) = self.mesh.shares(&regions);
                Selection::Region(sites, fractions)
            }
            (None, None) => Selection::All,
        })
    }
}
