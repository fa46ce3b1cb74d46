//! Lanes in plain arithmetic, for any processor.

use super::{Lanes, WIDTH};
use std::array::from_fn;

#[derive(Clone, Copy)]
pub(super) struct Portable([f64; WIDTH]);

macro_rules! lane_by_lane {
    ($($name:ident |$a:ident, $b:ident| $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            self.zip(other, |$a, $b| $body)
        }
    )*};
}

impl super::sealed::Sealed for Portable {}

impl Lanes for Portable {
    type Mask = [bool; WIDTH];

    lane_by_lane! {
        add |a, b| a + b;
        sub |a, b| a - b;
        mul |a, b| a * b;
        div |a, b| a / b;
        min |a, b| if a < b { a } else { b };
        max |a, b| if a > b { a } else { b };
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    fn load(values: &[f64; WIDTH]) -> Self {
        Self(*values)
    }

    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        self.0
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self.mul(factor).add(term)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.zip(self, |value, _| value.sqrt())
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.zip(self, |value, _| value.abs())
    }

    #[inline(always)]
    fn power_of_two(self) -> Self {
        self.zip(self, |value, _| f64::from_bits(value.to_bits().wrapping_add(1023) << 52))
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self::Mask {
        from_fn(|lane| self.0[lane] < other.0[lane])
    }

    #[inline(always)]
    fn less_equal(self, other: Self) -> Self::Mask {
        from_fn(|lane| self.0[lane] <= other.0[lane])
    }

    #[inline(always)]
    fn and(a: Self::Mask, b: Self::Mask) -> Self::Mask {
        from_fn(|lane| a[lane] & b[lane])
    }

    #[inline(always)]
    fn or(a: Self::Mask, b: Self::Mask) -> Self::Mask {
        from_fn(|lane| a[lane] | b[lane])
    }

    #[inline(always)]
    fn bits(mask: Self::Mask) -> u8 {
        (0..WIDTH).fold(0, |bits, lane| bits | u8::from(mask[lane]) << lane)
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(from_fn(|lane| if mask[lane] { yes.0[lane] } else { no.0[lane] }))
    }
}
