//! Rutherford-Boeing and Harwell-Boeing files: a header of four or five lines, then the column
//! pointers, row indices and values of an assembled matrix, counted from 1.
//!
//! Right-hand sides stored after the values are not read.

use super::assemble::{self, Request, Shape, Symmetry};
use super::cards::{read_integers, read_reals};
use super::entries::{Entries, Lines, try_push};
use super::fault::fault;
use super::fortran::Format;
use super::loaded::Loaded;
use super::text::{Text, lines};
use crate::{Result, SymmetricMatrix};

/// The three letters of the type, in lower case, if `line` starts with them.
fn matrix_type(line: &str) -> Option<[u8; 3]> {
    let word: [u8; 3] = line.split_whitespace().next()?.as_bytes().try_into().ok()?;
    let [field, symmetry, storage] = word.map(|letter| letter.to_ascii_lowercase());
    let known =
        b"rcipq".contains(&field) && b"suhzr".contains(&symmetry) && b"ae".contains(&storage);
    known.then_some([field, symmetry, storage])
}

/// The lines before the one with the type: a title, which may be lost, and the card counts.
fn lines_before_type(block: &[u8]) -> Option<usize> {
    let top: Vec<_> = lines(block).take(8).collect();
    let is_header = |pair: &[std::borrow::Cow<'_, str>]| {
        matrix_type(&pair[0]).is_some() && pair[1].trim_start().starts_with('(')
    };
    top.windows(2).position(is_header).filter(|&before| before > 0)
}

pub(super) fn is_boeing(block: &[u8]) -> bool {
    lines_before_type(block).is_some()
}

struct Header {
    shape: Shape,
    count: u64,
    /// Of the pointers, the indices, and the values if there are any.
    formats: Vec<Format>,
    /// Whether right-hand sides follow the values.
    has_sides: bool,
}

fn read_header(text: &mut Text, request: Request) -> Result<Header> {
    let mut cards = String::new();
    for _ in 0..lines_before_type(text.peek()?).unwrap_or(0) {
        cards = text.next_line()?.unwrap_or_default();
    }
    let (sizes, line) = (text.next_line()?.unwrap_or_default(), text.line());
    let [field, symmetry, storage] = matrix_type(&sizes).unwrap_or_default();
    let has_values = !matches!(field, b'p' | b'q');
    match (field, symmetry, storage) {
        (_, _, b'e') => {
            return Err(fault(
                line,
                "the matrix is elemental (unassembled); assemble it, and save it as RSA",
            ));
        }
        (b'c', ..) => return Err(assemble::complex(line)),
        (_, b'z', _) => return Err(assemble::skew_symmetric(line)),
        _ if !has_values && request.needs_values => return Err(assemble::no_values(line)),
        _ => {}
    }
    let sizes: Vec<_> =
        sizes.split_whitespace().skip(1).map_while(|size| size.parse().ok()).collect();
    let [rows, columns, count, ..] = sizes[..] else {
        return Err(fault(
            line,
            "the type must be followed by the rows, columns and entries; correct the line",
        ));
    };
    let shape = Shape {
        n: assemble::square_order(rows, columns, line)?,
        base: 1,
        symmetry: if matches!(symmetry, b's' | b'h') {
            Symmetry::Symmetric
        } else {
            Symmetry::General
        },
        triangle: request.triangle,
        has_values,
        line: Some(line),
        mark_symmetric: "change the type's second letter to S",
    };

    let (formats, needed) = (text.next_line()?.unwrap_or_default(), 2 + usize::from(has_values));
    let formats: Result<Vec<_>, _> = Format::all_in(&formats).take(needed).collect();
    let formats = formats.map_err(|message| fault(text.line(), message))?;
    if formats.len() < needed {
        return Err(fault(
            text.line(),
            format!("this line needs {needed} Fortran formats; add the missing one"),
        ));
    }
    // Harwell-Boeing has a fifth line if it counts cards of right-hand sides. Blank counts before
    // that one hide it, but the line starts with a letter.
    let counted = cards.split_whitespace().nth(4).and_then(|count| count.parse::<u64>().ok());
    let first = text.peek()?.trim_ascii_start().first();
    let has_sides = counted > Some(0) || first.is_some_and(u8::is_ascii_alphabetic);
    if has_sides {
        text.next_line()?;
    }
    Ok(Header { shape, count, formats, has_sides })
}

pub(super) fn read(text: &mut Text, request: Request) -> Result<Loaded<SymmetricMatrix>> {
    let Header { shape, count, formats, has_sides } = read_header(text, request)?;
    let starts = read_pointers(text, &formats[0], shape.n, count)?;
    let mut entries = Entries::new(Lines::many_items_each());
    let mut col = 0;
    let mut push = |row: u32, value: f64, line: u64| {
        while starts[col] <= entries.len() as u64 {
            col += 1;
        }
        entries.push([row, col as u32], value, line)
    };
    let mut rows = Vec::new();
    read_integers(text, &formats[1], count, "row indices", |row, line| {
        let n = shape.n as u64;
        if !(1..=n).contains(&row) {
            return Err(fault(
                line,
                format!("row {row} is outside 1 to {n}; correct it or the header"),
            ));
        }
        if shape.has_values { try_push(&mut rows, row as u32) } else { push(row as u32, 1.0, line) }
    })?;
    let mut warnings = Vec::new();
    if let Some(format) = formats.get(2) {
        let mut rows = rows.into_iter();
        let take = |value, line| push(rows.next().unwrap_or_default(), value, line);
        warnings = read_reals(text, format, count, !has_sides, take)?;
    }
    // Reading on to the end makes gzip verify its checksum.
    while text.next_block(&mut Vec::new())? {}
    Ok(shape.assemble(entries)?.with_warnings(warnings))
}

/// The n + 1 column pointers, counted from 0.
fn read_pointers(text: &mut Text, format: &Format, n: usize, count: u64) -> Result<Vec<u64>> {
    let mut starts = Vec::new();
    read_integers(text, format, n as u64 + 1, "column pointers", |pointer, line| {
        let k = starts.len();
        let least = if k == n { count } else { starts.last().copied().unwrap_or(0) };
        let most = if k == 0 { 0 } else { count };
        match pointer.checked_sub(1).filter(|start| (least..=most).contains(start)) {
            Some(start) => try_push(&mut starts, start),
            None => {
                let message = format!(
                    "column pointer {} is {pointer}, but the pointers must rise from 1 to one \
                     more than the {count} entries; correct it or the header",
                    k + 1
                );
                Err(fault(line, message))
            }
        }
    })?;
    Ok(starts)
}
