//! Model predictive control: the handles of a problem, of settings and of a solver.

pub mod problem;
pub mod settings;
pub mod solver;

use std::sync::{Mutex, MutexGuard, PoisonError};

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
