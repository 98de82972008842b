//! Moves rows between the caller's right-hand sides and the work array.
//!
//! It mostly goes in the caller's order: their columns are then read as streams, and each row of the work
//! array is touched in whole cache lines, whatever the permutation.

use super::Solver;
use crate::{Error, Result};
use std::marker::PhantomData;
use std::ops::Range;
use tilechol_kernels::Real;

/// Columns that move together: a cache line of the work array.
const GROUP: usize = 8;

/// The caller's columns, which tasks read and write side by side, each in its own rows.
pub(super) struct RightHandSides<'a, R> {
    first: *mut R,
    n: usize,
    count: usize,
    /// The caller's number for the first column.
    number: usize,
    borrow: PhantomData<&'a mut [R]>,
}

// SAFETY: it is a `&mut [R]` that is only used through `unsafe`, by tasks that share no row.
unsafe impl<R: Send> Sync for RightHandSides<'_, R> {}

impl<'a, R: Real> RightHandSides<'a, R> {
    pub fn new(columns: &'a mut [R], n: usize, number: usize) -> Self {
        Self {
            first: columns.as_mut_ptr(),
            n,
            count: columns.len() / n,
            number,
            borrow: PhantomData,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }
}

impl<T: Real> Solver<'_, T> {
    /// Loads original `rows` into the work array, or stores them back, checking that all are finite.
    pub(super) unsafe fn transfer<R: Real, const LOAD: bool>(
        &self,
        rows: Range<usize>,
        rhs: &RightHandSides<'_, R>,
    ) -> Result<()> {
        let grouped = self.count / GROUP * GROUP;
        let mut finite = true;
        // SAFETY: see `Solver`.
        unsafe {
            for left in (0..grouped).step_by(GROUP) {
                finite &= self.transfer_columns::<R, GROUP, LOAD>(rows.clone(), left, rhs);
            }
            for left in grouped..self.count {
                finite &= self.transfer_columns::<R, 1, LOAD>(rows.clone(), left, rhs);
            }
            if finite { Ok(()) } else { Err(self.name_bad_entry(rows, rhs.number, LOAD)) }
        }
    }

    /// Loads some rows of the work array from the only right-hand side. No other worker writes
    /// their cache lines, as one would if this went in the caller's order.
    pub(super) unsafe fn load_columns<R: Real>(
        &self,
        columns: Range<usize>,
        rhs: &RightHandSides<'_, R>,
    ) -> Result<()> {
        let originals = &self.stores.plans.layout.order[columns.clone()];
        // SAFETY: see `Solver`; the original rows lie in the right-hand side.
        let own = unsafe {
            let own = self.work.slice_mut(columns);
            for (x, &row) in own.iter_mut().zip(originals) {
                *x = T::from_f64((*rhs.first.add(row as usize)).to_f64());
            }
            own
        };
        if own.iter().fold(true, |finite, &x| finite & (x * T::ZERO == T::ZERO)) {
            return Ok(());
        }
        let bad = own.iter().zip(originals).filter(|(x, _)| !x.to_f64().is_finite());
        let row = bad.map(|(_, &row)| row as usize).min().unwrap_or_default();
        Err(not_finite(true, std::any::type_name::<T>(), row, rhs.number))
    }

    #[inline]
    unsafe fn transfer_columns<R: Real, const N: usize, const LOAD: bool>(
        &self,
        rows: Range<usize>,
        left: usize,
        rhs: &RightHandSides<'_, R>,
    ) -> bool {
        let positions = &self.stores.plans.layout.position[rows.clone()];
        let (work, stride, n) = (self.work.at(left), self.stride, rhs.n);
        let given = rhs.first.wrapping_add(left * n);
        // x·0 is a zero unless x is infinite or NaN, so their bits show either without a branch.
        let mut flaws = [0u64; N];
        for (row, &position) in rows.zip(positions) {
            // SAFETY: see `Solver`; the columns and the row exist on both sides.
            let values: [T; N] = unsafe {
                let own = work.add(position as usize * stride).cast::<[T; N]>();
                if LOAD {
                    let values =
                        std::array::from_fn(|j| T::from_f64((*given.add(row + j * n)).to_f64()));
                    own.write(values);
                    values
                } else {
                    let values = own.read();
                    (0..N).for_each(|j| *given.add(row + j * n) = R::from_f64(values[j].to_f64()));
                    values
                }
            };
            flaws
                .iter_mut()
                .zip(values)
                .for_each(|(flaw, x)| *flaw |= (x * T::ZERO).to_f64().to_bits());
        }
        flaws.iter().all(|&bits| f64::from_bits(bits) == 0.0)
    }

    #[cold]
    unsafe fn name_bad_entry(
        &self,
        rows: Range<usize>,
        first_column: usize,
        loading: bool,
    ) -> Error {
        let position = &self.stores.plans.layout.position;
        // SAFETY: see `Solver`.
        let entry = |row: usize, j: usize| unsafe {
            *self.work.at(position[row] as usize * self.stride + j)
        };
        let mut entries = rows.flat_map(|row| (0..self.count).map(move |j| (row, j)));
        let (row, j) =
            entries.find(|&(row, j)| !entry(row, j).to_f64().is_finite()).unwrap_or_default();
        not_finite(loading, std::any::type_name::<T>(), row, first_column + j)
    }
}

/// The error for an entry of a right-hand side that is being loaded, or else of a solution.
pub(crate) fn not_finite(loading: bool, precision: &str, row: usize, column: usize) -> Error {
    let what = if loading { "the right-hand side" } else { "the solution" };
    Error::InvalidInput(format!(
        "{what} is not a finite {precision} at row {row}, column {column} (from 0)"
    ))
}
