//! The pattern's entries, sorted by the supernode that stores them.
//!
//! Neighbours in an original column mostly go to one supernode, so the sort moves runs, not entries.

use super::Structure;
use crate::matrix::try_filled;
use crate::{Pattern, Result};
use std::ops::Range;

/// Consecutive canonical entries of one original column.
#[derive(Clone, Copy, Default)]
struct Segment {
    start: usize,
    len: u32,
    /// That column's place in the elimination order.
    column: u32,
}

pub(crate) struct Entries<'a> {
    row_idx: &'a [u32],
    starts: Vec<usize>,
    segments: Vec<Segment>,
}

impl<'a> Entries<'a> {
    pub fn new(pattern: &'a Pattern, structure: &Structure) -> Result<Self> {
        let mut owners = try_filled(0, structure.n())?;
        for (owner, &column) in owners.iter_mut().zip(&structure.position) {
            *owner = structure.supernode_of[column as usize];
        }
        let mut starts = try_filled(0, structure.shapes.len() + 2)?;
        for_each_segment(pattern, &owners, |supernode, _, _| starts[supernode + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut segments = try_filled(Segment::default(), starts[starts.len() - 1])?;
        for_each_segment(pattern, &owners, |supernode, col, range| {
            let (start, len, column) = (range.start, range.len() as u32, structure.position[col]);
            segments[starts[supernode + 1]] = Segment { start, len, column };
            starts[supernode + 1] += 1;
        });
        Ok(Self { row_idx: pattern.row_idx(), starts, segments })
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.row_idx.len()
    }

    /// How many some supernodes have.
    pub fn count(&self, supernodes: &Range<u32>) -> usize {
        let range = self.starts[supernodes.start as usize]..self.starts[supernodes.end as usize];
        self.segments[range].iter().map(|segment| segment.len as usize).sum()
    }

    /// Where the supernodes from `first` on end once they have this many entries, or all that are left.
    pub fn supernodes_with(&self, first: u32, entries: usize) -> u32 {
        let (start, mut sum) = (self.starts[first as usize], 0);
        let is_short = |segment: &&Segment| {
            sum += segment.len as usize;
            sum < entries
        };
        let last = start + self.segments[start..].iter().take_while(is_short).count();
        let supernodes = self.starts.len() - 2;
        self.starts[..supernodes].partition_point(|&begin| begin <= last) as u32
    }

    /// Calls `visit(canonical index, row, column)` for a supernode's entries, `row ≥ column`.
    #[inline]
    pub fn for_each(
        &self,
        supernode: usize,
        position: &[u32],
        mut visit: impl FnMut(usize, u32, u32),
    ) {
        let range = self.starts[supernode]..self.starts[supernode + 1];
        for &Segment { start, len, column } in &self.segments[range] {
            for (k, &row) in (start..).zip(&self.row_idx[start..start + len as usize]) {
                let row = position[row as usize];
                visit(k, row.max(column), row.min(column));
            }
        }
    }
}

/// Calls `visit(supernode, original column, canonical entries)`, given each original index's owner.
fn for_each_segment(
    pattern: &Pattern,
    owners: &[u32],
    mut visit: impl FnMut(usize, usize, Range<usize>),
) {
    for (col, &own) in owners.iter().enumerate() {
        let range = pattern.column(col);
        let (mut start, mut current) = (range.start, own);
        for (k, &row) in range.clone().zip(&pattern.row_idx()[range.clone()]) {
            let supernode = own.min(owners[row as usize]);
            if supernode != current {
                if k > start {
                    visit(current as usize, col, start..k);
                }
                (start, current) = (k, supernode);
            }
        }
        if range.end > start {
            visit(current as usize, col, start..range.end);
        }
    }
}
