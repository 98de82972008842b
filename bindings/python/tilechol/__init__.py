"""Tiled sparse Cholesky factorization.

`cholesky(Q)` factors a SciPy sparse matrix. `analyze(Q)` does only the work that depends on its
pattern. `tilechol.tridiagonal` takes matrices by their blocks, and `tilechol.control` solves
model predictive control problems.
"""

from . import control, tridiagonal
from ._analysis import analyze, cholesky
from ._errors import NearlySingularWarning, NotConvergedError, NotPositiveDefiniteError
from ._gaussian import Gaussian
from ._native import VERSION as __version__
from ._solver import Analysis, Factor, PivotRatio

__all__ = [
    "Analysis",
    "Factor",
    "Gaussian",
    "NearlySingularWarning",
    "NotConvergedError",
    "NotPositiveDefiniteError",
    "PivotRatio",
    "__version__",
    "analyze",
    "cholesky",
    "control",
    "tridiagonal",
]
