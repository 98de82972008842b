//! cuBLAS and cuSOLVER handles. Each is tied to the context that was current when it was made.

use crate::host::Host;
use crate::model::memory::{ALIGNMENT, is_device};
use crate::model::{Handle, Id, Machine};
use crate::status::*;

fn usable(m: &mut Machine, handle: Handle) -> Outcome<Handle> {
    let own = m.current()? == handle.context;
    require(own, INVALID_CONTEXT, "the handle is not of the current context").map(|()| handle)
}

pub fn blas_handle(m: &mut Machine, id: Id) -> Outcome<Handle> {
    m.blas.get(id).copied().and_then(|handle| usable(m, handle))
}

pub fn solver_handle(m: &mut Machine, id: Id) -> Outcome<Handle> {
    m.solvers.get(id).copied().and_then(|handle| usable(m, handle))
}

/// A real handle allocates device memory.
fn create(m: &mut Machine) -> Outcome<Handle> {
    let context = m.current()?;
    m.forbid_unsafe_call()?;
    m.count_allocation()?;
    Ok(Handle { context, ..Handle::default() })
}

fn destroy(m: &mut Machine, handle: Handle) -> Outcome {
    let own = m.bound()? == handle.context;
    require(own, INVALID_CONTEXT, "the handle is not of the current context")?;
    m.forbid_unsafe_call()
}

#[unsafe(no_mangle)]
pub extern "C" fn cublasGetStatusName(status: u32) -> *const std::ffi::c_char {
    cublas_name(status).as_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn cublasGetStatusString(status: u32) -> *const std::ffi::c_char {
    cublasGetStatusName(status)
}

exports! { m;
    fn cublasCreate_v2(out: Host<Id>) {
        let handle = create(m)?;
        out.set(m.blas.add(handle))
    }

    fn cublasDestroy_v2(id: Id) {
        let handle = m.blas.remove(id)?;
        destroy(m, handle)
    }

    fn cublasSetStream_v2(id: Id, stream: Id) {
        let handle = blas_handle(m, id)?;
        m.stream(stream)?;
        // As documented, this also returns the handle to the default workspace.
        *m.blas.get(id)? = Handle { stream, workspace: None, ..handle };
        Ok(())
    }

    fn cublasGetStream_v2(id: Id, stream: Host<Id>) {
        stream.set(m.blas.get(id)?.stream)
    }

    fn cublasSetWorkspace_v2(id: Id, address: u64, bytes: u64) {
        blas_handle(m, id)?;
        require(address.is_multiple_of(ALIGNMENT), INVALID_VALUE, "not aligned to 256 bytes")?;
        if bytes > 0 {
            require(is_device(address), INVALID_VALUE, "the workspace is not device memory")?;
            m.memory.holding(address, bytes)?;
        }
        m.blas.get(id)?.workspace = Some((address, bytes));
        Ok(())
    }

    fn cublasSetPointerMode_v2(id: Id, mode: u32) {
        require(mode <= 1, INVALID_VALUE, "unknown pointer mode")?;
        m.blas.get(id).map(|handle| handle.device_scalars = mode == 1)
    }

    fn cublasGetPointerMode_v2(id: Id, mode: Host<u32>) {
        mode.set(m.blas.get(id)?.device_scalars.into())
    }

    fn cusolverDnCreate(out: Host<Id>) {
        let handle = create(m)?;
        out.set(m.solvers.add(handle))
    }

    fn cusolverDnDestroy(id: Id) {
        let handle = m.solvers.remove(id)?;
        destroy(m, handle)
    }

    fn cusolverDnSetStream(id: Id, stream: Id) {
        solver_handle(m, id)?;
        m.stream(stream)?;
        m.solvers.get(id).map(|handle| handle.stream = stream)
    }

    fn cusolverDnGetStream(id: Id, stream: Host<Id>) {
        stream.set(m.solvers.get(id)?.stream)
    }
}
