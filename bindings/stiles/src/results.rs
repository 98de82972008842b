//! The calls that read a factor. Any number may run at once on one.

use crate::boundary::{count, in_place, input, invalid, or_else, output};
use crate::call::Call;
use crate::group::{Analysed, Group};
use crate::registry::{Handle, item, read, with_group};
use std::cell::RefCell;
use std::ffi::c_int;
use std::ptr::{null, null_mut};
use tilechol::{Factor, Result};

thread_local!(static ROW: RefCell<Vec<f64>> = RefCell::default());

type Address = (Handle, c_int, c_int);

unsafe fn of_call<T>(
    (handle, group, call): Address,
    failed: T,
    work: impl FnOnce(&Call, &Analysed) -> Result<T>,
) -> T {
    let on_call =
        |group: &Group| work(&read(item(&group.calls, "call", call)?), &*group.analysed()?);
    // SAFETY: the crate's contract.
    or_else(failed, || unsafe { with_group(handle, group, on_call) })
}

unsafe fn solve(
    address: Address,
    (rhs, columns): (*mut f64, c_int),
    system: fn(&Factor, &mut [f64]) -> Result<()>,
) -> c_int {
    // SAFETY: the crate's contract.
    unsafe {
        of_call(address, -1, |call, analysed| {
            let len = analysed.order.len() * count("the number of columns", columns)?;
            system(call.factor()?, in_place("the right-hand side", rhs, len)?).map(|()| 0)
        })
    }
}

/// The callers expect zero outside the factor's pattern.
fn inverse_entry(call: &Call, analysed: &Analysed, row: c_int, col: c_int) -> Result<f64> {
    item(&analysed.order, "row", row).and(item(&analysed.order, "row", col))?;
    Ok(call.inverse()?.get(row as usize, col as usize).unwrap_or(0.0))
}

/// Defines functions of a group, a call and the handle, with any arguments between and after those.
macro_rules! readers {
    ($($name:ident($($before:ident: $a:ty),*; $($after:ident: $b:ty),*) -> $result:ty
        = |$address:ident| $body:expr;)*) => {$(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            group: c_int, call: c_int, $($before: $a,)* handle: Handle, $($after: $b),*
        ) -> $result {
            let $address = (handle, group, call);
            // SAFETY: the crate's contract.
            unsafe { $body }
        }
    )*};
}

readers! {
    sTiles_solve_LLT(; rhs: *mut f64, columns: c_int) -> c_int
        = |at| solve(at, (rhs, columns), Factor::solve_in_place);
    sTiles_solve_LLT_rescale(; rhs: *mut f64, columns: c_int, _team: c_int, _member: c_int) -> c_int
        = |at| solve(at, (rhs, columns), Factor::solve_in_place);
    sTiles_solve_L(; rhs: *mut f64, columns: c_int) -> c_int
        = |at| solve(at, (rhs, columns), Factor::solve_l_in_place);
    sTiles_solve_LT(; rhs: *mut f64, columns: c_int) -> c_int
        = |at| solve(at, (rhs, columns), Factor::solve_lt_in_place);

    sTiles_get_logdet(;) -> f64 = |at| of_call(at, f64::NAN, |call, _| call.factor()?.log_det());
    sTiles_get_chol_timing(;) -> f64 = |at| of_call(at, f64::NAN, |call, _| Ok(call.factor_seconds));
    sTiles_get_selinv_timing(;) -> f64
        = |at| of_call(at, f64::NAN, |call, _| Ok(call.inverse_seconds));
    sTiles_get_nnz_factor(;) -> i64 = |at| of_call(at, -1, |_, it| Ok(it.analysis.nnz_l() as i64));
    sTiles_get_logical_element_perm(; position: *mut c_int) -> c_int
        = |at| of_call(at, -1, |_, it| output("the permutation", position, &it.position));

    sTiles_get_chol_elm(row: c_int, col: c_int;) -> f64 = |at| of_call(at, f64::NAN, |call, it| {
        let position = |row| item(&it.position, "row", row).map(|&k| k as usize);
        call.lower_entry(position(row)?, position(col)?)
    });
    sTiles_get_selinv_elm(row: c_int, col: c_int;) -> f64
        = |at| of_call(at, f64::NAN, |call, it| inverse_entry(call, it, row, col));
    sTiles_get_selinv_row(row: c_int, cols: *const c_int, len: c_int;) -> *mut f64
        = |at| of_call(at, null_mut(), |call, it| {
            let cols = input("the columns", cols, count("the number of columns", len)?)?;
            let entries = cols.iter().map(|&col| inverse_entry(call, it, row, col));
            ROW.set(entries.collect::<Result<_>>()?);
            Ok(ROW.with_borrow_mut(|row| row.as_mut_ptr()))
        });
    sTiles_get_selinv_diag(; n: c_int, diagonal: *mut f64) -> c_int = |at| of_call(at, -1, |call, it| {
        if count("n", n)? != it.order.len() {
            return invalid(format!("n is {n}, but the matrix has {} rows", it.order.len()));
        }
        output("the diagonal", diagonal, &call.inverse()?.diagonal()?)
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_return_perm_vec(group: c_int, handle: Handle) -> *const c_int {
    // SAFETY: the crate's contract.
    unsafe { of_call((handle, group, 0), null(), |_, it| Ok(it.position.as_ptr())) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_return_iperm_vec(group: c_int, handle: Handle) -> *const c_int {
    // SAFETY: the crate's contract.
    unsafe { of_call((handle, group, 0), null(), |_, it| Ok(it.order.as_ptr())) }
}
