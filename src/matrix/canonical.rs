//! Sorts the caller's entries into the canonical lower triangle and records where each one went.
//!
//! Indices are in range on entry. Every sort is stable, so duplicates are summed in the order
//! they were listed.

use super::pattern::{EntryOrder, Groups, Structure, Triangle};
use super::storage::{try_filled, try_reserve};
use crate::{Error, Result};

/// Whether every column lies on or below the diagonal and rises strictly.
pub(super) fn is_canonical(col_ptr: &[usize], row_idx: &[u32]) -> bool {
    col_ptr.windows(2).enumerate().all(|(col, ends)| {
        let rows = &row_idx[ends[0]..ends[1]];
        rows.first().is_none_or(|&row| row as usize >= col) && rows.is_sorted_by(|a, b| a < b)
    })
}

pub(super) fn from_columns(
    col_ptr: Vec<usize>,
    row_idx: Vec<u32>,
    triangle: Triangle,
) -> Result<Structure> {
    let nnz = row_idx.len();
    if triangle == Triangle::Lower && is_canonical(&col_ptr, &row_idx) {
        return Ok(Structure { col_ptr, row_idx, nnz, upper: false, order: EntryOrder::Canonical });
    }
    let mut cols = try_filled(0, nnz)?;
    for (col, ends) in col_ptr.windows(2).enumerate() {
        cols[ends[0]..ends[1]].fill(col as u32);
    }
    from_triplets(col_ptr.len() - 1, row_idx, cols, triangle)
}

pub(super) fn from_triplets(
    n: usize,
    rows: Vec<u32>,
    cols: Vec<u32>,
    triangle: Triangle,
) -> Result<Structure> {
    check_triangle(&rows, &cols, triangle)?;
    let nnz = rows.len();
    let has_off_diagonal = rows != cols;
    let both = triangle == Triangle::Both && has_off_diagonal;
    let upper = triangle == Triangle::Upper && has_off_diagonal;
    let sorted = Sorted::new(n, rows, cols, both)?;
    let (col_ptr, row_idx) = sorted.positions()?;
    let order = sorted.into_order(row_idx.len(), both)?;
    Ok(Structure { col_ptr, row_idx, nnz, upper, order })
}

fn check_triangle(rows: &[u32], cols: &[u32], triangle: Triangle) -> Result<()> {
    let mut entries = rows.iter().zip(cols);
    let (stray, place, side) = match triangle {
        Triangle::Lower => (entries.position(|(row, col)| row < col), "above", "lower"),
        Triangle::Upper => (entries.position(|(row, col)| row > col), "below", "upper"),
        Triangle::Both => return Ok(()),
    };
    let Some(at) = stray else { return Ok(()) };
    Err(Error::InvalidInput(format!(
        "entry ({}, {}) (from 0) lies {place} the diagonal, but the matrix was given as its \
         {side} triangle; name the triangle that is stored, or both",
        rows[at], cols[at]
    )))
}

/// The caller's entries, folded into the lower triangle and sorted by column and key.
struct Sorted {
    start: Vec<usize>,
    /// Twice the row, plus one for a transposed twin.
    keys: Vec<u32>,
    /// The caller's index of each.
    listed: Vec<usize>,
}

/// The caller's entries at one canonical position.
struct Run<'a> {
    col: usize,
    row: u32,
    sources: &'a [usize],
    twins: &'a [usize],
}

impl Sorted {
    fn new(n: usize, rows: Vec<u32>, cols: Vec<u32>, both: bool) -> Result<Self> {
        // Counted two places up, so that placing the entries leaves the starts behind.
        let mut start = try_filled(0, n + 2)?;
        for (&row, &col) in rows.iter().zip(&cols) {
            start[row.min(col) as usize + 2] += 1;
        }
        for col in 1..start.len() {
            start[col] += start[col - 1];
        }
        let (mut keys, mut listed) = (try_filled(0, rows.len())?, try_filled(0, rows.len())?);
        for (at, (&row, &col)) in rows.iter().zip(&cols).enumerate() {
            let next = &mut start[row.min(col) as usize + 1];
            keys[*next] = 2 * row.max(col) + u32::from(both && row < col);
            listed[*next] = at;
            *next += 1;
        }
        start.pop();

        let mut pairs = Vec::new();
        for ends in start.windows(2) {
            let (keys, listed) = (&mut keys[ends[0]..ends[1]], &mut listed[ends[0]..ends[1]]);
            super::storage::sort_by_keys(keys, listed, &mut pairs);
        }
        Ok(Self { start, keys, listed })
    }

    fn for_each_run(&self, mut visit: impl FnMut(Run<'_>)) {
        for (col, ends) in self.start.windows(2).enumerate() {
            let mut at = ends[0];
            for keys in self.keys[ends[0]..ends[1]].chunk_by(|a, b| a / 2 == b / 2) {
                let row = keys[0] / 2;
                let own = keys.iter().take_while(|&key| key % 2 == 0).count();
                let (sources, twins) = self.listed[at..at + keys.len()].split_at(own);
                let twins = if row as usize == col { sources } else { twins };
                visit(Run { col, row, sources, twins });
                at += keys.len();
            }
        }
    }

    /// The canonical column pointers and rows.
    fn positions(&self) -> Result<(Vec<usize>, Vec<u32>)> {
        let mut col_ptr = try_filled(0, self.start.len())?;
        let mut row_idx = Vec::new();
        try_reserve(&mut row_idx, self.keys.len())?;
        self.for_each_run(|run| {
            col_ptr[run.col + 1] += 1;
            row_idx.push(run.row);
        });
        row_idx.shrink_to_fit();
        for col in 1..col_ptr.len() {
            col_ptr[col] += col_ptr[col - 1];
        }
        Ok((col_ptr, row_idx))
    }

    /// The simplest description of the order, given the number of canonical entries.
    fn into_order(self, count: usize, both: bool) -> Result<EntryOrder> {
        if !both && count == self.listed.len() {
            return Ok(match self.listed.is_sorted() {
                true => EntryOrder::Canonical,
                false => EntryOrder::Permuted { source: self.listed, mirror: None },
            });
        }
        let mut paired = both;
        self.for_each_run(|run| paired &= run.sources.len() == 1 && run.twins.len() == 1);
        if paired {
            let (mut source, mut mirror) = (Vec::new(), Vec::new());
            try_reserve(&mut source, count)?;
            try_reserve(&mut mirror, count)?;
            self.for_each_run(|run| {
                source.push(run.sources[0]);
                mirror.push(run.twins[0]);
            });
            return Ok(EntryOrder::Permuted { source, mirror: Some(mirror) });
        }
        let source = self.groups(count, |run| run.sources)?;
        let mirror = both.then(|| self.groups(count, |run| run.twins)).transpose()?;
        Ok(EntryOrder::Summed { source, mirror })
    }

    fn groups(&self, count: usize, side: fn(Run<'_>) -> &[usize]) -> Result<Groups> {
        let (mut start, mut members) = (vec![0], Vec::new());
        try_reserve(&mut start, count)?;
        try_reserve(&mut members, self.listed.len())?;
        self.for_each_run(|run| {
            members.extend_from_slice(side(run));
            start.push(members.len());
        });
        members.shrink_to_fit();
        Ok(Groups { start, members })
    }
}
