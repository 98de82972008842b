//! Substitution with several right-hand sides. Rows of the work array are the columns of a matrix,
//! so each formula is transposed.

use super::Solver;
use crate::backend::cpu::factorization::MOST_FETCHED;
use crate::plan::substitution::Part;
use crate::symbolic::{Block, Panel, widen};
use std::ops::Range;
use tilechol_kernels::dense::{self, Fetch, Form, Places, Stream};
use tilechol_kernels::{MatMut, MatRef, Real};

/// The rows of a panel that are taken at once: they stay in cache for all right-hand sides.
pub(super) const CHUNK: usize = 256;

/// Panels of at most this many entries do not repay the set-up of register blocks.
const NARROW_PANEL: usize = 40;

fn is_narrow(panel: &Panel) -> bool {
    panel.width() == 1 || panel.width() * panel.height() <= NARROW_PANEL
}

fn form(forward: bool) -> Form {
    if forward { Form::Transposed } else { Form::Plain }
}

impl<T: Real> Solver<'_, T> {
    pub(super) unsafe fn block<const FORWARD: bool>(&self, part: &Part, scratch: &mut [T]) {
        let (layout, fetch) = (&self.stores.plans.layout, &Fetch::default());
        // SAFETY: passed on from the caller.
        unsafe {
            match part {
                Part::Diagonal(panel) => self.diagonal::<FORWARD>(layout.panel(*panel), fetch),
                Part::Below { panel, rows } => {
                    self.below::<FORWARD>(layout.panel(*panel), rows.clone(), scratch, fetch)
                }
                Part::Panels(panels) if FORWARD => {
                    self.block_run::<FORWARD>(layout.panels[widen(panels)].iter(), scratch)
                }
                Part::Panels(panels) => {
                    self.block_run::<FORWARD>(layout.panels[widen(panels)].iter().rev(), scratch)
                }
            }
        }
    }

    /// Goes through whole panels, each fetching the next, or its diagonal block if it is large.
    unsafe fn block_run<'p, const FORWARD: bool>(
        &self,
        panels: impl Iterator<Item = &'p Panel>,
        scratch: &mut [T],
    ) {
        let (mut panels, fetch) = (panels.peekable(), &Fetch::default());
        while let Some(panel) = panels.next() {
            if let Some(&&Panel { block, .. }) = panels.peek().filter(|next| !is_narrow(next)) {
                let wanted = match block.span() {
                    len @ ..=MOST_FETCHED => Block { rows: len as u32, cols: 1, ..block },
                    _ => block.in_rows(0..block.cols),
                };
                fetch.restart([
                    self.stores.tiles.stream(wanted),
                    Stream::default(),
                    Stream::default(),
                ]);
            }
            let rows = panel.block.cols..panel.block.rows;
            // SAFETY: passed on from the caller.
            unsafe {
                if is_narrow(panel) {
                    self.narrow::<FORWARD>(panel);
                } else if FORWARD {
                    self.diagonal::<FORWARD>(panel, fetch);
                    self.below::<FORWARD>(panel, rows, scratch, fetch);
                } else {
                    self.below::<FORWARD>(panel, rows, scratch, fetch);
                    self.diagonal::<FORWARD>(panel, fetch);
                }
            }
        }
    }

    #[inline]
    unsafe fn narrow<const FORWARD: bool>(&self, panel: &Panel) {
        // SAFETY: see `Solver`. A panel's places are distinct rows of the work array.
        unsafe {
            let (all, places) =
                (self.rows_mut(0..self.branches.len), &self.branches.places[panel.row_range()]);
            let l = (self.stores.tiles.block(panel.block), form(FORWARD));
            dense::trsm_narrow(
                self.stores.isa,
                all,
                places,
                l,
                self.stores.reciprocals.slice(panel.columns()),
            );
        }
    }

    #[inline]
    unsafe fn diagonal<const FORWARD: bool>(&self, panel: &Panel, fetch: &Fetch) {
        // SAFETY: see `Solver`.
        unsafe {
            let l =
                (self.stores.tiles.block(panel.block.in_rows(0..panel.block.cols)), form(FORWARD));
            let reciprocals = self.stores.reciprocals.slice(panel.columns());
            dense::trsm_fetching(
                self.stores.isa,
                self.rows_mut(panel.columns()),
                l,
                reciprocals,
                fetch,
            );
        }
    }

    #[inline]
    unsafe fn below<const FORWARD: bool>(
        &self,
        panel: &Panel,
        rows: Range<u32>,
        scratch: &mut [T],
        fetch: &Fetch,
    ) {
        for top in rows.clone().step_by(CHUNK) {
            let chunk = top..rows.end.min(top + CHUNK as u32);
            let places = &self.branches.places[panel.row_range()][widen(&chunk)];
            // SAFETY: see `Solver`. The places lie in the work array.
            unsafe {
                let l = (self.stores.tiles.block(panel.block.in_rows(chunk)), form(FORWARD));
                let (target, cols, known) = match FORWARD {
                    true => (0..self.branches.len, Some(places), self.rows(panel.columns())),
                    false => (panel.columns(), None, self.gathered(places, scratch)),
                };
                let places = Places { cols, ..Places::default() };
                dense::update(self.stores.isa, self.rows_mut(target), places, known, l, fetch);
            }
        }
    }

    /// Ascending rows of the work array side by side: where they are, or else copied to `scratch`.
    #[inline]
    unsafe fn gathered<'s>(&'s self, rows: &[u32], scratch: &'s mut [T]) -> MatRef<'s, T> {
        let (first, stride) = (rows[0] as usize, self.stride);
        // SAFETY: see `Solver`.
        unsafe {
            if rows[rows.len() - 1] as usize == first + rows.len() - 1 {
                return self.rows(first..first + rows.len());
            }
            for (to, &row) in scratch.chunks_exact_mut(stride).zip(rows) {
                to.as_mut_ptr().copy_from_nonoverlapping(self.row(row as usize), stride);
            }
        }
        MatRef::new(scratch, self.count, rows.len(), stride)
    }

    #[inline]
    unsafe fn rows(&self, rows: Range<usize>) -> MatRef<'_, T> {
        // SAFETY: see `Solver`.
        unsafe { MatRef::from_raw(self.row(rows.start), self.count, rows.len(), self.stride) }
    }

    #[inline]
    unsafe fn rows_mut(&self, rows: Range<usize>) -> MatMut<'_, T> {
        // SAFETY: see `Solver`.
        unsafe { MatMut::from_raw(self.row(rows.start), self.count, rows.len(), self.stride) }
    }
}
