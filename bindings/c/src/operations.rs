//! Derivatives, updates, sparse solves, L itself, and Schur complements.

use crate::factor::tilechol_factor;
use crate::options::{options_or_default, tilechol_options};
use crate::pointers::{create, handle, in_place, input, output, size};
use crate::status::{guard, tilechol_status};
use crate::vectors::tilechol_vectors;
use std::ffi::c_int;
use tilechol::{Factor, Result, SparseVectors, schur_complement};

unsafe fn indices(name: &str, pointer: *const i64, count: i64) -> Result<Vec<usize>> {
    // SAFETY: the crate's contract.
    let given = unsafe { input(name, pointer, size("count", count)?) }?;
    let name = format!("an item of {name}");
    given.iter().map(|&index| size(&name, index)).collect()
}

/// Fills `gradient[nnz]` with the derivative of log det Q in each value. Where one triangle is stored,
/// a value off the diagonal stands for two entries. It costs a selected inverse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_logdet_gradient(
    factor: *const tilechol_factor,
    gradient: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        handle("factor", factor)?
            .with_inverse(|_, inverse| output("gradient", gradient, &inverse.log_det_gradient()?))
    })
}

/// The adjoint of the solve that gave `x[n * columns]`. `gradient[n * columns]` comes as that of a
/// function in x, and is overwritten with that in b. `in_values[nnz]` gets that in the values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_solve_gradient(
    factor: *const tilechol_factor,
    x: *const f64,
    gradient: *mut f64,
    columns: i64,
    in_values: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let factor = handle("factor", factor)?.read();
        let len = factor.analysis().n().saturating_mul(size("columns", columns)?);
        // A copy, since the two arrays may be one.
        let x = input("x", x, len)?.to_vec();
        output(
            "in_values",
            in_values,
            &factor.solve_gradient(&x, in_place("gradient", gradient, len)?)?,
        )
    })
}

/// Makes it the factor of Q + C C', or of Q - C C' if `subtract` is not 0, given the columns of C.
/// If C C' has an entry outside L + L', the factor is unchanged. If a pivot fails, it holds no matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_update(
    factor: *mut tilechol_factor,
    c: *const tilechol_vectors,
    subtract: c_int,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("factor", factor)?.write().update(&handle("c", c)?.0, subtract != 0) })
}

/// Fills `entries[count]` with Q^-1 at any `(rows[k], cols[k])`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_inverse_entries(
    factor: *const tilechol_factor,
    count: i64,
    rows: *const i64,
    cols: *const i64,
    entries: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let (rows, cols) = (indices("rows", rows, count)?, indices("cols", cols, count)?);
        output("entries", entries, &handle("factor", factor)?.read().inverse_entries(&rows, &cols)?)
    })
}

/// Fills `variances` with the diagonal of A Q^-1 A', given the rows of any A. A few rows cost a sparse
/// solve each. Many cost a selected inverse, and a solve for each that reaches outside that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_inverse_diagonal_of_product(
    factor: *const tilechol_factor,
    a: *const tilechol_vectors,
    variances: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let (factor, rows) = (handle("factor", factor)?, &handle("a", a)?.0);
        let fill = |factor: &Factor, inverse: Option<&_>| {
            output("variances", variances, &factor.inverse_diagonal_of_product(rows, inverse)?)
        };
        let analysis = factor.read().analysis().clone();
        match analysis.prefers_inverse(rows.count()) {
            true => factor.with_inverse(|factor, inverse| fill(factor, Some(inverse))),
            false => fill(&factor.read(), None),
        }
    })
}

/// Solves Q x = b for each of the vectors `b`, and makes vectors of the solutions' nonzeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_solve_sparse(
    factor: *const tilechol_factor,
    b: *const tilechol_vectors,
    x: *mut *mut tilechol_vectors,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("x", x, || {
            handle("factor", factor)?.read().solve_sparse(&handle("b", b)?.0).map(tilechol_vectors)
        })
    })
}

/// Makes vectors of the nonzeros in L's columns, in the order of the permutation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_lower(
    factor: *const tilechol_factor,
    lower: *mut *mut tilechol_vectors,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("lower", lower, || {
            let l = handle("factor", factor)?.read().lower()?;
            let n = l.col_ptr.len() - 1;
            SparseVectors::new(n, &l.col_ptr, &l.row_idx, &l.values).map(tilechol_vectors)
        })
    })
}

/// Fills `diagonal[n]` with that of L, in the order of the permutation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_lower_diagonal(
    factor: *const tilechol_factor,
    diagonal: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        output("diagonal", diagonal, &handle("factor", factor)?.read().lower_diagonal()?)
    })
}

/// Fills `complement[count * count]` with what is left of Q on `rows[count]`, in their order, once all
/// other rows are eliminated. `q` has Q's columns, `triangle` is a tilechol_triangle, and `options`
/// may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_schur_complement(
    q: *const tilechol_vectors,
    triangle: c_int,
    count: i64,
    rows: *const i64,
    options: *const tilechol_options,
    complement: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let (q, rows) = (handle("q", q)?.symmetric(triangle)?, indices("rows", rows, count)?);
        output(
            "complement",
            complement,
            &schur_complement(&q, &rows, &options_or_default(options))?,
        )
    })
}
