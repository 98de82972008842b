//! Cuts a chain into one stretch for each lane, and every stretch into the same chunks.

use crate::Error;
use tilechol_kernels::lanes::FailedPivot;

/// Which block is where: block `lane·steps + step`, with the steps shared evenly among the chunks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretches {
    pub n: usize,
    pub blocks: usize,
    pub steps: usize,
    pub chunks: usize,
}

impl Stretches {
    /// For `blocks` blocks of `n` rows, in at most so many `chunks`.
    pub fn new((blocks, n): (usize, usize), lanes: usize, chunks: usize) -> Self {
        let steps = blocks.div_ceil(lanes);
        Self { n, blocks, steps, chunks: chunks.clamp(1, steps) }
    }

    pub fn first_step(self, chunk: usize) -> usize {
        chunk * self.steps / self.chunks
    }

    pub fn chunk_of(self, step: usize) -> usize {
        ((step + 1) * self.chunks - 1) / self.steps
    }

    /// For each lane, the `len` numbers of its block at `step`, if `array` has that block.
    pub fn source<'a, T>(
        self,
        array: &'a [T],
        len: usize,
        step: usize,
    ) -> impl Fn(usize) -> Option<&'a [T]> {
        move |lane| {
            let start = (lane * self.steps + step) * len;
            array.get(start..start + len)
        }
    }

    /// The same blocks, to write.
    pub fn targets<T>(
        self,
        array: &mut [T],
        len: usize,
        step: usize,
    ) -> impl Iterator<Item = &mut [T]> {
        array.get_mut(step * len..).unwrap_or_default().chunks_mut(self.steps * len)
    }

    pub fn failure(self, step: usize, pivot: FailedPivot) -> Error {
        // Padding fails only by an overflow in the last block.
        let block = (pivot.lane * self.steps + step).min(self.blocks - 1);
        Error::NotPositiveDefinite { row: block * self.n + pivot.column }
    }
}
