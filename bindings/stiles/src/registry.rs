//! The live solvers. Some calls name no solver, so the process keeps the list.

use crate::boundary::{count, input, invalid};
use crate::group::Group;
use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use tilechol::Result;

/// Where the caller keeps a solver's number.
pub type Handle = *mut *mut c_void;
pub type Solver = Arc<[Group]>;

static SOLVERS: RwLock<BTreeMap<usize, Solver>> = RwLock::new(BTreeMap::new());
static NEXT: AtomicUsize = AtomicUsize::new(1);

pub fn read<T>(shared: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    shared.read().unwrap_or_else(PoisonError::into_inner)
}

pub fn write<T>(shared: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    shared.write().unwrap_or_else(PoisonError::into_inner)
}

pub fn add(solver: Solver) -> *mut c_void {
    let number = NEXT.fetch_add(1, Relaxed);
    write(&SOLVERS).insert(number, solver);
    std::ptr::without_provenance_mut(number)
}

pub fn newest() -> Option<Solver> {
    read(&SOLVERS).values().next_back().cloned()
}

pub fn clear() {
    write(&SOLVERS).clear();
}

pub unsafe fn solver(handle: Handle) -> Result<Solver> {
    // SAFETY: the crate's contract.
    let number = unsafe { input("the handle", handle, 1) }?[0].addr();
    let found = read(&SOLVERS).get(&number).cloned();
    found.map_or_else(|| invalid("the handle is not from sTiles_create, or has quit".into()), Ok)
}

/// The item of `list` that the caller calls `name` `index`.
pub fn item<'a, T>(list: &'a [T], name: &str, index: c_int) -> Result<&'a T> {
    let missing = || invalid(format!("there is no {name} {index}, only {}", list.len()));
    list.get(count(name, index)?).map_or_else(missing, Ok)
}

pub unsafe fn with_group<T>(
    handle: Handle,
    group: c_int,
    work: impl FnOnce(&Group) -> Result<T>,
) -> Result<T> {
    // SAFETY: the crate's contract.
    work(item(&unsafe { solver(handle) }?, "group", group)?)
}
