"""Checks the caller's arrays and numbers, and puts them in the form the extension reads.

What comes out may be a view of the caller's array, so nothing in this package writes to it.
"""

import operator
import secrets
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
#: A block matrix's diagonal blocks, those below them, its arrow and its tip.
Flat: TypeAlias = tuple[Floats, Floats, Floats, Floats]
#: A SciPy sparse matrix or array, of which SciPy ships no types.
Sparse: TypeAlias = Any


def floats(name: str, given: ArrayLike) -> Floats:
    """Real numbers of any shape, as aligned doubles."""
    array = np.asarray(given.toarray() if sp.issparse(given) else given)  # type: ignore[union-attr]
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked entries")
    return array.astype(np.float64, copy=not array.flags.aligned)


def shaped(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Real numbers of exactly this shape."""
    array = floats(name, given)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def vector(name: str, given: ArrayLike, length: int) -> Floats:
    """A contiguous vector of this length."""
    return shaped(name, given, (length,)).ravel()


def indices(name: str, given: ArrayLike) -> NDArray[np.uintp]:
    """Whole numbers from 0, of any shape."""
    array = np.asarray(given)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0):
        raise ValueError(f"{name} must hold integers from 0")
    return np.array(array, np.uintp, order="C")


def widened(given: Indices) -> Indices:
    """A matrix's own indices, as the extension reads them."""
    return np.require(given, np.int64, ("C", "A"))


def columns(name: str, given: ArrayLike, n: int) -> Floats:
    """A vector or a matrix of `n` rows."""
    array = floats(name, given)
    if array.ndim not in (1, 2) or len(array) != n:
        raise ValueError(f"{name} must have shape ({n},) or ({n}, columns), not {array.shape}")
    return array


def on_columns(solve: Callable[[Floats], Floats], b: ArrayLike, n: int) -> Floats:
    """Apply a solver of columns that lie end to end to a vector or matrix of `n` rows.

    A complex one gives a complex result.
    """
    if np.iscomplexobj(b):
        given: Any = b if sp.issparse(b) else np.asanyarray(b)
        result: Any = on_columns(solve, given.real, n).astype(complex)
        result.imag = on_columns(solve, given.imag, n)
        return cast(Floats, result)
    array = columns("b", b, n)
    return solve(array.ravel(order="F")).reshape(array.shape, order="F")


def natural(name: str, given: int) -> int:
    """An integer that the extension can take as unsigned."""
    number = operator.index(given)
    if not 0 <= number < 2**64:
        raise ValueError(f"{name} cannot be {number}")
    return number


def optional(name: str, given: int | None) -> int | None:
    """The same, or None."""
    return None if given is None else natural(name, given)


def seed_of(seed: int | None) -> int:
    """The caller's seed, or a fresh one."""
    return secrets.randbits(64) if seed is None else natural("seed", seed)
