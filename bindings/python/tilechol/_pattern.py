"""Reads SciPy's matrices. Entries keep the caller's order, so that `Q.data` can stand for Q."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from . import _native
from ._arrays import Floats, Indices, Sparse, floats, widened

Triangle: TypeAlias = Literal["both", "lower", "upper", "use-lower", "use-upper"]


def stored(matrix: Sparse) -> Sparse:
    """A square matrix in CSC, CSR or COO form; any other form becomes CSC."""
    if not sp.issparse(matrix):
        matrix = floats("the matrix", matrix)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, not of shape {matrix.shape}")
    form = getattr(matrix, "format", None)
    if form == "dia":
        return _with_stored_zeros(matrix)
    return matrix if form in ("csc", "csr", "coo") else sp.csc_array(matrix)


def _with_stored_zeros(dia: Sparse) -> Sparse:
    """As `tocsc`, which drops zeros, so it is given the entries' numbers in place of values."""
    numbers = np.arange(1, dia.data.size + 1).reshape(dia.data.shape)
    csc = sp.csc_array(sp.dia_array((numbers, dia.offsets), shape=dia.shape))
    csc.data = dia.data.ravel()[csc.data.astype(np.intp, copy=False) - 1]
    return csc


def values_of(matrix: Sparse) -> Floats:
    """The values of a stored matrix."""
    return floats("the matrix", matrix.data[: matrix.nnz]).ravel()


def _index_arrays(matrix: Sparse) -> tuple[Indices, Indices]:
    if matrix.format == "coo":
        return matrix.row, matrix.col
    return matrix.indices[: matrix.nnz], matrix.indptr


@dataclass(frozen=True, eq=False)
class Pattern:
    """A copy of the positions of a stored matrix."""

    n: int
    format: str
    #: Rows and columns for COO; indices and pointers otherwise.
    arrays: tuple[Indices, Indices]
    triangle: Triangle
    #: For a DIA matrix with stored zeros: the entries that `tocsc` keeps.
    nonzeros: Indices | None = None

    @classmethod
    def of(cls, matrix: Sparse, triangle: Triangle, nonzeros: Indices | None = None) -> "Pattern":
        first, second = _index_arrays(matrix)
        return cls(
            matrix.shape[0], matrix.format, (first.copy(), second.copy()), triangle, nonzeros
        )

    @classmethod
    def listing(cls, n: int, entries: tuple[Indices, Indices], triangle: Triangle) -> "Pattern":
        """The pattern of these rows and columns, compressed if their order allows."""
        rows, cols = entries
        for form, major, minor in (("csc", cols, rows), ("csr", rows, cols)):
            if np.all(major[:-1] <= major[1:]):
                return cls(n, form, (minor, np.searchsorted(major, np.arange(n + 1))), triangle)
        return cls(n, "coo", entries, triangle)

    def in_values(self, of_entries: Floats) -> Floats:
        """A number for each entry, cut to those that the caller's values have."""
        return of_entries if self.nonzeros is None else of_entries[self.nonzeros]

    @property
    def nnz(self) -> int:
        return len(self.arrays[0])

    @property
    def values_length(self) -> int:
        """The length of `data` in the analysed matrix, or in its CSC form."""
        return self.nnz if self.nonzeros is None else len(self.nonzeros)

    def matches(self, matrix: Sparse) -> bool:
        """Whether a stored matrix lists the same entries in the same order."""
        if (matrix.format, matrix.shape[0]) != (self.format, self.n):
            return False
        return all(map(np.array_equal, self.arrays, _index_arrays(matrix)))

    def entries(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry."""
        first, second = map(widened, self.arrays)
        if self.format != "coo":
            second = np.repeat(np.arange(self.n, dtype=np.int64), np.diff(second))
        return (second, first) if self.format == "csr" else (first, second)

    def in_triangle(self, rows: Indices, cols: Indices) -> NDArray[np.bool_]:
        """Which of these entries lie in the triangle that is read."""
        if self.triangle == "both":
            return np.ones(len(rows), bool)
        return rows >= cols if self.triangle.endswith("lower") else rows <= cols

    def native(self, matrix: Sparse | None) -> _native.Pattern:
        """`matrix` shows whether entries in the wrong triangle are zeros; None says they are."""
        nonzero = np.zeros(self.nnz, bool) if matrix is None else matrix.data[: self.nnz] != 0
        # CSR goes as triplets: read as CSC, its errors would name transposed entries.
        compressed = self.format == "csc"
        rows, cols = map(widened, self.arrays) if compressed else self.entries()
        return _native.Pattern(self.n, rows, cols, compressed, self.triangle, nonzero)

    @cached_property
    def _whole(self) -> tuple[Indices, Indices, Indices]:
        """Both triangles and the diagonal in CSC form, with the source of each value."""
        (rows, cols), n = self.entries(), self.n
        read = np.flatnonzero(self.in_triangle(rows, cols))
        rows, cols, diagonal = rows[read], cols[read], np.arange(n, dtype=np.int64)
        sources = np.concatenate([read, self.nnz + diagonal, read])
        listed = np.concatenate([cols * n + rows, diagonal * (n + 1), rows * n + cols])
        keys, first = np.unique(listed, return_index=True)
        col_ptr = np.searchsorted(keys, np.arange(n + 1, dtype=np.int64) * n)
        return sources[first], keys % max(n, 1), col_ptr

    def symmetric(self, on_pattern: Floats, diagonal: Floats) -> Sparse:
        """The whole symmetric matrix with these entries. A duplicate counts once."""
        sources, row_idx, col_ptr = self._whole
        values = np.concatenate([on_pattern, diagonal])[sources]
        return sp.csc_array((values, row_idx.copy(), col_ptr.copy()), shape=(self.n, self.n))


def native_matrix(matrix: Sparse, triangle: Triangle) -> tuple[_native.Pattern, Floats]:
    """A stored matrix as the extension takes it."""
    return Pattern.of(matrix, triangle).native(matrix), values_of(matrix)
