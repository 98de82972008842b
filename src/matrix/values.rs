//! Checks arrays of values, and moves them between the caller's order and the canonical one.
//!
//! A canonical value is the sum of its duplicates; with both triangles, of those in the lower one.

use std::ops::Range;

use super::pattern::{EntryOrder, Pattern};
use super::storage::try_filled;
use crate::{Error, Result};

/// How far a(i,j) and a(j,i) may differ, relative to their scale. Sums of thousands of terms taken
/// in two orders stay within it, and so do values printed to 13 digits.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

/// Whether a(i,j) and a(j,i) differ only by rounding. `diagonal` gives a(i,i) and a(j,j).
///
/// An entry that came from cancellation has no correct digits of its own, so the scale is the
/// larger of the entry and √(a(i,i) a(j,j)): that of the factorization's own backward error.
#[inline]
pub(crate) fn equal_to_rounding(a: f64, b: f64, diagonal: impl FnOnce() -> [f64; 2]) -> bool {
    let gap = (a - b).abs();
    let scale = || diagonal().map(|value| value.abs().sqrt()).iter().product::<f64>();
    gap.is_finite() && (gap <= SYMMETRY_TOLERANCE * a.abs() || gap <= SYMMETRY_TOLERANCE * scale())
}

/// Fails unless the array `name` has the expected length.
pub(crate) fn check_length(name: &str, len: usize, expected: usize) -> Result<()> {
    if len != expected {
        return Err(Error::InvalidInput(format!("{name} has length {len}, but needs {expected}")));
    }
    Ok(())
}

/// Fails at the first NaN or infinity of the array `name`.
pub(crate) fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(Error::InvalidInput(format!(
            "{name}[{at}] is {}; every value must be finite",
            values[at]
        ))),
        None => Ok(()),
    }
}

fn sum(values: &[f64], entries: &[usize]) -> f64 {
    entries.iter().map(|&at| values[at]).reduce(|total, value| total + value).unwrap_or(0.0)
}

impl Pattern {
    /// The value of canonical entry `k`.
    #[inline]
    pub(crate) fn canonical_value(&self, values: &[f64], k: usize) -> f64 {
        match self.entry_order() {
            EntryOrder::Canonical => values[k],
            EntryOrder::Permuted { source, .. } => values[source[k]],
            EntryOrder::Summed { source, .. } => sum(values, source.get(k)),
        }
    }

    /// Writes every canonical value to `out`, and checks symmetry. Allocates nothing.
    pub(crate) fn canonical_values(&self, values: &[f64], out: &mut [f64]) -> Result<()> {
        check_length("values", values.len(), self.nnz())?;
        check_length("the canonical values", out.len(), self.row_idx().len())?;
        for (k, value) in out.iter_mut().enumerate() {
            *value = self.canonical_value(values, k);
        }
        self.check_mirror(values, 0..out.len())
    }

