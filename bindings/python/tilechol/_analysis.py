"""The analysis of a pattern, and the two functions that users start from."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Indices, Sparse, vector
from ._errors import NotPositiveDefiniteError
from ._factor import Factor
from ._options import Options, Precision, ordering_of
from ._pattern import Pattern, Triangle, stored, values_of


class Analysis:
    """All that follows from a pattern alone; `analyze` makes one.

    It never changes. A notebook draws its tiles. Unpickling one analyses its pattern again.

    Attributes:
        n: The order of the matrix.
        nnz: The length of an array of values.
        nnz_l: The entries of L, with its diagonal.
        flops: The flops of a factorization.
        factor_bytes: The memory that each factor takes.
        ordering: The ordering in use, which is never "auto".
        threads: The most threads that its factors use.
    """

    def __init__(self, pattern: Pattern, options: Options) -> None:
        self._pattern, self._options = pattern, options
        self._native = _native.Analysis(pattern.native(), options.native())
        self.n, self.nnz = pattern.n, pattern.nnz
        figures = self._native.figures()
        self.ordering, self.threads, self.nnz_l, self.flops, self.factor_bytes = figures

    def factor(self, Q: Sparse | ArrayLike) -> Factor:
        """Factor a matrix or an array of values, as `Factor.refactor` takes them."""
        return Factor(self, Q)

    def logdets(
        self,
        matrices: Iterable[Sparse | ArrayLike],
        *,
        on_failure: Literal["raise", "nan"] = "raise",
    ) -> Floats:
        """The log-determinants of many matrices or arrays of values, factored side by side.

        With `on_failure="nan"`, a matrix that is not positive definite gives NaN. Otherwise the
        first failure is raised, and its message says which matrix it was.
        """
        if on_failure not in ("raise", "nan"):
            raise ValueError(f'on_failure must be "raise" or "nan", not {on_failure!r}')
        if sp.issparse(matrices):
            raise ValueError("logdets takes a list of matrices, not one matrix")
        values = []
        for index, matrix in enumerate(matrices):
            try:
                values.append(self._values(matrix))
            except ValueError as error:
                _name_matrix(error, index)
                raise
        logdets = np.full(len(values), np.nan)
        for index, result in enumerate(self._native.logdets(values)):
            if isinstance(result, float):
                logdets[index] = result
            elif on_failure == "raise" or not isinstance(result, NotPositiveDefiniteError):
                _name_matrix(result, index)
                raise result
        return logdets

    def permutation(self) -> Indices:
        """The order of elimination p: `L @ L.T` is `Q[p][:, p]`."""
        return self._native.permutation()

    def to_svg(self) -> str:
        """A picture of the matrix, the permuted matrix and the tiles."""
        return self._native.to_svg()

    def _repr_svg_(self) -> str | None:
        try:
            return self.to_svg()
        except MemoryError:
            return None

    def _values(self, Q: Sparse | ArrayLike) -> Floats:
        """A matrix, or its values, in the order of the pattern's entries."""
        if not sp.issparse(Q) and np.ndim(Q) != 2:
            return vector("the values", Q, self.nnz)
        matrix = stored(Q)
        if self._pattern.matches(matrix):
            return values_of(matrix)
        pattern = Pattern.of(matrix, self._pattern.triangle).native()
        return pattern.values_on(values_of(matrix), self._native)

    def __reduce__(self) -> tuple[type["Analysis"], tuple[Pattern, Options]]:
        return Analysis, (self._pattern, self._options)

    def __repr__(self) -> str:
        figures = f"n={self.n}, ordering={self.ordering!r}, nnz_l={self.nnz_l}"
        return f"<tilechol.Analysis {figures}, threads={self.threads}>"


def _name_matrix(error: Exception, index: int) -> None:
    error.args = (f"matrices[{index}]: {error}",)


def analyze(
    Q: Sparse,
    *,
    triangle: Triangle = "both",
    ordering: str | ArrayLike = "auto",
    threads: int | None = None,
    shift: float = 0.0,
    precision: Precision = "f64",
    device: str = "cpu",
    memory_limit: int | None = None,
) -> Analysis:
    """Order the pattern of a symmetric matrix and plan its factorization.

    Args:
        Q: A SciPy sparse matrix or array. Only its pattern counts, stored zeros included.
        triangle: What Q holds: "both" triangles, or only the "lower" or the "upper" one.
        ordering: "auto", "natural", "rcm", "amd", "metis", "level-nd" or "adaptive-nd"; or a
            permutation, whose item k is the row to eliminate k-th.
        threads: By default, all that the process may use.
        shift: Factor `Q + shift * I` in place of Q.
        precision: The number type of the factor. Results are float64 either way.
        device: "cpu", "cuda" or "cuda:N".
        memory_limit: The most bytes that a factor may need.

    Raises:
        ValueError: The matrix or an option is malformed.
        RuntimeError: The device is missing.
    """
    options = Options(ordering_of(ordering), threads, shift, precision, device, memory_limit)
    return Analysis(Pattern.of(stored(Q), triangle), options)


def cholesky(
    Q: Sparse,
    *,
    triangle: Triangle = "both",
    ordering: str | ArrayLike = "auto",
    threads: int | None = None,
    shift: float = 0.0,
    precision: Precision = "f64",
    device: str = "cpu",
    memory_limit: int | None = None,
) -> Factor:
    """Factor a symmetric positive definite matrix: `analyze(Q, ...).factor(Q)`.

    Raises:
        NotPositiveDefiniteError: With the row whose pivot failed.
        ValueError: Q is not square, real, finite and symmetric, or an option is malformed.
        MemoryError: The factor does not fit.
        RuntimeError: The device is missing.
    """
    matrix = stored(Q)
    options = Options(ordering_of(ordering), threads, shift, precision, device, memory_limit)
    return Analysis(Pattern.of(matrix, triangle), options).factor(values_of(matrix))
