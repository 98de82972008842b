"""What the factors of both versions share. `C @ C.T` is the permuted matrix, for a triangular C."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._analysis import analyze
from .._arrays import Floats, Sparse
from .._errors import NotPositiveDefiniteError
from .._pattern import Triangle
from .._solver import Analysis, Factor
from ._errors import CholmodError, CholmodInvalidError, CholmodNotPositiveDefiniteError, translated

#: A dense or a sparse array. A result is of the kind of its argument.
Vectors: TypeAlias = Any
Own = TypeVar("Own", bound="Core")
Value = TypeVar("Value")

#: CHOLMOD is simplicial below this many flops for each entry of L. It decides when errors come.
MODES = {"simplicial": np.inf, "supernodal": 0.0, "auto": 40.0}
#: Each ordering's name here, and the factorizations that it is chosen for.
ORDERINGS: dict[str, tuple[str, int | None]] = {
    "natural": ("natural", None),
    "amd": ("amd", None),
    "metis": ("metis", None),
    "nesdis": ("nd", None),
    "colamd": ("amd", None),
    "default": ("auto", None),
    "best": ("auto", 1000),
}


def chosen(name: str, given: str, choices: Mapping[str, Value]) -> Value:
    if given not in choices:
        raise CholmodInvalidError(f"{name} must be one of {', '.join(choices)}, not {given!r}")
    return choices[given]


def real(A: Sparse | ArrayLike) -> Sparse:
    """As a sparse matrix of a real type."""
    matrix: Sparse = A if sp.issparse(A) else sp.csc_array(A)
    if matrix.dtype.kind != "c":
        return matrix
    if matrix.imag.count_nonzero():
        raise CholmodInvalidError("tilechol factors only real matrices")
    return matrix.real


def gram(A: Sparse | ArrayLike) -> Sparse:
    """`A @ A.T`."""
    matrix = sp.csr_array(real(A), dtype=np.float64)
    return matrix @ matrix.T


def gram_pattern(A: Sparse | ArrayLike) -> Sparse:
    """Its pattern, with the entries that cancel."""
    ones = sp.csr_array(real(A), dtype=np.float64, copy=True)
    ones.data[:] = 1
    return ones @ ones.T


class Core:
    def __init__(self, pattern: Sparse, triangle: Triangle, ordering: str) -> None:
        name, reuse = chosen("the ordering", ordering, ORDERINGS)
        with translated():
            self._analysis = analyze(pattern, triangle=triangle, ordering=name, reuse=reuse)
        self._triangle, self._order = triangle, self._analysis.permutation()
        self._factor: Factor | None = None
        self._failure: CholmodError | None = CholmodError("the matrix has not been factored")

    def copy(self: Own) -> Own:
        """A second factor with the same numbers."""
        other = copy.copy(self)
        other._factor = None if self._failure else self._ready().copy()
        return other

    def logdet(self) -> float:
        """The natural logarithm of the determinant."""
        return self._ready().logdet()

    def slogdet(self) -> tuple[float, float]:
        """The sign of the determinant, which is 1, and its logarithm."""
        return 1.0, self.logdet()

    def det(self) -> float:
        """The determinant, which may overflow."""
        return float(np.exp(self.logdet()))

    def _ready(self) -> Factor:
        if self._failure or self._factor is None:
            raise copy.copy(self._failure) or CholmodError()
        return self._factor

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """A failed pivot is raised now, and again on each use."""
        try:
            with translated():
                yield
        except NotPositiveDefiniteError as error:
            column = int(np.flatnonzero(self._order == error.row)[0])
            self._failure = CholmodNotPositiveDefiniteError(str(error), column)
            raise CholmodNotPositiveDefiniteError(str(error), column, self) from None
        self._failure = None

    def _refactor(self, A: Sparse, beta: float) -> None:
        """As in CHOLMOD, a matrix outside the analysed pattern keeps just the permutation."""
        self._failure = CholmodError("the last factorization failed")
        with self._changing():
            try:
                values = self._analysis._values(A)
            except ValueError:
                self._analysis, self._factor = self._analysis_of(A), None
                values = self._analysis._values(A)
            if self._factor is None:
                self._factor = self._analysis.factor(values, shift=beta)
            else:
                self._factor.refactor(values, shift=beta)

    def _analysis_of(self, A: Sparse) -> Analysis:
        if A.shape != (len(self._order),) * 2:
            raise ValueError(
                f"the matrix has shape {A.shape}, but {len(self._order)} rows were analysed"
            )
        return analyze(A, triangle=self._triangle, ordering=self._order)

    def _update(self, C: Sparse, subtract: bool) -> None:
        """An update that fills beyond L is made by factoring anew."""
        factor, C = self._ready(), real(C)
        with self._changing():
            try:
                factor.update(C, subtract)
            except NotPositiveDefiniteError:
                raise
            except ValueError:
                if C.shape[0] != len(self._order) or not np.isfinite(sp.coo_array(C).data).all():
                    raise
                old = gram(factor.lower()[np.argsort(self._order)])
                change = gram(C.reshape((len(self._order), -1)))
                self._refactor(old - change if subtract else old + change, 0.0)

    def _on_vectors(self, b: Vectors, work: Callable[[Factor, Floats], Floats]) -> Vectors:
        factor, n = self._ready(), len(self._order)
        dense = b.toarray() if sp.issparse(b) else np.asarray(b)
        if dense.ndim not in (1, 2) or len(dense) != n:
            raise CholmodInvalidError(f"b must have shape ({n},) or ({n}, k), not {dense.shape}")
        with translated():
            result = work(factor, dense)
        return like(b, result) if sp.issparse(b) else result

    def _solve(self, b: Vectors) -> Vectors:
        if sp.issparse(b) and b.ndim == 2:
            with translated():
                return like(b, self._ready().solve_sparse(b))
        return self._on_vectors(b, Factor.solve)

    def _permuted(self, solve: Callable[[Factor, Floats], Floats], b: Vectors) -> Vectors:
        """One of our solves, on vectors in the order of elimination."""

        def work(factor: Factor, dense: Floats) -> Floats:
            original = np.empty_like(dense)
            original[self._order] = dense
            return solve(factor, original)[self._order]

        return self._on_vectors(b, work)

    def _scaled(self, power: int, b: Vectors) -> Vectors:
        """Times a power of C's diagonal."""
        return self._on_vectors(b, lambda factor, x: (x.T * factor.lower_diagonal() ** power).T)


def like(b: Sparse, result: Vectors) -> Sparse:
    """In compressed columns: a matrix if b is one, and an array otherwise."""
    if result.ndim == 1:
        return sp.coo_array(result)
    return sp.csc_matrix(result) if sp.isspmatrix(b) else sp.csc_array(result)
