//! The structure of a factor: its order of elimination, its supernodes and their rows.

use super::Shape;
use crate::Result;
use crate::matrix::try_filled;
use std::ops::Range;

pub(crate) struct Structure {
    /// The original index of each column.
    pub order: Vec<u32>,
    /// The column of each original index.
    pub position: Vec<u32>,
    pub shapes: Vec<Shape>,
    /// The supernode of each column.
    pub supernode_of: Vec<u32>,
    /// Each supernode's columns and then the rows below them, ascending, one after another.
    pub rows: Vec<u32>,
    /// Where each supernode's rows start, and where the last end.
    pub(super) starts: Vec<usize>,
    /// How many leading supernodes are eliminated: all, unless the factorization is partial. The
    /// rest take their updates and give none, which leaves the Schur complement in them.
    pub eliminated: usize,
}

impl Structure {
    /// The rows below each supernode are left for the caller to fill in.
    pub(super) fn without_rows(order: Vec<u32>, shapes: Vec<Shape>) -> Result<Self> {
        let mut starts = try_filled(0, shapes.len() + 1)?;
        shapes.iter().enumerate().for_each(|(i, shape)| starts[i + 1] = starts[i] + shape.height());
        let (mut rows, mut supernode_of) =
            (try_filled(0, starts[shapes.len()])?, try_filled(0, order.len())?);
        let mut column = 0;
        for ((shape, &start), id) in shapes.iter().zip(&starts).zip(0..) {
            for row in &mut rows[start..][..shape.width as usize] {
                (*row, supernode_of[column as usize]) = (column, id);
                column += 1;
            }
        }
        let (position, eliminated) = (inverse(&order)?, shapes.len());
        Ok(Self { order, position, shapes, supernode_of, rows, starts, eliminated })
    }

    /// Known supernodes. `below` has the rows under each, one list after another.
    pub fn with_rows(
        order: Vec<u32>,
        shapes: Vec<Shape>,
        below: impl IntoIterator<Item = u32>,
    ) -> Result<Self> {
        let (mut structure, mut below) = (Self::without_rows(order, shapes)?, below.into_iter());
        for supernode in 0..structure.shapes.len() {
            let range = structure.range_below(supernode);
            structure.rows[range].iter_mut().zip(&mut below).for_each(|(slot, row)| *slot = row);
        }
        Ok(structure)
    }

    /// The same, with only the first `supernodes` eliminated.
    pub fn eliminating(self, supernodes: usize) -> Self {
        Self { eliminated: supernodes, ..self }
    }

    /// The order of the matrix.
    pub fn n(&self) -> usize {
        self.order.len()
    }

    pub fn columns(&self, supernode: usize) -> Range<usize> {
        let first = self.rows[self.starts[supernode]] as usize;
        first..first + self.shapes[supernode].width as usize
    }

    pub(super) fn range_below(&self, supernode: usize) -> Range<usize> {
        self.starts[supernode] + self.shapes[supernode].width as usize..self.starts[supernode + 1]
    }

    /// The rows under a supernode's diagonal block.
    pub fn rows_below(&self, supernode: usize) -> &[u32] {
        &self.rows[self.range_below(supernode)]
    }
}

/// The place of each item in a permutation.
pub(super) fn inverse(order: &[u32]) -> Result<Vec<u32>> {
    let mut position = try_filled(0, order.len())?;
    order.iter().zip(0..).for_each(|(&original, new)| position[original as usize] = new);
    Ok(position)
}
