//! Substitution through one panel with several right-hand sides.

use super::{Extent, Solver};
use crate::factor::MOST_FETCHED;
use crate::symbolic::{Block, Panel};
use std::ops::Range;
use tilechol_kernels::dense::{self, Fetch, Form, Places, Stream};
use tilechol_kernels::{MatMut, MatRef, Real};

/// The rows of a panel that are taken at once: they stay in cache for all right-hand sides.
pub(super) const CHUNK: usize = 256;

/// Panels of at most this many entries do not repay the set-up of register blocks.
const NARROW_PANEL: usize = 40;

fn is_narrow(panel: &Panel, extent: &Extent) -> bool {
    matches!(extent, Extent::Whole)
        && (panel.width() == 1 || panel.width() * panel.height() <= NARROW_PANEL)
}

fn chunks(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(CHUNK).map(move |top| top..rows.end.min(top + CHUNK))
}

impl<T: Real> Solver<'_, T> {
    /// Rows of the work array, as the columns of a matrix.
    #[inline]
    unsafe fn rows_mut(&self, rows: Range<usize>) -> MatMut<'_, T> {
        // SAFETY: see `Solver`.
        unsafe {
            MatMut::from_raw(
                self.work.at(rows.start * self.stride),
                self.count,
                rows.len(),
                self.stride,
            )
        }
    }

    #[inline]
    unsafe fn rows(&self, rows: Range<usize>) -> MatRef<'_, T> {
        // SAFETY: see `Solver`.
        unsafe {
            MatRef::from_raw(
                self.work.at(rows.start * self.stride),
                self.count,
                rows.len(),
                self.stride,
            )
        }
    }

    #[inline]
    unsafe fn solve_diagonal(&self, panel: &Panel, form: Form, fetch: &Fetch) {
        let diagonal = self.factor.panel(panel).block(0..panel.width(), 0..panel.width());
        let reciprocals = &self.factor.reciprocals()[panel.columns()];
        // SAFETY: see `Solver`.
        dense::trsm_fetching(
            self.factor.isa,
            unsafe { self.rows_mut(panel.columns()) },
            (diagonal, form),
            reciprocals,
            fetch,
        );
    }

    #[inline]
    unsafe fn solve_narrow(&self, panel: &Panel, places: &[u32], form: Form) {
        let (l, reciprocals) =
            (self.factor.panel(panel), &self.factor.reciprocals()[panel.columns()]);
        // SAFETY: see `Solver`. A panel's places are distinct rows of the work array.
        unsafe {
            let all = self.rows_mut(0..self.factor.skeleton.solve_plan.len);
            dense::trsm_narrow(self.factor.isa, all, places, (l, form), reciprocals);
        }
    }

    /// Goes through whole panels, each fetching the next, or its diagonal block if it is large.
    pub(super) fn block_run<'p>(
        &self,
        panels: impl Iterator<Item = &'p Panel>,
        mut solve: impl FnMut(&Panel, &Fetch),
    ) {
        let (mut panels, fetch) = (panels.peekable(), Fetch::default());
        while let Some(panel) = panels.next() {
            if let Some(next) = panels.peek().filter(|next| !is_narrow(next, &Extent::Whole)) {
                let (block, len) = (next.block, next.block.span());
                let wanted = match len <= MOST_FETCHED {
                    true => Block { rows: len as u32, cols: 1, ..block },
                    false => block.in_rows(0..block.cols),
                };
                fetch.restart([
                    self.factor.store.stream(wanted),
                    Stream::default(),
                    Stream::default(),
                ]);
            }
            solve(panel, &fetch);
        }
    }

    pub(super) unsafe fn forward_block(&self, panel: &Panel, extent: Extent, fetch: &Fetch) {
        let slots = &self.factor.skeleton.solve_plan.slots[panel.row_range()];
        // SAFETY: see `Solver`. Slots lie in the work array.
        unsafe {
            if is_narrow(panel, &extent) {
                return self.solve_narrow(panel, slots, Form::Transposed);
            }
            if !matches!(extent, Extent::Piece(_)) {
                self.solve_diagonal(panel, Form::Transposed, fetch);
            }
            let rows = match extent {
                Extent::Whole => panel.width()..panel.height(),
                Extent::Diagonal => return,
                Extent::Piece(rows) => rows,
            };
            for rows in chunks(rows) {
                let places = Places { cols: Some(&slots[rows.clone()]), ..Places::default() };
                let l = self.factor.panel(panel).block(rows, 0..panel.width());
                let all = self.rows_mut(0..self.factor.skeleton.solve_plan.len);
                dense::update(
                    self.factor.isa,
                    all,
                    places,
                    self.rows(panel.columns()),
                    (l, Form::Transposed),
                    fetch,
                );
            }
        }
    }

    pub(super) unsafe fn backward_block(
        &self,
        panel: &Panel,
        extent: Extent,
        scratch: &mut [T],
        fetch: &Fetch,
    ) {
        let (rows, first) = (self.factor.skeleton.layout.rows_of(panel), panel.first as usize);
        let (cols, below) = match &extent {
            Extent::Whole => (0..panel.width(), panel.width()..rows.len()),
            Extent::Diagonal => (0..0, 0..0),
            Extent::Piece(cols) => (cols.clone(), panel.width()..rows.len()),
        };
        // SAFETY: see `Solver`. Rows lie in the work array.
        unsafe {
            if is_narrow(panel, &extent) {
                return self.solve_narrow(panel, rows, Form::Plain);
            }
            for chunk in chunks(below) {
                let solved = self.gathered(&rows[chunk.clone()], scratch);
                let l = self.factor.panel(panel).block(chunk, cols.clone());
                let own = self.rows_mut(first + cols.start..first + cols.end);
                dense::update(
                    self.factor.isa,
                    own,
                    Places::default(),
                    solved,
                    (l, Form::Plain),
                    fetch,
                );
            }
            if !matches!(extent, Extent::Piece(_)) {
                self.solve_diagonal(panel, Form::Plain, fetch);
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
                to.copy_from_slice(
                    self.work.slice(row as usize * stride..(row as usize + 1) * stride),
                );
            }
        }
        MatRef::new(scratch, self.count, rows.len(), stride)
    }
}
