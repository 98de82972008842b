//! A list of sparse vectors: the columns of a compressed matrix, or its rows.

use super::checks::{check_finite, check_length};
use super::index::{SparseIndex, check_order, indices};
use super::storage::{sort_by_keys, try_copied, try_filled, try_reserve};
use crate::{Error, Result};

/// Sparse vectors of one length: the columns of a matrix in compressed columns, or the rows of one
/// in compressed rows.
///
/// ```
/// // (0, 2, 0, 1) and (5, 0, 0, 0)
/// let vectors = tilechol::SparseVectors::new(4, &[0, 2, 3], &[3, 1, 0], &[1.0, 2.0, 5.0])?;
/// assert_eq!(vectors.indices(), [1, 3, 0]);
/// # Ok::<(), tilechol::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct SparseVectors {
    n: usize,
    pointers: Vec<usize>,
    indices: Vec<usize>,
    values: Vec<f64>,
}

impl SparseVectors {
    /// Vectors of length `n`, of which number `k` has the entries `pointers[k]..pointers[k + 1]`.
    /// Entries may be unsorted. Duplicates are summed, and stored zeros are kept.
    ///
    /// # Errors
    /// The arrays are malformed, or a value is not finite.
    pub fn new<I: SparseIndex>(
        n: usize,
        pointers: &[I],
        indices: &[I],
        values: &[f64],
    ) -> Result<Self> {
        check_order(n)?;
        let ends = pointers.iter().map(|pointer| pointer.widen());
        let (first, last) = (ends.clone().next(), ends.clone().next_back());
        if first != Some(0) || last != Some(indices.len() as u64) || !ends.is_sorted() {
            return Err(Error::InvalidInput(format!(
                "the pointers must rise from 0 to the number of indices, which is {}",
                indices.len()
            )));
        }
        check_length("values", values.len(), indices.len())?;
        check_finite("values", values)?;
        let (mut keys, mut items) = (self::indices("indices", indices, n)?, try_copied(values)?);
        let (mut vectors, mut pairs) =
            (Self::empty(n, pointers.len() - 1, keys.len())?, Vec::new());
        for ends in pointers.windows(2) {
            let range = ends[0].widen() as usize..ends[1].widen() as usize;
            let (keys, mut items) = (&mut keys[range.clone()], &mut items[range]);
            sort_by_keys(keys, items, &mut pairs);
            vectors.push(keys.chunk_by(|a, b| a == b).map(|run| {
                let duplicates = items.split_off_mut(..run.len()).unwrap_or_default();
                (run[0] as usize, duplicates.iter().sum())
            }));
        }
        check_finite("the sum of duplicates", &vectors.values).map(|()| vectors)
    }

    /// The nonzeros of dense vectors of length `n` that lie end to end.
    ///
    /// # Errors
    /// The last vector is not whole, or a value is not finite.
    pub fn from_dense(n: usize, values: &[f64]) -> Result<Self> {
        check_order(n)?;
        let count = values.len().div_ceil(n.max(1));
        check_length("values", values.len(), count * n)?;
        check_finite("values", values)?;
        let mut vectors = Self::empty(n, count, values.iter().filter(|&&x| x != 0.0).count())?;
        for vector in values.chunks(n.max(1)) {
            vectors.push(vector.iter().copied().enumerate().filter(|entry| entry.1 != 0.0));
        }
        Ok(vectors)
    }

    /// Unit vectors, with their ones at these indices below `n`.
    pub(crate) fn units(n: usize, ones: &[usize]) -> Result<Self> {
        let mut pointers = try_filled(0, ones.len() + 1)?;
        pointers.iter_mut().zip(0..).for_each(|(pointer, k)| *pointer = k);
        Ok(Self { n, pointers, indices: try_copied(ones)?, values: try_filled(1.0, ones.len())? })
    }

    /// None yet, with room for `count` vectors and `entries` in all.
    pub(crate) fn empty(n: usize, count: usize, entries: usize) -> Result<Self> {
        let mut vectors = Self { n, pointers: vec![0], indices: Vec::new(), values: Vec::new() };
        try_reserve(&mut vectors.pointers, count)?;
        try_reserve(&mut vectors.indices, entries)?;
        try_reserve(&mut vectors.values, entries).map(|()| vectors)
    }

    /// Adds a vector, whose indices must rise.
    pub(crate) fn push(&mut self, entries: impl Iterator<Item = (usize, f64)>) {
        for (index, value) in entries {
            self.indices.push(index);
            self.values.push(value);
        }
        self.pointers.push(self.indices.len());
    }

    /// The length of each vector.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.pointers.len() - 1
    }

    /// Where each vector's entries start, and where the last end.
    pub fn pointers(&self) -> &[usize] {
        &self.pointers
    }

    /// The index of each entry, ascending within a vector.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The value of each entry.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The indices and values of vector `k`.
    pub(crate) fn entries(&self, k: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let range = self.pointers[k]..self.pointers[k + 1];
        self.indices[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    /// The same without stored zeros.
    pub(crate) fn nonzeros(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.entries(k).filter(|entry| entry.1 != 0.0)
    }

    /// Fails unless the vectors, which the caller knows as `name`, have length `n`.
    pub(crate) fn check_fits(&self, name: &str, n: usize) -> Result<()> {
        check_length(&format!("each vector of {name}"), self.n, n)
    }
}
