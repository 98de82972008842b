//! What a pattern holds: the canonical lower triangle, and where the caller keeps its entries.

/// The part of a symmetric matrix that the caller's arrays hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Triangle {
    /// The diagonal and below. An entry above it is an error, unless it is known to be zero.
    Lower,
    /// The diagonal and above. An entry below it is an error, unless it is known to be zero.
    Upper,
    /// The whole matrix, which must be symmetric to rounding. The lower values are the ones used.
    Both,
}

impl Triangle {
    pub(super) fn holds(self, row: u32, col: u32) -> bool {
        match self {
            Self::Lower => row >= col,
            Self::Upper => row <= col,
            Self::Both => true,
        }
    }
}

/// What becomes of the values of entries outside the named triangle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum StrayValues {
    #[default]
    MustBeZero,
    Ignored,
}

impl StrayValues {
    pub(super) fn of(ignoring: bool) -> Self {
        if ignoring { Self::Ignored } else { Self::MustBeZero }
    }
}

/// An entry outside the named triangle. It has a place among the values, and none in the matrix.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Stray {
    pub at: usize,
    pub row: u32,
    pub col: u32,
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Structure {
    pub col_ptr: Vec<usize>,
    pub row_idx: Vec<u32>,
    /// The caller's number of entries.
    pub nnz: usize,
    /// Whether the caller's entries are the transposes of the canonical ones.
    pub upper: bool,
    pub order: EntryOrder,
    /// In the caller's order.
    pub strays: Vec<Stray>,
    pub stray_values: StrayValues,
}

/// Where the caller keeps the value of each canonical entry. It may keep ignored values too.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum EntryOrder {
    /// Canonical entry `k` is the caller's entry `k`.
    Canonical,
    /// Canonical entry `k` is the caller's entry `source[k]`. With both triangles its transposed
    /// twin is `mirror[k]`, which is `source[k]` on the diagonal.
    Permuted { source: Vec<usize>, mirror: Option<Vec<usize>> },
    /// The same with any number of entries in place of one: duplicates, or a missing twin. Strays
    /// that must be zero also make this order, whose values are always read through a check.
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

/// The sum of the caller's `entries`, in their order.
pub(super) fn sum(values: &[f64], entries: &[usize]) -> f64 {
    entries.iter().map(|&at| values[at]).reduce(|total, value| total + value).unwrap_or(0.0)
}

impl Structure {
    /// A lower triangle whose columns are sorted and free of duplicates.
    pub fn canonical(col_ptr: Vec<usize>, row_idx: Vec<u32>) -> Self {
        Self {
            nnz: row_idx.len(),
            col_ptr,
            row_idx,
            upper: false,
            order: EntryOrder::Canonical,
            strays: Vec::new(),
            stray_values: StrayValues::default(),
        }
    }
}
