//! Checks arrays of values, and moves them between the caller's order and the canonical one.
//!
//! A canonical value is the sum of its duplicates; with both triangles, of those in the lower one.

use super::checks::check_length;
use super::pattern::Pattern;
use super::storage::{try_copied, try_filled};
use super::structure::{EntryOrder, sum};
use crate::{Error, Result};

impl Pattern {
    /// Writes every canonical value to `out`, and checks symmetry. Allocates nothing.
    pub(crate) fn canonical_values(&self, values: &[f64], out: &mut [f64]) -> Result<()> {
        check_length("values", values.len(), self.nnz())?;
        check_length("the canonical values", out.len(), self.row_idx().len())?;
        for (k, value) in out.iter_mut().enumerate() {
            *value = self.canonical_value(values, k);
        }
        self.check_strays(values)?;
        self.check_mirror(values, 0..out.len())
    }

    /// Checks the length, and names the first entry that is not finite or not symmetric.
    pub(crate) fn check_values(&self, values: &[f64]) -> Result<()> {
        check_length("values", values.len(), self.nnz())?;
        self.check_strays(values)?;
        if let Some(at) = (0..values.len()).find(|&at| !values[at].is_finite() && self.reads(at)) {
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
        self.mirror_onto_strays(out);
    }

    /// Gives each entry outside the named triangle its twin's value, or NaN if it has no twin.
    pub(crate) fn mirror_onto_strays(&self, values: &mut [f64]) {
        for stray in self.strays() {
            let twin = self.find(stray.row as usize, stray.col as usize);
            values[stray.at] = twin.map_or(f64::NAN, |k| values[self.sources(&k)[0]]);
        }
    }

    /// The same matrix as an array of values for `target`, which must hold every nonzero.
    pub(crate) fn values_on(&self, values: &[f64], target: &Pattern) -> Result<Vec<f64>> {
        if self.n() != target.n() {
            let (n, expected) = (self.n(), target.n());
            return Err(Error::InvalidInput(format!(
                "the matrix has {n} rows, but the pattern has {expected}"
            )));
        }
        if self == target {
            return try_copied(values);
        }
        let mut out = try_filled(0.0, target.nnz())?;
        for col in 0..self.n() {
            let mut slots = target.column(col).peekable();
            for k in self.column(col) {
                let (row, value) = (self.row_idx()[k], self.canonical_value(values, k));
                while slots.next_if(|&slot| target.row_idx()[slot] < row).is_some() {}
                let slot = match slots.next_if(|&slot| target.row_idx()[slot] == row) {
                    Some(slot) => slot,
                    None if value == 0.0 => continue,
                    None => return Err(outside(self.listed_position(k))),
                };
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
}
