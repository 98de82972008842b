//! The options handle. Enumerations arrive as `int`, because C lets them hold any number.

use crate::pointers::{create, free, handle, input, order};
use crate::status::{guard, tilechol_status};
use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};
use tilechol::{Device, Error, Options, Ordering, Precision, Result};

/// The settings of an analysis and its factors. Their ranges are checked when it is made.
pub struct tilechol_options(Mutex<Options>);

/// How rows and columns are ordered for elimination.
#[repr(C)]
pub enum tilechol_ordering {
    /// Whichever has the least predicted time: the default.
    TILECHOL_ORDERING_AUTO = 0,
    /// The caller's numbering.
    TILECHOL_ORDERING_NATURAL = 1,
    /// Reverse Cuthill-McKee.
    TILECHOL_ORDERING_RCM = 2,
    /// Approximate minimum degree.
    TILECHOL_ORDERING_AMD = 3,
    /// Nested dissection by METIS.
    TILECHOL_ORDERING_METIS = 4,
    /// Nested dissection along breadth-first levels.
    TILECHOL_ORDERING_LEVEL_ND = 5,
    /// A band cut into chunks, one a thread.
    TILECHOL_ORDERING_ADAPTIVE_ND = 6,
    /// Approximate minimum fill.
    TILECHOL_ORDERING_AMF = 8,
    /// Multilevel nested dissection on the threads.
    TILECHOL_ORDERING_ND = 9,
}

/// The number type of the factor. Values and results are double either way.
#[repr(C)]
pub enum tilechol_precision {
    /// Double precision: the default.
    TILECHOL_F64 = 0,
    /// Single precision.
    TILECHOL_F32 = 1,
}

/// The item of `choices` that the C enumeration `name` gives this number.
pub(crate) fn choose<T: Clone>(name: &str, number: c_int, choices: &[T]) -> Result<T> {
    let choice = usize::try_from(number).ok().and_then(|number| choices.get(number));
    choice.cloned().ok_or_else(|| Error::InvalidOption(format!("{number} is no {name}")))
}

impl tilechol_options {
    pub(crate) fn get(&self) -> Options {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

unsafe fn set(
    options: *mut tilechol_options,
    change: impl FnOnce(Options) -> Result<Options>,
) -> tilechol_status {
    guard(|| {
        // SAFETY: the crate's contract.
        let options = unsafe { handle("options", options) }?;
        let mut options = options.0.lock().unwrap_or_else(PoisonError::into_inner);
        change(options.clone()).map(|changed| *options = changed)
    })
}

pub(crate) fn unsigned(name: &str, number: i64) -> Result<usize> {
    usize::try_from(number).map_err(|_| Error::InvalidOption(format!("{name} cannot be {number}")))
}

unsafe fn given<I: Copy + Into<i64>>(n: i64, permutation: *const I) -> Result<Ordering> {
    // SAFETY: the crate's contract.
    let permutation = unsafe { input("permutation", permutation, order(n)?) }?;
    let rows = permutation.iter().map(|&row| unsigned("a row of the permutation", row.into()));
    rows.collect::<Result<_>>().map(Ordering::Given)
}

/// Makes the default options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_new(
    options: *mut *mut tilechol_options,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe { create("options", options, || Ok(tilechol_options(Mutex::default()))) })
}

/// The number of threads, the caller's included. The default is all that the process may use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_threads(
    options: *mut tilechol_options,
    threads: c_int,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.threads(unsigned("threads", threads.into())?))) }
}

/// Plans for this many workers, however many threads run the plan. Results then have the same bits
/// on any number of threads, given one instruction set. The default follows the threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_plan_for(
    options: *mut tilechol_options,
    workers: c_int,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.plan_for(unsigned("workers", workers.into())?))) }
}

/// How many factorizations will use the analysis, which then minimizes its own time plus theirs.
/// Give 1 for a single solve and hundreds for a model fit. The default is 10.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_reuse(
    options: *mut tilechol_options,
    factorizations: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.reuse(unsigned("factorizations", factorizations)?))) }
}

/// The order of elimination: a tilechol_ordering.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_ordering(
    options: *mut tilechol_options,
    ordering: c_int,
) -> tilechol_status {
    use Ordering::*;
    // Released programs may count on 7 being refused.
    let chosen = match ordering {
        _ if ordering == tilechol_ordering::TILECHOL_ORDERING_AMF as c_int => Ok(Amf),
        _ if ordering == tilechol_ordering::TILECHOL_ORDERING_ND as c_int => Ok(Nd),
        _ => choose(
            "tilechol_ordering",
            ordering,
            &[Auto, Natural, Rcm, Amd, Metis, LevelNd, AdaptiveNd],
        ),
    };
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.ordering(chosen?))) }
}

/// The caller's own ordering: item k of `permutation[n]` is the row to eliminate k-th.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_permutation_i32(
    options: *mut tilechol_options,
    n: i32,
    permutation: *const i32,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.ordering(given(n.into(), permutation)?))) }
}

/// The same with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_permutation_i64(
    options: *mut tilechol_options,
    n: i64,
    permutation: *const i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.ordering(given(n, permutation)?))) }
}

/// Factors Q + shift I in place of Q.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_shift(
    options: *mut tilechol_options,
    shift: f64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.shift(shift))) }
}

/// The number type of the factor: a tilechol_precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_precision(
    options: *mut tilechol_options,
    precision: c_int,
) -> tilechol_status {
    let chosen = || choose("tilechol_precision", precision, &[Precision::F64, Precision::F32]);
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.precision(chosen()?))) }
}

/// The number of a CUDA device, or -1 for the processor, which is the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_device(
    options: *mut tilechol_options,
    device: c_int,
) -> tilechol_status {
    let chosen = || match device {
        -1 => Ok(Device::Cpu),
        _ => unsigned("the device", device.into()).map(Device::Cuda),
    };
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.device(chosen()?))) }
}

/// The most bytes that a factor may need.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_set_memory_limit(
    options: *mut tilechol_options,
    bytes: u64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe { set(options, |old| Ok(old.memory_limit(bytes))) }
}

/// Frees the options; null is ignored. Analyses keep their own copy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_options_free(options: *mut tilechol_options) {
    // SAFETY: the crate's contract.
    unsafe { free(options) }
}

/// What a handle holds now, or the defaults for a null one.
pub(crate) unsafe fn options_or_default(options: *const tilechol_options) -> Options {
    // SAFETY: the crate's contract.
    unsafe { options.as_ref() }.map(tilechol_options::get).unwrap_or_default()
}
