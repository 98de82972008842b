//! Matrix Market output. Each value is the shortest text that reads back to the same bits.

use std::io::{self, BufWriter, Write};

use crate::SymmetricMatrix;

/// Writes the lower triangle, with duplicates summed, as a symmetric coordinate file.
///
/// The output is buffered and flushed.
pub fn write_matrix(mut writer: impl Write, matrix: &SymmetricMatrix) -> io::Result<()> {
    coordinate(&mut writer, matrix)
}

/// Writes `values`, which hold one column after another, as a general array.
///
/// The output is buffered and flushed. A length other than `rows * columns` is an error.
pub fn write_dense(
    mut writer: impl Write,
    rows: usize,
    columns: usize,
    values: &[f64],
) -> io::Result<()> {
    array(&mut writer, rows, columns, values)
}

fn coordinate(writer: &mut dyn Write, matrix: &SymmetricMatrix) -> io::Result<()> {
    let mut writer = BufWriter::new(writer);
    let (n, pattern) = (matrix.n(), matrix.pattern());
    writeln!(writer, "%%MatrixMarket matrix coordinate real symmetric")?;
    writeln!(writer, "{n} {n} {}", pattern.row_idx().len())?;
    for col in 0..n {
        let middle = format!(" {} ", col + 1);
        for k in pattern.column(col) {
            let value = pattern.canonical_value(matrix.values(), k);
            writeln!(writer, "{}{middle}{value:?}", pattern.row_idx()[k] + 1)?;
        }
    }
    writer.flush()
}

fn array(writer: &mut dyn Write, rows: usize, columns: usize, values: &[f64]) -> io::Result<()> {
    if rows.checked_mul(columns) != Some(values.len()) {
        let message = format!("{} values do not make a {rows} by {columns} array", values.len());
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    let mut writer = BufWriter::new(writer);
    writeln!(writer, "%%MatrixMarket matrix array real general\n{rows} {columns}")?;
    values.iter().try_for_each(|value| writeln!(writer, "{value:?}"))?;
    writer.flush()
}
