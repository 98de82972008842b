//! Checks that values fit the triangle that was named: twins agree, and strays are zero.

use std::cell::LazyCell;
use std::ops::Range;

use super::checks::check_length;
use super::pattern::{IGNORING, Pattern, wrong_triangle};
use super::rounding::{equal_among, is_rounded_single, is_single, to_single};
use super::structure::{EntryOrder, sum};
use crate::{Error, Result};

impl Pattern {
    /// Checks that the given canonical entries equal their twins; a twin that is not finite fails.
    pub(crate) fn check_mirror(&self, values: &[f64], mut canonical: Range<usize>) -> Result<()> {
        check_length("values", values.len(), self.nnz())?;
        // The search starts at this piece, where it nearly always ends at once.
        let mut all = (canonical.start..self.row_idx().len()).chain(0..canonical.start);
        let has_rounded_singles = LazyCell::new(move || {
            all.any(|k| self.sources(&k).iter().any(|&at| is_rounded_single(values[at])))
        });
        let differs = |k: usize, lower: f64, upper: f64| {
            lower != upper
                && !equal_among(
                    lower,
                    upper,
                    || self.diagonal_of(values, k),
                    || *has_rounded_singles,
                )
        };
        let fault = match self.entry_order() {
            EntryOrder::Permuted { source, mirror: Some(mirror) } => {
                canonical.find(|&k| differs(k, values[source[k]], values[mirror[k]]))
            }
            EntryOrder::Summed { source, mirror: Some(mirror) } => canonical.find(|&k| {
                let sides = [source.get(k), mirror.get(k)];
                let [lower, upper] = sides.map(|side| sum(values, side));
                // Singles are summed as doubles, which hides their precision.
                let are_singles = || sides.into_iter().flatten().all(|&at| is_single(values[at]));
                differs(k, lower, upper)
                    && (!are_singles() || differs(k, to_single(lower), to_single(upper)))
            }),
            _ => None,
        };
        fault.map_or(Ok(()), |k| Err(self.asymmetry(values, k)))
    }

    /// Checks that the entries outside the named triangle are zero, unless they are ignored.
    pub(super) fn check_strays(&self, values: &[f64]) -> Result<()> {
        let stray = self.strays_to_check().iter().find(|stray| values[stray.at] != 0.0);
        stray.map_or(Ok(()), |&stray| Err(wrong_triangle(stray)))
    }

    /// The diagonal values in the row and the column of canonical entry `k`.
    #[cold]
    fn diagonal_of(&self, values: &[f64], k: usize) -> [f64; 2] {
        let (row, col) = self.position(k);
        [row, col].map(|index| self.diagonal_value(values, index))
    }

    #[cold]
    fn asymmetry(&self, values: &[f64], k: usize) -> Error {
        let (row, col) = self.position(k);
        let lower = self.canonical_value(values, k);
        let upper = sum(values, self.twins(k).unwrap_or_default());
        for (value, row, col) in [(lower, row, col), (upper, col, row)] {
            if !value.is_finite() {
                return Error::InvalidInput(format!(
                    "entry ({row}, {col}) (from 0) is {value}; every value must be finite"
                ));
            }
        }
        self.clone().refuse_lone_triangle().err().unwrap_or_else(|| {
            Error::InvalidInput(format!(
                "the matrix is not symmetric: entry ({row}, {col}) is {lower:?} but ({col}, {row}) \
                 is {upper:?} (from 0); pass (A + Aᵀ)/2, or {IGNORING}"
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::{Pattern, Triangle};

    #[test]
    fn a_bad_twin_fails_only_the_piece_that_holds_it() {
        let pattern = Pattern::from_csc(2, &[0, 2, 4], &[0, 1, 0, 1], Triangle::Both).unwrap();
        for twin in [2.0, f64::NAN, f64::INFINITY] {
            let passes = |piece| pattern.check_mirror(&[4.0, 1.0, twin, 3.0], piece).is_ok();
            assert_eq!([0..1, 1..2, 2..3].map(passes), [true, false, true]);
        }
    }
}
