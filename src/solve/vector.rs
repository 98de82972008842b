//! Substitution through one panel with one right-hand side.

use super::{Extent, Solver};
use crate::symbolic::Panel;
use tilechol_kernels::Real;
use tilechol_kernels::dense::{self, Form};

/// Panels of at most this many entries go by scalar loops, sooner than a kernel is entered.
const TINY_PANEL: usize = 48;

fn is_tiny(panel: &Panel) -> bool {
    panel.width() == 1 || panel.width() * panel.height() <= TINY_PANEL
}

/// Substitution by scalar loops. It holds bare addresses, because tiny panels have so little
/// arithmetic that looking anything up again would show.
#[derive(Clone, Copy)]
struct Scalar<T> {
    work: *mut T,
    entries: *const T,
    reciprocals: *const T,
    /// The row lists, or the slots.
    places: *const u32,
}

impl<T: Real> Scalar<T> {
    #[inline(always)]
    unsafe fn forward(self, panel: &Panel) {
        // SAFETY: see `Solver`; a panel's entries, reciprocals and places lie in their arrays.
        unsafe {
            let (places, first) = (self.places.add(panel.rows_start), panel.first as usize);
            for j in 0..panel.width() {
                let column = self.entries.add(panel.block.at(0, j as u32));
                let x = *self.work.add(first + j) * *self.reciprocals.add(first + j);
                *self.work.add(first + j) = x;
                for i in j + 1..panel.height() {
                    *self.work.add(*places.add(i) as usize) -= *column.add(i) * x;
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn backward(self, panel: &Panel) {
        // SAFETY: as in `forward`.
        unsafe {
            let (places, first) = (self.places.add(panel.rows_start), panel.first as usize);
            for j in (0..panel.width()).rev() {
                let column = self.entries.add(panel.block.at(0, j as u32));
                let mut sum = *self.work.add(first + j);
                // From the last row up, so that only the last term waits for the newest x.
                for i in (j + 1..panel.height()).rev() {
                    sum -= *column.add(i) * *self.work.add(*places.add(i) as usize);
                }
                *self.work.add(first + j) = sum * *self.reciprocals.add(first + j);
            }
        }
    }
}

impl<T: Real> Solver<'_, T> {
    fn scalar(&self, places: &[u32]) -> Scalar<T> {
        let (entries, reciprocals) = (self.factor.store.at(0), self.factor.reciprocals.at(0));
        Scalar { work: self.work.at(0), entries, reciprocals, places: places.as_ptr() }
    }

    pub(super) unsafe fn forward_vector_run(&self, panels: &[Panel], scratch: &mut [T]) {
        let scalar = self.scalar(&self.factor.skeleton.solve_plan.slots);
        for panel in panels {
            // SAFETY: passed on from the caller.
            unsafe {
                if is_tiny(panel) {
                    scalar.forward(panel)
                } else {
                    self.forward_vector(panel, Extent::Whole, scratch)
                }
            }
        }
    }

    pub(super) unsafe fn backward_vector_run(&self, panels: &[Panel], scratch: &mut [T]) {
        let scalar = self.scalar(&self.factor.skeleton.layout.rows);
        for panel in panels.iter().rev() {
            // SAFETY: passed on from the caller.
            unsafe {
                if is_tiny(panel) {
                    scalar.backward(panel)
                } else {
                    self.backward_vector(panel, Extent::Whole, scratch)
                }
            }
        }
    }

    #[inline(never)]
    pub(super) unsafe fn forward_vector(&self, panel: &Panel, extent: Extent, scratch: &mut [T]) {
        let (isa, l, width) = (self.factor.isa, self.factor.panel(panel), panel.width());
        let slots = &self.factor.skeleton.solve_plan.slots[panel.row_range()];
        let reciprocals = &self.factor.reciprocals()[panel.columns()];
        // SAFETY: see `Solver`. Slots lie in the work array.
        unsafe {
            let rows = match extent {
                Extent::Whole => {
                    let (own, all) =
                        (self.work.slice_mut(panel.columns()), &mut scratch[..panel.height()]);
                    all[..width].copy_from_slice(own);
                    all[width..].fill(T::ZERO);
                    dense::trsv(isa, all, (l, Form::Plain), reciprocals);
                    own.copy_from_slice(&all[..width]);
                    width..panel.height()
                }
                Extent::Diagonal => {
                    let own = self.work.slice_mut(panel.columns());
                    return dense::trsv(
                        isa,
                        own,
                        (l.block(0..width, 0..width), Form::Plain),
                        reciprocals,
                    );
                }
                Extent::Piece(rows) => {
                    let (sums, part) =
                        (&mut scratch[rows.clone()], l.block(rows.clone(), 0..width));
                    sums.fill(T::ZERO);
                    dense::gemv(isa, sums, (part, Form::Plain), self.work.slice(panel.columns()));
                    rows
                }
            };
            for (&slot, &sum) in slots[rows.clone()].iter().zip(&scratch[rows]) {
                *self.work.at(slot as usize) += sum;
            }
        }
    }

    #[inline(never)]
    pub(super) unsafe fn backward_vector(&self, panel: &Panel, extent: Extent, scratch: &mut [T]) {
        let (isa, l, width) = (self.factor.isa, self.factor.panel(panel), panel.width());
        let rows = self.factor.skeleton.layout.rows_of(panel);
        let reciprocals = &self.factor.reciprocals()[panel.columns()];
        // SAFETY: see `Solver`. Rows lie in the work array.
        unsafe {
            let x = |&row: &u32| *self.work.at(row as usize);
            let gather = |to: &mut [T], rows: &[u32]| {
                to.iter_mut().zip(rows).for_each(|(to, row)| *to = x(row))
            };
            match extent {
                Extent::Whole => {
                    gather(scratch, rows);
                    dense::trsv(
                        isa,
                        &mut scratch[..rows.len()],
                        (l, Form::Transposed),
                        reciprocals,
                    );
                    self.work.slice_mut(panel.columns()).copy_from_slice(&scratch[..width]);
                }
                Extent::Diagonal => {
                    let own = self.work.slice_mut(panel.columns());
                    dense::trsv(
                        isa,
                        own,
                        (l.block(0..width, 0..width), Form::Transposed),
                        reciprocals,
                    );
                }
                Extent::Piece(cols) => {
                    gather(scratch, &rows[width..]);
                    let first = panel.first as usize;
                    let own = self.work.slice_mut(first + cols.start..first + cols.end);
                    let part = (l.block(width..rows.len(), cols), Form::Transposed);
                    dense::gemv(isa, own, part, &scratch[..rows.len() - width]);
                }
            }
        }
    }
}
