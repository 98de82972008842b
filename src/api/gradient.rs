//! Derivatives of the log-determinant and of a solve, in the values of the matrix.

use crate::matrix::{check_finite, check_length, try_filled};
use crate::{Factor, Result, SelectedInverse};

impl SelectedInverse {
    /// ∂ log det Q / ∂ value, in the order of the values.
    ///
    /// If one triangle is stored, a value off the diagonal stands for two entries of Q and gets
    /// twice Q⁻¹'s entry. If both are, each twin gets it once. A value that is not read gets zero.
    ///
    /// # Errors
    /// As [`SelectedInverse::diagonal`].
    pub fn log_det_gradient(&self) -> Result<Vec<f64>> {
        let mut gradient = self.on_pattern()?;
        self.analysis.pattern().weigh_gradient(&mut gradient);
        Ok(gradient)
    }
}

impl Factor {
    /// The adjoint of the solve `x = Q⁻¹·b`, for one or more columns.
    ///
    /// `gradient` comes as that of some function in `x`, and is overwritten with that in `b`. The
    /// result is that in the values, weighed as by [`SelectedInverse::log_det_gradient`].
    ///
    /// # Errors
    /// The two differ in length, or as [`Factor::solve_in_place`].
    pub fn solve_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Vec<f64>> {
        check_length("the gradient", gradient.len(), x.len())?;
        check_finite("x", x)?;
        self.solve_in_place(gradient)?;
        // dx = −Q⁻¹·dQ·x, so G is the symmetric part of −y·xᵀ for the solution y.
        let (pattern, n) = (self.analysis().pattern(), self.analysis().n());
        let mut canonical = try_filled(0.0, pattern.row_idx().len())?;
        for (x, y) in x.chunks(n.max(1)).zip(gradient.chunks(n.max(1))) {
            for (col, k) in (0..n).flat_map(|col| pattern.column(col).map(move |k| (col, k))) {
                let row = pattern.row_idx()[k] as usize;
                canonical[k] -= 0.5 * (y[row] * x[col] + y[col] * x[row]);
            }
        }
        let mut in_values = try_filled(0.0, pattern.nnz())?;
        pattern.spread(&canonical, &mut in_values);
        pattern.weigh_gradient(&mut in_values);
        check_finite("the gradient in the values", &in_values).map(|()| in_values)
    }
}
