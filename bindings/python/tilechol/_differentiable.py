"""The operations behind `tilechol.jax` and `tilechol.torch`, as pure functions of the values.

An analysis keeps its recent factors, so that a forward and a backward pass share one.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, vector
from ._solver import Analysis, Factor

#: Factors that wait for a backward pass are kept up to this many bytes, or two of them.
KEPT_BYTES = 1 << 29
MOST_KEPT = 256

Operation: TypeAlias = Callable[..., tuple[Floats, ...]]


def logdet(factor: Factor) -> tuple[Floats, ...]:
    return (np.array(factor.logdet()),)


def logdet_gradient(factor: Factor) -> tuple[Floats, ...]:
    return (factor.logdet_gradient(),)


def solve(factor: Factor, b: ArrayLike) -> tuple[Floats, ...]:
    return (factor.solve(b),)


def solve_gradient(factor: Factor, x: ArrayLike, gradient: ArrayLike) -> tuple[Floats, ...]:
    return factor.solve_gradient(x, gradient)


def check_shapes(analysis: Analysis, values: tuple[int, ...], b: tuple[int, ...] | None) -> None:
    """For use before any number is known."""
    if values != (analysis.nnz,):
        raise ValueError(f"values must have shape ({analysis.nnz},), not {values}")
    if b is not None and (len(b) not in (1, 2) or b[0] != analysis.n):
        raise ValueError(f"b must have shape ({analysis.n},) or ({analysis.n}, columns), not {b}")


@dataclass
class _Kept:
    factor: Factor
    is_awaited: bool


class Recent:
    """Factors by their values' bytes, the least recently used first."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._lock = analysis, threading.Lock()
        self._most = min(max(2, KEPT_BYTES // max(analysis.factor_bytes, 1)), MOST_KEPT)
        self._kept: dict[bytes, _Kept] = {}

    @classmethod
    def of(cls, analysis: Analysis) -> "Recent":
        known: Recent | None = vars(analysis).get("_recent")
        return known or vars(analysis).setdefault("_recent", cls(analysis))

    def run(
        self, operation: Operation, is_awaited: bool, values: ArrayLike, *others: ArrayLike
    ) -> tuple[Floats, ...]:
        """`is_awaited` says that a backward pass will ask for these values again."""
        numbers = vector("values", values, self._analysis.nnz)
        key = numbers.tobytes()
        with self._lock:
            kept = self._kept.pop(key, None) or _Kept(self._factor(numbers), False)
            self._kept[key] = kept
            kept.is_awaited = is_awaited or (kept.is_awaited and operation in (logdet, solve))
            return operation(kept.factor, *others)

    def _factor(self, values: Floats) -> Factor:
        spare = [key for key, kept in self._kept.items() if not kept.is_awaited]
        if not spare and len(self._kept) < self._most:
            return self._analysis.factor(values)
        factor = self._kept.pop(next(iter(spare or self._kept))).factor
        factor.refactor(values)
        return factor
