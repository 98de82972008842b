//! The products of the iteration, block by block, for any shape.

use super::operator::Operator;
use crate::matrix::try_filled;
use crate::tridiagonal::shape::Part;
use crate::tridiagonal::{BlockMatrix, Scalar, Shape};
use crate::{Error, Result};
use tilechol_kernels::MatMut;
use tilechol_kernels::dense::{self, Form};
use tilechol_kernels::simd::Isa;

pub(super) struct General<T> {
    isa: Isa,
    /// −D⁻¹, in the diagonal blocks: the kernels subtract their products.
    inverse: BlockMatrix<T>,
    /// Room for two of the largest diagonal block.
    scratch: Vec<T>,
}

impl<T: Scalar> General<T> {
    pub fn new(isa: Isa, shape: &Shape) -> Result<Self> {
        let inverse = BlockMatrix::zeros(shape)?;
        let widest = shape.all_blocks().map(|block| shape.size(block)).max().unwrap_or(0);
        Ok(Self { isa, inverse, scratch: try_filled(T::ZERO, 2 * widest * widest)? })
    }

    fn invert(&mut self, matrix: &BlockMatrix<T>, block: usize) -> Result<()> {
        let rows = matrix.shape().block_rows(block);
        let n = rows.len();
        // [D; I] becomes [L; L⁻ᵀ].
        let mut tall = MatMut::new(&mut self.scratch, 2 * n, n, 2 * n);
        tall.fill(T::ZERO);
        tall.reborrow().block(0..n, 0..n).copy_from(matrix.part(Part::Diagonal(block)));
        (0..n).for_each(|j| tall.col_mut(j)[n + j] = T::ONE);
        let mut inverse = self.inverse.part_mut(Part::Diagonal(block));
        let outcome = dense::potrf(self.isa, tall.reborrow(), inverse.col_mut(0));
        outcome.map_err(|j| Error::NotPositiveDefinite { row: rows.start + j })?;
        let half = tall.shared().block(n..2 * n, 0..n);
        inverse.fill(T::ZERO);
        dense::gemm(self.isa, inverse, -T::ONE, (half, Form::Plain), (half, Form::Transposed));
        Ok(())
    }

    /// `out −= B·x`, where B holds one part, mirrored unless it is diagonal.
    fn subtract_part(&self, matrix: &BlockMatrix<T>, part: Part, out: &mut [T], x: &[T]) {
        let (shape, block) = (matrix.shape(), matrix.part(part));
        let (i, j) = shape.place(part);
        let (rows, cols) = (shape.block_rows(i), shape.block_rows(j));
        dense::gemv(self.isa, &mut out[rows.clone()], (block, Form::Plain), &x[cols.clone()]);
        if !matches!(part, Part::Diagonal(_)) {
            dense::gemv(self.isa, &mut out[cols], (block, Form::Transposed), &x[rows]);
        }
    }
}

impl<T: Scalar> Operator<T> for General<T> {
    fn len(&self) -> usize {
        self.inverse.shape().n()
    }

    fn enter(&self, own: &mut [T], given: &[T]) {
        own.copy_from_slice(given);
    }

    fn leave(&self, own: &[T], given: &mut [T]) {
        given.copy_from_slice(own);
    }

    fn prepare(&mut self, matrix: &BlockMatrix<T>, inverts: bool) -> Result<()> {
        matrix
            .shape()
            .all_blocks()
            .filter(|_| inverts)
            .try_for_each(|block| self.invert(matrix, block))
    }

    fn subtract_product(&mut self, matrix: &BlockMatrix<T>, out: &mut [T], x: &[T]) {
        matrix.shape().parts().for_each(|part| self.subtract_part(matrix, part, out, x));
    }

    fn subtract_couplings(&mut self, matrix: &BlockMatrix<T>, out: &mut [T], x: &[T]) {
        let count = matrix.shape().block_count();
        let couplings = match matrix.shape().is_periodic() {
            false => count - 1,
            true if count.is_multiple_of(2) => count,
            true => count.saturating_sub(2),
        };
        (0..couplings).for_each(|block| self.subtract_part(matrix, Part::Below(block), out, x));
    }

    fn add_inverse_product(&self, out: &mut [T], x: &[T]) {
        for block in self.inverse.shape().all_blocks() {
            self.subtract_part(&self.inverse, Part::Diagonal(block), out, x);
        }
    }
}
