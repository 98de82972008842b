//! Dense matrices, vectors and permutations, from Matrix Market, text or CSV.

use super::assemble::{self, SPARE_ROWS, Symmetry};
use super::entries::{Lines, try_push};
use super::fault::fault;
use super::loaded::Loaded;
use super::market::Header;
use super::records::{Layout, Role};
use super::table::Table;
use super::text::Text;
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
pub(super) fn read(text: &mut Text, order: Option<usize>) -> Result<Loaded<Dense>> {
    read_with_lines(text, order, &mut Lines::one_item_each())
}

/// Also notes the line of each record: for a single column, of each row.
fn read_with_lines(
    text: &mut Text,
    order: Option<usize>,
    lines: &mut Lines,
) -> Result<Loaded<Dense>> {
    let (mut value, warnings) = match Header::read(text)? {
        Some(header) => (read_market(text, &header, order, lines)?, Vec::new()),
        None => read_table(text, order, lines)?,
    };
    if order.is_some_and(|n| n != value.rows) {
        (value.rows, value.columns) = (value.columns, value.rows);
    }
    Ok(Loaded { value, warnings, index_base: 1 })
}

/// `line` is the header's.
fn check_rows(rows: usize, columns: usize, order: Option<usize>, line: Option<u64>) -> Result<()> {
    let Some(n) = order.filter(|&n| rows != n && (rows, columns) != (1, n)) else { return Ok(()) };
    let remedy = if columns == n { "transpose it" } else { "give one row for each" };
    let place = if line.is_some() { " below this header" } else { "" };
    Err(fault(
        line,
        format!("the file is {rows} by {columns}{place}, but the matrix has {n} rows; {remedy}"),
    ))
}

fn read_market(
    text: &mut Text,
    header: &Header,
    order: Option<usize>,
    lines: &mut Lines,
) -> Result<Dense> {
    let (rows, columns) = (header.rows as usize, header.columns as usize);
    if !header.has_values {
        return Err(assemble::no_values(header.banner_line));
    }
    check_rows(rows, columns, order, Some(header.size_line))?;
    let is_listed_whole = header.is_array && header.symmetry == Symmetry::General;
    let (mut values, mut positions) = (Vec::new(), Vec::new());
    header.read_body(text, |position, value, line| {
        if header.is_array {
            lines.note(values.len(), line)?;
        }
        if !is_listed_whole {
            try_push(&mut positions, position)?;
        }
        try_push(&mut values, value)
    })?;
    if is_listed_whole {
        return Ok(Dense { rows, columns, values });
    }
    // Each entry vouches for one column of the caller's order, or for itself and its twin.
    let vouched = (values.len() as u64 + 1).saturating_mul(order.unwrap_or(0).max(2) as u64);
    if header.rows * header.columns > vouched.saturating_add(SPARE_ROWS) {
        let message = format!(
            "{rows} by {columns} with only {} entries is nearly all zeros; check the size, or \
             save it as an array",
            values.len()
        );
        return Err(fault(header.size_line, message));
    }
    let mut dense = Dense { rows, columns, values: try_filled(0.0, rows.saturating_mul(columns))? };
    for (position, value) in positions.into_iter().zip(values) {
        let [row, col] = position.map(|index| index as usize - 1);
        dense.values[row + col * rows] += value;
    }
    if header.symmetry == Symmetry::Symmetric {
        mirror(&mut dense)?;
    }
    if !dense.values.iter().all(|value| value.is_finite()) {
        return Err(fault(None, "duplicate entries sum to infinity; scale the values"));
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

fn read_table(
    text: &mut Text,
    order: Option<usize>,
    lines: &mut Lines,
) -> Result<(Dense, Vec<String>)> {
    let table = Table::find(text)?;
    let mut roles = vec![Role::Value; table.width];
    table.labels.iter().for_each(|&column| roles[column] = Role::Label);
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
    check_rows(rows, columns, order, table.header_line)?;
    let mut values = try_filled(0.0, by_rows.len())?;
    for (at, value) in by_rows.into_iter().enumerate() {
        values[at / columns + at % columns * rows] = value;
    }
    let dense = Dense { rows, columns, values };
    let doubt = doubt(&table, &dense).map(String::from);
    Ok((dense, table.warnings.into_iter().chain(doubt).collect()))
}

/// A warning for a table whose columns may not all be what the user means as values.
fn doubt(table: &Table, dense: &Dense) -> Option<&'static str> {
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
        Some("read as two columns; if the commas are decimal marks, change them to points")
    } else if dense.rows > 2 && (counts_from(0) || counts_from(1)) {
        Some("the first column is read as values; if it numbers the rows, remove it")
    } else {
        None
    }
}

pub(super) fn read_permutation(text: &mut Text) -> Result<Loaded<Vec<usize>>> {
    let mut lines = Lines::one_item_each();
    let Loaded { value: Dense { rows, columns, values }, warnings, .. } =
        read_with_lines(text, None, &mut lines)?;
    if rows > 1 && columns > 1 {
        let message =
            format!("the file is {rows} by {columns}; a permutation is one column or one row");
        return Err(fault(lines.of(0), message));
    }
    let (n, base) = (values.len(), usize::from(!values.contains(&0.0)));
    let mut seen = try_filled(false, n)?;
    let check = |(k, &value): (usize, &f64)| {
        let index = (value as usize)
            .checked_sub(base)
            .filter(|&index| index < n && (index + base) as f64 == value);
        let cause = match index {
            Some(index) if !std::mem::replace(&mut seen[index], true) => return Ok(index),
            Some(_) => "appears twice",
            None => "is not one of them",
        };
        let last = n - 1 + base;
        let message = format!(
            "a permutation of {n} lists each of {base} to {last} once, but {value} {cause}; correct it"
        );
        Err(fault(lines.of(if columns == 1 { k } else { 0 }), message))
    };
    let value = values.iter().enumerate().map(check).collect::<Result<_>>()?;
    Ok(Loaded { value, warnings, index_base: base })
}
