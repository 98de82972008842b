//! Runs one task of the inversion on the processor.

use super::compact;
use super::gather::{Gather, mirror};
use crate::Result;
use crate::backend::Store;
use crate::backend::cpu::CpuFactor;
use crate::plan::inverse::{LARGEST_SQUARE, Lists, square_side};
use crate::plan::selected_inversion::Step;
use crate::symbolic::{Panel, STRIP};
use std::ops::Range;
use tilechol_kernels::copy::{Copied, copy_block};
use tilechol_kernels::dense::Form::{Plain, Transposed};
use tilechol_kernels::dense::{gemm, trsm, trsv};
use tilechol_kernels::{MatMut, Real};

/// A narrower diagonal block leaves a strip's vectors mostly empty, and goes column by column.
const NARROWEST_STRIP: usize = 4;

/// Its `unsafe` methods may only be called for the steps of a task whose dependencies are finished:
/// no other task then uses what they write, or writes what they read.
pub(super) struct Inverter<'a, T> {
    factor: &'a CpuFactor<T>,
    lists: &'a Lists,
    store: &'a Store<T>,
    square: &'a mut [T],
    turned: &'a mut [T],
    /// The sources whose whole `X[R,R]` is in `square`: siblings often have the same.
    gathered: Range<usize>,
}

/// A block at the start of scratch, with columns that start on cache lines.
#[inline]
fn block_in<T: Real>(scratch: &mut [T], rows: usize, cols: usize) -> MatMut<'_, T> {
    MatMut::new(scratch, rows, cols, rows.next_multiple_of(64 / size_of::<T>()))
}

impl<'a, T: Real> Inverter<'a, T> {
    pub fn new(
        factor: &'a CpuFactor<T>,
        lists: &'a Lists,
        store: &'a Store<T>,
        scratch: &'a mut [T],
    ) -> Self {
        let (square, turned) = scratch.split_at_mut(scratch.len() / 2);
        Self { factor, lists, store, square, turned, gathered: 0..0 }
    }

    pub unsafe fn run(&mut self, step: &Step) -> Result<()> {
        let layout = &self.factor.plans.layout;
        // SAFETY: passed on from the caller.
        unsafe {
            match step {
                Step::Panels(panels) => panels.clone().rev().try_for_each(|id| self.whole(id)),
                Step::Below { panel, rows } => {
                    let side = square_side(layout.rows_below(layout.panel(*panel)).len());
                    self.below(
                        *panel,
                        rows.start as usize / side..(rows.end as usize).div_ceil(side),
                    );
                    Ok(())
                }
                Step::Diagonal(panel) => {
                    self.diagonal(layout.panel(*panel));
                    self.check_range(layout.panel(*panel))
                }
            }
        }
    }

    #[inline]
    unsafe fn whole(&mut self, id: u32) -> Result<()> {
        let panel = self.factor.plans.layout.panel(id);
        let below = panel.height() - panel.width();
        // SAFETY: passed on from the caller.
        unsafe {
            if let Some(pairs) = self.lists.pairs_of(id) {
                compact::invert(self.factor, self.store, panel, pairs);
            } else {
                self.below(id, 0..below.div_ceil(square_side(below)));
                self.diagonal(panel);
            }
            self.check_range(panel)
        }
    }

