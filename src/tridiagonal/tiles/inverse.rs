//! Reads the blocks of the inverse back from the sparse solver's selected inversion.

use super::TileFactor;
use super::plan::find_pieces;
use crate::Result;
use crate::backend::cpu::Inverse;
use crate::memory::check_numbers;
use crate::tridiagonal::{BlockMatrix, Scalar};
use crate::workers::Workers;

impl<T: Scalar> TileFactor<T> {
    /// Each entry goes where the matrix's own was loaded from.
    pub fn selected_inverse(
        &self,
        workers: &Workers,
        limit: Option<u64>,
    ) -> Result<BlockMatrix<T>> {
        let (shape, layout) = (&self.plan.shape, &self.plan.plans.layout);
        check_numbers::<T>(
            layout.len as f64 + shape.lengths().iter().sum::<usize>() as f64,
            limit,
        )?;
        let mut inverse = Inverse::new(self.plan.plans.clone())?;
        inverse.compute(&self.numeric, workers)?;
        let (mut blocks, mut pieces) = (BlockMatrix::zeros(shape)?, Vec::new());
        for panel in &layout.panels {
            find_pieces(shape, layout, panel, 0..panel.height(), &mut pieces);
            for piece in pieces.drain(..).filter(|piece| !piece.is_fill()) {
                let to = &mut blocks.array_mut(piece.array)[piece.offset..];
                let (down, across) =
                    if piece.is_transposed() { (piece.stride, 1) } else { (1, piece.stride) };
                for j in 0..panel.width() {
                    let column = inverse.panel(panel).col(j);
                    for i in piece.rows.start.max(j)..piece.rows.end {
                        to[(i - piece.rows.start) * down + j * across] = column[i];
                    }
                }
            }
        }
        blocks.mirror();
        Ok(blocks)
    }
}
