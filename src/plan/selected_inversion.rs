//! Selected inversion, from the roots of the tree to its leaves: the recurrence of Takahashi,
//! Fagan and Chin (1973) by panels, as in Lin, Yang, Meza, Lu, Ying and E, *SelInv: An Algorithm
//! for Selected Inversion of a Sparse Symmetric Matrix* (2011).
//!
//! `X = Q⁻¹` is stored just as L is. `X·L = L⁻ᵀ` is upper triangular, so for a panel with the
//! columns D and the rows R below them:
//!
//! ```text
//! X[R,D] = −X[R,R]·L[R,D]·L[D,D]⁻¹        X[D,D] = (L[D,D]⁻ᵀ − X[R,D]ᵀ·L[R,D])·L[D,D]⁻¹
//! ```
//!
//! Every entry of `X[R,R]` is one that L has, in a later panel.

use crate::symbolic::Layout;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// `X[R,D]` in these rows, counted in R.
    Below { panel: u32, rows: Range<u32> },
    /// `X[D,D]`.
    Diagonal(u32),
    /// Both steps for each of these panels, from the last to the first.
    Panels(Range<u32>),
}

/// The steps of some panels. After a partial factorization, X is given in those that are left.
pub(crate) fn selected_inversion(
    layout: &Layout,
    panels: Range<u32>,
) -> impl Iterator<Item = Step> {
    panels.rev().filter(|&panel| panel < layout.eliminated).flat_map(|panel| {
        let rows = 0..layout.rows_below(layout.panel(panel)).len() as u32;
        [Step::Below { panel, rows }, Step::Diagonal(panel)]
    })
}
