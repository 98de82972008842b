//! Checks a values array, as far as the factorization does not do so itself.
//!
//! A value that is not finite always spoils a pivot, so values are searched only after a failure.

use crate::matrix::{EntryOrder, check_length, try_filled};
use crate::workers::Workers;
use crate::{Error, Pattern, Precision, Result};

/// Entries whose symmetry one task checks.
const MIRROR_CHUNK: usize = 1 << 15;

/// Room for the sums of a pattern's duplicates, if it has any.
pub(crate) struct Input(Vec<f64>);

impl Input {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let summed = matches!(pattern.entry_order(), EntryOrder::Summed { .. });
        try_filled(0.0, if summed { pattern.row_idx().len() } else { 0 }).map(Self)
    }

    /// The array that the entry map's sources count in.
    pub fn sources<'a>(
        &'a mut self,
        pattern: &Pattern,
        values: &'a [f64],
        workers: &Workers,
    ) -> Result<&'a [f64]> {
        check_length("the values array", values.len(), pattern.nnz())?;
        let entries = pattern.row_idx().len();
        match pattern.entry_order() {
            EntryOrder::Summed { .. } => {
                return pattern.canonical_values(values, &mut self.0).map(|()| &self.0[..]);
            }
            EntryOrder::Permuted { mirror: Some(_), .. } => {
                workers.for_each(entries.div_ceil(MIRROR_CHUNK), &|_, chunk| {
                    pattern.check_mirror(
                        values,
                        chunk * MIRROR_CHUNK..entries.min((chunk + 1) * MIRROR_CHUNK),
                    )
                })?
            }
            EntryOrder::Permuted { mirror: None, .. } | EntryOrder::Canonical => {}
        }
        Ok(values)
    }
}

/// Puts the cause in place of a failed pivot, if that is a value which the precision cannot hold.
pub(crate) fn explain_failure(
    pattern: &Pattern,
    precision: Precision,
    values: &[f64],
    error: Error,
) -> Error {
    let Error::NotPositiveDefinite { row: failed } = error else { return error };
    if let Err(cause) = pattern.check_values(values) {
        return cause;
    }
    let (name, range) = match precision {
        Precision::F64 => ("f64", f64::MIN_POSITIVE..=f64::MAX),
        Precision::F32 => ("f32", f64::from(f32::MIN_POSITIVE)..=f64::from(f32::MAX)),
    };
    let is_lost = |&((row, col), &value): &((usize, usize), &f64)| {
        value.abs() > *range.end()
            || (row == failed && col == failed && value > 0.0 && value < *range.start())
    };
    let entries = pattern.entries().zip(values).enumerate();
    let read = entries.filter(|&(at, _)| pattern.reads(at));
    match read.map(|(_, entry)| entry).find(is_lost) {
        Some(((row, col), value)) => Error::InvalidInput(format!(
            "entry ({row}, {col}) (from 0) is {value:e}, outside the range of {name}: scale the matrix"
        )),
        None => error,
    }
}
