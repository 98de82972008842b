//! The accuracy checks and the refinement of one process, run by rank 0 on distributed solves.
//!
//! Rank 0 gives the values that were factored, and gets the result.

use super::Factor;
use crate::matrix::try_filled;
use crate::numeric::Solve;
use crate::statistics::{estimate_condition, refine};
use crate::{Analysis, Error, PivotRatio, Refinement, Result};

impl Factor {
    /// As [`crate::Factor::pivot_ratio`].
    pub(crate) fn pivot_ratio(&self, values: &[f64]) -> Result<Option<PivotRatio>> {
        let n = self.analysis().map_or(0, Analysis::n);
        let mut ratios = self.tree.wire().agree(try_filled(0.0, n))?;
        self.collect(&self.tree.diagonal()?, &mut ratios)?;
        self.lead(|analysis, solve| {
            let roots = diagonal_roots(analysis, values)?;
            ratios.iter_mut().zip(&roots).for_each(|(l, root)| *l = (*l / root).powi(2).min(1.0));
            PivotRatio::new(ratios, &roots, solve, analysis.options().precision)
        })
    }

    /// As [`crate::Factor::condition_estimate`].
    pub(crate) fn condition_estimate(&self, values: &[f64]) -> Result<Option<f64>> {
        self.lead(|analysis, solve| {
            estimate_condition(analysis.pattern(), values, analysis.options().shift, solve)
        })
    }

    /// As [`crate::Factor::solve_refined`].
    pub(crate) fn solve_refined(
        &self,
        values: &[f64],
        rhs: &mut [f64],
    ) -> Result<Option<Refinement>> {
        self.lead(|analysis, solve| {
            refine(analysis.pattern(), values, analysis.options().shift, solve, rhs)
        })
    }

    /// Does `work` on rank 0, which announces each solve that it wants of the others.
    fn lead<T>(&self, work: impl FnOnce(&Analysis, Solve<'_>) -> Result<T>) -> Result<Option<T>> {
        let wire = self.tree.wire();
        let goes_on = |own: bool| wire.gather([u8::from(own)])[0] == [1];
        let Some(analysis) = self.analysis() else {
            while goes_on(false) {
                // Rank 0 has the same outcome, and judges it.
                _ = self.solve_in_place(&mut []);
            }
            return wire.agree(Ok::<_, Error>(None));
        };
        let outcome = work(analysis, &|x| {
            goes_on(true);
            self.solve_in_place(x)
        });
        goes_on(false);
        wire.agree(outcome.map(Some))
    }
}

/// `√Q_jj`, with the shift.
fn diagonal_roots(analysis: &Analysis, values: &[f64]) -> Result<Vec<f64>> {
    let pattern = analysis.pattern();
    let mut roots = try_filled(analysis.options().shift, pattern.n())?;
    for (col, root) in roots.iter_mut().enumerate() {
        let diagonal = pattern.column(col).next().filter(|&k| pattern.row_idx()[k] as usize == col);
        *root = (*root + diagonal.map_or(0.0, |k| pattern.canonical_value(values, k))).sqrt();
    }
    Ok(roots)
}
