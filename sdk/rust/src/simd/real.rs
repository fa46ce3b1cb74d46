//! The number type that vectorised equations are written in.

use super::{Lanes, ROUNDER, WIDTH};
use std::ops;

/// A number at each of eight sites. It mixes freely with `f64`.
#[derive(Clone, Copy)]
pub struct Real<L>(pub L);

/// The outcome of a comparison at each site.
#[derive(Clone, Copy)]
pub struct Mask<L: Lanes>(L::Mask);

impl<L: Lanes> From<f64> for Real<L> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(L::splat(value))
    }
}

macro_rules! operators {
    ($($Op:ident $op:ident $Assign:ident $assign:ident,)*) => {$(
        impl<L: Lanes, R: Into<Real<L>>> ops::$Op<R> for Real<L> {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: R) -> Self {
                Self(self.0.$op(other.into().0))
            }
        }

        impl<L: Lanes> ops::$Op<Real<L>> for f64 {
            type Output = Real<L>;
            #[inline(always)]
            fn $op(self, other: Real<L>) -> Real<L> {
                Real(L::splat(self).$op(other.0))
            }
        }

        impl<L: Lanes, R: Into<Real<L>>> ops::$Assign<R> for Real<L> {
            #[inline(always)]
            fn $assign(&mut self, other: R) {
                self.0 = self.0.$op(other.into().0);
            }
        }
    )*};
}

operators! {
    Add add AddAssign add_assign,
    Sub sub SubAssign sub_assign,
    Mul mul MulAssign mul_assign,
    Div div DivAssign div_assign,
}

impl<L: Lanes> ops::Neg for Real<L> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<L: Lanes> Real<L> {
    #[inline(always)]
    pub fn load(values: &[f64; WIDTH]) -> Self {
        Self(L::load(values))
    }

    /// Up to eight values from index `at` on. Lanes past the end repeat the last value, so they raise no alarm.
    /// It is fastest, as is [`Real::write`], when `at` is a multiple of eight.
    #[inline(always)]
    pub fn read(values: &[f64], at: usize) -> Self {
        match values.as_chunks().0.get(at / WIDTH).filter(|_| at.is_multiple_of(WIDTH)) {
            Some(whole) => Self::load(whole),
            None => Self::load(&padded(&values[at..])),
        }
    }

    /// Stores as many lanes as fit from index `at` on.
    #[inline(always)]
    pub fn write(self, values: &mut [f64], at: usize) {
        match values.as_chunks_mut().0.get_mut(at / WIDTH).filter(|_| at.is_multiple_of(WIDTH)) {
            Some(whole) => *whole = self.to_array(),
            None => values[at..].iter_mut().zip(self.to_array()).for_each(|(value, lane)| *value = lane),
        }
    }

    #[inline(always)]
    pub fn to_array(self) -> [f64; WIDTH] {
        self.0.to_array()
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        Self(self.0.mul_add(factor.into().0, term.into().0))
    }

