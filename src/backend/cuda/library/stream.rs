//! Streams with their copies, events and graphs. A stream runs its work in the order queued.

use super::session::{Resource, exclude_captures};
use super::{Array, Matrix, Pinned, Session, bytes_of, call};
use crate::{Precision, Result};
use cudarc::cublas::sys::cublasHandle_t;
use cudarc::cusolver::sys::cusolverDnHandle_t;
use cudarc::driver::sys::{self, CUmemorytype};
use std::ptr::null_mut;

/// The workspace that cuBLAS recommends for most devices.
const BLAS_WORKSPACE_BYTES: usize = 4 << 20;

/// A stream, and the cuBLAS and cuSOLVER handles that queue on it.
pub(in crate::backend::cuda) struct Stream {
    raw: sys::CUstream,
    pub(super) blas: cublasHandle_t,
    pub(super) solver: cusolverDnHandle_t,
}

pub(in crate::backend::cuda) struct Event(sys::CUevent);

/// Recorded work, ready to be queued again with one call.
pub(in crate::backend::cuda) struct Graph(sys::CUgraphExec);

// SAFETY: as for `Session`.
unsafe impl Send for Stream {}
// SAFETY: as for `Session`.
unsafe impl Send for Event {}
// SAFETY: as for `Session`.
unsafe impl Send for Graph {}

impl Session {
    /// A stream for copies only: it has no handles.
    pub fn copy_stream(&self) -> Result<Stream> {
        let (mut raw, flags) = (null_mut(), sys::CUstream_flags::CU_STREAM_NON_BLOCKING as u32);
        // SAFETY: the context is current (rule 2).
        unsafe { call!(driver::cuStreamCreate(&mut raw, flags))? };
        self.own(Resource::Stream(raw));
        Ok(Stream { raw, blas: null_mut(), solver: null_mut() })
    }

    pub fn stream(&self) -> Result<Stream> {
        let mut stream = self.copy_stream()?;
        // SAFETY: the context is current (rule 2).
        unsafe {
            call!(cublas::cublasCreate_v2(&mut stream.blas))?;
            self.own(Resource::Blas(stream.blas));
            call!(cublas::cublasSetStream_v2(stream.blas, stream.raw.cast()))?;
            call!(cusolver::cusolverDnCreate(&mut stream.solver))?;
            self.own(Resource::Solver(stream.solver));
            call!(cusolver::cusolverDnSetStream(stream.solver, stream.raw.cast()))?;
        }
        Ok(stream)
    }

    /// A stream whose cuBLAS calls can be recorded: with a workspace they allocate nothing.
    pub fn recording_stream(&self) -> Result<Stream> {
        let stream = self.stream()?;
        let space = self.array(BLAS_WORKSPACE_BYTES / 8, Precision::F64)?;
        // SAFETY: the workspace is this handle's alone, and lives as long.
        unsafe {
            call!(cublas::cublasSetWorkspace_v2(stream.blas, space.address as _, space.bytes()))?
        };
        Ok(stream)
    }

    pub fn event(&self) -> Result<Event> {
        let (mut raw, flags) = (null_mut(), sys::CUevent_flags::CU_EVENT_DISABLE_TIMING as u32);
        // SAFETY: the context is current (rule 2).
        unsafe { call!(driver::cuEventCreate(&mut raw, flags))? };
        self.own(Resource::Event(raw));
        Ok(Event(raw))
    }

    /// Records what `work` queues on `stream`. It is run once first, so that the libraries load
    /// their kernels outside the capture.
    pub fn record(&self, stream: &Stream, work: &dyn Fn() -> Result<()>) -> Result<Graph> {
        work()?;
        let _alone = exclude_captures();
        let mode = sys::CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_THREAD_LOCAL;
        let (mut graph, mut executable) = (null_mut(), null_mut());
        // SAFETY: the context is current (rule 2). The capture is ended and its graph destroyed
        // whatever fails; the executable is a copy.
        unsafe {
            call!(driver::cuStreamBeginCapture_v2(stream.raw, mode))?;
            let queued = work();
            let outcome = queued
                .and(call!(driver::cuStreamEndCapture(stream.raw, &mut graph)))
                .and_then(|()| {
                    call!(driver::cuGraphInstantiateWithFlags(&mut executable, graph, 0))
                })
                .map(|()| self.own(Resource::Graph(executable)));
            if !graph.is_null() {
                sys::cuGraphDestroy(graph);
            }
            outcome.map(|()| Graph(executable))
        }
    }

