"""Tiled sparse Cholesky factorization.

`cholesky(Q)` factors a SciPy sparse matrix. `analyze(Q)` does only the work that depends on its
pattern. `tilechol.tridiagonal` takes matrices by their blocks, and `tilechol.control` solves
model predictive control problems.
"""

from . import control, tridiagonal
from ._analysis import analyze, cholesky
from ._assembly import Assembly, Term
from ._errors import NearlySingularWarning, NotConvergedError, NotPositiveDefiniteError
from ._gaussian import Gaussian
from ._intrinsic import Intrinsic
from ._native import VERSION as __version__
from ._schur import schur_complement
from ._solver import Analysis, Factor, PivotRatio, load

__all__ = [
    "Analysis",
    "Assembly",
    "Factor",
    "Gaussian",
    "Intrinsic",
    "NearlySingularWarning",
    "NotConvergedError",
    "NotPositiveDefiniteError",
    "PivotRatio",
    "Term",
    "__version__",
    "analyze",
    "cholesky",
    "control",
    "load",
    "schur_complement",
    "tridiagonal",
]
