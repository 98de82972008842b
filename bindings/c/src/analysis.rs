//! The analysis handle, made from either layout and either width of index.

use crate::options::{choose, options_or_default, tilechol_options, unsigned};
use crate::pointers::{create, free, handle, input, order, output, size};
use crate::status::{guard, tilechol_status};
use std::ffi::c_int;
use tilechol::{Analysis, Pattern, Result, SparseIndex, Triangle};

/// All that follows from a pattern alone. It never changes, and its factors share its threads.
pub struct tilechol_analysis(pub(crate) Analysis);

/// The part of a symmetric matrix that the caller's arrays hold.
#[repr(C)]
pub enum tilechol_triangle {
    /// The diagonal and below. An entry above it is an error.
    TILECHOL_LOWER = 0,
    /// The diagonal and above. An entry below it is an error.
    TILECHOL_UPPER = 1,
    /// The whole matrix, which must be symmetric to rounding.
    TILECHOL_BOTH = 2,
    /// The diagonal and below. Entries above it are ignored, whatever their values.
    TILECHOL_USE_LOWER = 4,
    /// The diagonal and above. Entries below it are ignored, whatever their values.
    TILECHOL_USE_UPPER = 5,
}

/// The triangle that is read, and whether the other is ignored.
type Reading = (Triangle, bool);

pub(crate) fn reading(triangle: c_int) -> Result<Reading> {
    use {Triangle::*, tilechol_triangle::*};
    match triangle {
        _ if triangle == TILECHOL_USE_LOWER as c_int => Ok((Lower, true)),
        _ if triangle == TILECHOL_USE_UPPER as c_int => Ok((Upper, true)),
        _ => Ok((choose("tilechol_triangle", triangle, &[Lower, Upper, Both])?, false)),
    }
}

unsafe fn analyze(
    pattern: impl FnOnce(Reading) -> Result<Pattern>,
    triangle: c_int,
    options: *const tilechol_options,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    let make = || {
        let pattern = pattern(reading(triangle)?)?;
        // SAFETY: the crate's contract.
        let options = unsafe { options_or_default(options) };
        Analysis::new(&pattern, &options).map(tilechol_analysis)
    };
    // SAFETY: the crate's contract.
    guard(|| unsafe { create("analysis", analysis, make) })
}

unsafe fn csc<I: SparseIndex + Into<i64>>(
    n: I,
    col_ptr: *const I,
    row_idx: *const I,
    (triangle, ignoring): Reading,
) -> Result<Pattern> {
    let n = order(n.into())?;
    // SAFETY: the crate's contract.
    let col_ptr = unsafe { input("col_ptr", col_ptr, n + 1) }?;
    // Pointers that count from 1 are refused below, and overstate the length of `row_idx`.
    let nnz = if col_ptr[0].into() == 0 { size("col_ptr[n]", col_ptr[n].into())? } else { 0 };
    let make = if ignoring { Pattern::from_csc_triangle } else { Pattern::from_csc };
    // SAFETY: the crate's contract.
    make(n, col_ptr, unsafe { input("row_idx", row_idx, nnz) }?, triangle)
}

unsafe fn triplets<I: SparseIndex>(
    n: i64,
    nnz: i64,
    rows: *const I,
    cols: *const I,
    (triangle, ignoring): Reading,
) -> Result<Pattern> {
    let (n, nnz) = (order(n)?, size("nnz", nnz)?);
    // SAFETY: the crate's contract.
    let (rows, cols) = unsafe { (input("rows", rows, nnz)?, input("cols", cols, nnz)?) };
    let make = if ignoring { Pattern::from_triplets_triangle } else { Pattern::from_triplets };
    make(n, rows, cols, triangle)
}

/// Analyses a pattern in compressed columns: `col_ptr[n + 1]` and `row_idx[col_ptr[n]]`.
///
/// Entries may be unsorted, and duplicates are summed. `triangle` is a tilechol_triangle; for
/// compressed rows, name the opposite one. Null options are the defaults. On failure `*analysis`
/// is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_from_csc_i32(
    n: i32,
    col_ptr: *const i32,
    row_idx: *const i32,
    triangle: c_int,
    options: *const tilechol_options,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { analyze(|part| csc(n, col_ptr, row_idx, part), triangle, options, analysis) }
}

/// The same with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_from_csc_i64(
    n: i64,
    col_ptr: *const i64,
    row_idx: *const i64,
    triangle: c_int,
    options: *const tilechol_options,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { analyze(|part| csc(n, col_ptr, row_idx, part), triangle, options, analysis) }
}

/// As tilechol_analysis_from_csc_i32, for `nnz` entries at `(rows[k], cols[k])`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_from_triplets_i32(
    n: i32,
    nnz: i64,
    rows: *const i32,
    cols: *const i32,
    triangle: c_int,
    options: *const tilechol_options,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    let n = n.into();
    // SAFETY: the crate's contract.
    unsafe { analyze(|part| triplets(n, nnz, rows, cols, part), triangle, options, analysis) }
}

/// The same with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_from_triplets_i64(
    n: i64,
    nnz: i64,
    rows: *const i64,
    cols: *const i64,
    triangle: c_int,
    options: *const tilechol_options,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { analyze(|part| triplets(n, nnz, rows, cols, part), triangle, options, analysis) }
}

/// Makes a second handle to the same analysis, with `threads` threads of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_with_threads(
    analysis: *const tilechol_analysis,
    threads: c_int,
    copy: *mut *mut tilechol_analysis,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("copy", copy, || {
            let threads = unsigned("threads", threads.into())?;
            handle("analysis", analysis)?.0.with_threads(threads).map(tilechol_analysis)
        })
    })
}

/// Gives the number of entries of L, with its diagonal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_nnz_l(
    analysis: *const tilechol_analysis,
    nnz_l: *mut i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe { output("nnz_l", nnz_l, &[handle("analysis", analysis)?.0.nnz_l() as i64]) })
}

unsafe fn write_permutation<I: Copy + From<i32>>(
    analysis: *const tilechol_analysis,
    permutation: *mut I,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let rows = handle("analysis", analysis)?.0.permutation();
        let rows: Vec<I> = rows.into_iter().map(|row| I::from(row as i32)).collect();
        output("permutation", permutation, &rows)
    })
}

/// Fills `permutation[n]`: item k is the row that is eliminated k-th.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_permutation_i32(
    analysis: *const tilechol_analysis,
    permutation: *mut i32,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { write_permutation(analysis, permutation) }
}

/// The same with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_permutation_i64(
    analysis: *const tilechol_analysis,
    permutation: *mut i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { write_permutation(analysis, permutation) }
}

/// Frees the analysis; null is ignored. Its factors stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_free(analysis: *mut tilechol_analysis) {
    // SAFETY: the crate's contract.
    unsafe { free(analysis) }
}
