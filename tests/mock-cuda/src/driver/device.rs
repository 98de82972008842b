//! Initialization, error names, devices and their primary contexts.

use crate::host::{self, Host};
use crate::model::{Context, Id, Machine};
use crate::status::*;

#[unsafe(no_mangle)]
pub extern "C" fn cuGetErrorName(code: u32, text: Host<u64>) -> u32 {
    let name = driver_name(code);
    let written = text.set(name.map_or(0, |name| name.as_ptr() as u64));
    if written.is_ok() && name.is_some() { 0 } else { INVALID_VALUE }
}

#[unsafe(no_mangle)]
pub extern "C" fn cuGetErrorString(code: u32, text: Host<u64>) -> u32 {
    cuGetErrorName(code, text)
}

/// Asking for a device that is not there is a user's mistake, not a violation.
fn check(m: &Machine, device: i32) -> Outcome {
    let known = u64::try_from(device).is_ok_and(|device| device < m.ledger.settings["devices"]);
    if known { Ok(()) } else { fail(INVALID_DEVICE) }
}

fn primary(m: &Machine, device: i32) -> Outcome<Option<Id>> {
    check(m, device)?;
    Ok(m.contexts.0.iter().find(|(_, context)| context.device == device).map(|(id, _)| *id))
}

fn attribute(m: &Machine, attribute: u32, device: i32) -> Outcome<i32> {
    Ok(match attribute {
        1 => 1024,                                                // MAX_THREADS_PER_BLOCK
        10 => 32,                                                 // WARP_SIZE
        11 => i32::MAX,                                           // MAX_PITCH
        13 => 1_000_000,                                          // CLOCK_RATE
        16 => 16,                                                 // MULTIPROCESSOR_COUNT
        18 | 20 | 76 => 0, // INTEGRATED, COMPUTE_MODE, COMPUTE_CAPABILITY_MINOR
        31 | 41 => 1,      // CONCURRENT_KERNELS, UNIFIED_ADDRESSING
        33 => device + 1,  // PCI_BUS_ID
        40 | 87 => 2,      // ASYNC_ENGINE_COUNT, SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO
        75 => 8,           // COMPUTE_CAPABILITY_MAJOR
        115 => i32::from(m.ledger.settings["memory_pools"] != 0), // MEMORY_POOLS_SUPPORTED
        _ => return misuse(INVALID_VALUE, format!("attribute {attribute} is not modelled")),
    })
}

exports! { m;
    fn cuInit(flags: u32) {
        require(flags == 0, INVALID_VALUE, "flags must be 0")?;
        m.process = Some(std::process::id());
        m.initialized = m.ledger.settings["devices"] > 0;
        if m.initialized { Ok(()) } else { fail(NO_DEVICE) }
    }

    fn cuDeviceGetCount(count: Host<i32>) {
        count.set(m.ledger.settings["devices"] as i32)
    }

    fn cuDeviceGet(device: Host<i32>, ordinal: i32) {
        check(m, ordinal)?;
        device.set(ordinal)
    }

    fn cuDeviceGetName(name: u64, capacity: i32, device: i32) {
        check(m, device)?;
        host::write_text(name, capacity.max(0) as usize, &format!("Mock CUDA device {device}"))
    }

    fn cuDeviceTotalMem_v2(bytes: Host<u64>, device: i32) {
        check(m, device)?;
        bytes.set(m.ledger.settings["memory"])
    }

    fn cuDeviceGetAttribute(value: Host<i32>, which: u32, device: i32) {
        check(m, device)?;
        value.set(attribute(m, which, device)?)
    }

    fn cuDevicePrimaryCtxRetain(context: Host<Id>, device: i32) {
        let fresh = Context { device, retained: 0, faulted: false };
        let id = primary(m, device)?.unwrap_or_else(|| m.contexts.add(fresh));
        m.contexts.get(id)?.retained += 1;
        context.set(id)
    }

    fn cuDevicePrimaryCtxRelease_v2(device: i32) {
        let Some(id) = primary(m, device)? else {
            return misuse(INVALID_CONTEXT, "the primary context is not retained");
        };
        m.contexts.get(id)?.retained -= 1;
        if m.contexts.get(id)?.retained == 0 {
            m.drain(id);
            m.contexts.remove(id)?;
            m.streams.0.retain(|_, stream| stream.context != id || stream.is_created());
        }
        Ok(())
    }

    fn cuCtxGetCurrent(context: Host<Id>) {
        context.set(m.stack().last().copied().unwrap_or(0))
    }

    fn cuCtxSetCurrent(context: Id) {
        let known = context == 0 || m.contexts.0.contains_key(&context);
        require(known, INVALID_CONTEXT, "not a live context")?;
        m.stack().pop();
        m.stack().extend((context != 0).then_some(context));
        Ok(())
    }

    fn cuCtxPushCurrent_v2(context: Id) {
        require(m.contexts.0.contains_key(&context), INVALID_CONTEXT, "not a live context")?;
        m.stack().push(context);
        Ok(())
    }

    fn cuCtxPopCurrent_v2(context: Host<Id>) {
        let Some(top) = m.stack().pop() else {
            return misuse(INVALID_CONTEXT, "the thread has no current context");
        };
        if context.0 == 0 { Ok(()) } else { context.set(top) }
    }

    fn cuCtxGetDevice(device: Host<i32>) {
        let context = m.bound()?;
        device.set(m.contexts.get(context)?.device)
    }

    fn cuCtxSynchronize() {
        let context = m.bound()?;
        m.forbid_captures("a stream of the context is capturing", |c| c.context == context)?;
        m.drain(context);
        m.healthy(context)
    }

    fn cuDriverGetVersion(version: Host<i32>) {
        version.set(m.ledger.settings["version"] as i32)
    }
}
