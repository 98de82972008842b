//! One link of a chain of panels in one pass: load, update by the panel before, factor and solve.
//!
//! A chain uses each number only a few times, so a link would spend half its time waiting for
//! memory. Its products therefore ask for the next link's memory, at a pace that they can hide.

use super::block::*;
use super::triangular::Triangular;
use super::triangular::{copy_lanes, finish_diagonal, substitute};
use crate::simd::{Isa, Kernel, Vector, prefetch};
use crate::{MatMut, MatRef, Real};
use std::ops::Range;

/// The bytes of a cache line.
const LINE: usize = 64;

/// What a link is made from.
#[derive(Clone, Debug)]
pub struct Link<'a, T> {
    /// The diagonal block D; its lower triangle counts.
    pub diagonal: MatRef<'a, T>,
    /// The rows E below it, unless the panel holds them already.
    pub below: Option<MatRef<'a, T>>,
    /// The rows U of the panel before that update D.
    pub previous: MatRef<'a, T>,
    /// Memory that the next link will use. It is not accessed, and need not be valid.
    pub ahead: [Range<*const T>; 3],
}

/// Makes `panel` [L; E·L⁻ᵀ], where `L·Lᵀ = D − U·Uᵀ`.
///
/// # Errors
/// The first column whose pivot is not a positive normal number.
#[inline]
pub fn factor_link<T: Real>(
    isa: Isa,
    mut panel: MatMut<'_, T>,
    reciprocals: &mut [T],
    link: &Link<'_, T>,
) -> Result<(), usize> {
    let (x, x_stride, rows, cols) =
        (panel.as_mut_ptr(), panel.stride(), panel.rows(), panel.cols());
    assert!(rows >= cols && reciprocals.len() == cols && link.previous.rows() == cols);
    assert!(link.diagonal.rows() == cols && link.diagonal.cols() == cols);
    assert!(link.below.is_none_or(|e| e.rows() == rows - cols && e.cols() == cols));
    let fetch = &super::Fetch::default();
    let system = Triangular {
        fetch,
        x,
        x_stride,
        rows,
        cols,
        l: x,
        l_stride: x_stride,
        reciprocals: reciprocals.as_mut_ptr(),
    };
    T::link(isa, &Fused { system, link })
}

/// One link, with its shapes already checked.
pub struct Fused<'a, T> {
    system: Triangular<T>,
    link: &'a Link<'a, T>,
}

/// Walks through three stretches of memory, a little at each product.
#[derive(Clone, Copy)]
struct Lookahead {
    at: [*const u8; 3],
    step: [usize; 3],
}

impl Lookahead {
    #[inline(always)]
    fn new<T>(stretches: &[Range<*const T>; 3], products: usize) -> Self {
        let (mut ahead, pace) =
            (Self { at: [std::ptr::null(); 3], step: [0; 3] }, 1.0 / products as f32);
        for (k, stretch) in stretches.iter().enumerate() {
            let bytes = stretch.end.addr().wrapping_sub(stretch.start.addr()) as u32;
            ahead.at[k] = stretch.start.cast();
            ahead.step[k] = ((bytes as f32 * pace + 0.99) as u32 as usize).min(LINE);
        }
        ahead
    }

    #[inline(always)]
    fn advance(&mut self) {
        for k in 0..3 {
            prefetch(self.at[k]);
            self.at[k] = self.at[k].wrapping_add(self.step[k]);
        }
    }
}

impl<T: Real> Kernel<T> for &Fused<'_, T> {
    type Output = Result<(), usize>;

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) -> Self::Output {
        let Triangular { rows, cols, .. } = self.system;
        let mut ahead = Lookahead::new(&self.link.ahead, self.count_products::<V>());
        let mut left = 0;
        while left < cols {
            let width = next_width::<V>(cols - left);
            let diagonal = LinkBlock { fused: self, ahead: &mut ahead, top: left, left };
            // SAFETY: every block lies in the panel, and wholly in D or wholly in E.
            unsafe {
                match width {
                    8 if const { is_wide::<V>() } => diagonal.factor::<V, 8>(),
                    4 => diagonal.factor::<V, 4>(),
                    2 => diagonal.factor::<V, 2>(),
                    _ => diagonal.factor::<V, 1>(),
                }?;
                let mut top = left + width;
                while top < rows {
                    let height = next_height::<V>(if top < cols { cols } else { rows } - top);
                    on_block::<V>(
                        LinkBlock { fused: self, ahead: &mut ahead, top, left },
                        height,
                        width,
                    );
                    top += height;
                }
            }
            left += width;
        }
        Ok(())
    }
}

