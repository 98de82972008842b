"""Turns the rows or the columns of any matrix into the extension's sparse vectors."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Sparse, floats, widened
from ._pattern import values_of


def rows_of(name: str, given: Sparse | ArrayLike, n: int) -> _native.Vectors:
    """The rows of a matrix with n columns. A vector is one row."""
    matrix = given if sp.issparse(given) else floats(name, given)
    shape = np.shape(matrix)
    if len(shape) not in (1, 2) or shape[-1] != n:
        raise ValueError(f"{name} must have shape (rows, {n}), not {shape}")
    return _compressed(matrix)


def columns_of(name: str, given: Sparse | ArrayLike, n: int) -> _native.Vectors:
    """The columns of a matrix with n rows. A vector is one column."""
    matrix: Sparse = given if sp.issparse(given) else floats(name, given)
    if len(matrix.shape) not in (1, 2) or matrix.shape[0] != n:
        raise ValueError(f"{name} must have shape ({n},) or ({n}, columns), not {matrix.shape}")
    return _compressed(matrix.T)


def _compressed(matrix: Sparse) -> _native.Vectors:
    rows = sp.csr_array(matrix.reshape(1, matrix.shape[0]) if matrix.ndim == 1 else matrix)
    pointers, indices = widened(rows.indptr), widened(rows.indices[: rows.nnz])
    return _native.Vectors(rows.shape[1], pointers, indices, values_of(rows))
