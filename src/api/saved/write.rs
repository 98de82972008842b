//! Writes the sections of a saved file.

use super::header::Header;
use crate::backend::cpu::CpuFactor;
use crate::backend::in_precision;
use crate::io::sections::{Number, Writer};
use crate::matrix::{try_filled, try_reserve};
use crate::symbolic::{Column, Columns};
use crate::{Analysis, Factor, Result};
use std::io::Write;
use tilechol_kernels::Real;

pub(super) fn write(
    sink: &mut dyn Write,
    analysis: &Analysis,
    factor: Option<&Factor>,
) -> Result<()> {
    let (pattern, order) = (analysis.pattern(), analysis.tree().visible_order());
    let mut entries = (Vec::new(), Vec::new());
    try_reserve(&mut entries.0, pattern.nnz())?;
    try_reserve(&mut entries.1, pattern.nnz())?;
    entries.extend(pattern.entries().map(|(row, col)| (row as u32, col as u32)));
    let (rows, cols) = entries;
    let header = Header {
        precision: analysis.options().precision,
        triangle: pattern.triangle(),
        ignoring: pattern.ignores_other_triangle(),
        compressed: cols.is_sorted(),
        ordering: analysis.ordering().clone(),
        shift: analysis.options().shift,
        factor_shift: factor.map(Factor::shift).transpose()?,
    };
    let mut writer = Writer::new(sink)?;
    writer.array(&header.encode())?;
    writer.array(order)?;
    writer.array(&rows)?;
    if header.compressed {
        let mut pointers = try_filled(0u64, pattern.n() + 1)?;
        cols.iter().for_each(|&col| pointers[col as usize + 1] += 1);
        (1..pointers.len()).for_each(|col| pointers[col] += pointers[col - 1]);
        writer.array(&pointers)?;
    } else {
        writer.array(&cols)?;
    }
    drop((rows, cols));
    let Some(factor) = factor else { return Ok(()) };
    let columns = Columns::new(pattern, order)?;
    writer.array(&columns.lengths)?;
    writer.array(&columns.rows)?;
    let numeric = factor.factored()?;
    numeric.on_host(|l| in_precision!(l, l => write_values(&mut writer, analysis, &columns, l)))
}

fn write_values<T: Real + Number>(
    writer: &mut Writer<'_>,
    analysis: &Analysis,
    columns: &Columns,
    l: &CpuFactor<T>,
) -> Result<()> {
    writer.section(analysis.nnz_l() * size_of::<T>() as u64, |writer| {
        let write_column = |Column { range, from_end, .. }: Column<'_>| {
            analysis.workers.check_cancelled()?;
            let stored = &l.panels()[range];
            writer.push(std::iter::once(stored[0]))?;
            writer.push(from_end.iter().map(|&back| stored[stored.len() - back as usize]))
        };
        columns.locate(&l.plans.layout, analysis.tree().visible_order(), write_column)
    })
}
