"""The options of an analysis, in a form that can be pickled."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import optional

Precision: TypeAlias = Literal["f64", "f32"]


class Options(NamedTuple):
    ordering: str | list[int] = "auto"
    threads: int | None = None
    shift: float = 0.0
    precision: Precision = "f64"
    device: str = "cpu"
    memory_limit: int | None = None
    plan_for: int | None = None
    reuse: int | None = None

    def native(self) -> _native.Options:
        threads = optional("threads", self.threads)
        limit = optional("memory_limit", self.memory_limit)
        plan = optional("plan_for", self.plan_for), optional("reuse", self.reuse)
        return _native.Options(
            self.ordering, threads, self.shift, self.precision, self.device, limit, plan
        )


def ordering_of(ordering: str | ArrayLike) -> str | list[int]:
    """A name as it is, or a permutation as a list."""
    if isinstance(ordering, str):
        return ordering
    rows = np.asarray(ordering)
    if rows.ndim != 1 or (rows.size and (rows.dtype.kind not in "iu" or rows.min() < 0)):
        raise ValueError("ordering must be a name, or a permutation of the integers from 0")
    return list(rows.tolist())
