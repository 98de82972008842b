"""Checks arrays of blocks against a shape, and lays them out column-major and back to back."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Flat, Floats, floats, shaped

#: Blocks of one size as one array, or of any sizes as a list.
Blocks: TypeAlias = ArrayLike | Sequence[ArrayLike]
BlockTriangle: TypeAlias = Literal["both", "lower"]

#: How far a block may be from symmetric, relative to its diagonal, if it was computed in double or
#: in single precision: as for sparse matrices.
DOUBLE_TOLERANCE = 1e-12
SINGLE_TOLERANCE = 256 * 2.0**-23


class Shape:
    """The sizes of a block tridiagonal matrix, or of a batch of them, taken from its blocks."""

    def __init__(
        self,
        diagonal: Blocks,
        tip: ArrayLike | None,
        periodic: bool,
        triangle: BlockTriangle,
        batched: bool = False,
    ) -> None:
        if triangle not in ("both", "lower"):
            raise ValueError(f'triangle must be "both" or "lower", not {triangle!r}')
        self._triangle, self._periodic = triangle, periodic
        self.systems, self._sizes = _sizes(diagonal, batched)
        self._is_uniform = len(set(self._sizes)) == 1
        self._arrow = 0 if tip is None else np.atleast_1d(tip).shape[-1]
        self.native = _native.BlockShape(self._sizes, self._arrow, periodic)
        self.smallest_block = min(self._sizes)
        self.n = sum(self._sizes) + self._arrow

    def flatten(
        self, diagonal: Blocks, below: Blocks, arrow: ArrayLike | None, tip: ArrayLike | None
    ) -> Flat:
        """The four arrays that the extension takes."""
        chain = self._chain("diagonal", diagonal, 0), self._chain("below", below, 1)
        if arrow is None and tip is None and not self._arrow:
            return *chain, np.empty(0), np.empty(0)
        if arrow is None or tip is None:
            raise ValueError("a matrix with an arrow needs both arrow and tip")
        rows = self._stack("arrow", arrow, (self._arrow, self.n - self._arrow), False)
        return *chain, rows, self._stack("tip", tip, (self._arrow, self._arrow), True)

    def unflatten(
        self, diagonal: Floats, below: Floats, arrow: Floats, tip: Floats
    ) -> tuple[Floats | list[Floats], ...]:
        """The inverse of `flatten`."""
        tail = [rows.reshape(-1, self._arrow).T for rows in (arrow, tip) if self._arrow]
        return self._split(diagonal, 0), self._split(below, 1), *tail

    def _split(self, flat: Floats, offset: int) -> Floats | list[Floats]:
        """The blocks at `offset` below the diagonal, from the extension's layout."""
        if self._is_uniform:
            return flat.reshape(-1, self._sizes[0], self._sizes[0]).swapaxes(1, 2)
        shapes = self._shapes(offset)
        pieces = np.split(flat, np.cumsum([rows * cols for rows, cols in shapes])[:-1])
        return [each.reshape(shape, order="F") for each, shape in zip(pieces, shapes, strict=True)]

    def _count(self, offset: int) -> int:
        return len(self._sizes) - (0 if self._periodic else offset)

    def _shapes(self, offset: int) -> list[tuple[int, int]]:
        sizes = self._sizes
        return [(sizes[(k + offset) % len(sizes)], sizes[k]) for k in range(self._count(offset))]

    def _chain(self, name: str, blocks: Blocks, offset: int) -> Floats:
        count, symmetric = self._count(offset), offset == 0
        if count == 0 and np.size(blocks) == 0:  # type: ignore[arg-type]
            return np.empty(0)
        if self._is_uniform:
            return self._stack(name, blocks, (count, self._sizes[0], self._sizes[0]), symmetric)
        if not isinstance(blocks, Sequence | np.ndarray) or len(blocks) != count:
            raise ValueError(f"{name} must be a list of {count} blocks")
        each = enumerate(self._shapes(offset))
        return np.concatenate(
            [self._stack(f"{name}[{k}]", blocks[k], s, symmetric) for k, s in each]
        )

    def _stack(self, name: str, given: Blocks, shape: tuple[int, ...], symmetric: bool) -> Floats:
        array = shaped(name, given, self.systems + shape)  # type: ignore[arg-type]
        flat = array.swapaxes(-1, -2).ravel()
        if symmetric and self._triangle == "both" and not np.array_equal(flat, array.ravel()):
            _check_symmetric(name, array)
        return flat


def _sizes(diagonal: Blocks, batched: bool) -> tuple[tuple[int, ...], list[int]]:
    """The leading axis of a batch, if it is one, and the size of each block."""
    if isinstance(diagonal, list | tuple) and not batched:
        return (), [len(np.atleast_1d(block)) for block in diagonal]
    shape = floats("diagonal", diagonal).shape  # type: ignore[arg-type]
    if len(shape) != 3 + batched:
        axes = "systems, " * batched + "blocks, size, size"
        raise ValueError(f"diagonal must have shape ({axes}), not {shape}")
    return shape[:-3], [shape[-2]] * shape[-3]


def _check_symmetric(name: str, blocks: Floats) -> None:
    with np.errstate(invalid="ignore", over="ignore"):
        roots = np.sqrt(np.abs(np.diagonal(blocks, axis1=-2, axis2=-1)))
        scale = roots[..., :, None] * roots[..., None, :]
        gap = np.abs(blocks - blocks.swapaxes(-1, -2))
        singles = blocks.astype(np.float32)
        is_single = singles == blocks
        # Numbers such as 3 and 0.25 are singles too, but leave the last bits of one unused.
        is_single &= np.any(singles.view(np.uint32)[is_single] & 0b1111)
        tolerance = np.where(
            is_single & is_single.swapaxes(-1, -2), SINGLE_TOLERANCE, DOUBLE_TOLERANCE
        )
        # What is not finite in the lower triangle is left to the solver, which names it.
        faults = np.tril(np.isfinite(blocks)) & ~(gap <= tolerance * scale)
    faults &= np.isfinite(scale)
    if faults.any():
        raise ValueError(
            f"{name}{np.argwhere(faults)[0].tolist()} differs from its transpose; to have only the "
            'lower triangles read, pass triangle="lower"'
        )
