//! The ions of a cell and of a closed space around it, both well mixed.
//!
//! Amounts N (mM) and volumes are per initial volume of the cell. With w the cell's volume, r the initial volume
//! outside, A the membrane's area, z the valence and I the outward current density,
//!
//! ```text
//! dN/dt = -A I/(z F)        inside = N/w        outside = (N(0) + r outside(0) - N)/(1 + r - w)
//! ```

use crate::at_each_site;
use nernst_sdk::physics::{Physics, Port, Ports, Step};
use nernst_sdk::{Archive, Error, FARADAY, Param, Plugin, Result, Settings};

const AREA: Param =
    Param::field("area_per_volume", "1/um").positive().doc("The membrane's area over the cell's initial volume.");
const OUTSIDE_VOLUME: Param =
    Param::field("outside_volume", "1").positive().doc("The initial volume outside, over that of the cell.");
const IONS: Param = Param::table("ions").doc("A table for each ion, under its name.");
const VALENCE: Param = Param::integer("ions.NAME.valence").doc("Its charge, in elementary charges.");
const INSIDE: Param = Param::field("ions.NAME.inside", "mM").at_least(0.0).doc("Its initial concentration inside.");
const OUTSIDE: Param = Param::field("ions.NAME.outside", "mM").at_least(0.0).doc("Its initial concentration outside.");

/// (1/um) (uA/cm^2)/(C/mol), in mM/ms.
const UNITS: f64 = 10.0;

struct Ion {
    name: String,
    valence: f64,
    /// Inside and outside together.
    total: Vec<f64>,
    /// In the order of `OUTPUTS`.
    fields: [Vec<f64>; 3],
}

const OUTPUTS: [(&str, &str); 3] = [
    ("inside", "The concentration in the cell."),
    ("outside", "The concentration around it."),
    ("amount", "The cell's content, per initial volume."),
];

pub struct IonPools {
    area: Vec<f64>,
    outside_volume: Vec<f64>,
    ions: Vec<Ion>,
}

impl IonPools {
    fn update_concentrations(&mut self, step: &Step) -> Result<()> {
        let input = step.inputs[self.ions.len()];
        for (site, outside_volume) in self.outside_volume.iter().enumerate() {
            let volume = if input.is_connected() { input.value(site, step.end()) } else { 1.0 };
            let room = 1.0 + outside_volume;
            if volume <= 0.0 || volume >= room {
                return Err(Error::failed(format!(
                    "the cell's relative volume is {volume}, and must stay between 0 and the {room} of the closed space"
                )));
            }
            for Ion { name, total, fields: [inside, outside, amount], .. } in &mut self.ions {
                inside[site] = amount[site] / volume;
                outside[site] = (total[site] - amount[site]) / (room - volume);
                if inside[site] < 0.0 || outside[site] < 0.0 {
                    return Err(Error::stalled(format!(
                        "the current has taken more `{name}` than there is; check its sign, or shorten the step"
                    )));
                }
            }
        }
        Ok(())
    }
}

impl Plugin for IonPools {
    const NAME: &str = "ion-pools";
    const SUMMARY: &str = "The well-mixed ions of a cell and of a closed space around it, moved by membrane currents.";

    fn parameters() -> Vec<Param<'static>> {
        vec![AREA, OUTSIDE_VOLUME, IONS, VALENCE, INSIDE, OUTSIDE]
    }
}

impl Physics for IonPools {
    fn create(settings: Settings) -> Result<Self> {
        let sites = settings.mesh().site_count();
        let field = |settings: Settings, param| settings.field(param).map(|values| at_each_site(values, sites));
        let outside_volume = field(settings, &OUTSIDE_VOLUME)?;
        let mut ions = Vec::new();
        for (name, ion) in settings.open(&IONS)?.entries()? {
            let (valence, inside, outside) = (ion.number(&VALENCE)?, field(ion, &INSIDE)?, field(ion, &OUTSIDE)?);
            if valence == 0.0 {
                return Err(ion.refuse("valence", "no current can move a solute of valence 0; give it to an `ode`"));
            }
            let total = (0..sites).map(|site| inside[site] + outside_volume[site] * outside[site]).collect();
            ions.push(Ion { name, valence, total, fields: [inside.clone(), outside, inside] });
        }
        if ions.is_empty() {
            let example = r#"k = { valence = 1, inside = "150 mM", outside = "6 mM" }"#;
            return Err(settings.refuse("ions", format!("`ions` needs at least one entry, such as {example}")));
        }
        Ok(Self { area: field(settings, &AREA)?, outside_volume, ions })
    }

    fn ports(&self) -> Ports {
        let mut ports = Ports::default();
        for Ion { name, .. } in &self.ions {
            ports.inputs.push(Port::new(format!("current.{name}"), "uA/cm^2", "The ion's outward current."));
            ports.outputs.extend(OUTPUTS.map(|(field, help)| Port::new(format!("{field}.{name}"), "mM", help)));
        }
        ports.inputs.push(Port::new("volume", "1", "The cell's volume over its initial one; 1 if unwired.").optional());
        ports
    }

    /// The concentrations start as given, so that components which depend on each other have somewhere to begin.
    fn start(&mut self, _: &Step) -> Result<()> {
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        for (Ion { valence, fields: [.., amount], .. }, current) in self.ions.iter_mut().zip(step.inputs) {
            let factor = UNITS * step.clock.dt / (*valence * FARADAY);
            for (site, (amount, area)) in amount.iter_mut().zip(&self.area).enumerate() {
                *amount -= factor * area * current.value(site, step.middle());
            }
        }
        self.update_concentrations(step).map(|()| step.clock.dt)
    }

    fn output(&self, port: usize) -> &[f64] {
        &self.ions[port / OUTPUTS.len()].fields[port % OUTPUTS.len()]
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.ions.iter_mut().flat_map(|ion| &mut ion.fields).for_each(|field| archive.values(field));
        Ok(())
    }
}
