//! A partial factorization: it eliminates the leading columns, and leaves the Schur complement in
//! the rest, its *boundary*.
//!
//! Once the complement is read, the boundary is made an identity, so the ordinary solves apply to
//! `[L₁₁ 0; L₂₁ I]` as they are. A complement, or an inverse on a boundary, is listed as its stored
//! lower triangle, column by column.

use super::{CpuFactor, Inverse, Loader};
use crate::Result;
use crate::matrix::{try_filled, try_reserve};
use crate::symbolic::Layout;
use crate::workers::{Watch, Workers};
use tilechol_kernels::{MatMut, Real};

/// The original rows of another factorization's boundary, in its order of elimination.
type Boundary = Vec<u32>;

/// Leaves the store as it is.
struct Loaded;

impl<T> Loader<T> for Loaded {
    fn load(&self, _: usize, _: MatMut<'_, T>) {}
}

impl<T: Real> CpuFactor<T> {
    /// Factors the loader's matrix plus some Schur complements, and returns its own.
    pub fn factor_partly(
        &mut self,
        mut loader: &dyn Loader<T>,
        added: Vec<(&Boundary, Vec<f64>)>,
        shift: f64,
        workers: &Workers,
    ) -> Result<Vec<f64>> {
        let plans = self.plans.clone();
        let (layout, regions) = (&plans.layout, &plans.factor.regions);
        if !added.is_empty() {
            let store = &self.store;
            workers.for_each(regions.len(), &|_, region| {
                // SAFETY: the store is borrowed exclusively, and its regions do not overlap.
                loader.load(region, unsafe { store.block_mut(regions[region].block) });
                Ok(())
            })?;
            for (rows, complement) in added {
                add(layout, rows, &complement, self.store.entries())?;
            }
            loader = &Loaded;
        }
        self.factor(loader, shift, workers, Watch::default())?;
        let store = self.store.entries();
        let complement = read(layout, layout.split_order().1, store)?;
        for panel in &layout.panels[layout.eliminated as usize..] {
            store[panel.block.offset..][..panel.block.span()].fill(T::ZERO);
            (0..panel.block.cols).for_each(|j| store[panel.block.at(j, j)] = T::ONE);
            self.reciprocals.entries()[panel.columns()].fill(T::ONE);
        }
        Ok(complement)
    }

    /// Given the inverse on its boundary: the inverse's diagonal, and it on some other boundaries.
    pub fn invert_partly(
        &self,
        known: Vec<f64>,
        wanted: &[Boundary],
        workers: &Workers,
    ) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let (layout, mut inverse) = (&self.plans.layout, Inverse::new(self.plans.clone())?);
        add(layout, layout.split_order().1, &known, inverse.store.entries())?;
        drop(known);
        inverse.compute(self, workers)?;
        let parts = wanted.iter().map(|rows| read(layout, rows, inverse.store.entries()));
        let parts = parts.collect::<Result<_>>()?;
        Ok((inverse.diagonal()?, parts))
    }
}

fn read<T: Real>(layout: &Layout, rows: &[u32], store: &[T]) -> Result<Vec<f64>> {
    let (mut values, mut len) = (Vec::new(), 0);
    for_each_column(layout, rows, |_, places| len += places.len())?;
    try_reserve(&mut values, len)?;
    for_each_column(layout, rows, |top, places| {
        values.extend(places.iter().map(|place| store[top + place].to_f64()))
    })?;
    Ok(values)
}

fn add<T: Real>(layout: &Layout, rows: &[u32], values: &[f64], store: &mut [T]) -> Result<()> {
    let mut values = values.iter();
    for_each_column(layout, rows, |top, places| {
        for (place, &value) in places.iter().zip(&mut values) {
            store[top + place] += T::from_f64(value);
        }
    })
}

/// Goes through the stored lower triangle on `rows`, a boundary in its order of elimination:
/// `visit(the offset of a column, the places in it)`.
fn for_each_column(
    layout: &Layout,
    rows: &[u32],
    mut visit: impl FnMut(usize, &[usize]),
) -> Result<()> {
    let columns: Vec<usize> =
        rows.iter().map(|&row| layout.position[row as usize] as usize).collect();
    let mut is_wanted = try_filled(false, layout.n())?;
    columns.iter().for_each(|&column| is_wanted[column] = true);
    for run in columns.chunk_by(|&a, &b| layout.panel_of[a] == layout.panel_of[b]) {
        let panel = layout.panel(layout.panel_of[run[0]]);
        let rows = layout.rows_of(panel);
        let places: Vec<_> = (0..rows.len()).filter(|&i| is_wanted[rows[i] as usize]).collect();
        for (k, &column) in run.iter().enumerate() {
            visit(panel.block.at(0, column as u32 - panel.first), &places[k..]);
        }
    }
    Ok(())
}
