//! Reads entries of a selected inverse, in the caller's numbering.

use super::Inverse;
use crate::Result;
use crate::matrix::try_filled;
use crate::plan::factor::{EntryMap, Run};
use tilechol_kernels::Real;

/// Finds entries one after another; fastest when they go down a column.
pub(crate) struct Lookup<'a, T> {
    inverse: &'a Inverse<T>,
    /// The place in its panel of the last entry's row.
    last: usize,
}

impl<T: Real> Lookup<'_, T> {
    /// The entry at two original indices below `n`, if it is stored.
    #[inline]
    pub fn get(&mut self, row: usize, col: usize) -> Option<f64> {
        let layout = &self.inverse.plans.layout;
        let (a, b) = (layout.position[row], layout.position[col]);
        let (row, col) = (a.max(b), a.min(b));
        let panel = layout.panel(layout.panel_of[col as usize]);
        let rows = layout.rows_of(panel);
        let guesses = [(row - panel.first) as usize, self.last + 1];
        let guessed = guesses.into_iter().find(|&place| rows.get(place) == Some(&row));
        self.last = guessed.or_else(|| rows.binary_search(&row).ok())?;
        Some(self.inverse.panel(panel).get(self.last, (col - panel.first) as usize).to_f64())
    }
}

impl<T: Real> Inverse<T> {
    pub fn lookup(&self) -> Lookup<'_, T> {
        Lookup { inverse: self, last: 0 }
    }

    pub fn diagonal(&self) -> Result<Vec<f64>> {
        let layout = &self.plans.layout;
        let mut diagonal = try_filled(0.0, layout.n())?;
        for panel in &layout.panels {
            for (j, &original) in layout.order[panel.columns()].iter().enumerate() {
                diagonal[original as usize] = self.panel(panel).get(j, j).to_f64();
            }
        }
        Ok(diagonal)
    }

    /// The reverse of loading a matrix: writes each source of the plans' `map`.
    pub fn unload(&self, map: &EntryMap, values: &mut [f64]) {
        // SAFETY: whoever writes the store borrows `self` exclusively.
        let entries = unsafe { self.store.slice(0..self.store.len()) };
        for (index, region) in self.plans.factor.regions.iter().enumerate() {
            let (entries, (runs, singles)) = (&entries[region.block.offset..], map.region(index));
            for &Run { source, place, step, len } in runs {
                for (i, value) in (0..).zip(&mut values[source..source + len as usize]) {
                    *value = entries[place.wrapping_add_signed(i * step as isize)].to_f64();
                }
            }
            singles.for_each(|source, place| values[source] = entries[place].to_f64());
        }
    }
}
