//! Loads tiles straight from the caller's blocks.

use super::plan::{Action, Piece, TilePlan};
use crate::Result;
use crate::backend::cpu::{Executor, Loader};
use crate::plan::factor::Call;
use crate::tridiagonal::{Blocks, Scalar};
use tilechol_kernels::copy::copy_block;
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

pub(super) struct BlockLoader<'a, T> {
    pub isa: Isa,
    pub plan: &'a TilePlan,
    pub blocks: Blocks<'a, T>,
}

impl<T: Scalar> Loader<T> for BlockLoader<'_, T> {
    fn load(&self, region: usize, tile: MatMut<'_, T>) {
        self.load_pieces(self.plan.pieces.get(region), tile);
    }

    unsafe fn fuse(&self, executor: &Executor<'_, T>, calls: &[Call]) -> Result<usize> {
        // SAFETY: passed on from the caller.
        unsafe { self.fuse_link(executor, calls) }
    }
}

impl<'a, T: Scalar> BlockLoader<'a, T> {
    /// The caller's numbers for a piece of `cols` columns, as they are stored.
    pub fn source(&self, piece: &Piece, cols: usize) -> MatRef<'a, T> {
        let rows = piece.rows.len();
        let (rows, cols) = if piece.is_transposed() { (cols, rows) } else { (rows, cols) };
        MatRef::new(&self.blocks.array(piece.array)[piece.offset..], rows, cols, piece.stride)
    }

    pub fn load_pieces(&self, pieces: &[Piece], mut tile: MatMut<'_, T>) {
        let cols = tile.cols();
        for piece in pieces {
            let (rows, mut to) =
                (piece.rows.len(), tile.reborrow().block(piece.rows.clone(), 0..cols));
            match piece.action {
                Action::Clear => to.fill(T::ZERO),
                Action::Copy(copied) => copy_block(self.isa, to, self.source(piece, cols), copied),
                Action::Add { transposed } => {
                    let from = self.source(piece, cols);
                    for (j, i) in (0..cols).flat_map(|j| (0..rows).map(move |i| (j, i))) {
                        to.col_mut(j)[i] +=
                            if transposed { from.get(j, i) } else { from.get(i, j) };
                    }
                }
            }
        }
    }
}
