//! Copies parts of `X[R,R]`, which is spread over a panel's sources, into dense blocks.

use crate::backend::Store;
use crate::plan::inverse::{Adjacent, Lists, Rows, Source};
use crate::symbolic::widen;
use std::ops::Range;
use tilechol_kernels::copy::{Copied, copy_block};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef, Real};

/// `X[R,R]` for one panel. Rows and columns are counted in R.
pub(super) struct Gather<'a, T> {
    pub isa: Isa,
    pub store: &'a Store<T>,
    pub lists: &'a Lists,
    pub sources: &'a [Source],
}

impl<T: Real> Gather<'_, T> {
    /// Fills `to` with the block at (top, left), as far as it lies on or below the diagonal.
    ///
    /// # Safety
    /// The block must lie in R × R, and no task may still write its rows of the sources.
    #[inline]
    pub unsafe fn lower(&self, mut to: MatMut<'_, T>, top: usize, left: usize) {
        let (bottom, right) = (top + to.rows(), left + to.cols());
        for source in self.sources.iter().skip_while(|source| source.columns.end as usize <= left) {
            let first = source.columns.start as usize;
            if first >= right {
                break;
            }
            let cols = overlap(&source.columns, &(left..right));
            let rows = top.max(cols.start)..bottom;
            let to = to.reborrow().block(shifted(&rows, top), shifted(&cols, left));
            // SAFETY: passed on from the caller.
            unsafe {
                match &source.rows {
                    Rows::Runs(runs) => {
                        self.by_runs(to, source, &self.lists.runs[runs.clone()], rows, cols)
                    }
                    Rows::Places(start) => {
                        let places = &self.lists.places[*start..];
                        let [rows, cols] =
                            [rows, cols].map(|range| &places[shifted(&range, first)]);
                        self.by_places(to, source, rows, cols)
                    }
                }
            }
        }
    }

    #[inline]
    unsafe fn by_places(&self, mut to: MatMut<'_, T>, source: &Source, rows: &[u32], cols: &[u32]) {
        let on_diagonal = usize::from(rows.first() == cols.first());
        for (j, &col) in cols.iter().enumerate() {
            let from = self.store.at(source.offset + col as usize * source.stride as usize);
            let skipped = j * on_diagonal;
            for (entry, &row) in to.col_mut(j)[skipped..].iter_mut().zip(&rows[skipped..]) {
                // SAFETY: the places lie in the source.
                *entry = unsafe { *from.add(row as usize) };
            }
        }
    }

    unsafe fn by_runs(
        &self,
        mut to: MatMut<'_, T>,
        source: &Source,
        runs: &[Adjacent],
        rows: Range<usize>,
        cols: Range<usize>,
    ) {
        let stride = source.stride as usize;
        for (own_cols, col) in parts(runs, &cols) {
            for (own_rows, row) in parts(runs, &rows).filter(|(own, _)| own.end > own_cols.start) {
                let to = to
                    .reborrow()
                    .block(shifted(&own_rows, rows.start), shifted(&own_cols, cols.start));
                let first = self.store.at(source.offset + row + col * stride);
                // SAFETY: the runs lie in the source.
                let from = unsafe { MatRef::from_raw(first, to.rows(), to.cols(), stride) };
                let is_lower = own_rows.start == own_cols.start;
                copy_block(
                    self.isa,
                    to,
                    from,
                    if is_lower { Copied::Lower } else { Copied::Whole },
                );
            }
        }
    }
}

/// The parts of `runs` within `range`, each with its first place.
fn parts<'a>(
    runs: &'a [Adjacent],
    range: &'a Range<usize>,
) -> impl Iterator<Item = (Range<usize>, usize)> + 'a {
    let ended = runs.partition_point(|run| run.rows.end as usize <= range.start);
    runs[ended..].iter().take_while(|run| (run.rows.start as usize) < range.end).map(|run| {
        let own = overlap(&run.rows, range);
        let place = run.place as usize + own.start - run.rows.start as usize;
        (own, place)
    })
}

#[inline]
fn overlap(a: &Range<u32>, b: &Range<usize>) -> Range<usize> {
    let a = widen(a);
    a.start.max(b.start)..a.end.min(b.end)
}

#[inline]
fn shifted(range: &Range<usize>, origin: usize) -> Range<usize> {
    range.start - origin..range.end - origin
}

/// Copies the lower triangle of a square to its upper one.
pub(super) fn mirror<T: Real>(isa: Isa, mut square: MatMut<'_, T>) {
    /// The side of the widest transposition in registers, in double precision.
    const SIDE: usize = 8;
    let (n, stride, first) = (square.rows(), square.stride(), square.as_mut_ptr());
    assert!(square.cols() == n);
    for left in (0..n).step_by(SIDE) {
        let right = n.min(left + SIDE);
        for j in left..right {
            for i in j + 1..right {
                // SAFETY: both entries lie in the square.
                unsafe { *first.add(j + i * stride) = *first.add(i + j * stride) };
            }
        }
        if right < n {
            let (before, after) = square.reborrow().split_cols(right);
            let from = before.shared().block(right..n, left..right);
            copy_block(isa, after.block(left..right, 0..n - right), from, Copied::Transposed);
        }
    }
}
