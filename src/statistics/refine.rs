//! Iterative refinement: residuals in double precision, corrections in the factor's.

use crate::matrix::{check_finite, largest, norm_inf, relative_residual, residual_vector};
use crate::matrix::{try_copied, try_filled};
use crate::numeric::Solve;
use crate::{Error, Pattern, Result};

/// Rounding the exact solution and its products leaves a relative residual of up to one epsilon.
const TOLERANCE: f64 = 4.0 * f64::EPSILON;

/// A correction must be this much smaller than the last, or it is noise or diverges.
const CONTRACTION: f64 = 0.7;

/// Enough for every digit at the slowest contraction.
const MOST_ITERATIONS: usize = 100;

/// What iterative refinement did, for the worst right-hand side.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Refinement {
    /// The corrections after the first solve.
    pub iterations: usize,
    /// ‖b − Q·x‖∞ / (‖Q‖∞‖x‖∞ + ‖b‖∞).
    pub residual: f64,
}

/// Overwrites whole columns with their solutions, for checked values and any factor's `solve`.
pub(crate) fn refine(
    pattern: &Pattern,
    values: &[f64],
    shift: f64,
    solve: Solve<'_>,
    rhs: &mut [f64],
) -> Result<Refinement> {
    check_finite("the right-hand side", rhs)?;
    let refiner = Refiner::new(pattern, values, shift, solve);
    let (mut solutions, mut worst) = (try_filled(0.0, rhs.len())?, Refinement::default());
    let n = pattern.n().max(1);
    for (b, x) in rhs.chunks(n).zip(solutions.chunks_mut(n)) {
        let (iterations, residual) = refiner.solve(b, x)?;
        worst.iterations = worst.iterations.max(iterations);
        worst.residual = worst.residual.max(residual);
    }
    rhs.copy_from_slice(&solutions);
    Ok(worst)
}

/// The system `(A + shift·I)·x = b`, and an approximate solver for it.
struct Refiner<'a> {
    pattern: &'a Pattern,
    values: &'a [f64],
    shift: f64,
    solve: Solve<'a>,
    /// `√‖Q‖`. A right-hand side of this size and its solution are both far from the ends of the
    /// factor's range, which for single precision the residuals themselves need not be.
    scale: f64,
}

impl<'a> Refiner<'a> {
    fn new(pattern: &'a Pattern, values: &'a [f64], shift: f64, solve: Solve<'a>) -> Self {
        let scale = norm_inf(pattern, values, shift).clamp(f64::MIN_POSITIVE, f64::MAX).sqrt();
        Self { pattern, values, shift, solve, scale }
    }

    /// Turns a zero `x` into the solution. Returns the corrections made after the first solve, and
    /// the relative residual.
    fn solve(&self, b: &[f64], x: &mut [f64]) -> Result<(usize, f64)> {
        let (mut step, mut last, mut solves) = (try_copied(b)?, f64::INFINITY, 0);
        while solves <= MOST_ITERATIONS {
            let size = largest(&step);
            if size == 0.0 || !size.is_finite() {
                break;
            }
            step.iter_mut().for_each(|r| *r = *r / size * self.scale);
            (self.solve)(&mut step)?;
            step.iter_mut().for_each(|d| *d = *d / self.scale * size);
            let change = largest(&step);
            if change > CONTRACTION * last {
                break;
            }
            x.iter_mut().zip(&step).for_each(|(x, d)| *x += d);
            (last, solves) = (change, solves + 1);
            if change <= f64::EPSILON * largest(x) {
                break;
            }
            step.copy_from_slice(b);
            residual_vector(self.pattern, self.values, self.shift, x, &mut step)?;
        }
        let residual = relative_residual(self.pattern, self.values, self.shift, x, b)?;
        let iterations = solves.saturating_sub(1);
        if residual <= TOLERANCE {
            Ok((iterations, residual))
        } else {
            Err(Error::NotConverged { iterations, residual })
        }
    }
}