impl<T: Real> Fused<'_, T> {
    /// The rounds of the inner loop over all blocks.
    #[inline(always)]
    fn count_products<V: Vector>(&self) -> usize {
        let (Triangular { rows, cols, .. }, depth) = (self.system, self.link.previous.cols());
        let (mut left, mut count, height) = (0, 1, VECTORS * V::LANES);
        while left < cols {
            let width = next_width::<V>(cols - left);
            count += (1 + (cols - left - width).div_ceil(height)) * (depth + left);
            count += (rows - cols).div_ceil(height) * left;
            left += width;
        }
        count
    }
}

/// The register block of a link at (top, left).
struct LinkBlock<'a, T> {
    fused: &'a Fused<'a, T>,
    ahead: &'a mut Lookahead,
    top: usize,
    left: usize,
}

impl<T: Real> LinkBlock<'_, T> {
    /// The block of D or E, less the updates of the panel before and of the solved columns.
    #[inline(always)]
    unsafe fn updated<V: Vector<Element = T>, const M: usize, const N: usize, const E: bool>(
        &mut self,
        tail: Tail<E>,
    ) -> Sums<V, M, N> {
        let (Fused { system, link }, top, left) = (self.fused, self.top, self.left);
        let own = (system.x.cast_const(), system.x_stride);
        let ((source, stride), row) = match link.below {
            _ if top < system.cols => ((link.diagonal.as_ptr(), link.diagonal.stride()), top),
            Some(below) => ((below.as_ptr(), below.stride()), top - system.cols),
            None => (own, top),
        };
        let (mut sums, mut ahead) = ([[V::zero(); M]; N], *self.ahead);
        // SAFETY: the block lies in its source, and its rows and columns are rows of U and the panel.
        unsafe {
            unroll!(j < N, {
                unroll_vectors!(v < M, {
                    sums[j][v] =
                        tail.load(source.add(row + v * V::LANES + (left + j) * stride), v == M - 1);
                });
            });
            let previous = (link.previous.as_ptr(), link.previous.stride());
            let depth = if top < system.cols { link.previous.cols() } else { 0 };
            for ((mut column, step), depth) in [(previous, depth), (own, left)] {
                for _ in 0..depth {
                    ahead.advance();
                    let (a, b) = (column.add(top), column.add(left));
                    let one =
                        Operands { a, a_step: 0, b, b_step: 0, b_across: 1, depth: 1, ahead: None };
                    subtract_products(&mut sums, one, tail);
                    column = column.wrapping_add(step);
                }
            }
        }
        self.ahead.at = ahead.at;
        sums
    }

    #[inline(always)]
    unsafe fn factor<V: Vector<Element = T>, const N: usize>(mut self) -> Result<(), usize> {
        let mut a = [[T::ZERO; N]; N];
        // SAFETY: the block lies on the diagonal of the panel.
        unsafe {
            if const { N <= V::LANES } {
                copy_lanes(&self.updated::<V, 1, N, true>(Tail(N)), &mut a);
            } else if const { N == 2 * V::LANES } {
                copy_lanes(&self.updated::<V, 2, N, false>(Tail(V::LANES)), &mut a);
            } else {
                unreachable!("a block is at most two vectors wide");
            }
            finish_diagonal(&self.fused.system, self.left, a)
        }
    }
}

impl<V: Vector> BlockWork<V> for LinkBlock<'_, V::Element> {
    #[inline(always)]
    unsafe fn run<const M: usize, const N: usize, const E: bool>(mut self, tail: Tail<E>) {
        // SAFETY: the block lies in the panel, below a factored part of the diagonal.
        unsafe {
            let sums = self.updated::<V, M, N, E>(tail);
            substitute::<V, M, N, E, false>(&self.fused.system, self.top, self.left, sums, tail);
        }
    }
}
