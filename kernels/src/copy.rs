//! Copies a block into a tile: as it is, its lower triangle, or its transpose.

// Registers are arrays indexed by constants, which unroll more surely than iterators.
#![allow(clippy::needless_range_loop)]

use crate::lanes::transpose;
use crate::simd::{Isa, Kernel, MAX_LANES, Vector};
use crate::{MatMut, MatRef, Real};

/// What is copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Copied {
    /// Every entry.
    Whole,
    /// The entries on and below the diagonal, and some above it.
    Lower,
    /// The transpose.
    Transposed,
}

/// Copies `from` to `to`. Shapes that do not match are a panic.
#[inline]
pub fn copy_block<T: Real>(isa: Isa, to: MatMut<'_, T>, from: MatRef<'_, T>, copied: Copied) {
    let shape = if copied == Copied::Transposed {
        (from.cols(), from.rows())
    } else {
        (from.rows(), from.cols())
    };
    assert!((to.rows(), to.cols()) == shape);
    T::copy_block(isa, BlockCopy { to, from, copied });
}

/// One copy, with its shapes already checked.
#[doc(hidden)]
pub struct BlockCopy<'a, T> {
    to: MatMut<'a, T>,
    from: MatRef<'a, T>,
    copied: Copied,
}

/// The kernel, compiled here once for each element type.
#[doc(hidden)]
pub trait CompiledCopy: Sized {
    fn copy_block(isa: Isa, copy: BlockCopy<'_, Self>);
}

impl CompiledCopy for f32 {
    #[inline(never)]
    fn copy_block(isa: Isa, copy: BlockCopy<'_, f32>) {
        isa.run(copy);
    }
}

impl CompiledCopy for f64 {
    #[inline(never)]
    fn copy_block(isa: Isa, copy: BlockCopy<'_, f64>) {
        isa.run(copy);
    }
}

impl<T: Real> Kernel<T> for BlockCopy<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        if self.copied == Copied::Transposed {
            self.by_squares::<V>()
        } else {
            self.by_columns::<V>()
        }
    }
}

impl<T: Real> BlockCopy<'_, T> {
    #[inline(always)]
    fn by_columns<V: Vector<Element = T>>(mut self) {
        let rows = self.to.rows();
        for j in 0..self.to.cols() {
            let (to, from) = (self.to.col_mut(j).as_mut_ptr(), self.from.col(j).as_ptr());
            let mut top = if self.copied == Copied::Lower { j / V::LANES * V::LANES } else { 0 };
            while top < rows {
                let count = (rows - top).min(V::LANES);
                // SAFETY: both columns have `count` rows from `top`.
                unsafe { store(load::<V>(from.add(top), count), to.add(top), count) };
                top += V::LANES;
            }
        }
    }

    #[inline(always)]
    fn by_squares<V: Vector<Element = T>>(mut self) {
        let (to, from, rows, cols) =
            (self.to.as_mut_ptr(), self.from.as_ptr(), self.to.rows(), self.to.cols());
        for top in (0..rows).step_by(V::LANES) {
            for left in (0..cols).step_by(V::LANES) {
                let (height, width) = ((rows - top).min(V::LANES), (cols - left).min(V::LANES));
                let mut square = [V::zero(); MAX_LANES];
                for i in 0..V::LANES {
                    if i < height {
                        // SAFETY: the square, cut to `height` and `width`, lies in both blocks.
                        square[i] =
                            unsafe { load(from.add(left + (top + i) * self.from.stride()), width) };
                    }
                }
                transpose(&mut square);
                for j in 0..V::LANES {
                    if j < width {
                        // SAFETY: as above.
                        unsafe {
                            store(square[j], to.add(top + (left + j) * self.to.stride()), height)
                        };
                    }
                }
            }
        }
    }
}

#[inline(always)]
unsafe fn load<V: Vector>(from: *const V::Element, count: usize) -> V {
    // SAFETY: the caller vouches for `count` numbers.
    unsafe { if count == V::LANES { V::load(from) } else { V::load_first(from, count) } }
}

#[inline(always)]
unsafe fn store<V: Vector>(value: V, to: *mut V::Element, count: usize) {
    // SAFETY: the caller vouches for `count` numbers.
    unsafe { if count == V::LANES { value.store(to) } else { value.store_first(to, count) } }
}
