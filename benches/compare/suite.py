"""The built-in suite: positive definite matrices of the kinds that tilechol is made for.

A name always gives the same matrix. The arrowheads have the shapes of the test matrices
in the sTiles paper; the rest are precision matrices of common models, on grids and
(`irregular.py`) off them, and two plain extremes.
"""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

import irregular


def block_band(
    rng: Generator, blocks: int, size: int, fill: tuple[float, ...], arrow: int
) -> sp.csc_array:
    """`fill[d]` of each block d below the diagonal is set, and `arrow` dense rows follow."""
    body = blocks * size
    rows, columns = [], []
    for d, share in enumerate(fill):
        # Draw positions in the blocks of this diagonal, laid end to end, by their gaps.
        cells = (blocks - d) * size * size
        draws = int(share * cells + 6 * (share * cells) ** 0.5) + 1
        position = np.cumsum(rng.geometric(share, draws)) - 1
        column, offset = np.divmod(position[position < cells], size)
        rows.append((column // size + d) * size + offset)
        columns.append(column)
    n = body + arrow
    rows.append(np.repeat(np.arange(body, n), n))
    columns.append(np.tile(np.arange(n), arrow))
    i, j = np.concatenate(rows), np.concatenate(columns)
    i, j = i[i > j], j[i > j]
    values = rng.uniform(-1, 1, len(i))
    # A diagonal above the sum of its row's magnitudes makes the matrix definite.
    diagonal = 1 + np.bincount(i, abs(values), n) + np.bincount(j, abs(values), n)
    return sp.csc_array((values, (i, j)), shape=(n, n)) + sp.diags_array(diagonal)


def shuffle(rng: Generator, make: Callable[[Generator], sp.csc_array]) -> sp.csc_array:
    lower = make(rng).tocoo()
    label = rng.permutation(lower.shape[0])
    i, j = label[lower.row], label[lower.col]
    return sp.csc_array((lower.data, (np.maximum(i, j), np.minimum(i, j))), shape=lower.shape)


def grid_laplacian(side: int, dimensions: int) -> sp.csc_array:
    step = sp.eye_array(side, side + 1) - sp.eye_array(side, side + 1, k=1)
    return reduce(sp.kronsum, [step @ step.T] * dimensions)


def field(rng: Generator, side: int, steps: int, covariates: int) -> sp.csc_array:
    """The posterior of a Matérn field, AR(1) in time, observed at every node with covariates."""
    operator = grid_laplacian(side, 2) + 0.05 * sp.eye_array(side**2)
    innovation = sp.eye_array(steps) - 0.8 * sp.eye_array(steps, k=-1)
    prior = sp.kron(innovation.T @ innovation, operator @ operator, format="csc")
    nodes = steps * side**2
    design = sp.hstack([sp.eye_array(nodes), sp.csc_array(rng.normal(size=(nodes, covariates)))])
    return sp.block_diag([prior, 1e-3 * sp.eye_array(covariates)]) + design.T @ design


def crossed_effects(rng: Generator, observations: int, levels: tuple[int, ...]) -> sp.csc_array:
    """Each observation's predictor is tied to one level of every factor."""
    chosen = [sp.eye_array(k, format="csr")[rng.integers(k, size=observations)] for k in levels]
    tie = sp.hstack([-sp.eye_array(observations), *chosen])
    return tie.T @ tie + sp.eye_array(tie.shape[1])


def arrowhead(
    blocks: int, size: int, fill: tuple[float, ...], arrow: int
) -> Callable[[Generator], sp.csc_array]:
    return partial(block_band, blocks=blocks, size=size, fill=fill, arrow=arrow)


CASES: dict[str, Callable[[Generator], sp.csc_array]] = {
    "arrow01": arrowhead(100, 100, (0.2,), 10),
    "arrow02": arrowhead(100, 100, (0.2, 0.1), 10),
    "arrow03": arrowhead(100, 100, (0.2, 0.1, 0.02), 10),
    "arrow04": arrowhead(100, 100, (0.2,), 200),
    "arrow05": arrowhead(100, 100, (0.2, 0.1), 200),
    "arrow05-shuffled": lambda rng: shuffle(rng, CASES["arrow05"]),
    "arrow06": arrowhead(100, 100, (0.2, 0.1, 0.02), 200),
    "arrow07": arrowhead(100, 1000, (0.1,), 10),
    "arrow08": arrowhead(100, 1000, (0.1, 0.05), 10),
    "arrow10": arrowhead(100, 1000, (0.1,), 200),
    "subjects": arrowhead(100_000, 6, (0.5,), 6),
    "tridiagonal32": arrowhead(1024, 32, (1, 1), 0),
    "dense3000": arrowhead(1, 3000, (1,), 0),
    "spacetime-long": partial(field, side=14, steps=400, covariates=6),
    "spacetime-wide": partial(field, side=40, steps=30, covariates=6),
    "matern2d": partial(field, side=400, steps=1, covariates=10),
    "crossed": partial(crossed_effects, observations=90_000, levels=(1500, 400, 12)),
    "laplace3d": lambda _: grid_laplacian(40, 3),
    "delaunay": partial(irregular.spde, nodes=60_000, steps=1),
    "delaunay-time": partial(irregular.spde, nodes=900, steps=16),
    "pedigree": partial(irregular.pedigree, generations=12, size=4000),
    "poses": partial(irregular.pose_graph, poses=8000),
    "neighbours": partial(irregular.neighbour_process, points=40_000, neighbours=8),
}


def lower_triangle(name: str) -> sp.csc_array:
    lower = sp.tril(CASES[name](np.random.default_rng(list(name.encode()))), format="csc")
    lower.eliminate_zeros()
    return lower
