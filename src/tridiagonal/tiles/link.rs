//! Fuses the calls that make a link of a chain: a load, an update and a factorization.

use super::load::BlockLoader;
use super::plan::{Action, Piece};
use crate::backend::cpu::{Executor, Stores};
use crate::plan::factor::{Call, Update};
use crate::symbolic::Block;
use crate::tridiagonal::Scalar;
use crate::{Error, Result};
use std::ops::Range;
use tilechol_kernels::MatRef;
use tilechol_kernels::copy::Copied;
use tilechol_kernels::dense::{self, Link};

impl<T: Scalar> BlockLoader<'_, T> {
    /// # Safety
    /// As for [`Loader::fuse`](crate::backend::cpu::Loader::fuse).
    pub unsafe fn fuse_link(&self, executor: &Executor<'_, T>, calls: &[Call]) -> Result<usize> {
        match *calls {
            [
                Call::Load(region),
                Call::Update(ref update),
                Call::Factor { tile, first_column },
                ..,
            ] if executor.shift == T::ZERO && self.is_link(region, update, tile) => {
                // SAFETY: passed on from the caller.
                unsafe {
                    self.factor_link(executor.stores, region, update, tile, first_column as usize)
                }?;
                Ok(3)
            }
            _ => Ok(0),
        }
    }

    /// Whether one panel updates the tile, in its diagonal block alone, and that block is as given.
    fn is_link(&self, region: usize, update: &Update, tile: Block) -> bool {
        let pieces = self.plan.pieces.get(region);
        update.sources.len() == 1
            && update.target == tile.in_rows(0..tile.cols)
            && update.row_places == Update::ADJACENT
            && pieces[0].rows.len() == tile.cols as usize
            && pieces.get(1).is_none_or(|piece| piece.rows.start > 0)
    }

    unsafe fn factor_link(
        &self,
        stores: Stores<'_, T>,
        region: usize,
        update: &Update,
        tile: Block,
        first: usize,
    ) -> Result<()> {
        let Stores { plans, isa, tiles: store, reciprocals } = stores;
        let (pieces, cols) = (self.plan.pieces.get(region), tile.cols as usize);
        let previous = update.operands(plans.layout.panel(update.sources.start).block).0;
        // SAFETY: the three calls that this stands for may use the same blocks.
        let (mut panel, reciprocals, previous) = unsafe {
            (
                store.block_mut(tile),
                reciprocals.slice_mut(first..first + cols),
                store.block(previous),
            )
        };
        let below = match &pieces[1..] {
            [piece @ Piece { action: Action::Copy(Copied::Whole), .. }] => {
                Some(self.source(piece, cols))
            }
            rest => {
                self.load_pieces(rest, panel.reborrow());
                None
            }
        };
        let link = Link {
            diagonal: self.source(&pieces[0], cols),
            below,
            previous,
            ahead: self.memory_of(stores, region + 1),
        };
        let outcome = dense::factor_link(isa, panel, reciprocals, &link);
        outcome
            .map_err(|j| Error::NotPositiveDefinite { row: plans.layout.order[first + j] as usize })
    }

    /// Where a region is stored, and where its first two pieces come from.
    fn memory_of(&self, stores: Stores<'_, T>, region: usize) -> [Range<*const T>; 3] {
        let regions = &stores.plans.factor.regions;
        let region = region.min(regions.len() - 1);
        let (block, pieces) = (regions[region].block, self.plan.pieces.get(region));
        let first = stores.tiles.at(block.offset).cast_const();
        let stretch = |a: MatRef<'_, T>| a.as_ptr()..a.as_ptr().wrapping_add(a.cols() * a.stride());
        let source = |k: usize| match pieces.get(k) {
            Some(piece) if !piece.is_fill() => stretch(self.source(piece, block.cols as usize)),
            _ => first..first,
        };
        [first..first.wrapping_add(block.span()), source(0), source(1)]
    }
}
