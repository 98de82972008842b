//! Loads tiles straight from the caller's blocks.

use super::plan::{Action, TilePlan};
use crate::factor::Loader;
use crate::tridiagonal::{Blocks, Scalar};
use tilechol_kernels::copy::{Copied, copy_block};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

pub(super) struct BlockLoader<'a, T> {
    pub isa: Isa,
    pub plan: &'a TilePlan,
    pub blocks: Blocks<'a, T>,
}

impl<T: Scalar> Loader<T> for BlockLoader<'_, T> {
    fn load(&self, region: usize, mut tile: MatMut<'_, T>) {
        let cols = tile.cols();
        for piece in self.plan.pieces.get(region) {
            let (rows, mut to) =
                (piece.rows.len(), tile.reborrow().block(piece.rows.clone(), 0..cols));
            let from = |transposed: bool| {
                let (rows, cols) = if transposed { (cols, rows) } else { (rows, cols) };
                MatRef::new(
                    &self.blocks.array(piece.array)[piece.offset..],
                    rows,
                    cols,
                    piece.stride,
                )
            };
            match piece.action {
                Action::Clear => to.fill(T::ZERO),
                Action::Copy(copied) => {
                    copy_block(self.isa, to, from(copied == Copied::Transposed), copied)
                }
                Action::Add { transposed } => {
                    let from = from(transposed);
                    for (j, i) in (0..cols).flat_map(|j| (0..rows).map(move |i| (j, i))) {
                        to.col_mut(j)[i] +=
                            if transposed { from.get(j, i) } else { from.get(i, j) };
                    }
                }
            }
        }
    }
}
