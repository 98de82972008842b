//! One vector abstraction and its run-time dispatch.
//!
//! A [`Kernel`] is written once over [`Vector`]. The vector types are private and reach a kernel
//! only through an [`Isa`], which exists only for instruction sets that this processor has. That is
//! why their arithmetic is safe to call.
//!
//! Everything a kernel calls with vectors must be `#[inline(always)]` (closures are not): code
//! left out of line is compiled without the instruction set and runs many times slower.

/// Implements [`Vector`]'s two-operand methods by the named intrinsics.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! binary_operations {
    ($($method:ident: $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            // SAFETY: the type is only used where its instruction set was detected.
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}

mod isa;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use isa::{Dispatch, ISA_VARIABLE, Isa};

use crate::Real;

/// The most lanes that any vector has.
pub const MAX_LANES: usize = 16;

/// A computation that is generic over the vector type.
pub trait Kernel<T: Real> {
    /// What it returns.
    type Output;

    /// Runs it. Implementations must be `#[inline(always)]`.
    fn run<V: Vector<Element = T>>(self) -> Self::Output;
}

/// A register of `LANES` numbers.
pub trait Vector: Copy {
    /// The type of one lane.
    type Element: Real;
    /// The number of lanes.
    const LANES: usize;
    /// How many such registers the processor has.
    const REGISTERS: usize;
    /// Whether it multiplies and adds in one instruction.
    const FUSES: bool = true;

    /// `value` in every lane.
    fn splat(value: Self::Element) -> Self;
    /// Lane-wise sum.
    fn add(self, other: Self) -> Self;
    /// Lane-wise difference.
    fn sub(self, other: Self) -> Self;
    /// Lane-wise product.
    fn mul(self, other: Self) -> Self;
    /// Lane-wise quotient.
    fn div(self, other: Self) -> Self;
    /// Lane-wise minimum; unspecified for NaN.
    fn min(self, other: Self) -> Self;
    /// Lane-wise maximum; unspecified for NaN.
    fn max(self, other: Self) -> Self;
    /// Lane-wise square root.
    fn sqrt(self) -> Self;
    /// `self + a·b`, fused where the instruction set can.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self − a·b`, fused where the instruction set can.
    fn sub_product(self, a: Self, b: Self) -> Self;

    /// [`Self::sub_product`] for single numbers.
    #[inline(always)]
    fn less_product(sum: Self::Element, a: Self::Element, b: Self::Element) -> Self::Element {
        if Self::FUSES { (-a).mul_add(b, sum) } else { sum - a * b }
    }

    /// The same value. The compiler computes it before it loads anything that comes later.
    #[inline(always)]
    fn settled(self) -> Self {
        self
    }

    /// Zero in every lane.
    #[inline(always)]
    fn zero() -> Self {
        Self::splat(Self::Element::ZERO)
    }

    /// Reads `LANES` numbers.
    ///
    /// # Safety
    /// They must be readable. No alignment beyond the element's is needed.
    #[inline(always)]
    unsafe fn load(from: *const Self::Element) -> Self {
        // SAFETY: a vector is laid out as `LANES` elements, which the caller vouches for.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    /// Writes `LANES` numbers.
    ///
    /// # Safety
    /// They must be writable.
    #[inline(always)]
    unsafe fn store(self, to: *mut Self::Element) {
        // SAFETY: as in `load`.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    /// Reads the first `count ≤ LANES` lanes and zeroes the rest.
    ///
    /// # Safety
    /// `count` numbers must be readable.
    #[inline]
    unsafe fn load_first(from: *const Self::Element, count: usize) -> Self {
        let mut lanes = [Self::Element::ZERO; MAX_LANES];
        for (i, lane) in lanes[..Self::LANES].iter_mut().enumerate() {
            if i < count {
                // SAFETY: `i < count`.
                *lane = unsafe { *from.add(i) };
            }
        }
        Self::read(&lanes)
    }

    /// Writes the first `count ≤ LANES` lanes.
    ///
    /// # Safety
    /// `count` numbers must be writable.
    #[inline]
    unsafe fn store_first(self, to: *mut Self::Element, count: usize) {
        for (i, &lane) in self.lanes()[..Self::LANES].iter().enumerate() {
            if i < count {
                // SAFETY: `i < count`.
                unsafe { to.add(i).write(lane) };
            }
        }
    }

    /// The first `LANES` numbers of a slice.
    #[inline(always)]
    fn read(from: &[Self::Element]) -> Self {
        // SAFETY: slicing checks the length.
        unsafe { Self::load(from[..Self::LANES].as_ptr()) }
    }

    /// Overwrites the first `LANES` numbers of a slice.
    #[inline(always)]
    fn write(self, to: &mut [Self::Element]) {
        // SAFETY: slicing checks the length.
        unsafe { self.store(to[..Self::LANES].as_mut_ptr()) }
    }

    /// The lanes, followed by zeros.
    #[inline(always)]
    fn lanes(self) -> [Self::Element; MAX_LANES] {
        let mut lanes = [Self::Element::ZERO; MAX_LANES];
        self.write(&mut lanes);
        lanes
    }

    /// The sum of the lanes, added pairwise.
    #[inline(always)]
    fn sum(self) -> Self::Element {
        let mut lanes = self.lanes();
        let mut half = Self::LANES / 2;
        while half > 0 {
            for i in 0..half {
                lanes[i] += lanes[i + half];
            }
            half /= 2;
        }
        lanes[0]
    }
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{0}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// As [`prefetch`], but only as far as the second-level cache.
#[inline(always)]
pub(crate) fn prefetch_far<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: as in `prefetch`.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    let _ = address;
}
