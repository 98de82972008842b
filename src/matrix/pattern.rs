//! Where a symmetric matrix has entries. A `Pattern` is valid from construction and never changes.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::canonical;
use super::checks::check_length;
use super::index::{MAX_ORDER, SparseIndex, check_order, indices, pointers};
use super::structure::{EntryOrder, Stray, StrayValues, Structure, Triangle, sum};
use crate::{Error, Result};

/// A remedy in messages. The bindings put their own names in place of the constructors'.
pub(super) const IGNORING: &str = "read one triangle and ignore the other with \
    Pattern::from_csc_triangle or from_triplets_triangle";

/// The positions of a symmetric matrix's entries, in the order the caller listed them.
///
/// Entries may be unsorted. Duplicates are summed, and stored zeros are part of the pattern. The
/// order is at most 2³¹ − 1. Clones share their storage. Two patterns are equal when they list
/// the same entries in the same order, so that one array of values suits both.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Pattern(Arc<Structure>);

impl Pattern {
    /// The pattern of an `n` × `n` matrix in compressed sparse columns, indexed from 0.
    ///
    /// For compressed rows, pass the same arrays and name the opposite triangle.
    pub fn from_csc<I: SparseIndex>(
        n: usize,
        col_ptr: &[I],
        row_idx: &[I],
        triangle: Triangle,
    ) -> Result<Self> {
        Self::csc(n, col_ptr, row_idx, triangle, StrayValues::MustBeZero)?.refuse_doubts()
    }

    /// The pattern of an `n` × `n` matrix with entries at `(rows[k], cols[k])`, indexed from 0.
    pub fn from_triplets<I: SparseIndex>(
        n: usize,
        rows: &[I],
        cols: &[I],
        triangle: Triangle,
    ) -> Result<Self> {
        Self::triplets(n, rows, cols, triangle, StrayValues::MustBeZero)?.refuse_doubts()
    }

    /// As [`Pattern::from_csc`], but reads only the named triangle, as CHOLMOD and Eigen do.
    ///
    /// Entries of the other triangle keep their places in an array of values, and may hold
    /// anything, even NaN. A selected inverse gives each its twin's value, or NaN if it has no twin.
    ///
    /// ```
    /// use tilechol::{Pattern, SymmetricMatrix, Triangle};
    ///
    /// let lower = Pattern::from_csc_triangle(2, &[0, 2, 4], &[0, 1, 0, 1], Triangle::Lower)?;
    /// let a = SymmetricMatrix::new(lower, vec![4.0, 1.0, f64::NAN, 3.0])?;
    /// assert_eq!(a.norm_inf(), 5.0);
    /// # Ok::<(), tilechol::Error>(())
    /// ```
    pub fn from_csc_triangle<I: SparseIndex>(
        n: usize,
        col_ptr: &[I],
        row_idx: &[I],
        triangle: Triangle,
    ) -> Result<Self> {
        Self::csc(n, col_ptr, row_idx, triangle, StrayValues::Ignored)?.refuse_doubts()
    }

    /// As [`Pattern::from_csc_triangle`], for entries at `(rows[k], cols[k])`.
    pub fn from_triplets_triangle<I: SparseIndex>(
        n: usize,
        rows: &[I],
        cols: &[I],
        triangle: Triangle,
    ) -> Result<Self> {
        Self::triplets(n, rows, cols, triangle, StrayValues::Ignored)?.refuse_doubts()
    }

    /// The number of rows and of columns.
    pub fn n(&self) -> usize {
        self.0.col_ptr.len() - 1
    }

    /// The number of entries as the caller listed them: the length of an array of values.
    pub fn nnz(&self) -> usize {
        self.0.nnz
    }

