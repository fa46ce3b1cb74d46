//! Which equation the composition obeys, and how fast.

use crate::space::{Layout, Space};
use nernst_sdk::energy::PLACE_AND_TIME;
use nernst_sdk::formula::Formula;
use nernst_sdk::{Error, Param, Result, Settings};

pub const EQUATION: Param = Param::choice("equation", "cahn-hilliard|allen-cahn|diffusion")
    .default("cahn-hilliard")
    .doc("dc/dt = div(M grad mu), or -M mu, or div(D grad c).");
pub const MOBILITY: Param = Param::formula("mobility", "um^3/(pN*ms)")
    .at_least(0.0)
    .doc("M, of c, x, y, z and t. In a volume it has a further um, and for Allen-Cahn um^2 less.");
pub const DIFFUSIVITY: Param =
    Param::formula("diffusivity", "um^2/ms").at_least(0.0).doc("D, of c, x, y, z and t; for `diffusion` only.");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Equation {
    CahnHilliard,
    AllenCahn,
    Diffusion,
}

impl Equation {
    pub fn read(settings: Settings) -> Result<Self> {
        let name = settings.text(&EQUATION)?;
        let index = EQUATION.choices.split('|').position(|choice| choice == name).unwrap_or(0);
        Ok([Self::CahnHilliard, Self::AllenCahn, Self::Diffusion][index])
    }

    /// The unknowns at a node: c, and mu unless that is c itself.
    pub fn width(self) -> usize {
        if self == Self::Diffusion { 1 } else { 2 }
    }
}

/// The mobility or the diffusivity at each point.
pub struct Mobility {
    /// Of x, y, z, t and c; none if the values never change.
    formula: Option<Formula>,
    pub values: Vec<f64>,
    /// Their derivative by c.
    pub slopes: Vec<f64>,
    nudged: Vec<f64>,
}

const COMPOSITION: usize = PLACE_AND_TIME.len();
/// The change of c that gives a slope. Only Newton's rate depends on it.
const NUDGE: f64 = 1e-7;

impl Mobility {
    pub fn read(settings: Settings, equation: Equation, space: &mut dyn Space, layout: &Layout) -> Result<Self> {
        let power = 1 + 2 * usize::from(equation == Equation::CahnHilliard) + usize::from(!layout.carrier.per_area);
        let unit = format!("um^{power}/(pN*ms)");
        let param = if equation == Equation::Diffusion { DIFFUSIVITY } else { Param { unit: &unit, ..MOBILITY } };
        let zeros = vec![0.0; layout.measures.len()];
        let mut mobility = Self { formula: None, values: zeros.clone(), slopes: zeros.clone(), nudged: zeros };
        match settings.formula(&param, &[&PLACE_AND_TIME[..], &[("c", "1")]].concat()) {
            Ok(formula) if formula.constant().is_some() => mobility.values.fill(settings.number(&param)?),
            Ok(formula) => mobility.formula = Some(formula),
            Err(error) => {
                let by_region = settings.has(&param) && settings.open(&Param::table(param.name)).is_ok();
                let field = settings.field(&param).map_err(|own| if by_region { own } else { error })?;
                crate::equations::field_at_points(space, &field, &mut mobility.values);
            }
        }
        Ok(mobility)
    }

    fn evaluate(formula: &mut Formula, layout: &Layout, time: f64, c: &[f64], out: &mut [f64]) {
        let [x, y, z] = &layout.positions;
        let symbols = [x, y, z, std::slice::from_ref(&time), c];
        formula.evaluate(|symbol| symbols[symbol], out);
    }

    pub fn update(&mut self, layout: &Layout, time: f64, c: &[f64]) -> Result<()> {
        let Some(formula) = &mut self.formula else { return Ok(()) };
        Self::evaluate(formula, layout, time, c, &mut self.values);
        let Some(point) = self.values.iter().position(|&value| value < 0.0) else { return Ok(()) };
        Err(Error::stalled(format!("the mobility or diffusivity is negative where c = {:.4}", c[point])))
    }

    /// Finds the slopes at the arguments of the last `update`.
    pub fn differentiate(&mut self, layout: &Layout, time: f64, c: &[f64]) {
        let Some(formula) = self.formula.as_mut().filter(|formula| formula.reads(COMPOSITION)) else { return };
        self.nudged.iter_mut().zip(c).for_each(|(nudged, c)| *nudged = c + NUDGE);
        Self::evaluate(formula, layout, time, &self.nudged, &mut self.slopes);
        self.slopes.iter_mut().zip(&self.values).for_each(|(slope, value)| *slope = (*slope - value) / NUDGE);
    }
}
