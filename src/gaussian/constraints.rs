//! Conditioning on `C·x = e` by kriging.
//!
//! With `L⁻¹·Cᵀ = U·R` for an orthonormal U, the covariance of `C·x` is `Rᵀ·R`, which is never
//! formed. With `V = L⁻ᵀ·U`, a point moves by `−V·R⁻ᵀ·(C·x − e)` and the covariance loses `V·Vᵀ`.

use crate::matrix::{norm, try_copied, try_filled};
use crate::solve::Solve;
use crate::{Error, Result};

/// A row is dependent if less than this many roundings of it are left beside the earlier rows.
const DEPENDENT: f64 = 64.0;

/// How far, relative to the sizes involved, a point may miss a constraint: it may have been
/// rounded to single precision or printed with six digits.
const SLACK: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(crate) struct Constraints {
    /// The rows of C, end to end.
    pub rows: Vec<f64>,
    pub targets: Vec<f64>,
    /// The columns of V.
    directions: Vec<f64>,
    /// The columns of R, down to its diagonal.
    triangle: Vec<Vec<f64>>,
    /// What conditioning adds to the log-determinant: `log det(C·Q⁻¹·Cᵀ) − log det(C·Cᵀ)`.
    pub log_det: f64,
}

impl Constraints {
    /// `rows` holds `n` finite numbers for each target, and there are at most `n` of those.
    /// `epsilon` is that of the factor, whose half-solves follow it.
    pub fn new(
        rows: Vec<f64>,
        targets: Vec<f64>,
        n: usize,
        epsilon: f64,
        [solve_l, solve_lt]: [Solve<'_>; 2],
    ) -> Result<Self> {
        let mut directions = try_copied(&rows)?;
        let plain = orthonormalize(&mut directions, n, f64::EPSILON)?;
        directions.copy_from_slice(&rows);
        solve_l(&mut directions)?;
        let triangle = orthonormalize(&mut directions, n, epsilon)?;
        solve_lt(&mut directions)?;
        let logs = (0..targets.len()).map(|j| triangle[j][j].ln() - plain[j][j].ln());
        Ok(Self { log_det: 2.0 * logs.sum::<f64>(), rows, targets, directions, triangle })
    }

    /// Moves a point onto the constraints. The second pass removes what rounding left in the first,
    /// which is much when Q is nearly singular along C.
    pub fn correct(&self, x: &mut [f64]) {
        let mut steps = Vec::with_capacity(self.targets.len());
        for _ in 0..2 {
            steps.clear();
            for (j, row) in self.rows.chunks(x.len().max(1)).enumerate() {
                let column = &self.triangle[j];
                steps.push((dot(row, x) - self.targets[j] - dot(column, &steps)) / column[j]);
            }
            for (direction, &step) in self.directions.chunks(x.len().max(1)).zip(&steps) {
                subtract(x, step, direction);
            }
        }
    }

    pub fn reduce(&self, variances: &mut [f64]) {
        for direction in self.directions.chunks(variances.len().max(1)) {
            // Rounding could take the variance of a pinned entry below zero.
            variances.iter_mut().zip(direction).for_each(|(x, v)| *x = (*x - v * v).max(0.0));
        }
    }

    /// Fails unless `x` meets the constraints. `mean` is the one before conditioning.
    pub fn check(&self, x: &[f64], mean: &[f64]) -> Result<()> {
        for (j, (row, target)) in self.rows.chunks(x.len().max(1)).zip(&self.targets).enumerate() {
            let value = dot(row, x);
            if (value - target).abs() > SLACK * norm(row) * (norm(x) + norm(mean)) {
                return Err(Error::InvalidInput(format!(
                    "x has no density: constraint {j} (from 0) gives {value:e}, not {target:e}"
                )));
            }
        }
        Ok(())
    }
}

/// Overwrites columns of `n` numbers with U of their `U·R`, and returns R: Gram–Schmidt, twice.
fn orthonormalize(columns: &mut [f64], n: usize, epsilon: f64) -> Result<Vec<Vec<f64>>> {
    let mut triangle = Vec::new();
    for j in 0..columns.len().checked_div(n).unwrap_or(0) {
        let (earlier, column) = columns[..(j + 1) * n].split_at_mut(j * n);
        let (whole, mut r) = (norm(column), try_filled(0.0, j + 1)?);
        for (i, unit) in earlier.chunks(n).enumerate().cycle().take(2 * j) {
            let along = dot(unit, column);
            subtract(column, along, unit);
            r[i] += along;
        }
        r[j] = norm(column);
        if r[j] <= DEPENDENT * epsilon * whole {
            return Err(Error::InvalidInput(format!(
                "constraint {j} (from 0) is zero or, to rounding, a combination of those before it"
            )));
        }
        column.iter_mut().for_each(|entry| *entry /= r[j]);
        triangle.push(r);
    }
    Ok(triangle)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn subtract(x: &mut [f64], scale: f64, direction: &[f64]) {
    x.iter_mut().zip(direction).for_each(|(x, d)| *x -= scale * d);
}
