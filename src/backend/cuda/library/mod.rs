//! The calls into the CUDA driver, cuBLAS and cuSOLVER.
//!
//! Streams, events and buffers are plain handles into a [`Session`], which owns them all. The rest
//! of the back end keeps three rules, on which every `unsafe` block here rests:
//!
//! 1. A handle is stored beside its session, and never outlives it.
//! 2. Work is queued only inside [`Session::run`], which returns when none is left.
//! 3. Inside a run, the host leaves pinned memory alone while a copy of it is queued.

mod algebra;
mod libraries;
mod memory;
mod session;
mod stream;

pub(super) use algebra::{Batch, Form, Side};
pub(crate) use libraries::devices;
pub(super) use memory::{Array, Matrix, Pinned, bytes_of};
pub(super) use session::Session;
pub(super) use stream::{Event, Graph, Stream};

use crate::{Error, Result};
use cudarc::cublas::sys::cublasStatus_t;
use cudarc::cusolver::sys::cusolverStatus_t;
use cudarc::driver::sys::CUresult;

/// What a call into one of the three libraries returns.
trait Status: Copy + PartialEq + std::fmt::Debug + 'static {
    const SUCCESS: Self;
    /// The codes that blame the machine and not the caller.
    const UNAVAILABLE: &[Self];
}

impl Status for CUresult {
    const SUCCESS: Self = Self::CUDA_SUCCESS;
    const UNAVAILABLE: &[Self] =
        &[Self::CUDA_ERROR_OUT_OF_MEMORY, Self::CUDA_ERROR_DEVICE_UNAVAILABLE];
}

impl Status for cublasStatus_t {
    const SUCCESS: Self = Self::CUBLAS_STATUS_SUCCESS;
    const UNAVAILABLE: &[Self] =
        &[Self::CUBLAS_STATUS_ALLOC_FAILED, Self::CUBLAS_STATUS_NOT_INITIALIZED];
}

impl Status for cusolverStatus_t {
    const SUCCESS: Self = Self::CUSOLVER_STATUS_SUCCESS;
    const UNAVAILABLE: &[Self] =
        &[Self::CUSOLVER_STATUS_ALLOC_FAILED, Self::CUSOLVER_STATUS_NOT_INITIALIZED];
}

fn check<S: Status>(function: &str, status: S) -> Result<()> {
    if status == S::SUCCESS {
        return Ok(());
    }
    let kind = if S::UNAVAILABLE.contains(&status) { Error::Unavailable } else { Error::Internal };
    Err(kind(format!("{function} failed with {status:?}")))
}

/// Calls a library's function, and names it in the error.
macro_rules! call {
    ($library:ident::$function:ident($($argument:expr),* $(,)?)) => {
        $crate::backend::cuda::library::check(
            stringify!($function),
            cudarc::$library::sys::$function($($argument),*),
        )
    };
}
use call;
