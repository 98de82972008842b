//! The exponent of a Gaussian's density, from its factor.

use crate::factor::Numeric;
use crate::matrix::try_filled;
use tilechol_kernels::Real;

impl<T: Real> Numeric<T> {
    /// `xᵀ·Q·x = ‖Lᵀ·P·x‖²`, for an `x` in the original numbering.
    pub fn quadratic_form(&self, x: &[f64]) -> crate::Result<f64> {
        let layout = &self.skeleton.layout;
        let (mut gathered, mut sum) = (try_filled(0.0, layout.n())?, 0.0);
        for panel in &layout.panels {
            for (entry, &row) in gathered.iter_mut().zip(layout.rows_of(panel)) {
                *entry = x[layout.order[row as usize] as usize];
            }
            for j in 0..panel.width() {
                let terms = self.panel(panel).col(j)[j..].iter().zip(&gathered[j..]);
                sum += terms.map(|(l, x)| l.to_f64() * x).sum::<f64>().powi(2);
            }
        }
        Ok(sum)
    }
}
