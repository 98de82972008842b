//! Collects a file's entries, folded into the lower triangle and still in the file's numbering.
//!
//! While they come in canonical order, as they mostly do, columns are kept as runs: the arrays
//! are then the matrix's own, at 12 bytes an entry. Memory follows the entries read, never a claim.

use crate::matrix::try_reserve;
use crate::{Result, Triangle};

/// The line of an entry of a binary file.
pub(super) const NO_LINE: u64 = 0;

/// Appends to a vector whose length a file decides.
#[inline]
pub(super) fn try_push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    if items.len() == items.capacity() {
        try_reserve(items, items.len() / 2 + 16)?;
    }
    items.push(item);
    Ok(())
}

/// The line of each item of a sequence, stored only where it breaks a regular step.
pub(super) struct Lines {
    /// 1 where a line holds one item, 0 where it holds several.
    step: u64,
    expected: u64,
    breaks: Vec<(usize, u64)>,
}

impl Lines {
    pub fn one_item_each() -> Self {
        Self { step: 1, expected: 0, breaks: Vec::new() }
    }

    pub fn many_items_each() -> Self {
        Self { step: 0, ..Self::one_item_each() }
    }

    /// Records the line of the next item.
    #[inline]
    pub fn note(&mut self, item: usize, line: u64) -> Result<()> {
        if line != self.expected {
            try_push(&mut self.breaks, (item, line))?;
        }
        self.expected = line + self.step;
        Ok(())
    }

    pub fn of(&self, item: usize) -> Option<u64> {
        let &(first, line) = self.breaks.iter().rfind(|&&(first, _)| first <= item)?;
        Some(line + self.step * (item - first) as u64)
    }
}

pub(super) enum Columns {
    /// Each column that has entries, with its first one. Positions rise strictly.
    Runs(Vec<(u32, usize)>),
    /// The column of each entry.
    Listed(Vec<u32>),
}

pub(super) struct Entries {
    /// Twice the folded row, plus one if the file has the entry above the diagonal.
    pub keys: Vec<u32>,
    pub columns: Columns,
    pub values: Vec<f64>,
    pub lines: Lines,
    pub has_lower: bool,
    pub has_upper: bool,
    pub least_index: u32,
    pub greatest_index: u32,
    /// The last folded column and row.
    last: Option<(u32, u32)>,
}

impl Entries {
    pub fn new(lines: Lines) -> Self {
        Self {
            keys: Vec::new(),
            columns: Columns::Runs(Vec::new()),
            values: Vec::new(),
            lines,
            has_lower: false,
            has_upper: false,
            least_index: u32::MAX,
            greatest_index: 0,
            last: None,
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// The triangle that has entries off the diagonal, if only one has.
    pub fn only_triangle(&self) -> Option<Triangle> {
        let triangle = if self.has_lower { Triangle::Lower } else { Triangle::Upper };
        (self.has_lower != self.has_upper).then_some(triangle)
    }

    /// The first line with the greatest index.
    pub fn line_of_greatest(&self) -> Option<u64> {
        self.lines.of(self.keys.iter().position(|key| key / 2 == self.greatest_index)?)
    }

    /// Adds an entry whose indices are below 2³¹.
    #[inline]
    pub fn push(&mut self, [i, j]: [u32; 2], value: f64, line: u64) -> Result<()> {
        let (at, row, col) = (self.len(), i.max(j), i.min(j));
        let last = self.last.replace((col, row));
        match &mut self.columns {
            Columns::Listed(columns) => try_push(columns, col)?,
            Columns::Runs(_) if last >= Some((col, row)) => try_push(self.list_columns()?, col)?,
            Columns::Runs(_) if last.is_some_and(|last| last.0 == col) => {}
            Columns::Runs(runs) => try_push(runs, (col, at))?,
        }
        self.has_lower |= i > j;
        self.has_upper |= i < j;
        self.least_index = self.least_index.min(col);
        self.greatest_index = self.greatest_index.max(row);
        self.lines.note(at, line)?;
        try_push(&mut self.keys, 2 * row + u32::from(i < j))?;
        try_push(&mut self.values, value)
    }

    /// The column of each entry, giving up the runs.
    #[cold]
    pub fn list_columns(&mut self) -> Result<&mut Vec<u32>> {
        if let Columns::Runs(runs) = &self.columns {
            let mut columns = Vec::new();
            try_reserve(&mut columns, self.len())?;
            let ends = runs.iter().skip(1).map(|run| run.1).chain([self.len()]);
            runs.iter().zip(ends).for_each(|(run, end)| columns.resize(end, run.0));
            self.columns = Columns::Listed(columns);
        }
        let Columns::Listed(columns) = &mut self.columns else { unreachable!("listed above") };
        Ok(columns)
    }
}
