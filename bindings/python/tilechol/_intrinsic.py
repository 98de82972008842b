"""The Gaussian whose precision matrix is singular."""

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Sparse, natural, on_columns, seed_of
from ._options import Options, ordering_of
from ._pattern import Triangle, native_matrix, stored
from ._vectors import columns_of


class Intrinsic:
    """N(0, Q⁺) for a positive semidefinite Q, such as a random walk's or Besag's, with no shift.

    Args:
        Q: The precision matrix.
        null_space: Any basis of its null space, as columns, dense or sparse. The default is a
            constant on each connected component.

    The other arguments are those of `analyze`.

    Attributes:
        rank: The number of positive eigenvalues.

    Raises:
        ValueError: The null space is wrong or incomplete, or Q is indefinite.
    """

    def __init__(
        self,
        Q: Sparse,
        null_space: Sparse | ArrayLike | None = None,
        *,
        triangle: Triangle = "both",
        ordering: str | ArrayLike = "auto",
        threads: int | None = None,
        memory_limit: int | None = None,
        plan_for: int | None = None,
    ) -> None:
        matrix = stored(Q)
        n = self._n = matrix.shape[0]
        basis = None if null_space is None else columns_of("null_space", null_space, n)
        order = ordering_of(ordering)
        options = Options(order, threads, memory_limit=memory_limit, plan_for=plan_for)
        self._native = _native.Intrinsic(*native_matrix(matrix, triangle), basis, options.native())
        self.rank = self._native.rank()

    def logdet(self) -> float:
        """The natural logarithm of the product of the positive eigenvalues."""
        return self._native.logdet()

    def variances(self) -> Floats:
        """The diagonal of the pseudo-inverse Q⁺."""
        return self._native.variances()

    def solve(self, b: ArrayLike) -> Floats:
        """`Q⁺ @ b`, for b of shape (n,) or (n, columns)."""
        return on_columns(self._native.solve, b, self._n)

    def sample(self, count: int, seed: int | None = None) -> Floats:
        """Samples, of shape (count, n). A seed makes them repeatable."""
        return self._native.sample(natural("count", count), seed_of(seed)).reshape(count, self._n)
