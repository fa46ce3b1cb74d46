//! The ions, and what each cell of the mesh is made of.

use crate::VACUUM;
use nernst_sdk::cells::dimension;
use nernst_sdk::text::suggest;
use nernst_sdk::{FARADAY, GAS_CONSTANT, Param, Result, Settings, ZERO_CELSIUS};

const FORMULATION: Param = Param::choice("formulation", "pnp|electroneutral")
    .default("electroneutral")
    .doc("Whether Debye layers are meshed.");
const TEMPERATURE: Param =
    Param::number("temperature", "degC").default("6.3 degC").at_least(-273.0).doc("The temperature.");
const WATER: Param =
    Param::number("permittivity", "1").default("80").positive().doc("Of the electrolytes, relative to the vacuum.");
const IONS: Param = Param::table("ions").doc("Each ion by name.");
const VALENCE: Param =
    Param::integer("ions.NAME.valence").range(-9.0, 9.0).doc("Its charge number; 0 for a neutral solute.");
const DIFFUSIVITY: Param =
    Param::number("ions.NAME.diffusivity", "um^2/ms").at_least(0.0).doc("Its diffusion coefficient.");
const COUNTER_ION: Param =
    Param::text("counter_ion").doc("The ion that starts at whatever makes each solution neutral.");
const SOLUTIONS: Param = Param::list("solutions").doc("The electrolytes. Where regions overlap, the later wins.");
const SOLUTION_REGION: Param = Param::list("solutions.region").doc("Where it is; everywhere if left out.");
const CONCENTRATIONS: Param = Param::table("solutions.concentrations").doc("Each ion's at the start; 0 if left out.");
const POTENTIAL: Param =
    Param::number("solutions.potential", "mV").default("0 mV").doc("That of its bulk at the start.");
const DIELECTRICS: Param =
    Param::list("dielectrics").doc("Regions with no ions, each with `region` and `permittivity`.");
const PERMITTIVITY: Param = Param::number("dielectrics.permittivity", "1").positive().doc("Relative to the vacuum.");
pub const PARAMETERS: [Param; 13] = [
    FORMULATION,
    TEMPERATURE,
    WATER,
    IONS,
    VALENCE,
    DIFFUSIVITY,
    COUNTER_ION,
    SOLUTIONS,
    SOLUTION_REGION,
    CONCENTRATIONS,
    POTENTIAL,
    DIELECTRICS,
    PERMITTIVITY,
];

pub struct Ion {
    pub name: String,
    pub valence: f64,
    pub diffusivity: f64,
}

pub struct Solution {
    /// For each ion, one value or one for each site.
    concentrations: Vec<Vec<f64>>,
    pub potential: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Material {
    Solution(usize),
    /// With its permittivity.
    Dielectric(f64),
    /// A cell of a lower dimension, which only marks a boundary.
    Marker,
}

pub struct Materials {
    pub electroneutral: bool,
    /// RT/F.
    pub thermal_voltage: f64,
    /// The permittivity of the electrolytes.
    pub water: f64,
    pub ions: Vec<Ion>,
    pub solutions: Vec<Solution>,
    pub cells: Vec<Material>,
}

/// The cells of the regions that a key lists; none if the key is absent.
pub fn cells_of(table: Settings, key: &Param) -> Result<Option<Vec<u32>>> {
    let (mesh, mut cells) = (table.mesh(), Vec::new());
    for item in table.list(key)? {
        let name = item.text(&Param::text(""))?;
        let unknown =
            || item.refuse("", format!("the mesh has no region `{name}`; {}", suggest(&name, mesh.region_names())));
        cells.extend(mesh.region(&name).ok_or_else(unknown)?);
    }
    Ok(table.has(key).then_some(cells))
}

impl Solution {
    fn read(table: Settings, ions: &[Ion], counter: Option<usize>) -> Result<Self> {
        let (given, mut concentrations) = (table.open(&CONCENTRATIONS)?, Vec::new());
        for (index, ion) in ions.iter().enumerate() {
            let param = Param::field(&ion.name, "mM").at_least(0.0);
            if counter == Some(index) && given.has(&param) {
                return Err(given.refuse(
                    &ion.name,
                    "this is the `counter_ion`, which takes the value that makes the solution neutral",
                ));
            }
            concentrations.push(if given.has(&param) { given.field(&param)? } else { vec![0.0] });
        }
        let mut this = Self { concentrations, potential: table.number(&POTENTIAL)? };
        let sites = this.concentrations.iter().map(Vec::len).max().unwrap_or(1);
        let charges = |site: usize, this: &Self| {
            ions.iter().enumerate().map(|(k, ion)| ion.valence * this.concentration(k, site)).collect::<Vec<_>>()
        };
        if let Some(counter) = counter {
            this.concentrations[counter] = (0..sites)
                .map(|site| f64::max(0.0, -charges(site, &this).iter().sum::<f64>() / ions[counter].valence))
                .collect();
        }
        for charges in (0..sites).map(|site| charges(site, &this)) {
            let excess: f64 = charges.iter().sum();
            if excess.abs() > 1e-12 * charges.iter().map(|charge| charge.abs()).sum::<f64>() {
                let (sign, size) = (
                    if excess > 0.0 { "positive" } else { "negative" },
                    format!("{:.6e}", excess.abs()).parse().unwrap_or(excess),
                );
                let message = format!(
                    "this solution is not neutral: it has {size} mM more of {sign} charge; change a concentration, or name a `counter_ion` of the other sign"
                );
                return Err(table.refuse(CONCENTRATIONS.key(), message));
            }
        }
        Ok(this)
    }

