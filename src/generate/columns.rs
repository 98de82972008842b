//! Writes a lower triangle column by column, rows ascending, into storage reserved beforehand.

use crate::matrix::{MAX_ORDER, try_reserve};
use crate::{Error, Pattern, Result, SymmetricMatrix};

/// The product of `sides`, plus `extra`, if a matrix can have that many rows.
pub(super) fn checked_order(sides: &[usize], extra: usize) -> Result<usize> {
    (sides.iter().try_fold(1usize, |product, &side| product.checked_mul(side)))
        .and_then(|product| product.checked_add(extra))
        .filter(|&n| n <= MAX_ORDER)
        .ok_or_else(|| {
            let sides: Vec<String> = sides.iter().map(usize::to_string).collect();
            let extra = if extra > 0 { format!(" + {extra}") } else { String::new() };
            Error::InvalidOption(format!(
                "the matrix would have {}{extra} rows; the limit is {MAX_ORDER}",
                sides.join(" × ")
            ))
        })
}

/// An error with this message unless the condition `holds`.
pub(super) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidOption(message())) }
}

pub(super) struct Columns {
    col_ptr: Vec<usize>,
    row_idx: Vec<u32>,
    values: Vec<f64>,
}

impl Columns {
    /// Room for `n` columns and `entries` entries, a float so that no estimate can overflow.
    pub fn with_room(n: usize, entries: f64) -> Result<Self> {
        let mut columns = Self { col_ptr: vec![0], row_idx: Vec::new(), values: Vec::new() };
        let needed = (12.0 * entries + 8.0 * n as f64) as u64;
        try_reserve(&mut columns.values, entries as usize)
            .and_then(|()| try_reserve(&mut columns.row_idx, entries as usize))
            .and_then(|()| try_reserve(&mut columns.col_ptr, n))
            .map_err(|_| Error::OutOfMemory { needed, available: None })?;
        Ok(columns)
    }

    #[inline]
    pub fn push(&mut self, row: usize, value: f64) {
        self.row_idx.push(row as u32);
        self.values.push(value);
    }

    /// Ends the current column, and returns its rows and values.
    pub fn end_column(&mut self) -> (&[u32], &mut [f64]) {
        let start = self.col_ptr[self.col_ptr.len() - 1];
        self.col_ptr.push(self.row_idx.len());
        (&self.row_idx[start..], &mut self.values[start..])
    }

    pub fn finish(self) -> Result<SymmetricMatrix> {
        let pattern = Pattern::from_canonical(self.col_ptr.len() - 1, self.col_ptr, self.row_idx);
        SymmetricMatrix::new(pattern, self.values)
    }
}
