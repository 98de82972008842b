//! Finds the libraries and the devices. cudarc panics on a missing library or symbol, so this
//! comes before any other call.

use super::call;
use crate::backend::cuda::Gpu;
use crate::{Error, Result};
use std::sync::OnceLock;

/// Loads a library and looks for the newest of the functions that are called in it.
macro_rules! load {
    ($library:ident, $name:literal, $newest:literal) => {
        if !cudarc::$library::sys::is_culib_present() {
            Err(format!("{} was not found: install it, or add it to the library path", $name))
        } else if cudarc::$library::sys::culib().get::<*const ()>($newest.as_bytes()).is_err() {
            Err(format!("{} is too old: it lacks {}; install CUDA 12", $name, $newest))
        } else {
            Ok(())
        }
    };
}

fn load_libraries() -> Result<(), String> {
    // SAFETY: NVIDIA's libraries may be loaded at any time, and the symbols are not used.
    unsafe {
        load!(driver, "the CUDA driver (libcuda)", "cuGraphInstantiateWithFlags")?;
        load!(cublas, "cuBLAS (libcublas)", "cublasSetWorkspace_v2")?;
        load!(cusolver, "cuSOLVER (libcusolver)", "cusolverDnDpotrfBatched")
    }
}

/// Loads the libraries and starts the driver.
pub(super) fn start() -> Result<()> {
    static LOADED: OnceLock<Result<(), String>> = OnceLock::new();
    LOADED.get_or_init(load_libraries).clone().map_err(Error::Unavailable)?;
    // SAFETY: the driver is loaded.
    match unsafe { cudarc::driver::sys::cuInit(0) } {
        cudarc::driver::sys::CUresult::CUDA_SUCCESS => Ok(()),
        status => Err(Error::Unavailable(format!("no CUDA device can be used: {status:?}"))),
    }
}

/// The devices, of which there is at least one.
pub(crate) fn devices() -> Result<Vec<Gpu>> {
    start()?;
    let mut count = 0;
    // SAFETY: the driver has started.
    unsafe { call!(driver::cuDeviceGetCount(&mut count))? };
    if count == 0 {
        return Err(Error::Unavailable("the CUDA driver finds no device".into()));
    }
    (0..count).map(describe).collect()
}

fn describe(number: i32) -> Result<Gpu> {
    let (mut device, mut bytes, mut name) = (0, 0, [0u8; 256]);
    // SAFETY: the driver has started, and the name has the length given.
    unsafe {
        call!(driver::cuDeviceGet(&mut device, number))?;
        call!(driver::cuDeviceGetName(name.as_mut_ptr().cast(), name.len() as i32, device))?;
        call!(driver::cuDeviceTotalMem_v2(&mut bytes, device))?;
    }
    let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
    Ok(Gpu { name: String::from_utf8_lossy(name).into_owned(), bytes: bytes as u64 })
}
