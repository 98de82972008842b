//! AVX2 and AVX-512 vectors.

use super::Vector;
use std::arch::{asm, x86_64::*};

macro_rules! vector {
    ($name:ident($register:ty): [$element:ty; $lanes:literal] x $registers:literal,
     $splat:ident, $sqrt:ident, $fmadd:ident, $fnmadd:ident, {$($binary:tt)*}, $($edges:tt)*) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub(super) struct $name($register);

        impl Vector for $name {
            type Element = $element;
            const LANES: usize = $lanes;
            const REGISTERS: usize = $registers;

            binary_operations!($($binary)*);

            #[inline(always)]
            fn splat(value: $element) -> Self {
                // SAFETY: the type is only used where its instruction set was detected.
                Self(unsafe { $splat(value) })
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                // SAFETY: as in `splat`.
                Self(unsafe { $sqrt(self.0) })
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                // SAFETY: as in `splat`.
                Self(unsafe { $fmadd(a.0, b.0, self.0) })
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                // SAFETY: as in `splat`.
                Self(unsafe { $fnmadd(a.0, b.0, self.0) })
            }

            $($edges)*
        }
    };
}

/// A window into this table is a mask of the first few 32-bit lanes.
static MASKS: [i32; 16] = [-1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0];

macro_rules! avx2_edges {
    ($register:ty, $load:ident) => {
        #[inline(always)]
        unsafe fn load_first(from: *const Self::Element, count: usize) -> Self {
            let words = count * (8 / Self::LANES);
            // SAFETY: `words ≤ 8` keeps the window in the table; masked lanes are not read.
            Self(unsafe { $load(from, _mm256_loadu_si256(MASKS.as_ptr().add(8 - words).cast())) })
        }
        /// In pieces: a masked store takes over 40 micro-operations on Zen 2 and 3.
        #[inline(always)]
        unsafe fn store_first(self, to: *mut Self::Element, count: usize) {
            let (bytes, mut to) = (count * size_of::<Self::Element>(), to.cast::<u8>());
            // SAFETY: the pieces are the first `bytes` bytes, and any bits make a vector.
            unsafe {
                if count == Self::LANES {
                    return self.store(to.cast());
                }
                let [mut piece, high] = std::mem::transmute::<Self, [__m128i; 2]>(self);
                if bytes & 16 != 0 {
                    _mm_storeu_si128(to.cast(), piece);
                    (piece, to) = (high, to.add(16));
                }
                if bytes & 8 != 0 {
                    _mm_storeu_si64(to, piece);
                    (piece, to) = (_mm_srli_si128::<8>(piece), to.add(8));
                }
                if const { Self::LANES == 8 } && bytes & 4 != 0 {
                    _mm_storeu_si32(to, piece);
                }
            }
        }
        #[inline(always)]
        fn settled(self) -> Self {
            #[inline]
            #[target_feature(enable = "avx")]
            fn settle(mut value: $register) -> $register {
                // SAFETY: it has no instructions.
                unsafe { asm!("/* {0} */", inout(ymm_reg) value, options(nostack, preserves_flags)) };
                value
            }
            // SAFETY: as in `splat`.
            Self(unsafe { settle(self.0) })
        }
    };
}

macro_rules! avx512_edges {
    ($load:ident, $store:ident) => {
        #[inline(always)]
        unsafe fn load_first(from: *const Self::Element, count: usize) -> Self {
            // SAFETY: masked lanes are not read.
            Self(unsafe { $load(((1u32 << count) - 1) as _, from) })
        }
        #[inline(always)]
        unsafe fn store_first(self, to: *mut Self::Element, count: usize) {
            // SAFETY: masked lanes are not written.
            unsafe { $store(to, ((1u32 << count) - 1) as _, self.0) }
        }
    };
}

vector!(Avx2F64(__m256d): [f64; 4] x 16,
    _mm256_set1_pd, _mm256_sqrt_pd, _mm256_fmadd_pd, _mm256_fnmadd_pd,
    {add: _mm256_add_pd, sub: _mm256_sub_pd, mul: _mm256_mul_pd, div: _mm256_div_pd,
     min: _mm256_min_pd, max: _mm256_max_pd},
    avx2_edges!(__m256d, _mm256_maskload_pd););

vector!(Avx2F32(__m256): [f32; 8] x 16,
    _mm256_set1_ps, _mm256_sqrt_ps, _mm256_fmadd_ps, _mm256_fnmadd_ps,
    {add: _mm256_add_ps, sub: _mm256_sub_ps, mul: _mm256_mul_ps, div: _mm256_div_ps,
     min: _mm256_min_ps, max: _mm256_max_ps},
    avx2_edges!(__m256, _mm256_maskload_ps););

vector!(Avx512F64(__m512d): [f64; 8] x 32,
    _mm512_set1_pd, _mm512_sqrt_pd, _mm512_fmadd_pd, _mm512_fnmadd_pd,
    {add: _mm512_add_pd, sub: _mm512_sub_pd, mul: _mm512_mul_pd, div: _mm512_div_pd,
     min: _mm512_min_pd, max: _mm512_max_pd},
    avx512_edges!(_mm512_maskz_loadu_pd, _mm512_mask_storeu_pd););

vector!(Avx512F32(__m512): [f32; 16] x 32,
    _mm512_set1_ps, _mm512_sqrt_ps, _mm512_fmadd_ps, _mm512_fnmadd_ps,
    {add: _mm512_add_ps, sub: _mm512_sub_ps, mul: _mm512_mul_ps, div: _mm512_div_ps,
     min: _mm512_min_ps, max: _mm512_max_ps},
    avx512_edges!(_mm512_maskz_loadu_ps, _mm512_mask_storeu_ps););
