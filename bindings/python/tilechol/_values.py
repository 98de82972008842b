"""Turns the caller's matrices and arrays into values in the order of an analysed pattern."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Indices, Sparse, vector
from ._errors import warn
from ._pattern import Pattern, stored, values_of

#: The other listings of entries whose maps an analysis keeps. Each is about as large as a matrix.
KEPT_MAPS = 4

REORDERED = (
    "the analysed matrix has been reordered in place, and these values are read in its former "
    "order; pass the matrix itself, or call its sum_duplicates() before analysing it"
)


class EntryMap:
    """Where the entries of another listing go among the `length` analysed ones."""

    def __init__(self, pattern: Pattern, keys: Indices, places: Indices, length: int) -> None:
        """`keys` are the sorted `col * n + row` of the analysed entries at `places`, then n²."""
        self.pattern, self._length, n = pattern, length, pattern.n
        rows, cols = pattern.entries()
        own = cols * n + rows
        found = np.searchsorted(keys, own)
        outside = keys[found] != own
        inside = np.flatnonzero(~outside)
        places = places[found[inside]]
        if pattern.triangle.startswith("use-"):
            outside &= pattern.in_triangle(rows, cols)
        self._outside = np.flatnonzero(outside)
        self._sources = np.full(length, -1)
        self._sources[places] = inside
        self._missing = np.flatnonzero(self._sources < 0)
        has_duplicates = length - len(self._missing) < len(inside)
        self._summands = (inside, places) if has_duplicates else None

    def move(self, matrix: Sparse) -> Floats | None:
        """The values of a matrix of this listing, or None if the extension must judge them."""
        values = values_of(matrix)
        if not len(values) or values[self._outside].any():
            return None
        if self._summands is None:
            moved = values.take(self._sources, mode="wrap")
            moved[self._missing] = 0
            return moved
        # Sums in double precision would hide that the triangles agree only in single.
        if matrix.dtype == np.float32:
            return None
        inside, places = self._summands
        return np.bincount(places, values[inside], self._length).astype(np.float64, copy=False)


class SortWatch:
    """Notices when SciPy sorts a matrix in place, as `abs(Q)`, `Q.max()` and many others do."""

    def __init__(self, matrix: Sparse, pattern: Pattern, descent: int) -> None:
        self.matrix, self._pattern, self._pair = matrix, pattern, slice(descent, descent + 2)
        self._indices = self._own_indices()

    @classmethod
    def of(cls, matrix: Sparse, pattern: Pattern) -> "SortWatch | None":
        """None for a matrix that is sorted and has no duplicates."""
        if pattern.format == "coo":
            return cls(matrix, pattern, 0)
        indices, pointers = pattern.arrays
        descends = np.zeros(len(indices) + 1, bool)
        descends[1:-1] = indices[1:] <= indices[:-1]
        descends[pointers] = False
        return cls(matrix, pattern, int(descends.argmax()) - 1) if descends.any() else None

    def _own_indices(self) -> Indices:
        indices: Indices = self.matrix.row if self._pattern.format == "coo" else self.matrix.indices
        return indices

    def has_moved(self) -> bool:
        """SciPy makes new arrays, except to sort CSC or CSR, which changes a pair out of order."""
        indices, pair = self._own_indices(), self._pair
        if (
            indices is self._indices
            and indices[pair].tolist() == self._pattern.arrays[0][pair].tolist()
        ):
            return False
        if not self._pattern.matches(self.matrix):
            return True
        self._indices = indices
        return False


class ValueReader:
    """Reads values for the analysis of `pattern`, which is that of `matrix` if there is one."""

    def __init__(self, pattern: Pattern, analysis: _native.Analysis, matrix: Sparse | None) -> None:
        self._pattern, self._analysis, self._length = pattern, analysis, pattern.nnz
        self._sorting = None if matrix is None else SortWatch.of(matrix, pattern)
        self._maps: tuple[EntryMap, ...] = ()
        self._seen: tuple[Pattern, ...] = ()

    def read(self, Q: Sparse | ArrayLike) -> Floats:
        """A matrix, or its values, in the order of the pattern's entries."""
        if sp.issparse(Q) or np.ndim(Q) == 2:
            return self._of_matrix(stored(Q))
        if self._sorting and self._sorting.has_moved():
            matrix = self._sorting.matrix
            if Q is matrix.data:
                return self._of_matrix(matrix)
            if np.shape(Q) == matrix.data.shape:
                warn(UserWarning(REORDERED))
        nonzeros = self._pattern.nonzeros
        if nonzeros is None or np.shape(Q) == (self._length,):
            return vector("the values", Q, self._length)
        values = np.zeros(self._length)
        values[nonzeros] = vector("the values", Q, len(nonzeros))
        return values

    def _of_matrix(self, matrix: Sparse) -> Floats:
        if self._pattern.matches(matrix):
            return values_of(matrix)
        known = self._map_of(matrix)
        if known and (moved := known.move(matrix)) is not None:
            return moved
        pattern = Pattern.of(matrix, self._pattern.triangle)
        values = pattern.native(matrix).values_on(values_of(matrix), self._analysis)
        if not known:
            self._seen = (pattern, *self._seen[: KEPT_MAPS - 1])
        return values

    def _map_of(self, matrix: Sparse) -> EntryMap | None:
        """A map pays only for a listing that recurs, so it is made at the second sight of one."""
        for known in self._maps:
            if known.pattern.matches(matrix):
                return known
        for pattern in self._seen:
            if pattern.matches(matrix):
                new = EntryMap(pattern, *self._places, self._length)
                self._maps = (new, *self._maps[: KEPT_MAPS - 1])
                return new
        return None

    @cached_property
    def _places(self) -> tuple[Indices, Indices]:
        """The keys and places that an `EntryMap` takes. A duplicate has its first place."""
        (rows, cols), n = self._pattern.entries(), self._pattern.n
        read = np.flatnonzero(self._pattern.in_triangle(rows, cols))
        keys, first = np.unique((cols * n + rows)[read], return_index=True)
        return np.append(keys, n * n), read[first]
