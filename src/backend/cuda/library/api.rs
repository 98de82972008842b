//! The functions that are called in NVIDIA's libraries, as their headers declare them.
//!
//! Statuses and enumerations are plain integers, since a later library may have more of them.

use crate::{Error, Result};
use libloading::Library;
use std::ffi::{CStr, c_char, c_void};

/// An opaque pointer, such as a stream, or an address on a device.
pub(super) type Handle = u64;
const _: () = assert!(size_of::<usize>() == size_of::<Handle>(), "CUDA needs a 64-bit target");

/// The host's α or β.
pub(super) type Scalar = *const c_void;

pub(super) const OUT_OF_MEMORY: u32 = 2;

macro_rules! functions {
    ($table:ident { $($($name:ident)|+: $arguments:tt;)* }) => {
        #[allow(non_snake_case)]
        pub(super) struct $table {
            $($(pub $name: unsafe extern "system" fn $arguments -> u32,)+)*
        }

        impl $table {
            /// Fails with the name of a function that the library lacks.
            ///
            /// # Safety
            /// It must be the library of this name, and stay loaded while the result is used.
            pub unsafe fn find(library: &Library) -> Result<Self, &'static str> {
                // SAFETY: the types are those of the library's header.
                unsafe {
                    Ok(Self { $($($name: *library
                        .get(concat!(stringify!($name), "\0").as_bytes())
                        .map_err(|_| stringify!($name))?,)+)* })
                }
            }
        }
    };
}

functions!(Driver {
    cuInit: (u32);
    cuGetErrorName: (u32, *mut *const c_char);
    cuDriverGetVersion | cuDeviceGetCount: (*mut i32);
    cuDeviceGet: (*mut i32, i32);
    cuDeviceGetName: (*mut c_char, i32, i32);
    cuDeviceTotalMem_v2: (*mut usize, i32);
    cuDevicePrimaryCtxRetain: (*mut Handle, i32);
    cuDevicePrimaryCtxRelease_v2: (i32);
    cuCtxGetCurrent: (*mut Handle);
    cuCtxSetCurrent: (Handle);
    cuMemGetInfo_v2: (*mut usize, *mut usize);
    cuMemAlloc_v2: (*mut Handle, usize);
    cuMemHostAlloc: (*mut Handle, usize, u32);
    cuMemFree_v2 | cuMemFreeHost: (Handle);
    cuMemcpyHtoDAsync_v2 | cuMemcpyDtoHAsync_v2: (Handle, Handle, usize, Handle);
    cuMemcpyDtoH_v2: (*mut c_void, Handle, usize);
    cuMemsetD8Async: (Handle, u8, usize, Handle);
    cuStreamCreate | cuEventCreate: (*mut Handle, u32);
    cuStreamSynchronize | cuStreamDestroy_v2 | cuEventDestroy_v2: (Handle);
    cuEventRecord | cuGraphLaunch: (Handle, Handle);
    cuStreamWaitEvent: (Handle, Handle, u32);
    cuStreamBeginCapture_v2: (Handle, u32);
    cuStreamEndCapture: (Handle, *mut Handle);
    cuGraphInstantiateWithFlags: (*mut Handle, Handle, u64);
    cuGraphDestroy | cuGraphExecDestroy | cuModuleUnload: (Handle);
    cuModuleLoadData: (*mut Handle, *const c_char);
    cuModuleGetFunction: (*mut Handle, Handle, *const c_char);
    cuLaunchKernel: (Handle, u32, u32, u32, u32, u32, u32, u32, Handle, *mut usize, *mut usize);
});

