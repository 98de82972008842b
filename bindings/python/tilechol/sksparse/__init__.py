"""Stands in for `sksparse.cholmod`: the functions of 0.4, and `cho_factor` and `cho_solve` of 0.5.

Matrices must be real and positive definite. `cholesky` is that of 0.4, which returns a `Factor`.
"""

from ._core import MODES as _modes
from ._core import ORDERINGS as _ordering_methods
from ._errors import (
    CholmodError,
    CholmodGpuProblemError,
    CholmodInvalidError,
    CholmodNotInstalledError,
    CholmodNotPositiveDefiniteError,
    CholmodOutOfMemoryError,
    CholmodTooLargeError,
    CholmodTypeConversionWarning,
    CholmodWarning,
)
from ._version4 import Factor, analyze, analyze_AAt, cholesky, cholesky_AAt
from ._version5 import CholeskyFactor, cho_factor, cho_solve

__all__ = [
    "CholeskyFactor",
    "CholmodError",
    "CholmodGpuProblemError",
    "CholmodInvalidError",
    "CholmodNotInstalledError",
    "CholmodNotPositiveDefiniteError",
    "CholmodOutOfMemoryError",
    "CholmodTooLargeError",
    "CholmodTypeConversionWarning",
    "CholmodWarning",
    "Factor",
    "analyze",
    "analyze_AAt",
    "cho_factor",
    "cho_solve",
    "cholesky",
    "cholesky_AAt",
]
