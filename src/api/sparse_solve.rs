//! Any entry of the inverse, and solves with sparse right-hand sides, along the paths of the tree.

use crate::backend::cpu::{CpuFactor, SparseSolver};
use crate::backend::in_precision;
use crate::matrix::{check_length, try_filled, try_reserve};
use crate::plan::reach::{Forest, reach};
use crate::workers::Workers;
use crate::{Analysis, Error, Factor, Result, SelectedInverse, SparseVectors};
use std::sync::{Mutex, PoisonError};
use tilechol_kernels::Real;

/// Vectors solved together. More would run faster through a panel, but share less of their paths.
const BLOCK: usize = 32;

impl Analysis {
    /// Whether the variances of so many rows repay a selected inverse.
    #[doc(hidden)]
    pub fn prefers_inverse(&self, rows: usize) -> bool {
        self.nnz_l().saturating_mul(rows as u64) > self.flops()
    }
}

impl Factor {
    /// The entries `(rows[k], cols[k])` of Q⁻¹, in or outside the factor's pattern.
    ///
    /// It solves for the distinct rows or the distinct columns, whichever are fewer, and touches only
    /// their paths in the elimination tree.
    ///
    /// # Errors
    /// The last factorization failed, an index is out of range, an entry overflows, or the token is set.
    pub fn inverse_entries(&self, rows: &[usize], cols: &[usize]) -> Result<Vec<f64>> {
        let n = self.analysis().n();
        check_length("cols", cols.len(), rows.len())?;
        rows.iter().zip(cols).try_for_each(|(&row, &col)| check_entry(row, col, n))?;
        let by_side = [(rows, cols), (cols, rows)].map(|(wanted, given)| {
            let mut listed: Vec<usize> = (0..given.len()).collect();
            listed.sort_by_key(|&k| given[k]);
            (listed.chunk_by(|&a, &b| given[a] == given[b]).count(), listed, wanted, given)
        });
        let [by_cols, by_rows] = by_side;
        let (_, listed, wanted, given) = if by_rows.0 < by_cols.0 { by_rows } else { by_cols };
        let asked: Vec<&[usize]> = listed.chunk_by(|&a, &b| given[a] == given[b]).collect();
        let ones: Vec<usize> = asked.iter().map(|entries| given[entries[0]]).collect();
        let (units, workers) = (SparseVectors::units(n, &ones)?, &self.analysis().workers);
        let found = self.factored()?.on_host(|l| in_precision!(l, l => {
            let layout = &l.plans.layout;
            let column = |entry: &usize| layout.position[wanted[*entry]] as usize;
            map_blocks(l, workers, &units, (0..ones.len()).collect(), &|solver, block| {
                solver.forward(&units, block)?;
                solver.backward(&reach(layout, block.iter().flat_map(|&k| asked[k]).map(column)))?;
                let read = |(j, &k): (usize, &usize)| {
                    asked[k].iter().map(|entry| solver.get(column(entry), j)).collect::<Vec<_>>()
                };
                Ok(block.iter().enumerate().map(read).collect())
            })
        }))?;
        let mut entries = try_filled(0.0, rows.len())?;
        listed.iter().zip(found.iter().flatten()).for_each(|(&k, &entry)| entries[k] = entry);
        check_range(&entries).map(|()| entries)
    }

    /// diag(A·Q⁻¹·Aᵀ), the variances of A·x, given the `rows` of any A.
    ///
    /// A row costs a forward substitution along its paths in the elimination tree. With this
    /// factor's selected `inverse`, a row whose entries all meet in that is only looked up.
    ///
    /// # Errors
    /// The last factorization failed, the rows are of another length, the inverse is of another
    /// factor, a variance overflows, or the token is set.
    pub fn inverse_diagonal_of_product(
        &self,
        rows: &SparseVectors,
        inverse: Option<&SelectedInverse>,
    ) -> Result<Vec<f64>> {
        rows.check_fits("A", self.analysis().n())?;
        inverse.map_or(Ok(()), |inverse| inverse.check_inverts(self))?;
        let mut variances = try_filled(0.0, rows.count())?;
        let mut outside = Vec::new();
        for (k, variance) in variances.iter_mut().enumerate() {
            match inverse.map(|inverse| inverse.variance(rows.nonzeros(k))).transpose()? {
                Some(Ok(found)) => *variance = found,
                _ => outside.push(k),
            }
        }
        let (numeric, workers) = (self.factored()?, &self.analysis().workers);
        if outside.is_empty() {
            return check_range(&variances).map(|()| variances);
        }
        let solved = numeric.on_host(|l| {
            in_precision!(l, l => {
                map_blocks(l, workers, rows, outside.clone(), &|solver, block| {
                    solver.forward(rows, block)?;
                    Ok(solver.squares())
                })
            })
        })?;
        outside.into_iter().for_each(|k| variances[k] = solved[k]);
        check_range(&variances).map(|()| variances)
    }

