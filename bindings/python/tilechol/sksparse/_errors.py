"""scikit-sparse's exceptions, and ours turned into them."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._errors import NotPositiveDefiniteError


class CholmodError(Exception):
    """Any failure."""


class CholmodNotPositiveDefiniteError(CholmodError):
    """A pivot was not positive. `column` is its place in the order of elimination."""

    def __init__(self, message: str, column: int | None = None, factor: object = None) -> None:
        super().__init__(message)
        self.column, self.factor = column, factor


class CholmodInvalidError(CholmodError, ValueError):
    """An argument is malformed: a `CholmodError` in 0.4, and a `ValueError` in 0.5."""


class CholmodOutOfMemoryError(CholmodError):
    """The factor does not fit."""


class CholmodTooLargeError(CholmodError):
    """Never raised."""


class CholmodNotInstalledError(CholmodError):
    """Never raised."""


class CholmodGpuProblemError(CholmodError):
    """Never raised."""


class CholmodWarning(UserWarning):
    """Never issued."""


class CholmodTypeConversionWarning(CholmodWarning):
    """Never issued: any format is read."""


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except (CholmodError, NotPositiveDefiniteError):
        raise
    except ValueError as error:
        raise CholmodInvalidError(str(error)) from None
    except MemoryError as error:
        raise CholmodOutOfMemoryError(str(error)) from None
