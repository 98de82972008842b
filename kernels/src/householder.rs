//! Hyperbolic Householder transformations of one panel: `[L Υ] → [L̃ 0]` keeps `LLᵀ + ΥΣΥᵀ`.
//!
//! Column k, with λ = L(k, k) and a = row k of Υ, gets λ̃ = √(λ² + aΣaᵀ). Each row (l, y) below
//! it becomes l̃ = (λl + yΣaᵀ)/λ̃ and ỹ = y − a·(l + l̃)/(λ + λ̃).

// Registers are arrays indexed by constants, which unroll more surely than iterators.
#![allow(clippy::needless_range_loop)]

use crate::simd::{Isa, Kernel, Vector, prefetch};
use crate::{MatMut, Real};

/// The most columns of Υ in one call: with their coefficients they fill sixteen registers.
pub const MAX_RANK: usize = 4;

/// Turns a panel that [`crate::dense::potrf`] factored into that of `L·Lᵀ + Υ·Σ·Υᵀ`.
///
/// `weights` is Σ's diagonal, of any signs. The rows of Υ below the panel's top square become the
/// Υ of the panels that follow; the others, and the entries above L's diagonal, are scratch.
///
/// # Errors
/// The first column whose new pivot is not a positive normal number.
pub fn update_panel<T: Real>(
    isa: Isa,
    panel: MatMut<'_, T>,
    reciprocals: &mut [T],
    upsilon: MatMut<'_, T>,
    weights: &[T],
) -> Result<(), usize> {
    assert!(panel.rows() >= panel.cols() && reciprocals.len() == panel.cols());
    assert!(upsilon.rows() == panel.rows() && upsilon.cols() == weights.len());
    T::update_panel(isa, PanelUpdate { panel, reciprocals, upsilon, weights })
}

/// One update, with its shapes already checked.
#[doc(hidden)]
pub struct PanelUpdate<'a, T> {
    panel: MatMut<'a, T>,
    reciprocals: &'a mut [T],
    upsilon: MatMut<'a, T>,
    weights: &'a [T],
}

/// The kernel, compiled here once for each element type.
#[doc(hidden)]
pub trait CompiledUpdate: Sized {
    fn update_panel(isa: Isa, update: PanelUpdate<'_, Self>) -> Result<(), usize>;
}

macro_rules! compile {
    ($($t:ty),*) => {$(
        impl CompiledUpdate for $t {
            #[inline(never)]
            fn update_panel(isa: Isa, update: PanelUpdate<'_, $t>) -> Result<(), usize> {
                isa.run(update)
            }
        }
    )*};
}

compile!(f32, f64);

impl<T: Real> Kernel<T> for PanelUpdate<'_, T> {
    type Output = Result<(), usize>;

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) -> Self::Output {
        match self.weights.len() {
            0 => Ok(()),
            1 => self.reflect::<V, 1>(),
            2 => self.reflect::<V, 2>(),
            3 => self.reflect::<V, 3>(),
            MAX_RANK => self.reflect::<V, MAX_RANK>(),
            _ => panic!("too many columns for one update"),
        }
    }
}

impl<T: Real> PanelUpdate<'_, T> {
    #[inline(always)]
    fn reflect<V: Vector<Element = T>, const M: usize>(mut self) -> Result<(), usize> {
        let (rows, y, stride) =
            (self.panel.rows(), self.upsilon.as_mut_ptr(), self.upsilon.stride());
        // The next panel of a chain follows this one, and the wait for each pivot hides its fetch.
        let span = self.panel.cols() * self.panel.stride();
        for k in 0..self.panel.cols() {
            // SAFETY: Υ has M columns, and is as tall as the panel.
            if (0..M).all(|j| unsafe { *y.add(k + j * stride) } == T::ZERO) {
                // A sparse Υ passes most columns by, and leaves their bits alone.
                continue;
            }
            let column = self.panel.col_mut(k);
            let old = column[k];
            let mut pivot = old * old;
            let (mut vector, mut weighted) = ([V::zero(); M], [V::zero(); M]);
            for j in 0..M {
                // SAFETY: Υ has M columns, and is as tall as the panel.
                let a = unsafe { *y.add(k + j * stride) };
                pivot += a * self.weights[j] * a;
                (vector[j], weighted[j]) = (V::splat(a), V::splat(a * self.weights[j]));
            }
            if !pivot.is_valid_pivot() {
                return Err(k);
            }
            let new = pivot.sqrt();
            // The division does not wait for the square root.
            let reciprocal = new * (T::ONE / pivot);
            self.reciprocals[k] = reciprocal;
            let scales = [V::splat(old), V::splat(reciprocal), V::splat(T::ONE / (old + new))];
            let reflector = Reflector { vector, weighted, scales, stride };
            // Vectors start at the same rows in every column, so that loads meet whole stores.
            let mut top = (k + 1) / V::LANES * V::LANES;
            // SAFETY: each run of rows lies in the column and in Υ.
            unsafe {
                while top + V::LANES <= rows {
                    prefetch(column.as_ptr().wrapping_add(top + span));
                    reflector.apply::<false>(column.as_mut_ptr().add(top), y.add(top), V::LANES);
                    top += V::LANES;
                }
                if top < rows {
                    reflector.apply::<true>(column.as_mut_ptr().add(top), y.add(top), rows - top);
                }
            }
            column[k] = new;
        }
        Ok(())
    }
}

struct Reflector<V, const M: usize> {
    /// a.
    vector: [V; M],
    /// aΣ.
    weighted: [V; M],
    /// λ, 1/λ̃ and 1/(λ + λ̃).
    scales: [V; 3],
    /// The distance between the columns of Υ.
    stride: usize,
}

impl<V: Vector, const M: usize> Reflector<V, M> {
    /// # Safety
    /// `count` rows must be writable at `l` and in the M columns at `y`; a whole vector unless `EDGE`.
    #[inline(always)]
    unsafe fn apply<const EDGE: bool>(&self, l: *mut V::Element, y: *mut V::Element, count: usize) {
        // SAFETY: only the rows that the caller vouches for are touched.
        unsafe {
            let old = if EDGE { V::load_first(l, count) } else { V::load(l) };
            let (mut sum, mut rows) = (old.mul(self.scales[0]), [V::zero(); M]);
            for j in 0..M {
                let at = y.add(j * self.stride);
                rows[j] = if EDGE { V::load_first(at, count) } else { V::load(at) };
                sum = sum.add_product(rows[j], self.weighted[j]);
            }
            let new = sum.mul(self.scales[1]);
            if EDGE {
                new.store_first(l, count)
            } else {
                new.store(l)
            }
            let step = old.add(new).mul(self.scales[2]);
            for j in 0..M {
                let (at, row) = (y.add(j * self.stride), rows[j].sub_product(step, self.vector[j]));
                if EDGE { row.store_first(at, count) } else { row.store(at) }
            }
        }
    }
}
