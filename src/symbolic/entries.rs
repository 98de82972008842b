//! The pattern's entries, sorted by the panel that stores them.
//!
//! Neighbours in an original column mostly go to one panel, so the sort moves runs, not entries.

use super::Layout;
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

pub(super) struct Entries<'a> {
    row_idx: &'a [u32],
    starts: Vec<usize>,
    segments: Vec<Segment>,
}

impl<'a> Entries<'a> {
    pub fn new(pattern: &'a Pattern, layout: &Layout) -> Result<Self> {
        let panel_of: Vec<u32> =
            layout.position.iter().map(|&j| layout.panel_of[j as usize]).collect();
        let mut starts = vec![0; layout.panels.len() + 2];
        for_each_segment(pattern, &panel_of, |panel, _, _| starts[panel + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut segments = try_filled(Segment::default(), starts[starts.len() - 1])?;
        for_each_segment(pattern, &panel_of, |panel, col, range| {
            let (start, len, column) = (range.start, range.len() as u32, layout.position[col]);
            segments[starts[panel + 1]] = Segment { start, len, column };
            starts[panel + 1] += 1;
        });
        Ok(Self { row_idx: pattern.row_idx(), starts, segments })
    }

    /// Calls `visit(canonical index, row, column)` for the entries of `panels`, `row ≥ column`.
    #[inline]
    pub fn for_each(
        &self,
        panels: Range<u32>,
        position: &[u32],
        mut visit: impl FnMut(usize, u32, u32),
    ) {
        let range = self.starts[panels.start as usize]..self.starts[panels.end as usize];
        for &Segment { start, len, column } in &self.segments[range] {
            for (k, &row) in (start..).zip(&self.row_idx[start..start + len as usize]) {
                let row = position[row as usize];
                visit(k, row.max(column), row.min(column));
            }
        }
    }
}

/// Calls `visit(panel, original column, canonical entries)`, given each original index's panel.
fn for_each_segment(
    pattern: &Pattern,
    panel_of: &[u32],
    mut visit: impl FnMut(usize, usize, Range<usize>),
) {
    for (col, &own) in panel_of.iter().enumerate() {
        let range = pattern.column(col);
        let (mut start, mut current) = (range.start, own);
        for (k, &row) in range.clone().zip(&pattern.row_idx()[range.clone()]) {
            let panel = own.min(panel_of[row as usize]);
            if panel != current {
                if k > start {
                    visit(current as usize, col, start..k);
                }
                (start, current) = (k, panel);
            }
        }
        if range.end > start {
            visit(current as usize, col, start..range.end);
        }
    }
}
