//! Sorts the caller's entries into the canonical lower triangle and records where each one went.
//!
//! Indices are in range on entry. Every sort is stable, so duplicates are summed in the order
//! they were listed.

use super::storage::{sort_by_keys, try_filled, try_reserve};
use super::structure::{EntryOrder, Groups, Stray, StrayValues, Structure, Triangle};
use crate::Result;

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
    stray_values: StrayValues,
) -> Result<Structure> {
    if triangle == Triangle::Lower && is_canonical(&col_ptr, &row_idx) {
        return Ok(Structure::canonical(col_ptr, row_idx));
    }
    let mut cols = try_filled(0, row_idx.len())?;
    for (col, ends) in col_ptr.windows(2).enumerate() {
        cols[ends[0]..ends[1]].fill(col as u32);
    }
    from_triplets(col_ptr.len() - 1, row_idx, cols, triangle, stray_values)
}

pub(super) fn from_triplets(
    n: usize,
    rows: Vec<u32>,
    cols: Vec<u32>,
    triangle: Triangle,
    stray_values: StrayValues,
) -> Result<Structure> {
    let (nnz, strays) = (rows.len(), strays(&rows, &cols, triangle)?);
    // Patterns that read the same values must be equal.
    let stray_values = if strays.is_empty() { StrayValues::default() } else { stray_values };
    let has_off_diagonal = rows != cols;
    let both = triangle == Triangle::Both && has_off_diagonal;
    let upper = triangle == Triangle::Upper && has_off_diagonal;
    let sorted = Sorted::new(n, rows, cols, triangle)?;
    let (col_ptr, row_idx) = sorted.positions()?;
    let order = match !strays.is_empty() && stray_values == StrayValues::MustBeZero {
        true => sorted.summed(row_idx.len(), both)?,
        false => sorted.into_order(row_idx.len(), nnz, both)?,
    };
    Ok(Structure { col_ptr, row_idx, nnz, upper, order, strays, stray_values })
}

fn strays(rows: &[u32], cols: &[u32], triangle: Triangle) -> Result<Vec<Stray>> {
    let entries =
        rows.iter().zip(cols).enumerate().map(|(at, (&row, &col))| Stray { at, row, col });
    let outside = entries.filter(|entry| !triangle.holds(entry.row, entry.col));
    let mut strays = Vec::new();
    try_reserve(&mut strays, outside.clone().count())?;
    strays.extend(outside);
    Ok(strays)
}

/// The caller's entries in the named triangle, folded into the lower one and sorted by column and key.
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
    fn new(n: usize, rows: Vec<u32>, cols: Vec<u32>, triangle: Triangle) -> Result<Self> {
        let entries = rows.iter().copied().zip(cols.iter().copied()).enumerate();
        let entries = entries.filter(|&(_, (row, col))| triangle.holds(row, col));
        // Counted two places up, so that placing the entries leaves the starts behind.
        let mut start = try_filled(0, n + 2)?;
        for (_, (row, col)) in entries.clone() {
            start[row.min(col) as usize + 2] += 1;
        }
        for col in 1..start.len() {
            start[col] += start[col - 1];
        }
        let (mut keys, mut listed) = (try_filled(0, start[n + 1])?, try_filled(0, start[n + 1])?);
        for (at, (row, col)) in entries {
            let next = &mut start[row.min(col) as usize + 1];
            keys[*next] = 2 * row.max(col) + u32::from(triangle == Triangle::Both && row < col);
            listed[*next] = at;
            *next += 1;
        }
        start.pop();

        let mut pairs = Vec::new();
        for ends in start.windows(2) {
            let (keys, listed) = (&mut keys[ends[0]..ends[1]], &mut listed[ends[0]..ends[1]]);
            sort_by_keys(keys, listed, &mut pairs);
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

    /// The simplest description of the order, given the numbers of canonical and of all entries.
    fn into_order(self, count: usize, nnz: usize, both: bool) -> Result<EntryOrder> {
        if !both && count == self.listed.len() {
            return Ok(match count == nnz && self.listed.is_sorted() {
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
        self.summed(count, both)
    }

    fn summed(&self, count: usize, both: bool) -> Result<EntryOrder> {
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
