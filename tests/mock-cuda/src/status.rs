//! The codes of `cuda.h`, and their translation to those of cuBLAS and cuSOLVER.

use std::ffi::CStr;

macro_rules! codes {
    ($($name:ident = $code:literal,)*) => {
        $(pub const $name: u32 = $code;)*

        /// The name of a driver code.
        pub fn driver_name(code: u32) -> Option<&'static CStr> {
            let name = match code {
                0 => "CUDA_SUCCESS\0",
                $($name => concat!("CUDA_ERROR_", stringify!($name), "\0"),)*
                _ => return None,
            };
            CStr::from_bytes_with_nul(name.as_bytes()).ok()
        }
    };
}

codes! {
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    NO_DEVICE = 100,
    INVALID_DEVICE = 101,
    INVALID_CONTEXT = 201,
    INVALID_PTX = 218,
    INVALID_HANDLE = 400,
    ILLEGAL_STATE = 401,
    NOT_FOUND = 500,
    NOT_READY = 600,
    ILLEGAL_ADDRESS = 700,
    CONTEXT_IS_DESTROYED = 709,
    NOT_SUPPORTED = 801,
    STREAM_CAPTURE_UNSUPPORTED = 900,
    STREAM_CAPTURE_INVALIDATED = 901,
    STREAM_CAPTURE_MERGE = 902,
    STREAM_CAPTURE_UNMATCHED = 903,
    STREAM_CAPTURE_UNJOINED = 904,
    STREAM_CAPTURE_ISOLATION = 905,
    STREAM_CAPTURE_IMPLICIT = 906,
    CAPTURED_EVENT = 907,
    STREAM_CAPTURE_WRONG_THREAD = 908,
    UNKNOWN = 999,
}

/// The status that the entry point `function` returns for a driver code.
pub fn translate(function: &str, code: u32) -> u32 {
    let (cublas, cusolver) = match code {
        NOT_INITIALIZED | INVALID_HANDLE | INVALID_CONTEXT | CONTEXT_IS_DESTROYED => (1, 1),
        OUT_OF_MEMORY => (3, 2),
        INVALID_VALUE => (7, 3),
        NOT_SUPPORTED => (15, 9),
        _ => (13, 6), // EXECUTION_FAILED
    };
    if function.starts_with("cublas") {
        cublas
    } else if function.starts_with("cusolver") {
        cusolver
    } else {
        code
    }
}

/// The name of a cuBLAS status.
pub fn cublas_name(status: u32) -> &'static CStr {
    match status {
        0 => c"CUBLAS_STATUS_SUCCESS",
        1 => c"CUBLAS_STATUS_NOT_INITIALIZED",
        3 => c"CUBLAS_STATUS_ALLOC_FAILED",
        7 => c"CUBLAS_STATUS_INVALID_VALUE",
        13 => c"CUBLAS_STATUS_EXECUTION_FAILED",
        15 => c"CUBLAS_STATUS_NOT_SUPPORTED",
        _ => c"<unknown>",
    }
}

/// Why a call failed.
pub struct Failure {
    pub code: u32,
    /// The caller's mistake; `None` for what a correct program can meet, such as a full device.
    pub violation: Option<String>,
}

pub type Outcome<T = ()> = Result<T, Failure>;

/// A failure that is not the caller's mistake.
pub fn fail<T>(code: u32) -> Outcome<T> {
    Err(Failure { code, violation: None })
}

/// A failure that is recorded as a violation.
pub fn misuse<T>(code: u32, why: impl Into<String>) -> Outcome<T> {
    Err(Failure { code, violation: Some(why.into()) })
}

/// A violation unless `holds`.
pub fn require(holds: bool, code: u32, why: &str) -> Outcome {
    if holds { Ok(()) } else { misuse(code, why) }
}
