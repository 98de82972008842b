//! Vectors as plain arrays, for any processor.

use super::Vector;
use crate::Real;

/// `N` lanes, blocked as if the processor had `REGISTERS` of them.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Portable<T, const N: usize, const REGISTERS: usize>([T; N]);

macro_rules! lane_wise {
    ($($method:ident: |$a:ident, $b:ident| $result:expr),*) => {$(
        // Not `always`, so that the loop is unrolled once and not in every kernel.
        #[inline]
        fn $method(mut self, other: Self) -> Self {
            for i in 0..N {
                let ($a, $b) = (self.0[i], other.0[i]);
                self.0[i] = $result;
            }
            self
        }
    )*};
}

impl<T: Real, const N: usize, const REGISTERS: usize> Vector for Portable<T, N, REGISTERS> {
    type Element = T;
    const LANES: usize = N;
    const REGISTERS: usize = REGISTERS;
    const FUSES: bool = false;

    lane_wise!(
        add: |a, b| a + b,
        sub: |a, b| a - b,
        mul: |a, b| a * b,
        div: |a, b| a / b,
        min: |a, b| if a < b { a } else { b },
        max: |a, b| if a > b { a } else { b }
    );

    #[inline(always)]
    fn splat(value: T) -> Self {
        Self([value; N])
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(T::sqrt))
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self.add(a.mul(b))
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self.sub(a.mul(b))
    }
}
