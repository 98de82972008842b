//! The block orderings, run by the sparse solver's plan, tile store, workers and solves.

mod inverse;
mod link;
mod load;
mod plan;

#[cfg(feature = "cli")]
pub(super) use plan::eliminate;
pub(super) use plan::{TilePlan, check_least_memory};

use super::update::{Group, touched_blocks};
use super::{Blocks, Scalar};
use crate::Result;
use crate::backend::cpu::{CpuFactor, Upsilon};
use crate::workers::{Watch, Workers};
use load::BlockLoader;
use std::sync::Arc;

pub(super) struct TileFactor<T> {
    plan: Arc<TilePlan>,
    pub numeric: CpuFactor<T>,
    shift: f64,
    upsilon: Upsilon<T>,
}

impl<T: Scalar> TileFactor<T> {
    pub fn new(plan: Arc<TilePlan>, shift: f64) -> Result<Self> {
        let upsilon = Upsilon::new(&plan.plans.layout)?;
        Ok(Self { numeric: CpuFactor::new(plan.plans.clone())?, upsilon, shift, plan })
    }

    /// Factors, and with a right-hand side also solves for it.
    pub fn refactor(
        &mut self,
        workers: &Workers,
        blocks: Blocks<'_, T>,
        rhs: Option<&mut [T]>,
    ) -> Result<()> {
        let loader = BlockLoader { isa: self.numeric.isa, plan: &self.plan, blocks };
        self.numeric.factor_and_solve(&loader, self.shift, workers, Watch::default(), rhs)
    }

    /// Adds a change in the rows that `block` touches.
    pub fn update(&mut self, block: usize, group: &Group<'_, T>) -> Result<()> {
        let (shape, layout, mut done) = (&self.plan.shape, &self.plan.plans.layout, 0);
        for rows in touched_blocks(shape, block).map(|block| shape.block_rows(block)) {
            for (j, column) in group.columns().iter().enumerate() {
                let top = layout.position[rows.start] as usize;
                self.upsilon.set(j, top, &column[done..][..rows.len()]);
            }
            done += rows.len();
        }
        self.numeric.update(&mut self.upsilon, group.weights())
    }
}
