"""Our exceptions and warnings. Their attributes survive pickling, and so a process pool."""

import inspect
import warnings

import numpy as np


class NotPositiveDefiniteError(np.linalg.LinAlgError):
    """A pivot was not positive. `row` is its row, in the caller's numbering from 0."""

    __module__ = "tilechol"

    def __init__(self, message: str, row: int = -1) -> None:
        super().__init__(message)
        self.row = row


class NotConvergedError(np.linalg.LinAlgError):
    """An iteration stopped short of its tolerance, after `iterations` and at `residual`."""

    __module__ = "tilechol"

    def __init__(self, message: str, iterations: int = 0, residual: float = np.nan) -> None:
        super().__init__(message)
        self.iterations = iterations
        self.residual = residual


class NearlySingularWarning(RuntimeWarning):
    """A matrix was factored, but is singular as far as the factor's precision can tell."""

    __module__ = "tilechol"

    def __init__(self, message: str) -> None:
        super().__init__(message)


def warn(warning: Warning) -> None:
    """Issue a warning in the name of the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def warn_of_singular(name: str = "the matrix") -> None:
    warn(
        NearlySingularWarning(
            f"{name} is singular to rounding, so its log-determinant and its solutions mean "
            "nothing; for an intrinsic model, use tilechol.Intrinsic"
        )
    )
