"""Turns each input into one cached binary file that every driver reads.

The file holds, in native byte order: n and the entry count (int32), then the lower triangle
as column pointers (int32), ascending row indices (int32) and values (float64). Its name
changes with its source, so nothing measured on an older version is ever reused.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

import irregular
import suite


class InputError(Exception):
    """An input that cannot be compared on."""


@dataclass(frozen=True)
class Matrix:
    name: str
    path: Path
    n: int
    entries: int


def lower_triangle(source: Path) -> sp.csc_array:
    if scipy.io.mminfo(source)[4] not in ("real", "double", "integer"):
        raise ValueError("the values are not real numbers")
    a = sp.csc_array(scipy.io.mmread(source), dtype=np.float64)
    if a.shape[0] != a.shape[1] or a.shape[0] == 0:
        raise ValueError(f"the matrix is {a.shape[0]} by {a.shape[1]}")
    if not np.isfinite(a.data).all():
        raise ValueError("a value is not finite")
    if scipy.io.mminfo(source)[5] != "symmetric" and (a != a.T).nnz:
        raise ValueError("the matrix is not symmetric")
    return sp.tril(a, format="csc")


def write(lower: sp.csc_array, path: Path) -> None:
    if lower.nnz > np.iinfo(np.int32).max:
        raise ValueError("more entries than 32-bit indices can count")
    lower.sum_duplicates()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        for integers in ([lower.shape[0], lower.nnz], lower.indptr, lower.indices):
            np.asarray(integers, dtype=np.int32).tofile(file)
        lower.data.tofile(file)
    partial.replace(path)


def cached(name: str, version: str, make: Callable[[], sp.csc_array], cache: Path) -> Matrix:
    digest = hashlib.sha256(f"{name} {version}".encode()).hexdigest()[:16]
    path = cache / "matrices" / f"{digest}.csc"
    if not path.exists():
        write(make(), path)
    n, entries = np.fromfile(path, dtype=np.int32, count=2)
    return Matrix(name, path, int(n), int(entries))


def name_of(source: str) -> str:
    return Path(source).name.removesuffix(".gz").removesuffix(".mtx")


def load(source: str, cache: Path) -> Matrix:
    """`source` is a Matrix Market file or the name of a case of the built-in suite."""
    if source in suite.CASES:
        recipe = "".join(Path(path).read_text() for path in (suite.__file__, irregular.__file__))
        return cached(source, recipe, lambda: suite.lower_triangle(source), cache)
    path = Path(source)
    try:
        status = path.stat()
        version = f"{path.resolve()} {status.st_size} {status.st_mtime_ns}"
        return cached(name_of(source), version, lambda: lower_triangle(path), cache)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: {error}") from error
