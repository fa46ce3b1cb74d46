//! Lanes in AVX-512 and AVX2.
//!
//! The types are private, and only `run` hands them to a kernel, after it has found the instructions on this
//! processor. That is what makes each intrinsic below safe to call.

#![allow(unsafe_code)]

use super::portable::Portable;
use super::{InstructionSet, Kernel, Lanes, WIDTH};
use std::arch::x86_64::*;
use std::mem::transmute;

#[inline]
pub(super) fn run<K: Kernel>(wanted: InstructionSet, kernel: K) -> K::Output {
    #[target_feature(enable = "avx512f,avx512dq,avx2,fma")]
    fn with_avx512<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx512>()
    }
    #[target_feature(enable = "avx2,fma")]
    fn with_avx2<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Avx2>()
    }
    #[inline(never)]
    fn portably<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Portable>()
    }
    let usable = if wanted <= InstructionSet::chosen() { wanted } else { wanted.min(InstructionSet::available()) };
    match usable {
        // SAFETY: the processor has these instructions.
        InstructionSet::Avx512 => unsafe { with_avx512(kernel) },
        // SAFETY: the processor has these instructions.
        InstructionSet::Avx2 => unsafe { with_avx2(kernel) },
        InstructionSet::Portable => portably(kernel),
    }
}

macro_rules! intrinsics {
    ($(fn $name:ident($($argument:tt)*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name($($argument)*) -> $result {
            // SAFETY: see the module's note; loads stay within the arrays that they are given.
            unsafe { $body }
        }
    )*};
}

#[derive(Clone, Copy)]
struct Avx512(__m512d);

impl super::sealed::Sealed for Avx512 {}

impl Lanes for Avx512 {
    type Mask = __mmask8;
    const FAST_LOOKUP: bool = true;

    intrinsics! {
        fn splat(value: f64) -> Self = Self(_mm512_set1_pd(value));
        fn load(values: &[f64; WIDTH]) -> Self = Self(_mm512_loadu_pd(values.as_ptr()));
        fn to_array(self) -> [f64; WIDTH] = transmute::<__m512d, [f64; WIDTH]>(self.0);
        fn add(self, other: Self) -> Self = Self(_mm512_add_pd(self.0, other.0));
        fn sub(self, other: Self) -> Self = Self(_mm512_sub_pd(self.0, other.0));
        fn mul(self, other: Self) -> Self = Self(_mm512_mul_pd(self.0, other.0));
        fn div(self, other: Self) -> Self = Self(_mm512_div_pd(self.0, other.0));
        fn mul_add(self, factor: Self, term: Self) -> Self = Self(_mm512_fmadd_pd(self.0, factor.0, term.0));
        fn min(self, other: Self) -> Self = Self(_mm512_min_pd(self.0, other.0));
        fn max(self, other: Self) -> Self = Self(_mm512_max_pd(self.0, other.0));
        fn sqrt(self) -> Self = Self(_mm512_sqrt_pd(self.0));
        fn abs(self) -> Self = Self(_mm512_abs_pd(self.0));
        fn power_of_two(self) -> Self = {
            let biased = _mm512_add_epi64(_mm512_castpd_si512(self.0), _mm512_set1_epi64(1023));
            Self(_mm512_castsi512_pd(_mm512_slli_epi64::<52>(biased)))
        };
        fn less(self, other: Self) -> __mmask8 = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0);
        fn less_equal(self, other: Self) -> __mmask8 = _mm512_cmp_pd_mask::<_CMP_LE_OQ>(self.0, other.0);
        fn and(a: __mmask8, b: __mmask8) -> __mmask8 = a & b;
        fn or(a: __mmask8, b: __mmask8) -> __mmask8 = a | b;
        fn bits(mask: __mmask8) -> u8 = mask;
        fn select(mask: __mmask8, yes: Self, no: Self) -> Self = Self(_mm512_mask_blend_pd(mask, no.0, yes.0));
        fn lookup(self, table: &[f64; 16]) -> Self = {
            let (low, high) = (_mm512_loadu_pd(table.as_ptr()), _mm512_loadu_pd(table.as_ptr().add(WIDTH)));
            Self(_mm512_permutex2var_pd(low, _mm512_castpd_si512(self.0), high))
        };
    }
}

/// Two registers of four.
#[derive(Clone, Copy)]
struct Avx2(__m256d, __m256d);

