//! A gate's whole step as piecewise polynomials in voltage.
//!
//! Over a step dt at a fixed voltage, y becomes y + gain - loss y, with loss = 1 - exp(-total dt) and
//! gain = loss alpha/total. Both are fitted on 16 pieces, so that one register permute picks a coefficient.

mod by_piece;
mod by_power;

use by_piece::Place;
use by_power::Row;
use nernst_sdk::simd::{Kernel, Lanes, Mask, ROUNDER, Real, WIDTH, dispatch};
use std::f64::consts::PI;

const PIECES: usize = 16;
/// The range of the fit, in mV. Outside it the rates are evaluated.
const LOWEST: f64 = -120.0;
const HIGHEST: f64 = 80.0;
const PER_MV: f64 = PIECES as f64 / (HIGHEST - LOWEST);
const MIDDLE: f64 = 0.5 * (LOWEST + HIGHEST);
/// Just short of the ends, so that rounding never picks a piece beyond them.
const REACH: f64 = 0.5 * (HIGHEST - LOWEST) - 1e-9;
/// The numbers of coefficients to try.
const LENGTHS: [usize; 4] = [6, 7, 9, 12];
/// How many evenly spaced voltages of each piece, its ends included, the error is checked at.
const CHECKS: usize = 64;

/// Whether a fit covers this voltage.
pub fn covers(voltage: f64) -> bool {
    (voltage - MIDDLE).abs() < REACH
}

#[inline(always)]
fn covered<L: Lanes>(voltage: Real<L>) -> Mask<L> {
    (voltage - MIDDLE).abs().lt(REACH)
}

/// The number of a voltage's piece plus [`ROUNDER`], and its position x within that piece.
#[inline(always)]
fn locate<L: Lanes>(voltage: Real<L>) -> [Real<L>; 2] {
    let position = voltage.mul_add(PER_MV, -LOWEST * PER_MV - 0.5);
    let piece = position + ROUNDER;
    [piece, position - (piece - ROUNDER)]
}

/// The position within a piece, from -1/2 to 1/2, of Chebyshev point k of n.
fn node(k: usize, n: usize) -> f64 {
    0.5 * (PI * (k as f64 + 0.5) / n as f64).cos()
}

fn check_point(k: usize) -> f64 {
    k as f64 / (CHECKS - 1) as f64 - 0.5
}

/// The voltages at which [`Fit::new`] needs the exact step: the check points, then the nodes for each length.
pub fn sample_voltages() -> Vec<f64> {
    let in_pieces = |points: Vec<f64>| {
        (0..PIECES * points.len())
            .map(move |k| LOWEST + ((k / points.len()) as f64 + 0.5 + points[k % points.len()]) / PER_MV)
    };
    let nodes = LENGTHS.into_iter().map(|n| (0..n).map(|k| node(k, n)).collect());
    std::iter::once((0..CHECKS).map(check_point).collect()).chain(nodes).flat_map(in_pieces).collect()
}

