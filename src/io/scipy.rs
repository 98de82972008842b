//! The matrix in a NumPy file: a dense array, or the arrays that `scipy.sparse.save_npz` writes for
//! the formats CSR, CSC, BSR, COO and DIA. Everything counts from 0.

use std::ops::Range;

use super::entries::try_push;
use super::fault::{fault, listed, quoted};
use super::npy::Array;
use super::npz::Npz;
use crate::matrix::{MAX_ORDER, try_filled};
use crate::{Error, Result};

/// NumPy's own limit on the length of a shape.
const MOST_AXES: u64 = 64;

/// A matrix whose values are yet to be read. A vector is a column.
pub(super) struct Stored<'a> {
    pub rows: u64,
    pub columns: u64,
    values: Array<'a>,
    places: Places,
}

/// Where the elements of the array of values lie in the matrix.
enum Places {
    Dense,
    /// Element (k, r, c) is at (r, c) in the block at `[blocks[0][k], blocks[1][k]]`. Only BSR has
    /// blocks of more than one entry.
    Blocks {
        blocks: [Vec<u32>; 2],
        size: [u64; 2],
    },
    /// Element (k, j) is in column j, `offsets[k]` right of the diagonal.
    Diagonals {
        offsets: Vec<i64>,
    },
}

impl<'a> Stored<'a> {
    pub fn dense(values: Array<'a>) -> Result<Self> {
        let [rows, columns] = matrix_shape(&values.shape)?;
        Ok(Self { rows, columns, values, places: Places::Dense })
    }

    pub fn in_archive(npz: &'a Npz) -> Result<Self> {
        if npz.has("format") {
            return Self::sparse(npz);
        }
        match npz.names().next() {
            Some(name) if npz.names().len() == 1 => Self::dense(npz.array(name)?),
            _ => {
                let message = format!(
                    "the archive has several arrays ({}); save one alone with numpy.save, or a \
                     sparse matrix with scipy.sparse.save_npz",
                    listed(npz.names())
                );
                Err(fault(None, message))
            }
        }
    }

    fn sparse(npz: &'a Npz) -> Result<Self> {
        let format = npz.array("format")?.into_word()?;
        let shape = integers::<u64>(npz, "shape", None, 0..i64::MAX)?;
        let ([rows, columns], values) = (matrix_shape(&shape)?, npz.array("data")?);
        let entries = |blocks| Places::Blocks { blocks, size: [1, 1] };
        let transposed = |[major, minor]: [Vec<u32>; 2]| entries([minor, major]);
        let places = match (format.as_str(), &values.shape[..], shape.len()) {
            ("csr", &[count], 1) => transposed(compressed(npz, count, [1, rows])?),
            ("csr", &[count], 2) => entries(compressed(npz, count, [rows, columns])?),
            ("csc", &[count], 2) => transposed(compressed(npz, count, [columns, rows])?),
            ("coo", &[count], 1 | 2) => entries(coordinates(npz, count, &shape)?),
            ("bsr", &[count, height @ (1..), width @ (1..)], 2)
                if rows % height == 0 && columns % width == 0 =>
            {
                let blocks = compressed(npz, count, [rows / height, columns / width])?;
                Places::Blocks { blocks, size: [height, width] }
            }
            ("dia", &[count, _], 2) => {
                let reach = i64::from(u32::MAX);
                Places::Diagonals { offsets: integers(npz, "offsets", Some(count), -reach..reach)? }
            }
            ("csr" | "csc" | "coo" | "bsr" | "dia", own, _) => {
                return Err(inconsistent(format!(
                    "data of shape {own:?} does not fit a {format} matrix of shape {shape:?}"
                )));
            }
            _ => {
                let message = format!("the format {} is unknown; save it as csr", quoted(&format));
                return Err(fault(None, message));
            }
        };
        Ok(Self { rows, columns, values, places })
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.places, Places::Dense)
    }

    /// Passes each stored entry to `take`.
    pub fn for_each(self, mut take: impl FnMut([u32; 2], f64) -> Result<()>) -> Result<()> {
        let Self { rows, columns, values, places } = self;
        values.for_each(&mut |[k, r, c], value| {
            let [row, col] = match &places {
                Places::Dense => [k, r],
                Places::Blocks { blocks, size } => {
                    let corner = |axis: usize| u64::from(blocks[axis][k as usize]) * size[axis];
                    [corner(0) + r, corner(1) + c]
                }
                Places::Diagonals { offsets } => match r.checked_add_signed(-offsets[k as usize]) {
                    Some(row) if row < rows && r < columns => [row, r],
                    _ => return Ok(()),
                },
            };
            if !value.is_finite() {
                let message = format!(
                    "entry ({row}, {col}) is {value}, which is not finite; correct it at its source"
                );
                return Err(fault(None, message));
            }
            take([row as u32, col as u32], value)
        })
    }
}

