//! Forward and backward substitution on the solve plan's task graph.
//!
//! Right-hand sides are copied into a work array in elimination order, with the entries of one row
//! side by side. A panel's rows are then columns of a small matrix, and the tile kernels apply.

mod block;
mod transfer;
mod vector;

use crate::Result;
use crate::factor::{Numeric, Store, Workspace};
use crate::symbolic::solve_plan::{Branch, Part};
use crate::symbolic::{Panel, widen};
use crate::workers::{Watch, Workers};
use std::ops::Range;
use tilechol_kernels::Real;
use tilechol_kernels::dense::Fetch;
use transfer::RightHandSides;
#[cfg(feature = "cuda")]
pub(crate) use transfer::not_finite;

/// Right-hand sides solved together: enough to run at the kernels' speed.
const WIDEST_BLOCK: usize = 32;

/// Any factor's solve: it overwrites whole columns with their solutions.
pub(crate) type Solve<'a> = &'a dyn Fn(&mut [f64]) -> Result<()>;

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

impl<T: Real> Numeric<T> {
    /// Overwrites `rhs`, whole columns of `n` numbers in the original numbering, with the solutions.
    pub fn solve<R: Real>(&self, system: System, rhs: &mut [R], workers: &Workers) -> Result<()> {
        let (n, plan) = (self.skeleton.layout.n(), &self.skeleton.solve_plan);
        if rhs.is_empty() {
            return Ok(());
        }
        let widest = row_stride((rhs.len() / n).min(WIDEST_BLOCK));
        let scratch = plan
            .tallest_panel
            .max(widest * block::CHUNK.min(plan.tallest_panel))
            .next_multiple_of(32);
        let mut workspace =
            self.workspaces.take(plan, plan.len * widest, scratch * workers.count())?;
        let outcome = rhs.chunks_mut(n * WIDEST_BLOCK).enumerate().try_for_each(|(i, columns)| {
            let Workspace { work, scratch: all_scratch, progress } = &mut workspace;
            let rhs = RightHandSides::new(columns, n, i * WIDEST_BLOCK);
            let solver =
                Solver { factor: self, work, count: rhs.count(), stride: row_stride(rhs.count()) };
            // SAFETY: a worker's index is its own while its task runs, and so is that scratch.
            let scratch_of = |worker: usize| unsafe {
                all_scratch.slice_mut(worker * scratch..(worker + 1) * scratch)
            };
            let sweeps = if rhs.count() < 4 { &plan.vector } else { &plan.block };
            workers.run(&sweeps.forward, progress, Watch::default(), &|worker, task| {
                // SAFETY: the workspace is this call's own, and the workers keep to the graph.
                unsafe { solver.forward(task as usize, system, &rhs, scratch_of(worker)) }
            })?;
            workers.run(&sweeps.backward, progress, Watch::default(), &|worker, task| {
                // SAFETY: as above.
                unsafe {
                    solver.backward(
                        plan.task_count() - 1 - task as usize,
                        system,
                        &rhs,
                        scratch_of(worker),
                    )
                }
            })
        });
        self.workspaces.put_back(workspace);
        outcome
    }
}

/// The distance between rows of the work array: none straddles a cache line needlessly.
fn row_stride(count: usize) -> usize {
    if count < 8 { count.next_power_of_two() } else { count.next_multiple_of(8) }
}

/// One solve with `count` right-hand sides. Its methods may only be called for the parts of a task
/// of the solve plan whose dependencies are finished: no other task then uses the rows they write.
struct Solver<'a, T> {
    factor: &'a Numeric<T>,
    work: &'a Store<T>,
    count: usize,
    stride: usize,
}

/// The part of a panel that a call covers.
#[derive(Clone)]
enum Extent {
    Whole,
    Diagonal,
    /// Below the diagonal block: these of its rows going forward, these columns going backward.
    Piece(Range<usize>),
}

