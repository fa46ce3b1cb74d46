//! Simo's viscoelasticity, which relaxes the isochoric part Wb of any elastic law.
//!
//! With Sb = DEV(2 dWb/dCb), each branch (gamma, tau) keeps H = Sb - Q/gamma, where tau dQ/dt + Q = gamma Sb. Taking Sb
//! as linear over a step, with x = dt/tau and g = (1 - exp(-x))/x:
//!
//! ```text
//! G = exp(-x) H - g Sb(old)        H(new) = G + g Sb(new)
//! energy of the step = W - sum gamma (1 - g) Wb + (Cb - I) : sum gamma G/2
//! ```
//!
//! For a law of small strains, dev eps stands for (Cb - I)/2.

use nernst_sdk::energy::{DILATATION, Energy, GRAD_U, History, Point, Scalar, Tensor};
use nernst_sdk::{Param, Plugin, Result};

const ELASTIC: Param = Param::plugin("elastic").doc("The law, or the list of laws, of the instantaneous response.");
const BRANCHES: Param = Param::list("branches").doc("The terms of the relaxation function.");
const GAMMA: Param = Param::field("branches.gamma", "1")
    .range(0.0, 1.0)
    .doc("The share of the shear stiffness that the branch relaxes.");
const TAU: Param = Param::field("branches.tau", "ms").positive().doc("Its relaxation time.");

/// A symmetric tensor as internal variables.
struct Memory([History; 6]);

impl Memory {
    const ENTRIES: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)];

    fn new(point: &mut Point) -> Self {
        Self(Self::ENTRIES.map(|_| point.history(0.0)))
    }

    fn old(&self) -> Tensor {
        Tensor::from_fn(|i, j| self.0[if i == j { i } else { 6 - i - j }].old)
    }

    fn update(&self, point: &mut Point, value: Tensor) {
        self.0.into_iter().zip(Self::ENTRIES).for_each(|(entry, (i, j))| point.update(entry, value.0[i][j]));
    }
}

/// Wb, Sb, and the strain on which Sb works.
fn isochoric_part(point: &mut Point) -> Result<(Scalar, Tensor, Tensor)> {
    let (material, identity) = (point.material(point.settings(), &ELASTIC)?, Tensor::identity());
    let gradient = if point.is_small_strain() {
        point.small_strain()?.deviator()
    } else {
        point.deformation().map(|f| f * f.determinant().powf(-1.0 / 3.0) - identity)?
    };
    let mut given: Vec<_> = GRAD_U.into_iter().zip(gradient.0.into_iter().flatten()).collect();
    given.push((DILATATION, 0.0.into()));
    let response = point.respond(material, &given);
    let stress = Tensor::from_fn(|i, j| response.gradient[3 * i + j]);
    if point.is_small_strain() {
        return Ok((response.value, stress.symmetric().deviator(), gradient));
    }
    // At a determinant of 1, the cofactor is the transposed inverse.
    let fb = identity + gradient;
    let (cb, second) = (fb.transposed() * fb, (fb.cofactor().transposed() * stress).symmetric());
    Ok((response.value, second - cb.cofactor() * (second.contract(cb) * (1.0 / 3.0)), (cb - identity) * 0.5))
}

pub struct Viscoelastic;

impl Plugin for Viscoelastic {
    const NAME: &str = "viscoelastic";
    const SUMMARY: &str = "Simo's relaxation of the shear stress of any elastic law.";

    fn parameters() -> Vec<Param<'static>> {
        vec![ELASTIC, BRANCHES, GAMMA, TAU]
    }
}

impl Energy for Viscoelastic {
    fn density(point: &mut Point) -> Result<Scalar> {
        let settings = point.settings();
        let whole = point.material(settings, &ELASTIC)?;
        let (mut density, mut branches) = (point.respond(whole, &[]).value, Vec::new());
        for branch in settings.list(&BRANCHES)? {
            branches.push((point.parameter_of(branch, &GAMMA)?, point.parameter_of(branch, &TAU)?));
        }
        branches.retain(|(gamma, _)| gamma.constant() != Some(0.0));
        match branches.iter().map(|branch| branch.0).sum::<Scalar>().constant() {
            Some(0.0) => return Ok(density),
            Some(sum @ 1.0..) => {
                let message =
                    format!("the `gamma`s add up to {sum}; they must stay below 1, or no shear stiffness is left");
                return Err(settings.refuse("branches", message));
            }
            _ => {}
        }
        let ((isochoric, stress, strain), last_stress) = (isochoric_part(point)?, Memory::new(point));
        last_stress.update(point, stress);
        for (gamma, tau) in branches {
            let (memory, x) = (Memory::new(point), point.dt() / tau);
            let g = 1.0 / (-x).exprelr();
            let carried = memory.old() * (-x).exp() - last_stress.old() * g;
            memory.update(point, carried + stress * g);
            density += gamma * (strain.contract(carried) - (1.0 - g) * isochoric);
        }
        Ok(density)
    }
}
