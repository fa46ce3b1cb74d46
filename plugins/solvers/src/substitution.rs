//! The two triangular solves with a supernodal Cholesky factor, for one right side. Each reads the factor once, a few
//! columns side by side, which is faster than faer's general routine.

use crate::{add_scaled, dots};
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use nernst_sdk::simd::{Kernel, Lanes};

pub struct Substitution<'a> {
    pub factor: SupernodalLltRef<'a, u32, f64>,
    /// The right side, in the order of elimination; and then the solution.
    pub x: &'a mut [f64],
    pub work: &'a mut [f64],
}

impl Kernel for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { factor, x, work } = self;
        let supernodes = || (0..factor.symbolic().n_supernodes()).map(|index| factor.supernode(index));
        for node in supernodes() {
            let (values, width) = (node.val(), node.val().ncols());
            let column = |j: usize| values.col(j).try_as_col_major().map_or(&[][..], |column| column.as_slice());
            let (own, rest) = (&mut x[node.start()..][..width], &mut work[..node.pattern().len()]);
            for j in 0..width {
                own[j] /= column(j)[j];
                let (done, later) = own.split_at_mut(j + 1);
                add_scaled(later, -done[j], &column(j)[j + 1..]);
            }
            rest.fill(0.0);
            let (fours, others) = own.as_chunks::<4>();
            for (at, &[p, q, r, s]) in fours.iter().enumerate() {
                let [a, b, c, d] = [0, 1, 2, 3].map(|k| &column(4 * at + k)[width..][..rest.len()]);
                for (i, sum) in rest.iter_mut().enumerate() {
                    *sum += (p * a[i] + q * b[i]) + (r * c[i] + s * d[i]);
                }
            }
            for (j, &value) in (4 * fours.len()..).zip(others) {
                add_scaled(rest, value, &column(j)[width..]);
            }
            node.pattern().iter().zip(&*rest).for_each(|(&row, sum)| x[row as usize] -= sum);
        }
        for node in supernodes().rev() {
            let (values, width) = (node.val(), node.val().ncols());
            let column = |j: usize| values.col(j).try_as_col_major().map_or(&[][..], |column| column.as_slice());
            let rest = &mut work[..node.pattern().len()];
            rest.iter_mut().zip(node.pattern()).for_each(|(value, &row)| *value = x[row as usize]);
            let own = &mut x[node.start()..][..width];
            let (fours, others) = own.as_chunks_mut::<4>();
            for (at, four) in fours.iter_mut().enumerate() {
                let sums = dots::<L, 4>([0, 1, 2, 3].map(|k| &column(4 * at + k)[width..]), rest);
                four.iter_mut().zip(sums).for_each(|(value, sum)| *value -= sum);
            }
            for (j, value) in (4 * fours.len()..).zip(others) {
                *value -= dots::<L, 1>([&column(j)[width..]], rest)[0];
            }
            for j in (0..width).rev() {
                own[j] = (own[j] - dots::<L, 1>([&column(j)[j + 1..]], &own[j + 1..])[0]) / column(j)[j];
            }
        }
    }
}
