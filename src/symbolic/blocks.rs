//! Symbolic elimination of whole blocks: uniform tiles, and matrices that are given by blocks.

use super::{Cut, NO_PARENT, Shape, Structure};
use crate::{Pattern, Result};
use std::ops::Range;

/// The block structure of a factor, fill included.
pub(crate) struct Blocks {
    /// Block `k` has the columns `starts[k]..starts[k + 1]`; none is empty.
    starts: Vec<u32>,
    /// The blocks under each diagonal block, ascending.
    below: Vec<Vec<u32>>,
}

impl Blocks {
    /// Adds the fill to `below`, the matrix's blocks under each diagonal block in any order.
    pub fn new(starts: Vec<u32>, mut below: Vec<Vec<u32>>) -> Self {
        for k in 0..below.len() {
            let (own, later) = below[k..].split_first_mut().expect("k is in range");
            own.sort();
            own.dedup();
            if let Some((&parent, rest)) = own.split_first() {
                later[parent as usize - k - 1].extend(rest);
            }
        }
        Self { starts, below }
    }

    /// The square tiles that a pattern and its fill touch, given each original row's `position`.
    pub fn uniform(pattern: &Pattern, position: &[u32], size: usize) -> Self {
        let n = pattern.n();
        let tile_of: Vec<u32> = position.iter().map(|&row| row / size as u32).collect();
        let mut below = vec![Vec::new(); n.div_ceil(size)];
        let mut seen_by = vec![usize::MAX; below.len()];
        for (col, &own) in tile_of.iter().enumerate() {
            for &row in &pattern.row_idx()[pattern.column(col)] {
                let other = tile_of[row as usize];
                if other != own && std::mem::replace(&mut seen_by[other as usize], col) != col {
                    below[own.min(other) as usize].push(own.max(other));
                }
            }
        }
        Self::new((0..n).step_by(size).chain([n]).map(|start| start as u32).collect(), below)
    }

    fn columns(&self, block: u32) -> Range<u32> {
        self.starts[block as usize]..self.starts[block as usize + 1]
    }

    /// The last block of each supernode. Only uniform tiles share one: a panel is then still a block.
    fn last_blocks(&self, cut: &Cut) -> Vec<u32> {
        let nests = |k: usize| {
            self.below[k].first() == Some(&(k as u32 + 1))
                && self.below[k].len() == self.below[k + 1].len() + 1
        };
        (0..self.below.len()).filter(|&k| !(cut.uniform && nests(k))).map(|k| k as u32).collect()
    }

    pub fn shapes(&self, cut: &Cut) -> Vec<Shape> {
        let lasts = self.last_blocks(cut);
        let mut first = 0;
        let shape = |&last: &u32| {
            let (below, end) = (&self.below[last as usize], self.columns(last).end);
            Shape {
                width: end - std::mem::replace(&mut first, end),
                below: below.iter().map(|&block| self.columns(block).len() as u32).sum(),
                parent: below
                    .first()
                    .map_or(NO_PARENT, |b| lasts.partition_point(|l| l < b) as u32),
            }
        };
        lasts.iter().map(shape).collect()
    }

    /// The structure of these blocks. `order` has the original index of each column.
    pub fn structure(&self, order: Vec<u32>, cut: &Cut) -> Result<Structure> {
        let below = self.last_blocks(cut).into_iter().flat_map(|last| &self.below[last as usize]);
        Structure::with_rows(order, self.shapes(cut), below.flat_map(|&block| self.columns(block)))
    }
}
