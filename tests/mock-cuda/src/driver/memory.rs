//! Allocation. No free waits for queued work: CUDA says only that it may.

use crate::host::Host;
use crate::model::{Id, Machine};
use crate::status::*;
use std::sync::Arc;

fn allocate(m: &mut Machine, out: Host<u64>, bytes: u64, device: bool) -> Outcome {
    out.set(0)?;
    m.forbid_unsafe_call()?;
    out.set(m.allocate(bytes, device, true)?)
}

fn free(m: &mut Machine, address: u64, device: bool) -> Outcome {
    m.bound()?;
    m.forbid_unsafe_call()?;
    if address != 0 {
        m.memory.freeable(address, device)?;
        m.memory.allocations.remove(&address);
    }
    Ok(())
}

fn check_pool(m: &mut Machine, handle: Id) -> Outcome {
    require(m.ledger.settings["memory_pools"] != 0, NOT_SUPPORTED, "the device has no pools")?;
    let stream = m.stream(handle)?;
    m.forbid_capture(stream, "allocation and free nodes of graphs are not modelled")
}

exports! { m;
    fn cuMemGetInfo_v2(free: Host<u64>, total: Host<u64>) {
        let context = m.current()?;
        free.set(m.free_bytes(context))?;
        total.set(m.ledger.settings["memory"])
    }

    fn cuMemAlloc_v2(out: Host<u64>, bytes: u64) {
        allocate(m, out, bytes, true)
    }

    fn cuMemAllocHost_v2(out: Host<u64>, bytes: u64) {
        allocate(m, out, bytes, false)
    }

    fn cuMemHostAlloc(out: Host<u64>, bytes: u64, flags: u32) {
        require(flags < 8, INVALID_VALUE, "unknown flags")?;
        allocate(m, out, bytes, false)
    }

    fn cuMemFree_v2(address: u64) {
        free(m, address, true)
    }

    fn cuMemFreeHost(address: u64) {
        free(m, address, false)
    }

    fn cuMemAllocAsync(out: Host<u64>, bytes: u64, stream: Id) {
        check_pool(m, stream)?;
        out.set(0)?;
        if bytes == 0 {
            return Ok(());
        }
        let address = m.allocate(bytes, true, false)?;
        m.submit(stream, Arc::new(move |memory| {
            memory.holding(address, bytes).map(|(allocation, _)| allocation.reached = true)
        }))?;
        out.set(address)
    }

    fn cuMemFreeAsync(address: u64, stream: Id) {
        check_pool(m, stream)?;
        if address == 0 {
            return Ok(());
        }
        m.memory.freeable(address, true)?.released = true;
        m.submit(stream, Arc::new(move |memory| {
            memory.device(None, address, 1)?;
            memory.allocations.remove(&address);
            Ok(())
        }))
    }
}
