//! What the host reads of a device's factor. Each method answers as [`CpuFactor`]'s of its name.

use super::{DeviceFactor, Factoring};
use crate::Result;
use crate::backend::cpu::{AnyFactor, CpuFactor};
use crate::backend::{in_precision, with_precision};
use crate::matrix::try_filled;
use crate::memory::check_available;
use tilechol_kernels::Real;

impl DeviceFactor {
    pub fn log_det(&self) -> Result<f64> {
        Ok(self.lock()?.factoring.pivots.fetched()?.log_det())
    }

    /// From the two diagonals, which the host has already.
    pub fn pivot_ratios(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let Factoring { values, pivots, .. } = &mut self.lock()?.factoring;
        let (pattern, position) = (&self.resident.pattern, &self.resident.plans.layout.position);
        let (values, pivots) = (values.numbers()?, pivots.fetched()?);
        let value = |k: usize| in_precision!(&values, values => values[k].to_f64());
        let (mut ratios, mut roots) =
            (try_filled(0.0, pattern.n())?, try_filled(0.0, pattern.n())?);
        for (row, &column) in position.iter().enumerate() {
            let stored =
                pattern.column(row).next().filter(|&k| pattern.row_idx()[k] as usize == row);
            roots[row] = (stored.map_or(0.0, value) + value(pattern.row_idx().len())).sqrt();
            ratios[row] = (pivots.entry(column as usize) / roots[row]).powi(2).min(1.0);
        }
        Ok((ratios, roots))
    }

    /// A copy in the processor's memory.
    pub fn download(&self) -> Result<AnyFactor> {
        let (state, store) = (&mut *self.lock()?, self.store.all());
        let (current, pivots) = (self.resident.context.enter()?, state.factoring.pivots.fetched()?);
        check_available(store.bytes() as u64, None)?;
        let mut copy =
            with_precision!(store.precision, CpuFactor::new(self.resident.plans.clone())?);
        in_precision!(&mut copy, copy => {
            current.read(store, &mut copy.store.entries()[..store.len])?;
            for (column, reciprocal) in copy.reciprocals.entries().iter_mut().enumerate() {
                *reciprocal = Real::from_f64(pivots.entry(column).recip());
            }
        });
        Ok(copy)
    }
}
