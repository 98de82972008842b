//! L's diagonal and the status of every POTRF, which come back in one copy when all is done.
//!
//! The device does not stop at a failed pivot. But a failure spoils only later columns, so the
//! first one in elimination order is the one at which the processor stops.

use super::library::{Array, Pinned, Session, Stream};
use crate::backend::for_precision;
use crate::{Error, Precision, Result};
use std::ops::Range;
use tilechol_kernels::Real;

pub(super) struct Pivots {
    /// The statuses, then the diagonal.
    device: Array,
    host: Pinned,
    /// Where the diagonal starts.
    first: usize,
}

impl Pivots {
    pub fn new(session: &Session, n: usize, blocks: usize, precision: Precision) -> Result<Self> {
        let (device, host) =
            (session.array(blocks + n, precision)?, session.pinned(blocks + n, precision)?);
        Ok(Self { device, host, first: blocks })
    }

    /// The device address of a block's status.
    pub fn status(&self, block: usize) -> u64 {
        self.device.address + (block * size_of::<i32>()) as u64
    }

    /// Where the device keeps these entries of the diagonal.
    pub fn diagonal(&self, columns: Range<usize>) -> Array {
        self.device.part(self.first + columns.start..self.first + columns.end)
    }

    pub fn download(&self, stream: &Stream) -> Result<()> {
        stream.download(self.device, &self.host)
    }

    /// An entry of the downloaded diagonal.
    pub fn entry(&self, column: usize) -> f64 {
        self.host.get(self.first + column)
    }

    /// The first of a block's columns whose pivot the processor would refuse. That includes
    /// infinite and subnormal ones, which cuSOLVER lets through.
    pub fn failure(&self, block: usize, mut columns: Range<usize>) -> Result<Option<usize>> {
        let reported = match self.host.integer(block) {
            0 => None,
            status if (1..=columns.len()).contains(&(status as usize)) => {
                Some(columns.start + status as usize - 1)
            }
            status => return Err(Error::Internal(format!("POTRF gave the status {status}"))),
        };
        let least = for_precision!(self.device.precision, T => T::MIN_POSITIVE.sqrt().to_f64());
        Ok(columns.find(|&j| reported == Some(j) || !(least..=f64::MAX).contains(&self.entry(j))))
    }

    pub fn log_det(&self) -> f64 {
        let logs = (0..self.device.len - self.first).map(|column| self.entry(column).ln());
        // Adding zero turns the negative zero of an empty sum into zero.
        2.0 * logs.sum::<f64>() + 0.0
    }
}
