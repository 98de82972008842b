//! Borrowed column-major matrices. Entry (i, j) lies `i + j·stride` elements from the first.

use std::marker::PhantomData;
use std::ops::Range;

/// A shared view.
#[derive(Debug)]
pub struct MatRef<'a, T> {
    first: *const T,
    rows: usize,
    cols: usize,
    stride: usize,
    borrow: PhantomData<&'a [T]>,
}

/// An exclusive view. It owns its entries only, not the gaps between its columns.
#[derive(Debug)]
pub struct MatMut<'a, T>(MatRef<'a, T>, PhantomData<&'a mut [T]>);

impl<T> Clone for MatRef<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for MatRef<'_, T> {}

// SAFETY: a view is a `&[T]` with gaps (and a `&mut [T]` inside `MatMut`, whose marker adds `Send`).
unsafe impl<T: Sync> Send for MatRef<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for MatRef<'_, T> {}

#[inline]
fn assert_fits(len: usize, rows: usize, cols: usize, stride: usize) {
    let end = cols.saturating_sub(1).saturating_mul(stride).saturating_add(rows);
    assert!(rows == 0 || cols == 0 || (end <= len && (cols == 1 || rows <= stride)));
}

impl<'a, T: Copy> MatRef<'a, T> {
    /// Views a slice. Panics if it is too short.
    #[inline]
    pub fn new(data: &'a [T], rows: usize, cols: usize, stride: usize) -> Self {
        assert_fits(data.len(), rows, cols, stride);
        // SAFETY: every entry lies in the borrowed slice.
        unsafe { Self::from_raw(data.as_ptr(), rows, cols, stride) }
    }

    /// Views raw memory.
    ///
    /// # Safety
    /// Every entry that is read must be valid, and written by nobody, for `'a`.
    #[inline]
    pub unsafe fn from_raw(first: *const T, rows: usize, cols: usize, stride: usize) -> Self {
        Self { first, rows, cols, stride, borrow: PhantomData }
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

    /// The distance between columns.
    #[inline]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The address of entry (0, 0).
    #[inline]
    pub fn as_ptr(&self) -> *const T {
        self.first
    }

    /// The part in the given rows and columns.
    #[inline]
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        assert!(rows.start <= rows.end && rows.end <= self.rows);
        assert!(cols.start <= cols.end && cols.end <= self.cols);
        let first = self.first.wrapping_add(rows.start + cols.start * self.stride);
        Self { first, rows: rows.len(), cols: cols.len(), ..self }
    }

    /// Column `j`.
    #[inline]
    pub fn col(self, j: usize) -> &'a [T] {
        assert!(j < self.cols);
        // SAFETY: the column is in the view.
        unsafe { std::slice::from_raw_parts(self.first.wrapping_add(j * self.stride), self.rows) }
    }

    /// Entry (i, j).
    #[inline]
    pub fn get(self, i: usize, j: usize) -> T {
        self.col(j)[i]
    }
}

impl<'a, T: Copy> MatMut<'a, T> {
    /// Views a slice. Panics if it is too short.
    #[inline]
    pub fn new(data: &'a mut [T], rows: usize, cols: usize, stride: usize) -> Self {
        assert_fits(data.len(), rows, cols, stride);
        // SAFETY: every entry lies in the borrowed slice, and columns do not overlap.
        unsafe { Self::from_raw(data.as_mut_ptr(), rows, cols, stride) }
    }

    /// Views raw memory.
    ///
    /// # Safety
    /// Every entry that is used must be valid, distinct, and used by nobody else, for `'a`.
    #[inline]
    pub unsafe fn from_raw(first: *mut T, rows: usize, cols: usize, stride: usize) -> Self {
        Self(MatRef { first, rows, cols, stride, borrow: PhantomData }, PhantomData)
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

    /// The distance between columns.
    #[inline]
    pub fn stride(&self) -> usize {
        self.0.stride
    }

    /// The address of entry (0, 0).
    #[inline]
    pub fn as_mut_ptr(&mut self) -> *mut T {
        self.0.first.cast_mut()
    }

    /// The same entries, to read.
    #[inline]
    pub fn shared(&self) -> MatRef<'_, T> {
        self.0
    }

    /// The same entries, lent for a shorter time.
    #[inline]
    pub fn reborrow(&mut self) -> MatMut<'_, T> {
        MatMut(self.0, PhantomData)
    }

    /// The part in the given rows and columns.
    #[inline]
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        Self(self.0.block(rows, cols), PhantomData)
    }

    /// The rows before `row`, and the rest.
    #[inline]
    pub fn split_rows(self, row: usize) -> (Self, Self) {
        let (rows, cols) = (self.rows(), self.cols());
        (Self(self.0, PhantomData).block(0..row, 0..cols), self.block(row..rows, 0..cols))
    }

    /// The columns before `col`, and the rest.
    #[inline]
    pub fn split_cols(self, col: usize) -> (Self, Self) {
        let (rows, cols) = (self.rows(), self.cols());
        (Self(self.0, PhantomData).block(0..rows, 0..col), self.block(0..rows, col..cols))
    }

    /// Column `j`.
    #[inline]
    pub fn col_mut(&mut self, j: usize) -> &mut [T] {
        assert!(j < self.cols());
        let first = self.as_mut_ptr().wrapping_add(j * self.stride());
        // SAFETY: the column is in the view, which is exclusive.
        unsafe { std::slice::from_raw_parts_mut(first, self.rows()) }
    }

    /// Sets every entry.
    #[inline]
    pub fn fill(&mut self, value: T) {
        (0..self.cols()).for_each(|j| self.col_mut(j).fill(value));
    }

    /// Copies a matrix of the same shape.
    #[inline]
    pub fn copy_from(&mut self, from: MatRef<'_, T>) {
        assert_eq!(self.cols(), from.cols);
        (0..self.cols()).for_each(|j| self.col_mut(j).copy_from_slice(from.col(j)));
    }
}
