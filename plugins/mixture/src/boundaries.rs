//! Baths, inflows and the membrane. Any other boundary is sealed.

use crate::tissue::Tissue;
use nernst_sdk::energy::Scalar;
use nernst_sdk::fem::{Block, Boundary, Equations};
use nernst_sdk::physics::ion_currents::{self, FIRST_ION};
use nernst_sdk::{FARADAY, Param, Result, Settings};

const BATHS: Param =
    Param::list("baths").doc("Boundaries in Donnan equilibrium with a bath; with no ions, drained ones.");
const BATH_BOUNDARY: Param = Param::list("baths.boundary").doc("It names one or more boundaries.");
const CONCENTRATIONS: Param =
    Param::table("baths.concentrations").doc("Each ion's, as an expression of t; by default its initial one.");
const PRESSURE: Param =
    Param::formula("baths.pressure", "Pa").default("0 Pa").doc("The bath's pressure on the pore fluid.");
const POTENTIAL: Param = Param::formula("baths.potential", "mV").default("0 mV").doc("The bath's electric potential.");
const INFLOWS: Param = Param::list("inflows").doc("Prescribed flows into the tissue.");
const INFLOW_BOUNDARY: Param = Param::list("inflows.boundary").doc("It names one or more boundaries.");
const WATER: Param =
    Param::formula("inflows.water", "um/ms").default("0 um/ms").doc("Volume of water per area and time.");
const INFLOW_IONS: Param = Param::table("inflows.ions").doc("Each ion's amount per area and time.");
const MEMBRANE: Param = Param::table("membrane").doc("The properties of the component's `surface`.");
const WATER_PERMEABILITY: Param = Param::field("membrane.water_permeability", "um/(Pa*ms)")
    .default("0 m/(Pa*s)")
    .at_least(0.0)
    .doc("Water leaves at this times the rise of p - RT sum c.");
const CAPACITANCE: Param = Param::field("membrane.capacitance", "uF/cm^2")
    .positive()
    .doc("With it the tissue's potential sets the membrane's voltage; without, the currents are prescribed.");
const VOLTAGE: Param =
    Param::number("membrane.voltage", "mV").default("-65 mV").doc("The voltage in the reference state.");
pub const PARAMETERS: [Param; 13] = [
    BATHS,
    BATH_BOUNDARY,
    CONCENTRATIONS,
    PRESSURE,
    POTENTIAL,
    INFLOWS,
    INFLOW_BOUNDARY,
    WATER,
    INFLOW_IONS,
    MEMBRANE,
    WATER_PERMEABILITY,
    CAPACITANCE,
    VOLTAGE,
];

/// The flux of a univalent ion, in mM um/ms, that carries 1 uA/cm^2.
const FLUX_OF_CURRENT: f64 = 10.0 / FARADAY;

/// Reads the baths, and says whether there is any.
pub fn add_baths(settings: Settings, tissue: &Tissue, equations: &mut Equations) -> Result<bool> {
    let baths = settings.list(&BATHS)?;
    for &bath in &baths {
        let sites = Boundary::read(bath, &BATH_BOUNDARY)?.into_iter().flat_map(|boundary| boundary.sites).collect();
        equations.prescribe(settings, sites, |point| {
            let (table, mut water) = (bath.open(&CONCENTRATIONS)?, point.parameter_of(bath, &PRESSURE)?);
            let potential = point.parameter_of(bath, &POTENTIAL)? / tissue.thermal_voltage();
            let (mut values, mut charge) = (Vec::new(), Scalar::from(0.0));
            for (field, ion) in tissue.fields() {
                let key = Param::formula(&ion.name, "mM").positive();
                let level = if table.has(&key) { point.parameter_of(table, &key)? } else { ion.initial.into() };
                water -= tissue.osmotic * (level - ion.initial);
                charge += ion.valence * level;
                values.push((field, (level / ion.initial).ln() + ion.valence * potential));
            }
            let rounding = 1e-9 * tissue.ions.iter().map(|ion| ion.initial).sum::<f64>();
            match charge.constant().filter(|charge| charge.abs() > rounding) {
                Some(charge) => Err(bath.refuse(
                    CONCENTRATIONS.key(),
                    format!("this bath has a net charge of {charge} mM; make it neutral"),
                )),
                None => Ok([values, vec![(tissue.water(), water)]].concat()),
            }
        })?;
    }
    Ok(!baths.is_empty())
}

