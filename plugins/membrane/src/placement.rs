//! One mechanism on its sites.

use crate::TILE;
use crate::events::Events;
use crate::gates::Gates;
use crate::implicit::Implicit;
use crate::ions::Shared;
use nernst_sdk::mechanism::{Columns, Info, MechanismHandle, Sites};
use nernst_sdk::physics::Clock;
use nernst_sdk::{AlignedVec, Param, Result, Selection, Settings, abi};
use std::ops::Range;

pub const NAME: Param =
    Param::text("mechanisms.name").doc("The prefix of its fields and inputs; the plugin's name if left out.");
pub const ION: Param = Param::text("mechanisms.ion").doc("The ion that carries those of its currents that name none.");
pub const INITIAL: Param = Param::table("mechanisms.initial").doc("Initial values of its states, by name.");

/// 1 nA/um^2, in uA/cm^2.
const POINT_DENSITY: f64 = 1e5;

/// Some of a domain's sites.
pub struct Subset {
    /// Ascending.
    pub sites: Vec<u32>,
    /// What turns the mechanism's current at each into a density over the whole site.
    pub weights: Vec<f64>,
    /// Where each tile of the domain begins in `sites`.
    tile_starts: Vec<usize>,
}

/// A mechanism as the model places it, before its inputs are known.
pub struct Placed {
    pub name: String,
    pub mechanism: MechanismHandle,
    /// The node of its table in the model.
    pub node: usize,
    /// None if it covers the whole domain.
    pub subset: Option<Subset>,
    pub len: usize,
    /// The ion that the model gives it, or nothing.
    pub ion: String,
}

impl Placed {
    pub fn read(item: Settings) -> Result<Self> {
        let (mechanism, own) = MechanismHandle::new(item, &Param::plugin(""))?;
        let (info, measures) = (mechanism.info(), own.mesh().measures);
        let chosen = match (own.select()?, info.is(abi::MECHANISM_POINT)) {
            (Selection::All, false) => None,
            (Selection::Region(sites, fractions), false) => Some((sites, fractions)),
            (Selection::Point(_), false) => {
                return Err(own.refuse("at", "this mechanism is a density, so it takes a `region`, not `at`"));
            }
            (Selection::Point(sites), true) => Some((sites, Vec::new())),
            // A patch has only one place.
            (Selection::All, true) if own.mesh().cell_shapes.is_empty() => {
                Some(((0..measures.len() as u32).collect(), Vec::new()))
            }
            (_, true) => return Err(own.refuse("region", "this mechanism sits at a point; say where with `at`")),
        };
        let subset = chosen.map(|(sites, mut weights)| {
            weights.extend(sites[weights.len()..].iter().map(|&site| POINT_DENSITY / measures[site as usize]));
            let tile_starts = (0..=measures.len().div_ceil(TILE))
                .map(|tile| sites.partition_point(|&s| (s as usize) < tile * TILE))
                .collect();
            Subset { sites, weights, tile_starts }
        });
        if subset.as_ref().is_some_and(|subset| subset.sites.is_empty()) {
            own.warn(format!("the region of `{}` is empty, so it does nothing", info.name));
        }
        let ion = if own.has(&ION) { own.text(&ION)? } else { String::new() };
        let name = if own.has(&NAME) { own.text(&NAME)? } else { info.name.replace('-', "_") };
        let len = subset.as_ref().map_or(measures.len(), |subset| subset.sites.len());
        Ok(Self { name, node: own.node(), subset, len, ion, mechanism })
    }

    pub fn info(&self) -> &Info {
        self.mechanism.info()
    }

    /// The ion that a variable or a current means by `named`.
    pub fn ion<'a>(&'a self, named: &'a str) -> &'a str {
        if named.is_empty() { &self.ion } else { named }
    }

    /// The domain's index of each of its sites.
    pub fn sites(&self) -> impl Iterator<Item = usize> {
        (0..self.len).map(|index| self.subset.as_ref().map_or(index, |subset| subset.sites[index] as usize))
    }

