//! L's diagonal and the status of every POTRF, which come back when all is done.
//!
//! The device does not stop at a failed pivot. But a failure spoils only later columns, so the
//! first one in elimination order is the one at which the processor stops.

use super::library::{Array, Buffer, Current, Pinned, Queue};
use crate::backend::cpu::log_of_product;
use crate::backend::{ByPrecision, in_precision};
use crate::{Error, Precision, Result};
use std::ops::Range;

pub(super) struct Pivots {
    pub diagonal: Pinned,
    /// 32-bit integers, on the device and on the host.
    statuses: (Buffer, Pinned),
}

/// What has come back.
pub(super) struct Fetched<'a> {
    diagonal: ByPrecision<&'a mut [f64], &'a mut [f32]>,
    statuses: &'a [f32],
}

impl Pivots {
    pub fn new(
        current: &Current<'_>,
        n: usize,
        calls: usize,
        precision: Precision,
    ) -> Result<Self> {
        let statuses =
            (current.buffer(calls, Precision::F32)?, current.pinned(calls, Precision::F32)?);
        Ok(Self { diagonal: current.pinned(n, precision)?, statuses })
    }

    pub fn statuses(&self) -> Array<'_> {
        self.statuses.0.all()
    }

    pub fn download_statuses<'a>(&'a self, queue: Queue<'a>) -> Result<()> {
        if self.statuses().len == 0 {
            return Ok(());
        }
        queue.download(self.statuses(), (&self.statuses.1, 0))
    }

    pub fn fetched(&mut self) -> Result<Fetched<'_>> {
        let statuses = match self.statuses.1.numbers()? {
            ByPrecision::F32(statuses) => &*statuses,
            ByPrecision::F64(_) => unreachable!("statuses have 32 bits"),
        };
        Ok(Fetched { diagonal: self.diagonal.numbers()?, statuses })
    }
}

impl Fetched<'_> {
    pub fn entry(&self, column: usize) -> f64 {
        match &self.diagonal {
            ByPrecision::F64(diagonal) => diagonal[column],
            ByPrecision::F32(diagonal) => diagonal[column].into(),
        }
    }

    /// The first of some columns whose pivot the processor would refuse. That includes infinite and
    /// subnormal ones, which the device lets through.
    pub fn first_bad(&self, mut columns: Range<usize>) -> Option<usize> {
        let least = match self.diagonal {
            ByPrecision::F64(_) => f64::MIN_POSITIVE.sqrt(),
            ByPrecision::F32(_) => f64::from(f32::MIN_POSITIVE.sqrt()),
        };
        columns.find(|&column| !(least..=f64::MAX).contains(&self.entry(column)))
    }

    /// The column at which a POTRF on these columns failed, if one of this number was called.
    pub fn reported(&self, call: usize, columns: Range<usize>) -> Result<Option<usize>> {
        match self.statuses.get(call).map_or(0, |status| status.to_bits() as i32) {
            0 => Ok(None),
            status if (1..=columns.len()).contains(&(status as usize)) => {
                Ok(Some(columns.start + status as usize - 1))
            }
            status => Err(Error::Internal(format!("POTRF gave the status {status}"))),
        }
    }

    pub fn log_det(&self) -> f64 {
        // Adding zero turns a negative zero into zero.
        2.0 * in_precision!(&self.diagonal, diagonal => log_of_product(diagonal)) + 0.0
    }
}
