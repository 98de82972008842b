//! The values of a block tridiagonal matrix, borrowed or owned, in the caller's layout.

use super::Shape;
use super::shape::Part;
use crate::matrix::{check_length, try_filled};
use crate::memory::check_numbers;
use crate::{Error, Result, SymmetricMatrix};
use std::ops::Range;
use tilechol_kernels::{MatMut, MatRef};

/// The type of a block's entries: `f32` or `f64`, and no other.
pub trait Scalar: tilechol_kernels::Real {}

impl Scalar for f32 {}
impl Scalar for f64 {}

/// The names of the four arrays, in messages.
const NAMES: [&str; 4] = ["diagonal", "below", "arrow", "tip"];

/// The caller's blocks. Each is column-major, and each array holds its blocks back to back.
#[derive(Clone, Copy, Debug)]
pub struct Blocks<'a, T>([&'a [T]; 4]);

impl<'a, T: Scalar> Blocks<'a, T> {
    /// `diagonal` holds the square blocks, of which only the lower triangles count. Block k of
    /// `below` has the rows of block k + 1 and the columns of block k. With periodic coupling one
    /// more follows, with the rows of the first block and the columns of the last.
    pub fn new(diagonal: &'a [T], below: &'a [T]) -> Self {
        Self([diagonal, below, &[], &[]])
    }

    /// Adds the arrow: its rows under all the blocks as one column-major matrix, and the square
    /// `tip`, of which only the lower triangle counts.
    #[must_use]
    pub fn with_arrow(self, arrow: &'a [T], tip: &'a [T]) -> Self {
        Self([self.0[0], self.0[1], arrow, tip])
    }

    /// The diagonal blocks.
    pub fn diagonal(&self) -> &'a [T] {
        self.0[0]
    }

    /// The blocks below the diagonal.
    pub fn below(&self) -> &'a [T] {
        self.0[1]
    }

    /// The arrow's rows, without the tip.
    pub fn arrow(&self) -> &'a [T] {
        self.0[2]
    }

    /// The arrow's diagonal block.
    pub fn tip(&self) -> &'a [T] {
        self.0[3]
    }

    pub(super) fn array(&self, array: usize) -> &'a [T] {
        self.0[array]
    }

    /// Fails unless the arrays hold exactly `systems` matrices of this shape.
    pub(super) fn check_lengths(&self, shape: &Shape, systems: usize) -> Result<()> {
        let mut arrays = NAMES.iter().zip(self.0).zip(shape.lengths());
        arrays.try_for_each(|((name, array), len)| {
            check_length(name, array.len(), len.saturating_mul(systems))
        })
    }

    /// The diagonal blocks and those below them.
    pub(super) fn chain(&self) -> [&'a [T]; 2] {
        [self.diagonal(), self.below()]
    }

    /// Some of several matrices that lie back to back.
    pub(super) fn systems(&self, shape: &Shape, Range { start, end }: Range<usize>) -> Self {
        let lengths = shape.lengths();
        Self(std::array::from_fn(|k| &self.0[k][start * lengths[k]..end * lengths[k]]))
    }

    pub(super) fn part(&self, shape: &Shape, part: Part) -> MatRef<'a, T> {
        let ((array, range), (i, j)) = (shape.locate(part), shape.place(part));
        MatRef::new(&self.0[array][range], shape.size(i), shape.size(j), shape.size(i))
    }

    pub(super) fn diagonal_entries(self, shape: &Shape) -> impl Iterator<Item = T> {
        let blocks = shape.all_blocks().map(move |block| self.part(shape, Part::Diagonal(block)));
        blocks.flat_map(|block| (0..block.rows()).map(move |i| block.get(i, i)))
    }

    /// Fails at the first NaN or infinity that counts in the matrix numbered `system`.
    pub(super) fn check_finite(&self, shape: &Shape, system: usize) -> Result<()> {
        let own = self.systems(shape, system..system + 1);
        if own.0.iter().all(|array| all_finite(array)) {
            return Ok(());
        }
        for part in shape.parts() {
            let block = own.part(shape, part);
            for j in 0..block.cols() {
                let top = if matches!(part, Part::Diagonal(_)) { j } else { 0 };
                if let Some(i) =
                    (top..block.rows()).find(|&i| !block.get(i, j).to_f64().is_finite())
                {
                    let (array, range) = shape.locate(part);
                    let at = system * shape.lengths()[array] + range.start + i + j * block.rows();
                    return Err(not_finite(NAMES[array], at, block.get(i, j)));
                }
            }
        }
        Ok(())
    }
}

pub(crate) fn not_finite<T: Scalar>(name: &str, at: usize, value: T) -> Error {
    Error::InvalidInput(format!("{name}[{at}] is {value}; every value must be finite"))
}

/// Without an early exit, this is vectorized.
fn all_finite<T: Scalar>(values: &[T]) -> bool {
    values.iter().fold(true, |all, value| all & (value.abs() <= T::MAX))
}

/// Fails at the first NaN or infinity of the array `name`.
pub(super) fn check_finite<T: Scalar>(name: &str, values: &[T]) -> Result<()> {
    if all_finite(values) {
        return Ok(());
    }
    let at = values.iter().take_while(|value| value.abs() <= T::MAX).count();
    Err(not_finite(name, at, values[at]))
}