fn matrix_shape(shape: &[u64]) -> Result<[u64; 2]> {
    let size = |axis: usize| shape.get(axis).copied().unwrap_or(1);
    let message = if shape.len() > 2 {
        format!("the array has {} axes, and a matrix has two; reshape it", shape.len())
    } else if size(0).max(size(1)) > MAX_ORDER as u64 {
        format!("the shape {shape:?} is over the limit of {MAX_ORDER}; check it")
    } else {
        return Ok([size(0), size(1)]);
    };
    Err(fault(None, message))
}

/// The major and the minor index of each of `count` entries, from `indptr` and `indices`.
fn compressed(npz: &Npz, count: u64, [majors, minors]: [u64; 2]) -> Result<[Vec<u32>; 2]> {
    let pointers = integers::<u64>(npz, "indptr", Some(majors + 1), 0..count as i64 + 1)?;
    if pointers[0] != 0 || !pointers.is_sorted() || pointers[majors as usize] != count {
        return Err(inconsistent(format!("indptr does not rise from 0 to the {count} entries")));
    }
    let minor = integers(npz, "indices", Some(count), 0..minors as i64)?;
    let mut major = try_filled(0, minor.len())?;
    for (ends, index) in pointers.windows(2).zip(0..) {
        major[ends[0] as usize..ends[1] as usize].fill(index);
    }
    Ok([major, minor])
}

/// The row and the column of each of `count` entries, from `coords` or from `row` and `col`.
fn coordinates(npz: &Npz, count: u64, shape: &[u64]) -> Result<[Vec<u32>; 2]> {
    if !npz.has("coords") {
        let axis = |name, size| integers(npz, name, Some(count), 0..size as i64);
        let [rows, columns] = matrix_shape(shape)?;
        return Ok([axis("row", rows)?, axis("col", columns)?]);
    }
    let (coords, mut axes) = (npz.array("coords")?, [Vec::new(), Vec::new()]);
    if coords.shape != [shape.len() as u64, count] {
        return Err(inconsistent(format!("coords does not place {count} entries")));
    }
    coords.for_each(&mut |[axis, k, _], value| {
        let index = integer("coords", k, value, &(0..shape[axis as usize] as i64))?;
        try_push(&mut axes[axis as usize], index)
    })?;
    if shape.len() == 1 {
        axes[1] = try_filled(0, axes[0].len())?;
    }
    Ok(axes)
}

/// A vector of whole numbers within `bounds`. Its length is checked before it is unpacked.
fn integers<T: TryFrom<i64>>(
    npz: &Npz,
    name: &str,
    len: Option<u64>,
    bounds: Range<i64>,
) -> Result<Vec<T>> {
    let (array, mut all) = (npz.array(name)?, Vec::new());
    let len = len.unwrap_or(array.len.min(MOST_AXES));
    if array.shape != [len] {
        return Err(inconsistent(format!("{name} has the shape {:?}, not [{len}]", array.shape)));
    }
    let mut take = |[k, ..]: [u64; 3], value| try_push(&mut all, integer(name, k, value, &bounds)?);
    array.for_each(&mut take)?;
    Ok(all)
}

fn integer<T: TryFrom<i64>>(name: &str, k: u64, value: f64, bounds: &Range<i64>) -> Result<T> {
    let whole =
        Some(value as i64).filter(|&whole| whole as f64 == value && bounds.contains(&whole));
    whole.and_then(|whole| whole.try_into().ok()).ok_or_else(|| {
        let (first, last) = (bounds.start, bounds.end - 1);
        inconsistent(format!("{name}[{k}] is {value}, not one of {first} to {last}"))
    })
}

fn inconsistent(cause: String) -> Error {
    fault(None, format!("{cause}; save the matrix again with scipy.sparse.save_npz"))
}
