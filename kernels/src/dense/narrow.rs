//! Substitution through a panel too small for register blocks, column by column.

use super::Form;
use crate::simd::{Isa, Kernel, Vector};
use crate::{MatMut, MatRef, Real};

/// `X ← X·op(M)⁻¹` for `M = [L 0; B I]`, where `panel = [L; B]` and the panel's row `i` stands for
/// column `places[i]` of X.
///
/// # Safety
/// There must be a distinct column of X for each row of the panel, and a reciprocal for each column.
#[inline]
pub unsafe fn trsm_narrow<T: Real>(
    isa: Isa,
    mut x: MatMut<'_, T>,
    places: &[u32],
    (panel, form): (MatRef<'_, T>, Form),
    reciprocals: &[T],
) {
    let (rows, stride) = (x.rows(), x.stride());
    T::narrow(isa, &Narrow { x: x.as_mut_ptr(), rows, stride, places, panel, form, reciprocals });
}

/// The arguments of [`trsm_narrow`].
pub struct Narrow<'a, T> {
    x: *mut T,
    rows: usize,
    stride: usize,
    places: &'a [u32],
    panel: MatRef<'a, T>,
    form: Form,
    reciprocals: &'a [T],
}

impl<T: Real> Kernel<T> for &Narrow<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        let mut top = 0;
        // SAFETY: the rows lie in X, and the caller of `trsm_narrow` vouches for the places.
        unsafe {
            while top + 4 * V::LANES <= self.rows {
                self.strip::<V, 4, false>(top, V::LANES);
                top += 4 * V::LANES;
            }
            while top < self.rows {
                self.strip::<V, 1, true>(top, V::LANES.min(self.rows - top));
                top += V::LANES;
            }
        }
    }
}

impl<T: Real> Narrow<'_, T> {
    /// Solves `M` vectors of rows from `top` on, the last of which has `tail` lanes.
    #[inline(always)]
    unsafe fn strip<V: Vector<Element = T>, const M: usize, const EDGE: bool>(
        &self,
        top: usize,
        tail: usize,
    ) {
        let (tail, width) = (super::block::Tail::<EDGE>(tail), self.reciprocals.len());
        let (first, stride, places) = (self.x.wrapping_add(top), self.stride, self.places);
        let at = |place: u32, v: usize| first.wrapping_add(place as usize * stride + v * V::LANES);
        let forward = self.form == Form::Transposed;
        for step in 0..width {
            let j = if forward { step } else { width - 1 - step };
            let below = places[j + 1..].iter().zip(&self.panel.col(j)[j + 1..]);
            let (mut own, reciprocal) = ([V::zero(); M], V::splat(self.reciprocals[j]));
            // SAFETY: passed on from the caller.
            unsafe {
                for v in 0..M {
                    own[v] = tail.load(at(places[j], v), true);
                }
                if !forward {
                    for (&place, &entry) in below.clone().rev() {
                        for v in 0..M {
                            own[v] =
                                own[v].sub_product(tail.load(at(place, v), true), V::splat(entry));
                        }
                    }
                }
                for v in 0..M {
                    own[v] = own[v].mul(reciprocal);
                    tail.store(own[v], at(places[j], v), true);
                }
                if forward {
                    for (&place, &entry) in below {
                        for v in 0..M {
                            let sum = tail
                                .load::<V>(at(place, v), true)
                                .sub_product(own[v], V::splat(entry));
                            tail.store(sum, at(place, v), true);
                        }
                    }
                }
            }
        }
    }
}
