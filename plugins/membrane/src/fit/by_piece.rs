//! Stepping a fitted gate where there is no fast permute: each site reads its own piece's coefficients, four at a time.
//!
//! A polynomial is E(x^2) + x O(x^2), so gain and loss make four polynomials in x^2.

use super::{PIECES, covered, locate};
use nernst_sdk::simd::{Lanes, ROUNDER, Real, WIDTH};

/// The pieces of a table. The last is all zeros, and so leaves alone the gates at voltages that the fit does not cover.
const ROWS: usize = PIECES + 1;

/// From each piece's coefficients of gain and loss: for each piece and power of x^2, those of the gain's E and O and of
/// the loss's E and O.
pub fn table(pieces: &[Vec<[f64; 2]>]) -> Vec<[f64; 4]> {
    let quads = pieces.iter().flat_map(|piece| piece.chunks(2)).map(|powers| {
        let [even, odd] = [0, 1].map(|which| powers.get(which).copied().unwrap_or_default());
        [even[0], odd[0], even[1], odd[1]]
    });
    quads.chain(std::iter::repeat_n([0.0; 4], pieces[0].len().div_ceil(2))).collect()
}

/// Where the voltages of eight sites lie. All the gates of a mechanism share this.
#[repr(align(64))]
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// With the piece's number in its low bits.
    piece: [f64; WIDTH],
    x: [f64; WIDTH],
    square: [f64; WIDTH],
}

/// Says whether the fit covers every site.
#[inline(always)]
pub fn find_places<L: Lanes>(voltage: &[f64], places: &mut [Place]) -> bool {
    let mut all = true;
    for (index, place) in places.iter_mut().enumerate() {
        let voltage = Real::<L>::read(voltage, index * WIDTH);
        let ([mut piece, mut x], inside) = (locate(voltage), covered(voltage));
        if inside.bits() != u8::MAX {
            (piece, x, all) = (inside.select(piece, PIECES as f64 + ROUNDER), inside.select(x, 0.0), false);
        }
        *place = Place { piece: piece.to_array(), x: x.to_array(), square: (x * x).to_array() };
    }
    all
}

#[inline(always)]
fn stepped<L: Lanes, const N: usize>(table: &[[[f64; 4]; N]; ROWS], place: &Place, gate: Real<L>) -> Real<L> {
    let mut rows = [&table[0]; WIDTH];
    for (row, piece) in rows.iter_mut().zip(&place.piece) {
        *row = &table[usize::from(piece.to_bits() as u8)];
    }
    let ([even_gain, odd_gain, even_loss, odd_loss], x) = (L::polynomials(rows, &place.square), L::load(&place.x));
    (1.0 - Real(odd_loss.mul_add(x, even_loss))).mul_add(gate, Real(odd_gain.mul_add(x, even_gain)))
}

/// N is the number of powers of x^2 in the [`table`].
#[inline(always)]
pub fn step<L: Lanes, const N: usize>(table: &[[f64; 4]], places: &[Place], gate: &mut [f64]) {
    let table = table.as_chunks::<N>().0.first_chunk().expect("the table has N powers for each piece");
    let (whole, rest) = gate.as_chunks_mut();
    for (gate, place) in whole.iter_mut().zip(places) {
        *gate = stepped::<L, N>(table, place, Real::load(gate)).to_array();
    }
    if !rest.is_empty() {
        stepped::<L, N>(table, &places[whole.len()], Real::read(rest, 0)).write(rest, 0);
    }
}
