//! Stepping a fitted gate where one register permute picks a power's coefficient for eight sites.

use super::{PIECES, covered, locate};
use nernst_sdk::simd::{Lanes, Real, WIDTH};

/// One coefficient on every piece.
#[repr(align(64))]
#[derive(Clone, Copy)]
pub struct Row(pub [f64; PIECES]);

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
        [piece[k], x[k]] = locate(Real::load(&voltage[k]));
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
        let (y, covered) = (Real::<L>::load(&gate[k]), covered(Real::<L>::load(&voltage[k])));
        gate[k] = covered.select((1.0 - loss[k]).mul_add(y, gain[k]), y).to_array();
        all &= covered.bits();
    }
    all
}

/// `rows` has the gain's and the loss's row for each power. Says whether the fit covers every site.
#[inline(always)]
pub fn step<L: Lanes, const N: usize>(rows: &[[Row; 2]; N], voltage: &[f64], gate: &mut [f64]) -> bool {
    let ((gates, last_gates), (voltages, last_voltages)) = (gate.as_chunks_mut(), voltage.as_chunks());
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