macro_rules! halves {
    ($operation:expr, $($operand:expr),*) => {
        Avx2($operation($($operand.0),*), $operation($($operand.1),*))
    };
}

#[inline(always)]
unsafe fn power_of_two(rounded: __m256d) -> __m256d {
    // SAFETY: see the module's note.
    unsafe {
        let biased = _mm256_add_epi64(_mm256_castpd_si256(rounded), _mm256_set1_epi64x(1023));
        _mm256_castsi256_pd(_mm256_slli_epi64::<52>(biased))
    }
}

/// [`Lanes::polynomials`] for four lanes: each lane's four sums in one register, and then those registers transposed.
#[inline(always)]
fn four_polynomials<const N: usize>(rows: &[&[[f64; 4]; N]], x: &[f64]) -> [__m256d; 4] {
    // SAFETY: see the module's note; each load is of one array of four.
    unsafe {
        let mut sums = [_mm256_setzero_pd(); 4];
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum = _mm256_loadu_pd(rows[lane][N - 1].as_ptr());
            for next in rows[lane][..N - 1].iter().rev() {
                *sum = _mm256_fmadd_pd(*sum, _mm256_set1_pd(x[lane]), _mm256_loadu_pd(next.as_ptr()));
            }
        }
        let even = [_mm256_unpacklo_pd(sums[0], sums[1]), _mm256_unpacklo_pd(sums[2], sums[3])];
        let odd = [_mm256_unpackhi_pd(sums[0], sums[1]), _mm256_unpackhi_pd(sums[2], sums[3])];
        [
            _mm256_permute2f128_pd::<0x20>(even[0], even[1]),
            _mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
            _mm256_permute2f128_pd::<0x31>(even[0], even[1]),
            _mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
        ]
    }
}

impl super::sealed::Sealed for Avx2 {}

impl Lanes for Avx2 {
    type Mask = Self;

    intrinsics! {
        fn splat(value: f64) -> Self = Self(_mm256_set1_pd(value), _mm256_set1_pd(value));
        fn load(values: &[f64; WIDTH]) -> Self =
            Self(_mm256_loadu_pd(values.as_ptr()), _mm256_loadu_pd(values.as_ptr().add(4)));
        fn to_array(self) -> [f64; WIDTH] = transmute::<[__m256d; 2], [f64; WIDTH]>([self.0, self.1]);
        fn add(self, other: Self) -> Self = halves!(_mm256_add_pd, self, other);
        fn sub(self, other: Self) -> Self = halves!(_mm256_sub_pd, self, other);
        fn mul(self, other: Self) -> Self = halves!(_mm256_mul_pd, self, other);
        fn div(self, other: Self) -> Self = halves!(_mm256_div_pd, self, other);
        fn mul_add(self, factor: Self, term: Self) -> Self = halves!(_mm256_fmadd_pd, self, factor, term);
        fn min(self, other: Self) -> Self = halves!(_mm256_min_pd, self, other);
        fn max(self, other: Self) -> Self = halves!(_mm256_max_pd, self, other);
        fn sqrt(self) -> Self = halves!(_mm256_sqrt_pd, self);
        fn abs(self) -> Self = halves!(_mm256_andnot_pd, Self::splat(-0.0), self);
        fn power_of_two(self) -> Self = halves!(power_of_two, self);
        fn less(self, other: Self) -> Self = halves!(_mm256_cmp_pd::<_CMP_LT_OQ>, self, other);
        fn less_equal(self, other: Self) -> Self = halves!(_mm256_cmp_pd::<_CMP_LE_OQ>, self, other);
        fn and(a: Self, b: Self) -> Self = halves!(_mm256_and_pd, a, b);
        fn or(a: Self, b: Self) -> Self = halves!(_mm256_or_pd, a, b);
        fn bits(mask: Self) -> u8 = (_mm256_movemask_pd(mask.0) | _mm256_movemask_pd(mask.1) << 4) as u8;
        fn select(mask: Self, yes: Self, no: Self) -> Self = halves!(_mm256_blendv_pd, no, yes, mask);
    }

    #[inline(always)]
    fn polynomials<const N: usize>(rows: [&[[f64; 4]; N]; WIDTH], x: &[f64; WIDTH]) -> [Self; 4] {
        let (low, high) = (four_polynomials(&rows[..4], &x[..4]), four_polynomials(&rows[4..], &x[4..]));
        [Self(low[0], high[0]), Self(low[1], high[1]), Self(low[2], high[2]), Self(low[3], high[3])]
    }
}
