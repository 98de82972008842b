//! Device memory, and the pinned host memory that copies go through.
//!
//! Both carry their precision, so that the back end is compiled once for f64 and f32.

use super::session::Resource;
use super::{Session, call};
use crate::backend::for_precision;
use crate::symbolic::Block;
use crate::{Error, Precision, Result};
use cudarc::driver::sys::{self, CUresult};
use std::ops::Range;

/// The bytes of so many numbers.
pub(in crate::backend::cuda) fn bytes_of(len: usize, precision: Precision) -> usize {
    len.saturating_mul(for_precision!(precision, T => size_of::<T>()))
}

/// Numbers on the device.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Array {
    pub address: u64,
    pub len: usize,
    pub precision: Precision,
}

/// A column-major matrix on the device.
#[derive(Clone, Copy)]
pub(in crate::backend::cuda) struct Matrix {
    pub address: u64,
    pub rows: i32,
    pub cols: i32,
    pub stride: i32,
    pub precision: Precision,
}

impl Array {
    pub fn part(self, range: Range<usize>) -> Self {
        assert!(range.end <= self.len);
        let address = self.address + bytes_of(range.start, self.precision) as u64;
        Self { address, len: range.len(), ..self }
    }

    pub fn block(self, block: Block) -> Matrix {
        let Self { address, precision, .. } =
            self.part(block.offset..block.at(block.rows, block.cols - 1));
        let [rows, cols, stride] = [block.rows, block.cols, block.stride].map(|size| size as i32);
        Matrix { address, rows, cols, stride, precision }
    }

    /// The same numbers as a matrix of one row.
    pub fn as_row(self) -> Matrix {
        self.block(Block { offset: 0, rows: 1, cols: self.len as u32, stride: 1 })
    }

    pub fn bytes(self) -> usize {
        bytes_of(self.len, self.precision)
    }
}

impl Matrix {
    /// Its diagonal, as a matrix of one row.
    pub fn diagonal(self) -> Self {
        Self { rows: 1, stride: self.stride + 1, ..self }
    }
}

/// Numbers in page-locked host memory, which the device copies while the host goes on.
pub(in crate::backend::cuda) struct Pinned {
    pub(super) first: *mut u8,
    pub(super) len: usize,
    pub(super) precision: Precision,
}

// SAFETY: it is the only view of plain numbers.
unsafe impl Send for Pinned {}

impl Pinned {
    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        assert!(index < self.len);
        // SAFETY: it is in bounds and initialized, and no copy is writing it (rule 3).
        unsafe {
            match self.precision {
                Precision::F64 => *self.first.cast::<f64>().add(index),
                Precision::F32 => f64::from(*self.first.cast::<f32>().add(index)),
            }
        }
    }

    /// Rounds `value` to the precision.
    #[inline]
    pub fn set(&mut self, index: usize, value: f64) {
        assert!(index < self.len);
        // SAFETY: it is in bounds, and no copy is using it (rule 3).
        unsafe {
            match self.precision {
                Precision::F64 => *self.first.cast::<f64>().add(index) = value,
                Precision::F32 => *self.first.cast::<f32>().add(index) = value as f32,
            }
        }
    }

    pub fn add(&mut self, index: usize, value: f64) {
        self.set(index, self.get(index) + value);
    }

    /// Zeroes the first `len` numbers.
    pub fn clear(&mut self, len: usize) {
        assert!(len <= self.len);
        // SAFETY: as in `set`.
        unsafe { self.first.write_bytes(0, bytes_of(len, self.precision)) }
    }

    /// The 32-bit integer at `index`, counted in integers from the start.
    pub fn integer(&self, index: usize) -> i32 {
        assert!((index + 1) * 4 <= bytes_of(self.len, self.precision));
        // SAFETY: as in `get`.
        unsafe { *self.first.cast::<i32>().add(index) }
    }
}

fn check_allocation(function: &str, status: CUresult, bytes: usize) -> Result<()> {
    if status == CUresult::CUDA_ERROR_OUT_OF_MEMORY {
        return Err(Error::OutOfMemory { needed: bytes as u64, available: None });
    }
    super::check(function, status)
}

impl Session {
    /// Device memory with unknown contents.
    pub fn array(&self, len: usize, precision: Precision) -> Result<Array> {
        let (bytes, mut address) = (bytes_of(len.max(1), precision), 0);
        // SAFETY: the context is current (rule 2).
        check_allocation("cuMemAlloc", unsafe { sys::cuMemAlloc_v2(&mut address, bytes) }, bytes)?;
        self.own(Resource::Memory(address));
        Ok(Array { address, len, precision })
    }

    /// Zeroed pinned memory.
    pub fn pinned(&self, len: usize, precision: Precision) -> Result<Pinned> {
        let (bytes, mut first) = (bytes_of(len.max(1), precision), std::ptr::null_mut());
        crate::memory::check_available(bytes as u64, None)?;
        // SAFETY: the context is current (rule 2).
        let status = unsafe { sys::cuMemHostAlloc(&mut first, bytes, 0) };
        check_allocation("cuMemHostAlloc", status, bytes)?;
        self.own(Resource::Pinned(first.cast()));
        let mut pinned = Pinned { first: first.cast(), len, precision };
        pinned.clear(len);
        Ok(pinned)
    }

    /// Fills `to` from the start of `from`, whose writers must have finished.
    pub fn read<T: tilechol_kernels::Real>(&self, from: Array, to: &mut [T]) -> Result<()> {
        let bytes = from.part(0..to.len()).bytes();
        assert_eq!(bytes, size_of_val(to));
        if bytes == 0 {
            return Ok(());
        }
        // SAFETY: both sides have those bytes, and the call returns when they are copied.
        unsafe { call!(driver::cuMemcpyDtoH_v2(to.as_mut_ptr().cast(), from.address, bytes)) }
    }
}
