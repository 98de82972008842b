//! Dense matrices and vectors, from Matrix Market, text, CSV, NumPy and MATLAB scripts.

use super::assemble::{SPARE_ROWS, Symmetry};
use super::entries::{Lines, try_push};
use super::fault::{fault, quoted};
use super::loaded::Loaded;
use super::market::Header;
use super::matlab::Script;
use super::npy::Array;
use super::npz::Npz;
use super::records::{Layout, Role};
use super::scipy::Stored;
use super::source::{Content, misplaced_factor};
use super::table::Table;
use super::tarball;
use super::text::Text;
use super::titles::Title;
use crate::Result;
use crate::matrix::try_filled;

/// A dense matrix.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dense {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// One column after another: entry (i, j) is `values[i + j * rows]`.
    pub values: Vec<f64>,
}

/// Reads a dense matrix, which must have `order` rows if that is given.
pub(super) fn read(content: Content, order: Option<usize>) -> Result<Loaded<Dense>> {
    read_with_lines(content, order, &mut Lines::one_item_each())
}

/// Also notes the line of each record: for a single column, of each row.
pub(super) fn read_with_lines(
    content: Content,
    order: Option<usize>,
    lines: &mut Lines,
) -> Result<Loaded<Dense>> {
    let mut loaded = match content {
        Content::Text(mut text) => read_text(&mut text, order, lines),
        Content::Npy(bytes) => read_stored(Stored::dense(Array::open(bytes)?)?, order),
        Content::Zip(bytes, allowance) => {
            read_stored(Stored::in_archive(&Npz::open(bytes, allowance)?)?, order)
        }
        Content::Tar(bytes, allowance) => {
            let parse = &mut |text: &mut Text| read_text(text, order, &mut Lines::one_item_each());
            tarball::read(bytes, &allowance, tarball::Wanted::RightHandSides, parse)
        }
        Content::Saved(_) => Err(misplaced_factor()),
        Content::BinaryGraph(_) => {
            Err(fault(None, "this is a binary INLA graph; give it as the matrix"))
        }
    }?;
    let Dense { rows, columns, .. } = &mut loaded.value;
    if order.is_some_and(|n| n != *rows) {
        std::mem::swap(rows, columns);
    }
    Ok(loaded)
}

fn read_text(text: &mut Text, order: Option<usize>, lines: &mut Lines) -> Result<Loaded<Dense>> {
    if let Some(header) = Header::read(text)? {
        let value = read_market(text, &header, order, lines)?;
        return Ok(Loaded { value, warnings: Vec::new(), index_base: 1 });
    }
    let script = Script::open(text)?;
    let table = Table::find(text)?;
    let value = read_table(text, &table, lines)?;
    script.map_or(Ok(()), |script| script.close(text, false))?;
    // A table that is short of the order may have lost a row to the header.
    if let Some(doubt) = table.doubt.as_ref().filter(|_| order.is_some_and(|n| value.rows < n)) {
        return Err(doubt.error());
    }
    check_rows([value.rows, value.columns], order, table.titles.last())?;
    let warnings = table.warning().into_iter().chain(doubtful_column(&table, &value)).collect();
    Ok(Loaded { value, warnings, index_base: 1 })
}

fn check_rows(
    [rows, columns]: [usize; 2],
    order: Option<usize>,
    header: Option<&Title>,
) -> Result<()> {
    let Some(n) = order.filter(|&n| rows != n && (rows, columns) != (1, n)) else { return Ok(()) };
    let remedy = if columns == n { "transpose it" } else { "give one row for each" };
    let place = match header.map(|header| header.text.trim()) {
        Some("") | None => String::new(),
        Some(text) => format!(" below this header, {}", quoted(text)),
    };
    Err(fault(
        header.map(|header| header.line),
        format!("the file is {rows} by {columns}{place}, but the matrix has {n} rows; {remedy}"),
    ))
}

/// A pattern file's entries are ones: that is how R writes a matrix of them.
fn read_market(
    text: &mut Text,
    header: &Header,
    order: Option<usize>,
    lines: &mut Lines,
) -> Result<Dense> {
    let [rows, columns] = [header.rows, header.columns].map(|size| size as usize);
    let size_line = Title { line: header.size_line, text: String::new() };
    check_rows([rows, columns], order, Some(&size_line))?;
    let is_listed_whole = header.is_array && header.symmetry == Symmetry::General;
    let (mut values, mut positions) = (Vec::new(), Vec::new());
    header.read_body(text, |position, value, line| {
        if header.is_array {
            lines.note(values.len(), line)?;
        }
        if !is_listed_whole {
            try_push(&mut positions, position.map(|index| index - 1))?;
        }
        try_push(&mut values, value)
    })?;
    if is_listed_whole {
        return Ok(Dense { rows, columns, values });
    }
    check_filling([rows, columns], values.len(), order, Some(header.size_line))?;
    let mut dense = scatter([rows, columns], positions, values)?;
    if header.symmetry == Symmetry::Symmetric {
        mirror(&mut dense)?;
    }
    Ok(dense)
}

