//! The calls that make, fill, factor and free.

use crate::boundary::{count, input, output, status};
use crate::call::Call;
use crate::group::Group;
use crate::registry::{self, Handle, item, with_group, write};
use std::ffi::c_int;
use tilechol::Result;

/// More calls than any machine has threads for are a wrong number, which must not take all memory.
const MOST_CALLS: usize = 1 << 16;

unsafe fn change(
    (handle, group, call): (Handle, c_int, c_int),
    work: impl FnOnce(&mut Call, &Group) -> Result<()>,
) -> c_int {
    let on_call = |group: &Group| work(&mut write(item(&group.calls, "call", call)?), group);
    // SAFETY: the crate's contract.
    status(|| unsafe { with_group(handle, group, on_call) })
}

fn group(calls: c_int, cores: c_int) -> Result<Group> {
    match count("the number of calls", calls)? {
        calls @ 1..=MOST_CALLS => Ok(Group::new(calls, count("the number of cores", cores)?)),
        _ => crate::boundary::invalid(format!("a group has 1 to {MOST_CALLS} calls, not {calls}")),
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_create(
    handle: Handle,
    groups: c_int,
    calls: *const c_int,
    cores: *const c_int,
    _variants: *const c_int,
    _inverses: *const bool,
) -> c_int {
    // SAFETY: the crate's contract.
    status(|| unsafe {
        let groups = count("the number of groups", groups)?;
        let sizes = input("calls", calls, groups)?.iter().zip(input("cores", cores, groups)?);
        let solver = sizes.map(|(&calls, &cores)| group(calls, cores)).collect::<Result<_>>()?;
        output("the handle", handle, &[registry::add(solver)]).map(drop)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_assign_graph(
    group: c_int,
    handle: Handle,
    n: c_int,
    nnz: c_int,
    rows: *const c_int,
    cols: *const c_int,
) -> c_int {
    // SAFETY: the crate's contract.
    status(|| unsafe {
        let (n, nnz) = (count("n", n)?, count("nnz", nnz)?);
        let (rows, cols) = (input("rows", rows, nnz)?, input("cols", cols, nnz)?);
        with_group(handle, group, |group| group.assign(n, rows, cols))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_assign_graph_one_call(
    group: c_int,
    _call: c_int,
    handle: Handle,
    n: c_int,
    nnz: c_int,
    rows: *const c_int,
    cols: *const c_int,
) -> c_int {
    // SAFETY: the crate's contract.
    unsafe { sTiles_assign_graph(group, handle, n, nnz, rows, cols) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_init(handle: Handle) -> c_int {
    status(|| {
        // SAFETY: the crate's contract.
        let solver = unsafe { registry::solver(handle) }?;
        solver.iter().try_for_each(|group| group.analyse(&solver))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_init_group(group: c_int, handle: Handle) -> c_int {
    status(|| {
        // SAFETY: the crate's contract.
        let solver = unsafe { registry::solver(handle) }?;
        item(&solver, "group", group)?.analyse(&solver)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_assign_values(
    group: c_int,
    call: c_int,
    handle: Handle,
    values: *const f64,
) -> c_int {
    // SAFETY: the crate's contract.
    unsafe {
        change((handle, group, call), |call, group| {
            let nnz = group.analysed()?.analysis.pattern().nnz();
            input("values", values, nnz).map(|values| values.clone_into(&mut call.values))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_chol(group: c_int, call: c_int, handle: Handle) -> c_int {
    // SAFETY: the crate's contract.
    unsafe { change((handle, group, call), Call::refactor) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_selinv(group: c_int, call: c_int, handle: Handle) -> c_int {
    // SAFETY: the crate's contract.
    unsafe { change((handle, group, call), |call, _| call.invert()) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn sTiles_clear_selinv(group: c_int, call: c_int, handle: Handle) -> c_int {
    let clear = |call: &mut Call, _: &Group| {
        call.is_inverted = false;
        Ok(())
    };
    // SAFETY: the crate's contract.
    unsafe { change((handle, group, call), clear) }
}

#[unsafe(no_mangle)]
pub extern "C" fn sTiles_freeGroup(group: c_int) {
    let free = |solver: registry::Solver| item(&solver, "group", group).map(Group::free);
    status(|| registry::newest().map_or(Ok(()), free));
}

#[unsafe(no_mangle)]
pub extern "C" fn sTiles_quit() {
    registry::clear();
}
