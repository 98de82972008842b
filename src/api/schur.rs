//! The dense Schur complement on chosen rows, by a partial factorization.

use super::input::{Input, explain_failure};
use super::sparse_solve::check_range;
use crate::backend::cpu::{AnyFactor, CpuFactor, Values};
use crate::backend::{in_precision, with_precision};
use crate::matrix::{check_length, try_filled};
use crate::memory::{Grow, check_available};
use crate::plan::Plans;
use crate::plan::factor::EntryMap;
use crate::symbolic::{Entries, Layout};
use crate::{Analysis, Device, Error, Options, Ordering, Pattern, Precision, Result};
use crate::{SymmetricMatrix, Tiles};
use std::sync::Arc;

/// `Q[r, r] − Q[r, s]·Q[s, s]⁻¹·Q[s, r]` for the rows r and the others s, dense, with both
/// triangles, in the order of `rows`. For a precision matrix it is that of the marginal on `rows`.
///
/// Only `Q[s, s]` must be positive definite, and the options' ordering is that of s.
///
/// ```
/// use tilechol::{Options, SymmetricMatrix, Triangle, schur_complement};
///
/// let values = [4.0, 2.0, 3.0];
/// let q = SymmetricMatrix::from_triplets(2, &[0, 1, 1], &[0, 0, 1], &values, Triangle::Lower)?;
/// assert_eq!(schur_complement(&q, &[1], &Options::default())?, [2.0]);
/// # Ok::<(), tilechol::Error>(())
/// ```
///
/// # Errors
/// A row is out of range or listed twice, the device is not the processor, or as [`Analysis::new`]
/// and [`Analysis::factor`].
pub fn schur_complement(
    q: &SymmetricMatrix,
    rows: &[usize],
    options: &Options,
) -> Result<Vec<f64>> {
    if options.device != Device::Cpu {
        return Err(Error::InvalidOption("a Schur complement needs the device cpu".into()));
    }
    let (pattern, names, k) = (q.pattern(), interior_names(q.n(), rows)?, rows.len());
    let analysis = analyse_interior(pattern, &names, options)?;
    let mut complement = try_filled(0.0, k.saturating_mul(k))?;
    if k == 0 {
        return Ok(complement);
    }
    let (plans, map) = plan(pattern, &names, rows, &analysis)?;
    let size = if options.precision == Precision::F32 { 4 } else { 8 };
    check_available(plans.factor.len as u64 * size, options.memory_limit)?;
    let mut factor: AnyFactor = with_precision!(options.precision, CpuFactor::new(plans)?);
    let (mut input, workers) = (Input::new(pattern)?, &analysis.workers);
    // SAFETY: `sources` checks the length, and the factor has the plans of this map.
    let loader = unsafe { Values::new(&map, input.sources(pattern, q.values(), workers)?) };
    let lower =
        in_precision!(&mut factor, l => l.factor_partly(&loader, Vec::new(), options.shift, workers))
            .map_err(|error| explain_failure(pattern, options.precision, q.values(), error))?;
    let places = (0..k).flat_map(|col| (col..k).map(move |row| (row, col)));
    for ((row, col), value) in places.zip(lower) {
        let value = if row == col { value + options.shift } else { value };
        (complement[row + col * k], complement[col + row * k]) = (value, value);
    }
    check_range(&complement).map(|()| complement)
}

/// Each row's number among those that are eliminated, if it is one.
fn interior_names(n: usize, rows: &[usize]) -> Result<Vec<Option<u32>>> {
    let mut names = try_filled(Some(0), n)?;
    for (k, &row) in rows.iter().enumerate() {
        let fault = match names.get_mut(row).map(Option::take) {
            None => format!("the matrix has {n} rows"),
            Some(None) => "that row is listed already".into(),
            Some(Some(_)) => continue,
        };
        return Err(Error::InvalidInput(format!("rows[{k}] is {row} (from 0), but {fault}")));
    }
    names.iter_mut().flatten().zip(0..).for_each(|(name, next)| *name = next);
    Ok(names)
}

fn analyse_interior(
    pattern: &Pattern,
    names: &[Option<u32>],
    options: &Options,
) -> Result<Analysis> {
    let (mut col_ptr, mut row_idx) = (vec![0], Vec::new());
    row_idx.make_room(pattern.row_idx().len())?;
    for col in (0..pattern.n()).filter(|&col| names[col].is_some()) {
        row_idx
            .extend(pattern.row_idx()[pattern.column(col)].iter().flat_map(|&i| names[i as usize]));
        col_ptr.try_push(row_idx.len())?;
    }
    let mut options = options.clone().tiles(Tiles::Adaptive);
    if let Ordering::Given(order) = &mut options.ordering {
        check_length("the permutation", order.len(), names.len())?;
        // A row that is out of range stays so, for the analysis to refuse.
        let renamed =
            |&row: &usize| names.get(row).map_or(Some(row), |name| Some((*name)? as usize));
        *order = order.iter().filter_map(renamed).collect();
    }
    Analysis::new(&Pattern::from_canonical(col_ptr.len() - 1, col_ptr, row_idx), &options)
}

fn plan(
    pattern: &Pattern,
    names: &[Option<u32>],
    rows: &[usize],
    analysis: &Analysis,
) -> Result<(Arc<Plans>, EntryMap)> {
    let interior: Vec<u32> =
        names.iter().zip(0..).filter_map(|(name, i)| name.and(Some(i))).collect();
    let border: Vec<u32> = rows.iter().map(|&row| row as u32).collect();
    let tree = analysis.tree();
    check_available(analysis.known_bytes().saturating_add(tree.plan_bytes()), None)?;
    let structure = tree.structure(analysis.pattern())?.0.bordered(pattern, &interior, &border)?;
    let entries = Entries::new(pattern, &structure)?;
    let layout = Layout::new(structure, &tree.cut)?;
    let (plans, map) =
        Plans::with_map(layout, analysis.style(), (pattern, &entries), &analysis.workers)?;
    Ok((Arc::new(plans), map))
}