fn read_stored(stored: Stored<'_>, order: Option<usize>) -> Result<Loaded<Dense>> {
    let size = [stored.rows, stored.columns].map(|size| size as usize);
    check_rows(size, order, None)?;
    let (mut values, mut positions) = (Vec::new(), Vec::new());
    stored.for_each(|position, value| {
        try_push(&mut positions, position)?;
        try_push(&mut values, value)
    })?;
    check_filling(size, values.len(), order, None)?;
    Ok(Loaded { value: scatter(size, positions, values)?, warnings: Vec::new(), index_base: 0 })
}

/// Refuses a size that `count` entries do not justify.
fn check_filling(
    [rows, columns]: [usize; 2],
    count: usize,
    order: Option<usize>,
    line: Option<u64>,
) -> Result<()> {
    // Each entry vouches for one column of the caller's order, or for itself and its twin.
    let vouched = (count as u64 + 1).saturating_mul(order.unwrap_or(0).max(2) as u64);
    if rows as u64 * columns as u64 <= vouched.saturating_add(SPARE_ROWS) {
        return Ok(());
    }
    let message = format!(
        "{rows} by {columns} with only {count} entries is nearly all zeros; check the size, or \
         save it as an array"
    );
    Err(fault(line, message))
}

/// Sums values into a matrix of zeros, at positions counted from 0.
fn scatter(
    [rows, columns]: [usize; 2],
    positions: Vec<[u32; 2]>,
    values: Vec<f64>,
) -> Result<Dense> {
    let mut dense = Dense { rows, columns, values: try_filled(0.0, rows.saturating_mul(columns))? };
    for ([row, col], value) in positions.into_iter().zip(values) {
        let sum = &mut dense.values[row as usize + col as usize * rows];
        *sum += value;
        if !sum.is_finite() {
            return Err(fault(None, "duplicate entries sum to infinity; scale the values"));
        }
    }
    Ok(dense)
}

/// Completes a symmetric matrix from whichever triangle has each entry.
fn mirror(dense: &mut Dense) -> Result<()> {
    let (n, values) = (dense.rows, &mut dense.values);
    for (row, col) in (0..n).flat_map(|col| (col + 1..n).map(move |row| (row, col))) {
        let (below, above) = (values[row + col * n], values[col + row * n]);
        if below != 0.0
            && above != 0.0
            && !crate::matrix::equal_to_rounding(below, above, || [0.0; 2])
        {
            let (row, col) = (row + 1, col + 1);
            let message =
                format!("entries ({row}, {col}) and ({col}, {row}) differ; mark the file general");
            return Err(fault(None, message));
        }
        let value = if below == 0.0 { above } else { below };
        (values[row + col * n], values[col + row * n]) = (value, value);
    }
    Ok(())
}

fn read_table(text: &mut Text, table: &Table, lines: &mut Lines) -> Result<Dense> {
    let role = |&holds_values: &bool| if holds_values { Role::Value } else { Role::Label };
    let mut roles: Vec<_> = table.holds_values.iter().map(role).collect();
    if table.names.first().is_some_and(String::is_empty) {
        roles[0] = Role::Ignored;
    }
    let columns = roles.iter().filter(|&&role| role == Role::Value).count();
    if columns == 0 {
        return Err(fault(table.line, "this row has a name but no values; fill them in"));
    }
    let reason = "as in the first row; decimal commas need semicolons between fields";
    let layout = Layout { dialect: table.dialect, roles, bounds: [0..=0, 0..=0], reason };
    let (mut by_rows, mut rows) = (Vec::new(), 0);
    layout.read(text, |record| {
        lines.note(rows, record.line)?;
        rows += 1;
        record.values.iter().try_for_each(|&value| try_push(&mut by_rows, value))
    })?;
    let mut values = try_filled(0.0, by_rows.len())?;
    for (at, value) in by_rows.into_iter().enumerate() {
        values[at / columns + at % columns * rows] = value;
    }
    Ok(Dense { rows, columns, values })
}

/// A warning for a table whose values may not be the columns that the user means.
fn doubtful_column(table: &Table, dense: &Dense) -> Option<String> {
    if let Some(name) = &table.numeral_name {
        return Some(format!(
            "the first column, which starts with {}, is skipped as row names",
            quoted(name)
        ));
    }
    if dense.columns < 2 || dense.rows < 2 {
        return None;
    }
    let (first, others) = dense.values.split_at(dense.rows);
    let counts_from = |base: u32| first.iter().zip(base..).all(|(&value, k)| value == f64::from(k));
    let may_be_decimals = table.dialect.separator == Some(b',')
        && (dense.columns, table.names.len()) == (2, 0)
        && dense.values.iter().all(|value| value.fract() == 0.0)
        && others.iter().all(|&value| value >= 0.0);
    if may_be_decimals {
        Some("read as two columns; if the commas are decimal marks, change them to points".into())
    } else if dense.rows > 2 && (counts_from(0) || counts_from(1)) {
        Some("the first column is read as values; if it numbers the rows, remove it".into())
    } else {
        None
    }
}
