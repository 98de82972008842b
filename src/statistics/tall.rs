//! Blocked products with a tall matrix, on several workers.
//!
//! Its shape alone decides how its rows are cut, so any number of workers gives the same bits.

use crate::Result;
use crate::matrix::try_filled;
use crate::workers::Workers;
use std::sync::{Mutex, PoisonError};
use tilechol_kernels::dense::{Form, geadd, potrf, syrk, trsm};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

/// The rows that a kernel gets at once. Their copy stays in cache, whatever the matrix's stride.
const STRIP: usize = 192;

/// A worker's share is worth waking it from this many flops.
const BAND_FLOPS: usize = 1 << 24;

/// Each band has a Gram matrix of its own, so there are few.
const MOST_BANDS: usize = 16;

/// A lower triangular matrix with a positive diagonal.
#[derive(Debug, Default)]
pub(super) struct Lower {
    /// By columns, with zeros above the diagonal.
    entries: Vec<f64>,
    reciprocals: Vec<f64>,
}

impl Lower {
    /// `entries` must be zero above the diagonal.
    pub fn new(entries: Vec<f64>) -> Self {
        let diagonal = entries.iter().step_by(entries.len().isqrt() + 1);
        Self { reciprocals: diagonal.map(|entry| entry.recip()).collect(), entries }
    }

    /// The Cholesky factor of a square matrix's lower triangle, unless a pivot fails.
    pub fn cholesky(isa: Isa, mut square: Vec<f64>) -> Option<Self> {
        let k = square.len().isqrt();
        potrf(isa, MatMut::new(&mut square, k, k, k), &mut vec![0.0; k]).ok()?;
        (0..k).for_each(|j| square[j * k..][..j].fill(0.0));
        Some(Self::new(square))
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        let k = self.reciprocals.len();
        MatRef::new(&self.entries, k, k, k)
    }

    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        self.entries.iter().step_by(self.reciprocals.len() + 1).copied()
    }

    /// `X ← X·L⁻ᵀ`.
    pub fn divide(&self, isa: Isa, x: MatMut<'_, f64>) {
        trsm(isa, x, (self.view(), Form::Transposed), &self.reciprocals);
    }
}

/// A matrix with at least one column, and no more columns than rows.
pub(super) struct Tall<'a> {
    pub matrix: MatMut<'a, f64>,
    pub isa: Isa,
    pub workers: &'a Workers,
}

impl Tall<'_> {
    /// `AᵀA`, on and below the diagonal.
    pub fn gram(&mut self) -> Result<Vec<f64>> {
        let (isa, k) = (self.isa, self.matrix.cols());
        let parts = self.map_bands(|band, scratch| {
            let mut gram = try_filled(0.0, k * k)?;
            for strip in strips(band, STRIP) {
                transpose(strip.shared(), scratch);
                let transposed = MatRef::new(scratch, k, strip.rows(), k);
                syrk(isa, MatMut::new(&mut gram, k, k, k), 1.0, transposed);
            }
            Ok(gram)
        })?;
        let sum = parts.into_iter().reduce(|mut sum, part| {
            geadd(MatMut::new(&mut sum, k, k, k), MatRef::new(&part, k, k, k));
            sum
        });
        Ok(sum.unwrap_or_default())
    }

    /// `A ← A·L⁻ᵀ`.
    pub fn divide(&mut self, lower: &Lower) -> Result<()> {
        let isa = self.isa;
        let divide_band = |band: MatMut<'_, f64>, scratch: &mut [f64]| {
            for mut strip in strips(band, STRIP) {
                let mut copy = MatMut::new(scratch, strip.rows(), strip.cols(), strip.rows());
                copy.copy_from(strip.shared());
                lower.divide(isa, copy.reborrow());
                strip.copy_from(copy.shared());
            }
            Ok(())
        };
        self.map_bands(divide_band).map(drop)
    }

    /// Calls `work` on each band of rows, with room for one strip.
    fn map_bands<T: Default + Send>(
        &mut self,
        work: impl Fn(MatMut<'_, f64>, &mut [f64]) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (n, k) = (self.matrix.rows(), self.matrix.cols());
        let count = ((n * k).saturating_mul(k) / BAND_FLOPS).min(n / k).clamp(1, MOST_BANDS);
        let bands = strips(self.matrix.reborrow(), n.div_ceil(count).next_multiple_of(STRIP));
        map_on(self.workers, bands, |band| work(band, &mut try_filled(0.0, STRIP.min(n) * k)?))
    }
}

/// The results of `work` on each item, in their order.
pub(super) fn map_on<I: Send, T: Default + Send>(
    workers: &Workers,
    items: impl Iterator<Item = I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let slots: Vec<_> = items.map(|item| Mutex::new((Some(item), T::default()))).collect();
    workers.for_each(slots.len(), &|_, index| {
        let (item, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        item.take().map_or(Ok(()), |item| work(item).map(|found| *result = found))
    })?;
    let emptied = slots.into_iter().map(Mutex::into_inner);
    Ok(emptied.map(|slot| slot.unwrap_or_else(PoisonError::into_inner).1).collect())
}

/// Cuts a matrix into parts of at most `height` rows.
fn strips(matrix: MatMut<'_, f64>, height: usize) -> impl Iterator<Item = MatMut<'_, f64>> {
    let mut rest = Some(matrix);
    std::iter::from_fn(move || {
        let matrix = rest.take().filter(|matrix| matrix.rows() > 0)?;
        let rows = height.min(matrix.rows());
        let (strip, below) = matrix.split_rows(rows);
        rest = Some(below);
        Some(strip)
    })
}

/// Writes the rows of `matrix` end to end, a cache line at a time.
fn transpose(matrix: MatRef<'_, f64>, rows: &mut [f64]) {
    const LINE: usize = 8;
    let k = matrix.cols();
    for first in (0..k).step_by(LINE) {
        let columns: [_; LINE] = std::array::from_fn(|j| matrix.col((first + j).min(k - 1)));
        for (i, row) in rows.chunks_exact_mut(k).take(matrix.rows()).enumerate() {
            row[first..].iter_mut().zip(&columns).for_each(|(entry, column)| *entry = column[i]);
        }
    }
}
