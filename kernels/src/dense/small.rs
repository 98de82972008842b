//! Small products whose rows are spread over C.
//!
//! Their shapes and row lists change from call to call, so the general kernel spends its time on
//! mispredicted branches. Here every block has one shape, and is added to C entry by entry.

use super::block::{Operands, Sums, VECTORS};
use super::product::Product;
use super::target::{Spill, Target};
use crate::Real;
use crate::simd::{Isa, Kernel, Vector};

/// The columns of a block, which is two masked vectors tall.
const WIDTH: usize = 4;

/// Whether a product goes this way. It has been measured with AVX2 only.
#[inline]
pub(super) fn pays<T>(isa: Isa, target: &Target<T>, depth: usize) -> bool {
    target.rows < 48 && depth <= 32 && !target.row_places.is_null() && isa.is_avx2()
}

/// A product that [`pays`], and whose B has adjacent rows.
pub(super) struct Small<'a, T>(pub &'a Product<T>);

impl<T: Real> Kernel<T> for Small<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        if const { size_of::<V>() == 32 } {
            let Product { target, operands, fetch } = *self.0;
            // SAFETY: a `Product` is only made from checked views, and its fetch is borrowed.
            unsafe {
                for left in (0..target.cols).step_by(WIDTH) {
                    if let Some(fetch) = fetch.as_ref() {
                        fetch.advance(operands.depth);
                    }
                    multiply_columns::<V>(&target, operands, left);
                }
            }
        } else {
            unreachable!("only AVX2 has a kernel for small products")
        }
    }
}

/// Columns past the product's last repeat it: they read the same entries, and write the same sums.
#[inline(always)]
unsafe fn multiply_columns<V: Vector>(
    target: &Target<V::Element>,
    operands: Operands<V::Element>,
    left: usize,
) {
    let (mut cols, mut columns) = ([0; WIDTH], [target.c; WIDTH]);
    let mut spill = Spill::<V>::uninit();
    let spill = spill.as_mut_ptr().cast::<V::Element>();
    // SAFETY: the rows and columns lie in the product, and their places in C.
    unsafe {
        unroll!(j < WIDTH, {
            cols[j] = (left + j).min(target.cols - 1);
            columns[j] = target.column(cols[j]);
        });
        let mut top = if target.lower { left } else { 0 };
        while top < target.rows {
            let height = (target.rows - top).min(2 * V::LANES);
            target.spill(&negated_block::<V>(operands, (top, height), cols), spill);
            for i in 0..height {
                let row = *target.row_places.add(top + i) as usize;
                let mut sums = [V::Element::ZERO; WIDTH];
                unroll!(j < WIDTH, {
                    sums[j] = *columns[j].add(row) + *spill.add(j * VECTORS * V::LANES + i);
                });
                unroll!(j < WIDTH, { *columns[j].add(row) = sums[j] });
            }
            top += height;
        }
    }
}

#[inline(always)]
unsafe fn negated_block<V: Vector>(
    Operands { a, a_step, mut b, b_step, depth, .. }: Operands<V::Element>,
    (top, height): (usize, usize),
    cols: [usize; WIDTH],
) -> Sums<V, 2, WIDTH> {
    let (upper, lower) = (height.min(V::LANES), height.saturating_sub(V::LANES));
    let (mut sums, mut a) = ([[V::zero(); 2]; WIDTH], a.wrapping_add(top));
    for _ in 0..depth {
        // SAFETY: the caller vouches for these rows of A and B.
        unsafe {
            let column = [V::load_first(a, upper), V::load_first(a.wrapping_add(V::LANES), lower)];
            unroll!(j < WIDTH, {
                let factor = V::splat(*b.add(cols[j]));
                unroll_vectors!(v < 2, { sums[j][v] = sums[j][v].sub_product(column[v], factor) });
            });
        }
        (a, b) = (a.wrapping_add(a_step), b.wrapping_add(b_step));
    }
    sums
}
