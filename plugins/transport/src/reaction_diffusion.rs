//! Species u_i that obey d(capacity_i u_i)/dt = div(sum of D_ij grad u_j) + source_i.

use nernst_sdk::energy::Scalar;
use nernst_sdk::fem::{Block, Boundary, Equations, Evolution, Terms};
use nernst_sdk::memory::ensure_room_for_pairs;
use nernst_sdk::physics::{Physics, Port, Ports, Step};
use nernst_sdk::{Archive, Param, Plugin, Result, Settings};

const SPECIES: Param =
    Param::table("species").doc("The species by name. Expressions may use them all, x, y, z, t and `fields`.");
const INITIAL: Param = Param::field("species.NAME.initial", "").doc("Its first value, which also gives its unit.");
const DIFFUSIVITY: Param =
    Param::field("species.NAME.diffusivity", "um^2/ms").doc("Its flux is minus this times its gradient.");
const CROSS: Param = Param::table("species.NAME.cross").doc("The same for the gradients of other species, by name.");
const SOURCE: Param = Param::formula("species.NAME.source", "").doc("The rate at which it is made.");
const CAPACITY: Param =
    Param::field("species.NAME.capacity", "1").default("1").at_least(0.0).doc("At 0 the species is always steady.");
const BOUNDARIES: Param = Param::list("boundaries").doc("Boundaries that are not sealed.");
const BOUNDARY: Param = Param::list("boundaries.boundary").doc("It names one or more boundaries.");
const VALUES: Param = Param::table("boundaries.values").doc("The species that are held there, and their values.");
const INFLOWS: Param = Param::table("boundaries.inflows").doc("The species that flow in there, and their fluxes.");

pub struct ReactionDiffusion {
    /// Each species' name and unit.
    species: Vec<(String, String)>,
    evolution: Evolution,
}

impl Plugin for ReactionDiffusion {
    const NAME: &str = "reaction-diffusion";
    const SUMMARY: &str = "Species that diffuse, drag each other along and react, as the model file writes it.";

    fn parameters() -> Vec<Param<'static>> {
        let own = [SPECIES, INITIAL, DIFFUSIVITY, CROSS, SOURCE, CAPACITY, BOUNDARIES, BOUNDARY, VALUES, INFLOWS];
        [&own[..], &Evolution::PARAMETERS].concat()
    }
}

/// Reads an expression that may use the species; 0 if it is left out and has no default.
fn expression(terms: &mut Terms, species: &[(String, String)], table: Settings, key: &Param) -> Result<Scalar> {
    if !table.has(key) && key.fallback.is_none() {
        return Ok(0.0.into());
    }
    let names: Vec<_> = species.iter().map(|(name, unit)| (name.as_str(), unit.as_str())).collect();
    let values: Vec<_> = (0..names.len()).map(|field| terms.value(field)).collect();
    terms.expression(table, key, &names, |_, field| Ok(values[field]))
}

impl Physics for ReactionDiffusion {
    fn create(settings: Settings) -> Result<Self> {
        let tables = settings.open(&SPECIES)?.entries()?;
        if tables.is_empty() {
            return Err(settings.refuse("", "give at least one of `species`"));
        }
        ensure_room_for_pairs(settings, 240.0 + 20.0 * tables.len().pow(2) as f64)?;
        let named = |(name, table): &(String, Settings)| Ok((name.clone(), table.unit_of(&INITIAL, &[])?));
        let (species, mut equations) =
            (tables.iter().map(named).collect::<Result<Vec<_>>>()?, Equations::new(settings, tables.len(), 0)?);
        let each = || {
            tables
                .iter()
                .zip(&species)
                .enumerate()
                .map(|(field, ((name, table), (_, unit)))| (field, name, *table, unit))
        };
        equations.start_at(settings, |point| {
            each()
                .map(|(field, _, table, unit)| Ok((field, point.parameter_of(table, &Param { unit, ..INITIAL })?)))
                .collect()
        })?;
        for (field, _, table, unit) in each() {
            let largest = table
                .field(&Param { unit, ..INITIAL })
                .unwrap_or_default()
                .into_iter()
                .fold(0.0, |most, value| value.abs().max(most));
            equations.scales[field] = if largest > 0.0 { largest } else { 1.0 };
        }
        equations.add(settings, Block::filling(&settings.mesh()), |terms| {
            for (field, _, table, unit) in each() {
                let stored = expression(terms, &species, table, &CAPACITY)? * terms.value(field);
                let source = expression(terms, &species, table, &Param { unit: &format!("({unit})/ms"), ..SOURCE })?;
                let mut flux = terms.gradient(field) * -expression(terms, &species, table, &DIFFUSIVITY)?;
                for (other, name, _, per) in each().filter(|other| other.0 != field) {
                    let unit = format!("({unit})*um^2/(ms*({per}))");
                    flux = flux
                        - terms.gradient(other)
                            * expression(terms, &species, table.open(&CROSS)?, &Param::field(name, &unit))?;
                }
                terms.storage(field, stored);
                terms.source(field, source);
                terms.flux(field, flux);
            }
            Ok(())
        })?;
        for table in settings.list(&BOUNDARIES)? {
            let (values, sites) =
                (table.open(&VALUES)?, Boundary::read(table, &BOUNDARY)?.into_iter().flat_map(|own| own.sites));
            equations.prescribe(settings, sites.collect(), |point| {
                let held = each()
                    .map(|(field, name, _, unit)| (field, Param::formula(name, unit)))
                    .filter(|(_, key)| values.has(key));
                held.map(|(field, key)| Ok((field, point.parameter_of(values, &key)?))).collect()
            })?;
            if table.has(&INFLOWS) {
                equations.add(settings, Boundary::blocks(table, &BOUNDARY)?, |terms| {
                    each().try_for_each(|(field, name, _, unit)| {
                        let unit = format!("({unit})*um/ms");
                        expression(terms, &species, table.open(&INFLOWS)?, &Param::formula(name, &unit))
                            .map(|flux| terms.source(field, flux))
                    })
                })?;
            }
        }
        Ok(Self { evolution: Evolution::new(settings, equations, 0)?, species })
    }

    fn ports(&self) -> Ports {
        let outputs = self.species.iter().map(|(name, unit)| Port::new(name, unit, "A species.")).collect();
        Ports { inputs: self.evolution.equations().conditions.ports(), outputs }
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        self.evolution.start(step)
    }

    fn restart(&mut self, _: &Step) -> Result<()> {
        self.evolution.restart();
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        self.evolution.advance(step)
    }

    fn output(&self, port: usize) -> &[f64] {
        self.evolution.field(port)
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.evolution.next_edge(after)
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.evolution.state(archive)
    }
}
