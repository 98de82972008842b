//! The driver, its devices, and the primary context in which everything is made.

use super::api::{Api, Handle, call};
use super::search;
use crate::backend::cuda::Gpu;
use crate::{Error, Result};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Fails in a child that was forked after CUDA started. The driver's threads and the pinned memory
/// are not there, and any of our locks may be held.
pub(super) fn check_process() -> Result<()> {
    static FIRST: AtomicU32 = AtomicU32::new(0);
    let own = std::process::id();
    match FIRST.compare_exchange(0, own, Relaxed, Relaxed) {
        Err(first) if first != own => Err(Error::Unavailable(
            "CUDA cannot be used in a child that was forked after its parent used it: start the \
             process anew (in Python, with the method \"spawn\"), or use the CPU"
                .into(),
        )),
        _ => Ok(()),
    }
}

/// Loads the libraries and starts the driver.
fn start() -> Result<&'static Api> {
    static LOADED: OnceLock<Result<Api, String>> = OnceLock::new();
    check_process()?;
    let api = LOADED.get_or_init(search::load).as_ref();
    let api = api.map_err(|message| Error::Unavailable(message.clone()))?;
    // SAFETY: the driver is loaded.
    match unsafe { call!(api.driver, cuInit(0)) } {
        Err(Error::Unavailable(cause) | Error::Internal(cause)) => {
            Err(Error::Unavailable(format!("no CUDA device can be used: {cause}")))
        }
        outcome => outcome.map(|()| api),
    }
}

/// The devices, of which there is at least one.
pub(crate) fn devices() -> Result<Vec<Gpu>> {
    let (api, mut count) = (start()?, 0);
    // SAFETY: the driver has started.
    unsafe { call!(api.driver, cuDeviceGetCount(&mut count))? };
    if count == 0 {
        return Err(Error::Unavailable("the CUDA driver finds no device".into()));
    }
    (0..count).map(|number| describe(api, number)).collect()
}

fn describe(Api { driver, .. }: &Api, number: i32) -> Result<Gpu> {
    let (mut device, mut bytes, mut name) = (0, 0, [0u8; 256]);
    // SAFETY: the driver has started, and the name has the length given.
    unsafe {
        call!(driver, cuDeviceGet(&mut device, number))?;
        call!(driver, cuDeviceGetName(name.as_mut_ptr().cast(), name.len() as i32, device))?;
        call!(driver, cuDeviceTotalMem_v2(&mut bytes, device))?;
    }
    let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
    Ok(Gpu { name: String::from_utf8_lossy(name).into_owned(), bytes: bytes as u64 })
}

/// Releasing anything may synchronize the whole device, which would spoil another thread's capture.
pub(super) fn exclude_captures() -> MutexGuard<'static, ()> {
    static CAPTURE: Mutex<()> = Mutex::new(());
    CAPTURE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A hold on a device's primary context.
pub(in crate::backend::cuda) struct Context {
    api: &'static Api,
    device: i32,
    raw: Handle,
}

/// A context that this thread is in. Afterwards it has its former one, which may be the caller's.
pub(in crate::backend::cuda) struct Current<'a> {
    context: &'a Arc<Context>,
    pub(super) api: &'static Api,
    previous: Handle,
    on_this_thread: PhantomData<*const ()>,
}

impl Context {
    pub fn open(number: usize) -> Result<Arc<Self>> {
        let (api, mut device, mut raw) = (start()?, 0, 0);
        // SAFETY: the driver has started.
        unsafe {
            call!(api.driver, cuDeviceGet(&mut device, number.try_into().unwrap_or(i32::MAX)))?;
            call!(api.driver, cuDevicePrimaryCtxRetain(&mut raw, device))?;
        }
        Ok(Arc::new(Self { api, device, raw }))
    }

    /// Fails in a forked child. It must come before any lock is taken.
    pub fn check(&self) -> Result<()> {
        check_process()
    }

    pub fn enter(self: &Arc<Self>) -> Result<Current<'_>> {
        self.check()?;
        let (api, mut previous) = (self.api, 0);
        // SAFETY: the context is retained.
        unsafe {
            call!(api.driver, cuCtxGetCurrent(&mut previous))?;
            let current = Current { context: self, api, previous, on_this_thread: PhantomData };
            call!(api.driver, cuCtxSetCurrent(self.raw)).map(|()| current)
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if self.check().is_ok() {
            // SAFETY: it was retained, and all that was made in it is gone.
            unsafe { (self.api.driver.cuDevicePrimaryCtxRelease_v2)(self.device) };
        }
    }
}

impl Current<'_> {
    /// The bytes that the device has left.
    pub fn free_bytes(&self) -> Result<u64> {
        let (mut free, mut total) = (0, 0);
        // SAFETY: rule 1.
        unsafe { call!(self.api.driver, cuMemGetInfo_v2(&mut free, &mut total))? };
        Ok(free as u64)
    }

    /// Refuses a need above `limit`, or above what the device has left.
    pub fn check_available(&self, needed: u64, limit: Option<u64>) -> Result<()> {
        match limit.unwrap_or(u64::MAX).min(self.free_bytes()?) {
            left if needed > left => Err(Error::OutOfMemory { needed, available: Some(left) }),
            _ => Ok(()),
        }
    }

    /// Takes what `make` leaves in its argument.
    ///
    /// # Safety
    /// That must be a new resource, which `release` destroys.
    pub(super) unsafe fn own(
        &self,
        release: unsafe extern "system" fn(Handle) -> u32,
        make: impl FnOnce(*mut Handle) -> Result<()>,
    ) -> Result<Owned> {
        let mut raw = 0;
        make(&mut raw).map(|()| Owned { raw, release, context: self.context.clone() })
    }
}

impl Drop for Current<'_> {
    fn drop(&mut self) {
        // SAFETY: the context was current a moment ago, or is null.
        unsafe { (self.api.driver.cuCtxSetCurrent)(self.previous) };
    }
}

/// Anything that was made in a context, from the moment that it exists.
pub(super) struct Owned {
    pub raw: Handle,
    release: unsafe extern "system" fn(Handle) -> u32,
    context: Arc<Context>,
}

impl Drop for Owned {
    /// Failures are ignored: there is nobody to tell. A forked child leaves all to its parent.
    fn drop(&mut self) {
        if check_process().is_err() {
            return;
        }
        let (driver, _alone, mut previous) = (&self.context.api.driver, exclude_captures(), 0);
        // SAFETY: rules 1 and 2.
        unsafe {
            (driver.cuCtxGetCurrent)(&mut previous);
            (driver.cuCtxSetCurrent)(self.context.raw);
            (self.release)(self.raw);
            (driver.cuCtxSetCurrent)(previous);
        }
    }
}
