//! Streams with their copies and events. A stream runs its work in the order queued.

use super::api::{Api, Handle, call};
use super::context::{Current, Owned};
use super::{Array, Buffer, Pinned};
use crate::{Precision, Result};
use std::cell::Cell;
use std::marker::PhantomData;

const NON_BLOCKING: u32 = 1;
const WITHOUT_TIMING: u32 = 2;

pub(in crate::backend::cuda) struct Stream {
    pub(super) libraries: Option<Libraries>,
    raw: Owned,
}

/// The cuBLAS and cuSOLVER handles that queue on a stream.
pub(super) struct Libraries {
    pub blas: Owned,
    pub solver: Owned,
    /// With it cuBLAS allocates nothing, as a graph needs.
    _workspace: Buffer,
}

pub(in crate::backend::cuda) struct Event(Owned);

/// A stream during a run. Since `'a` can be neither shortened nor lengthened, whatever its work
/// uses is borrowed until the run has ended.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Queue<'a> {
    pub(super) api: &'static Api,
    pub(super) stream: &'a Stream,
    run: PhantomData<Cell<&'a ()>>,
}

#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Queues<'a> {
    pub first: Queue<'a>,
    all: &'a [Stream],
}

impl<'a> Queues<'a> {
    pub fn at(self, index: usize) -> Queue<'a> {
        Queue { stream: &self.all[index], ..self.first }
    }
}

impl Current<'_> {
    /// A stream with handles for the libraries, unless cuBLAS is given no bytes.
    pub fn stream(&self, blas_bytes: usize) -> Result<Stream> {
        let Api { driver, blas: cublas, solver: cusolver } = self.api;
        // SAFETY: rule 1. The workspace is its handle's alone, and is dropped after it.
        unsafe {
            let create = |raw| call!(driver, cuStreamCreate(raw, NON_BLOCKING));
            let raw = self.own(driver.cuStreamDestroy_v2, create)?;
            if blas_bytes == 0 {
                return Ok(Stream { libraries: None, raw });
            }
            let _workspace = self.buffer(blas_bytes / 4, Precision::F32)?;
            let blas = self.own(cublas.cublasDestroy_v2, |h| call!(cublas, cublasCreate_v2(h)))?;
            let space = _workspace.all();
            call!(cublas, cublasSetStream_v2(blas.raw, raw.raw))?;
            call!(cublas, cublasSetWorkspace_v2(blas.raw, space.address, space.bytes()))?;
            let create = |h| call!(cusolver, cusolverDnCreate(h));
            let solver = self.own(cusolver.cusolverDnDestroy, create)?;
            call!(cusolver, cusolverDnSetStream(solver.raw, raw.raw))?;
            Ok(Stream { libraries: Some(Libraries { blas, solver, _workspace }), raw })
        }
    }

    pub fn event(&self) -> Result<Event> {
        let driver = &self.api.driver;
        // SAFETY: rule 1.
        unsafe {
            let create = |raw| call!(driver, cuEventCreate(raw, WITHOUT_TIMING));
            self.own(driver.cuEventDestroy_v2, create).map(Event)
        }
    }

    /// Lets `work` queue on some streams, and then waits for them all, even after a failure.
    pub fn run<'a>(
        &'a self,
        streams: &'a [Stream],
        work: impl FnOnce(Queues<'a>) -> Result<()>,
    ) -> Result<()> {
        let first = Queue { api: self.api, stream: &streams[0], run: PhantomData };
        streams.iter().fold(work(Queues { first, all: streams }), |outcome, stream| {
            // SAFETY: rule 1.
            outcome.and(unsafe { call!(self.api.driver, cuStreamSynchronize(stream.raw.raw)) })
        })
    }

    /// A copy of some words on the device.
    pub fn table(&self, stream: &Stream, words: &[u64]) -> Result<Buffer> {
        let table = self.buffer(words.len(), Precision::F64)?;
        let (to, from, bytes) = (table.all().address, words.as_ptr() as Handle, size_of_val(words));
        self.run(std::slice::from_ref(stream), |queues| {
            // SAFETY: both sides have those bytes, and outlive the run.
            unsafe {
                call!(self.api.driver, cuMemcpyHtoDAsync_v2(to, from, bytes, queues.first.raw()))
            }
        })?;
        Ok(table)
    }
}

impl<'a> Queue<'a> {
    pub(super) fn raw(self) -> Handle {
        self.stream.raw.raw
    }

    pub fn record(self, event: &Event) -> Result<()> {
        // SAFETY: rule 1. An event may be destroyed at any time.
        unsafe { call!(self.api.driver, cuEventRecord(event.0.raw, self.raw())) }
    }

    /// Holds later work back until the event's last record so far. With none, it does nothing.
    pub fn wait(self, event: &Event) -> Result<()> {
        // SAFETY: as in `record`.
        unsafe { call!(self.api.driver, cuStreamWaitEvent(self.raw(), event.0.raw, 0)) }
    }

    pub fn clear(self, to: Array<'a>) -> Result<()> {
        // SAFETY: rules 1 and 2.
        unsafe { call!(self.api.driver, cuMemsetD8Async(to.address, 0, to.bytes(), self.raw())) }
    }

    /// Fills `to` with the numbers of `from` from `start` on.
    pub fn upload(self, (from, start): (&'a Pinned, usize), to: Array<'a>) -> Result<()> {
        let from = from.beside(start, to);
        // SAFETY: both sides have those bytes; rules 1 and 2.
        unsafe {
            call!(self.api.driver, cuMemcpyHtoDAsync_v2(to.address, from, to.bytes(), self.raw()))
        }
    }

    /// Copies `from` to the numbers of `to` from `start` on.
    pub fn download(self, from: Array<'a>, (to, start): (&'a Pinned, usize)) -> Result<()> {
        let to = to.beside(start, from);
        // SAFETY: as in `upload`. The host cannot look at `to` while it is shared.
        unsafe {
            call!(self.api.driver, cuMemcpyDtoHAsync_v2(to, from.address, from.bytes(), self.raw()))
        }
    }
}
