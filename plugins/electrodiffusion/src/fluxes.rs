//! The Scharfetter-Gummel flux along an edge from a to b: w D (B(x) c_a - B(-x) c_b), with x = z (phi_b - phi_a)/V_T
//! and B(x) = x/(e^x - 1). Since B(-x) = B(x) + x, one exponential serves both.

use nernst_sdk::simd::{Kernel, Lanes, Real, WIDTH, dispatch};

/// For each of `drops`, writes B of `magnitude` times its size: the smaller of the two factors, and so the accurate one.
pub fn lesser_factors(drops: &[f64], magnitude: f64, out: &mut [f64]) {
    struct Factors<'a>(&'a [f64], f64, &'a mut [f64]);
    impl Kernel for Factors<'_> {
        type Output = ();
        #[inline(always)]
        fn run<L: Lanes>(self) {
            for at in (0..self.0.len()).step_by(WIDTH) {
                (Real::<L>::read(self.0, at).abs() * self.1).exprelr().write(self.2, at);
            }
        }
    }
    dispatch(Factors(drops, magnitude, out));
}

/// B(x) and B(-x), from the lesser of them.
#[inline]
pub fn factors(x: f64, lesser: f64) -> [f64; 2] {
    [lesser - x.min(0.0), lesser + x.max(0.0)]
}

/// dB/dx at x, from both factors. That of B(-x) is 1 more.
#[inline]
pub fn slope(x: f64, [forward, backward]: [f64; 2]) -> f64 {
    if x.abs() < 1e-4 { x / 6.0 - 0.5 } else { forward * (1.0 - backward) / x }
}
