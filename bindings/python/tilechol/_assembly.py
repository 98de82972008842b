"""Assembles a precision matrix from fixed terms, as their coefficients vary."""

import math
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Sparse, natural, vector
from ._pattern import Triangle, native_matrix, stored
from ._vectors import rows_of


class Term:
    """The Kronecker product of symmetric matrices, as a block from row and column `offset` on."""

    def __init__(self, *factors: Sparse | ArrayLike, offset: int = 0) -> None:
        if not factors:
            raise ValueError("a term needs at least one matrix")
        self._factors, self._offset = [stored(each) for each in factors], natural("offset", offset)
        self._end = self._offset + math.prod(each.shape[0] for each in self._factors)


class Assembly:
    """`Q = Σ theta[k] * terms[k] + A.T @ diag(d) @ A`, on a pattern that is found once.

    `Assembly([identity], A.T)` gives `β I + A @ A.T` for `theta=[β]`.

    Args:
        terms: Symmetric matrices, or `Term`s. One that is smaller than Q starts at its first row.
        A: Any matrix with as many columns as Q.
        triangle: What the matrices of the terms hold, as for `analyze`.

    Attributes:
        pattern: Q's lower triangle, as a `csc_array` of ones. Analyse it with `triangle="lower"`.
        nnz: The length of an array of values.
    """

    def __init__(
        self,
        terms: Iterable[Term | Sparse | ArrayLike],
        A: Sparse | ArrayLike | None = None,
        *,
        triangle: Triangle = "both",
    ) -> None:
        if sp.issparse(terms):
            raise ValueError("terms must be a list of matrices, not one matrix")
        listed = [term if isinstance(term, Term) else Term(term) for term in terms]
        shape = (0, max((term._end for term in listed), default=0)) if A is None else np.shape(A)
        if len(shape) != 2:
            raise ValueError(f"A must be a matrix, not of shape {shape}")
        self._terms, self._rows, n = len(listed), shape[0], natural("the order", shape[1])
        given = [([native_matrix(M, triangle) for M in t._factors], t._offset) for t in listed]
        self._native = _native.Assembly(n, given, None if A is None else rows_of("A", A, n))
        rows, cols = self._native.entries()
        self.nnz = len(rows)
        self._arrays = rows, np.searchsorted(cols, np.arange(n + 1))
        self.pattern = self._with(np.ones(self.nnz))

    def values(self, theta: ArrayLike, d: ArrayLike = 1.0, *, out: Floats | None = None) -> Floats:
        """Q's values, for `Factor.refactor`. With `out`, and arrays of doubles, nothing is made.

        `d` has one number for each row of A, or one for all.
        """
        out = np.empty(self.nnz) if out is None else out
        is_fit = (
            isinstance(out, np.ndarray) and out.dtype == np.float64 and out.shape == (self.nnz,)
        )
        if not (is_fit and out.flags.c_contiguous and out.flags.aligned):
            raise ValueError(f"out must be a contiguous array of {self.nnz} doubles")
        d = vector("d", np.full(self._rows, d) if np.ndim(d) == 0 else d, self._rows)
        self._native.values(vector("theta", theta, self._terms), d, out)
        return out

    def matrix(self, theta: ArrayLike, d: ArrayLike = 1.0) -> Sparse:
        """Q's lower triangle, as a `csc_array`."""
        return self._with(self.values(theta, d))

    def gradient(self, in_values: ArrayLike) -> tuple[Floats, Floats]:
        """A function's gradients in theta and in d, from that in the values."""
        return self._native.gradient(vector("the gradient", in_values, self.nnz))

    def _with(self, values: Floats) -> Sparse:
        (rows, pointers), n = self._arrays, len(self._arrays[1]) - 1
        return sp.csc_array((values, rows.copy(), pointers.copy()), shape=(n, n))
