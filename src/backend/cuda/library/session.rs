//! A hold on a device's primary context, and the owner of all that is made in it.
//!
//! Each resource is listed the moment it exists, so a failure at any point leaks nothing.

use super::{Stream, call, libraries};
use crate::{Error, Result};
use cudarc::cublas::sys::cublasHandle_t;
use cudarc::cusolver::sys::cusolverDnHandle_t;
use cudarc::driver::sys::{self, CUcontext, CUevent, CUgraphExec, CUstream};
use std::cell::RefCell;
use std::ptr::null_mut;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) enum Resource {
    Memory(u64),
    Pinned(*mut u8),
    Stream(CUstream),
    Event(CUevent),
    Graph(CUgraphExec),
    Blas(cublasHandle_t),
    Solver(cusolverDnHandle_t),
}

pub(in crate::backend::cuda) struct Session {
    device: sys::CUdevice,
    context: CUcontext,
    streams: RefCell<Vec<CUstream>>,
    resources: RefCell<Vec<Resource>>,
}

// SAFETY: CUDA's handles may be used from any thread on which their context is current.
unsafe impl Send for Session {}

/// Gives the thread back the context that it had, which may be that of the caller's own CUDA code.
struct Restore(CUcontext);

impl Drop for Restore {
    fn drop(&mut self) {
        // SAFETY: the context was current a moment ago, or is null.
        unsafe { sys::cuCtxSetCurrent(self.0) };
    }
}

/// Destroying a handle synchronizes the whole device, which would spoil another thread's capture.
pub(super) fn exclude_captures() -> MutexGuard<'static, ()> {
    static CAPTURE: Mutex<()> = Mutex::new(());
    CAPTURE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Session {
    pub fn open(number: usize) -> Result<Self> {
        libraries::start()?;
        let (mut device, mut context) = (0, null_mut());
        // SAFETY: the driver has started.
        unsafe {
            call!(driver::cuDeviceGet(&mut device, number.try_into().unwrap_or(i32::MAX)))?;
            call!(driver::cuDevicePrimaryCtxRetain(&mut context, device))?;
        }
        Ok(Self { device, context, streams: RefCell::default(), resources: RefCell::default() })
    }

    /// Calls `work` in the context, then waits for this session's streams, even after a failure.
    pub fn run<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        let _restore = self.bind()?;
        let (outcome, finished) = (work(), self.finish());
        outcome.and_then(|result| finished.map(|()| result))
    }

    fn bind(&self) -> Result<Restore> {
        let mut previous = null_mut();
        // SAFETY: the context is retained.
        unsafe {
            call!(driver::cuCtxGetCurrent(&mut previous))?;
            let restore = Restore(previous);
            call!(driver::cuCtxSetCurrent(self.context)).map(|()| restore)
        }
    }

    fn finish(&self) -> Result<()> {
        let mut outcome = Ok(());
        for &stream in self.streams.borrow().iter() {
            // SAFETY: the stream is this session's, and the context is current.
            outcome = outcome.and(unsafe { call!(driver::cuStreamSynchronize(stream)) });
        }
        outcome
    }

    /// Refuses a need above `limit`, or above what the device has left.
    pub fn check_available(&self, needed: u64, limit: Option<u64>) -> Result<()> {
        let (mut free, mut total) = (0, 0);
        // SAFETY: the context is current (rule 2).
        unsafe { call!(driver::cuMemGetInfo_v2(&mut free, &mut total))? };
        match limit.unwrap_or(u64::MAX).min(free as u64) {
            left if needed > left => Err(Error::OutOfMemory { needed, available: Some(left) }),
            _ => Ok(()),
        }
    }

    pub(super) fn own(&self, resource: Resource) {
        if let Resource::Stream(stream) = resource {
            self.streams.borrow_mut().push(stream);
        }
        self.resources.borrow_mut().push(resource);
    }

    /// So many streams, each with handles of its own.
    pub fn streams(&self, count: usize) -> Result<Vec<Stream>> {
        (0..count).map(|_| self.stream()).collect()
    }
}

impl Drop for Session {
    /// Failures are ignored: there is nobody to tell, and the rest must still be released.
    fn drop(&mut self) {
        let (_alone, mut previous) = (exclude_captures(), null_mut());
        // SAFETY: nothing is queued after `finish`, and no handle outlives the session (rule 1).
        unsafe {
            sys::cuCtxGetCurrent(&mut previous);
            let restore = Restore(previous);
            sys::cuCtxSetCurrent(self.context);
            let _ = self.finish();
            for resource in self.resources.get_mut().drain(..).rev() {
                let _ = match resource {
                    Resource::Memory(address) => call!(driver::cuMemFree_v2(address)),
                    Resource::Pinned(first) => call!(driver::cuMemFreeHost(first.cast())),
                    Resource::Stream(stream) => call!(driver::cuStreamDestroy_v2(stream)),
                    Resource::Event(event) => call!(driver::cuEventDestroy_v2(event)),
                    Resource::Graph(graph) => call!(driver::cuGraphExecDestroy(graph)),
                    Resource::Blas(handle) => call!(cublas::cublasDestroy_v2(handle)),
                    Resource::Solver(handle) => call!(cusolver::cusolverDnDestroy(handle)),
                };
            }
            drop(restore);
            sys::cuDevicePrimaryCtxRelease_v2(self.device);
        }
    }
}