functions!(Blas {
    cublasCreate_v2: (*mut Handle);
    cublasDestroy_v2: (Handle);
    cublasSetStream_v2: (Handle, Handle);
    cublasSetWorkspace_v2: (Handle, Handle, usize);
    cublasScopy_v2 | cublasDcopy_v2: (Handle, i32, Handle, i32, Handle, i32);
    cublasSgemm_v2 | cublasDgemm_v2: (
        Handle, u32, u32, i32, i32, i32, Scalar, Handle, i32, Handle, i32, Scalar, Handle, i32
    );
    cublasSgemmBatched | cublasDgemmBatched: (
        Handle, u32, u32, i32, i32, i32, Scalar, Handle, i32, Handle, i32, Scalar, Handle, i32, i32
    );
    cublasSsyrk_v2 | cublasDsyrk_v2: (
        Handle, u32, u32, i32, i32, Scalar, Handle, i32, Scalar, Handle, i32
    );
    cublasStrsm_v2 | cublasDtrsm_v2: (
        Handle, u32, u32, u32, u32, i32, i32, Scalar, Handle, i32, Handle, i32
    );
    cublasStrsmBatched | cublasDtrsmBatched: (
        Handle, u32, u32, u32, u32, i32, i32, Scalar, Handle, i32, Handle, i32, i32
    );
});

functions!(Solver {
    cusolverDnCreate: (*mut Handle);
    cusolverDnDestroy: (Handle);
    cusolverDnSetStream: (Handle, Handle);
    cusolverDnSpotrf_bufferSize | cusolverDnDpotrf_bufferSize: (
        Handle, u32, i32, Handle, i32, *mut i32
    );
    cusolverDnSpotrf | cusolverDnDpotrf: (Handle, u32, i32, Handle, i32, Handle, i32, Handle);
    cusolverDnSpotrfBatched | cusolverDnDpotrfBatched: (Handle, u32, i32, Handle, i32, Handle, i32);
});

pub(super) struct Api {
    pub driver: Driver,
    pub blas: Blas,
    pub solver: Solver,
}

/// A status's name, and whether it blames the machine and not the caller.
type Meaning = Option<(&'static str, bool)>;

impl Driver {
    pub fn meaning(&self, status: u32) -> Meaning {
        /// No memory or device, a device too old for the kernels, or a driver that cannot compile.
        const LACKS: [u32; 6] = [OUT_OF_MEMORY, 46, 100, 209, 221, 222];
        let mut name = std::ptr::null();
        // SAFETY: a name that it gives is a static string.
        let name = unsafe {
            let is_known = (self.cuGetErrorName)(status, &mut name) == 0 && !name.is_null();
            is_known.then(|| CStr::from_ptr(name))?
        };
        Some((name.to_str().ok()?, LACKS.contains(&status)))
    }
}

impl Blas {
    pub fn meaning(&self, status: u32) -> Meaning {
        Some(match status {
            1 => ("CUBLAS_STATUS_NOT_INITIALIZED", true),
            3 => ("CUBLAS_STATUS_ALLOC_FAILED", true),
            7 => ("CUBLAS_STATUS_INVALID_VALUE", false),
            8 => ("CUBLAS_STATUS_ARCH_MISMATCH", true),
            13 => ("CUBLAS_STATUS_EXECUTION_FAILED", false),
            _ => return None,
        })
    }
}

impl Solver {
    pub fn meaning(&self, status: u32) -> Meaning {
        Some(match status {
            1 => ("CUSOLVER_STATUS_NOT_INITIALIZED", true),
            2 => ("CUSOLVER_STATUS_ALLOC_FAILED", true),
            3 => ("CUSOLVER_STATUS_INVALID_VALUE", false),
            4 => ("CUSOLVER_STATUS_ARCH_MISMATCH", true),
            6 => ("CUSOLVER_STATUS_EXECUTION_FAILED", false),
            _ => return None,
        })
    }
}

#[cold]
pub(super) fn failure(function: &str, status: u32, meaning: Meaning) -> Error {
    match meaning {
        Some((name, true)) => Error::Unavailable(format!("{function} failed with {name}")),
        Some((name, false)) => Error::Internal(format!("{function} failed with {name}")),
        None => Error::Internal(format!("{function} failed with status {status}")),
    }
}

/// Calls a function of one of the tables, and names it in the error.
macro_rules! call {
    ($table:expr, $function:ident $arguments:tt) => {
        match ($table.$function) $arguments {
            0 => Ok(()),
            status => Err(super::api::failure(stringify!($function), status, $table.meaning(status))),
        }
    };
}
pub(super) use call;