/// The coefficients, lowest first, of the polynomial through `values` at the Chebyshev points.
fn interpolate(mut values: Vec<f64>) -> Vec<f64> {
    let nodes: Vec<_> = (0..values.len()).map(|k| node(k, values.len())).collect();
    // Newton's divided differences, then his form multiplied out.
    for order in 1..nodes.len() {
        for k in (order..nodes.len()).rev() {
            values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    for order in (0..nodes.len() - 1).rev() {
        for k in order..nodes.len() - 1 {
            values[k] -= nodes[order] * values[k + 1];
        }
    }
    values
}

pub struct Fit {
    /// For each power: the coefficients of gain, and of loss, on every piece.
    by_power: Vec<[Row; 2]>,
    /// The same for processors with no fast permute.
    by_piece: Vec<[f64; 4]>,
    /// The largest error of a step, as a share of how far that step moves the gate towards its steady state. The errors
    /// of all steps together then stay below this share of the gate's range.
    pub error: f64,
}

impl Fit {
    /// The shortest fit within `tolerance`, from the exact gain and loss at the [`sample_voltages`].
    pub fn new(exact: &[[f64; 2]], tolerance: f64) -> Option<Self> {
        let (checks, mut rest) = exact.split_at(PIECES * CHECKS);
        let range = checks.iter().map(|[gain, loss]| (gain / loss).abs()).fold(f64::MIN_POSITIVE, f64::max);
        LENGTHS.into_iter().find_map(|length| {
            let mut pieces = Vec::<Vec<_>>::new();
            for piece in rest.split_off(..PIECES * length)?.chunks(length) {
                let [gain, loss] = [0, 1].map(|which| interpolate(piece.iter().map(|pair| pair[which]).collect()));
                pieces.push(gain.into_iter().zip(loss).map(<[f64; 2]>::from).collect());
            }
            let mut error = 0.0f64;
            for (index, [gain, loss]) in checks.iter().enumerate() {
                let fitted = horner(&pieces[index / CHECKS], check_point(index % CHECKS));
                let here = ((fitted[0] - gain).abs() / range + (fitted[1] - loss).abs()) / loss;
                error = error.max(Some(here).filter(|here| (0.0..=tolerance).contains(here))?);
            }
            let row = |power: usize, which: usize| Row(std::array::from_fn(|piece| pieces[piece][power][which]));
            let by_power = (0..length).map(|power| [row(power, 0), row(power, 1)]).collect();
            Some(Self { by_power, by_piece: by_piece::table(&pieces), error })
        })
    }

    pub fn degree(&self) -> usize {
        self.by_power.len() - 1
    }

    /// Steps the gate at each site whose voltage the fit [`covers`], and says whether that was all of them.
    pub fn step(&self, sites: &Located, gate: &mut [f64]) -> bool {
        dispatch(Step { fit: self, sites, gate })
    }
}

fn horner(coefficients: &[[f64; 2]], x: f64) -> [f64; 2] {
    let (top, rest) = coefficients.split_last().unwrap_or((&[0.0; 2], &[]));
    rest.iter().rfold(*top, |sum, next| [sum[0] * x + next[0], sum[1] * x + next[1]])
}

/// The sites whose gates are about to be stepped.
pub struct Located<'a> {
    voltage: &'a [f64],
    /// Empty where the processor has a fast permute, and the step finds the pieces for itself.
    places: &'a [Place],
    /// False if a site is already known not to be covered.
    covered: bool,
}

/// The room that [`Located`] borrows.
#[derive(Default)]
pub struct Locator(Vec<Place>);

impl Locator {
    pub fn locate<'a>(&'a mut self, voltage: &'a [f64]) -> Located<'a> {
        dispatch(Locate { places: &mut self.0, voltage })
    }
}

struct Locate<'a> {
    places: &'a mut Vec<Place>,
    voltage: &'a [f64],
}

impl<'a> Kernel for Locate<'a> {
    type Output = Located<'a>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Located<'a> {
        let Self { places, voltage } = self;
        if L::FAST_LOOKUP {
            return Located { voltage, places: &[], covered: true };
        }
        places.resize(voltage.len().div_ceil(WIDTH), Place::default());
        Located { voltage, covered: by_piece::find_places::<L>(voltage, places), places }
    }
}

struct Step<'a> {
    fit: &'a Fit,
    sites: &'a Located<'a>,
    gate: &'a mut [f64],
}

impl Step<'_> {
    /// With N coefficients, which make HALF pairs.
    #[inline(always)]
    fn with_length<L: Lanes, const N: usize, const HALF: usize>(self) -> bool {
        if let (Some(rows), true) = (self.fit.by_power.first_chunk::<N>(), L::FAST_LOOKUP) {
            return by_power::step::<L, N>(rows, self.sites.voltage, self.gate);
        }
        by_piece::step::<L, HALF>(&self.fit.by_piece, self.sites.places, self.gate);
        self.sites.covered
    }
}

