//! Arithmetic on eight sites at once, with the instructions chosen at run time.
//!
//! Code is written once, generic over [`Lanes`], in terms of [`Real`]. [`dispatch`] runs it with AVX-512, AVX2 or plain
//! arithmetic. All that a kernel calls must be `#[inline(always)]`, closures included: whatever is not inlined is
//! compiled without those instructions, and is right but slow.

mod aligned;
mod portable;
mod real;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use aligned::AlignedVec;
pub use real::{Mask, Real};

use std::sync::OnceLock;

/// How many values a [`Real`] holds, on every processor.
pub const WIDTH: usize = 8;

pub(crate) mod sealed {
    #[doc(hidden)]
    pub trait Sealed {}
}

/// The primitive operations of one instruction set. [`Real`] builds the rest on them. Only this crate implements it.
pub trait Lanes: sealed::Sealed + Copy + 'static {
    type Mask: Copy;
    /// Whether [`Lanes::lookup`] is a single instruction.
    const FAST_LOOKUP: bool = false;

    fn splat(value: f64) -> Self;
    fn load(values: &[f64; WIDTH]) -> Self;
    fn to_array(self) -> [f64; WIDTH];
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    /// `self * factor + term`, rounded once where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `self` if it is the smaller, otherwise `other`; so a NaN gives `other`.
    fn min(self, other: Self) -> Self;
    /// `self` if it is the larger, otherwise `other`.
    fn max(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// 2^n, where `self` is n + [`ROUNDER`] and n is a whole number from -1022 to 1023.
    fn power_of_two(self) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn less_equal(self, other: Self) -> Self::Mask;
    fn and(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn or(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// Bit i is lane i.
    fn bits(mask: Self::Mask) -> u8;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// Applies a scalar function of two arguments lane by lane.
    #[inline(always)]
    fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let (mut values, others) = (self.to_array(), other.to_array());
        for lane in 0..WIDTH {
            values[lane] = function(values[lane], others[lane]);
        }
        Self::load(&values)
    }

    /// `table[n]`, where `self` is n + [`ROUNDER`] and n is taken modulo 16.
    #[inline(always)]
    fn lookup(self, table: &[f64; 16]) -> Self {
        self.zip(self, |index, _| table[index.to_bits() as usize % 16])
    }

    /// Four polynomials of `x`, with coefficients of its own for each lane: `rows[lane][power][polynomial]`.
    /// Where there is no [fast lookup](Lanes::FAST_LOOKUP), this is the way to evaluate pieces from a table.
    #[inline(always)]
    fn polynomials<const N: usize>(rows: [&[[f64; 4]; N]; WIDTH], x: &[f64; WIDTH]) -> [Self; 4] {
        let mut values = [[0.0; WIDTH]; 4];
        for lane in 0..WIDTH {
            for (which, values) in values.iter_mut().enumerate() {
                let lower = rows[lane][..N - 1].iter();
                values[lane] = lower.rfold(rows[lane][N - 1][which], |sum, next| sum * x[lane] + next[which]);
            }
        }
        [Self::load(&values[0]), Self::load(&values[1]), Self::load(&values[2]), Self::load(&values[3])]
    }
}

/// Adding this rounds a number to a whole one, and leaves it in the low bits of the result.
pub const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Work that can run on any instruction set. Mark `run` `#[inline(always)]`.
pub trait Kernel {
    type Output;
    fn run<L: Lanes>(self) -> Self::Output;
}

/// The instruction sets, from the least to the most capable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum InstructionSet {
    Portable,
    Avx2,
    Avx512,
}

impl InstructionSet {
    pub const ALL: [Self; 3] = [Self::Portable, Self::Avx2, Self::Avx512];

    pub fn name(self) -> &'static str {
        ["portable", "avx2", "avx512"][self as usize]
    }

    /// The best that this processor has.
    pub fn available() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            let wide = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
            return if wide { Self::Avx512 } else { Self::Avx2 };
        }
        Self::Portable
    }

    /// The best available, or the lesser one that the environment variable `NERNST_SIMD` names.
    #[inline]
    pub fn chosen() -> Self {
        static CHOSEN: OnceLock<InstructionSet> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let asked = std::env::var("NERNST_SIMD").unwrap_or_default();
            Self::ALL.into_iter().find(|set| set.name() == asked).unwrap_or(Self::Avx512).min(Self::available())
        })
    }

    /// Runs a kernel with this set, or with the best available if that is less.
    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[cfg(target_arch = "x86_64")]
        return x86::run(self, kernel);
        #[cfg(not(target_arch = "x86_64"))]
        kernel.run::<portable::Portable>()
    }
}

/// Runs a kernel with the [chosen](InstructionSet::chosen) instructions.
#[inline]
pub fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    InstructionSet::chosen().run(kernel)
}

/// Whether every value is a number of magnitude at most `limit`.
pub fn all_within(values: &[f64], limit: f64) -> bool {
    struct Within<'a>(&'a [f64], f64);
    impl Kernel for Within<'_> {
        type Output = bool;
        #[inline(always)]
        fn run<L: Lanes>(self) -> bool {
            // Without its sign, a number's bits order as the number does, and NaN comes last.
            self.0.iter().fold(0, |most, value| most.max(value.to_bits() as i64 & i64::MAX)) <= self.1.to_bits() as i64
        }
    }
    if let [only] = values { only.abs() <= limit } else { dispatch(Within(values, limit)) }
}
