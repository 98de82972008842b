"""The exceptions of our own. Their attributes survive pickling, and so a process pool."""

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