impl Kernel for Step<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self) -> bool {
        match self.fit.by_power.len() {
            n if n == LENGTHS[0] => self.with_length::<L, { LENGTHS[0] }, { LENGTHS[0].div_ceil(2) }>(),
            n if n == LENGTHS[1] => self.with_length::<L, { LENGTHS[1] }, { LENGTHS[1].div_ceil(2) }>(),
            n if n == LENGTHS[2] => self.with_length::<L, { LENGTHS[2] }, { LENGTHS[2].div_ceil(2) }>(),
            _ => self.with_length::<L, { LENGTHS[3] }, { LENGTHS[3].div_ceil(2) }>(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nernst_sdk::simd::InstructionSet;

    /// The step of a Boltzmann gate whose curve has this slope, in mV.
    fn exact(slope: f64) -> impl Fn(f64) -> [f64; 2] {
        move |v| {
            let loss = -(-0.025 * (0.2 + (v / 40.0).cosh())).exp_m1();
            [loss / (1.0 + (-(v + 40.0) / slope).exp()), loss]
        }
    }

    fn fitted(step: impl Fn(f64) -> [f64; 2]) -> Option<Fit> {
        Fit::new(&sample_voltages().into_iter().map(step).collect::<Vec<_>>(), 1e-6)
    }

    fn step_with(set: InstructionSet, fit: &Fit, voltage: &[f64], gate: &mut [f64]) -> bool {
        let mut places = Vec::new();
        set.run(Step { fit, sites: &set.run(Locate { places: &mut places, voltage }), gate })
    }

    /// The step by powers, which a processor with no fast permute would otherwise never run.
    struct ByPower<'a>(&'a Fit, &'a [f64], &'a mut [f64]);

    impl Kernel for ByPower<'_> {
        type Output = bool;
        fn run<L: Lanes>(self) -> bool {
            by_power::step::<L, 7>(self.0.by_power[..].try_into().unwrap(), self.1, self.2)
        }
    }

    #[test]
    fn both_layouts_give_one_step_for_any_number_of_sites() {
        let fit = (40..120).filter_map(|k| fitted(exact(f64::from(k) * 0.1))).find(|fit| fit.degree() == 6).unwrap();
        for (len, last) in (1..50).flat_map(|len| [79.9, 80.0, -1e300, f64::NAN].map(|last| (len, last))) {
            let voltage: Vec<_> = (1..len).map(|k| -119.9 + f64::from(k * 37 % 199)).chain([last]).collect();
            for set in InstructionSet::ALL {
                let [mut usual, mut permuted] = [(); 2].map(|()| vec![0.3; voltage.len()]);
                assert_eq!(step_with(set, &fit, &voltage, &mut usual), covers(last));
                assert_eq!(set.run(ByPower(&fit, &voltage, &mut permuted)), covers(last));
                assert!(usual.iter().zip(permuted).all(|(a, b)| (a - b).abs() < 1e-15), "{set:?} at {voltage:?}");
            }
        }
    }

    #[test]
    fn the_bound_holds_between_the_check_points_on_every_instruction_set() {
        let voltage: Vec<_> = (0..30_001).map(|k| -150.0 + f64::from(k) * 0.009_973).collect();
        for slope in [12.0, 7.0, 4.0] {
            let fit = fitted(exact(slope)).unwrap();
            for set in InstructionSet::ALL {
                let mut gate = vec![0.7; voltage.len()];
                assert!(!step_with(set, &fit, &voltage, &mut gate));
                for (&v, y) in voltage.iter().zip(gate) {
                    let [gain, loss] = exact(slope)(v);
                    let (expected, allowed) =
                        if covers(v) { (0.7 + gain - loss * 0.7, 1e-6 * loss) } else { (0.7, 0.0) };
                    assert!((y - expected).abs() <= allowed, "{set:?} at {v} mV: {y} for {expected}");
                }
            }
        }
    }

    #[test]
    fn steeper_curves_get_higher_degrees_and_jumps_get_no_fit() {
        assert!(fitted(exact(4.0)).unwrap().degree() > fitted(exact(12.0)).unwrap().degree());
        assert!(fitted(|v| [if v < -41.0 { 0.01 } else { 0.02 }, 0.1]).is_none());
        assert!(fitted(|_| [f64::NAN, 0.1]).is_none());
    }
}
