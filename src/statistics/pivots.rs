//! The pivot ratios `L_jj² / Q_jj`: what elimination left of each diagonal entry.

use crate::Result;
use crate::factor::Numeric;
use crate::matrix::try_filled;
use tilechol_kernels::Real;

impl<T: Real> Numeric<T> {
    /// The pivot ratios and `√Q_jj`, in the original numbering. `√Q_jj` is the norm of row `j` of L.
    pub fn pivot_ratios(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let layout = &self.skeleton.layout;
        let (mut roots, mut squares) = (try_filled(0.0, layout.n())?, Vec::new());
        for panel in &layout.panels {
            squares.clear();
            squares.resize(panel.height(), 0.0);
            for j in 0..panel.width() {
                let column = &self.panel(panel).col(j)[j..];
                squares[j..].iter_mut().zip(column).for_each(|(sum, l)| *sum += l.to_f64().powi(2));
            }
            for (&row, square) in layout.rows_of(panel).iter().zip(&squares) {
                roots[layout.order[row as usize] as usize] += square;
            }
        }
        let mut ratios = try_filled(0.0, layout.n())?;
        for ((ratio, root), &j) in ratios.iter_mut().zip(&mut roots).zip(&layout.position) {
            *root = f64::min(*root, f64::MAX).sqrt();
            *ratio = (*root * self.reciprocals()[j as usize].to_f64()).powi(-2).min(1.0);
        }
        Ok((ratios, roots))
    }
}
