//! The sizes of a block tridiagonal matrix, and where each block lies in the caller's arrays.
//!
//! Inside this module the arrow counts as one more block, numbered after the chain's.

use crate::matrix::{MAX_ORDER, try_reserve};
use crate::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// The block sizes of a block tridiagonal matrix, with its arrow and its periodic coupling.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    count: usize,
    sizes: Sizes,
    arrow: usize,
    periodic: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Sizes {
    Equal(usize),
    /// One start for each block, and the end.
    Varying(Arc<Vec<Start>>),
}

/// Where a block starts: among the rows, the diagonal blocks, and the blocks below them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Start {
    row: usize,
    diagonal: usize,
    below: usize,
}

/// The most rows. Half the square root of the address space lets every count of entries fit.
const MAX_ROWS: usize =
    if MAX_ORDER < usize::MAX.isqrt() / 2 { MAX_ORDER } else { usize::MAX.isqrt() / 2 };

fn check_order(order: Option<usize>) -> Result<()> {
    match order {
        Some(0) => Err(Error::InvalidInput(
            "a block tridiagonal matrix needs at least one block of one row".into(),
        )),
        Some(..=MAX_ROWS) => Ok(()),
        _ => Err(Error::InvalidInput(format!("the blocks have more than {MAX_ROWS} rows in all"))),
    }
}

impl Shape {
    /// `count` blocks of `size` rows each.
    ///
    /// # Errors
    /// If either is zero, or there are too many rows to index.
    pub fn uniform(count: usize, size: usize) -> Result<Self> {
        check_order(count.checked_mul(size))?;
        Ok(Self { count, sizes: Sizes::Equal(size), arrow: 0, periodic: false })
    }

    /// One block for each of `sizes`.
    ///
    /// # Errors
    /// If there is none, one is zero, or there are too many rows to index.
    pub fn varying(sizes: &[usize]) -> Result<Self> {
        if let Some(block) = sizes.iter().position(|&size| size == 0) {
            return Err(Error::InvalidInput(format!("block {block} has size 0")));
        }
        check_order(sizes.iter().try_fold(0usize, |rows, &size| rows.checked_add(size)))?;
        if sizes.iter().all(|&size| size == sizes[0]) {
            return Self::uniform(sizes.len(), sizes[0]);
        }
        let (mut starts, mut next) = (Vec::new(), Start::default());
        try_reserve(&mut starts, sizes.len() + 1)?;
        for (block, &size) in sizes.iter().enumerate() {
            starts.push(next);
            next.row += size;
            next.diagonal += size * size;
            next.below += size * sizes[(block + 1) % sizes.len()];
        }
        starts.push(next);
        Ok(Self {
            count: sizes.len(),
            sizes: Sizes::Varying(Arc::new(starts)),
            arrow: 0,
            periodic: false,
        })
    }

    /// Ends the matrix with `rows` dense rows and columns.
    ///
    /// # Errors
    /// If there are then too many rows to index.
    pub fn with_arrow(self, rows: usize) -> Result<Self> {
        check_order(self.start(self.count).row.checked_add(rows))?;
        Ok(Self { arrow: rows, ..self })
    }

    /// Couples the last block with the first, as if the first followed it.
    ///
    /// With one or two blocks that coupling falls on another block, and adds to it.
    #[must_use]
    pub fn with_periodic_coupling(self) -> Self {
        Self { periodic: true, ..self }
    }

    /// The number of diagonal blocks, without the arrow.
    pub fn block_count(&self) -> usize {
        self.count
    }

    /// The rows of a diagonal block. Block [`Self::block_count`] is the arrow, and later ones are empty.
    pub fn block_rows(&self, block: usize) -> Range<usize> {
        match block.cmp(&self.count) {
            std::cmp::Ordering::Less => self.start(block).row..self.start(block + 1).row,
            std::cmp::Ordering::Equal => self.start(block).row..self.n(),
            std::cmp::Ordering::Greater => self.n()..self.n(),
        }
    }

    /// The number of rows of the arrow.
    pub fn arrow(&self) -> usize {
        self.arrow
    }

    /// Whether the last block is coupled with the first.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// The number of rows of the whole matrix.
    pub fn n(&self) -> usize {
        self.start(self.count).row + self.arrow
    }

    fn start(&self, block: usize) -> Start {
        match &self.sizes {
            &Sizes::Equal(n) => {
                Start { row: block * n, diagonal: block * n * n, below: block * n * n }
            }
            Sizes::Varying(starts) => starts[block],
        }
    }

    pub(super) fn size(&self, block: usize) -> usize {
        self.block_rows(block).len()
    }

    /// The blocks, then the arrow if there is one.
    pub(super) fn all_blocks(&self) -> Range<usize> {
        0..self.count + usize::from(self.arrow > 0)
    }

    /// The block that holds `row`.
    pub(crate) fn block_of(&self, row: usize) -> usize {
        match &self.sizes {
            Sizes::Equal(size) => (row / size).min(self.count),
            Sizes::Varying(starts) => starts.partition_point(|start| start.row <= row) - 1,
        }
    }

    /// The block after `block`, if they are coupled.
    pub(super) fn next(&self, block: usize) -> Option<usize> {
        if block + 1 < self.count {
            Some(block + 1)
        } else {
            (self.periodic && block < self.count).then_some(0)
        }
    }

    /// The block size, if the matrix is nothing but an open chain of equal blocks.
    pub(super) fn plain_size(&self) -> Option<usize> {
        match self.sizes {
            Sizes::Equal(size) if self.arrow == 0 && !self.periodic => Some(size),
            _ => None,
        }
    }

    /// The lengths of the diagonal blocks, the blocks below them, the arrow and its tip.
    pub(super) fn lengths(&self) -> [usize; 4] {
        let (end, couplings) = (self.start(self.count), self.count - usize::from(!self.periodic));
        [end.diagonal, self.start(couplings).below, self.arrow * end.row, self.arrow * self.arrow]
    }

    /// The array (numbered as in [`Self::lengths`]) and the range that hold a part.
    pub(super) fn locate(&self, part: Part) -> (usize, Range<usize>) {
        match part {
            Part::Diagonal(block) if block == self.count => (3, 0..self.arrow * self.arrow),
            Part::Diagonal(block) => {
                (0, self.start(block).diagonal..self.start(block + 1).diagonal)
            }
            Part::Below(block) => (1, self.start(block).below..self.start(block + 1).below),
            Part::Arrow(block) => {
                (2, self.arrow * self.start(block).row..self.arrow * self.start(block + 1).row)
            }
        }
    }

    /// The blocks in whose rows and columns a part lies.
    pub(super) fn place(&self, part: Part) -> (usize, usize) {
        match part {
            Part::Diagonal(block) => (block, block),
            Part::Below(block) => (if block + 1 == self.count { 0 } else { block + 1 }, block),
            Part::Arrow(block) => (self.count, block),
        }
    }

    /// The parts that are stored in the columns of `block`, the diagonal one first.
    pub(super) fn parts_of(&self, block: usize) -> impl Iterator<Item = Part> + use<> {
        let below = self.next(block).map(|_| Part::Below(block));
        let arrow = (self.arrow > 0 && block < self.count).then_some(Part::Arrow(block));
        [Some(Part::Diagonal(block)), below, arrow].into_iter().flatten()
    }

    /// Every stored part.
    pub(super) fn parts(&self) -> impl Iterator<Item = Part> {
        self.all_blocks().flat_map(|block| self.parts_of(block))
    }
}

/// A stored block, named by the block whose columns it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Diagonal(usize),
    Below(usize),
    Arrow(usize),
}