/// A block tridiagonal matrix that owns its values.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockMatrix<T> {
    shape: Shape,
    arrays: [Vec<T>; 4],
}

impl<T: Scalar> BlockMatrix<T> {
    pub(super) fn zeros(shape: &Shape) -> Result<Self> {
        check_numbers::<T>(shape.lengths().iter().sum::<usize>() as f64, None)?;
        let [a, b, c, d] = shape.lengths().map(|len| try_filled(T::ZERO, len));
        Ok(Self { shape: shape.clone(), arrays: [a?, b?, c?, d?] })
    }

    /// Cuts a sparse matrix into blocks.
    ///
    /// # Errors
    /// If the orders differ, or a nonzero entry lies outside the blocks; the error names it.
    pub fn from_sparse(matrix: &SymmetricMatrix, shape: &Shape) -> Result<Self> {
        Self::from_sparse_numbered(matrix, shape, 0)
    }

    /// [`Self::from_sparse`], whose errors count rows and columns from `base`.
    pub(crate) fn from_sparse_numbered(
        matrix: &SymmetricMatrix,
        shape: &Shape,
        base: usize,
    ) -> Result<Self> {
        let (pattern, mut blocks) = (matrix.pattern(), Self::zeros(shape)?);
        if matrix.n() != shape.n() {
            return Err(Error::InvalidInput(format!(
                "the matrix has {} rows, but the blocks have {}",
                matrix.n(),
                shape.n()
            )));
        }
        for col in 0..matrix.n() {
            for k in pattern.column(col) {
                let (row, value) =
                    (pattern.row_idx()[k] as usize, pattern.canonical_value(matrix.values(), k));
                let refuse = |why| {
                    Error::InvalidInput(format!(
                        "the entry at row {}, column {} (from {base}) {why}",
                        row + base,
                        col + base
                    ))
                };
                match blocks.entry_mut(row, col) {
                    Some(_) if T::from_f64(value).abs() > T::MAX => {
                        return Err(refuse("is too large for this precision"));
                    }
                    Some(entry) => *entry = T::from_f64(value),
                    None if value != 0.0 => return Err(refuse("lies outside the blocks")),
                    None => {}
                }
            }
        }
        blocks.mirror();
        Ok(blocks)
    }

    /// Where an entry of the lower triangle is stored, if it is.
    fn entry_mut(&mut self, row: usize, col: usize) -> Option<&mut T> {
        let shape = &self.shape;
        let stored = |(row, col)| {
            let (i, j) = (shape.block_of(row), shape.block_of(col));
            let (array, range) =
                shape.locate(shape.parts_of(j).find(|&part| shape.place(part).0 == i)?);
            Some((
                array,
                range.start + row - shape.block_rows(i).start
                    + (col - shape.block_rows(j).start) * shape.size(i),
            ))
        };
        // The periodic coupling is stored as it lies above the diagonal.
        let (array, at) = [(row, col), (col, row)].into_iter().find_map(stored)?;
        Some(&mut self.arrays[array][at])
    }

    /// The block sizes.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The values. Diagonal blocks hold both triangles.
    pub fn blocks(&self) -> Blocks<'_, T> {
        Blocks(self.arrays.each_ref().map(Vec::as_slice))
    }

    /// The entries on the diagonal.
    pub fn diagonal(&self) -> Vec<T> {
        self.diagonal_entries().collect()
    }

    pub(super) fn diagonal_entries(&self) -> impl Iterator<Item = T> {
        self.blocks().diagonal_entries(&self.shape)
    }

    pub(super) fn part(&self, part: Part) -> MatRef<'_, T> {
        self.blocks().part(&self.shape, part)
    }

    pub(super) fn part_mut(&mut self, part: Part) -> MatMut<'_, T> {
        let ((array, range), (i, j)) = (self.shape.locate(part), self.shape.place(part));
        let rows = self.shape.size(i);
        MatMut::new(&mut self.arrays[array][range], rows, self.shape.size(j), rows)
    }

    pub(super) fn array_mut(&mut self, array: usize) -> &mut [T] {
        &mut self.arrays[array]
    }

    /// The diagonal blocks and those below them.
    pub(super) fn chain_mut(&mut self) -> [&mut [T]; 2] {
        let [diagonal, below, ..] = &mut self.arrays;
        [diagonal, below]
    }

    /// Adds `shift·I`.
    #[cfg(feature = "cli")]
    pub(crate) fn shift(&mut self, shift: T) {
        for block in self.shape.all_blocks() {
            let mut square = self.part_mut(Part::Diagonal(block));
            (0..square.cols()).for_each(|j| square.col_mut(j)[j] += shift);
        }
    }

    /// Takes the values of `blocks`, whose lengths must be right.
    pub(super) fn assign(&mut self, blocks: Blocks<'_, T>) {
        self.arrays.iter_mut().zip(blocks.0).for_each(|(to, from)| to.copy_from_slice(from));
        self.mirror();
    }

    /// Copies the lower triangle of each diagonal block to the upper.
    pub(super) fn mirror(&mut self) {
        for block in self.shape.all_blocks() {
            let ((array, range), n) =
                (self.shape.locate(Part::Diagonal(block)), self.shape.size(block));
            let square = &mut self.arrays[array][range];
            (0..n).for_each(|j| (0..j).for_each(|i| square[i + j * n] = square[j + i * n]));
        }
    }
}
