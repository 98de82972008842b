//! Preconditioned conjugate gradients on a block tridiagonal matrix.
//!
//! With A = D + E, block diagonal plus the rest, the stair preconditioners are
//! M = D⁻¹ − c·D⁻¹ED⁻¹. M is positive definite because D − E is: flipping the sign of every other
//! block turns it into D + E. So E leaves out what breaks that alternation: the arrow, and the
//! last block of a periodic chain of odd length.

use super::blocks::check_finite;
use super::shape::Part;
use super::{BlockMatrix, Blocks, Factor, Method, Scalar, Shape};
use crate::matrix::{check_length, try_filled};
use crate::{Error, Options, Result};
use tilechol_kernels::dense::{self, Form};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

/// The approximate inverse that [`Pcg`] uses. Each needs fewer iterations than the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioner {
    /// The inverse of the diagonal.
    Jacobi,
    /// The inverse D⁻¹ of the diagonal blocks.
    BlockJacobi,
    /// D⁻¹ − ½·D⁻¹ED⁻¹, where E holds the other blocks. Eigenvalues come to lie in (0, 9/8].
    AdditiveStair,
    /// D⁻¹ − D⁻¹ED⁻¹. Eigenvalues come to lie in (0, 1].
    #[default]
    SymmetricStair,
}

/// How an iteration that reached its tolerance went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// The iterations done; 0 if the start was good enough.
    pub iterations: usize,
    /// ‖b − Ax‖₂ / ‖b‖₂, computed afresh from the result.
    pub residual: f64,
}

/// A conjugate gradient solver. It runs on the caller's thread and allocates only in [`Pcg::new`].
#[derive(Clone, Debug)]
pub struct Pcg<T> {
    system: System<T>,
    prepared: bool,
    /// The residual, the preconditioned residual, the direction and its image.
    vectors: [Vec<T>; 4],
}

#[derive(Clone, Debug)]
struct System<T> {
    isa: Isa,
    preconditioner: Preconditioner,
    matrix: BlockMatrix<T>,
    /// −D⁻¹, in the diagonal blocks: the kernels subtract their products.
    inverse: BlockMatrix<T>,
    /// Room for two of the largest diagonal block.
    scratch: Vec<T>,
}