    pub fn concentration(&self, ion: usize, site: usize) -> f64 {
        self.concentrations[ion][site % self.concentrations[ion].len()]
    }
}

impl Materials {
    pub fn read(settings: Settings) -> Result<Self> {
        let ion = |(name, table): (String, Settings)| {
            Ok(Ion { name, valence: table.number(&VALENCE)?, diffusivity: table.number(&DIFFUSIVITY)? })
        };
        let ions = settings.open(&IONS)?.entries()?.into_iter().map(ion).collect::<Result<Vec<_>>>()?;
        if ions.iter().all(|ion| ion.valence == 0.0) {
            return Err(settings
                .refuse(IONS.name, "list the ions, as in ions.na = { valence = 1, diffusivity = \"1.33 um^2/ms\" }"));
        }
        let find = |name: String| {
            let charged = || ions.iter().filter(|ion| ion.valence != 0.0).map(|ion| &ion.name);
            let unknown = || {
                settings
                    .refuse(COUNTER_ION.name, format!("`{name}` is not a charged ion; {}", suggest(&name, charged())))
            };
            ions.iter().position(|ion| ion.name == name && ion.valence != 0.0).ok_or_else(unknown)
        };
        let counter = settings.has(&COUNTER_ION).then(|| settings.text(&COUNTER_ION).and_then(find)).transpose()?;

        let mesh = settings.mesh();
        let top = mesh.cell_shapes.iter().map(|&shape| dimension(shape)).max();
        let mut cells: Vec<_> =
            mesh.cell_shapes.iter().map(|&shape| (Some(dimension(shape)) != top).then_some(Material::Marker)).collect();
        let mut fill = |table: Settings, material: Material| {
            let chosen = cells_of(table, &SOLUTION_REGION)?.unwrap_or_else(|| (0..cells.len() as u32).collect());
            for cell in chosen.into_iter().map(|cell| cell as usize) {
                cells[cell] = cells[cell].filter(|old| *old == Material::Marker).or(Some(material));
            }
            Ok(())
        };
        let mut solutions = Vec::new();
        for table in settings.list(&SOLUTIONS)? {
            fill(table, Material::Solution(solutions.len()))?;
            solutions.push(Solution::read(table, &ions, counter)?);
        }
        (settings.list(&DIELECTRICS)?.into_iter())
            .try_for_each(|table| fill(table, Material::Dielectric(VACUUM * table.number(&PERMITTIVITY)?)))?;
        if let Some((_, sites)) = cells.iter().zip(mesh.cells()).find(|(material, _)| material.is_none()) {
            let [x, y, z] = mesh.positions[sites[0] as usize];
            return Err(settings.refuse(
                SOLUTIONS.name,
                format!("the cell at ({x}, {y}, {z}) um is in no solution and no dielectric"),
            ));
        }
        Ok(Self {
            electroneutral: settings.text(&FORMULATION)? == "electroneutral",
            thermal_voltage: 1e3 * GAS_CONSTANT * (settings.number(&TEMPERATURE)? + ZERO_CELSIUS) / FARADAY,
            water: VACUUM * settings.number(&WATER)?,
            ions,
            solutions,
            cells: cells.into_iter().flatten().collect(),
        })
    }
}
