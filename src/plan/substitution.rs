//! Forward and backward substitution by panels: `lsolve` and `ltsolve` of Davis, *Direct Methods
//! for Sparse Linear Systems*, section 3.1, with a panel for each column.
//!
//! For a panel with the columns D and the rows R below them:
//!
//! ```text
//! forward:   x[D] ← L[D,D]⁻¹·x[D]      then  x[R] −= L[R,D]·x[D]
//! backward:  x[D] −= L[R,D]ᵀ·x[R]      then  x[D] ← L[D,D]⁻ᵀ·x[D]
//! ```

use crate::symbolic::Layout;
use std::ops::Range;

/// The part of L that a step goes through.
#[derive(Clone, Debug)]
pub(crate) enum Part {
    /// `L[D,D]`.
    Diagonal(u32),
    /// Some of `L[R,D]`, by the rows of the panel.
    Below { panel: u32, rows: Range<u32> },
    /// Both parts of each of these panels.
    Panels(Range<u32>),
}

/// The parts that solve with L.
pub(crate) fn forward(
    layout: &Layout,
    panels: Range<u32>,
) -> impl DoubleEndedIterator<Item = Part> {
    panels.flat_map(|panel| {
        let block = layout.panel(panel).block;
        [Part::Diagonal(panel), Part::Below { panel, rows: block.cols..block.rows }]
    })
}

/// The parts that solve with Lᵀ.
pub(crate) fn backward(layout: &Layout, panels: Range<u32>) -> impl Iterator<Item = Part> {
    forward(layout, panels).rev()
}

/// A step of a solve on the work array. Branches and their slots are in `solve::branches`.
#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Copies these original rows of the right-hand sides in.
    LoadRows(Range<usize>),
    /// Copies a branch's rows of the only right-hand side in.
    LoadBranch(u32),
    /// A branch adds what earlier ones owe it, and clears its own slots.
    Collect(u32),
    Forward(Part),
    /// A branch copies the solution of later ones to its slots.
    Fetch(u32),
    Backward(Part),
    /// Copies these original rows of the solutions out.
    StoreRows(Range<usize>),
}