pub fn add_inflows(settings: Settings, tissue: &Tissue, equations: &mut Equations) -> Result<()> {
    settings.list(&INFLOWS)?.into_iter().try_for_each(|inflow| {
        equations.add(settings, Boundary::blocks(inflow, &INFLOW_BOUNDARY)?, |terms| {
            let (water, table) = (terms.parameter_of(inflow, &WATER)?, inflow.open(&INFLOW_IONS)?);
            terms.source(tissue.water(), water);
            for (field, key) in tissue.fields().map(|(field, ion)| (field, Param::formula(&ion.name, "mM*um/ms"))) {
                let flux = if table.has(&key) { terms.parameter_of(table, &key)? } else { 0.0.into() };
                terms.source(field, flux);
            }
            Ok(())
        })
    })
}

/// The component's surface, outside which the water's potential and the electric one stay as they began.
pub struct Membrane {
    /// The body's site at each of the surface's, and that one's share of the area there.
    pub sites: Vec<(usize, f64)>,
    /// The voltage in the reference state, if it has a capacitance.
    pub voltage: Option<f64>,
}

pub fn add_membrane(settings: Settings, tissue: &Tissue, equations: &mut Equations) -> Result<Option<Membrane>> {
    let Some(surface) = settings.surface().map(Settings::mesh) else { return Ok(None) };
    let (mesh, table, inner) =
        (settings.mesh(), settings.open(&MEMBRANE)?, surface.attribute("inner").unwrap_or_default());
    if surface.attribute("outer") != Some(inner) {
        return Err(
            settings.refuse("surface", "a mixture's membrane lies on its outside; give each sheet a `boundary`")
        );
    }
    let corners = surface.cells().map(|sites| sites.iter().map(|&site| inner[site as usize] as u32).collect());
    let voltage = table.has(&CAPACITANCE).then(|| table.number(&VOLTAGE)).transpose()?;
    equations.add(settings, Block::of_faces(&mesh, &Boundary::owners(&mesh, corners)), |terms| {
        let leak = terms.parameter_of(table, &WATER_PERMEABILITY)? * terms.value(tissue.water());
        terms.source(tissue.water(), -leak);
        let [reference, pores] = tissue.pores(terms)?;
        let change = (pores.potential - reference.potential) * tissue.thermal_voltage();
        let capacitance = if voltage.is_some() { terms.parameter_of(table, &CAPACITANCE)? } else { 0.0.into() };
        let strength: f64 = tissue.ions.iter().map(|ion| ion.valence.powi(2) * ion.initial).sum();
        let ports = ion_currents::ports(tissue.ions.iter().map(|ion| ion.name.as_str()));
        for ((field, ion), line) in
            tissue.fields().zip(ports[FIRST_ION..].chunks(2)).filter(|((_, ion), _)| ion.valence != 0.0)
        {
            let [slope, offset] = [&line[0], &line[1]].map(|port| terms.argument(&port.name, &port.unit));
            let current = voltage.map_or(offset, |voltage| offset + slope * (voltage + change));
            terms.source(field, -FLUX_OF_CURRENT / ion.valence * current);
            // Each ion carries its share of the ionic strength of the capacitor's charge.
            terms.storage(field, FLUX_OF_CURRENT * ion.valence * ion.initial / strength * capacitance * change);
        }
        Ok(())
    })?;
    let mut areas = vec![0.0; mesh.site_count()];
    inner.iter().zip(surface.measures).for_each(|(&site, area)| areas[site as usize] += area);
    let sites =
        inner.iter().zip(surface.measures).map(|(&site, area)| (site as usize, area / areas[site as usize])).collect();
    Ok(Some(Membrane { sites, voltage }))
}
