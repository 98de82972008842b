//! The tile store: one array that tasks share, each using the blocks that the plan gives it.

use crate::Result;
use crate::memory::Buffer;
use crate::symbolic::Block;
use std::ops::Range;
use tilechol_kernels::dense::Stream;
use tilechol_kernels::{MatMut, MatRef, Real};

/// Every accessor has the same obligation: while its result lives, nobody else writes those
/// entries, nor reads them if it is exclusive. A task graph's dependencies ensure that, and
/// `plan::verify` checks them.
pub(crate) struct Store<T>(Buffer<T>);

impl<T: Real> Store<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        Buffer::zeroed(len).map(Self)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// All the entries, which an exclusive borrow keeps from every task.
    pub fn entries(&mut self) -> &mut [T] {
        // SAFETY: it is borrowed exclusively.
        unsafe { self.slice_mut(0..self.len()) }
    }

    /// The address of an entry.
    #[inline]
    pub fn at(&self, index: usize) -> *mut T {
        self.0.at(index)
    }

    /// A block's memory, to be fetched ahead.
    #[inline]
    pub fn stream(&self, block: Block) -> Stream {
        Stream::of_columns(
            self.at(block.offset),
            block.rows as usize,
            block.cols as usize,
            block.stride as usize,
        )
    }

    #[inline]
    fn first_of(&self, block: Block) -> *mut T {
        debug_assert!(block.cols == 0 || block.at(block.rows, block.cols - 1) <= self.len());
        self.at(block.offset)
    }

    /// # Safety
    /// See [`Store`]. The block must lie in the store.
    #[inline]
    pub unsafe fn block(&self, block: Block) -> MatRef<'_, T> {
        // SAFETY: the caller's obligation.
        unsafe {
            MatRef::from_raw(
                self.first_of(block),
                block.rows as usize,
                block.cols as usize,
                block.stride as usize,
            )
        }
    }

    /// # Safety
    /// See [`Store`]. The block must lie in the store.
    #[inline]
    pub unsafe fn block_mut(&self, block: Block) -> MatMut<'_, T> {
        // SAFETY: the caller's obligation.
        unsafe {
            MatMut::from_raw(
                self.first_of(block),
                block.rows as usize,
                block.cols as usize,
                block.stride as usize,
            )
        }
    }

    /// # Safety
    /// See [`Store`].
    #[inline]
    pub unsafe fn slice(&self, range: Range<usize>) -> &[T] {
        assert!(range.end <= self.len());
        // SAFETY: it is in bounds; the rest is the caller's obligation.
        unsafe { std::slice::from_raw_parts(self.at(range.start), range.len()) }
    }

    /// # Safety
    /// See [`Store`].
    #[inline]
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn slice_mut(&self, range: Range<usize>) -> &mut [T] {
        assert!(range.end <= self.len());
        // SAFETY: it is in bounds; the rest is the caller's obligation.
        unsafe { std::slice::from_raw_parts_mut(self.at(range.start), range.len()) }
    }
}

/// Room that each worker has to itself, on cache lines of its own.
pub(crate) struct Scratch<T> {
    store: Store<T>,
    each: usize,
}

impl<T: Real> Scratch<T> {
    pub fn new(each: usize, workers: usize) -> Result<Self> {
        let each = each.next_multiple_of(32);
        Ok(Self { store: Store::zeroed(each * workers)?, each })
    }

    pub fn has(&self, each: usize, workers: usize) -> bool {
        self.each >= each && self.store.len() >= self.each * workers
    }

    /// # Safety
    /// Only the worker of this index may call it, and have one result at a time.
    #[inline]
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn of(&self, worker: usize) -> &mut [T] {
        // SAFETY: the caller's obligation.
        unsafe { self.store.slice_mut(worker * self.each..(worker + 1) * self.each) }
    }
}