impl<T: Scalar> Pcg<T> {
    /// Sets up for matrices of one shape.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn new(shape: &Shape, preconditioner: Preconditioner) -> Result<Self> {
        let (matrix, inverse) = (BlockMatrix::zeros(shape)?, BlockMatrix::zeros(shape)?);
        let widest = shape.all_blocks().map(|block| shape.size(block)).max().unwrap_or(0);
        let scratch = try_filled(T::ZERO, 2 * widest * widest)?;
        let system = System { isa: super::isa()?, preconditioner, matrix, inverse, scratch };
        let [r, z, p, q] = [(); 4].map(|()| try_filled(T::ZERO, shape.order()));
        Ok(Self { system, prepared: false, vectors: [r?, z?, p?, q?] })
    }

    /// Copies the matrix and computes its preconditioner.
    ///
    /// # Errors
    /// If a length is wrong, a value is not finite, or a diagonal block is not positive definite.
    pub fn prepare(&mut self, blocks: Blocks<'_, T>) -> Result<()> {
        let shape = self.system.matrix.shape().clone();
        blocks.check_lengths(&shape, 1)?;
        blocks.check_finite(&shape, 0)?;
        self.prepared = false;
        self.system.matrix.assign(blocks);
        shape.all_blocks().try_for_each(|block| self.system.invert(block))?;
        self.prepared = true;
        Ok(())
    }

    fn check(&self, input: (&str, &[T]), output: (&str, &[T])) -> Result<()> {
        if !self.prepared {
            return Err(Error::NotFactored);
        }
        check_length(input.0, input.1.len(), self.vectors[0].len())?;
        check_length(output.0, output.1.len(), self.vectors[0].len())?;
        check_finite(input.0, input.1)
    }

    /// Applies the preconditioner: `z = M·r`.
    ///
    /// # Errors
    /// If a length is wrong, `r` is not finite, or [`Self::prepare`] has not succeeded.
    pub fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        self.check(("r", r), ("z", z))?;
        self.system.precondition(r, z, &mut self.vectors[3]);
        Ok(())
    }

    /// Improves `x` until ‖b − Ax‖₂ ≤ `tolerance`·‖b‖₂. Start from zeros, or from an earlier solution.
    ///
    /// # Errors
    /// [`Error::NotConverged`] leaves the last iterate in `x`. [`Error::NotPositiveDefinite`] if the
    /// iteration meets a direction of negative curvature, which it need not. Also if a length is
    /// wrong, a value is not finite, or [`Self::prepare`] has not succeeded.
    pub fn solve(
        &mut self,
        b: &[T],
        x: &mut [T],
        tolerance: f64,
        max_iterations: usize,
    ) -> Result<Convergence> {
        self.check(("b", b), ("x", x))?;
        check_finite("x", x)?;
        if !(0.0..f64::INFINITY).contains(&tolerance) {
            return Err(Error::InvalidOption(format!(
                "the tolerance is {tolerance}; it must be finite and not negative"
            )));
        }
        let scale = b.iter().fold(0.0, |most, value| value.to_f64().abs().max(most));
        if scale == 0.0 {
            x.fill(T::ZERO);
            return Ok(Convergence { iterations: 0, residual: 0.0 });
        }
        // Residuals are kept in units of ‖b‖∞, so that their squares neither overflow nor vanish.
        let b_norm = b.iter().map(|value| (value.to_f64() / scale).powi(2)).sum::<f64>().sqrt();
        let (mut iterations, mut stalled) = (0, false);
        loop {
            // The recurrence drifts from the true residual, so only the true one ends the solve.
            let r = &mut self.vectors[0];
            r.copy_from_slice(b);
            self.system.subtract_product(r, x);
            r.iter_mut().for_each(|value| *value = T::from_f64(value.to_f64() / scale));
            let residual = dot(r, r).sqrt() / b_norm;
            if residual <= tolerance {
                return Ok(Convergence { iterations, residual });
            }
            if stalled {
                // The iteration knows no row to blame; a factorization does.
                let (matrix, options) = (&self.system.matrix, Options::default().threads(1));
                Factor::new(matrix.shape(), Method::Sequential, &options)?
                    .refactor(matrix.blocks())?;
            }
            if stalled || iterations == max_iterations {
                return Err(Error::NotConverged { iterations, residual });
            }
            let goal = tolerance.max(T::EPSILON.to_f64() * residual) * b_norm;
            let done;
            (done, stalled) = self.iterate(x, scale, goal, max_iterations - iterations);
            iterations += done;
        }
    }

    /// Iterates from the stored residual until its norm is at most `goal`. Returns the iterations
    /// done, and whether a curvature that is not positive stopped them.
    fn iterate(&mut self, x: &mut [T], scale: f64, goal: f64, limit: usize) -> (usize, bool) {
        let [r, z, p, q] = &mut self.vectors;
        let mut previous = f64::INFINITY;
        p.fill(T::ZERO);
        for done in 0..limit {
            self.system.precondition(r, z, q);
            let current = dot(r, z);
            let beta = T::from_f64(current / previous);
            p.iter_mut().zip(&*z).for_each(|(p, &z)| *p = z + beta * *p);
            q.fill(T::ZERO);
            self.system.subtract_product(q, p);
            let alpha = current / -dot(p, q);
            if !(current > 0.0 && alpha > 0.0 && alpha.is_finite()) {
                return (done, true);
            }
            add_multiple(x, T::from_f64(alpha * scale), p);
            add_multiple(r, T::from_f64(alpha), q);
            if dot(r, r).sqrt() <= goal {
                return (done + 1, false);
            }
            previous = current;
        }
        (limit, false)
    }
}

