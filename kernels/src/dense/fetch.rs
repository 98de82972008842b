//! Fetches the memory of later work a few lines at a time, between register blocks.
//!
//! Loading a tile waits on memory while the multipliers idle, and the kernels do the opposite.
//! Spreading the next tile's misses over this tile's arithmetic overlaps the two.

use crate::simd::prefetch;
use std::cell::Cell;

const LINE: usize = 64;

/// Fewer lines than a core can miss at once, so that asking never stalls.
const MOST_AT_ONCE: usize = 16;

/// Evenly spaced runs of bytes. They need not be valid: they are never read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stream {
    start: usize,
    len: usize,
    stride: usize,
    runs: usize,
}

impl Stream {
    /// The memory of a slice.
    #[inline]
    pub fn of<T>(items: &[T]) -> Self {
        Self::of_columns(items.as_ptr(), items.len(), 1, 0)
    }

    /// The memory of a column-major matrix.
    #[inline]
    pub fn of_columns<T>(first: *const T, rows: usize, cols: usize, stride: usize) -> Self {
        let (len, stride) = (rows * size_of::<T>(), stride * size_of::<T>());
        Self {
            start: first.expose_provenance(),
            len,
            stride,
            runs: if rows == 0 { 0 } else { cols },
        }
    }
}

/// Streams that are yet to be fetched. The default has none.
#[derive(Debug, Default)]
pub struct Fetch {
    /// What is left of the current run.
    at: Cell<usize>,
    end: Cell<usize>,
    streams: [Cell<Stream>; 3],
}

impl Fetch {
    /// Drops what is left, and starts on `streams`, in order.
    #[inline]
    pub fn restart(&self, streams: [Stream; 3]) {
        self.streams.iter().zip(streams).for_each(|(slot, stream)| slot.set(stream));
        self.next_run();
    }

    /// Fetches as many lines as arrive during a block of this depth.
    #[inline(always)]
    pub(super) fn advance(&self, depth: usize) {
        let (mut at, end) = (self.at.get(), self.end.get());
        if at < end {
            let stop = end.min(at + LINE * MOST_AT_ONCE.min(4 + depth / 2));
            while at < stop {
                prefetch(std::ptr::with_exposed_provenance::<u8>(at));
                at += LINE;
            }
            self.at.set(at);
            if at >= end {
                self.next_run();
            }
        }
    }

    #[inline(always)]
    fn next_run(&self) {
        self.end.set(0);
        for slot in &self.streams {
            let Stream { start, len, stride, runs } = slot.get();
            if runs > 0 {
                self.at.set(start / LINE * LINE);
                self.end.set(start + len);
                return slot.set(Stream { start: start + stride, len, stride, runs: runs - 1 });
            }
        }
    }
}
