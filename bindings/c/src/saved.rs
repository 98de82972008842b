//! Saving, loading and copying, and what a caller must ask of a handle that comes from a file.

use crate::analysis::tilechol_analysis;
use crate::factor::tilechol_factor;
use crate::options::{options_or_default, tilechol_options};
use crate::pointers::{create, handle, output};
use crate::status::{guard, tilechol_status};
use std::ffi::{CStr, c_char};
use std::path::Path;
use tilechol::{Result, Saved};

unsafe fn path_of<'a>(path: *const c_char) -> Result<&'a Path> {
    // SAFETY: by the crate's contract it is null, or text that ends in a zero.
    let bytes = unsafe { handle("path", path).map(|_| CStr::from_ptr(path))? }.to_bytes();
    #[cfg(unix)]
    return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).as_ref());
    #[cfg(not(unix))]
    str::from_utf8(bytes)
        .map(Path::new)
        .map_err(|_| tilechol::Error::InvalidInput("path is not UTF-8".into()))
}

/// Writes the pattern and the permutation to a file. An earlier file stays whole until the new one is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_save(
    analysis: *const tilechol_analysis,
    path: *const c_char,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("analysis", analysis)?.0.save(path_of(path)?) })
}

/// The same with L.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_save(
    factor: *const tilechol_factor,
    path: *const c_char,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("factor", factor)?.read().save(path_of(path)?) })
}

/// Loads the analysis of any saved file. The ordering, the precision and the shift are the file's,
/// and the rest is as in `options`, which may be null. A damaged file is TILECHOL_INVALID_INPUT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_load(
    path: *const c_char,
    options: *const tilechol_options,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("analysis", analysis, || {
            let saved = Saved::load(path_of(path)?, &options_or_default(options))?;
            Ok(tilechol_analysis(saved.analysis().clone()))
        })
    })
}

/// The same for a saved factor.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_load(
    path: *const c_char,
    options: *const tilechol_options,
    factor: *mut *mut tilechol_factor,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("factor", factor, || {
            let saved = Saved::load(path_of(path)?, &options_or_default(options))?;
            saved.into_factor().map(tilechol_factor::new)
        })
    })
}

/// Makes a second factor with the same analysis and the same numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_copy(
    factor: *const tilechol_factor,
    copy: *mut *mut tilechol_factor,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("copy", copy, || {
            handle("factor", factor)?.read().try_clone().map(tilechol_factor::new)
        })
    })
}

/// Makes a handle to the factor's analysis, to be freed like any other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_analysis(
    factor: *const tilechol_factor,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("analysis", analysis, || {
            Ok(tilechol_analysis(handle("factor", factor)?.read().analysis().clone()))
        })
    })
}

/// Gives the order of the matrix and the number of its values, and fills `rows[nnz]` and `cols[nnz]`
/// with the place of each. Those two may both be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_pattern(
    analysis: *const tilechol_analysis,
    n: *mut i64,
    nnz: *mut i64,
    rows: *mut i64,
    cols: *mut i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let pattern = handle("analysis", analysis)?.0.pattern();
        output("n", n, &[pattern.n() as i64])?;
        output("nnz", nnz, &[pattern.nnz() as i64])?;
        if rows.is_null() && cols.is_null() {
            return Ok(());
        }
        let places: (Vec<_>, Vec<_>) = pattern.entries().map(|(i, j)| (i as i64, j as i64)).unzip();
        output("rows", rows, &places.0).and_then(|()| output("cols", cols, &places.1))
    })
}
