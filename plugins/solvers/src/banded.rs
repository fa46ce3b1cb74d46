//! Gaussian elimination with partial pivoting inside a band.

use crate::ordering::reverse_cuthill_mckee;
use crate::{add_scaled, dot, require_finite, singular};
use nernst_sdk::memory::ensure_room;
use nernst_sdk::methods::{Pattern, Solver};
use nernst_sdk::{Error, Plugin, Result, Settings};

/// The most numbers that a band may hold: 2 GB of them.
const MAX_BAND: usize = 250_000_000;

pub struct Banded {
    /// Each unknown's index in the band's order.
    places: Vec<usize>,
    shape: Shape,
    /// Where each of the pattern's entries lies in `band`.
    slots: Vec<usize>,
    /// The multipliers left of the diagonal, and U from it on.
    band: Vec<f64>,
    /// The row that each step of the elimination swapped in.
    pivots: Vec<usize>,
    work: Vec<f64>,
}

/// How far a row reaches from the diagonal. `above` includes the room that pivoting needs.
#[derive(Clone, Copy)]
struct Shape {
    below: usize,
    above: usize,
}

impl Shape {
    fn of(pattern: &Pattern, places: &[usize]) -> Shape {
        let (below, above) = pattern.entries().fold((0, 0), |(below, above), (row, column)| {
            (
                places[row].saturating_sub(places[column]).max(below),
                places[column].saturating_sub(places[row]).max(above),
            )
        });
        Shape { below, above: above + below }
    }

    fn width(self) -> usize {
        self.below + 1 + self.above
    }

    fn slot(self, row: usize, column: usize) -> usize {
        row * self.width() + self.below + column - row
    }
}

impl Banded {
    pub fn new(pattern: Pattern) -> Result<Self> {
        let size = pattern.size();
        let (given, reordered) = ((0..size).collect(), reverse_cuthill_mckee(&pattern));
        let places = std::cmp::min_by_key(given, reordered, |places: &Vec<usize>| Shape::of(&pattern, places).width());
        let shape = Shape::of(&pattern, &places);
        if size.saturating_mul(shape.width()) > MAX_BAND {
            return Err(Error::refused(format!(
                "a band of {size} rows and width {} passes the limit of {} million numbers; use `sparse-lu`",
                shape.width(),
                MAX_BAND / 1_000_000
            )));
        }
        ensure_room(8.0 * (size * shape.width()) as f64, "the band of the matrix", "use `sparse-lu`")?;
        let slots = pattern.entries().map(|(row, column)| shape.slot(places[row], places[column])).collect();
        let band = vec![0.0; size * shape.width()];
        Ok(Self { places, shape, slots, band, pivots: vec![0; size], work: vec![0.0; size] })
    }
}

impl Plugin for Banded {
    const NAME: &str = "banded";
    const SUMMARY: &str = "Banded LU after reordering; the fastest for chains and for small matrices.";
}

impl Solver for Banded {
    fn create(_: Settings, pattern: Pattern) -> Result<Self> {
        Self::new(pattern)
    }

    fn factor(&mut self, values: &[f64]) -> Result<()> {
        require_finite(values)?;
        let (shape, size, band) = (self.shape, self.places.len(), &mut self.band);
        band.fill(0.0);
        self.slots.iter().zip(values).for_each(|(&slot, &value)| band[slot] = value);
        for step in 0..size {
            let rows_below = step + 1..size.min(step + 1 + shape.below);
            let (diagonal, reach) = (shape.slot(step, step), shape.above.min(size - 1 - step));
            let magnitude = |row: usize| band[shape.slot(row, step)].abs();
            let pivot =
                rows_below.clone().fold(step, |best, row| if magnitude(row) > magnitude(best) { row } else { best });
            if !magnitude(pivot).is_normal() {
                return Err(singular());
            }
            self.pivots[step] = pivot;
            if pivot != step {
                (0..=reach).for_each(|offset| band.swap(diagonal + offset, shape.slot(pivot, step) + offset));
            }
            for row in rows_below {
                let (upper, lower) = band.split_at_mut(shape.slot(row, step));
                lower[0] /= upper[diagonal];
                let multiplier = lower[0];
                add_scaled(&mut lower[1..=reach], -multiplier, &upper[diagonal + 1..]);
            }
        }
        Ok(())
    }

    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        let (shape, size, work) = (self.shape, self.places.len(), &mut self.work);
        self.places.iter().zip(right).for_each(|(&place, &value)| work[place] = value);
        for (step, &pivot) in self.pivots.iter().enumerate() {
            work.swap(step, pivot);
            for row in step + 1..size.min(step + 1 + shape.below) {
                work[row] -= self.band[shape.slot(row, step)] * work[step];
            }
        }
        for row in (0..size).rev() {
            let upper = &self.band[shape.slot(row, row)..][..=shape.above];
            work[row] = (work[row] - dot(&upper[1..], &work[row + 1..])) / upper[0];
        }
        x.iter_mut().zip(&self.places).for_each(|(x, &place)| *x = work[place]);
        Ok(())
    }
}

#[test]
fn a_shuffled_chain_becomes_tridiagonal() {
    let links = (1..101).map(|i| ((i - 1) * 37 % 101, i * 37 % 101));
    assert_eq!(Banded::new(Pattern::from_entries(101, links, true)).unwrap().shape.below, 1);
}
