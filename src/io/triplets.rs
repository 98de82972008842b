//! Triplets as text or CSV: a row, a column and a value on each line, with no declared size.
//!
//! Indices count from 0 if any is 0, and otherwise from 1. Entries on one side of the diagonal
//! stand for both sides; entries on both sides must agree.

use super::assemble::{Request, Shape, Symmetry, complex, square_order};
use super::dialect::Dialect;
use super::entries::{Entries, Lines};
use super::fault::fault;
use super::loaded::Loaded;
use super::matlab::Script;
use super::records::{Layout, Role};
use super::table::Table;
use super::text::Text;
use crate::matrix::MAX_ORDER;
use crate::{Result, SymmetricMatrix, Triangle};

const ROW_NAMES: [&str; 6] = ["i", "r", "row", "rows", "row_index", "row_idx"];
const COLUMN_NAMES: [&str; 8] =
    ["j", "c", "col", "cols", "column", "columns", "col_index", "col_idx"];
const VALUE_NAMES: [&str; 7] = ["x", "v", "val", "vals", "value", "values", "data"];
const IMAGINARY_NAMES: [&str; 3] = ["im", "imag", "imaginary"];

type Triplet = ([u32; 2], f64);

pub(super) fn read(
    text: &mut Text,
    table: &Table,
    roles: Vec<Role>,
    request: Request,
) -> Result<Loaded<SymmetricMatrix>> {
    let layout = Layout {
        dialect: table.dialect,
        roles,
        bounds: [0, 1].map(|_| 0..=MAX_ORDER as u32),
        reason: "a row, a column and a value, laid out like the first entry",
    };
    let mut entries = Entries::new(Lines::one_item_each());
    let (mut first, mut first_repeats) = (Vec::<Triplet>::new(), false);
    layout.read(text, |record| {
        let [i, j] = record.position;
        first_repeats |= first.first().is_some_and(|first| first.0 == [i, j]);
        if first.len() < 3 {
            first.push((record.position, record.values[0]));
        }
        entries.push(record.position, record.values[0], record.line)
    })?;
    if !table.names.iter().any(|name| ROW_NAMES.contains(&name.as_str()))
        && let Some(message) = other_reading(&first, first_repeats, &entries)
    {
        let remedy = "if it is an entry, put the header i,j,x above it";
        return Err(fault(table.line, format!("the file is ambiguous: {message}; {remedy}")));
    }
    let base = entries.least_index.min(1);
    let n = (entries.greatest_index + 1 - base) as usize;
    Ok(assemble(entries, n, base, request)?.with_warnings(table.warning()))
}

/// Reads the triplets of a MATLAB script, which count from 1.
pub(super) fn read_script(
    text: &mut Text,
    script: Script,
    request: Request,
) -> Result<Loaded<SymmetricMatrix>> {
    let order = script.size.map(|([rows, columns], line)| square_order(rows, columns, line));
    let order = order.transpose()?;
    let layout = Layout {
        dialect: Dialect::of_block(text.peek()?),
        roles: vec![Role::Row, Role::Column, Role::Value],
        bounds: [0, 1].map(|_| 1..=order.unwrap_or(MAX_ORDER) as u32),
        reason: "a row, a column and a value; the matrix must be sparse and real",
    };
    let mut entries = Entries::new(Lines::one_item_each());
    layout.read(text, |record| entries.push(record.position, record.values[0], record.line))?;
    script.close(text, true)?;
    let n = order.unwrap_or(entries.greatest_index as usize);
    let is_mirrored = entries.only_triangle().is_some() && request.triangle == Triangle::Both;
    let warning = "only one triangle has entries; it is read as standing for both";
    Ok(assemble(entries, n, 1, request)?.with_warnings(is_mirrored.then(|| warning.into())))
}

fn assemble(
    entries: Entries,
    n: usize,
    base: u32,
    request: Request,
) -> Result<Loaded<SymmetricMatrix>> {
    let both = entries.has_lower && entries.has_upper;
    let symmetry = if both { Symmetry::General } else { Symmetry::Symmetric };
    let (triangle, line) = (request.triangle, entries.line_of_greatest());
    Shape { n, base, symmetry, triangle, has_values: true, line, mark_symmetric: "" }
        .assemble(entries)
}

/// Finds the three columns by their names, or else by their order.
pub(super) fn roles(table: &Table) -> Result<Vec<Role>> {
    let names = &table.names;
    let only = |matches: &dyn Fn(usize) -> bool| {
        let mut found = (0..names.len()).filter(|&k| matches(k));
        found.next().filter(|_| found.next().is_none())
    };
    let named = |known: &[&str]| only(&|k| known.contains(&names[k].as_str()));
    if named(&IMAGINARY_NAMES).is_some() {
        return Err(complex(table.line));
    }
    let by_name = || {
        let (row, col) = (named(&ROW_NAMES)?, named(&COLUMN_NAMES)?);
        let other = || only(&|k| k != row && k != col && !names[k].is_empty());
        Some([row, col, named(&VALUE_NAMES).or_else(other)?])
    };
    let by_order = || match table.width {
        4 if names.first().is_some_and(String::is_empty) => Some([1, 2, 3]),
        3 if !names.first().is_some_and(String::is_empty) => Some([0, 1, 2]),
        _ => None,
    };
    let Some([row, col, value]) = by_name().or_else(by_order) else {
        let message = format!(
            "this line has {} fields, but triplets have a row, a column and a real value; head \
             those three columns i, j and x, or save a dense matrix as a Matrix Market array",
            table.width
        );
        return Err(fault(table.line, message));
    };
    let mut roles =
        vec![Role::Ignored; if by_name().is_some() { names.len() } else { table.width }];
    (roles[row], roles[col], roles[value]) = (Role::Row, Role::Column, Role::Value);
    Ok(roles)
}

/// What else the first lines of a file could be, if no header names its columns.
fn other_reading(
    first: &[Triplet],
    first_repeats: bool,
    entries: &Entries,
) -> Option<&'static str> {
    let &([i, j], value) = first.first()?;
    // As an entry, a size line would add to the last diagonal entry, or to one past it.
    let gives_size = i == j && i == entries.greatest_index && value == (entries.len() - 1) as f64;
    if gives_size && (first_repeats || entries.least_index == 0) {
        return Some(
            "this line looks like a size line; if it is, delete it or add a %%MatrixMarket banner",
        );
    }
    if first[0] == ([0, 1], 2.0) {
        return Some(
            "this line looks like the header pandas gives unnamed columns; if it is, delete it",
        );
    }
    let &[([_, a01], a02), ([a10, _], a12), ([a20, a21], _)] = first else { return None };
    let is_symmetric = a01 == a10 && a02 == f64::from(a20) && a12 == f64::from(a21);
    let on_diagonal = first.iter().filter(|([i, j], _)| i == j).count() as u32;
    let lacks_diagonal = on_diagonal <= entries.greatest_index - entries.least_index.min(1);
    (entries.len() == 3 && is_symmetric && lacks_diagonal).then_some(
        "this line looks like a row of a dense 3 by 3 matrix; if it is, save a Matrix Market array",
    )
}
