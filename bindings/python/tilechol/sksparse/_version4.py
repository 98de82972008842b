"""The interface of scikit-sparse 0.4. It reads the lower triangle."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from .. import _solver
from .._arrays import Floats, Indices, Sparse
from ._core import MODES, Core, Vectors, chosen, gram, gram_pattern, real
from ._errors import CholmodNotPositiveDefiniteError


class Factor(Core):
    """`A[p][:, p] = L @ D @ L.T` for `p = P()`; `analyze` and `cholesky` make one.

    Only `solve_A` permutes its vectors. L has a unit diagonal, except in `L()`.
    """

    def __init__(self, pattern: Sparse, mode: str, ordering_method: str) -> None:
        threshold = chosen("mode", mode, MODES)
        super().__init__(pattern, "use-lower", ordering_method)
        self._is_simplicial = self._analysis.flops < threshold * self._analysis.nnz_l

    def cholesky_inplace(self, A: Sparse, beta: float = 0) -> None:
        """Factor `A + beta * I`.

        Where CHOLMOD would be simplicial it accepts an indefinite matrix. The error then comes
        when the factor is used.
        """
        with suppress(*[CholmodNotPositiveDefiniteError] * self._is_simplicial):
            self._refactor(real(A), beta)

    def cholesky_AAt_inplace(self, A: Sparse, beta: float = 0) -> None:
        """Factor `A @ A.T + beta * I`."""
        self.cholesky_inplace(gram(A), beta)

    def cholesky(self, A: Sparse, beta: float = 0) -> "Factor":
        """A new factor of `A + beta * I`, on the same analysis."""
        other = self.copy()
        other.cholesky_inplace(A, beta)
        return other

    def cholesky_AAt(self, A: Sparse, beta: float = 0) -> "Factor":
        """A new factor of `A @ A.T + beta * I`, on the same analysis."""
        return self.cholesky(gram(A), beta)

    def update_inplace(self, C: Sparse, subtract: bool = False) -> None:
        """Add `C @ C.T` to the matrix, or subtract it."""
        self._update(C, subtract)

    def P(self) -> Indices:
        """The order of elimination."""
        return self._order.copy()

    def D(self) -> Floats:
        """The diagonal of D."""
        return self._ready().lower_diagonal() ** 2

    def L(self) -> Sparse:
        """The triangular factor for which `L @ L.T` is the permuted matrix."""
        return sp.csc_matrix(self._ready().lower())

    def L_D(self) -> tuple[Sparse, Sparse]:
        """L with its unit diagonal, and D."""
        unit = self.L()
        unit.data /= np.repeat(unit.diagonal(), np.diff(unit.indptr))
        return unit, sp.dia_matrix((self.D(), 0), shape=unit.shape)

    def LD(self) -> Sparse:
        """L with D in place of its diagonal."""
        unit, _ = self.L_D()
        unit.setdiag(self.D())
        return unit

    def inv(self) -> Sparse:
        """The whole inverse."""
        return self._solve(sp.csc_matrix(sp.identity(len(self._order))))

    def solve_A(self, b: Vectors) -> Vectors:
        """The x of `A @ x = b`."""
        return self._solve(b)

    __call__ = solve_A

    def solve_LDLt(self, b: Vectors) -> Vectors:
        """The x of `L @ D @ L.T @ x = b`."""
        return self._permuted(_solver.Factor.solve, b)

    def solve_LD(self, b: Vectors) -> Vectors:
        """The x of `L @ D @ x = b`."""
        return self._scaled(-1, self._permuted(_solver.Factor.solve_l, b))

    def solve_DLt(self, b: Vectors) -> Vectors:
        """The x of `D @ L.T @ x = b`."""
        return self._permuted(_solver.Factor.solve_lt, self._scaled(-1, b))

    def solve_L(self, b: Vectors, use_LDLt_decomposition: bool = True) -> Vectors:
        """The x of `L @ x = b`; with False, for the L of `L()`."""
        x = self._permuted(_solver.Factor.solve_l, b)
        return self._scaled(1, x) if use_LDLt_decomposition else x

    def solve_Lt(self, b: Vectors, use_LDLt_decomposition: bool = True) -> Vectors:
        """The x of `L.T @ x = b`; with False, for the L of `L()`."""
        scaled = self._scaled(1, b) if use_LDLt_decomposition else b
        return self._permuted(_solver.Factor.solve_lt, scaled)

    def solve_D(self, b: Vectors) -> Vectors:
        """The x of `D @ x = b`."""
        return self._scaled(-2, b)

    def apply_P(self, b: Vectors) -> Vectors:
        """`b[P()]`."""
        return self._on_vectors(b, lambda _, dense: dense[self._order])

    def apply_Pt(self, b: Vectors) -> Vectors:
        """The inverse of `apply_P`."""
        return self._on_vectors(b, lambda _, dense: dense[np.argsort(self._order)])


def analyze(
    A: Sparse, mode: str = "auto", ordering_method: str = "default", use_long: bool | None = None
) -> Factor:
    """A factor for A's pattern, with no numbers yet. `use_long` has no effect."""
    return Factor(real(A), mode, ordering_method)


def analyze_AAt(
    A: Sparse, mode: str = "auto", ordering_method: str = "default", use_long: bool | None = None
) -> Factor:
    """The same for the pattern of `A @ A.T`."""
    return Factor(gram_pattern(A), mode, ordering_method)


def cholesky(
    A: Sparse,
    beta: float = 0,
    mode: str = "auto",
    ordering_method: str = "default",
    use_long: bool | None = None,
) -> Factor:
    """The factor of `A + beta * I`."""
    factor = analyze(A, mode, ordering_method, use_long)
    factor.cholesky_inplace(A, beta)
    return factor


def cholesky_AAt(
    A: Sparse,
    beta: float = 0,
    mode: str = "auto",
    ordering_method: str = "default",
    use_long: bool | None = None,
) -> Factor:
    """The factor of `A @ A.T + beta * I`."""
    factor = analyze_AAt(A, mode, ordering_method, use_long)
    factor.cholesky_AAt_inplace(A, beta)
    return factor
