//! Matrices whose every entry is a vector: lane l of all entries is one ordinary matrix.
//!
//! A view carries its instruction set, which fixes the number of lanes, and a step for each
//! direction, so that transposing and reversing cost nothing.

use crate::Real;
use crate::simd::{Isa, Vector};
use std::marker::PhantomData;
use std::ops::Range;

/// A shared view.
#[derive(Clone, Copy, Debug)]
pub struct LaneRef<'a, T> {
    first: *const T,
    rows: usize,
    cols: usize,
    down: isize,
    across: isize,
    lanes: u8,
    isa: Isa,
    borrow: PhantomData<&'a [T]>,
}

/// An exclusive view.
#[derive(Debug)]
pub struct LaneMut<'a, T>(LaneRef<'a, T>, PhantomData<&'a mut [T]>);

// SAFETY: a view is a `&[T]` with gaps (a `&mut [T]` inside `LaneMut`, whose marker adds `Send`).
unsafe impl<T: Sync> Send for LaneRef<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for LaneRef<'_, T> {}

impl<'a, T: Real> LaneRef<'a, T> {
    /// Views a slice in which lane l of entry (i, j) is at `(i + j·rows)·lanes + l`.
    #[inline]
    pub fn new(isa: Isa, data: &'a [T], rows: usize, cols: usize) -> Self {
        Self::packed(isa, isa.lanes::<T>(), data, rows, cols)
    }

    /// `lanes` must be that of `isa`.
    #[inline]
    pub(super) fn packed(
        isa: Isa,
        lanes: usize,
        data: *const [T],
        rows: usize,
        cols: usize,
    ) -> Self {
        assert!(rows.saturating_mul(cols).saturating_mul(lanes) <= data.len());
        let (down, across) = (lanes as isize, rows.wrapping_mul(lanes) as isize);
        Self {
            first: data.cast(),
            rows,
            cols,
            down,
            across,
            lanes: lanes as u8,
            isa,
            borrow: PhantomData,
        }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of lanes.
    #[inline]
    pub fn lanes(&self) -> usize {
        self.lanes.into()
    }

    /// The instruction set that the view was made for.
    #[inline]
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// The transpose.
    #[inline]
    pub fn transposed(self) -> Self {
        Self { rows: self.cols, cols: self.rows, down: self.across, across: self.down, ..self }
    }

    /// The part in the given rows and columns.
    #[inline]
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        assert!(rows.start <= rows.end && rows.end <= self.rows);
        assert!(cols.start <= cols.end && cols.end <= self.cols);
        Self { rows: rows.len(), cols: cols.len(), ..self.starting_at(rows.start, cols.start) }
    }

    /// The lanes of entry (i, j).
    #[inline]
    pub fn entry(self, i: usize, j: usize) -> &'a [T] {
        assert!(i < self.rows && j < self.cols);
        // SAFETY: the entry is in the view.
        unsafe { std::slice::from_raw_parts(self.address(i, j), self.lanes()) }
    }

    /// The same columns, last first.
    #[inline]
    pub(super) fn reversed_cols(self) -> Self {
        Self { across: -self.across, ..self.starting_at(0, self.cols.saturating_sub(1)) }
    }

    /// Whether the entries follow each other in memory, column by column.
    #[inline]
    pub(super) fn is_packed(&self) -> bool {
        self.down == self.lanes.into() && self.across == self.down * self.rows as isize
    }

    /// Moves the origin and keeps the shape, which then bounds nothing.
    #[inline(always)]
    pub(super) fn starting_at(self, i: usize, j: usize) -> Self {
        Self { first: self.address(i, j), ..self }
    }

    #[inline(always)]
    pub(super) fn address(&self, i: usize, j: usize) -> *mut T {
        self.first.wrapping_offset(i as isize * self.down + j as isize * self.across).cast_mut()
    }

    /// # Safety
    /// The entry must be in the view, and `V` the vector of its instruction set.
    #[inline(always)]
    pub(super) unsafe fn load<V: Vector<Element = T>>(&self, i: usize, j: usize) -> V {
        // SAFETY: the caller vouches for the entry.
        unsafe { V::load(self.address(i, j)) }
    }

    /// # Safety
    /// As for `load`, and the view must have come from [`LaneMut::target`].
    #[inline(always)]
    pub(super) unsafe fn store<V: Vector<Element = T>>(&self, i: usize, j: usize, value: V) {
        // SAFETY: the caller vouches for the entry and the right to write it.
        unsafe { value.store(self.address(i, j)) }
    }
}

impl<'a, T: Real> LaneMut<'a, T> {
    /// Views a slice laid out as for [`LaneRef::new`].
    #[inline]
    pub fn new(isa: Isa, data: &'a mut [T], rows: usize, cols: usize) -> Self {
        Self::packed(isa, isa.lanes::<T>(), data, rows, cols)
    }

    #[inline]
    pub(super) fn packed(
        isa: Isa,
        lanes: usize,
        data: &'a mut [T],
        rows: usize,
        cols: usize,
    ) -> Self {
        Self::owning(LaneRef::packed(isa, lanes, std::ptr::from_mut(data), rows, cols))
    }

    #[inline]
    fn owning(view: LaneRef<'a, T>) -> Self {
        Self(view, PhantomData)
    }

    /// The entries, for a kernel that reads and writes them.
    #[inline]
    pub(super) fn target(self) -> LaneRef<'a, T> {
        self.0
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.0.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.0.cols
    }

    /// The same entries, to read.
    #[inline]
    pub fn shared(&self) -> LaneRef<'_, T> {
        self.0
    }

    /// The same entries, lent for a shorter time.
    #[inline]
    pub fn reborrow(&mut self) -> LaneMut<'_, T> {
        LaneMut::owning(self.0)
    }

    /// The transpose.
    #[inline]
    pub fn transposed(self) -> Self {
        Self::owning(self.0.transposed())
    }

    /// The part in the given rows and columns.
    #[inline]
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        Self::owning(self.0.block(rows, cols))
    }

    /// The rows before `row`, and the rest.
    #[inline]
    pub fn split_rows(self, row: usize) -> (Self, Self) {
        let (rows, cols) = (self.rows(), self.cols());
        (Self::owning(self.0.block(0..row, 0..cols)), self.block(row..rows, 0..cols))
    }

    /// The columns before `col`, and the rest.
    #[inline]
    pub fn split_cols(self, col: usize) -> (Self, Self) {
        let (rows, cols) = (self.rows(), self.cols());
        (Self::owning(self.0.block(0..rows, 0..col)), self.block(0..rows, col..cols))
    }

    /// The lanes of entry (i, j).
    #[inline]
    pub fn entry_mut(&mut self, i: usize, j: usize) -> &mut [T] {
        assert!(i < self.rows() && j < self.cols());
        // SAFETY: the entry is in the view, which is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.0.address(i, j), self.0.lanes()) }
    }
}
