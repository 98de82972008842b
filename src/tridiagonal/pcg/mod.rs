//! Preconditioned conjugate gradients on a block tridiagonal matrix.
//!
//! With A = D + E, block diagonal plus the rest, the stair preconditioners are
//! M = D⁻¹ − c·D⁻¹ED⁻¹. M is positive definite because D − E is: flipping the sign of every other
//! block turns it into D + E. So E leaves out what breaks that alternation: the arrow, and the
//! last block of a periodic chain of odd length.

mod general;
mod lanes;
mod operator;

use super::blocks::check_finite;
use super::set_up::isa;
use super::{BlockMatrix, Blocks, Factor, Method, Scalar, Shape};
use crate::backend::lanes::LaneProducts;
use crate::matrix::{check_length, try_filled};
use crate::memory::check_numbers;
use crate::{Error, Options, Result};
use general::General;
use operator::Operator;

/// Larger blocks fill the vectors by themselves, and would not gain from lanes.
const LARGEST_IN_LANES: usize = 32;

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
pub struct Pcg<T> {
    system: System<T>,
    prepared: bool,
    /// In the operator's layout: the right-hand side, the solution, the residual, the
    /// preconditioned residual, the direction and its image.
    vectors: [Vec<T>; 6],
}

struct System<T> {
    preconditioner: Preconditioner,
    matrix: BlockMatrix<T>,
    operator: Box<dyn Operator<T>>,
    /// Of the diagonal, for Jacobi's method.
    reciprocals: Vec<T>,
}

impl<T: Scalar> Pcg<T> {
    /// Sets up for matrices of one shape.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn new(shape: &Shape, preconditioner: Preconditioner) -> Result<Self> {
        let (isa, matrix) = (isa()?, BlockMatrix::zeros(shape)?);
        let operator: Box<dyn Operator<T>> = match shape.plain_size() {
            Some(n @ ..=LARGEST_IN_LANES) => {
                Box::new(LaneProducts::new(isa, shape.block_count(), n)?)
            }
            _ => Box::new(General::new(isa, shape)?),
        };
        check_numbers::<T>(7.0 * operator.len() as f64, None)?;
        let [reciprocals, b, x, r, z, p, q] = [(); 7].map(|()| try_filled(T::ZERO, operator.len()));
        let system = System { preconditioner, matrix, operator, reciprocals: reciprocals? };
        Ok(Self { system, prepared: false, vectors: [b?, x?, r?, z?, p?, q?] })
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
        self.system.prepare(blocks, &mut self.vectors[0][..shape.n()])?;
        self.prepared = true;
        Ok(())
    }

    fn check(&self, input: (&str, &[T]), output: (&str, &[T])) -> Result<()> {
        if !self.prepared {
            return Err(Error::NotFactored);
        }
        check_length(input.0, input.1.len(), self.system.matrix.shape().n())?;
        check_length(output.0, output.1.len(), self.system.matrix.shape().n())?;
        check_finite(input.0, input.1)
    }

    /// Applies the preconditioner: `z = M·r`.
    ///
    /// # Errors
    /// If a length is wrong, `r` is not finite, or [`Self::prepare`] has not succeeded.
    pub fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<()> {
        self.check(("r", r), ("z", z))?;
        let [own_r, own_z, scratch, ..] = &mut self.vectors;
        self.system.operator.enter(own_r, r);
        self.system.precondition(own_r, own_z, scratch);
        self.system.operator.leave(own_z, z);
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
        self.system.operator.enter(&mut self.vectors[0], b);
        self.system.operator.enter(&mut self.vectors[1], x);
        let outcome = self.converge(scale, tolerance, max_iterations);
        self.system.operator.leave(&self.vectors[1], x);
        outcome
    }

    /// `scale` is ‖b‖∞.
    fn converge(
        &mut self,
        scale: f64,
        tolerance: f64,
        max_iterations: usize,
    ) -> Result<Convergence> {
        // Residuals are kept in units of ‖b‖∞, so that their squares neither overflow nor vanish.
        let b_norm = self.vectors[0]
            .iter()
            .map(|value| (value.to_f64() / scale).powi(2))
            .sum::<f64>()
            .sqrt();
        let (mut iterations, mut stalled) = (0, false);
        loop {
            // The recurrence drifts from the true residual, so only the true one ends the solve.
            let [b, x, r, ..] = &mut self.vectors;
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
            (done, stalled) = self.iterate(scale, goal, max_iterations - iterations);
            iterations += done;
        }
    }

    /// Iterates from the stored residual until its norm is at most `goal`. Returns the iterations
    /// done, and whether a curvature that is not positive stopped them.
    fn iterate(&mut self, scale: f64, goal: f64, limit: usize) -> (usize, bool) {
        let [_, x, r, z, p, q] = &mut self.vectors;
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

impl<T> std::fmt::Debug for Pcg<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pcg")
            .field("preconditioner", &self.system.preconditioner)
            .finish_non_exhaustive()
    }
}

impl<T: Scalar> System<T> {
    fn prepare(&mut self, blocks: Blocks<'_, T>, scratch: &mut [T]) -> Result<()> {
        self.matrix.assign(blocks);
        if self.matrix.shape().next(0) == Some(0) {
            // A ring of one block: its coupling belongs to the diagonal block.
            let (e, n) = (blocks.below(), self.matrix.shape().size(0));
            let [diagonal, below] = self.matrix.chain_mut();
            diagonal.iter_mut().enumerate().for_each(|(k, d)| *d += e[k] + e[k / n + k % n * n]);
            below.fill(T::ZERO);
        }
        let inverts = self.preconditioner != Preconditioner::Jacobi;
        if !inverts {
            for (row, (reciprocal, pivot)) in
                scratch.iter_mut().zip(self.matrix.diagonal_entries()).enumerate()
            {
                *reciprocal = pivot
                    .is_valid_pivot()
                    .then(|| T::ONE / pivot)
                    .ok_or(Error::NotPositiveDefinite { row })?;
            }
            self.operator.enter(&mut self.reciprocals, scratch);
        }
        self.operator.prepare(&self.matrix, inverts)
    }

    /// `out −= A·x`.
    fn subtract_product(&mut self, out: &mut [T], x: &[T]) {
        self.operator.subtract_product(&self.matrix, out, x);
    }

    /// `z = M·r`.
    fn precondition(&mut self, r: &[T], z: &mut [T], scratch: &mut [T]) {
        if self.preconditioner == Preconditioner::Jacobi {
            return z.iter_mut().zip(r).zip(&self.reciprocals).for_each(|((z, &r), &d)| *z = r * d);
        }
        z.fill(T::ZERO);
        self.operator.add_inverse_product(z, r);
        if self.preconditioner == Preconditioner::BlockJacobi {
            return;
        }
        scratch.fill(T::ZERO);
        self.operator.subtract_couplings(&self.matrix, scratch, z);
        if self.preconditioner == Preconditioner::AdditiveStair {
            scratch.iter_mut().for_each(|value| *value *= T::from_f64(0.5));
        }
        self.operator.add_inverse_product(z, scratch);
    }
}

fn add_multiple<T: Scalar>(sum: &mut [T], factor: T, terms: &[T]) {
    sum.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += factor * term);
}

/// In double precision, as several sums so that it vectorizes.
fn dot<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    let mut add = |a: &[T], b: &[T]| {
        sums.iter_mut()
            .zip(a.iter().zip(b))
            .for_each(|(sum, (a, b))| *sum += a.to_f64() * b.to_f64())
    };
    a.iter().zip(b).for_each(|(a, b)| add(a, b));
    add(a_rest, b_rest);
    sums.iter().sum()
}
