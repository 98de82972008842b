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

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    /// Entry (i, j) of `L·Lᵀ + Υ·Σ·Υᵀ`, without the rows of Υ before `live`.
    fn product<T: Real>(
        l: &[T],
        y: &[T],
        weights: &[T],
        rows: usize,
        live: usize,
        (i, j): (usize, usize),
    ) -> f64 {
        let term = |column: &[T]| column[i].to_f64() * column[j].to_f64();
        let update: f64 = y.chunks(rows).zip(weights).map(|(c, w)| term(c) * w.to_f64()).sum();
        l.chunks(rows).take(j + 1).map(term).sum::<f64>() + if j < live { 0.0 } else { update }
    }

    fn check<T: Real>(isa: Isa, rows: usize, cols: usize) {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64((rows * 40 + cols) as u64);
        let mut random =
            |len| (0..len).map(|_| T::from_f64(rng.random_range(-1.0..1.0))).collect::<Vec<_>>();
        let rank = 1 + (rows + cols) % MAX_RANK;
        let (mut old, y, weights) = (random(rows * cols), random(rows * rank), random(rank));
        for k in 0..cols {
            old[k * rows..][..k].fill(T::from_f64(f64::NAN));
            old[k * rows + k] = T::from_f64(8.0);
        }
        let (mut new, mut left, mut reciprocals) = (old.clone(), y.clone(), random(cols));
        let (panel, upsilon) =
            (MatMut::new(&mut new, rows, cols, rows), MatMut::new(&mut left, rows, rank, rows));
        update_panel(isa, panel, &mut reciprocals, upsilon, &weights).unwrap();
        for entry in (0..rows).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let error = product(&old, &y, &weights, rows, 0, entry)
                - product(&new, &left, &weights, rows, cols, entry);
            assert!(error.abs() < 500.0 * T::EPSILON.to_f64(), "{isa:?} {rows}×{cols} {entry:?}");
        }
        let off = |k: usize| (reciprocals[k] * new[k * rows + k] - T::ONE).abs().to_f64();
        assert!((0..cols).all(|k| off(k) < 4.0 * T::EPSILON.to_f64()));
    }

    #[test]
    fn an_update_keeps_the_signed_product() {
        for isa in Isa::available() {
            for (rows, cols) in
                (1..35).flat_map(|rows| (1..=rows.min(18)).map(move |cols| (rows, cols)))
            {
                check::<f32>(isa, rows, cols);
                check::<f64>(isa, rows, cols);
            }
        }
    }
}
