//! The handle of an intrinsic field.

use crate::options::{options_or_default, tilechol_options};
use crate::pointers::{create, free, handle, in_place, output, size};
use crate::status::{guard, tilechol_status};
use crate::vectors::tilechol_vectors;
use std::ffi::c_int;
use tilechol::{Intrinsic, Result};

/// A positive semidefinite Q with a known null space, and its pseudo-inverse Q^+. It never changes.
pub struct tilechol_intrinsic(Intrinsic);

unsafe fn apply(
    map: fn(&Intrinsic, &mut [f64]) -> Result<()>,
    field: *const tilechol_intrinsic,
    (name, numbers): (&str, *mut f64),
    columns: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let field = &handle("field", field)?.0;
        let len = field.analysis().n().saturating_mul(size("columns", columns)?);
        map(field, in_place(name, numbers, len)?)
    })
}

/// Factors the matrix whose columns are `q`; `triangle` is a tilechol_triangle. A null `null_space`
/// is a constant on each connected component, and null `options` are the defaults. A wrong or
/// incomplete null space is TILECHOL_INVALID_INPUT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_intrinsic_new(
    q: *const tilechol_vectors,
    triangle: c_int,
    null_space: *const tilechol_vectors,
    options: *const tilechol_options,
    field: *mut *mut tilechol_intrinsic,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("field", field, || {
            let (q, basis) = (handle("q", q)?.symmetric(triangle)?, null_space.as_ref());
            Intrinsic::new(&q, basis.map(|basis| &basis.0), &options_or_default(options))
                .map(tilechol_intrinsic)
        })
    })
}

/// Gives the natural logarithm of the product of Q's positive eigenvalues, and their number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_intrinsic_logdet(
    field: *const tilechol_intrinsic,
    logdet: *mut f64,
    rank: *mut i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let field = &handle("field", field)?.0;
        output("logdet", logdet, &[field.log_det()])?;
        output("rank", rank, &[field.rank() as i64])
    })
}

/// Fills `variances[n]` with the diagonal of Q^+.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_intrinsic_variances(
    field: *const tilechol_intrinsic,
    variances: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe { output("variances", variances, &handle("field", field)?.0.variances()?) })
}

/// Multiplies `rhs[n * columns]` by Q^+ in place.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_intrinsic_solve(
    field: *const tilechol_intrinsic,
    rhs: *mut f64,
    columns: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { apply(Intrinsic::solve_in_place, field, ("rhs", rhs), columns) }
}

/// Turns the standard normals in `normals[n * columns]` into samples of N(0, Q^+).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_intrinsic_sample(
    field: *const tilechol_intrinsic,
    normals: *mut f64,
    columns: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { apply(Intrinsic::sample_in_place, field, ("normals", normals), columns) }
}

/// Frees the field; null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_intrinsic_free(field: *mut tilechol_intrinsic) {
    // SAFETY: the crate's contract.
    unsafe { free(field) }
}
