"""Notices singular block matrices in a loop of factorizations, at about 1% of its time.

The full check costs about one `refactor`. The first matrix gets it, and so does a later one whose
log-determinant, with the matrix's scale taken out, is far below that of any matrix that passed.
"""

import math

import numpy as np

from . import _native
from ._arrays import Flat
from ._blocks import Shape
from ._errors import warn_of_singular

#: A pivot that loses nearly all its digits lowers the log-determinant by more than this.
DROP = 12.0

#: Regular matrices can have such drops too, so a check that finds nothing must be earned by this
#: many factorizations. The first few are free.
FACTORIZATIONS_PER_CHECK = 200
FREE_CHECKS = 3

#: From this size of block on, a log-determinant takes under 1% of a factorization's time. Smaller
#: ones are looked at only when the caller asks for it.
LARGE_BLOCK = 48


class BlockWatch:
    """Watches one factor, and keeps the blocks that its check needs."""

    def __init__(self, factor: _native.BlockFactor, shape: Shape, shift: float) -> None:
        self._factor, self._n, self._shift = factor, shape.n, shift
        self._is_eager = shape.smallest_block >= LARGE_BLOCK
        self._blocks: Flat = (np.empty(0),) * 4
        self._credit = (1 + FREE_CHECKS) * FACTORIZATIONS_PER_CHECK
        self._suspect_below = math.inf
        self._is_new = False

    def note_blocks(self, blocks: Flat) -> None:
        """The factor has just factored these."""
        self._blocks, self._is_new = blocks, True
        self._credit += 1
        if self._is_eager or self._suspect_below == math.inf:
            self.logdet()

    def is_nearly_singular(self) -> bool:
        return self._factor.is_nearly_singular(self._blocks)

    def logdet(self) -> float:
        """The factor's log-determinant, with a warning if it leads to a singular matrix."""
        logdet = self._factor.logdet()
        if self._is_new and self._credit >= FACTORIZATIONS_PER_CHECK:
            self._is_new = False
            scale = self._blocks[0].item(0) + self._shift
            level = logdet - self._n * math.log(scale) if scale > 0 else logdet
            if level < self._suspect_below:
                self._check(level)
        return logdet

    def _check(self, level: float) -> None:
        if self.is_nearly_singular():
            warn_of_singular()
        else:
            self._credit -= FACTORIZATIONS_PER_CHECK
            self._suspect_below = level - DROP
