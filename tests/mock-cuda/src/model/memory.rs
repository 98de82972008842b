//! Device and pinned memory. A device address is a number that no process can map, so the host
//! faults on touching one. Every access lies within one live allocation.

use super::{Id, Machine};
use crate::status::*;
use std::collections::BTreeMap;

/// Non-canonical on x86-64 and AArch64, whether or not the top byte is ignored.
const DEVICE_BASE: u64 = 0x0dc0 << 48;
/// The alignment that CUDA promises.
pub const ALIGNMENT: u64 = 256;
/// Unused addresses after each allocation, so that an overrun cannot land in the next.
const GAP: u64 = 1 << 32;
/// Repeated, a NaN in both precisions and -1 as an integer.
pub const POISON: u8 = 0xff;

pub fn is_device(address: u64) -> bool {
    address >= DEVICE_BASE
}

pub struct Allocation {
    pub context: Id,
    pub bytes: u64,
    /// Pinned memory belongs to the caller's threads, and is only touched through `host`.
    pub data: Vec<u8>,
    /// False until a stream has reached a stream-ordered allocation.
    pub reached: bool,
    /// A stream-ordered free has been queued.
    pub released: bool,
    /// Unlike the address of pinned memory, never reused.
    pub id: Id,
}

#[derive(Default)]
pub struct Memory {
    pub allocations: BTreeMap<u64, Allocation>,
    /// Device addresses handed out so far.
    pub spent: u64,
    /// Bytes that copies have brought from the host and taken to it.
    pub traffic: [u64; 2],
    pub steering: crate::kernels::threads::Steering,
}

impl Memory {
    pub fn live(&self, device: bool) -> usize {
        self.allocations.iter().filter(|(at, a)| is_device(**at) == device && !a.released).count()
    }

    /// The allocation that holds `address`, and the offset in it.
    pub fn find(&mut self, address: u64) -> Option<(&mut Allocation, u64)> {
        let (start, allocation) = self.allocations.range_mut(..=address).next_back()?;
        (address - start < allocation.bytes).then_some((allocation, address - start))
    }

    /// Like `find`, for a whole range.
    pub fn holding(&mut self, address: u64, bytes: u64) -> Outcome<(&mut Allocation, u64)> {
        let Some((allocation, offset)) = self.find(address) else {
            let why = format!("{address:#x} is in no allocation: out of bounds or used after free");
            return misuse(INVALID_VALUE, why);
        };
        let size = allocation.bytes;
        if bytes > size - offset {
            let why = format!("out of bounds: {bytes} bytes at offset {offset} of {size}");
            return misuse(INVALID_VALUE, why);
        }
        Ok((allocation, offset))
    }

    /// Device bytes as running work sees them. Kernels name their `context`; copies reach any.
    pub fn device(&mut self, context: Option<Id>, address: u64, bytes: u64) -> Outcome<&mut [u8]> {
        require(is_device(address), INVALID_VALUE, "host pointer where a device one is needed")?;
        let (allocation, offset) = self.holding(address, bytes)?;
        let own = context.is_none_or(|context| context == allocation.context);
        require(own, INVALID_VALUE, "memory of another context")?;
        require(allocation.reached, INVALID_VALUE, "used before its stream has allocated it")?;
        Ok(&mut allocation.data[offset as usize..][..bytes as usize])
    }

    /// The unreleased allocation that starts at `address`.
    pub fn freeable(&mut self, address: u64, device: bool) -> Outcome<&mut Allocation> {
        match self.allocations.get_mut(&address) {
            Some(found) if !found.released && is_device(address) == device => Ok(found),
            _ => misuse(INVALID_VALUE, format!("{address:#x} starts no live allocation")),
        }
    }
}

impl Machine {
    pub fn free_bytes(&self, context: Id) -> u64 {
        let held = self.memory.allocations.iter();
        let held = held.filter(|(at, a)| is_device(**at) && a.context == context && !a.released);
        self.ledger.settings["memory"].saturating_sub(held.map(|(_, a)| a.bytes).sum())
    }

    /// Counts an allocation, and fails it if its turn has come.
    pub fn count_allocation(&mut self) -> Outcome {
        let failing = self.ledger.count_to("allocations", "fail_allocation");
        if failing { fail(OUT_OF_MEMORY) } else { Ok(()) }
    }

    /// Allocates poisoned device or pinned memory in the current context.
    pub fn allocate(&mut self, bytes: u64, device: bool, reached: bool) -> Outcome<u64> {
        let context = self.current()?;
        require(bytes > 0, INVALID_VALUE, "allocation of 0 bytes")?;
        self.count_allocation()?;
        let mut data = Vec::new();
        let padded = bytes.saturating_add(ALIGNMENT) as usize;
        if (device && bytes > self.free_bytes(context)) || data.try_reserve_exact(padded).is_err() {
            return fail(OUT_OF_MEMORY);
        }
        data.resize(padded, POISON);
        let mut address = (data.as_mut_ptr() as u64).next_multiple_of(ALIGNMENT);
        if device {
            address = DEVICE_BASE + self.memory.spent;
            self.memory.spent += bytes.next_multiple_of(ALIGNMENT) + GAP;
        }
        let id = super::new_id();
        let allocation = Allocation { context, bytes, data, reached, released: false, id };
        self.memory.allocations.insert(address, allocation);
        Ok(address)
    }
}