    /// A table of device addresses, copied to the device on `stream`.
    pub fn table(&self, stream: &Stream, addresses: &[u64]) -> Result<Array> {
        let table = self.array(addresses.len(), Precision::F64)?;
        let from = addresses.as_ptr().cast();
        // SAFETY: both sides have those bytes, and the source is borrowed until they are copied.
        unsafe {
            call!(driver::cuMemcpyHtoDAsync_v2(table.address, from, table.bytes(), stream.raw))?;
            call!(driver::cuStreamSynchronize(stream.raw)).map(|()| table)
        }
    }
}

impl Event {
    /// Blocks the host until the work before the event's last record is done.
    pub fn synchronize(&self) -> Result<()> {
        // SAFETY: the event is live (rule 1).
        unsafe { call!(driver::cuEventSynchronize(self.0)) }
    }
}

impl Stream {
    pub fn record(&self, event: &Event) -> Result<()> {
        // SAFETY: rules 1 and 2.
        unsafe { call!(driver::cuEventRecord(event.0, self.raw)) }
    }

    /// Holds later work back until the event's last record so far. With none, it does nothing.
    pub fn wait(&self, event: &Event) -> Result<()> {
        // SAFETY: rules 1 and 2.
        unsafe { call!(driver::cuStreamWaitEvent(self.raw, event.0, 0)) }
    }

    pub fn launch(&self, graph: &Graph) -> Result<()> {
        // SAFETY: rules 1 and 2.
        unsafe { call!(driver::cuGraphLaunch(graph.0, self.raw)) }
    }

    pub fn clear(&self, to: Matrix) -> Result<()> {
        let [pitch, width] = [to.stride, to.rows].map(|len| bytes_of(len as usize, to.precision));
        let height = to.cols as usize;
        // SAFETY: rules 1 and 2.
        unsafe { call!(driver::cuMemsetD2D8Async(to.address, pitch, 0, width, height, self.raw)) }
    }

    /// Fills `to` from the start of `from`.
    pub fn upload(&self, from: &Pinned, to: Array) -> Result<()> {
        assert!(to.len <= from.len && to.precision == from.precision);
        let from = from.first.cast();
        // SAFETY: both sides have those bytes; rules 1 to 3.
        unsafe { call!(driver::cuMemcpyHtoDAsync_v2(to.address, from, to.bytes(), self.raw)) }
    }

    /// Copies `from` to the start of `to`.
    pub fn download(&self, from: Array, to: &Pinned) -> Result<()> {
        assert!(from.len <= to.len && to.precision == from.precision);
        let to = to.first.cast();
        // SAFETY: as in `upload`.
        unsafe { call!(driver::cuMemcpyDtoHAsync_v2(to, from.address, from.bytes(), self.raw)) }
    }

    /// Fills `to` from columns that lie end to end in `from`.
    pub fn upload_matrix(&self, from: &Pinned, to: Matrix) -> Result<()> {
        let (rows, cols) = (to.rows as usize, to.cols as usize);
        assert!(rows * cols <= from.len && to.precision == from.precision);
        let copy = sys::CUDA_MEMCPY2D {
            srcXInBytes: 0,
            srcY: 0,
            srcMemoryType: CUmemorytype::CU_MEMORYTYPE_HOST,
            srcHost: from.first.cast(),
            srcDevice: 0,
            srcArray: null_mut(),
            srcPitch: bytes_of(rows, to.precision),
            dstXInBytes: 0,
            dstY: 0,
            dstMemoryType: CUmemorytype::CU_MEMORYTYPE_DEVICE,
            dstHost: null_mut(),
            dstDevice: to.address,
            dstArray: null_mut(),
            dstPitch: bytes_of(to.stride as usize, to.precision),
            WidthInBytes: bytes_of(rows, to.precision),
            Height: cols,
        };
        // SAFETY: as in `upload`.
        unsafe { call!(driver::cuMemcpy2DAsync_v2(&copy, self.raw)) }
    }
}
