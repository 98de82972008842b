//! A factor's accuracy, and iterative refinement, as the caller sees them.

use crate::backend::for_precision;
use crate::matrix::check_length;
use crate::numeric::Solve;
use crate::statistics::{Refinement, estimate_condition, refine};
use crate::statistics::{is_singular_to_rounding, smallest_scaled_eigenvalue};
use crate::{Factor, Precision, Result};
use tilechol_kernels::Real;

/// The smallest `L_jj² / Q_jj`: how much of a diagonal entry elimination has left.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PivotRatio {
    /// Between 0 and 1. At 10⁻ᵈ, that pivot has lost d digits.
    pub ratio: f64,
    /// The row of that pivot; 0 for an empty matrix.
    pub row: usize,
    nearly_singular: bool,
}

impl PivotRatio {
    /// Judges a factor by each row's ratio and `√Q_jj`, and by its solves.
    pub(crate) fn new(
        ratios: Vec<f64>,
        roots: &[f64],
        solve: Solve<'_>,
        precision: Precision,
    ) -> Result<Self> {
        let smallest = ratios.into_iter().enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let (row, ratio) = smallest.unwrap_or((0, 1.0));
        let eigenvalue = smallest_scaled_eigenvalue(solve, roots)?;
        let nearly_singular = is_singular_to_rounding(ratio.min(eigenvalue), epsilon(precision));
        Ok(Self { ratio, row, nearly_singular })
    }

    /// Whether Q is singular as far as the factor's precision can tell, so that its determinant and
    /// its solutions mean nothing.
    ///
    /// That is so if Q, scaled to a unit diagonal, has an eigenvalue below 32 epsilons. The ratio
    /// bounds that eigenvalue from above; two solves find it when no single pivot shows it.
    pub fn is_nearly_singular(&self) -> bool {
        self.nearly_singular
    }
}

fn epsilon(precision: Precision) -> f64 {
    for_precision!(precision, T => T::EPSILON.to_f64())
}

impl Factor {
    /// The distance from 1 to the next number, in its precision.
    pub(crate) fn epsilon(&self) -> f64 {
        epsilon(self.analysis().options().precision)
    }

    /// The smallest pivot ratio, and whether the matrix is nearly singular, in the time of about
    /// three solves. Neither changes when the matrix, or a row with its column, is scaled.
    ///
    /// # Errors
    /// The last factorization failed, or the token is set.
    pub fn pivot_ratio(&self) -> Result<PivotRatio> {
        let (ratios, roots) = self.factored()?.pivot_ratios()?;
        let precision = self.analysis().options().precision;
        PivotRatio::new(ratios, &roots, &|x| self.solve_in_place(x), precision)
    }

    /// For the bindings: the least ratio among the last pivot and the smallest of the last `count`,
    /// over n epsilons, given the values that were factored. It is of order 1 or less if one of
    /// those is the pivot that makes Q singular, and infinite if the pivots are on a device.
    #[doc(hidden)]
    pub fn glance_at_pivots(&self, values: &[f64], count: usize) -> Result<f64> {
        let (shift, pattern) = (self.shift()?, self.analysis().pattern());
        check_length("values", values.len(), pattern.nnz())?;
        let pivots = self.factored()?.weakest_pivots(count);
        let ratios = pivots.into_iter().flatten().map(|(row, reciprocal)| {
            ((pattern.diagonal_value(values, row) + shift) * reciprocal * reciprocal).recip()
        });
        Ok(ratios.fold(f64::INFINITY, f64::min) / (pattern.n() as f64 * self.epsilon()))
    }

    /// An estimate of ‖Q‖₁‖Q⁻¹‖₁ from about six solves, given the values that were factored. It
    /// is a lower bound, and seldom less than a third of the truth.
    ///
    /// # Errors
    /// The last factorization failed, the values do not fit the pattern, or the token is set.
    pub fn condition_estimate(&self, values: &[f64]) -> Result<f64> {
        let (shift, pattern) = (self.shift()?, self.analysis().pattern());
        pattern.check_values(values)?;
        estimate_condition(pattern, values, shift, &|x| self.solve_in_place(x))
    }

    /// As [`Factor::solve_in_place`], refined to a relative residual of double precision, also
    /// when the factor has single precision.
    ///
    /// The system is that of `values` and the factor's shift. They are usually the values that
    /// were factored, but nearby ones converge too.
    ///
    /// # Errors
    /// [`NotConverged`](crate::Error::NotConverged) if the factor is too inaccurate for the matrix;
    /// the values do not fit the pattern; or as [`Factor::solve_in_place`]. `rhs` is then unchanged.
    pub fn solve_refined(&self, values: &[f64], rhs: &mut [f64]) -> Result<Refinement> {
        let (shift, pattern) = (self.shift()?, self.analysis().pattern());
        pattern.check_values(values)?;
        self.check_columns(rhs)?;
        refine(pattern, values, shift, &|x| self.solve_in_place(x), rhs)
    }
}
