//! The pattern's entries, sorted by the supernode that stores them.
//!
//! Neighbours in an original column mostly go to one supernode, so the sort moves runs, not entries.

use super::{NO_PARENT, Structure};
use crate::matrix::try_filled;
use crate::memory::Grow;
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
        // In the caller's own order, a column mostly comes before all that follow it.
        let (mut is_whole, mut earliest) = (try_filled(false, owners.len())?, u32::MAX);
        for (is_whole, &owner) in is_whole.iter_mut().zip(&owners).rev() {
            (*is_whole, earliest) = (owner <= earliest, earliest.min(owner));
        }
        let mut starts = try_filled(0, structure.shapes.len() + 2)?;
        for_each_segment(pattern, &owners, &is_whole, |supernode, _, _| starts[supernode + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut segments = try_filled(Segment::default(), starts[starts.len() - 1])?;
        for_each_segment(pattern, &owners, &is_whole, |supernode, col, range| {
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

    /// A supernode's entries: the first's canonical index, their original rows, and the place of
    /// their original column in the elimination order.
    #[inline]
    pub fn segments(
        &self,
        supernode: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, &[u32], u32)> {
        self.segments[self.starts[supernode]..self.starts[supernode + 1]].iter().map(
            |&Segment { start, len, column }| {
                (start, &self.row_idx[start..start + len as usize], column)
            },
        )
    }

    /// Calls `visit(canonical index, row, column)` for a supernode's entries, `row ≥ column`.
    #[inline]
    pub fn for_each(
        &self,
        supernode: usize,
        position: &[u32],
        mut visit: impl FnMut(usize, u32, u32),
    ) {
        for (start, rows, column) in self.segments(supernode) {
            for (k, &row) in (start..).zip(rows) {
                let row = position[row as usize];
                visit(k, row.max(column), row.min(column));
            }
        }
    }
}

impl Structure {
    /// Finds the rows of postordered supernodes: those of their children and of their own entries.
    pub(super) fn find_rows(&mut self, entries: &Entries<'_>) -> Result<()> {
        let mut seen_by = try_filled(NO_PARENT, self.n())?;
        let tallest = self.shapes.iter().map(|shape| shape.below as usize).max().unwrap_or(0);
        let (mut orphans, mut rows) = (Vec::new(), try_filled(0, tallest + 1)?);
        for supernode in 0..self.shapes.len() {
            let (id, below) = (supernode as u32, self.shapes[supernode].below as usize);
            let (end, mut count) = (self.columns(supernode).end as u32, 0);
            // Without a branch, which could not be predicted.
            let mut add = |count: &mut usize, row: u32| {
                let is_new = std::mem::replace(&mut seen_by[row as usize], id) != id;
                rows[*count] = row;
                *count += usize::from(is_new & (row >= end));
            };
            // The count is known, so the search ends as soon as it is reached.
            while let Some(child) =
                orphans.pop_if(|child: &mut usize| self.shapes[*child].parent == id)
            {
                if count < below {
                    self.rows_below(child).iter().for_each(|&row| add(&mut count, row));
                }
            }
            for (_, originals, column) in entries.segments(supernode).rev() {
                if count == below {
                    break;
                }
                originals
                    .iter()
                    .for_each(|&i| add(&mut count, self.position[i as usize].max(column)));
            }
            rows[..count].sort();
            let range = self.range_below(supernode);
            self.rows[range].copy_from_slice(&rows[..count]);
            orphans.try_push(supernode)?;
        }
        Ok(())
    }
}

/// Calls `visit(supernode, original column, canonical entries)`, given each original index's owner.
fn for_each_segment(
    pattern: &Pattern,
    owners: &[u32],
    is_whole: &[bool],
    mut visit: impl FnMut(usize, usize, Range<usize>),
) {
    for (col, &own) in owners.iter().enumerate() {
        let range = pattern.column(col);
        let (mut start, mut current) = (range.start, own);
        let rows = if is_whole[col] { &[] } else { &pattern.row_idx()[range.clone()] };
        for (k, &row) in range.clone().zip(rows) {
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
