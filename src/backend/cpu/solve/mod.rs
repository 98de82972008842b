//! Runs the steps of a solve.
//!
//! Right-hand sides are copied into a work array in elimination order, with the entries of one row
//! side by side. A panel's rows are then columns of a small matrix, and the tile kernels apply.

mod block;
mod scalar;
mod transfer;
mod vector;
mod workspace;

#[cfg(feature = "cuda")]
pub(crate) use transfer::not_finite;
pub(super) use workspace::Workspaces;

use super::factorization::{Stores, Substitute};
use crate::Result;
use crate::backend::Store;
use crate::plan::solve::{Branch, Branches, Columns};
use crate::plan::substitution::Step;
use crate::workers::{Watch, Workers};
use tilechol_kernels::Real;
use transfer::RightHandSides;
use workspace::Workspace;

/// Right-hand sides solved together: enough to run at the kernels' speed.
const WIDEST_BLOCK: usize = 32;

/// Which matrix a solve inverts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum System {
    /// `L·Lᵀ`.
    Whole,
    /// `L`.
    Lower,
    /// `Lᵀ`.
    Upper,
}

impl<T: Real> Workspaces<T> {
    /// Overwrites `rhs`, whole columns of `n` numbers in the original numbering, with the solutions.
    ///
    /// # Safety
    /// Nobody may write the stores meanwhile.
    pub(super) unsafe fn solve<R: Real>(
        &self,
        stores: Stores<'_, T>,
        system: System,
        rhs: &mut [R],
        workers: &Workers,
    ) -> Result<()> {
        let n = stores.plans.layout.n().max(1);
        rhs.chunks_mut(n * WIDEST_BLOCK).enumerate().try_for_each(|(i, columns)| {
            let rhs = RightHandSides::new(columns, n, i * WIDEST_BLOCK);
            let is_wanted = |step: &Step| match step {
                Step::Collect(_) | Step::Forward(_) => system != System::Upper,
                Step::Fetch(_) | Step::Backward(_) => system != System::Lower,
                _ => true,
            };
            self.lend(stores, rhs.count(), workers, |workspace| {
                workspace.progress.set_kind((rhs.count() as u32) << 2 | system as u32);
                // SAFETY: passed on from the caller.
                unsafe { run_plan(stores, workspace, &rhs, workers, is_wanted) }
            })
        })
    }

    /// Solves for one right-hand side, whose forward substitution `factor` does.
    ///
    /// # Safety
    /// `factor` must run the factorization's plan, and nobody else may use the stores meanwhile.
    pub(super) unsafe fn solve_while<R: Real>(
        &self,
        stores: Stores<'_, T>,
        rhs: &mut [R],
        workers: &Workers,
        factor: impl FnOnce(Substitute<'_>) -> Result<()>,
    ) -> Result<()> {
        let rhs = RightHandSides::new(rhs, stores.plans.layout.n(), 0);
        let branches = stores.plans.factor.branches.as_ref().expect("the plan substitutes");
        self.lend(stores, 1, workers, |workspace| {
            let solver = Solver::new(stores, branches, &workspace.work, 1);
            // SAFETY: these are steps of the plan, in its order, and a worker's index is its own.
            factor(&|worker, step| unsafe {
                solver.run(step, &rhs, workspace.scratch.of(worker))
            })?;
            let is_left = |step: &Step| {
                matches!(step, Step::Fetch(_) | Step::Backward(_) | Step::StoreRows(_))
            };
            workspace.progress.set_kind(0);
            // SAFETY: the factorization has ended.
            unsafe { run_plan(stores, workspace, &rhs, workers, is_left) }
        })
    }

    fn lend(
        &self,
        Stores { plans, .. }: Stores<'_, T>,
        count: usize,
        workers: &Workers,
        work: impl FnOnce(&mut Workspace<T>) -> Result<()>,
    ) -> Result<()> {
        let (plan, tallest) = (plans.solve(columns(count))?, plans.layout.tallest_panel);
        let fused = plans.factor.branches.as_ref().map_or(0, |branches| branches.len);
        let scratch = tallest.max(row_stride(count) * block::CHUNK.min(tallest));
        let len = (plan.branches.len * row_stride(count)).max(fused);
        let mut workspace = self.take(len, scratch, workers.count(), plan.tasks.graph.len())?;
        let outcome = work(&mut workspace);
        self.put_back(workspace);
        outcome
    }
}

/// # Safety
/// Nobody may write the stores meanwhile.
unsafe fn run_plan<T: Real, R: Real>(
    stores: Stores<'_, T>,
    Workspace { work, scratch, progress }: &mut Workspace<T>,
    rhs: &RightHandSides<'_, R>,
    workers: &Workers,
    is_wanted: impl Fn(&Step) -> bool + Sync,
) -> Result<()> {
    let plan = stores.plans.solve(columns(rhs.count()))?;
    let solver = Solver::new(stores, &plan.branches, work, rhs.count());
    workers.run(&plan.tasks.graph, progress, Watch::default(), &|worker, task| {
        let mut steps = plan.tasks.steps(task).iter().filter(|step| is_wanted(step));
        // SAFETY: the workspace is borrowed exclusively, a worker's index is its own while its task
        // runs, and the workers keep to the graph.
        steps.try_for_each(|step| unsafe { solver.run(step, rhs, scratch.of(worker)) })
    })
}

fn columns(count: usize) -> Columns {
    if count == 1 { Columns::One } else { Columns::Several }
}

/// The distance between rows of the work array: none straddles a cache line needlessly.
fn row_stride(count: usize) -> usize {
    if count < 8 { count.next_power_of_two() } else { count.next_multiple_of(8) }
}

/// One solve with `count` right-hand sides. Its `unsafe` methods may only be called for the steps
/// of a task whose dependencies are finished: no other task then uses the rows that they write, or
/// writes the panels that they read.
struct Solver<'a, T> {
    stores: Stores<'a, T>,
    branches: &'a Branches,
    work: &'a Store<T>,
    count: usize,
    stride: usize,
}

