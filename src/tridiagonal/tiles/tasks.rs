//! Runs the steps of the sparse solver's plan, fusing those that make a link of a chain, and
//! following each factored diagonal block with its forward substitution.

use super::load::BlockLoader;
use super::original_rows;
use super::plan::{Action, Piece};
use crate::factor::{Executor, Store};
use crate::symbolic::plan::{Step, Update};
use crate::symbolic::{Block, Panel};
use crate::tridiagonal::Scalar;
use crate::{Error, Result};
use std::ops::Range;
use tilechol_kernels::MatRef;
use tilechol_kernels::copy::Copied;
use tilechol_kernels::dense::{self, Form, Link};

pub(super) struct Tasks<'a, T> {
    pub executor: Executor<'a, T>,
    pub loader: &'a BlockLoader<'a, T>,
    /// The right-hand side to substitute, if there is one.
    pub forward: Option<&'a Store<T>>,
}

impl<T: Scalar> Tasks<'_, T> {
    /// # Safety
    /// As for [`Executor::run`].
    pub unsafe fn run(&self, task: u32) -> Result<()> {
        let (layout, steps) =
            (&self.executor.skeleton.layout, self.executor.skeleton.plan.steps(task));
        for steps in steps.split_inclusive(|step| matches!(step, Step::Factor { .. })) {
            // SAFETY: these are the task's steps, in their order.
            unsafe {
                match *steps {
                    [
                        Step::Load(region),
                        Step::Update(ref update),
                        Step::Factor { tile, first_column },
                    ] if self.is_link(region, update, tile) => {
                        self.factor_link(region, update, tile, first_column as usize)?;
                    }
                    _ => self.executor.run_steps(steps)?,
                }
                if let (Some(x), Some(Step::Factor { first_column, .. })) =
                    (self.forward, steps.last())
                {
                    self.substitute(x, layout.panel_of[*first_column as usize]);
                }
            }
        }
        Ok(())
    }

    /// Whether one panel updates the tile, in its diagonal block alone, and that block is as given.
    fn is_link(&self, region: usize, update: &Update, tile: Block) -> bool {
        let pieces = self.loader.plan.pieces.get(region);
        update.sources.len() == 1
            && update.target == tile.in_rows(0..tile.cols)
            && update.row_places == Update::ADJACENT
            && self.executor.shift == T::ZERO
            && pieces[0].rows.len() == tile.cols as usize
            && pieces.get(1).is_none_or(|piece| piece.rows.start > 0)
    }

    unsafe fn factor_link(
        &self,
        region: usize,
        update: &Update,
        tile: Block,
        first: usize,
    ) -> Result<()> {
        let Executor { skeleton, isa, store, reciprocals, .. } = self.executor;
        let (pieces, cols) = (self.loader.plan.pieces.get(region), tile.cols as usize);
        let previous = update.operands(skeleton.layout.panel(update.sources.start).block).0;
        // SAFETY: the three steps that this stands for may use the same blocks.
        let (mut panel, reciprocals, previous) = unsafe {
            (
                store.block_mut(tile),
                reciprocals.slice_mut(first..first + cols),
                store.block(previous),
            )
        };
        let below = match &pieces[1..] {
            [piece @ Piece { action: Action::Copy(Copied::Whole), .. }] => {
                Some(self.loader.source(piece, cols))
            }
            rest => {
                self.loader.load_pieces(rest, panel.reborrow());
                None
            }
        };
        let link = Link {
            diagonal: self.loader.source(&pieces[0], cols),
            below,
            previous,
            ahead: self.memory_of(region + 1),
        };
        let outcome = dense::factor_link(isa, panel, reciprocals, &link);
        outcome.map_err(|j| Error::NotPositiveDefinite {
            row: skeleton.layout.order[first + j] as usize,
        })
    }

    /// Where a region is stored, and where its first two pieces come from.
    fn memory_of(&self, region: usize) -> [Range<*const T>; 3] {
        let regions = &self.executor.skeleton.plan.regions;
        let region = region.min(regions.len() - 1);
        let (block, pieces) = (regions[region].block, self.loader.plan.pieces.get(region));
        let first = self.executor.store.at(block.offset).cast_const();
        let stretch = |a: MatRef<'_, T>| a.as_ptr()..a.as_ptr().wrapping_add(a.cols() * a.stride());
        let source = |k: usize| match pieces.get(k) {
            Some(piece) if !piece.is_fill() => {
                stretch(self.loader.source(piece, block.cols as usize))
            }
            _ => first..first,
        };
        [first..first.wrapping_add(block.span()), source(0), source(1)]
    }

    /// # Safety
    /// The panel's diagonal block must have just been factored. It waited for the rows that update
    /// it, and those for their own diagonal blocks: so all that is read here is final.
    unsafe fn substitute(&self, x: &Store<T>, id: u32) {
        let Executor { skeleton, isa, store, reciprocals, .. } = self.executor;
        let rows_of = |panel: &Panel| original_rows(&skeleton.layout, panel);
        let panel = skeleton.layout.panel(id);
        let width = panel.block.cols;
        // SAFETY: see above; only this task writes the panel's rows of `x`.
        unsafe {
            let own = x.slice_mut(rows_of(panel));
            for &(source, top) in self.loader.plan.sources.get(id as usize) {
                let source = skeleton.layout.panel(source);
                let rows = store.block(source.block.in_rows(top..top + width));
                dense::gemv(isa, own, (rows, Form::Plain), x.slice(rows_of(source)));
            }
            let diagonal = store.block(panel.block.in_rows(0..width));
            dense::trsv(isa, own, (diagonal, Form::Plain), reciprocals.slice(panel.columns()));
        }
    }
}
