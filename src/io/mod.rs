//! Reading and writing matrices and vectors.
//!
//! The readers tell the format from the content: Matrix Market, Rutherford-Boeing or
//! Harwell-Boeing, triplets as text or CSV, or an INLA graph, each of them perhaps gzipped or in
//! UTF-16. The path `-` is standard input. `docs/input.md` states the formats and their limits.

mod assemble;
mod atomic;
mod boeing;
mod dense;
mod dialect;
mod entries;
mod fault;
mod fortran;
mod graph;
mod loaded;
mod market;
mod number;
mod pipeline;
mod records;
mod source;
mod table;
mod text;
mod triplets;
mod write;

use std::path::Path;

use crate::{Error, Pattern, Result, SymmetricMatrix};
use assemble::Wanted;
use text::Text;

pub use atomic::write_atomically;
pub use dense::Dense;
pub use loaded::Loaded;
pub use write::{write_dense, write_matrix};

/// Reads a real symmetric matrix, as its lower triangle in sorted columns.
///
/// A large file is parsed on several threads, which end before the call returns.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<Loaded<SymmetricMatrix>> {
    read(path.as_ref(), &|text| sparse(text, Wanted::Values))
}

/// Reads the pattern of whatever [`read_matrix`] reads, or of a file that has no values.
pub fn read_pattern(path: impl AsRef<Path>) -> Result<Loaded<Pattern>> {
    let loaded = read(path.as_ref(), &|text| sparse(text, Wanted::Pattern))?;
    Ok(loaded.map(|matrix| matrix.pattern().clone()))
}

/// Reads a dense matrix from Matrix Market, text or CSV.
pub fn read_dense(path: impl AsRef<Path>) -> Result<Loaded<Dense>> {
    read(path.as_ref(), &|text| dense::read(text, None))
}

/// [`read_dense`] for a system of order `n`: there must be `n` rows, or one row of `n` values,
/// which becomes a column.
pub fn read_right_hand_sides(path: impl AsRef<Path>, n: usize) -> Result<Loaded<Dense>> {
    read(path.as_ref(), &|text| dense::read(text, Some(n)))
}

/// Reads a row or a column that holds each of 0..n, or each of 1..=n, once. The result is from 0.
pub fn read_permutation(path: impl AsRef<Path>) -> Result<Loaded<Vec<usize>>> {
    read(path.as_ref(), &dense::read_permutation)
}

/// Runs a parser, and puts the file's name in its errors and warnings.
fn read<T>(path: &Path, parse: &dyn Fn(&mut Text) -> Result<Loaded<T>>) -> Result<Loaded<T>> {
    let name = if source::is_standard_stream(path) { Path::new("standard input") } else { path };
    let file = name.display().to_string();
    match source::open(path).and_then(|bytes| parse(&mut Text::new(bytes))) {
        Ok(mut loaded) => {
            loaded.warnings.iter_mut().for_each(|warning| *warning = format!("{file}: {warning}"));
            Ok(loaded)
        }
        Err(Error::Parse { line, message, .. }) => Err(Error::Parse { file, line, message }),
        Err(Error::Io { source, .. }) => Err(Error::Io { path: name.into(), source }),
        Err(other) => Err(other),
    }
}

fn sparse(text: &mut Text, wanted: Wanted) -> Result<Loaded<SymmetricMatrix>> {
    if boeing::is_boeing(text.peek()?) {
        return boeing::read(text, wanted);
    }
    if let Some(header) = market::Header::read(text)? {
        return market::read_sparse(text, &header, wanted);
    }
    let table = table::Table::find(text)?;
    if table.width == 1 { graph::read(text) } else { triplets::read(text, &table) }
}