impl<'a, T: Real> Solver<'a, T> {
    fn new(
        stores: Stores<'a, T>,
        branches: &'a Branches,
        work: &'a Store<T>,
        count: usize,
    ) -> Self {
        Self { stores, branches, work, count, stride: row_stride(count) }
    }

    unsafe fn run<R: Real>(
        &self,
        step: &Step,
        rhs: &RightHandSides<'_, R>,
        scratch: &mut [T],
    ) -> Result<()> {
        let branch = |id: &u32| &self.branches.list[*id as usize];
        // SAFETY: passed on from the caller.
        unsafe {
            match step {
                Step::LoadRows(rows) => self.transfer::<R, true>(rows.clone(), rhs)?,
                Step::LoadBranch(id) => self.load_columns(branch(id).columns.clone(), rhs)?,
                Step::Collect(id) => self.collect(branch(id)),
                Step::Forward(part) if self.count == 1 => self.vector::<true>(part, scratch),
                Step::Forward(part) => self.block::<true>(part, scratch),
                Step::Fetch(id) => self.fetch(branch(id)),
                Step::Backward(part) if self.count == 1 => self.vector::<false>(part, scratch),
                Step::Backward(part) => self.block::<false>(part, scratch),
                Step::StoreRows(rows) => self.transfer::<R, false>(rows.clone(), rhs)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn row(&self, row: usize) -> *mut T {
        self.work.at(row * self.stride)
    }

    unsafe fn collect(&self, Branch { slots, inbox, .. }: &Branch) {
        // SAFETY: the slots in the inbox belong to branches that are finished.
        unsafe {
            self.work.slice_mut(slots.start * self.stride..slots.end * self.stride).fill(T::ZERO);
            for &(slot, row) in inbox {
                let (from, to) = (self.row(slot as usize), self.row(row as usize));
                (0..self.count).for_each(|j| *to.add(j) += *from.add(j));
            }
        }
    }

    unsafe fn fetch(&self, branch: &Branch) {
        for (slot, &row) in branch.slots.clone().zip(&branch.later_rows) {
            let (from, to) = (self.row(row as usize), self.row(slot));
            // SAFETY: the later rows are solved.
            unsafe {
                if self.count == 1 {
                    *to = *from
                } else {
                    to.copy_from_nonoverlapping(from, self.count)
                }
            }
        }
    }
}
