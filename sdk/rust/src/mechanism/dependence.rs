//! Finding out which variables an equation reads, by evaluating it on sets instead of numbers.

use crate::simd::{Lanes, WIDTH};

/// The variables that a value was computed from, one bit each.
#[derive(Clone, Copy)]
pub(super) struct Sources(u128);

/// The last bit stands for every variable from there on.
const LAST: usize = 127;

impl Sources {
    pub(super) fn of(variable: usize) -> Self {
        Self(1 << variable.min(LAST))
    }

    pub(super) fn contains(self, variable: usize) -> bool {
        self.0 & Self::of(variable).0 != 0
    }
}

macro_rules! unions {
    ($($name:ident($($operand:ident),*);)*) => {$(
        fn $name(self, $($operand: Self),*) -> Self {
            Self(self.0 $(| $operand.0)*)
        }
    )*};
}

thread_local! {
    /// What was taken out of the lanes as plain numbers, and so may have gone anywhere.
    static ESCAPED: std::cell::Cell<u128> = const { std::cell::Cell::new(0) };
}

/// The sources of what `evaluate` returns.
pub(super) fn trace(evaluate: impl FnOnce() -> Sources) -> Sources {
    ESCAPED.set(0);
    Sources(evaluate().0 | ESCAPED.get())
}

impl crate::simd::sealed::Sealed for Sources {}

impl Lanes for Sources {
    type Mask = Self;

    unions! {
        add(other); sub(other); mul(other); div(other); mul_add(factor, term); min(other); max(other);
        sqrt(); abs(); power_of_two(); less(other); less_equal(other);
    }

    fn splat(_: f64) -> Self {
        Self(0)
    }

    fn load(_: &[f64; WIDTH]) -> Self {
        Self(0)
    }

    fn to_array(self) -> [f64; WIDTH] {
        ESCAPED.set(ESCAPED.get() | self.0);
        [0.0; WIDTH]
    }

    fn and(a: Self, b: Self) -> Self {
        a.add(b)
    }

    fn or(a: Self, b: Self) -> Self {
        a.add(b)
    }

    fn bits(_: Self) -> u8 {
        // The code is about to branch, and only one branch will be seen.
        ESCAPED.set(u128::MAX);
        0
    }

    fn select(mask: Self, yes: Self, no: Self) -> Self {
        mask.mul_add(yes, no)
    }

    fn zip(self, other: Self, _: impl Fn(f64, f64) -> f64) -> Self {
        self.add(other)
    }
}
