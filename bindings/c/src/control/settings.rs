//! The handle of a control solver's settings.

use super::lock;
use crate::options::{choose, unsigned};
use crate::pointers::{create, free, handle};
use crate::status::{guard, tilechol_status};
use std::ffi::c_int;
use std::sync::Mutex;
use std::time::Duration;
use tilechol::{Error, Result};
use tilechol_control::{Algorithm, Method, Settings};

/// The settings of a control solver. Their ranges are checked when it is made.
pub struct tilechol_control_settings(pub(crate) Mutex<Settings>);

/// The optimization method.
#[repr(C)]
pub enum tilechol_control_algorithm {
    /// Each solve depends on its own data alone: the default.
    TILECHOL_CONTROL_INTERIOR_POINT = 0,
    /// Starts from the last solution: the faster in a closed loop.
    TILECHOL_CONTROL_AUGMENTED_LAGRANGIAN = 1,
}

/// How a Newton step is solved for.
#[repr(C)]
pub enum tilechol_control_method {
    /// Whichever needs fewer flops: the default.
    TILECHOL_CONTROL_AUTO = 0,
    /// A dense system in the inputs, for many states.
    TILECHOL_CONTROL_CONDENSED = 1,
    /// A Riccati recursion, for long horizons.
    TILECHOL_CONTROL_RICCATI = 2,
}

unsafe fn set(
    settings: *mut tilechol_control_settings,
    change: impl FnOnce(Settings) -> Result<Settings>,
) -> tilechol_status {
    guard(|| {
        // SAFETY: the crate's contract.
        let mut settings = lock(&unsafe { handle("settings", settings) }?.0);
        change(settings.clone()).map(|changed| *settings = changed)
    })
}

/// Makes the default settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_new(
    settings: *mut *mut tilechol_control_settings,
) -> tilechol_status {
    let make = || Ok(tilechol_control_settings(Mutex::default()));
    // SAFETY: the crate's contract.
    guard(|| unsafe { create("settings", settings, make) })
}

/// A tilechol_control_algorithm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_set_algorithm(
    settings: *mut tilechol_control_settings,
    algorithm: c_int,
) -> tilechol_status {
    let all = [Algorithm::InteriorPoint, Algorithm::AugmentedLagrangian];
    let chosen = || choose("tilechol_control_algorithm", algorithm, &all);
    // SAFETY: the crate's contract.
    unsafe { set(settings, |it| Ok(it.algorithm(chosen()?))) }
}

/// A tilechol_control_method.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_set_method(
    settings: *mut tilechol_control_settings,
    method: c_int,
) -> tilechol_status {
    let all = [Method::Auto, Method::Condensed, Method::Riccati];
    // SAFETY: the crate's contract.
    unsafe { set(settings, |it| Ok(it.method(choose("tilechol_control_method", method, &all)?))) }
}

/// The number of threads, the caller's included. The default is as many as pay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_set_threads(
    settings: *mut tilechol_control_settings,
    threads: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(settings, |it| Ok(it.threads(unsigned("threads", threads)?))) }
}

/// The relative residuals and duality gap at which a problem is solved. The default is 1e-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_set_tolerance(
    settings: *mut tilechol_control_settings,
    tolerance: f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(settings, |it| Ok(it.tolerance(tolerance))) }
}

/// The most iterations of one solve. The default is 100.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_set_max_iterations(
    settings: *mut tilechol_control_settings,
    iterations: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(settings, |it| Ok(it.max_iterations(unsigned("iterations", iterations)?))) }
}

/// The time after which a solve starts no further iteration. The default is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_set_time_limit(
    settings: *mut tilechol_control_settings,
    seconds: f64,
) -> tilechol_status {
    let invalid = |_| Error::InvalidOption(format!("the time limit cannot be {seconds} seconds"));
    let limit = Duration::try_from_secs_f64(seconds).map_err(invalid);
    // SAFETY: the crate's contract.
    unsafe { set(settings, |it| Ok(it.time_limit(limit?))) }
}

/// Frees the settings; null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_settings_free(settings: *mut tilechol_control_settings) {
    // SAFETY: the crate's contract.
    unsafe { free(settings) }
}
