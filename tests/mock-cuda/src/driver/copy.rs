//! Copies and memsets, which block the host no more than CUDA promises:
//!
//! | copy | blocking call | `Async` call |
//! |---|---|---|
//! | from pageable | waits for the stream, reads the source, defers the write | reads the source |
//! | to pageable | completes | completes |
//! | from or to pinned | completes | deferred |
//! | device to device, memset | deferred | deferred |

use crate::host::{self, Host};
use crate::model::memory::{Memory, is_device};
use crate::model::{Id, Machine};
use crate::status::*;
use std::sync::Arc;

/// `CUmemorytype`.
pub const HOST: u32 = 1;
pub const DEVICE: u32 = 2;
const UNIFIED: u32 = 4;
/// The devices' `MAX_PITCH`.
const MAX_PITCH: u64 = i32::MAX as u64;

/// The source or destination half of `CUDA_MEMCPY2D`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Side {
    pub x: u64,
    pub y: u64,
    pub kind: u32,
    pub host: u64,
    pub device: u64,
    pub array: u64,
    pub pitch: u64,
}

/// `CUDA_MEMCPY2D`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Copy2d {
    pub from: Side,
    pub to: Side,
    pub width: u64,
    pub height: u64,
}

/// `height` rows of `width` bytes, `pitch` apart.
#[derive(Clone, Copy)]
struct Region {
    address: u64,
    pitch: u64,
    width: u64,
    height: u64,
    /// The allocation that held it when the call was made; none for pageable memory.
    allocation: Option<Id>,
}

impl Region {
    fn new(m: &mut Machine, side: Side, width: u64, height: u64) -> Outcome<Self> {
        let known = matches!(side.kind, HOST | DEVICE | UNIFIED);
        require(known, INVALID_VALUE, "memory type is not host, device or unified")?;
        let base = if side.kind == HOST { side.host } else { side.device };
        let right = side.kind == UNIFIED || is_device(base) == (side.kind == DEVICE);
        require(base != 0 && right, INVALID_VALUE, "pointer is null or in the wrong memory")?;
        let pitch = side.pitch;
        let fits = (side.x.saturating_add(width)..=MAX_PITCH).contains(&pitch);
        require(fits || (height, side.y) == (1, 0), INVALID_VALUE, "pitch is out of range")?;
        let address = base.saturating_add(side.y.saturating_mul(pitch)).saturating_add(side.x);
        let mut region = Self { address, pitch, width, height, allocation: None };
        if is_device(address) || m.memory.find(address).is_some() {
            let span = (height - 1).saturating_mul(pitch).saturating_add(width);
            region.allocation = Some(m.memory.holding(address, span)?.0.id);
        }
        Ok(region)
    }

    fn rows(self) -> impl Iterator<Item = u64> {
        (0..self.height).map(move |row| self.address + row * self.pitch)
    }

    fn check_live(self, memory: &mut Memory) -> Outcome {
        let now = memory.find(self.address).map(|(allocation, _)| allocation.id);
        require(now == self.allocation, INVALID_VALUE, "memory is used after free")
    }

    fn read(self, memory: &mut Memory) -> Outcome<Vec<u8>> {
        self.check_live(memory)?;
        let mut data = Vec::new();
        for row in self.rows() {
            if is_device(row) {
                data.extend_from_slice(memory.device(None, row, self.width)?);
            } else {
                data.extend(host::read(row, self.width)?);
            }
        }
        Ok(data)
    }

    fn write(self, memory: &mut Memory, data: &[u8]) -> Outcome {
        self.check_live(memory)?;
        for (row, data) in self.rows().zip(data.chunks(self.width as usize)) {
            if is_device(row) {
                memory.device(None, row, self.width)?.copy_from_slice(data);
            } else {
                host::write(row, data)?;
            }
        }
        Ok(())
    }

    fn overlaps(self, other: Self) -> bool {
        let mut theirs = other.rows().peekable();
        self.rows().any(|row| {
            while theirs.next_if(|start| start + other.width <= row).is_some() {}
            theirs.peek().is_some_and(|&start| start < row + self.width)
        })
    }
}

/// A copy on `stream`, or a blocking one on the legacy stream.
fn copy(m: &mut Machine, shape: Copy2d, stream: Option<Id>) -> Outcome {
    m.current()?;
    let (blocking, handle) = (stream.is_none(), stream.unwrap_or(0));
    let id = m.stream(handle)?;
    if shape.width == 0 || shape.height == 0 {
        return Ok(());
    }
    let from = Region::new(m, shape.from, shape.width, shape.height)?;
    let to = Region::new(m, shape.to, shape.width, shape.height)?;
    require(!from.overlaps(to), INVALID_VALUE, "source and destination overlap")?;
    if from.allocation.is_none() || to.allocation.is_none() {
        m.forbid_capture(id, "a captured copy needs pinned host memory")?;
    }
    let on_device = [from, to].map(|region| is_device(region.address));
    if blocking && on_device != [true; 2] {
        m.synchronize(handle)?;
    }
    let deliver = move |memory: &mut Memory, data: &[u8]| {
        if on_device[0] != on_device[1] {
            memory.traffic[usize::from(on_device[0])] += data.len() as u64;
        }
        to.write(memory, data)
    };
    if from.allocation.is_none() && on_device[1] {
        let staged = from.read(&mut m.memory)?;
        return m.submit(handle, Arc::new(move |memory| deliver(memory, &staged)));
    }
    m.submit(handle, Arc::new(move |memory| from.read(memory).and_then(|d| deliver(memory, &d))))?;
    if to.allocation.is_none() || on_device == [false; 2] || (blocking && on_device != [true; 2]) {
        let work = m.front(id)?;
        m.complete(&work);
    }
    m.current().map(drop)
}

