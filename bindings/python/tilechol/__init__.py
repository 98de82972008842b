"""Tiled sparse Cholesky factorization.

`cholesky(Q)` factors a SciPy sparse matrix. `analyze(Q)` does only the work that depends on its
pattern. `tilechol.tridiagonal` takes matrices by their blocks, and `tilechol.control` solves
model predictive control problems.
"""

from . import control, tridiagonal
from ._analysis import Analysis, analyze, cholesky
from ._errors import NotConvergedError, NotPositiveDefiniteError
from ._factor import Factor, PivotRatio
from ._gaussian import Gaussian
from ._native import VERSION as __version__

__all__ = [
    "Analysis",
    "Factor",
    "Gaussian",
    "NotConvergedError",
    "NotPositiveDefiniteError",
    "PivotRatio",
    "__version__",
    "analyze",
    "cholesky",
    "control",
    "tridiagonal",
]
