//! Conditioning on `C·x = e` by kriging.
//!
//! With `L⁻¹·Cᵀ = U·Tᵀ` for an orthonormal U, the covariance of `C·x` is `T·Tᵀ`, which is never
//! formed. With `V = L⁻ᵀ·U`, a point moves by `−V·T⁻¹·(C·x − e)` and the covariance loses `V·Vᵀ`.

use super::cholesky_qr::{log_det_of_gram, orthonormalize};
use super::tall::{Lower, Tall, map_on};
use crate::matrix::{norm, try_copied, try_filled};
use crate::numeric::Solve;
use crate::workers::Workers;
use crate::{Error, Result};
use tilechol_kernels::dense::{Form, gemm, gemv};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, MatRef};

/// How far, relative to the sizes involved, a point may miss a constraint: it may have been
/// rounded to single precision or printed with six digits.
const SLACK: f64 = 1e-6;

/// The points that one task corrects: enough to pay for reading C and V.
const POINTS: usize = 96;

#[derive(Debug)]
pub(crate) struct Constraints {
    /// The rows of C, end to end.
    pub rows: Vec<f64>,
    pub targets: Vec<f64>,
    /// What conditioning adds to the log-determinant: `log det(C·Q⁻¹·Cᵀ) − log det(C·Cᵀ)`.
    pub log_det: f64,
    row_norms: Vec<f64>,
    /// The columns of V.
    directions: Vec<f64>,
    /// T.
    triangle: Lower,
    isa: Isa,
}

impl Constraints {
    /// `rows` holds `n` finite numbers for each target, and there are from 1 to `n` of those.
    /// `epsilon` is that of the factor, whose workers and half-solves follow it.
    pub fn new(
        rows: Vec<f64>,
        targets: Vec<f64>,
        epsilon: f64,
        workers: &Workers,
        [solve_l, solve_lt]: [Solve<'_>; 2],
    ) -> Result<Self> {
        let (n, k) = (rows.len() / targets.len(), targets.len());
        let isa = Isa::selected().map_err(Error::InvalidOption)?;
        let mut directions = try_copied(&rows)?;
        let matrix = MatMut::new(&mut directions, n, k, n);
        let plain = log_det_of_gram(Tall { matrix, isa, workers })?;
        directions.copy_from_slice(&rows);
        solve_l(&mut directions)?;
        let matrix = MatMut::new(&mut directions, n, k, n);
        let triangle = orthonormalize(Tall { matrix, isa, workers }, epsilon)?;
        solve_lt(&mut directions)?;
        let log_det = 2.0 * triangle.diagonal().map(f64::ln).sum::<f64>() - plain;
        let row_norms = rows.chunks(n).map(norm).collect();
        Ok(Self { rows, targets, log_det, row_norms, directions, triangle, isa })
    }

    /// Moves points, given end to end, onto the constraints.
    pub fn correct(&self, points: &mut [f64], workers: &Workers) -> Result<()> {
        let groups = points.chunks_mut(self.n().saturating_mul(POINTS));
        map_on(workers, groups, |group| self.correct_group(group)).map(drop)
    }

    /// The second pass removes what rounding left in the first, which is much when Q is nearly
    /// singular along C.
    fn correct_group(&self, points: &mut [f64]) -> Result<()> {
        let (n, k, count) = (self.n(), self.targets.len(), points.len() / self.n());
        let directions = (self.columns(&self.directions), Form::Plain);
        for _ in 0..2 {
            let mut steps = self.shortfalls(points)?;
            self.triangle.divide(self.isa, MatMut::new(&mut steps, count, k, count));
            if count == 1 {
                steps.iter_mut().for_each(|step| *step = -*step);
                gemv(self.isa, points, directions, &steps);
            } else {
                let steps = (MatRef::new(&steps, count, k, count), Form::Transposed);
                gemm(self.isa, MatMut::new(points, n, count, n), 1.0, directions, steps);
            }
        }
        Ok(())
    }

    /// `e − C·x`, as a matrix with a row for each point.
    fn shortfalls(&self, points: &[f64]) -> Result<Vec<f64>> {
        let (k, count, c) = (self.targets.len(), points.len() / self.n(), self.columns(&self.rows));
        let mut gaps = try_filled(0.0, count * k)?;
        gaps.chunks_mut(count).zip(&self.targets).for_each(|(gaps, &target)| gaps.fill(target));
        if count == 1 {
            gemv(self.isa, &mut gaps, (c, Form::Transposed), points);
        } else {
            let points = (self.columns(points), Form::Transposed);
            gemm(self.isa, MatMut::new(&mut gaps, count, k, count), -1.0, points, (c, Form::Plain));
        }
        Ok(gaps)
    }

    pub fn reduce(&self, variances: &mut [f64]) {
        for direction in self.directions.chunks(self.n()) {
            variances.iter_mut().zip(direction).for_each(|(x, v)| *x -= v * v);
        }
        // Rounding could take the variance of a pinned entry below zero.
        variances.iter_mut().for_each(|x| *x = x.max(0.0));
    }

    /// Fails unless `x` meets the constraints. `mean` is the one before conditioning.
    pub fn check(&self, x: &[f64], mean: &[f64]) -> Result<()> {
        let (gaps, size) = (self.shortfalls(x)?, norm(x) + norm(mean));
        let missed = (0..gaps.len()).find(|&j| gaps[j].abs() > SLACK * self.row_norms[j] * size);
        missed.map_or(Ok(()), |j| {
            let (value, target) = (self.targets[j] - gaps[j], self.targets[j]);
            Err(Error::InvalidInput(format!(
                "x has no density: constraint {j} (from 0) gives {value:e}, not {target:e}"
            )))
        })
    }

    fn n(&self) -> usize {
        self.rows.len() / self.targets.len()
    }

    fn columns<'a>(&self, numbers: &'a [f64]) -> MatRef<'a, f64> {
        MatRef::new(numbers, self.n(), numbers.len() / self.n(), self.n())
    }
}
