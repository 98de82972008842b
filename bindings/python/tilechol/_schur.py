"""The dense Schur complement on chosen rows."""

from numpy.typing import ArrayLike

from ._arrays import Floats, Sparse, indices
from ._options import Options, ordering_of
from ._pattern import Triangle, native_matrix, stored


def schur_complement(
    Q: Sparse,
    rows: ArrayLike,
    *,
    triangle: Triangle = "both",
    ordering: str | ArrayLike = "auto",
    threads: int | None = None,
    shift: float = 0.0,
    memory_limit: int | None = None,
) -> Floats:
    """What is left of Q on `rows`, in their order, once all other rows are eliminated.

    For a precision matrix it is that of the marginal on `rows`. The keywords are those of
    `analyze`.

    Raises:
        NotPositiveDefiniteError: Q is not positive definite on the other rows.
    """
    pattern, values = native_matrix(stored(Q), triangle)
    kept = indices("rows", rows)
    if kept.ndim != 1:
        raise ValueError(f"rows must be a list, not of shape {kept.shape}")
    options = Options(ordering_of(ordering), threads, shift, memory_limit=memory_limit, reuse=1)
    return pattern.schur_complement(values, kept, options.native()).reshape(len(kept), len(kept))
