//! The factor handle. Its lock lets solves run side by side, and makes a refactorization wait.

use crate::analysis::tilechol_analysis;
use crate::pointers::{create, free, handle, in_place, input, output, size};
use crate::status::{guard, tilechol_status};
use std::ffi::c_int;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use tilechol::{Factor, Result, SelectedInverse};

/// The Cholesky factor of a matrix Q: with the analysis's permutation P, P Q P' = L L'.
pub struct tilechol_factor {
    factor: RwLock<Factor>,
    /// Kept for its memory, which the next inversion uses again.
    inverse: Mutex<Option<SelectedInverse>>,
}

impl tilechol_factor {
    pub(crate) fn new(factor: Factor) -> Self {
        Self { factor: RwLock::new(factor), inverse: Mutex::default() }
    }

    /// Computes the selected inverse, and lets `work` read it.
    pub(crate) fn with_inverse(
        &self,
        work: impl FnOnce(&Factor, &SelectedInverse) -> Result<()>,
    ) -> Result<()> {
        let mut kept = self.inverse.lock().unwrap_or_else(PoisonError::into_inner);
        let factor = self.read();
        let inverse = match &mut *kept {
            Some(inverse) => inverse.recompute(&factor).map(|()| inverse)?,
            none => none.insert(factor.selected_inverse()?),
        };
        work(&factor, inverse)
    }

    pub(crate) fn write(&self) -> RwLockWriteGuard<'_, Factor> {
        self.factor.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn read(&self) -> RwLockReadGuard<'_, Factor> {
        self.factor.read().unwrap_or_else(PoisonError::into_inner)
    }
}

unsafe fn refactor(
    factor: *mut tilechol_factor,
    values: *const f64,
    shift: Option<f64>,
) -> tilechol_status {
    guard(|| {
        // SAFETY: the crate's contract.
        let mut factor = unsafe { handle("factor", factor) }?.write();
        // SAFETY: the crate's contract.
        let values = unsafe { input("values", values, factor.analysis().pattern().nnz()) }?;
        match shift {
            Some(shift) => factor.refactor_shifted(values, shift),
            None => factor.refactor(values),
        }
    })
}

unsafe fn solve(
    system: fn(&Factor, &mut [f64]) -> Result<()>,
    factor: *const tilechol_factor,
    rhs: *mut f64,
    columns: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let factor = handle("factor", factor)?.read();
        let len = factor.analysis().n().saturating_mul(size("columns", columns)?);
        system(&factor, in_place("rhs", rhs, len)?)
    })
}

/// Reserves a factor's memory. It holds no matrix until tilechol_factor_refactor succeeds. On
/// failure `*factor` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_new(
    analysis: *const tilechol_analysis,
    factor: *mut *mut tilechol_factor,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("factor", factor, || {
            Factor::new(&handle("analysis", analysis)?.0).map(tilechol_factor::new)
        })
    })
}

/// Factors `values[nnz]`, one for each entry of the pattern, in its order. After a failure the
/// factor can be refactored again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_refactor(
    factor: *mut tilechol_factor,
    values: *const f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { refactor(factor, values, None) }
}

/// The same for Q + shift I, whatever the options' shift.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_refactor_shifted(
    factor: *mut tilechol_factor,
    values: *const f64,
    shift: f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { refactor(factor, values, Some(shift)) }
}

/// Gives 1 if Q is singular as far as the factor's precision can tell, so that its log-determinant
/// and its solutions mean nothing, and else 0. It takes the time of about three solves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_is_nearly_singular(
    factor: *const tilechol_factor,
    nearly_singular: *mut c_int,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let verdict = handle("factor", factor)?.read().pivot_ratio()?.is_nearly_singular();
        output("nearly_singular", nearly_singular, &[verdict.into()])
    })
}

/// Gives the natural logarithm of Q's determinant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_logdet(
    factor: *const tilechol_factor,
    logdet: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe { output("logdet", logdet, &[handle("factor", factor)?.read().log_det()?]) })
}

/// Solves Q x = b in place, for the `columns` columns that lie end to end in `rhs[n * columns]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_solve(
    factor: *const tilechol_factor,
    rhs: *mut f64,
    columns: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { solve(Factor::solve_in_place, factor, rhs, columns) }
}

/// The same with P' L P in place of Q: the first half of a solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_solve_l(
    factor: *const tilechol_factor,
    rhs: *mut f64,
    columns: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { solve(Factor::solve_l_in_place, factor, rhs, columns) }
}

/// The same with P' L' P: the second half. It turns standard normals into a sample of N(0, Q^-1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_solve_lt(
    factor: *const tilechol_factor,
    rhs: *mut f64,
    columns: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { solve(Factor::solve_lt_in_place, factor, rhs, columns) }
}

/// Fills `on_pattern[nnz]` with Q^-1 at each entry of the pattern, in its order, and `diagonal[n]`
/// with the diagonal of Q^-1. Either may be null. The first call doubles the factor's memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_selected_inverse(
    factor: *const tilechol_factor,
    on_pattern: *mut f64,
    diagonal: *mut f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        handle("factor", factor)?.with_inverse(|_, inverse| {
            if !on_pattern.is_null() {
                output("on_pattern", on_pattern, &inverse.on_pattern()?)?;
            }
            if !diagonal.is_null() {
                output("diagonal", diagonal, &inverse.diagonal()?)?;
            }
            Ok(())
        })
    })
}

/// Frees the factor; null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_factor_free(factor: *mut tilechol_factor) {
    // SAFETY: the crate's contract.
    unsafe { free(factor) }
}
