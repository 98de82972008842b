//! The factorization as a graph of tasks, each a list of steps on the tile store.
//!
//! It is left-looking: a tile is loaded, takes its updates and is finished, and never changes
//! again. The plan fixes the order of every sum, so the result does not depend on who runs what.
//! Every back end runs the same steps.

mod builder;
mod links;
mod writer;

use super::{Block, Layout};
use crate::Result;
use crate::workers::Routine;
use std::ops::Range;

/// The part of the store that one step clears and loads.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub panels: Range<u32>,
    /// Which tile of the panel it is; 0 for whole panels.
    pub tile: u32,
    /// The tile; or whole panels with their padding, as one column.
    pub block: Block,
}

/// `store[target] −= store[left]·store[right]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Product {
    pub target: u32,
    pub left: u32,
    pub right: u32,
}

/// `target −= A·Bᵀ`, where A and B are rows of each source panel in turn.
#[derive(Clone, Debug)]
pub(crate) struct Update {
    /// As many rows as A and as many columns as B has rows, unless lists spread them further.
    pub target: Block,
    /// Panels of one supernode. They end in the same rows, so A and B are counted from the end.
    pub sources: Range<u32>,
    pub a_from_end: u32,
    pub b_from_end: u32,
    /// Where the places of the rows and of the columns start in [`Plan::places`], or `ADJACENT`.
    pub row_places: usize,
    pub col_places: usize,
}

impl Update {
    /// No list is needed. With uniform tiles none ever is.
    pub const ADJACENT: usize = usize::MAX;

    /// Whether A begins with B, so that only a lower triangle is needed: SYRK, not GEMM.
    #[inline]
    pub fn is_lower(&self) -> bool {
        self.a_from_end == self.b_from_end
    }

    /// A and B in one source panel.
    #[inline]
    pub fn operands(&self, source: Block) -> (Block, Block) {
        let (a, b) = (source.rows - self.a_from_end, source.rows - self.b_from_end);
        (source.in_rows(a..a + self.target.rows), source.in_rows(b..b + self.target.cols))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Clears a region of [`Plan::regions`] and loads the matrix's entries into it.
    Load(usize),
    /// Clears a partial sum.
    Clear(Block),
    /// SYRK or GEMM.
    Update(Update),
    /// Updates too small for a kernel: a range of [`Plan::products`]. Never with uniform tiles.
    Products(Range<usize>),
    /// GEADD: `target += source`.
    Add { target: Block, source: Block },
    /// POTRF on a panel's first tile, and TRSM on the rest of that tile.
    Factor { tile: Block, first_column: u32 },
    /// TRSM on a later tile of a panel.
    Solve { tile: Block, panel: u32 },
}

pub(crate) struct Plan {
    pub routine: Routine,
    pub regions: Vec<Region>,
    pub products: Vec<Product>,
    pub places: Vec<u32>,
    /// The entries of the store: the panels, then the partial sums.
    pub len: usize,
    steps: Vec<Step>,
    task_starts: Vec<usize>,
}

impl Plan {
    pub fn new(layout: &Layout, tree_reduction: bool, flat_loads: bool) -> Result<Self> {
        builder::build(layout, tree_reduction, flat_loads)
    }

    #[inline]
    pub fn steps(&self, task: u32) -> &[Step] {
        &self.steps[self.task_starts[task as usize]..self.task_starts[task as usize + 1]]
    }
}
