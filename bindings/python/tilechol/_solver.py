"""The analysis of a sparse pattern and its factors, each of which gives the other."""

import os
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Indices, Sparse, columns, indices, natural, on_columns, seed_of
from ._errors import NotPositiveDefiniteError, warn_of_singular
from ._options import Options
from ._pattern import Pattern, Triangle, native_matrix, stored
from ._values import ValueReader
from ._vectors import columns_of, rows_of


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

    def __init__(self, pattern: Pattern, options: Options, matrix: Sparse | None = None) -> None:
        native = _native.Analysis(pattern.native(matrix), options.native())
        self._adopt(native, pattern, options, matrix)

    def _adopt(
        self, native: _native.Analysis, pattern: Pattern, options: Options, matrix: Sparse | None
    ) -> None:
        self._native, self._pattern, self._options = native, pattern, options
        self._values = ValueReader(pattern, self._native, matrix).read
        self.n, self.nnz = pattern.n, pattern.values_length
        figures = self._native.figures()
        self.ordering, self.threads, self.nnz_l, self.flops, self.factor_bytes = figures

    def factor(self, Q: Sparse | ArrayLike, *, shift: float | None = None) -> "Factor":
        """Factor a matrix or an array of values, as `Factor.refactor` takes them."""
        return Factor(self, Q, shift=shift)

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
        results = self._native.logdets(values)
        for index, (result, _) in enumerate(results):
            if isinstance(result, float):
                logdets[index] = result
            elif on_failure == "raise" or not isinstance(result, NotPositiveDefiniteError):
                _name_matrix(result, index)
                raise result
        if singular := [index for index, (_, is_singular) in enumerate(results) if is_singular]:
            warn_of_singular(f"{'each of ' if singular[1:] else ''}matrices{singular}")
        return logdets

    def permutation(self) -> Indices:
        """The order of elimination p: `L @ L.T` is `Q[p][:, p]`."""
        return self._native.permutation()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pattern and the permutation to a file, for `load`."""
        self._native.save(os.fsdecode(path))

    def to_svg(self) -> str:
        """A picture of the matrix, the permuted matrix and the tiles."""
        return self._native.to_svg()

    def _repr_svg_(self) -> str | None:
        try:
            return self.to_svg()
        except MemoryError:
            return None

    def __reduce__(self) -> tuple[type["Analysis"], tuple[Pattern, Options]]:
        return Analysis, (self._pattern, self._options)

    def __repr__(self) -> str:
        figures = f"n={self.n}, ordering={self.ordering!r}, nnz_l={self.nnz_l}"
        return f"<tilechol.Analysis {figures}, threads={self.threads}>"


def _name_matrix(error: Exception, index: int) -> None:
    error.args = (f"matrices[{index}]: {error}",)


class PivotRatio(NamedTuple):
    """The smallest `L[j, j]**2 / Q[j, j]`, its row, and whether Q is singular to rounding."""

    ratio: float
    row: int
    is_nearly_singular: bool


class Factor:
    """The Cholesky factor of a matrix Q; `cholesky` and `Analysis.factor` make one.

    Vectors are in the caller's numbering. Threads may share a factor. The selected inverse is
    computed when it is first needed, and serves until the next `refactor` or `update`.

    Attributes:
        analysis: The analysis that it was made from.
    """

    def __init__(
        self, analysis: Analysis, Q: Sparse | ArrayLike, *, shift: float | None = None
    ) -> None:
        self.analysis = analysis
        self._native = _native.Factor(analysis._native)
        self.refactor(Q, shift=shift)

    def refactor(self, Q: Sparse | ArrayLike, *, shift: float | None = None) -> None:
        """Factor a new matrix in the same memory.

        Args:
            Q: A matrix within the analysed pattern, in any format, with the same triangles. Or,
                faster, its values, ordered as the `data` of the analysed CSC, CSR or COO matrix.
            shift: Replaces the analysis's shift for this factorization.

        Raises:
            NotPositiveDefiniteError: The factor can then be refactored, but not used.
            ValueError: Q does not fit the pattern, or is not finite or not symmetric.

        Warns:
            NearlySingularWarning: Only rounding has let Q through. To stay fast, a loop checks just
                its first matrix and those with a suspect pivot; `pivot_ratio` checks any.
        """
        shift = self.analysis._options.shift if shift is None else shift
        if self._native.refactor(self.analysis._values(Q), shift):
            warn_of_singular()

    def update(self, C: Sparse | ArrayLike, subtract: bool = False) -> None:
        """Become the factor of `Q + C @ C.T`, or of `Q - C @ C.T`, along the paths of the tree.

        Raises:
            ValueError: `C @ C.T` has an entry that L lacks. The factor is unchanged.
            NotPositiveDefiniteError: The factor can then be refactored, but not used.
        """
        self._native.update(columns_of("C", C, self.analysis.n), bool(subtract))

    def logdet(self) -> float:
        """The natural logarithm of Q's determinant."""
        return self._native.logdet()

    def logdet_gradient(self) -> Floats:
        """The derivative of `logdet` in each of the values, from one selected inverse.

        Where one triangle is read, a value off the diagonal stands for two entries of Q.
        """
        return self.analysis._pattern.in_values(self._native.logdet_gradient())

    def solve_gradient(self, x: ArrayLike, gradient: ArrayLike) -> tuple[Floats, Floats]:
        """A function's gradients in the values and in b, given its `gradient` in `x = solve(b)`."""
        x, in_x = columns("x", x, self.analysis.n), columns("gradient", gradient, self.analysis.n)
        if x.shape != in_x.shape:
            raise ValueError(f"gradient must have the shape of x, {x.shape}, not {in_x.shape}")
        in_values, in_b = self._native.solve_gradient(x.ravel("F"), in_x.ravel("F"))
        return self.analysis._pattern.in_values(in_values), in_b.reshape(x.shape, order="F")

    def solve_sparse(self, b: Sparse) -> Sparse:
        """As `solve`, from sparse columns to a `csc_array`. Untouched components cost nothing."""
        if np.iscomplexobj(b):
            return self.solve_sparse(b.real) + 1j * self.solve_sparse(b.imag)
        arrays = self._native.solve_sparse(columns_of("b", b, self.analysis.n))
        return sp.csc_array(arrays, shape=(self.analysis.n, len(arrays[2]) - 1))

    def solve(self, b: ArrayLike) -> Floats:
        """The solution of `Q @ x = b`, for a real or complex b of shape (n,) or (n, columns)."""
        return on_columns(self._native.solve, b, self.analysis.n)

    def solve_l(self, b: ArrayLike) -> Floats:
        """The first half of a solve: that with `P.T @ L @ P`, for the permutation matrix P."""
        return on_columns(self._native.solve_l, b, self.analysis.n)

    def solve_lt(self, b: ArrayLike) -> Floats:
        """The second half of a solve. It turns standard normals into a sample of N(0, Q⁻¹)."""
        return on_columns(self._native.solve_lt, b, self.analysis.n)

    def solve_refined(self, Q: Sparse | ArrayLike, b: ArrayLike) -> Floats:
        """As `solve`, refined against Q to a residual of double precision.

        Raises:
            NotConvergedError: The factor is too inaccurate for Q.
        """
        values = self.analysis._values(Q)
        return on_columns(lambda rhs: self._native.solve_refined(values, rhs), b, self.analysis.n)

    def lower(self) -> Sparse:
        """A copy of L, as a `csc_array`: `L @ L.T` is `Q[p][:, p]` for `p = permutation()`."""
        return sp.csc_array(self._native.lower(), shape=(self.analysis.n, self.analysis.n))

    def lower_diagonal(self) -> Floats:
        """The diagonal of L, in the order of `permutation`."""
        return self._native.lower_diagonal()

    def permutation(self) -> Indices:
        """The order of elimination."""
        return self.analysis.permutation()

    def inverse_operator(self) -> Any:  # noqa: ANN401
        """Q⁻¹ as a SciPy `LinearOperator`, such as the preconditioner M of an iterative solver."""
        from scipy.sparse.linalg import LinearOperator  # Slow to import.

        products = dict.fromkeys(("matvec", "rmatvec", "matmat", "rmatmat"), self.solve)
        return LinearOperator((self.analysis.n, self.analysis.n), dtype=np.float64, **products)

    def inverse_diagonal(self) -> Floats:
        """The diagonal of Q⁻¹: the marginal variances."""
        return self._native.inverse_diagonal()

    def selected_inverse(self) -> Sparse:
        """Q⁻¹ on the analysed pattern and the diagonal, as a `csc_array` with both triangles."""
        return self.analysis._pattern.symmetric(*self._native.selected_inverse())

    def inverse_trace(self, B: Sparse, *, triangle: Triangle = "both") -> float:
        """The trace of `Q⁻¹ @ B`, for a symmetric B within Q's pattern.

        That is the derivative of `logdet` in the direction B.
        """
        return self._native.inverse_trace(*native_matrix(stored(B), triangle))

    def inverse_diagonal_of_product(self, A: Sparse) -> Floats:
        """The diagonal of `A @ Q⁻¹ @ A.T`: the variances of `A @ x`, for any A.

        Rows whose entries all meet in Q's pattern are fastest; each other takes a sparse solve.
        """
        return self._native.inverse_diagonal_of_product(rows_of("A", A, self.analysis.n))

    def inverse_entries(self, rows: ArrayLike, cols: ArrayLike) -> Floats:
        """`Q⁻¹[rows, cols]` as NumPy would index it, by solves along the paths of the tree."""
        i, j = np.broadcast_arrays(indices("rows", rows), indices("cols", cols))
        return self._native.inverse_entries(i.flatten(), j.flatten()).reshape(i.shape)

    def sample(self, count: int, seed: int | None = None) -> Floats:
        """Samples of N(0, Q⁻¹), of shape (count, n). `Gaussian` adds a mean and constraints."""
        samples = self._native.sample(natural("count", count), seed_of(seed))
        return samples.reshape(count, self.analysis.n)

    def pivot_ratio(self) -> PivotRatio:
        """How near Q is to singular, in the time of about three solves."""
        return PivotRatio(*self._native.pivot_ratio())

    def condition_estimate(self, Q: Sparse | ArrayLike) -> float:
        """A lower bound on the 1-norm condition number of Q, the matrix that was factored."""
        return self._native.condition_estimate(self.analysis._values(Q))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pattern, the permutation and L to a file, for `load`."""
        self._native.save(os.fsdecode(path))

    def copy(self) -> "Factor":
        """A second factor with the same numbers. It shares the analysis."""
        return _factor_of(self.analysis, self._native.copy())

    def __copy__(self) -> "Factor":
        return self.copy()

    def __deepcopy__(self, memo: dict[int, object]) -> "Factor":
        return self.copy()

    def __reduce__(self) -> tuple[object, tuple[bytes, Options, Pattern]]:
        return _restore, (self._native.to_bytes(), self.analysis._options, self.analysis._pattern)

    def __repr__(self) -> str:
        return f"<tilechol.Factor of {self.analysis!r}>"


def load(
    path: str | os.PathLike[str],
    *,
    threads: int | None = None,
    memory_limit: int | None = None,
    plan_for: int | None = None,
    reuse: int | None = None,
) -> Analysis | Factor:
    """The analysis or the factor that was saved in a file. The keywords are those of `analyze`.

    Raises:
        ValueError: The file is damaged, cut short, or of a later version.
        OSError: It cannot be read.
    """
    options = Options(threads=threads, memory_limit=memory_limit, plan_for=plan_for, reuse=reuse)
    return _restore(os.fsdecode(path), options, None)


def _restore(source: str | bytes, options: Options, pattern: Pattern | None) -> Analysis | Factor:
    native, factor, precision, shift = _native.load(source, options.native())
    order = native.permutation().tolist()
    options = options._replace(ordering=order, precision=precision, shift=shift)
    analysis = Analysis.__new__(Analysis)
    analysis._adopt(native, pattern or Pattern.listing(*native.pattern()), options, None)
    return analysis if factor is None else _factor_of(analysis, factor)


def _factor_of(analysis: Analysis, native: _native.Factor) -> Factor:
    factor = Factor.__new__(Factor)
    factor.analysis, factor._native = analysis, native
    return factor
