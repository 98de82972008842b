"""Precision matrices with no grid under them."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree


def clustered_points(rng: Generator, count: int) -> NDArray[np.float64]:
    """Half are spread over the unit square, and half gather in towns of many sizes."""
    towns, spread = rng.random((20, 2)), rng.uniform(0.01, 0.08, (20, 1))
    town = rng.integers(20, size=count // 2)
    gathered = towns[town] + spread[town] * rng.normal(size=(len(town), 2))
    return rng.permutation(np.vstack([gathered, rng.random((count - len(town), 2))]))


def differences(first: NDArray[np.int64], second: NDArray[np.int64], n: int) -> sp.csr_array:
    """One row for each pair: x[first] - x[second]."""
    unit = sp.eye_array(n, format="csr")
    return unit[first] - unit[second]


def spde(rng: Generator, nodes: int, steps: int) -> sp.csc_array:
    """A Matérn field on a Delaunay mesh, AR(1) in time."""
    corners = Delaunay(clustered_points(rng, nodes)).simplices
    edges = differences(corners.ravel(), np.roll(corners, 1, axis=1).ravel(), nodes)
    operator = edges.T @ edges + 0.1 * sp.eye_array(nodes)
    innovation = sp.eye_array(steps) - 0.8 * sp.eye_array(steps, k=-1) if steps > 1 else [[1.0]]
    return sp.kron(sp.csr_array(innovation).T @ innovation, operator @ operator, format="csc")


def pedigree(rng: Generator, generations: int, size: int) -> sp.csc_array:
    """The inverse relationship matrix of an animal model, in which a few sires have most young."""
    young = np.arange(size, generations * size)
    elders = (young // size - 1) * size
    sires = elders + (size // 20 * rng.random(len(young)) ** 2).astype(np.int64)
    dams = elders + rng.integers(size // 2, size, len(young))
    n = generations * size
    sampling = (differences(young, sires, n) + differences(young, dams, n)) / 2
    return 2 * sampling.T @ sampling + sp.eye_array(n)


def pose_graph(rng: Generator, poses: int) -> sp.csc_array:
    """A robot wanders in a box, and closes loops where it has been. A pose has 6 unknowns."""
    heading = np.cumsum(rng.normal(scale=0.3, size=poses))
    walk = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
    side = 0.6 * poses**0.5
    pairs = KDTree(abs(walk % (2 * side) - side)).query_pairs(0.9, output_type="ndarray")
    loops = pairs[np.lexsort(pairs.T)][rng.random(len(pairs)) < 0.25]
    first, second = np.vstack([loops, np.arange(poses - 1)[:, None] + [0, 1]]).T
    edges, root = differences(first, second, poses), rng.normal(size=(6, 6))
    return sp.kron(edges.T @ edges + sp.eye_array(poses), root @ root.T + np.eye(6), format="csc")


def neighbour_process(rng: Generator, points: int, neighbours: int) -> sp.csc_array:
    """Vecchia's approximation: from west to east, each point depends on the nearest before it."""
    places = clustered_points(rng, points)
    places = places[np.argsort(places[:, 0])]
    near = KDTree(places).query(places, 4 * neighbours)[1]
    is_earlier = near < np.arange(points)[:, None]
    rows, ranks = np.nonzero(is_earlier & (np.cumsum(is_earlier, axis=1) <= neighbours))
    weights = rng.uniform(0, 1 / neighbours, len(rows))
    means = sp.csr_array((weights, (rows, near[rows, ranks])), shape=(points, points))
    residual = sp.eye_array(points) - means
    return sp.csc_array(residual.T @ residual)
