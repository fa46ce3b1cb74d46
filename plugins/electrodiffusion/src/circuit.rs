//! The mesh as a circuit: volumes at nodes, and edges and capacitors between them. No other module knows the mesh.
//!
//! Each site is a node. In the electroneutral formulation each piece of wall is a further node, and its Debye layer is
//! the capacitor between that and its site. Two pieces of a surface at one site stay apart: under myelin the layer holds
//! a tenth of the charge that it does at the node beside it.

use crate::PER_AREA;
use crate::materials::{Material, Materials, cells_of};
use nernst_sdk::cells::{Cell, Metric, sorted_faces};
use nernst_sdk::{Mesh, Param, Result, Settings, Waveform};

const CAPACITANCE: Param =
    Param::field("capacitance", "uF/cm^2").at_least(0.0).doc("Of the `surface`; 0 where it spans a dielectric.");
const RESERVOIRS: Param =
    Param::list("reservoirs").doc("Boundaries that hold every concentration, and the potential at a waveform.");
const ELECTRODES: Param =
    Param::list("electrodes").doc("Boundaries that pass no ions, and hold the potential at a waveform.");
const BOUNDARY: Param =
    Param::list("reservoirs.boundary").doc("The mesh's boundaries that it covers; an electrode has the same keys.");
const WITHIN: Param = Param::list("reservoirs.region").doc("Limits it to the part beside these regions.");
pub const PARAMETERS: [Param; 5] = [CAPACITANCE, RESERVOIRS, BOUNDARY, WITHIN, ELECTRODES];

/// Two nodes, and the weight or the capacitance between them.
pub type Link = ([usize; 2], f64);

/// A site of the surface.
pub struct Patch {
    /// The sites inside and outside.
    pub sides: [usize; 2],
    /// The nodes that have the potentials of its two faces.
    pub walls: [usize; 2],
    /// What turns a density in uA/cm^2 into charge per ms.
    pub area: f64,
}

#[derive(Default)]
pub struct Circuit {
    /// Each node's volume of electrolyte.
    pub volumes: Vec<f64>,
    /// For each node in turn, the initial concentration of each ion and the bulk potential.
    pub initial: Vec<f64>,
    /// The Debye layers, each from a site to its wall.
    pub layers: Vec<Link>,
    /// In the electrolytes: dual face area over length.
    pub edges: Vec<Link>,
    pub capacitors: Vec<Link>,
    pub patches: Vec<Patch>,
    /// The potentials of reservoirs and electrodes.
    pub commands: Vec<Waveform>,
    /// The command that holds each node's potential.
    pub held: Vec<Option<usize>>,
    /// Whether a reservoir holds each node's concentrations.
    pub open: Vec<bool>,
}

/// Adds up links between the same nodes, and drops those that come to nothing.
fn merged(mut links: Vec<Link>) -> Vec<Link> {
    links.iter_mut().for_each(|(ends, _)| ends.sort_unstable());
    links.sort_by_key(|(ends, _)| *ends);
    let sum = |same: &[Link]| (same[0].0, same.iter().map(|(_, weight)| weight).sum());
    links.chunk_by(|a, b| a.0 == b.0).map(sum).filter(|([a, b], weight)| a != b && *weight != 0.0).collect()
}

struct Builder<'a> {
    circuit: Circuit,
    mesh: Mesh<'a>,
    metric: Metric,
    cells: Vec<&'a [u32]>,
    materials: &'a Materials,
    /// The area at each site of walls that are not sheets.
    wall_areas: Vec<f64>,
    /// Each patch's capacitance, and whether it is a sheet.
    sheets: Vec<(f64, bool)>,
    /// The capacitors of dielectrics, by their sites.
    between_walls: Vec<Link>,
    /// The sites whose wall an electrode holds, and its command.
    electrodes: Vec<(usize, usize)>,
}