pub fn side(kind: u32, address: u64, pitch: u64) -> Side {
    Side { kind, host: address, device: address, pitch, ..Side::default() }
}

fn line(to: (u32, u64), from: (u32, u64), width: u64) -> Copy2d {
    Copy2d { from: side(from.0, from.1, 0), to: side(to.0, to.1, 0), width, height: 1 }
}

/// Sets `height` rows of `width` copies of `value`.
fn set(m: &mut Machine, to: u64, pitch: u64, value: &[u8], size: [u64; 2], stream: Id) -> Outcome {
    let ([width, height], unit) = (size, value.len() as u64);
    m.stream(stream)?;
    if width == 0 || height == 0 {
        return Ok(());
    }
    require((to | pitch).is_multiple_of(unit), INVALID_VALUE, "misaligned pointer or pitch")?;
    let to = Region::new(m, side(DEVICE, to, pitch), width.saturating_mul(unit), height)?;
    let value = value.to_vec();
    let count = (width * height) as usize;
    m.submit(stream, Arc::new(move |memory| to.write(memory, &value.repeat(count))))
}

/// Exports each copy in its blocking and its `Async` form.
macro_rules! copies {
    ($($blocking:ident, $queued:ident: $from:ident => $to:ident;)*) => { exports! { m; $(
        fn $blocking(to: u64, from: u64, bytes: u64) {
            copy(m, line(($to, to), ($from, from), bytes), None)
        }
        fn $queued(to: u64, from: u64, bytes: u64, stream: Id) {
            copy(m, line(($to, to), ($from, from), bytes), Some(stream))
        }
    )* } };
}

copies! {
    cuMemcpy, cuMemcpyAsync: UNIFIED => UNIFIED;
    cuMemcpyHtoD_v2, cuMemcpyHtoDAsync_v2: HOST => DEVICE;
    cuMemcpyDtoH_v2, cuMemcpyDtoHAsync_v2: DEVICE => HOST;
    cuMemcpyDtoD_v2, cuMemcpyDtoDAsync_v2: DEVICE => DEVICE;
}

macro_rules! memsets {
    ($($type:ty: $line:ident, $line_on:ident, $rows:ident, $rows_on:ident;)*) => { exports! { m; $(
        fn $line(to: u64, value: $type, count: u64) {
            set(m, to, 0, &value.to_ne_bytes(), [count, 1], 0)
        }
        fn $line_on(to: u64, value: $type, count: u64, stream: Id) {
            set(m, to, 0, &value.to_ne_bytes(), [count, 1], stream)
        }
        fn $rows(to: u64, pitch: u64, value: $type, width: u64, height: u64) {
            set(m, to, pitch, &value.to_ne_bytes(), [width, height], 0)
        }
        fn $rows_on(to: u64, pitch: u64, value: $type, width: u64, height: u64, stream: Id) {
            set(m, to, pitch, &value.to_ne_bytes(), [width, height], stream)
        }
    )* } };
}

memsets! {
    u8: cuMemsetD8_v2, cuMemsetD8Async, cuMemsetD2D8_v2, cuMemsetD2D8Async;
    u32: cuMemsetD32_v2, cuMemsetD32Async, cuMemsetD2D32_v2, cuMemsetD2D32Async;
}

exports! { m;
    fn cuMemcpy2D_v2(shape: Host<Copy2d>) {
        copy(m, shape.get()?, None)
    }

    fn cuMemcpy2DUnaligned_v2(shape: Host<Copy2d>) {
        copy(m, shape.get()?, None)
    }

    fn cuMemcpy2DAsync_v2(shape: Host<Copy2d>, stream: Id) {
        copy(m, shape.get()?, Some(stream))
    }

    fn cuMemcpyPeerAsync(to: u64, to_in: Id, from: u64, from_in: Id, bytes: u64, stream: Id) {
        for (address, context) in [(to, to_in), (from, from_in)] {
            let own = bytes == 0 || m.memory.holding(address, bytes)?.0.context == context;
            require(own, INVALID_VALUE, "memory of another context")?;
        }
        copy(m, line((DEVICE, to), (DEVICE, from), bytes), Some(stream))
    }
}
