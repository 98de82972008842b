//! Moves a branch's rows between the caller's right-hand sides and the work array.

use super::Solver;
use crate::symbolic::solve_plan::Branch;
use crate::{Error, Result};
use std::marker::PhantomData;
use std::ops::Range;
use tilechol_kernels::Real;

/// Rows are transposed this many at a time, so that their part of the work array stays in cache.
const TRANSPOSED_ROWS: usize = 64;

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
    /// Loads a branch's rows, adds what earlier branches owe them, and clears its slots.
    pub(super) unsafe fn enter<R: Real>(
        &self,
        branch: &Branch,
        rhs: &RightHandSides<'_, R>,
    ) -> Result<()> {
        let stride = self.stride;
        // SAFETY: see `Solver`; the slots in the inbox belong to branches that are finished.
        unsafe {
            let finite = self.pair_up(branch.columns.clone(), rhs, |own, given| {
                *own = T::from_f64(given.to_f64());
                own.abs() <= T::MAX
            });
            if !finite {
                return Err(self.name_bad_entry(
                    branch.columns.clone(),
                    rhs,
                    "the right-hand side",
                ));
            }
            self.work
                .slice_mut(branch.slots.start * stride..branch.slots.end * stride)
                .fill(T::ZERO);
            for &(slot, row) in &branch.inbox {
                let (from, to) =
                    (self.work.at(slot as usize * stride), self.work.at(row as usize * stride));
                (0..self.count).for_each(|j| *to.add(j) += *from.add(j));
            }
        }
        Ok(())
    }

    /// Stores a branch's rows of the solution.
    pub(super) unsafe fn leave<R: Real>(
        &self,
        branch: &Branch,
        rhs: &RightHandSides<'_, R>,
    ) -> Result<()> {
        // SAFETY: see `Solver`.
        unsafe {
            let finite = self.pair_up(branch.columns.clone(), rhs, |own, given| {
                *given = R::from_f64(own.to_f64());
                own.abs() <= T::MAX
            });
            if finite {
                Ok(())
            } else {
                Err(self.name_bad_entry(branch.columns.clone(), rhs, "the solution"))
            }
        }
    }

    /// Calls `copy` on each work entry of `rows` and the caller's entry for it. True if all calls are.
    #[inline]
    unsafe fn pair_up<R>(
        &self,
        rows: Range<usize>,
        rhs: &RightHandSides<'_, R>,
        copy: impl Fn(&mut T, &mut R) -> bool,
    ) -> bool {
        let (order, stride) = (&self.factor.skeleton.layout.order[rows.clone()], self.stride);
        let mut all = true;
        for (top, order) in rows.step_by(TRANSPOSED_ROWS).zip(order.chunks(TRANSPOSED_ROWS)) {
            for j in 0..self.count {
                // SAFETY: see `Solver`; original rows are below `n`.
                unsafe {
                    let (own, given) = (self.work.at(top * stride + j), rhs.first.add(j * rhs.n));
                    for (i, &original) in order.iter().enumerate() {
                        all &= copy(&mut *own.add(i * stride), &mut *given.add(original as usize));
                    }
                }
            }
        }
        all
    }

    #[cold]
    unsafe fn name_bad_entry<R: Real>(
        &self,
        rows: Range<usize>,
        rhs: &RightHandSides<'_, R>,
        what: &str,
    ) -> Error {
        // SAFETY: see `Solver`.
        let is_finite = |&(row, j): &(usize, usize)| unsafe {
            (*self.work.at(row * self.stride + j)).abs() <= T::MAX
        };
        let mut entries = rows.flat_map(|row| (0..self.count).map(move |j| (row, j)));
        let (row, j) = entries.find(|entry| !is_finite(entry)).unwrap_or_default();
        let (row, column) = (self.factor.skeleton.layout.order[row], rhs.number + j);
        let precision = std::any::type_name::<T>();
        Error::InvalidInput(format!(
            "{what} is not a finite {precision} at row {row}, column {column} (from 0)"
        ))
    }
}