    #[inline]
    fn gather(&self, id: u32) -> Gather<'a, T> {
        let Self { factor, lists, store, .. } = *self;
        let sources = lists.sources_of(id);
        Gather { isa: factor.isa, store, lists, sources }
    }

    /// Puts both triangles of an `X[R,R]` that is one square in `self.square`.
    #[inline]
    unsafe fn gather_all(&mut self, id: u32, below: usize) {
        let sources = &self.lists.of_panel[id as usize];
        if self.gathered != *sources {
            let gather = self.gather(id);
            let mut square = block_in(self.square, below, below);
            // SAFETY: passed on from the caller.
            unsafe { gather.lower(square.reborrow(), 0, 0) };
            mirror(gather.isa, square);
            self.gathered = sources.clone();
        }
    }

    /// `X[R,D]` in the rows of some squares. A square under the diagonal also serves, transposed,
    /// for its twin above it.
    unsafe fn below(&mut self, id: u32, own: Range<usize>) {
        if own.is_empty() {
            return;
        }
        let (factor, gather, isa) = (self.factor, self.gather(id), self.factor.isa);
        let panel = factor.plans.layout.panel(id);
        let (l, width) = (factor.panel(panel), panel.width());
        let below = panel.height() - width;
        let side = square_side(below);
        let rows = |squares: Range<usize>| squares.start * side..below.min(squares.end * side);
        let in_panel =
            |squares| rows(Range::clone(&squares)).start + width..rows(squares).end + width;
        let store = self.store;
        // SAFETY: it is only called for own squares, one result at a time.
        let x = |squares: Range<usize>| unsafe {
            let rows = in_panel(squares);
            store.block_mut(panel.block.in_rows(rows.start as u32..rows.end as u32))
        };
        let subtract = |i: usize, square: &MatMut<'_, T>, k: usize| {
            let l = l.block(in_panel(k..k + 1), 0..width);
            gemm(isa, x(i..i + 1), -T::ONE, (square.shared(), Plain), (l, Plain));
        };
        x(own.clone()).fill(T::ZERO);
        if below <= side {
            // SAFETY: passed on from the caller.
            unsafe { self.gather_all(id, below) };
            subtract(0, &block_in(self.square, below, below), 0);
        } else {
            self.gathered = 0..0;
            let pairs =
                (own.start..below.div_ceil(side)).flat_map(|i| (0..=i).map(move |k| (i, k)));
            for (i, k) in pairs.filter(|(i, k)| own.contains(i) || own.contains(k)) {
                let (height, depth) = (rows(i..i + 1).len(), rows(k..k + 1).len());
                let mut square = block_in(self.square, height, depth);
                // SAFETY: the square has own rows or own columns, for which the task has waited.
                unsafe { gather.lower(square.reborrow(), i * side, k * side) };
                if i == k {
                    mirror(isa, square.reborrow());
                } else if own.contains(&k) {
                    let mut turned = block_in(self.turned, depth, height);
                    copy_block(isa, turned.reborrow(), square.shared(), Copied::Transposed);
                    subtract(k, &turned, i);
                }
                if own.contains(&i) {
                    subtract(i, &square, k);
                }
            }
        }
        let reciprocals = &factor.reciprocals()[panel.columns()];
        trsm(isa, x(own), (l.block(0..width, 0..width), Plain), reciprocals);
    }

    /// `X[D,D]`, in strips of rows from the last. A strip treats the rows under it as part of R,
    /// so that nothing to the right of it is computed.
    unsafe fn diagonal(&mut self, panel: &Panel) {
        let (isa, l, height) = (self.factor.isa, self.factor.panel(panel), panel.height());
        let reciprocals = &self.factor.reciprocals()[panel.columns()];
        // SAFETY: the panel's other rows are finished, and until this task is, tasks read only those.
        let mut x = unsafe { self.store.block_mut(panel.block) };
        if panel.width() < NARROWEST_STRIP && height <= self.turned.len() {
            // A column of X is a backward substitution.
            for j in (0..panel.width()).rev() {
                let column = &mut self.turned[..height];
                column[..j].fill(T::ZERO);
                column[j] = reciprocals[j];
                column[j + 1..].copy_from_slice(&x.shared().col(j)[j + 1..]);
                trsv(isa, column, (l.block(0..height, 0..j + 1), Transposed), &reciprocals[..=j]);
                let mut row = x.reborrow().block(j..j + 1, 0..j + 1);
                (0..=j).for_each(|k| row.col_mut(k)[0] = column[k]);
            }
            return;
        }
        for top in (0..panel.width()).step_by(STRIP).rev() {
            let end = panel.width().min(top + STRIP);
            let (len, (strip, under)) = (end - top, x.reborrow().split_rows(end));
            let mut strip = strip.block(top..end, 0..end);
            strip.fill(T::ZERO);
            let mut corner = strip.reborrow().block(0..len, top..end);
            (0..len).for_each(|j| corner.col_mut(j)[j] = T::ONE);
            trsm(isa, corner, (l.block(top..end, top..end), Transposed), &reciprocals[top..end]);
            for start in (end..height).step_by(LARGEST_SQUARE) {
                let stop = height.min(start + LARGEST_SQUARE);
                let mut turned = block_in(self.turned, len, stop - start);
                let from = under.shared().block(start - end..stop - end, top..end);
                copy_block(isa, turned.reborrow(), from, Copied::Transposed);
                let l = l.block(start..stop, 0..end);
                gemm(isa, strip.reborrow(), -T::ONE, (turned.shared(), Plain), (l, Plain));
            }
            trsm(isa, strip, (l.block(0..end, 0..end), Plain), &reciprocals[..end]);
        }
    }

    /// An entry that overflows spoils the diagonal entry of its column.
    #[inline]
    unsafe fn check_range(&self, panel: &Panel) -> Result<()> {
        // SAFETY: the diagonal block is this task's own.
        let entry = |j: u32| unsafe { *self.store.at(panel.block.at(j, j)) };
        match (0..panel.block.cols).rfind(|&j| !entry(j).to_f64().is_finite()) {
            None => Ok(()),
            Some(j) => Err(super::out_of_range::<T>(
                self.factor.plans.layout.order[(panel.first + j) as usize],
            )),
        }
    }
}
