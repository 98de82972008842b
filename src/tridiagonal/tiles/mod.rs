//! The block orderings, run by the sparse solver's plan, tile store, workers and solves.

mod inverse;
mod load;
mod plan;
mod tasks;

#[cfg(feature = "cli")]
pub(super) use plan::eliminate;
pub(super) use plan::{TilePlan, check_least_memory};

use super::update::{Group, touched_blocks};
use super::{Blocks, Scalar};
use crate::factor::{Executor, Numeric, Store};
use crate::matrix::try_filled;
use crate::solve::System;
use crate::symbolic::{Layout, Panel};
use crate::workers::{Watch, Workers};
use crate::{Error, Result};
use load::BlockLoader;
use std::ops::Range;
use std::sync::Arc;
use tasks::Tasks;
use tilechol_kernels::MatMut;
use tilechol_kernels::householder::{MAX_RANK, update_panel};
use tilechol_scheduler::Progress;

pub(super) struct TileFactor<T> {
    plan: Arc<TilePlan>,
    pub numeric: Numeric<T>,
    shift: f64,
    progress: Progress,
    /// The right-hand side of a fused substitution, in the caller's numbering.
    forward: Store<T>,
    /// The columns of an update in elimination order; zero between updates.
    upsilon: Store<T>,
    /// One panel's rows of them.
    gathered: Vec<T>,
}

/// The caller's rows of a panel's columns.
fn original_rows(layout: &Layout, panel: &Panel) -> Range<usize> {
    let first = layout.order[panel.first as usize] as usize;
    first..first + panel.width()
}

impl<T: Scalar> TileFactor<T> {
    pub fn new(plan: Arc<TilePlan>, shift: f64) -> Result<Self> {
        let (skeleton, order) = (plan.skeleton.clone(), plan.shape.n());
        Ok(Self {
            shift,
            progress: Progress::new(skeleton.plan.routine.graph.len()),
            forward: Store::zeroed(order)?,
            upsilon: Store::zeroed(order * MAX_RANK)?,
            gathered: try_filled(T::ZERO, skeleton.solve_plan.tallest_panel * MAX_RANK)?,
            numeric: Numeric::new(skeleton)?,
            plan,
        })
    }

    /// Makes the schedules, threads and work arrays that the first calls would otherwise make.
    pub fn warm_up(&mut self, workers: &Workers) -> Result<()> {
        workers.run(
            &self.plan.skeleton.plan.routine,
            &mut self.progress,
            Watch::default(),
            &|_, _| Ok(()),
        )?;
        // SAFETY: `self` is borrowed exclusively.
        let zeros = unsafe { self.forward.slice_mut(0..self.forward.len()) };
        self.numeric.solve(System::Upper, zeros, workers)
    }

    /// Factors, and with a right-hand side also solves for it.
    pub fn refactor(
        &mut self,
        workers: &Workers,
        blocks: Blocks<'_, T>,
        rhs: Option<&mut [T]>,
    ) -> Result<()> {
        let loader = BlockLoader { isa: self.numeric.isa, plan: &self.plan, blocks };
        let Numeric { skeleton, isa, store, reciprocals, .. } = &self.numeric;
        let executor = Executor {
            skeleton,
            isa: *isa,
            store,
            reciprocals,
            loader: &loader,
            shift: T::from_f64(self.shift),
        };
        let tasks =
            Tasks { executor, loader: &loader, forward: rhs.is_some().then_some(&self.forward) };
        // SAFETY: `self` is borrowed exclusively, and the workers keep to the plan's graph.
        unsafe {
            if let Some(rhs) = &rhs {
                self.forward.slice_mut(0..rhs.len()).copy_from_slice(rhs);
            }
            workers.run(
                &skeleton.plan.routine,
                &mut self.progress,
                Watch::default(),
                &|_, task| tasks.run(task),
            )?;
            let Some(rhs) = rhs else { return Ok(()) };
            rhs.copy_from_slice(self.forward.slice(0..rhs.len()));
            self.numeric.solve(System::Upper, rhs, workers)
        }
    }

    /// Transforms the panels on the path from the first row that the change touches to the root.
    pub fn update(&mut self, block: usize, group: &Group<'_, T>) -> Result<()> {
        let (shape, layout, order) =
            (&self.plan.shape, &self.plan.skeleton.layout, self.plan.shape.n());
        let (weights, Numeric { isa, store, reciprocals, .. }) = (group.weights(), &self.numeric);
        // SAFETY: `self` is borrowed exclusively.
        let upsilon = unsafe { self.upsilon.slice_mut(0..order * weights.len()) };
        let (mut first, mut done) = (order, 0);
        for rows in touched_blocks(shape, block).map(|block| shape.block_rows(block)) {
            let start = layout.position[rows.start] as usize;
            for (j, column) in upsilon.chunks_mut(order).enumerate() {
                column[start..][..rows.len()]
                    .copy_from_slice(&group.column(j)[done..][..rows.len()]);
            }
            (first, done) = (first.min(start), done + rows.len());
        }
        loop {
            let panel = layout.panel(layout.panel_of[first]);
            let (rows, width) = (layout.rows_of(panel), panel.width());
            let gathered = &mut self.gathered[..rows.len() * weights.len()];
            for (part, column) in gathered.chunks_mut(rows.len()).zip(upsilon.chunks_mut(order)) {
                part.iter_mut()
                    .zip(rows)
                    .for_each(|(to, &row)| *to = std::mem::take(&mut column[row as usize]));
            }
            let part = MatMut::new(gathered, rows.len(), weights.len(), rows.len());
            // SAFETY: `self` is borrowed exclusively, and the panel is of this store's layout.
            let outcome = unsafe {
                update_panel(
                    *isa,
                    store.block_mut(panel.block),
                    reciprocals.slice_mut(panel.columns()),
                    part,
                    weights,
                )
            };
            // All that is left of Υ lies in this panel's rows, so a failure leaves zeros too.
            outcome.map_err(|j| Error::NotPositiveDefinite {
                row: original_rows(layout, panel).start + j,
            })?;
            for (part, column) in gathered.chunks(rows.len()).zip(upsilon.chunks_mut(order)) {
                part.iter()
                    .zip(rows)
                    .skip(width)
                    .for_each(|(&value, &row)| column[row as usize] = value);
            }
            match rows.get(width) {
                Some(&row) => first = row as usize,
                None => return Ok(()),
            }
        }
    }
}
