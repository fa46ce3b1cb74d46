//! The mixture at a point of its interior.

use nernst_sdk::energy::{Carrier, DILATATION, GRAD_U, Material, Scalar, Tensor, Vector};
use nernst_sdk::fem::Terms;
use nernst_sdk::fem::mechanics::{AXES, SYMMETRIC_PARTS, displacement_gradient};
use nernst_sdk::physics::Port;
use nernst_sdk::{FARADAY, GAS_CONSTANT, Param, Result, Settings, abi};

const PERMEABILITY: Param = Param::field("permeability", "um^2/(Pa*ms)").positive().doc("Hydraulic permeability.");
const POROSITY: Param =
    Param::field("porosity", "1").range(1e-6, 1.0).doc("The share of water in the reference state; needed with ions.");
const FIXED_CHARGE: Param = Param::field("fixed_charge", "mM")
    .default("0 mM")
    .doc("Negative charge on the solid, per volume of water, in the reference state.");
const TEMPERATURE: Param = Param::number("temperature", "K").default("298.15 K").positive().doc("Temperature.");
const IONS: Param = Param::table("ions").doc("The ions by name. With none this is Biot's consolidation.");
const VALENCE: Param = Param::number("ions.NAME.valence", "1").range(-8.0, 8.0).doc("Its charge number.");
const DIFFUSIVITY: Param =
    Param::field("ions.NAME.diffusivity", "um^2/ms").positive().doc("Its diffusivity in the pores.");
const INITIAL: Param = Param::number("ions.NAME.initial", "mM").positive().doc(
    "Its concentration in the bath that the reference state is in equilibrium with; or else in the tissue itself.",
);
pub const PARAMETERS: [Param; 8] =
    [PERMEABILITY, POROSITY, FIXED_CHARGE, TEMPERATURE, IONS, VALENCE, DIFFUSIVITY, INITIAL];

// The derived fields, by where they begin.
pub const POTENTIAL_CHANGE: usize = 2;
pub const CONCENTRATIONS: usize = 13;

pub struct Ion {
    pub name: String,
    pub valence: f64,
    pub initial: f64,
}

pub struct Tissue {
    pub dimension: usize,
    pub ions: Vec<Ion>,
    /// RT, in Pa/mM.
    pub osmotic: f64,
}

/// The state of the pore fluid.
pub struct Pores {
    /// The volume of water per reference volume.
    water: Scalar,
    concentrations: Vec<Scalar>,
    /// F psi/(RT).
    pub potential: Scalar,
}

impl Tissue {
    pub fn read(settings: Settings, dimension: usize) -> Result<Self> {
        let ion = |(name, table): (String, Settings)| {
            Ok(Ion { name, valence: table.number(&VALENCE)?, initial: table.number(&INITIAL)? })
        };
        let ions = settings.open(&IONS)?.entries()?.into_iter().map(ion).collect::<Result<Vec<_>>>()?;
        let charge: f64 = ions.iter().map(|ion| ion.valence * ion.initial).sum();
        let rounding = 1e-9 * ions.iter().map(|ion| ion.valence.abs() * ion.initial).sum::<f64>();
        let mut fixed = settings.cell_field(&FIXED_CHARGE).unwrap_or_default();
        fixed.truncate(settings.mesh().filling().len());
        if charge.abs() > rounding && !fixed.iter().all(|fixed| (charge - fixed).abs() <= rounding) {
            let message = format!(
                "the `initial` ions have a net charge of {charge} mM; make them neutral, as in a bath, or equal to `fixed_charge`"
            );
            return Err(settings.refuse(IONS.name, message));
        } else if let Some(&fixed) =
            fixed.iter().find(|&&fixed| fixed != 0.0 && ions.iter().all(|ion| ion.valence * fixed <= 0.0))
        {
            return Err(settings.refuse(
                FIXED_CHARGE.name,
                format!("no ion can balance a fixed charge of {fixed} mM; add one to `ions`"),
            ));
        }
        Ok(Self { dimension, ions, osmotic: GAS_CONSTANT * settings.number(&TEMPERATURE)? })
    }

    /// The field of the water's potential, which those of the ions follow.
    pub fn water(&self) -> usize {
        self.dimension
    }

    /// Each ion with its field.
    pub fn fields(&self) -> impl Iterator<Item = (usize, &Ion)> {
        (self.water() + 1..).zip(&self.ions)
    }

    /// RT/F, in mV.
    pub fn thermal_voltage(&self) -> f64 {
        1e3 * self.osmotic / FARADAY
    }

    /// The potential at which ions whose concentrations at no potential are `free` balance the `fixed` charge.
    fn neutralise(&self, terms: &mut Terms, free: &[Scalar], fixed: Scalar) -> Scalar {
        if self.ions.iter().all(|ion| ion.valence == 0.0) {
            return 0.0.into();
        }
        // The logarithm of the positive charge over the negative is nearly linear, so Newton's method needs no guess.
        let imbalance = |potential: Scalar| {
            let (mut charges, mut slopes) = ([(-fixed).max(0.0), fixed.max(0.0)], [Scalar::from(0.0); 2]);
            for (ion, &free) in self.ions.iter().zip(free) {
                let (side, charge) =
                    (usize::from(ion.valence < 0.0), ion.valence.abs() * free * (-ion.valence * potential).exp());
                charges[side] += charge;
                slopes[side] += ion.valence.abs() * charge;
            }
            ((charges[0] / charges[1]).ln(), slopes[0] / charges[0] + slopes[1] / charges[1])
        };
        let found =
            (0..7).fold(Scalar::from(0.0), |potential, _| potential + imbalance(potential).0 / imbalance(potential).1);
        // One more update carries the derivatives.
        let found = if found.constant().is_some() { found } else { terms.frozen(found) };
        let (error, slope) = imbalance(found);
        let slope = if slope.constant().is_some() { slope } else { terms.frozen(slope) };
        found + error / slope + error.abs().lt(1e-7).select(0.0, f64::NAN)
    }