    /// Its own sites' values of a field, which may be uniform.
    fn gathered(&self, field: &[f64]) -> Vec<f64> {
        if field.len() == 1 { field.to_vec() } else { self.sites().map(|site| field[site]).collect() }
    }
}

/// A variable that mirrors a quantity of the whole membrane.
struct Link {
    variable: usize,
    shared: usize,
    written: bool,
}

/// The value that a variable starts from.
struct Initial {
    variable: usize,
    values: Vec<f64>,
    /// The model gave it, so it wins over the mechanism's own start.
    given: bool,
}

pub struct Placement {
    pub placed: Placed,
    pub columns: Columns,
    pub gates: Gates,
    pub implicit: Implicit,
    pub events: Events,
    links: Vec<Link>,
    initial: Vec<Initial>,
    /// The voltage at the sites of a subset in one tile.
    voltage: AlignedVec,
}

/// The parts of a placement that work on one tile.
pub struct Tile<'a> {
    pub mechanism: &'a mut MechanismHandle,
    pub sites: Sites<'a>,
    pub gates: &'a mut Gates,
    pub implicit: &'a mut Implicit,
    /// The sites and weights of a subset.
    pub subset: Option<(&'a [u32], &'a [f64])>,
}

impl Placement {
    /// `mirrors` gives, for each variable, the shared quantity that it stands for.
    pub fn new(placed: Placed, settings: Settings, shared: &[Shared], mirrors: &[Option<usize>]) -> Result<Self> {
        let (own, mesh, info) = (settings.at_node(placed.node), settings.mesh(), placed.info());
        let (mut values, mut links, mut initial) = (Vec::new(), Vec::new(), Vec::new());
        let starts = own.open(&INITIAL)?;
        for (index, (variable, mirror)) in info.variables.iter().zip(mirrors).enumerate() {
            let param = variable.param();
            let table = if variable.table == 0 { own } else { own.at_node(variable.table) };
            let field = match (*mirror, variable.role) {
                (Some(_), abi::ROLE_PARAMETER) if table.has(&param) => {
                    return Err(
                        table.refuse(param.key(), "this is also wired as an input, which would win; give only one")
                    );
                }
                (Some(mirror), _) => {
                    links.extend(shared[mirror].changes.then_some(Link {
                        variable: index,
                        shared: mirror,
                        written: variable.is_written(),
                    }));
                    shared[mirror].initial.clone()
                }
                (_, abi::ROLE_PARAMETER) => table.field_within(&param, own)?,
                (_, abi::ROLE_AREA) => mesh.measures.to_vec(),
                (_, abi::ROLE_DIAMETER) => match mesh.attribute("radius") {
                    Some(radii) => radii.iter().map(|radius| 2.0 * radius).collect(),
                    // A patch is taken for a sphere.
                    None => mesh.measures.iter().map(|area| (area / std::f64::consts::PI).sqrt()).collect(),
                },
                _ => vec![0.0],
            };
            values.push(placed.gathered(&field));
            let given = variable.is_written() && starts.has(&param);
            if given || variable.is_written() && mirror.is_none() {
                let start =
                    if given || param.fallback.is_some() { starts.field_within(&param, own)? } else { vec![0.0] };
                initial.push(Initial { variable: index, values: placed.gathered(&start), given });
            }
        }
        let events = if info.is(abi::MECHANISM_RECEIVES) { Events::read(own)? } else { Events::default() };
        Ok(Self {
            columns: Columns::new(info, placed.len, values, |variable| {
                links.iter().any(|link| link.variable == variable)
            }),
            gates: Gates::new(&placed.mechanism, placed.len),
            implicit: Implicit::new(&placed.mechanism, placed.len),
            voltage: AlignedVec::zeros(placed.subset.as_ref().map_or(0, |_| placed.len.min(TILE))),
            placed,
            events,
            links,
            initial,
        })
    }

    /// Whether it writes a concentration or a reversal potential.
    pub fn writes_ions(&self) -> bool {
        self.links.iter().any(|link| link.written)
    }

