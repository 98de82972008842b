//! Owned lane matrices of one shape, in one allocation that starts on a cache line.

use super::{LaneMut, LaneRef};
use crate::Real;
use crate::simd::Isa;

/// The bytes in a cache line, and in the widest vector.
const LINE: usize = 64;

/// A numbered sequence of lane matrices.
#[derive(Debug)]
pub struct LaneStack<T> {
    data: Vec<T>,
    /// Where matrix 0 starts in `data`.
    start: usize,
    count: usize,
    rows: usize,
    cols: usize,
    lanes: usize,
    isa: Isa,
}

impl<T: Real> LaneStack<T> {
    /// `count` zero matrices.
    ///
    /// # Errors
    /// The bytes needed, if they cannot be had.
    pub fn new(isa: Isa, count: usize, rows: usize, cols: usize) -> Result<Self, u64> {
        let lanes = isa.lanes::<T>();
        let len = [rows, cols, lanes].into_iter().fold(count, usize::saturating_mul);
        let len = len.saturating_add(LINE / size_of::<T>());
        let mut data = Vec::new();
        data.try_reserve_exact(len).map_err(|_| len.saturating_mul(size_of::<T>()) as u64)?;
        data.resize(len, T::ZERO);
        let start = data.as_ptr().addr().wrapping_neg() % LINE / size_of::<T>();
        Ok(Self { data, start, count, rows, cols, lanes, isa })
    }

    /// The number of matrices.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    fn range(&self, index: usize) -> std::ops::Range<usize> {
        assert!(index < self.count);
        let len = self.rows * self.cols * self.lanes;
        self.start + index * len..self.start + (index + 1) * len
    }

    /// Matrix `index`.
    #[inline]
    pub fn get(&self, index: usize) -> LaneRef<'_, T> {
        LaneRef::packed(self.isa, self.lanes, &self.data[self.range(index)], self.rows, self.cols)
    }

    /// Matrix `index`, to write.
    #[inline]
    pub fn get_mut(&mut self, index: usize) -> LaneMut<'_, T> {
        let range = self.range(index);
        LaneMut::packed(self.isa, self.lanes, &mut self.data[range], self.rows, self.cols)
    }

    /// Several different matrices, to write.
    #[inline]
    pub fn get_several<const N: usize>(&mut self, indices: [usize; N]) -> [LaneMut<'_, T>; N] {
        let ranges = indices.map(|index| self.range(index));
        let parts = self.data.get_disjoint_mut(ranges).expect("the indices differ");
        parts.map(|part| LaneMut::packed(self.isa, self.lanes, part, self.rows, self.cols))
    }
}
