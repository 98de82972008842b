//! Updates and downdates as the caller sees them.

use crate::backend::cpu::{CpuFactor, Upsilon};
use crate::backend::{ByPrecision, with_precision};
use crate::symbolic::Structure;
use crate::{Analysis, Error, Factor, Result, SparseVectors};
use tilechol_kernels::Real;
use tilechol_kernels::householder::MAX_RANK;

/// What a factor keeps from one update to the next.
pub(super) struct Updater {
    upsilon: ByPrecision<Upsilon<f64>, Upsilon<f32>>,
    /// Built for the first entry that is not in Q's pattern. The tiles' padding does not count as
    /// room, so that what may be added depends on the permutation alone.
    unpadded: Option<Structure>,
}

impl Factor {
    /// Becomes the factor of `Q + C·Cᵀ`, or with `subtract` of `Q − C·Cᵀ`, given the columns of C.
    ///
    /// Only the paths of the elimination tree from those columns change. `C·Cᵀ` must lie within the
    /// pattern of `L + Lᵀ`, which holds Q's own.
    ///
    /// # Errors
    /// The last factorization failed, it is on a GPU, the token is set, the columns are of another
    /// length, or one needs an entry that L lacks: the factor is then unchanged. A downdate is not
    /// positive definite, or a number overflows: it can then be refactored, but not used.
    pub fn update(&mut self, c: &SparseVectors, subtract: bool) -> Result<()> {
        let (shift, analysis) = (self.shift()?, self.analysis().clone());
        c.check_fits("C", analysis.n())?;
        analysis.workers.check_cancelled()?;
        let layout = &analysis.plans()?.layout;
        let mut updater = match self.updater.take() {
            Some(kept) => kept,
            None => Box::new(Updater {
                upsilon: with_precision!(analysis.options().precision, Upsilon::new(layout)?),
                unpadded: None,
            }),
        };
        let outcome = updater.sorted_columns(&analysis, c).and_then(|columns| {
            self.rewrite(shift, |l| match (l, &mut updater.upsilon) {
                (ByPrecision::F64(l), ByPrecision::F64(upsilon)) => {
                    transform(l, upsilon, (c, &columns), subtract)
                }
                (ByPrecision::F32(l), ByPrecision::F32(upsilon)) => {
                    transform(l, upsilon, (c, &columns), subtract)
                }
                _ => Err(Error::Internal("one factor has two precisions".into())),
            })
        });
        self.updater = Some(updater);
        outcome
    }
}

impl Updater {
    /// The columns that are not zero, by their first rows in elimination order. If L links that row
    /// with the others, it links them all with each other.
    fn sorted_columns(&mut self, analysis: &Analysis, c: &SparseVectors) -> Result<Vec<usize>> {
        let (pattern, position) = (analysis.pattern(), &analysis.plans()?.layout.position);
        let mut columns = Vec::new();
        for k in 0..c.count() {
            let rows = c.nonzeros(k).map(|entry| entry.0);
            let Some(first) = rows.clone().min_by_key(|&row| position[row]) else { continue };
            for row in rows.filter(|&row| row != first && pattern.find(row, first).is_none()) {
                let unpadded = match &mut self.unpadded {
                    Some(kept) => kept,
                    none => none.insert(Structure::unpadded(pattern, &analysis.tree().order)?),
                };
                if !unpadded.links(row, first) {
                    return Err(Error::InvalidInput(format!(
                        "column {k} of C fills entry ({}, {}) (from 0), which is outside the \
                         factor: analyse a pattern with stored zeros wherever C·Cᵀ has an entry",
                        row.max(first),
                        row.min(first)
                    )));
                }
            }
            columns.push((position[first], k));
        }
        columns.sort_unstable();
        Ok(columns.into_iter().map(|column| column.1).collect())
    }
}

fn transform<T: Real>(
    l: &mut CpuFactor<T>,
    upsilon: &mut Upsilon<T>,
    (c, columns): (&SparseVectors, &[usize]),
    subtract: bool,
) -> Result<()> {
    let weights = [if subtract { -T::ONE } else { T::ONE }; MAX_RANK];
    for group in columns.chunks(MAX_RANK) {
        l.update_sparse(upsilon, c, group, &weights[..group.len()]).map_err(|error| match error {
            Error::NotPositiveDefinite { row } if !subtract => Error::InvalidInput(format!(
                "the update of row {row} (from 0) is outside the range of the factor's precision: \
                 scale the problem"
            )),
            other => other,
        })?;
    }
    Ok(())
}