    /// Checks the length, and names the first entry that is not finite or not symmetric.
    pub(crate) fn check_values(&self, values: &[f64]) -> Result<()> {
        check_length("values", values.len(), self.nnz())?;
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let (row, col) = self.entries().nth(at).unwrap_or_default();
            return Err(Error::InvalidInput(format!(
                "entry ({row}, {col}) (from 0), values[{at}], is {}; every value must be finite",
                values[at]
            )));
        }
        let mut all = 0..self.row_idx().len();
        self.check_mirror(values, all.clone())?;
        if let EntryOrder::Summed { source, .. } = self.entry_order()
            && let Some(k) = all.find(|&k| !sum(values, source.get(k)).is_finite())
        {
            let (row, col) = self.listed_position(k);
            return Err(Error::InvalidInput(format!(
                "the duplicates of entry ({row}, {col}) (from 0) overflow when summed"
            )));
        }
        Ok(())
    }

    /// Checks that the given canonical entries equal their twins; a twin that is not finite fails.
    pub(crate) fn check_mirror(&self, values: &[f64], mut canonical: Range<usize>) -> Result<()> {
        check_length("values", values.len(), self.nnz())?;
        let differs = |k: usize, lower: f64, upper: f64| {
            lower != upper && !equal_to_rounding(lower, upper, || self.diagonal_of(values, k))
        };
        let fault = match self.entry_order() {
            EntryOrder::Permuted { source, mirror: Some(mirror) } => {
                canonical.find(|&k| differs(k, values[source[k]], values[mirror[k]]))
            }
            EntryOrder::Summed { source, mirror: Some(mirror) } => canonical
                .find(|&k| differs(k, sum(values, source.get(k)), sum(values, mirror.get(k)))),
            _ => None,
        };
        fault.map_or(Ok(()), |k| Err(self.asymmetry(values, k)))
    }

    /// Copies each canonical value to all of the caller's entries at that position or its twin.
    pub(crate) fn spread(&self, canonical: &[f64], out: &mut [f64]) {
        if *self.entry_order() == EntryOrder::Canonical {
            return out.copy_from_slice(canonical);
        }
        for (k, &value) in canonical.iter().enumerate() {
            for &at in self.sources(&k).iter().chain(self.twins(k).unwrap_or_default()) {
                out[at] = value;
            }
        }
    }

    /// The same matrix as an array of values for `target`, which must hold every entry.
    pub(crate) fn values_on(&self, values: &[f64], target: &Pattern) -> Result<Vec<f64>> {
        if self.n() != target.n() {
            let (n, expected) = (self.n(), target.n());
            return Err(Error::InvalidInput(format!(
                "the matrix has {n} rows, but the pattern has {expected}"
            )));
        }
        if self == target {
            return super::storage::try_collect(values.iter().copied());
        }
        let mut out = try_filled(0.0, target.nnz())?;
        for col in 0..self.n() {
            let mut slots = target.column(col);
            for k in self.column(col) {
                let (row, value) = (self.row_idx()[k], self.canonical_value(values, k));
                let slot = slots.find(|&slot| target.row_idx()[slot] == row);
                let slot = slot.ok_or_else(|| outside(self.listed_position(k)))?;
                let row = row as usize;
                let sides =
                    [(Some(target.sources(&slot)), (row, col)), (target.twins(slot), (col, row))];
                for (entries, position) in sides {
                    match entries {
                        Some([first, ..]) => out[*first] = value,
                        Some([]) if value != 0.0 => return Err(outside(position)),
                        _ => {}
                    }
                }
            }
        }
        Ok(out)
    }

    /// The diagonal values in the row and the column of canonical entry `k`.
    #[cold]
    fn diagonal_of(&self, values: &[f64], k: usize) -> [f64; 2] {
        let (row, col) = self.position(k);
        [row, col].map(|index| {
            let first = self.column(index).next().filter(|&k| self.row_idx()[k] as usize == index);
            first.map_or(0.0, |k| self.canonical_value(values, k))
        })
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
                 is {upper:?} (from 0); pass one triangle, or (A + Aᵀ)/2"
            ))
        })
    }
}

fn outside((row, col): (usize, usize)) -> Error {
    Error::InvalidInput(format!(
        "entry ({row}, {col}) (from 0) is outside the analysed pattern; analyse a pattern that \
         holds every entry, with stored zeros where needed"
    ))
}

#[cfg(test)]
mod tests {
    use crate::{Pattern, Triangle};

    #[test]
    fn values_move_to_the_canonical_order_and_back() {
        let pattern =
            Pattern::from_triplets(2, &[1, 0, 1, 0, 1], &[1, 1, 0, 0, 0], Triangle::Both).unwrap();
        let (mut canonical, mut listed) = ([0.0; 3], [0.0; 5]);
        pattern.canonical_values(&[3.0, 1.0, 0.25, 4.0, 0.75], &mut canonical).unwrap();
        assert_eq!(canonical, [4.0, 1.0, 3.0]);
        pattern.spread(&canonical, &mut listed);
        assert_eq!(listed, [3.0, 1.0, 1.0, 4.0, 1.0]);
        assert!(pattern.canonical_values(&listed, &mut canonical).is_err());
    }

    #[test]
    fn a_bad_twin_fails_only_the_piece_that_holds_it() {
        let pattern = Pattern::from_csc(2, &[0, 2, 4], &[0, 1, 0, 1], Triangle::Both).unwrap();
        for twin in [2.0, f64::NAN, f64::INFINITY] {
            let passes = |piece| pattern.check_mirror(&[4.0, 1.0, twin, 3.0], piece).is_ok();
            assert_eq!([0..1, 1..2, 2..3].map(passes), [true, false, true]);
        }
    }
}