    /// `Q⁻¹·b` for each vector of `rhs`, without the entries that are zero.
    ///
    /// A solution fills the connected components that its right-hand side touches, and costs nothing
    /// in the others. For a few of its entries, see [`Factor::inverse_entries`].
    ///
    /// # Errors
    /// The last factorization failed, the vectors are of another length, a solution overflows or
    /// does not fit in memory, or the token is set.
    pub fn solve_sparse(&self, rhs: &SparseVectors) -> Result<SparseVectors> {
        rhs.check_fits("the right-hand sides", self.analysis().n())?;
        let workers = &self.analysis().workers;
        let found = self.factored()?.on_host(|l| {
            in_precision!(l, l => {
                let (layout, forest) = (&l.plans.layout, Forest::new(&l.plans.layout)?);
                map_blocks(l, workers, rhs, (0..rhs.count()).collect(), &|solver, block| {
                    let panels = forest.under(solver.forward(rhs, block)?);
                    solver.backward(&panels)?;
                    let columns = panels.iter().flat_map(|&panel| layout.panel(panel).columns());
                    let mut rows: Vec<_> = columns.map(|j| (layout.order[j] as usize, j)).collect();
                    rows.sort_unstable();
                    (0..block.len()).map(|j| nonzeros(solver, &rows, j)).collect()
                })
            })
        })?;
        let entries = found.iter().map(Vec::len).sum();
        let mut solutions = SparseVectors::empty(rhs.n(), rhs.count(), entries)?;
        found.into_iter().for_each(|solution| solutions.push(solution.into_iter()));
        check_range(solutions.values()).map(|()| solutions)
    }
}

/// The nonzeros of a block's `j`-th solution among some original rows, each given with its column.
fn nonzeros<T: Real>(
    solver: &SparseSolver<'_, T>,
    rows: &[(usize, usize)],
    j: usize,
) -> Result<Vec<(usize, f64)>> {
    let entries = rows.iter().map(|&(row, column)| (row, solver.get(column, j)));
    let (entries, mut kept) = (entries.filter(|entry| entry.1 != 0.0), Vec::new());
    try_reserve(&mut kept, entries.clone().count())?;
    kept.extend(entries);
    Ok(kept)
}

type BlockWork<'a, T, R> = dyn Fn(&mut SparseSolver<'_, T>, &[usize]) -> Result<Vec<R>> + Sync + 'a;

/// A result for each vector: the default, or for the `chosen` what `work` gives for their blocks.
/// A block has neighbours in the order of elimination, whose paths soon meet.
fn map_blocks<T: Real, R: Default + Clone + Send>(
    l: &CpuFactor<T>,
    workers: &Workers,
    vectors: &SparseVectors,
    mut chosen: Vec<usize>,
    work: &BlockWork<'_, T, R>,
) -> Result<Vec<R>> {
    let position = &l.plans.layout.position;
    chosen.sort_by_cached_key(|&k| vectors.nonzeros(k).map(|(row, _)| position[row]).min());
    let results = Mutex::new(try_filled(R::default(), vectors.count())?);
    let idle = Mutex::new(Vec::new());
    workers.for_each(chosen.len().div_ceil(BLOCK), &|_, index| {
        let block = &chosen[index * BLOCK..chosen.len().min((index + 1) * BLOCK)];
        let kept = idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut solver = kept.map_or_else(|| SparseSolver::new(l), Ok)?;
        let found = work(&mut solver, block)?;
        idle.lock().unwrap_or_else(PoisonError::into_inner).push(solver);
        let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
        block.iter().zip(found).for_each(|(&k, result)| results[k] = result);
        Ok(())
    })?;
    Ok(results.into_inner().unwrap_or_else(PoisonError::into_inner))
}

pub(super) fn check_entry(row: usize, col: usize, n: usize) -> Result<()> {
    if row.max(col) >= n {
        return Err(Error::InvalidInput(format!(
            "entry ({row}, {col}) (from 0) is outside a matrix of order {n}"
        )));
    }
    Ok(())
}

pub(super) fn check_range(results: &[f64]) -> Result<()> {
    if results.iter().all(|result| result.is_finite()) {
        return Ok(());
    }
    Err(Error::InvalidInput(
        "a result is outside the range of the factor's precision: scale the problem".into(),
    ))
}
