//! Reading and writing matrices and vectors.
//!
//! The readers tell the format from the content: Matrix Market, Rutherford-Boeing or
//! Harwell-Boeing, the SuiteSparse collection's archives of these, NumPy's `.npy` and SciPy's `.npz`,
//! triplets as text, CSV or PETSc's MATLAB script, or an INLA graph. Any may be gzipped, and text
//! may be in UTF-16. The path `-` is standard input. `docs/input.md` states the formats and their
//! limits.

mod allowance;
mod assemble;
mod atomic;
mod boeing;
mod bytes;
mod cards;
mod dense;
mod dialect;
mod dtype;
mod encoding;
mod entries;
mod fault;
mod fortran;
mod graph;
mod loaded;
mod market;
mod matlab;
mod npy;
mod npz;
mod number;
mod permutation;
mod pipeline;
mod records;
mod scipy;
pub(crate) mod sections;
mod source;
mod sparse;
mod table;
mod tarball;
mod text;
mod titles;
mod triplets;
mod write;

use std::path::Path;

use crate::{Error, Pattern, Result, SymmetricMatrix, Triangle};
use assemble::Request;
use source::Content;

pub use atomic::write_atomically;
pub use dense::Dense;
pub use loaded::Loaded;
pub use write::{write_dense, write_matrix};

/// Reads a real symmetric matrix, as its lower triangle in sorted columns.
///
/// A large file is parsed on several threads, which end before the call returns.
pub fn read_matrix(path: impl AsRef<Path>) -> Result<Loaded<SymmetricMatrix>> {
    read_matrix_from(path.as_ref(), Triangle::Both)
}

/// [`read_matrix`] from one triangle, whatever the other holds, or from both.
pub(crate) fn read_matrix_from(path: &Path, triangle: Triangle) -> Result<Loaded<SymmetricMatrix>> {
    read(path, &|content| sparse::read(content, Request { needs_values: true, triangle }))
}

/// [`read_matrix_from`], or what `load` makes of a saved factor, whose rows count from 1.
pub(crate) fn read_either<T>(
    path: &Path,
    triangle: Triangle,
    of_matrix: fn(SymmetricMatrix) -> T,
    load: &dyn Fn(&mut dyn std::io::Read) -> Result<T>,
) -> Result<Loaded<T>> {
    read(path, &|content| match content {
        Content::Saved(mut bytes) => {
            Ok(Loaded { value: load(&mut bytes)?, warnings: Vec::new(), index_base: 1 })
        }
        other => Ok(sparse::read(other, Request { needs_values: true, triangle })?.map(of_matrix)),
    })
}

/// Reads the pattern of whatever [`read_matrix`] reads, or of a file that has no values.
pub fn read_pattern(path: impl AsRef<Path>) -> Result<Loaded<Pattern>> {
    read_pattern_from(path.as_ref(), Triangle::Both)
}

/// [`read_pattern`] from one triangle, or from both.
pub(crate) fn read_pattern_from(path: &Path, triangle: Triangle) -> Result<Loaded<Pattern>> {
    let loaded =
        read(path, &|content| sparse::read(content, Request { needs_values: false, triangle }))?;
    Ok(loaded.map(|matrix| matrix.pattern().clone()))
}

/// Reads a dense matrix from Matrix Market, text, CSV or a NumPy file.
pub fn read_dense(path: impl AsRef<Path>) -> Result<Loaded<Dense>> {
    read(path.as_ref(), &|content| dense::read(content, None))
}

/// [`read_dense`] for a system of order `n`: there must be `n` rows, or one row of `n` values,
/// which becomes a column.
pub fn read_right_hand_sides(path: impl AsRef<Path>, n: usize) -> Result<Loaded<Dense>> {
    read(path.as_ref(), &|content| dense::read(content, Some(n)))
}

/// Reads a row or a column that holds each of 0..n, or each of 1..=n, once. The result is from 0.
pub fn read_permutation(path: impl AsRef<Path>) -> Result<Loaded<Vec<usize>>> {
    read(path.as_ref(), &permutation::read)
}

/// Runs a parser, and puts the file's name in its errors and warnings.
fn read<T>(path: &Path, parse: &dyn Fn(Content) -> Result<Loaded<T>>) -> Result<Loaded<T>> {
    let name = if source::is_standard_stream(path) { Path::new("standard input") } else { path };
    let file = name.display().to_string();
    match source::open(path).and_then(parse) {
        Ok(mut loaded) => {
            loaded.warnings.iter_mut().for_each(|warning| *warning = format!("{file}: {warning}"));
            Ok(loaded)
        }
        Err(Error::Parse { file: member, line, message }) => {
            let file = if member.is_empty() { file } else { format!("{file} ({member})") };
            Err(Error::Parse { file, line, message })
        }
        Err(Error::Io { source, .. }) => Err(Error::Io { path: name.into(), source }),
        Err(other) => Err(other),
    }
}
