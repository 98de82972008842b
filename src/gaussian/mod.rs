//! The Gaussian whose precision matrix has been factored: samples, densities and constraints.

mod constraints;

use crate::factor::Numeric;
use crate::matrix::try_filled;
pub(crate) use constraints::Constraints;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use tilechol_kernels::Real;

/// Fills `normals` with standard normals. A longer slice starts with those of a shorter one.
pub(crate) fn fill_normals<T: Real>(normals: &mut [T], seed: u64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    normals.fill_with(|| T::from_f64(rng.sample(StandardNormal)));
}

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
