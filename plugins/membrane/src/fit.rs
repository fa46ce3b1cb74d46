//! A gate's whole step as piecewise polynomials in voltage.
//!
//! Over a step dt at a fixed voltage, y becomes y + gain - loss y, with loss = 1 - exp(-total dt) and
//! gain = loss alpha/total. Both are fitted on 16 pieces, so that one register permute picks a coefficient.

use nernst_sdk::simd::{Kernel, Lanes, ROUNDER, Real, WIDTH, dispatch};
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

#[repr(align(64))]
#[derive(Clone, Copy)]
struct Row([f64; PIECES]);

pub struct Fit {
    /// For each power: the coefficients of gain, and of loss, on every piece.
    by_power: Vec<[Row; 2]>,
    /// The same for processors with no fast permute. For each piece in turn: each power's pair.
    by_piece: Vec<[f64; 2]>,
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
            let mut by_piece = Vec::new();
            for piece in rest.split_off(..PIECES * length)?.chunks(length) {
                let [gain, loss] = [0, 1].map(|which| interpolate(piece.iter().map(|pair| pair[which]).collect()));
                by_piece.extend(gain.into_iter().zip(loss).map(<[f64; 2]>::from));
            }
            let mut error = 0.0f64;
            for (index, [gain, loss]) in checks.iter().enumerate() {
                let fitted = horner(&by_piece[index / CHECKS * length..][..length], check_point(index % CHECKS));
                let here = ((fitted[0] - gain).abs() / range + (fitted[1] - loss).abs()) / loss;
                error = error.max(Some(here).filter(|here| (0.0..=tolerance).contains(here))?);
            }
            let row =
                |power: usize, which: usize| Row(std::array::from_fn(|piece| by_piece[piece * length + power][which]));
            Some(Self { by_power: (0..length).map(|power| [row(power, 0), row(power, 1)]).collect(), by_piece, error })
        })
    }

    pub fn degree(&self) -> usize {
        self.by_power.len() - 1
    }

    /// Steps the gate at each site whose voltage the fit [`covers`], and says whether that was all of them.
    pub fn step(&self, voltage: &[f64], gate: &mut [f64]) -> bool {
        dispatch(Step { fit: self, voltage, gate })
    }
}

#[inline(always)]
fn horner(coefficients: &[[f64; 2]], x: f64) -> [f64; 2] {
    let (top, rest) = coefficients.split_last().unwrap_or((&[0.0; 2], &[]));
    rest.iter().rfold(*top, |sum, next| [sum[0] * x + next[0], sum[1] * x + next[1]])
}

struct Step<'a> {
    fit: &'a Fit,
    voltage: &'a [f64],
    gate: &'a mut [f64],
}

/// Steps M vectors of gates, and gives a bit for each lane that the fit covers in all of them. Several vectors share
/// each load of coefficients, and hide each other's latency.
#[inline(always)]
fn permuted<L: Lanes, const N: usize, const M: usize>(
    rows: &[[Row; 2]; N],
    voltage: &[[f64; WIDTH]; M],
    gate: &mut [[f64; WIDTH]; M],
) -> u8 {
    let zeros = [Real::<L>::from(0.0); M];
    let (mut piece, mut x, mut gain, mut loss) = (zeros, zeros, zeros, zeros);
    for k in 0..M {
        let position = Real::<L>::load(&voltage[k]).mul_add(PER_MV, -LOWEST * PER_MV - 0.5);
        piece[k] = position + ROUNDER;
        x[k] = position - (piece[k] - ROUNDER);
        gain[k] = Real(piece[k].0.lookup(&rows[N - 1][0].0));
        loss[k] = Real(piece[k].0.lookup(&rows[N - 1][1].0));
    }
    for [gains, losses] in rows[..N - 1].iter().rev() {
        for k in 0..M {
            gain[k] = gain[k].mul_add(x[k], Real(piece[k].0.lookup(&gains.0)));
            loss[k] = loss[k].mul_add(x[k], Real(piece[k].0.lookup(&losses.0)));
        }
    }
    let mut all = u8::MAX;
    for k in 0..M {
        let (y, covered) = (Real::<L>::load(&gate[k]), (Real::<L>::load(&voltage[k]) - MIDDLE).abs().lt(REACH));
        gate[k] = covered.select((1.0 - loss[k]).mul_add(y, gain[k]), y).to_array();
        all &= covered.bits();
    }
    all
}

impl Step<'_> {
    #[inline(always)]
    fn with_length<L: Lanes, const N: usize>(self) -> bool {
        let (Some(rows), true) = (self.fit.by_power.first_chunk::<N>(), L::FAST_LOOKUP) else {
            let (pieces, mut all) = (&self.fit.by_piece.as_chunks::<N>().0[..PIECES], true);
            for (y, &v) in self.gate.iter_mut().zip(self.voltage) {
                let position = v * PER_MV - (LOWEST * PER_MV + 0.5);
                let piece = position + ROUNDER;
                let [gain, loss] = horner(&pieces[piece.to_bits() as usize % PIECES], position - (piece - ROUNDER));
                if covers(v) { *y += gain - loss * *y } else { all = false }
            }
            return all;
        };
        let ((gates, last_gates), (voltages, last_voltages)) = (self.gate.as_chunks_mut(), self.voltage.as_chunks());
        let ((fours, gates), (voltage_fours, voltages)) = (gates.as_chunks_mut(), voltages.as_chunks());
        let mut all = u8::MAX;
        for (gate, voltage) in fours.iter_mut().zip(voltage_fours) {
            all &= permuted::<L, N, 4>(rows, voltage, gate);
        }
        for (gate, voltage) in gates.iter_mut().zip(voltages) {
            all &= permuted::<L, N, 1>(rows, std::array::from_ref(voltage), std::array::from_mut(gate));
        }
        if !last_gates.is_empty() {
            let mut gate = [Real::<L>::read(last_gates, 0).to_array()];
            all &= permuted::<L, N, 1>(rows, &[Real::<L>::read(last_voltages, 0).to_array()], &mut gate);
            Real::<L>::load(&gate[0]).write(last_gates, 0);
        }
        all == u8::MAX
    }
}

impl Kernel for Step<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self) -> bool {
        match self.fit.by_power.len() {
            n if n == LENGTHS[0] => self.with_length::<L, { LENGTHS[0] }>(),
            n if n == LENGTHS[1] => self.with_length::<L, { LENGTHS[1] }>(),
            n if n == LENGTHS[2] => self.with_length::<L, { LENGTHS[2] }>(),
            _ => self.with_length::<L, { LENGTHS[3] }>(),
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

    #[test]
    fn the_bound_holds_between_the_check_points_on_every_instruction_set() {
        let voltage: Vec<_> = (0..30_001).map(|k| -150.0 + f64::from(k) * 0.009_973).collect();
        for slope in [12.0, 7.0, 4.0] {
            let fit = fitted(exact(slope)).unwrap();
            for set in InstructionSet::ALL {
                let mut gate = vec![0.7; voltage.len()];
                assert!(!set.run(Step { fit: &fit, voltage: &voltage, gate: &mut gate }));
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