    /// Sets the initial values: those that the model gave, or else all.
    fn set_initial(columns: &mut Columns, initial: &[Initial], range: Range<usize>, only_given: bool) {
        for Initial { variable, values, .. } in initial.iter().filter(|start| start.given || !only_given) {
            let column = &mut columns.values_mut(*variable)[range.clone()];
            if let [uniform] = values[..] {
                column.fill(uniform)
            } else {
                column.copy_from_slice(&values[range.clone()])
            }
        }
    }

    /// Runs `work` on its sites in one tile of the domain, whose voltages are given. The shared quantities are copied in
    /// before, and those that it writes are copied out after.
    #[inline]
    pub fn on_tile(
        &mut self,
        tile: usize,
        voltage: &[f64],
        shared: &mut [Shared],
        clock: Clock,
        work: impl FnOnce(Tile) -> Result<()>,
    ) -> Result<()> {
        self.visit(tile, voltage, shared, clock, |tile, _| work(tile))
    }

    #[inline]
    fn visit(
        &mut self,
        tile: usize,
        voltage: &[f64],
        shared: &mut [Shared],
        clock: Clock,
        work: impl FnOnce(Tile, &[Initial]) -> Result<()>,
    ) -> Result<()> {
        let (range, subset) = match &self.placed.subset {
            None => (tile * TILE..self.placed.len.min((tile + 1) * TILE), None),
            Some(subset) => {
                let range = subset.tile_starts[tile]..subset.tile_starts[tile + 1];
                (range.clone(), Some((&subset.sites[range.clone()], &subset.weights[range])))
            }
        };
        if range.is_empty() {
            return Ok(());
        }
        let gather = |to: &mut [f64], from: &[f64]| match subset {
            None => to.copy_from_slice(&from[range.clone()]),
            Some((sites, _)) => to.iter_mut().zip(sites).for_each(|(value, &site)| *value = from[site as usize]),
        };
        for link in &self.links {
            gather(&mut self.columns.values_mut(link.variable)[range.clone()], &shared[link.shared].values);
        }
        let voltage = if subset.is_some() {
            gather(&mut self.voltage[..range.len()], voltage);
            &self.voltage[..range.len()]
        } else {
            &voltage[range.clone()]
        };
        let sites = Sites { columns: &mut self.columns, first: range.start, voltage, clock };
        let tile = Tile {
            mechanism: &mut self.placed.mechanism,
            sites,
            gates: &mut self.gates,
            implicit: &mut self.implicit,
            subset,
        };
        work(tile, &self.initial).map_err(|error| error.within(format_args!("mechanism `{}`", self.placed.name)))?;
        for link in self.links.iter().filter(|link| link.written) {
            let (from, to) = (&self.columns.values(link.variable)[range.clone()], &mut shared[link.shared].values);
            match subset {
                None => to[range.clone()].copy_from_slice(from),
                Some((sites, _)) => sites.iter().zip(from).for_each(|(&site, &value)| to[site as usize] = value),
            }
        }
        Ok(())
    }

    /// Starts its states in one tile: defaults, steady gates, the mechanism's own start, and last what the model gave.
    pub fn start(&mut self, tile: usize, voltage: &[f64], shared: &mut [Shared], clock: Clock) -> Result<()> {
        self.visit(tile, voltage, shared, clock, |Tile { mechanism, mut sites, gates, .. }, initial| {
            let range = sites.first..sites.first + sites.voltage.len();
            Self::set_initial(sites.columns, initial, range.clone(), false);
            gates.settle(mechanism, &mut sites)?;
            mechanism.start(&mut sites)?;
            Self::set_initial(sites.columns, initial, range, true);
            Ok(())
        })
    }

    /// Copies the shared quantities that it writes from its columns, after those were set from outside.
    pub fn publish(&self, shared: &mut [Shared]) {
        for link in self.links.iter().filter(|link| link.written) {
            let to = &mut shared[link.shared].values;
            self.placed.sites().zip(self.columns.values(link.variable)).for_each(|(site, &value)| to[site] = value);
        }
    }
}