impl Builder<'_> {
    fn add_wall(&mut self, shape: u8, sites: &[u32]) {
        let cell = Cell::new(shape, sites, self.mesh.positions);
        sites
            .iter()
            .zip(cell.corner_measures(self.metric))
            .for_each(|(&site, area)| self.wall_areas[site as usize] += area);
    }

    fn add_cells(&mut self) {
        let (materials, circuit, width) = (self.materials, &mut self.circuit, self.materials.ions.len() + 1);
        for ((sites, &shape), &material) in self.cells.iter().zip(self.mesh.cell_shapes).zip(&materials.cells) {
            let (cell, ends) = (Cell::new(shape, sites, self.mesh.positions), |a: usize, b: usize| {
                [sites[a] as usize, sites[b] as usize]
            });
            match material {
                Material::Marker => {}
                Material::Dielectric(permittivity) => {
                    cell.edges(self.metric, |a, b, weight| self.between_walls.push((ends(a, b), permittivity * weight)))
                }
                Material::Solution(index) => {
                    cell.edges(self.metric, |a, b, weight| circuit.edges.push((ends(a, b), weight)));
                    for (site, volume) in sites.iter().map(|&site| site as usize).zip(cell.corner_measures(self.metric))
                    {
                        circuit.volumes[site] += volume;
                        // A running mean by volume, which stays exact where there is one solution.
                        let (solution, share) = (&materials.solutions[index], volume / circuit.volumes[site]);
                        let values =
                            (0..width - 1).map(|ion| solution.concentration(ion, site)).chain([solution.potential]);
                        circuit.initial[site * width..]
                            .iter_mut()
                            .zip(values)
                            .for_each(|(mean, value)| *mean += share * (value - *mean));
                    }
                }
            }
        }
        circuit.edges = merged(std::mem::take(&mut circuit.edges));
        if self.between_walls.is_empty() {
            return;
        }
        let filling = (0..self.cells.len()).filter(|&cell| materials.cells[cell] != Material::Marker);
        let faces = sorted_faces(filling.map(|cell| (cell, self.mesh.cell_shapes[cell], self.cells[cell])));
        let is_wet = |cell: usize| matches!(materials.cells[cell], Material::Solution(_));
        for pair in
            faces.windows(2).filter(|pair| pair[0].key == pair[1].key && is_wet(pair[0].cell) != is_wet(pair[1].cell))
        {
            self.add_wall(
                pair[0].shape,
                &pair[0].corners.iter().map(|&corner| self.cells[pair[0].cell][corner]).collect::<Vec<_>>(),
            );
        }
    }

    fn add_surface(&mut self, surface: Settings) -> Result<()> {
        let (mesh, capacitance) = (surface.mesh(), surface.field(&CAPACITANCE)?);
        let [inner, outer] = ["inner", "outer"].map(|side| mesh.attribute(side).unwrap_or_default());
        for (((&inner, &outer), area), capacitance) in
            inner.iter().zip(outer).zip(mesh.measures).zip(capacitance.iter().cycle())
        {
            let sides = [inner as usize, outer as usize];
            if sides.iter().any(|&site| self.circuit.volumes[site] == 0.0) {
                return Err(surface.refuse("surface", "a surface needs an electrolyte on both its sides"));
            }
            let is_sheet = self.mesh.positions[sides[0]] == self.mesh.positions[sides[1]];
            self.sheets.push((PER_AREA * area * capacitance, is_sheet));
            self.circuit.patches.push(Patch { sides, walls: sides, area: PER_AREA * area });
        }
        Ok(())
    }

    fn add_boundary(&mut self, table: Settings, is_reservoir: bool) -> Result<()> {
        let cells = cells_of(table, &BOUNDARY)?
            .ok_or_else(|| table.refuse("", "say where it is with `boundary`, such as \"x_min\""))?;
        let within = cells_of(table, &WITHIN)?;
        let mut allowed = vec![within.is_none(); self.mesh.site_count()];
        within
            .into_iter()
            .flatten()
            .flat_map(|cell| self.cells[cell as usize])
            .for_each(|&site| allowed[site as usize] = true);
        let (command, mut holds_any) = (self.circuit.commands.len(), false);
        for cell in cells.into_iter().map(|cell| cell as usize) {
            let sites = self.cells[cell];
            let is_wet = sites.iter().all(|&site| self.circuit.volumes[site as usize] > 0.0);
            if !sites.iter().all(|&site| allowed[site as usize]) || is_reservoir && !is_wet {
                continue;
            } else if !is_reservoir && is_wet && self.materials.cells[cell] == Material::Marker {
                self.add_wall(self.mesh.cell_shapes[cell], sites);
            }
            holds_any = true;
            for site in sites.iter().map(|&site| site as usize) {
                if is_reservoir {
                    (self.circuit.held[site], self.circuit.open[site]) = (Some(command), true)
                } else {
                    self.electrodes.push((site, command))
                }
            }
        }
        self.circuit.commands.push(Waveform::read(table, "mV")?);
        if holds_any {
            Ok(())
        } else {
            Err(table.refuse(BOUNDARY.key(), "no part of this boundary lies where it is wanted"))
        }
    }

    /// Gives walls their own nodes, or the electrolyte its own capacitance.
    fn finish(self) -> Circuit {
        let Self { mut circuit, materials, wall_areas, sheets, mut between_walls, electrodes, .. } = self;
        let walls: Vec<_> =
            wall_areas.into_iter().enumerate().map(|(site, area)| circuit.wall(materials, site, area)).collect();
        between_walls.iter_mut().for_each(|(ends, _)| *ends = ends.map(|site| walls[site]));
        for (index, (capacitance, is_sheet)) in sheets.into_iter().enumerate() {
            let Patch { sides, area, .. } = circuit.patches[index];
            let faces =
                sides.map(|site| if is_sheet { circuit.wall(materials, site, area / PER_AREA) } else { walls[site] });
            circuit.patches[index].walls = faces;
            between_walls.push((faces, capacitance));
        }
        let water = circuit
            .edges
            .iter()
            .filter(|_| !materials.electroneutral)
            .map(|&(ends, weight)| (ends, materials.water * weight));
        circuit.capacitors = merged(water.chain(between_walls).chain(circuit.layers.iter().copied()).collect());
        circuit.held.resize(circuit.volumes.len(), None);
        circuit.open.resize(circuit.volumes.len(), false);
        electrodes.into_iter().for_each(|(site, command)| circuit.held[walls[site]] = Some(command));
        circuit
    }
}