    /// The pore fluid in the reference state, and now.
    pub fn pores(&self, terms: &mut Terms) -> Result<[Pores; 2]> {
        let is_used = !self.ions.is_empty() || terms.settings().has(&POROSITY);
        let porosity = if is_used { terms.parameter(&POROSITY)? } else { 1.0.into() };
        let (fixed, swelling) = (terms.parameter(&FIXED_CHARGE)?, displacement_gradient(terms).trace());
        Ok([false, true].map(|now| {
            let water = if now { porosity + swelling } else { porosity };
            let free: Vec<_> = self
                .fields()
                .map(|(field, ion)| if now { terms.value(field).exp() * ion.initial } else { ion.initial.into() })
                .collect();
            let potential = self.neutralise(terms, &free, fixed * porosity / water);
            let concentrations =
                self.ions.iter().zip(free).map(|(ion, free)| free * (-ion.valence * potential).exp()).collect();
            Pores { water, concentrations, potential }
        }))
    }

    /// The ports of the derived fields, in their order.
    pub fn shown(&self) -> Vec<Port> {
        let mut all = vec![
            Port::new("pressure", "Pa", "The pressure of the pore fluid, over that of the reference bath."),
            Port::new("potential", "mV", "The electric potential, likewise."),
            Port::new("potential_change", "mV", "The potential less that of the reference state."),
            Port::new("dilatation", "1", "div u."),
        ];
        all.extend(
            SYMMETRIC_PARTS
                .map(|[i, j]| Port::new(format!("stress.{}{}", AXES[i], AXES[j]), "Pa", "The total stress.")),
        );
        all.extend(AXES.map(|axis| {
            Port::new(format!("water_flux.{axis}"), "um/ms", "The volume of water that crosses the solid.")
        }));
        all.extend(
            self.ions.iter().map(|ion| Port::new(format!("concentration.{}", ion.name), "mM", "Per volume of water.")),
        );
        all
    }

    /// Writes the balances of force, of water and of each ion, for a solid of these laws.
    pub fn write(&self, terms: &mut Terms, laws: &[Settings]) -> Result<()> {
        let (settings, h) = (terms.settings(), displacement_gradient(terms));
        let ([reference, pores], swelling) = (self.pores(terms)?, h.trace());
        let gained =
            |from: &[Scalar]| pores.concentrations.iter().zip(from).map(|(&now, &before)| now - before).sum::<Scalar>();
        let pressure_over =
            |terms: &mut Terms, from: &[Scalar]| terms.value(self.water()) + self.osmotic * gained(from);

        let material = Material::new(laws, Carrier { per_area: false, space: abi::SPACE_CELLS })?;
        let f = Tensor::identity() + h;
        let (dilatation, slope) = if material.is_small_strain() {
            (swelling, Tensor::identity())
        } else {
            (f.determinant() - 1.0, f.cofactor())
        };
        let given: Vec<_> =
            GRAD_U.into_iter().zip(h.0.into_iter().flatten()).chain([(DILATATION, dilatation)]).collect();
        let elastic = terms.respond(material, &given).gradient;
        let stress = Tensor::from_fn(|i, j| elastic[3 * i + j]) + slope * elastic[9]
            - Tensor::identity() * pressure_over(terms, &reference.concentrations);
        (0..self.dimension).for_each(|axis| terms.flux(axis, Vector(stress.0[axis]) * -1.0));
        if settings.mesh().metric.is_some_and(|metric| metric.axisymmetric) {
            let radius = terms.position().0[1];
            terms.source(1, -stress.0[2][2] / radius);
        }

        let pulls: Vec<_> =
            self.fields().zip(&pores.concentrations).map(|((field, _), &c)| terms.gradient(field) * c).collect();
        let drive = pulls.iter().fold(terms.gradient(self.water()), |sum, &pull| sum + pull * self.osmotic);
        let flow = drive * -terms.parameter(&PERMEABILITY)?;
        terms.storage(self.water(), swelling);
        terms.flux(self.water(), flow);
        for (k, (_, table)) in settings.open(&IONS)?.entries()?.into_iter().enumerate() {
            let (field, concentration) = (self.water() + 1 + k, pores.concentrations[k]);
            let conductance = terms.parameter_of(table, &DIFFUSIVITY)? * pores.water / (1.0 + swelling);
            terms.storage(field, pores.water * concentration);
            terms.flux(field, flow * concentration - pulls[k] * conductance);
        }

        let bath: Vec<_> = self.ions.iter().map(|ion| ion.initial.into()).collect();
        let potentials = [pores.potential, pores.potential - reference.potential]
            .map(|potential| potential * self.thermal_voltage());
        let shown = [pressure_over(terms, &bath)].into_iter().chain(potentials).chain([swelling]);
        let shown = shown
            .chain(SYMMETRIC_PARTS.map(|[i, j]| stress.0[i][j]))
            .chain(flow.0)
            .chain(pores.concentrations.iter().copied());
        shown.enumerate().for_each(|(index, value)| terms.show(index, value));
        Ok(())
    }
}
