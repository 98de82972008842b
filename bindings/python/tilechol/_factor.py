"""The factor of a sparse matrix."""

from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Indices, Sparse, floats, on_columns
from ._gaussian import Gaussian
from ._pattern import Pattern, Triangle, stored, values_of

if TYPE_CHECKING:
    from ._analysis import Analysis


class PivotRatio(NamedTuple):
    """The smallest `L[j, j]**2 / Q[j, j]`, its row, and whether Q is singular to rounding."""

    ratio: float
    row: int
    is_nearly_singular: bool


class Factor:
    """The Cholesky factor of a matrix Q; `cholesky` and `Analysis.factor` make one.

    Vectors are in the caller's numbering. Threads may share a factor. The selected inverse is
    computed when it is first needed, and serves until the next `refactor`.

    Attributes:
        analysis: The analysis that it was made from.
    """

    def __init__(self, analysis: "Analysis", Q: Sparse | ArrayLike) -> None:
        self.analysis = analysis
        self._native = _native.Factor(analysis._native)
        self.refactor(Q)

    def refactor(self, Q: Sparse | ArrayLike, *, shift: float | None = None) -> None:
        """Factor a new matrix in the same memory.

        Args:
            Q: A matrix within the analysed pattern, in any format, with the same triangles. Or,
                faster, its values, ordered as the `data` of the analysed CSC, CSR or COO matrix.
            shift: Replaces the analysis's shift for this factorization.

        Raises:
            NotPositiveDefiniteError: The factor can then be refactored, but not used.
            ValueError: Q does not fit the pattern, or is not finite or not symmetric.
        """
        shift = self.analysis._options.shift if shift is None else shift
        self._native.refactor(self.analysis._values(Q), shift)

    def logdet(self) -> float:
        """The natural logarithm of Q's determinant."""
        return self._native.logdet()

    def solve(self, b: ArrayLike) -> Floats:
        """The solution of `Q @ x = b`, for b of shape (n,) or (n, columns)."""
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
        matrix = stored(B)
        return self._native.inverse_trace(Pattern.of(matrix, triangle).native(), values_of(matrix))

    def inverse_diagonal_of_product(self, A: Sparse) -> Floats:
        """The diagonal of `A @ Q⁻¹ @ A.T`, for an A with `A.T @ A` within Q's pattern."""
        rows = sp.csr_array(A if sp.issparse(A) else floats("A", A))
        if rows.shape[1:] != (self.analysis.n,):
            raise ValueError(f"A must have shape (rows, {self.analysis.n}), not {rows.shape}")
        row_ptr, col_idx = rows.indptr.astype(np.uintp), rows.indices[: rows.nnz].astype(np.uintp)
        return self._native.inverse_diagonal_of_product(row_ptr, col_idx, values_of(rows))

    def sample(self, count: int, seed: int | None = None) -> Floats:
        """Samples of N(0, Q⁻¹), of shape (count, n). `Gaussian` adds a mean and constraints."""
        return Gaussian(self).sample(count, seed)

    def pivot_ratio(self) -> PivotRatio:
        """How near Q is to singular, in the time of about three solves."""
        return PivotRatio(*self._native.pivot_ratio())

    def condition_estimate(self, Q: Sparse | ArrayLike) -> float:
        """A lower bound on the 1-norm condition number of Q, the matrix that was factored."""
        return self._native.condition_estimate(self.analysis._values(Q))

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Factor cannot be pickled or copied: factor again from its analysis")

    def __repr__(self) -> str:
        return f"<tilechol.Factor of {self.analysis!r}>"
