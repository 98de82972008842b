//! Device memory, and the pinned host memory that copies go through.
//!
//! Both carry their precision, so that the back end is compiled once for f64 and f32.

use super::api::{Handle, OUT_OF_MEMORY, call, failure};
use super::context::{Current, Owned, check_process};
use crate::backend::ByPrecision;
use crate::plan::device::bytes_of;
use crate::symbolic::Block;
use crate::{Error, Precision, Result};
use std::marker::PhantomData;
use std::ops::Range;
use tilechol_kernels::Real;

/// Numbers on the device. Integers count as the numbers of their size.
pub(in crate::backend::cuda) struct Buffer {
    memory: Owned,
    len: usize,
    precision: Precision,
}

/// Part of a buffer, which it borrows.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Array<'a> {
    pub address: Handle,
    pub len: usize,
    pub precision: Precision,
    buffer: PhantomData<&'a Buffer>,
}

/// A column-major matrix in a buffer.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Matrix<'a> {
    /// From its first entry to its last.
    pub entries: Array<'a>,
    pub rows: i32,
    pub cols: i32,
    pub stride: i32,
}

impl Buffer {
    pub fn all(&self) -> Array<'_> {
        let Self { len, precision, .. } = *self;
        Array { address: self.memory.raw, len, precision, buffer: PhantomData }
    }
}

impl<'a> Array<'a> {
    pub fn part(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        let address = self.address + bytes_of(range.start, self.precision) as u64;
        Self { address, len: range.len(), ..self }
    }

    pub fn block(self, block: Block) -> Matrix<'a> {
        let entries = self.part(block.offset..block.at(block.rows, block.cols - 1));
        let [rows, cols, stride] = [block.rows, block.cols, block.stride].map(|size| size as i32);
        Matrix { entries, rows, cols, stride }
    }

    /// Its first numbers as a matrix with no gap between columns.
    pub fn matrix(self, rows: u32, cols: u32) -> Matrix<'a> {
        self.block(Block { offset: 0, rows, cols, stride: rows })
    }

    pub fn bytes(self) -> usize {
        bytes_of(self.len, self.precision)
    }
}

/// Numbers in page-locked host memory, which the device copies while the host goes on.
pub(in crate::backend::cuda) struct Pinned(Buffer);

impl Pinned {
    /// The exclusive borrow shows that no copy is queued.
    pub fn numbers(&mut self) -> Result<ByPrecision<&mut [f64], &mut [f32]>> {
        check_process()?;
        let Buffer { memory: Owned { raw, .. }, len, precision } = self.0;
        // SAFETY: this process has these numbers, which are initialized, and no other view of them.
        Ok(unsafe {
            match precision {
                Precision::F64 => ByPrecision::F64(std::slice::from_raw_parts_mut(raw as _, len)),
                Precision::F32 => ByPrecision::F32(std::slice::from_raw_parts_mut(raw as _, len)),
            }
        })
    }

    /// The address of some numbers that are to be copied from or to `other`.
    pub(super) fn beside(&self, start: usize, other: Array<'_>) -> Handle {
        assert!(self.0.precision == other.precision);
        self.0.all().part(start..start + other.len).address
    }
}

impl Current<'_> {
    fn allocated(&self, function: &str, status: u32, bytes: usize) -> Result<()> {
        match status {
            0 => Ok(()),
            OUT_OF_MEMORY => Err(Error::out_of_memory(bytes as u64)),
            _ => Err(failure(function, status, self.api.driver.meaning(status))),
        }
    }

    /// Device memory with unknown contents.
    pub fn buffer(&self, len: usize, precision: Precision) -> Result<Buffer> {
        let (driver, bytes) = (&self.api.driver, bytes_of(len.max(1), precision));
        // SAFETY: rule 1.
        let memory = unsafe {
            self.own(driver.cuMemFree_v2, |raw| {
                self.allocated("cuMemAlloc", (driver.cuMemAlloc_v2)(raw, bytes), bytes)
            })?
        };
        Ok(Buffer { memory, len, precision })
    }

    /// Zeroed pinned memory.
    pub fn pinned(&self, len: usize, precision: Precision) -> Result<Pinned> {
        let (driver, bytes) = (&self.api.driver, bytes_of(len.max(1), precision));
        crate::memory::check_available(bytes as u64, None)?;
        // SAFETY: rule 1; and the memory has those bytes.
        unsafe {
            let memory = self.own(driver.cuMemFreeHost, |raw| {
                self.allocated("cuMemHostAlloc", (driver.cuMemHostAlloc)(raw, bytes, 0), bytes)
            })?;
            (memory.raw as *mut u8).write_bytes(0, bytes);
            Ok(Pinned(Buffer { memory, len, precision }))
        }
    }

    /// As [`Self::read`], from either precision.
    pub fn read_widened(&self, from: Array<'_>, to: &mut [f64]) -> Result<()> {
        if from.precision == Precision::F64 {
            return self.read(from, to);
        }
        let mut singles = crate::matrix::try_filled(0f32, to.len())?;
        self.read(from, &mut singles)?;
        to.iter_mut().zip(singles).for_each(|(to, single)| *to = single.into());
        Ok(())
    }

    /// Fills `to` from the start of `from`, outside a run.
    pub fn read<T: Real>(&self, from: Array<'_>, to: &mut [T]) -> Result<()> {
        let bytes = from.part(0..to.len()).bytes();
        assert_eq!(bytes, size_of_val(to));
        if bytes == 0 {
            return Ok(());
        }
        // SAFETY: both sides have those bytes, and the call returns when they are copied.
        unsafe {
            call!(self.api.driver, cuMemcpyDtoH_v2(to.as_mut_ptr().cast(), from.address, bytes))
        }
    }
}
