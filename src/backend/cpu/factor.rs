//! A factor in the processor's memory.

use super::factorization::{Executor, Loader, Stores, Substitute};
use super::solve::{System, Workspaces};
use crate::backend::Store;
use crate::matrix::try_filled;
use crate::plan::Plans;
use crate::symbolic::Panel;
use crate::workers::{Watch, Workers};
use crate::{Error, Result};
use std::sync::Arc;
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatRef, Real};
use tilechol_scheduler::Progress;

/// Its owner knows whether the last factorization succeeded.
pub(crate) struct CpuFactor<T> {
    pub plans: Arc<Plans>,
    pub isa: Isa,
    /// The panels, then the partial sums.
    pub store: Store<T>,
    /// One over each entry of L's diagonal.
    pub reciprocals: Store<T>,
    workspaces: Workspaces<T>,
    progress: Progress,
}

impl<T: Real> CpuFactor<T> {
    /// Reserves the memory. Each page is first touched by the worker that loads it.
    pub fn new(plans: Arc<Plans>) -> Result<Self> {
        Ok(Self {
            isa: Isa::selected().map_err(Error::InvalidOption)?,
            store: Store::zeroed(plans.factor.len)?,
            reciprocals: Store::zeroed(plans.layout.n())?,
            workspaces: Workspaces::default(),
            progress: Progress::new(plans.factor.tasks.graph.len()),
            plans,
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
        self.factor_and_solve(loader, shift, workers, watch, None)
    }

    /// Also solves for one right-hand side, in a plan that substitutes. If the factorization fails,
    /// that is unchanged.
    pub fn factor_and_solve(
        &mut self,
        loader: &dyn Loader<T>,
        shift: f64,
        workers: &Workers,
        watch: Watch<'_>,
        rhs: Option<&mut [T]>,
    ) -> Result<()> {
        let Self { plans, isa, store: tiles, reciprocals, workspaces, progress } = self;
        let (stores, shift) = (Stores { plans, isa: *isa, tiles, reciprocals }, T::from_f64(shift));
        progress.set_kind(u32::from(rhs.is_some()));
        let mut factor = |substitute: Option<Substitute<'_>>| {
            let executor = Executor { stores, loader, shift, substitute };
            // SAFETY: the stores are borrowed exclusively, and the workers keep to the plan's graph.
            let task = |worker, task| unsafe { executor.run(worker, task) };
            workers.run(&plans.factor.tasks.graph, progress, watch, &task)
        };
        let Some(rhs) = rhs else { return factor(None) };
        // SAFETY: as above.
        unsafe { workspaces.solve_while(stores, rhs, workers, |steps| factor(Some(steps))) }
    }

    /// Overwrites `rhs`, whole columns of `n` numbers in the original numbering, with the solutions.
    pub fn solve<R: Real>(&self, system: System, rhs: &mut [R], workers: &Workers) -> Result<()> {
        let Self { plans, isa, store: tiles, reciprocals, workspaces, .. } = self;
        // SAFETY: whoever writes the stores borrows `self` exclusively.
        unsafe {
            workspaces.solve(Stores { plans, isa: *isa, tiles, reciprocals }, system, rhs, workers)
        }
    }

    /// Makes the schedules, threads and work arrays that the first calls would otherwise make.
    pub fn warm_up(&mut self, workers: &Workers) -> Result<()> {
        workers.warm_up(&self.plans.factor.tasks.graph, &mut self.progress)?;
        self.solve(System::Upper, &mut try_filled(T::ZERO, self.plans.layout.n())?, workers)
    }

    /// The reciprocals of L's diagonal.
    pub fn reciprocals(&self) -> &[T] {
        // SAFETY: whoever writes them borrows `self` exclusively.
        unsafe { self.reciprocals.slice(0..self.reciprocals.len()) }
    }

    /// A panel of L. What lies above its diagonal is scratch.
    #[inline]
    pub fn panel(&self, panel: &Panel) -> MatRef<'_, T> {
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
