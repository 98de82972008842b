//! The numeric factorization: the tile store, and the steps of a plan run on it.

mod execute;
mod export;
mod load;
mod store;
mod workspace;

pub(crate) use {
    execute::{Executor, Loader, MOST_FETCHED},
    load::Values,
    store::Store,
    workspace::Workspace,
};

use crate::symbolic::Skeleton;
use crate::workers::{Watch, Workers};
use crate::{Error, Result};
use std::sync::Arc;
use tilechol_kernels::Real;
use tilechol_kernels::simd::Isa;
use tilechol_scheduler::Progress;
use workspace::Workspaces;

/// A factor in the processor's memory. Its owner knows whether the last factorization succeeded.
pub(crate) struct Numeric<T> {
    pub skeleton: Arc<Skeleton>,
    pub isa: Isa,
    /// The panels, then the partial sums.
    pub store: Store<T>,
    /// One over each entry of L's diagonal.
    pub reciprocals: Store<T>,
    pub workspaces: Workspaces<T>,
    progress: Progress,
}

impl<T: Real> Numeric<T> {
    /// Reserves the memory. Each page is first touched by the worker that loads it.
    pub fn new(skeleton: Arc<Skeleton>) -> Result<Self> {
        Ok(Self {
            isa: Isa::selected().map_err(Error::InvalidOption)?,
            store: Store::zeroed(skeleton.plan.len)?,
            reciprocals: Store::zeroed(skeleton.layout.n())?,
            workspaces: Workspaces::default(),
            progress: Progress::new(skeleton.plan.routine.graph.len()),
            skeleton,
        })
    }

    /// Factors the matrix that `loader` holds, plus `shift` on the diagonal. Allocates nothing.
    pub fn factor(
        &mut self,
        loader: &dyn Loader<T>,
        shift: f64,
        workers: &Workers,
        watch: Watch<'_>,
    ) -> Result<()> {
        let Self { skeleton, isa, store, reciprocals, progress, .. } = self;
        let executor =
            Executor { skeleton, isa: *isa, store, reciprocals, loader, shift: T::from_f64(shift) };
        // SAFETY: the stores are borrowed exclusively, and the workers keep to the plan's graph.
        let task = |_, task| unsafe { executor.run(task) };
        workers.run(&skeleton.plan.routine, progress, watch, &task)
    }

    /// The reciprocals of L's diagonal.
    pub fn reciprocals(&self) -> &[T] {
        // SAFETY: only `factor` writes them, and it borrows `self` exclusively.
        unsafe { self.reciprocals.slice(0..self.reciprocals.len()) }
    }

    /// A panel of L. What lies above its diagonal is scratch.
    #[inline]
    pub fn panel(&self, panel: &crate::symbolic::Panel) -> tilechol_kernels::MatRef<'_, T> {
        // SAFETY: as in `reciprocals`.
        unsafe { self.store.block(panel.block) }
    }

    pub fn log_det(&self) -> f64 {
        // Adding zero turns the negative zero of the identity into zero.
        -2.0 * log_of_product(self.reciprocals()) + 0.0
    }
}

/// `Σ ln x` over positive normal numbers, with few logarithms: exponents are added as integers,
/// and mantissas, which lie in [1, 2), multiplied for as long as they cannot overflow.
pub(crate) fn log_of_product<T: Real>(factors: &[T]) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    let (mut exponents, mut logs) = (0i64, 0.0);
    let mut split = |x: f64| {
        exponents += (x.to_bits() >> 52) as i64 - 1023;
        f64::from_bits(x.to_bits() & MANTISSA | 1f64.to_bits())
    };
    for chunk in factors.chunks(512) {
        let product: f64 = chunk.iter().map(|x| split(x.to_f64())).product();
        logs += split(product).ln();
    }
    logs + exponents as f64 * std::f64::consts::LN_2
}