impl Circuit {
    pub fn read(settings: Settings, materials: &Materials, metric: Metric) -> Result<Self> {
        let (mesh, len) = (settings.mesh(), settings.mesh().site_count());
        let circuit = Self {
            volumes: vec![0.0; len],
            initial: vec![0.0; len * (materials.ions.len() + 1)],
            held: vec![None; len],
            open: vec![false; len],
            ..Self::default()
        };
        let cells = mesh.cells().collect();
        let mut builder = Builder {
            circuit,
            mesh,
            metric,
            cells,
            materials,
            wall_areas: vec![0.0; len],
            sheets: vec![],
            between_walls: vec![],
            electrodes: vec![],
        };
        builder.add_cells();
        settings.surface().map(|surface| builder.add_surface(surface)).transpose()?;
        for (key, is_reservoir) in [(RESERVOIRS, true), (ELECTRODES, false)] {
            settings.list(&key)?.into_iter().try_for_each(|table| builder.add_boundary(table, is_reservoir))?;
        }
        if builder.circuit.commands.is_empty() {
            return Err(settings.refuse("", "nothing fixes the potential; add one of `reservoirs` or `electrodes`"));
        }
        Ok(builder.finish())
    }

    /// The node that has the potential of a piece of wall at a site: a new one, if a Debye layer lies between them.
    fn wall(&mut self, materials: &Materials, site: usize, area: f64) -> usize {
        if !materials.electroneutral || area == 0.0 {
            return site;
        }
        let (width, node) = (materials.ions.len() + 1, self.volumes.len());
        let strength: f64 =
            materials.ions.iter().zip(&self.initial[site * width..]).map(|(ion, c)| ion.valence.powi(2) * c).sum();
        // The permittivity over the Debye length.
        self.layers.push(([site, node], area * (materials.water * strength / materials.thermal_voltage).sqrt()));
        self.volumes.push(0.0);
        self.initial.extend(std::iter::repeat_n(0.0, width - 1).chain([self.initial[(site + 1) * width - 1]]));
        node
    }
}
