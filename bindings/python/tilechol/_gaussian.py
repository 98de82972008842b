"""The Gaussian whose precision matrix has been factored."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, Sparse, floats, natural, seed_of, shaped, vector
from ._solver import Factor


class Gaussian:
    """N(mean, Q⁻¹), for the Q that `factor` holds at the time of each call.

    The constraints are worked out by the first call after each `refactor`.

    Args:
        factor: The factor of the precision matrix.
        mean: The mean before any constraint; zero by default.
        constraints: `(C, e)` conditions it on `C @ x = e`. C is one row or many independent ones,
            dense or sparse; e is a vector, or one number for all.
    """

    def __init__(
        self,
        factor: Factor,
        mean: ArrayLike | None = None,
        *,
        constraints: tuple[Sparse | ArrayLike, ArrayLike] | None = None,
    ) -> None:
        n = self._n = factor.analysis.n
        mean = np.zeros(n) if mean is None else vector("mean", mean, n)
        c, e = (np.empty((0, n)), 0.0) if constraints is None else constraints
        c = np.atleast_2d(floats("C", c))
        c = shaped("C", c, (len(c), n))
        e = vector("e", np.full(len(c), e) if np.ndim(e) == 0 else e, len(c))
        self._native = _native.Gaussian(factor._native, mean, c.ravel(), e)

    def mean(self) -> Floats:
        """The mean, given the constraints."""
        return self._native.mean()

    def variances(self) -> Floats:
        """The marginal variances, given the constraints."""
        return self._native.variances()

    def sample(self, count: int, seed: int | None = None) -> Floats:
        """Samples, of shape (count, n). A seed makes them repeatable."""
        return self._native.sample(natural("count", count), seed_of(seed)).reshape(count, self._n)

    def log_density(self, x: ArrayLike) -> float:
        """The logarithm of the density at x; with constraints, of that on their subspace."""
        return self._native.log_density(vector("x", x, self._n))