    /// The smaller of the two; NaN if `self` is.
    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        Self(other.into().0.min(self.0))
    }

    /// The larger of the two; NaN if `self` is.
    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        Self(other.into().0.max(self.0))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    pub fn lt(self, other: impl Into<Self>) -> Mask<L> {
        Mask(self.0.less(other.into().0))
    }

    #[inline(always)]
    pub fn le(self, other: impl Into<Self>) -> Mask<L> {
        Mask(self.0.less_equal(other.into().0))
    }

    #[inline(always)]
    pub fn gt(self, other: impl Into<Self>) -> Mask<L> {
        other.into().lt(self)
    }

    #[inline(always)]
    pub fn ge(self, other: impl Into<Self>) -> Mask<L> {
        other.into().le(self)
    }

    #[inline(always)]
    pub fn powi(self, exponent: i32) -> Self {
        let (mut result, mut square, mut rest) = (Self::from(1.0), self, exponent.unsigned_abs());
        while rest > 0 {
            if rest & 1 == 1 {
                result *= square;
            }
            square *= square;
            rest >>= 1;
        }
        if exponent < 0 { 1.0 / result } else { result }
    }

    /// Applies a scalar function lane by lane, which is as slow as not vectorising.
    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self(self.0.zip(self.0, |value, _| function(value)))
    }

    /// The natural logarithm.
    #[inline(always)]
    pub fn ln(self) -> Self {
        // x = 2^n m, with m within a factor of sqrt(2) from 1. The compiler turns these operations on bits into vectors.
        let power = |x: f64| x.to_bits().wrapping_sub(std::f64::consts::FRAC_1_SQRT_2.to_bits()) as i64 >> 52;
        let n = self.map(|x| f64::from_bits(ROUNDER.to_bits().wrapping_add_signed(power(x)))) - ROUNDER;
        let m = self.map(|x| f64::from_bits(x.to_bits().wrapping_sub((power(x) << 52) as u64)));
        // ln m = 2 atanh s, by its series to s^21, whose remainder is under 1e-18.
        let s = (m - 1.0) / (m + 1.0);
        let (square, mut series) = (s * s, Self::from(0.0));
        for power in [21.0, 19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0] {
            series = series.mul_add(square, 2.0 / power);
        }
        let result = n.mul_add(std::f64::consts::LN_2, (series * square).mul_add(s, s + s));
        // Branching on a mask's bits would make a gate with a logarithm seem to read every variable, and so not be fitted.
        let is_ordinary = |x: f64| (f64::MIN_POSITIVE..=f64::MAX).contains(&x);
        if self.to_array().into_iter().fold(true, |all, x| all & is_ordinary(x)) {
            return result;
        }
        (self.ge(f64::MIN_POSITIVE) & self.le(f64::MAX)).select(result, self.map(f64::ln))
    }

    /// Not vectorised.
    #[inline(always)]
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        Self(self.0.zip(exponent.into().0, f64::powf))
    }

    /// Splits e^x into 2^n and e^r - 1, with |r| <= ln(2)/2.
    #[inline(always)]
    fn reduced_exp(self) -> (Self, Self) {
        // ln 2 in two parts, the first short enough that n times it is exact.
        const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
        let x = self.max(-708.0).min(709.0);
        let rounded = x.mul_add(std::f64::consts::LOG2_E, ROUNDER);
        let n = rounded - ROUNDER;
        let r = n.mul_add(-LN_2[1], n.mul_add(-LN_2[0], x));
        // The Taylor series to r^13, whose remainder is under 1e-17, with odd and even terms summed side by side.
        let square = r * r;
        let (mut even, mut odd, mut factorial) = (Self::from(0.0), Self::from(0.0), 6_227_020_800.0);
        for power in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0] {
            odd = odd.mul_add(square, 1.0 / factorial);
            even = even.mul_add(square, power / factorial);
            factorial /= power * (power - 1.0);
        }
        (Self(rounded.0.power_of_two()), odd.mul_add(r, even).mul_add(square, r))
    }

    /// e^x. It levels off below -708 and above 709, so it is never 0 or infinite.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let (scale, rest) = self.reduced_exp();
        scale.mul_add(rest, scale)
    }

    /// e^x - 1, accurate near 0.
    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        let (scale, rest) = self.reduced_exp();
        scale.mul_add(rest, scale - 1.0)
    }

    /// x/(e^x - 1), which is 1 at x = 0.
    #[inline(always)]
    pub fn exprelr(self) -> Self {
        self.abs().lt(1e-100).select(1.0, self / self.exp_m1())
    }

    #[inline(always)]
    pub fn tanh(self) -> Self {
        let rise = (self * 2.0).exp_m1();
        rise / (rise + 2.0)
    }
}

#[inline]
fn padded(values: &[f64]) -> [f64; WIDTH] {
    std::array::from_fn(|lane| values[lane.min(values.len() - 1)])
}

impl<L: Lanes> Mask<L> {
    /// `yes` where the comparison held, and `no` elsewhere.
    #[inline(always)]
    pub fn select(self, yes: impl Into<Real<L>>, no: impl Into<Real<L>>) -> Real<L> {
        Real(L::select(self.0, yes.into().0, no.into().0))
    }

    /// Bit i is lane i.
    #[inline(always)]
    pub fn bits(self) -> u8 {
        L::bits(self.0)
    }
}

impl<L: Lanes> ops::BitAnd for Mask<L> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(L::and(self.0, other.0))
    }
}

impl<L: Lanes> ops::BitOr for Mask<L> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(L::or(self.0, other.0))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{InstructionSet, Kernel};
    use super::*;

    struct Functions(f64);

    impl Kernel for Functions {
        type Output = [f64; 6];
        fn run<L: Lanes>(self) -> [f64; 6] {
            let x = Real::<L>::from(self.0);
            [x.exp(), x.exp_m1(), x.exprelr(), x.tanh(), x.powi(-3), x.abs().ln()].map(|value| value.to_array()[5])
        }
    }

    #[test]
    fn functions_match_the_scalar_ones_on_every_instruction_set() {
        let wide = (-7000..7000).map(|k| f64::from(k) * 0.1 + 0.013);
        for x in wide.chain((1..60).map(|k| (-0.5f64).powi(k))) {
            let expected = [x.exp(), x.exp_m1(), x / x.exp_m1(), x.tanh(), x.powi(-3), x.abs().ln()];
            for set in InstructionSet::ALL {
                for (found, expected) in set.run(Functions(x)).into_iter().zip(expected) {
                    assert!((found / expected - 1.0).abs() < 1e-15, "{set:?} at {x}: {found} for {expected}");
                }
            }
        }
    }

    #[test]
    fn the_singular_point_is_removed_and_nan_is_kept() {
        for set in InstructionSet::ALL {
            assert_eq!(set.run(Functions(0.0))[2], 1.0);
            assert!(set.run(Functions(f64::NAN)).iter().all(|value| value.is_nan()));
        }
    }
}
