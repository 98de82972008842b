"""Reads SciPy's matrices. Entries keep the caller's order, so that `Q.data` can stand for Q."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import scipy.sparse as sp

from . import _native
from ._arrays import Floats, Indices, Sparse, floats

Triangle: TypeAlias = Literal["both", "lower", "upper"]


def stored(matrix: Sparse) -> Sparse:
    """A square matrix in CSC, CSR or COO form; any other form becomes CSC."""
    if not sp.issparse(matrix):
        matrix = floats("the matrix", matrix)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {matrix.shape}")
    is_usable = sp.issparse(matrix) and matrix.format in ("csc", "csr", "coo")
    return matrix if is_usable else sp.csc_array(matrix)


def values_of(matrix: Sparse) -> Floats:
    """The values of a stored matrix."""
    return floats("the matrix", matrix.data[: matrix.nnz]).ravel()


def _index_arrays(matrix: Sparse) -> tuple[Indices, Indices]:
    if matrix.format == "coo":
        return matrix.row, matrix.col
    return matrix.indices[: matrix.nnz], matrix.indptr


def _widened(indices: Indices) -> Indices:
    return np.require(indices, np.int64, ("C", "A"))


@dataclass(frozen=True, eq=False)
class Pattern:
    """A copy of the positions of a stored matrix."""

    n: int
    format: str
    #: Rows and columns for COO; indices and pointers otherwise.
    arrays: tuple[Indices, Indices]
    triangle: Triangle

    @classmethod
    def of(cls, matrix: Sparse, triangle: Triangle) -> "Pattern":
        first, second = _index_arrays(matrix)
        return cls(matrix.shape[0], matrix.format, (first.copy(), second.copy()), triangle)

    @property
    def nnz(self) -> int:
        return len(self.arrays[0])

    def matches(self, matrix: Sparse) -> bool:
        """Whether a stored matrix lists the same entries in the same order."""
        if (matrix.format, matrix.shape[0]) != (self.format, self.n):
            return False
        return all(map(np.array_equal, self.arrays, _index_arrays(matrix)))

    def entries(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry."""
        first, second = map(_widened, self.arrays)
        if self.format != "coo":
            second = np.repeat(np.arange(self.n, dtype=np.int64), np.diff(second))
        return (second, first) if self.format == "csr" else (first, second)

    def native(self) -> _native.Pattern:
        # CSR goes as triplets: read as CSC, its errors would name transposed entries.
        compressed = self.format == "csc"
        rows, cols = map(_widened, self.arrays) if compressed else self.entries()
        return _native.Pattern(self.n, rows, cols, compressed, self.triangle)

    @cached_property
    def _whole(self) -> tuple[Indices, Indices, Indices]:
        """Both triangles and the diagonal in CSC form, with the source of each value."""
        (rows, cols), n = self.entries(), self.n
        diagonal = np.arange(n, dtype=np.int64) * (n + 1)
        listed = np.concatenate([cols * n + rows, diagonal, rows * n + cols])
        keys, first = np.unique(listed, return_index=True)
        col_ptr = np.searchsorted(keys, np.arange(n + 1, dtype=np.int64) * n)
        return first % max(self.nnz + n, 1), keys % max(n, 1), col_ptr

    def symmetric(self, on_pattern: Floats, diagonal: Floats) -> Sparse:
        """The whole symmetric matrix with these entries. A duplicate counts once."""
        sources, row_idx, col_ptr = self._whole
        values = np.concatenate([on_pattern, diagonal])[sources]
        return sp.csc_array((values, row_idx.copy(), col_ptr.copy()), shape=(self.n, self.n))