    /// The `(row, column)` of each entry, in the order of the values.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + '_ {
        let listed = self.listed_positions();
        let mut col = 0;
        (0..self.nnz()).map(move |k| {
            let (row, col) = match &listed {
                Some(listed) => (listed[k].0 as usize, listed[k].1 as usize),
                None => {
                    while self.col_ptr()[col + 1] <= k {
                        col += 1;
                    }
                    (self.row_idx()[k] as usize, col)
                }
            };
            if self.0.upper { (col, row) } else { (row, col) }
        })
    }

    /// The triangle that is read. A diagonal matrix counts as lower.
    pub fn triangle(&self) -> Triangle {
        match self.entry_order() {
            EntryOrder::Permuted { mirror: Some(_), .. }
            | EntryOrder::Summed { mirror: Some(_), .. } => Triangle::Both,
            _ if self.0.upper => Triangle::Upper,
            _ => Triangle::Lower,
        }
    }

    /// Whether it has entries outside that triangle, whose values are ignored.
    pub fn ignores_other_triangle(&self) -> bool {
        self.0.stray_values == StrayValues::Ignored
    }

    /// A pattern that was saved by columns, given its triangle and whether it ignores the other.
    pub(crate) fn restored_csc(
        n: usize,
        col_ptr: &[u64],
        row_idx: &[u32],
        (triangle, ignoring): (Triangle, bool),
    ) -> Result<Self> {
        check_order(n)?;
        let (col_ptr, rows) = (pointers(col_ptr, n, row_idx.len())?, indices("rows", row_idx, n)?);
        canonical::from_columns(col_ptr, rows, triangle, StrayValues::of(ignoring)).map(Self::wrap)
    }

    /// The same for one that was saved as triplets.
    pub(crate) fn restored_triplets(
        n: usize,
        rows: &[u32],
        cols: &[u32],
        (triangle, ignoring): (Triangle, bool),
    ) -> Result<Self> {
        Self::triplets(n, rows, cols, triangle, StrayValues::of(ignoring))
    }

    /// The canonical entry at a place in either triangle.
    pub(crate) fn find(&self, row: usize, col: usize) -> Option<usize> {
        let column = self.column(row.min(col));
        let found = self.row_idx()[column.clone()].binary_search(&(row.max(col) as u32));
        found.ok().map(|i| column.start + i)
    }

    /// Wraps a lower triangle whose columns are sorted and free of duplicates.
    pub(crate) fn from_canonical(n: usize, col_ptr: Vec<usize>, row_idx: Vec<u32>) -> Self {
        assert!(n <= MAX_ORDER && col_ptr.len() == n + 1 && col_ptr[n] == row_idx.len());
        debug_assert!(canonical::is_canonical(&col_ptr, &row_idx));
        Self::wrap(Structure::canonical(col_ptr, row_idx))
    }

    /// Column pointers of the canonical lower triangle.
    pub(crate) fn col_ptr(&self) -> &[usize] {
        &self.0.col_ptr
    }

    /// Rows of the canonical lower triangle: sorted and unique, the diagonal perhaps missing.
    pub(crate) fn row_idx(&self) -> &[u32] {
        &self.0.row_idx
    }

    pub(crate) fn entry_order(&self) -> &EntryOrder {
        &self.0.order
    }

    /// The canonical entries of a column.
    pub(crate) fn column(&self, col: usize) -> Range<usize> {
        self.0.col_ptr[col]..self.0.col_ptr[col + 1]
    }

    /// The value of canonical entry `k`.
    #[inline]
    pub(crate) fn canonical_value(&self, values: &[f64], k: usize) -> f64 {
        match self.entry_order() {
            EntryOrder::Canonical => values[k],
            EntryOrder::Permuted { source, .. } => values[source[k]],
            EntryOrder::Summed { source, .. } => sum(values, source.get(k)),
        }
    }

    /// The value on the diagonal in `row`; zero if it has no entry there.
    pub(crate) fn diagonal_value(&self, values: &[f64], row: usize) -> f64 {
        let first = self.column(row).next().filter(|&k| self.row_idx()[k] as usize == row);
        first.map_or(0.0, |k| self.canonical_value(values, k))
    }

    /// Whether the caller's entry `at` is part of the matrix: it lies in the named triangle.
    pub(crate) fn reads(&self, at: usize) -> bool {
        self.strays().binary_search_by_key(&at, |stray| stray.at).is_err()
    }

    pub(super) fn strays(&self) -> &[Stray] {
        &self.0.strays
    }

    pub(super) fn strays_to_check(&self) -> &[Stray] {
        if self.0.stray_values == StrayValues::Ignored { &[] } else { self.strays() }
    }

    /// The row and column of canonical entry `k`.
    pub(super) fn position(&self, k: usize) -> (usize, usize) {
        (self.row_idx()[k] as usize, self.col_ptr().partition_point(|&start| start <= k) - 1)
    }

    /// The same, in the triangle where the caller has it.
    pub(super) fn listed_position(&self, k: usize) -> (usize, usize) {
        let (row, col) = self.position(k);
        let transposed = self.0.upper || self.sources(&k).is_empty();
        if transposed { (col, row) } else { (row, col) }
    }

    /// The caller's entries that sum to canonical entry `k`.
    pub(super) fn sources<'a>(&'a self, k: &'a usize) -> &'a [usize] {
        match self.entry_order() {
            EntryOrder::Canonical => std::slice::from_ref(k),
            EntryOrder::Permuted { source, .. } => std::slice::from_ref(&source[*k]),
            EntryOrder::Summed { source, .. } => source.get(*k),
        }
    }

    /// The caller's entries that sum to its transposed twin, if both triangles are listed.
    pub(super) fn twins(&self, k: usize) -> Option<&[usize]> {
        match self.entry_order() {
            EntryOrder::Canonical => None,
            EntryOrder::Permuted { mirror, .. } => Some(std::slice::from_ref(&mirror.as_ref()?[k])),
            EntryOrder::Summed { mirror, .. } => Some(mirror.as_ref()?.get(k)),
        }
    }

    /// `from_csc`, leaving it to the values to show whether strays and lone entries are zeros.
    pub(super) fn csc<I: SparseIndex>(
        n: usize,
        col_ptr: &[I],
        row_idx: &[I],
        triangle: Triangle,
        stray_values: StrayValues,
    ) -> Result<Self> {
        check_order(n)?;
        let col_ptr = pointers(col_ptr, n, row_idx.len())?;
        let row_idx = indices("row_idx", row_idx, n)?;
        canonical::from_columns(col_ptr, row_idx, triangle, stray_values).map(Self::wrap)
    }

    /// The same for `from_triplets`.
    pub(super) fn triplets<I: SparseIndex>(
        n: usize,
        rows: &[I],
        cols: &[I],
        triangle: Triangle,
        stray_values: StrayValues,
    ) -> Result<Self> {
        check_order(n)?;
        check_length("cols", cols.len(), rows.len())?;
        let (rows, cols) = (indices("rows", rows, n)?, indices("cols", cols, n)?);
        canonical::from_triplets(n, rows, cols, triangle, stray_values).map(Self::wrap)
    }

    /// Fails if it has entries that could only be right as zeros.
    fn refuse_doubts(self) -> Result<Self> {
        match self.strays_to_check().first() {
            Some(&stray) => Err(wrong_triangle(stray)),
            None => self.refuse_lone_triangle(),
        }
    }

    /// Fails if both triangles were promised and only one has entries.
    pub(super) fn refuse_lone_triangle(self) -> Result<Self> {
        let EntryOrder::Summed { source, mirror: Some(mirror) } = self.entry_order() else {
            return Ok(self);
        };
        // Diagonal entries are in both lists, so a list as long as the input leaves no others.
        let (name, side) = match [source, mirror].map(|side| side.members.len() == self.nnz()) {
            [true, false] => ("Lower", "lower"),
            [false, true] => ("Upper", "upper"),
            _ => return Ok(self),
        };
        Err(Error::InvalidInput(format!(
            "the matrix is not symmetric: only its {side} triangle has entries; if that stands \
             for the whole matrix, give the triangle as {side} (Triangle::{name})"
        )))
    }

    fn wrap(structure: Structure) -> Self {
        Self(Arc::new(structure))
    }

    /// Each of the caller's entries, before `upper` applies; `None` if their order is canonical.
    fn listed_positions(&self) -> Option<Vec<(u32, u32)>> {
        if *self.entry_order() == EntryOrder::Canonical {
            return None;
        }
        let mut listed = vec![(0, 0); self.nnz()];
        for col in 0..self.n() {
            for k in self.column(col) {
                let (row, col) = (self.row_idx()[k], col as u32);
                self.sources(&k).iter().for_each(|&at| listed[at] = (row, col));
                self.twins(k).into_iter().flatten().for_each(|&at| listed[at] = (col, row));
            }
        }
        for &Stray { at, row, col } in self.strays() {
            listed[at] = (row.min(col), row.max(col));
        }
        Some(listed)
    }
}

pub(super) fn wrong_triangle(Stray { row, col, .. }: Stray) -> Error {
    let (place, side) = if row < col { ("above", "lower") } else { ("below", "upper") };
    Error::InvalidInput(format!(
        "entry ({row}, {col}) (from 0) lies {place} the diagonal, but the matrix was given as its \
         {side} triangle; name the triangle that is stored, or both, or {IGNORING}"
    ))
}

impl fmt::Debug for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Pattern");
        fields.field("n", &self.n()).field("nnz", &self.nnz()).finish_non_exhaustive()
    }
}
