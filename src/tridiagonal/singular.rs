//! Tells a block tridiagonal matrix that only rounding has let through the factorization.

use super::{Blocks, Factor, Scalar};
use crate::Result;
use crate::matrix::try_filled;
use crate::statistics::{is_singular_to_rounding, smallest_scaled_eigenvalue};

impl<T: Scalar> Factor<T> {
    /// As [`PivotRatio::is_nearly_singular`](crate::PivotRatio::is_nearly_singular), in the time
    /// of two solves, given the blocks that were factored. A random walk's precision matrix is so.
    ///
    /// # Errors
    /// The last factorization failed, the blocks do not fit the shape or are not finite, or the
    /// token is set.
    pub fn is_nearly_singular(&self, blocks: Blocks<'_, T>) -> Result<bool> {
        blocks.check_lengths(self.shape(), 1)?;
        blocks.check_finite(self.shape(), 0)?;
        let mut roots = try_filled(0.0, self.shape().n())?;
        for (root, entry) in roots.iter_mut().zip(blocks.diagonal_entries(self.shape())) {
            *root = (entry.to_f64() + self.shift()).abs().sqrt();
        }
        let solve = |x: &mut [f64]| {
            let mut own = try_filled(T::ZERO, x.len())?;
            own.iter_mut().zip(&*x).for_each(|(own, &x)| *own = T::from_f64(x));
            self.solve_in_place(&mut own)?;
            x.iter_mut().zip(own).for_each(|(x, own)| *x = own.to_f64());
            Ok(())
        };
        let eigenvalue = smallest_scaled_eigenvalue(&solve, &roots)?;
        Ok(is_singular_to_rounding(eigenvalue, T::EPSILON.to_f64()))
    }
}