impl<T: Real> Solver<'_, T> {
    unsafe fn forward<R: Real>(
        &self,
        task: usize,
        system: System,
        rhs: &RightHandSides<'_, R>,
        scratch: &mut [T],
    ) -> Result<()> {
        let (layout, plan) = (&self.factor.skeleton.layout, &self.factor.skeleton.solve_plan);
        // SAFETY: the parts are those of this task.
        unsafe {
            for part in plan.parts(task) {
                match *part {
                    Part::Transfer(ref rows) => self.transfer::<R, true>(rows.clone(), rhs)?,
                    _ if system == System::Upper => {}
                    Part::Collect(branch) => self.collect(&plan.branches[branch as usize]),
                    Part::Panels(ref panels) if self.count == 1 => {
                        self.forward_vector_run(&layout.panels[widen(panels)], scratch)
                    }
                    Part::Panels(ref panels) => {
                        self.block_run(layout.panels[widen(panels)].iter(), |panel, fetch| {
                            self.forward_block(panel, Extent::Whole, fetch)
                        });
                    }
                    Part::Diagonal(panel) => {
                        self.forward_panel(layout.panel(panel), Extent::Diagonal, scratch)
                    }
                    Part::Piece { panel, index, count } => {
                        let panel = layout.panel(panel);
                        let rows = piece(panel.width()..panel.height(), index, count);
                        self.forward_panel(panel, Extent::Piece(rows), scratch);
                    }
                }
            }
        }
        Ok(())
    }

    unsafe fn backward<R: Real>(
        &self,
        task: usize,
        system: System,
        rhs: &RightHandSides<'_, R>,
        scratch: &mut [T],
    ) -> Result<()> {
        let (layout, plan) = (&self.factor.skeleton.layout, &self.factor.skeleton.solve_plan);
        // SAFETY: the parts are those of this task.
        unsafe {
            for part in plan.parts(task).iter().rev() {
                match *part {
                    Part::Transfer(ref rows) => self.transfer::<R, false>(rows.clone(), rhs)?,
                    _ if system == System::Lower => {}
                    Part::Collect(_) => {}
                    Part::Panels(ref panels) if self.count == 1 => {
                        self.backward_vector_run(&layout.panels[widen(panels)], scratch)
                    }
                    Part::Panels(ref panels) => {
                        self.block_run(
                            layout.panels[widen(panels)].iter().rev(),
                            |panel, fetch| {
                                self.backward_block(panel, Extent::Whole, scratch, fetch)
                            },
                        );
                    }
                    Part::Diagonal(panel) => {
                        self.backward_panel(layout.panel(panel), Extent::Diagonal, scratch)
                    }
                    Part::Piece { panel, index, count } => {
                        let panel = layout.panel(panel);
                        self.backward_panel(
                            panel,
                            Extent::Piece(piece(0..panel.width(), index, count)),
                            scratch,
                        );
                    }
                }
            }
        }
        Ok(())
    }

    unsafe fn collect(&self, branch: &Branch) {
        let stride = self.stride;
        // SAFETY: the slots in the inbox belong to branches that are finished.
        unsafe {
            self.work
                .slice_mut(branch.slots.start * stride..branch.slots.end * stride)
                .fill(T::ZERO);
            for &(slot, row) in &branch.inbox {
                let (from, to) =
                    (self.work.at(slot as usize * stride), self.work.at(row as usize * stride));
                (0..self.count).for_each(|j| *to.add(j) += *from.add(j));
            }
        }
    }

    #[inline]
    unsafe fn forward_panel(&self, panel: &Panel, extent: Extent, scratch: &mut [T]) {
        // SAFETY: passed on from the caller.
        unsafe {
            if self.count == 1 {
                self.forward_vector(panel, extent, scratch)
            } else {
                self.forward_block(panel, extent, &Fetch::default())
            }
        }
    }

    #[inline]
    unsafe fn backward_panel(&self, panel: &Panel, extent: Extent, scratch: &mut [T]) {
        // SAFETY: passed on from the caller.
        unsafe {
            if self.count == 1 {
                self.backward_vector(panel, extent, scratch)
            } else {
                self.backward_block(panel, extent, scratch, &Fetch::default())
            }
        }
    }
}

/// One of `count` nearly equal pieces, cut at multiples of a cache line.
fn piece(whole: Range<usize>, index: u32, count: u32) -> Range<usize> {
    let cut = |i: u32| {
        (whole.start + (whole.len() * i as usize / count as usize).next_multiple_of(8))
            .min(whole.end)
    };
    cut(index)..cut(index + 1)
}
