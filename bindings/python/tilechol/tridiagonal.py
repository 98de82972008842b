"""Block tridiagonal systems, given by their blocks, in double precision.

Every solver here takes a matrix as:

- `diagonal`: the symmetric blocks, of shape (N, n, n), or a list of blocks of any sizes. With
  `triangle="lower"` only their lower triangles are read, and symmetry is not checked.
- `below`: `below[k]` has the rows of block k + 1 and the columns of block k. With `periodic=True`
  there is one more, with the rows of the first block and the columns of the last.
- `arrow` and `tip`, if the matrix ends with m dense rows: those rows under all the blocks, of shape
  (m, N * n), and their diagonal block, of shape (m, m).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, floats, natural, on_columns, seed_of, shaped, vector
from ._block_watch import BlockWatch
from ._blocks import Blocks, BlockTriangle, Shape
from ._options import Options

__all__ = ["Batch", "Convergence", "Factor", "Pcg"]


class Factor:
    """The Cholesky factor of one block tridiagonal matrix.

    `method` is "auto", "sequential", "two-sided", "partitioned", "single-stage", "multi-stage" or
    "lanes". `threads`, `shift`, `device` and `plan_for` are as for `tilechol.analyze`.

    A first matrix that is singular to rounding gives a `tilechol.NearlySingularWarning`. A later
    one does if its log-determinant betrays it; `is_nearly_singular` checks any.

    Attributes:
        method: The method in use, which is never "auto".
    """

    def __init__(
        self,
        diagonal: Blocks,
        below: Blocks,
        arrow: ArrayLike | None = None,
        tip: ArrayLike | None = None,
        *,
        periodic: bool = False,
        triangle: BlockTriangle = "both",
        method: str = "auto",
        threads: int | None = None,
        shift: float = 0.0,
        device: str = "cpu",
        plan_for: int | None = None,
    ) -> None:
        self._shape = Shape(diagonal, tip, periodic, triangle)
        options = Options(threads=threads, shift=shift, device=device, plan_for=plan_for)
        self._native = _native.BlockFactor(self._shape.native, method, options.native())
        self.method = self._native.method()
        self._watch = BlockWatch(self._native, self._shape, shift)
        self.refactor(diagonal, below, arrow, tip)

    def refactor(
        self,
        diagonal: Blocks,
        below: Blocks,
        arrow: ArrayLike | None = None,
        tip: ArrayLike | None = None,
    ) -> None:
        """Factor new blocks of the same shapes."""
        blocks = self._shape.flatten(diagonal, below, arrow, tip)
        self._native.refactor(blocks)
        self._watch.note_blocks(blocks)

    def is_nearly_singular(self) -> bool:
        """Whether the matrix is singular to rounding, in the time of about three solves."""
        return self._watch.is_nearly_singular()

    def logdet(self) -> float:
        """The natural logarithm of the determinant."""
        return self._watch.logdet()

    def solve(self, b: ArrayLike) -> Floats:
        """The solution for b of shape (rows,) or (rows, columns)."""
        return on_columns(self._native.solve, b, self._shape.n)

    def selected_inverse(self) -> tuple[Floats | list[Floats], ...]:
        """The inverse's `(diagonal, below)`, followed by `arrow` and `tip` if it has them.

        Blocks of one size come as an array, and others as a list.
        """
        return self._shape.unflatten(*self._native.selected_inverse())

    def sample(self, count: int, seed: int | None = None) -> Floats:
        """Samples of the Gaussian with this precision matrix, of shape (count, rows)."""
        samples = self._native.sample(natural("count", count), seed_of(seed))
        return samples.reshape(count, self._shape.n)

    def update(self, block: int, vectors: ArrayLike, weights: ArrayLike) -> None:
        """Become the factor of `A + V @ diag(weights) @ V.T`. A negative weight is a downdate.

        `vectors` holds V's rows in `block`, in the block that follows it, if one does, and in the
        arrow. V is zero elsewhere.
        """
        columns = floats("vectors", vectors)
        if columns.ndim not in (1, 2):
            raise ValueError(f"vectors must have shape (rows, rank), not {columns.shape}")
        weights = vector("weights", np.atleast_1d(weights), (*columns.shape, 1)[1])
        self._native.update(natural("block", block), columns.ravel(order="F"), weights)


class Batch:
    """The factors of many matrices of one shape. Every array has the systems as its first axis.

    An error counts rows through all the systems.
    """

    def __init__(
        self,
        diagonal: ArrayLike,
        below: ArrayLike,
        arrow: ArrayLike | None = None,
        tip: ArrayLike | None = None,
        *,
        periodic: bool = False,
        triangle: BlockTriangle = "both",
        threads: int | None = None,
        shift: float = 0.0,
    ) -> None:
        shape = self._shape = Shape(diagonal, tip, periodic, triangle, batched=True)
        options = Options(threads=threads, shift=shift).native()
        self._native = _native.BlockBatch(shape.native, shape.systems[0], options)
        self.refactor(diagonal, below, arrow, tip)

    def refactor(
        self,
        diagonal: ArrayLike,
        below: ArrayLike,
        arrow: ArrayLike | None = None,
        tip: ArrayLike | None = None,
    ) -> None:
        """Factor new blocks for every system."""
        self._native.refactor(self._shape.flatten(diagonal, below, arrow, tip))

    def logdets(self) -> Floats:
        """The log-determinant of each system."""
        return self._native.logdets()

    def solve(self, b: ArrayLike) -> Floats:
        """The solutions for b of shape (systems, rows)."""
        shape = (*self._shape.systems, self._shape.n)
        return self._native.solve(shaped("b", b, shape).ravel()).reshape(shape)


class Convergence(NamedTuple):
    """A solution, the iterations that it took, and its relative residual."""

    x: Floats
    iterations: int
    residual: float


class Pcg:
    """Conjugate gradients on one block tridiagonal matrix.

    `preconditioner` is "jacobi", "block-jacobi", "additive-stair" or "symmetric-stair".
    """

    def __init__(
        self,
        diagonal: Blocks,
        below: Blocks,
        arrow: ArrayLike | None = None,
        tip: ArrayLike | None = None,
        *,
        periodic: bool = False,
        triangle: BlockTriangle = "both",
        preconditioner: str = "symmetric-stair",
    ) -> None:
        self._shape = Shape(diagonal, tip, periodic, triangle)
        self._native = _native.Pcg(self._shape.native, preconditioner)
        self.prepare(diagonal, below, arrow, tip)

    def prepare(
        self,
        diagonal: Blocks,
        below: Blocks,
        arrow: ArrayLike | None = None,
        tip: ArrayLike | None = None,
    ) -> None:
        """Take new blocks of the same shapes, and compute their preconditioner."""
        self._native.prepare(self._shape.flatten(diagonal, below, arrow, tip))

    def solve(
        self,
        b: ArrayLike,
        start: ArrayLike | None = None,
        *,
        tolerance: float = 1e-8,
        max_iterations: int = 1000,
    ) -> Convergence:
        """Iterate from `start`, or from zero, until `norm(b - A @ x) <= tolerance * norm(b)`.

        Raises:
            NotConvergedError: The iterations ran out.
        """
        n, most = self._shape.n, natural("max_iterations", max_iterations)
        start = np.zeros(n) if start is None else vector("start", start, n)
        return Convergence(*self._native.solve(vector("b", b, n), start, tolerance, most))
