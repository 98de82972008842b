//! Where a symmetric matrix has entries. A `Pattern` is valid from construction and never changes.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::SparseIndex;
use super::canonical;
use super::index::{MAX_ORDER, check_order, indices, pointers};
use crate::{Error, Result};

/// The part of a symmetric matrix that the caller's arrays hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Triangle {
    /// The diagonal and below. An entry above it is an error.
    Lower,
    /// The diagonal and above. An entry below it is an error.
    Upper,
    /// The whole matrix, which must be symmetric to rounding. The lower values are the ones used.
    Both,
}

/// The positions of a symmetric matrix's entries, in the order the caller listed them.
///
/// Entries may be unsorted. Duplicates are summed, and stored zeros are part of the pattern. The
/// order is at most 2³¹ − 1. Clones share their storage. Two patterns are equal when they list
/// the same entries in the same order, so that one array of values suits both.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Pattern(Arc<Structure>);

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Structure {
    pub col_ptr: Vec<usize>,
    pub row_idx: Vec<u32>,
    /// The caller's number of entries.
    pub nnz: usize,
    /// Whether the caller's entries are the transposes of the canonical ones.
    pub upper: bool,
    pub order: EntryOrder,
}

/// Where the caller keeps the value of each canonical entry.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum EntryOrder {
    /// Canonical entry `k` is the caller's entry `k`.
    Canonical,
    /// Canonical entry `k` is the caller's entry `source[k]`. With both triangles its transposed
    /// twin is `mirror[k]`, which is `source[k]` on the diagonal.
    Permuted { source: Vec<usize>, mirror: Option<Vec<usize>> },
    /// The same with any number of entries in place of one: duplicates, or a missing twin.
    Summed { source: Groups, mirror: Option<Groups> },
}

/// For each canonical entry, a rising list of the caller's entries.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Groups {
    pub(super) start: Vec<usize>,
    pub(super) members: Vec<usize>,
}

impl Groups {
    pub(super) fn get(&self, k: usize) -> &[usize] {
        &self.members[self.start[k]..self.start[k + 1]]
    }
}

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
        Self::csc(n, col_ptr, row_idx, triangle)?.refuse_lone_triangle()
    }

    /// The pattern of an `n` × `n` matrix with entries at `(rows[k], cols[k])`, indexed from 0.
    pub fn from_triplets<I: SparseIndex>(
        n: usize,
        rows: &[I],
        cols: &[I],
        triangle: Triangle,
    ) -> Result<Self> {
        Self::triplets(n, rows, cols, triangle)?.refuse_lone_triangle()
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

    /// Wraps a lower triangle whose columns are sorted and free of duplicates.
    pub(crate) fn from_canonical(n: usize, col_ptr: Vec<usize>, row_idx: Vec<u32>) -> Self {
        assert!(n <= MAX_ORDER && col_ptr.len() == n + 1 && col_ptr[n] == row_idx.len());
        debug_assert!(canonical::is_canonical(&col_ptr, &row_idx));
        let nnz = row_idx.len();
        Self::wrap(Structure { col_ptr, row_idx, nnz, upper: false, order: EntryOrder::Canonical })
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

    /// `from_csc`, leaving it to the values to show whether entries without a twin are zeros.
    pub(super) fn csc<I: SparseIndex>(
        n: usize,
        col_ptr: &[I],
        row_idx: &[I],
        triangle: Triangle,
    ) -> Result<Self> {
        check_order(n)?;
        let col_ptr = pointers(col_ptr, n, row_idx.len())?;
        canonical::from_columns(col_ptr, indices("row_idx", row_idx, n)?, triangle).map(Self::wrap)
    }

    /// The same for `from_triplets`.
    pub(super) fn triplets<I: SparseIndex>(
        n: usize,
        rows: &[I],
        cols: &[I],
        triangle: Triangle,
    ) -> Result<Self> {
        check_order(n)?;
        super::check_length("cols", cols.len(), rows.len())?;
        let (rows, cols) = (indices("rows", rows, n)?, indices("cols", cols, n)?);
        canonical::from_triplets(n, rows, cols, triangle).map(Self::wrap)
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
        Some(listed)
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Pattern");
        fields.field("n", &self.n()).field("nnz", &self.nnz()).finish_non_exhaustive()
    }
}