impl<T: Scalar> System<T> {
    fn invert(&mut self, block: usize) -> Result<()> {
        let shape = self.matrix.shape();
        let (n, first_row) = (shape.size(block), shape.block_rows(block).start);
        let failed = |column| Error::NotPositiveDefinite { row: first_row + column };
        // [D; I] becomes [L; L⁻ᵀ].
        let mut tall = MatMut::new(&mut self.scratch, 2 * n, n, 2 * n);
        tall.fill(T::ZERO);
        tall.reborrow().block(0..n, 0..n).copy_from(self.matrix.part(Part::Diagonal(block)));
        if shape.next(block) == Some(block) {
            let e = self.matrix.part(Part::Below(block));
            (0..n)
                .for_each(|j| (j..n).for_each(|i| tall.col_mut(j)[i] += e.get(i, j) + e.get(j, i)));
        }
        let mut inverse = self.inverse.part_mut(Part::Diagonal(block));
        if self.preconditioner == Preconditioner::Jacobi {
            // The reciprocals take the block's first column.
            for (j, reciprocal) in inverse.col_mut(0).iter_mut().enumerate() {
                let pivot = tall.col_mut(j)[j];
                *reciprocal =
                    if pivot.is_valid_pivot() { T::ONE / pivot } else { return Err(failed(j)) };
            }
            return Ok(());
        }
        (0..n).for_each(|j| tall.col_mut(j)[n + j] = T::ONE);
        dense::potrf(self.isa, tall.reborrow(), inverse.col_mut(0)).map_err(failed)?;
        let half = tall.shared().block(n..2 * n, 0..n);
        inverse.fill(T::ZERO);
        dense::gemm(self.isa, inverse, -T::ONE, (half, Form::Plain), (half, Form::Transposed));
        Ok(())
    }

    /// `out −= B·x`, where B holds one part, mirrored unless it is diagonal.
    fn subtract_part(&self, matrix: &BlockMatrix<T>, part: Part, out: &mut [T], x: &[T]) {
        let (shape, block): (_, MatRef<'_, T>) = (matrix.shape(), matrix.part(part));
        let (i, j) = shape.place(part);
        let (rows, cols) = (shape.block_rows(i), shape.block_rows(j));
        dense::gemv(self.isa, &mut out[rows.clone()], (block, Form::Plain), &x[cols.clone()]);
        if !matches!(part, Part::Diagonal(_)) {
            dense::gemv(self.isa, &mut out[cols], (block, Form::Transposed), &x[rows]);
        }
    }

    /// `out −= A·x`.
    fn subtract_product(&self, out: &mut [T], x: &[T]) {
        self.matrix.shape().parts().for_each(|part| self.subtract_part(&self.matrix, part, out, x));
    }

    /// `out += D⁻¹·x`.
    fn add_inverse_product(&self, out: &mut [T], x: &[T]) {
        for block in self.matrix.shape().all_blocks() {
            self.subtract_part(&self.inverse, Part::Diagonal(block), out, x);
        }
    }

    /// `z = M·r`.
    fn precondition(&self, r: &[T], z: &mut [T], scratch: &mut [T]) {
        let shape = self.matrix.shape();
        z.fill(T::ZERO);
        let weight = match self.preconditioner {
            Preconditioner::Jacobi => {
                let blocks =
                    shape.all_blocks().map(|block| self.inverse.part(Part::Diagonal(block)));
                let reciprocals = blocks.flat_map(|block| block.col(0));
                return z.iter_mut().zip(r).zip(reciprocals).for_each(|((z, &r), &d)| *z = r * d);
            }
            Preconditioner::BlockJacobi => return self.add_inverse_product(z, r),
            Preconditioner::AdditiveStair => T::from_f64(0.5),
            Preconditioner::SymmetricStair => T::ONE,
        };
        self.add_inverse_product(z, r);
        let count = shape.block_count();
        let couplings = match shape.is_periodic() {
            false => count - 1,
            true if count.is_multiple_of(2) => count,
            true => count.saturating_sub(2),
        };
        scratch.fill(T::ZERO);
        (0..couplings)
            .for_each(|block| self.subtract_part(&self.matrix, Part::Below(block), scratch, z));
        scratch.iter_mut().for_each(|value| *value *= weight);
        self.add_inverse_product(z, scratch);
    }
}

fn add_multiple<T: Scalar>(sum: &mut [T], factor: T, terms: &[T]) {
    sum.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += factor * term);
}

/// In double precision, as several sums so that it vectorizes.
fn dot<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.chunks(sums.len()).zip(b.chunks(sums.len())) {
        sums.iter_mut()
            .zip(a.iter().zip(b))
            .for_each(|(sum, (a, b))| *sum += a.to_f64() * b.to_f64());
    }
    sums.iter().sum()
}
