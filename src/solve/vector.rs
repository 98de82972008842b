//! Substitution through one panel with one right-hand side.

use super::{Extent, Solver};
use crate::symbolic::Panel;
use tilechol_kernels::Real;
use tilechol_kernels::dense::{self, Form};

/// Panels of at most this many entries go by scalar loops, sooner than a kernel is entered.
const TINY_PANEL: usize = 24;

fn is_tiny(panel: &Panel) -> bool {
    panel.width() == 1 || panel.width() * panel.height() <= TINY_PANEL
}

impl<T: Real> Solver<'_, T> {
    #[inline]
    pub(super) unsafe fn forward_vector(&self, panel: &Panel, extent: Extent, scratch: &mut [T]) {
        let (isa, l, width) = (self.factor.isa, self.factor.panel(panel), panel.width());
        let slots = &self.factor.skeleton.solve_plan.slots[panel.row_range()];
        let reciprocals = &self.factor.reciprocals()[panel.columns()];
        // SAFETY: see `Solver`. Slots lie in the work array.
        unsafe {
            let rows = match extent {
                Extent::Whole if is_tiny(panel) => {
                    for (j, &reciprocal) in reciprocals.iter().enumerate() {
                        let own = self.work.at(panel.first as usize + j);
                        let x = *own * reciprocal;
                        *own = x;
                        for (&slot, &entry) in slots[j + 1..].iter().zip(&l.col(j)[j + 1..]) {
                            *self.work.at(slot as usize) -= entry * x;
                        }
                    }
                    return;
                }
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

    #[inline]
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
                Extent::Whole if is_tiny(panel) => {
                    for (j, &reciprocal) in reciprocals.iter().enumerate().rev() {
                        let own = self.work.at(panel.first as usize + j);
                        // From the last row up, so that only the last term waits for the newest x.
                        let terms = rows[j + 1..].iter().zip(&l.col(j)[j + 1..]).rev();
                        *own = terms.fold(*own, |sum, (row, &entry)| sum - entry * x(row))
                            * reciprocal;
                    }
                }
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
