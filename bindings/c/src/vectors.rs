//! The handle of a list of sparse vectors, which also stands for any matrix with its values.

use crate::analysis::reading;
use crate::pointers::{create, free, handle, input, order, output, size};
use crate::status::{guard, tilechol_status};
use std::ffi::c_int;
use tilechol::{Error, Pattern, Result, SparseIndex, SparseVectors, SymmetricMatrix};

/// Sparse vectors of one length: the columns of a matrix, or its rows. It never changes.
pub struct tilechol_vectors(pub(crate) SparseVectors);

impl tilechol_vectors {
    /// The symmetric matrix with these columns.
    pub(crate) fn symmetric(&self, triangle: c_int) -> Result<SymmetricMatrix> {
        let (columns, (triangle, ignoring)) = (&self.0, reading(triangle)?);
        let (n, pointers, rows) = (columns.n(), columns.pointers(), columns.indices());
        if columns.count() != n {
            let count = columns.count();
            return Err(Error::InvalidInput(format!(
                "the matrix has {n} rows and {count} columns"
            )));
        }
        if !ignoring {
            return SymmetricMatrix::from_csc(n, pointers, rows, columns.values(), triangle);
        }
        let pattern = Pattern::from_csc_triangle(n, pointers, rows, triangle)?;
        SymmetricMatrix::new(pattern, columns.values().to_vec())
    }
}

unsafe fn new<I: SparseIndex + Into<i64>>(
    (n, count): (I, I),
    pointers: *const I,
    indices: *const I,
    values: *const f64,
    vectors: *mut *mut tilechol_vectors,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("vectors", vectors, || {
            let count = size("count", count.into())?;
            let pointers = input("pointers", pointers, count + 1)?;
            // Pointers that count from 1 are refused below, and overstate the number of entries.
            let is_from_zero = pointers[0].into() == 0;
            let nnz =
                if is_from_zero { size("pointers[count]", pointers[count].into())? } else { 0 };
            let (indices, values) =
                (input("indices", indices, nnz)?, input("values", values, nnz)?);
            SparseVectors::new(order(n.into())?, pointers, indices, values).map(tilechol_vectors)
        })
    })
}

/// Copies `count` vectors of length `n`. Vector k has the `indices` and `values` from `pointers[k]`
/// up to `pointers[k + 1]`. They may be unsorted, and duplicates are summed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_vectors_new_i32(
    n: i32,
    count: i32,
    pointers: *const i32,
    indices: *const i32,
    values: *const f64,
    vectors: *mut *mut tilechol_vectors,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { new((n, count), pointers, indices, values, vectors) }
}

/// The same with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_vectors_new_i64(
    n: i64,
    count: i64,
    pointers: *const i64,
    indices: *const i64,
    values: *const f64,
    vectors: *mut *mut tilechol_vectors,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { new((n, count), pointers, indices, values, vectors) }
}

/// Fills `pointers[count + 1]`, and `indices` and `values` of `pointers[count]` items each. Any may
/// be null: ask for the pointers first. Indices ascend within a vector.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_vectors_get(
    vectors: *const tilechol_vectors,
    pointers: *mut i64,
    indices: *mut i64,
    values: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let vectors = &handle("vectors", vectors)?.0;
        let lists =
            [("pointers", pointers, vectors.pointers()), ("indices", indices, vectors.indices())];
        for (name, array, list) in lists.into_iter().filter(|list| !list.1.is_null()) {
            output(name, array, &list.iter().map(|&item| item as i64).collect::<Vec<_>>())?;
        }
        if values.is_null() { Ok(()) } else { output("values", values, vectors.values()) }
    })
}

/// Frees the vectors; null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_vectors_free(vectors: *mut tilechol_vectors) {
    // SAFETY: the crate's contract.
    unsafe { free(vectors) }
}
