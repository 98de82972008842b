//! Reads the sections of a saved file. Nothing in it is trusted, whatever its checksums.

use super::Saved;
use super::header::Header;
use crate::backend::cpu::CpuFactor;
use crate::backend::in_precision;
use crate::io::sections::{Number, Reader, damaged};
use crate::matrix::try_filled;
use crate::symbolic::{Column, Columns, SupernodeTree};
use crate::{Analysis, Error, Factor, Options, Ordering, Pattern, Result};
use std::io::Read;
use tilechol_kernels::Real;

impl Saved {
    /// Its errors name no file.
    pub(crate) fn read(source: &mut dyn Read, options: &Options) -> Result<Self> {
        let mut reader = Reader::new(source)?;
        let header = Header::decode(&reader.array("the header")?)?;
        let order = read_permutation(&mut reader)?;
        let pattern = read_pattern(&mut reader, &header, order.len())?;
        let (analysis, columns) = analyse(&pattern, &header, &order, options)?;
        let read = |(shift, columns)| read_factor(&mut reader, &analysis, &columns, shift);
        let factor = header.factor_shift.zip(columns).map(read).transpose()?;
        reader.finish().map(|()| Self { analysis, factor })
    }
}

fn read_permutation(reader: &mut Reader<'_>) -> Result<Vec<u32>> {
    let order: Vec<u32> = reader.array("the permutation")?;
    let mut seen = try_filled(false, order.len())?;
    for &row in &order {
        if seen.get_mut(row as usize).is_none_or(|seen| std::mem::replace(seen, true)) {
            return Err(damaged(format_args!("row {row} has no place in the permutation")));
        }
    }
    Ok(order)
}

fn read_pattern(reader: &mut Reader<'_>, header: &Header, n: usize) -> Result<Pattern> {
    let (rows, reading) = (reader.array("the rows")?, (header.triangle, header.ignoring));
    let pattern = match header.compressed {
        true => Pattern::restored_csc(n, &reader.array("the columns")?, &rows, reading),
        false => Pattern::restored_triplets(n, &rows, &reader.array("the columns")?, reading),
    };
    pattern.map_err(|error| match error {
        Error::InvalidInput(cause) => damaged(cause),
        other => other,
    })
}

/// With the columns that a factor in the file must have.
fn analyse(
    pattern: &Pattern,
    header: &Header,
    order: &[u32],
    options: &Options,
) -> Result<(Analysis, Option<Columns>)> {
    let given = Ordering::Given(order.iter().map(|&row| row as usize).collect());
    let ordering = match &header.ordering {
        Ordering::Given(_) => &given,
        named => named,
    };
    let options = options.clone().ordering(given.clone()).dense_rows_last(false);
    let options = options.precision(header.precision).shift(header.shift);
    let mut columns = None;
    let analysis = Analysis::ordered_by(pattern, &options, &mut |cut, workers| {
        if header.factor_shift.is_none() {
            return SupernodeTree::restored(pattern, (ordering, order), cut);
        }
        let (tree, found) =
            SupernodeTree::restored_with_columns(pattern, (ordering, order), (cut, workers))?;
        columns = Some(found);
        Ok(tree)
    })?;
    Ok((analysis, columns))
}

fn read_factor(
    reader: &mut Reader<'_>,
    analysis: &Analysis,
    columns: &Columns,
    shift: f64,
) -> Result<Factor> {
    let lengths = reader.array("the lengths of L's columns")?;
    if *columns != (Columns { lengths, rows: reader.array("the rows of L")? }) {
        return Err(damaged("the structure of L does not follow from the pattern"));
    }
    let mut factor = Factor::new(analysis)?;
    factor.rewrite(shift, |l| in_precision!(l, l => read_values(reader, analysis, columns, l)))?;
    Ok(factor)
}

fn read_values<T: Real + Number>(
    reader: &mut Reader<'_>,
    analysis: &Analysis,
    columns: &Columns,
    l: &mut CpuFactor<T>,
) -> Result<()> {
    let (layout, store, reciprocals) =
        (&l.plans.layout, l.store.entries(), l.reciprocals.entries());
    let mut first_bad = None;
    reader.section("the values of L", |reader, _| {
        let read_column = |Column { number, range, from_end }: Column<'_>| {
            analysis.workers.check_cancelled()?;
            let stored = &mut store[range];
            let is_finite = scatter(reader.take(from_end.len() + 1)?, from_end, stored);
            reciprocals[number] = T::ONE / stored[0];
            if !(is_finite && stored[0].is_valid_pivot() && reciprocals[number].is_valid_pivot()) {
                first_bad.get_or_insert(layout.order[number]);
            }
            Ok(())
        };
        columns.locate(layout, analysis.tree().visible_order(), read_column)
    })?;
    first_bad.map_or(Ok(()), |row| {
        Err(damaged(format_args!("L has an impossible value in the column of row {row} (from 0)")))
    })
}

/// Puts a column's values between its padding, and says whether they are finite.
#[inline]
fn scatter<T: Real>(
    mut values: impl Iterator<Item = T>,
    from_end: &[u32],
    stored: &mut [T],
) -> bool {
    let (len, mut is_finite) = (stored.len(), true);
    let mut checked = |value: T| {
        is_finite &= value.abs() <= T::MAX;
        value
    };
    if len == from_end.len() + 1 {
        stored.iter_mut().zip(values).for_each(|(slot, value)| *slot = checked(value));
    } else {
        stored[0] = values.next().unwrap_or_default();
        from_end.iter().zip(values).for_each(|(&back, x)| stored[len - back as usize] = checked(x));
    }
    is_finite
}
