//! NEON vectors. Every AArch64 processor has them.

use super::Vector;
use std::arch::aarch64::*;

macro_rules! vector {
    ($name:ident($register:ty): [$element:ty; $lanes:literal],
     $splat:ident, $sqrt:ident, $fma:ident, $fms:ident, $($binary:tt)*) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub(super) struct $name($register);

        impl Vector for $name {
            type Element = $element;
            const LANES: usize = $lanes;
            const REGISTERS: usize = 32;

            binary_operations!($($binary)*);

            #[inline(always)]
            fn splat(value: $element) -> Self {
                // SAFETY: NEON is part of AArch64.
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
                Self(unsafe { $fma(self.0, a.0, b.0) })
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                // SAFETY: as in `splat`.
                Self(unsafe { $fms(self.0, a.0, b.0) })
            }
        }
    };
}

vector!(NeonF64(float64x2_t): [f64; 2], vdupq_n_f64, vsqrtq_f64, vfmaq_f64, vfmsq_f64,
    add: vaddq_f64, sub: vsubq_f64, mul: vmulq_f64, div: vdivq_f64, min: vminq_f64, max: vmaxq_f64);

vector!(NeonF32(float32x4_t): [f32; 4], vdupq_n_f32, vsqrtq_f32, vfmaq_f32, vfmsq_f32,
    add: vaddq_f32, sub: vsubq_f32, mul: vmulq_f32, div: vdivq_f32, min: vminq_f32, max: vmaxq_f32);
