//! The handle of an assembly.

use crate::analysis::tilechol_analysis;
use crate::options::{options_or_default, tilechol_options};
use crate::pointers::{create, free, handle, in_place, input, order, output, size};
use crate::status::{guard, tilechol_status};
use crate::vectors::tilechol_vectors;
use std::ffi::c_int;
use tilechol::{Analysis, Assembly, Result, Term};

/// The matrix Q = sum of theta[k] M[k] + A' diag(d) A, for fixed terms M[k] and A. It never changes.
pub struct tilechol_assembly {
    assembly: Assembly,
    terms: usize,
    rows: usize,
}

/// A symmetric matrix, or the Kronecker product of several, as a block on Q's diagonal.
#[repr(C)]
pub struct tilechol_term {
    /// The columns of each of `count` matrices. The last one's index varies fastest.
    pub factors: *const *const tilechol_vectors,
    /// The number of factors.
    pub count: i64,
    /// The block's first row.
    pub offset: i64,
}

unsafe fn term(given: &tilechol_term, triangle: c_int) -> Result<Term> {
    // SAFETY: the crate's contract.
    let factors = unsafe { input("factors", given.factors, size("count", given.count)?) }?;
    // SAFETY: the crate's contract.
    let factors =
        factors.iter().map(|&each| unsafe { handle("a factor", each) }?.symmetric(triangle));
    Ok(Term::new(factors.collect::<Result<_>>()?, size("offset", given.offset)?))
}

/// Finds the pattern of order `n`, given `terms[count]` and the rows of A, which may be null.
/// `triangle` is the tilechol_triangle of every term's factors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_assembly_new(
    n: i64,
    count: i64,
    terms: *const tilechol_term,
    triangle: c_int,
    a: *const tilechol_vectors,
    assembly: *mut *mut tilechol_assembly,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("assembly", assembly, || {
            let terms = input("terms", terms, size("count", count)?)?.iter();
            let terms = terms.map(|given| term(given, triangle)).collect::<Result<Vec<_>>>()?;
            let a = a.as_ref().map(|rows| &rows.0);
            let (assembly, rows) =
                (Assembly::new(order(n)?, &terms, a)?, a.map_or(0, |a| a.count()));
            Ok(tilechol_assembly { assembly, terms: terms.len(), rows })
        })
    })
}

/// Analyses the pattern, which is Q's lower triangle. tilechol_analysis_pattern tells its size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_analysis_from_assembly(
    assembly: *const tilechol_assembly,
    options: *const tilechol_options,
    analysis: *mut *mut tilechol_analysis,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("analysis", analysis, || {
            let pattern = handle("assembly", assembly)?.assembly.pattern();
            Analysis::new(pattern, &options_or_default(options)).map(tilechol_analysis)
        })
    })
}

/// Fills `values[nnz]`, given one `theta` for each term and one `d` for each row of A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_assembly_values(
    assembly: *const tilechol_assembly,
    theta: *const f64,
    d: *const f64,
    values: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let tilechol_assembly { assembly, terms, rows } = handle("assembly", assembly)?;
        let values = in_place("values", values, assembly.pattern().nnz())?;
        assembly.values(input("theta", theta, *terms)?, input("d", d, *rows)?, values)
    })
}

/// Fills the gradients of a function in theta and in d, given that `in_values[nnz]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_assembly_gradient(
    assembly: *const tilechol_assembly,
    in_values: *const f64,
    in_theta: *mut f64,
    in_d: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let assembly = &handle("assembly", assembly)?.assembly;
        let found = assembly.gradient(input("in_values", in_values, assembly.pattern().nnz())?)?;
        output("in_theta", in_theta, &found.0).and_then(|()| output("in_d", in_d, &found.1))
    })
}

/// Frees the assembly; null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_assembly_free(assembly: *mut tilechol_assembly) {
    // SAFETY: the crate's contract.
    unsafe { free(assembly) }
}
