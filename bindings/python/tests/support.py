"""Test matrices."""

import numpy as np
import scipy.sparse as sp


def arrowhead(n, seed=0):
    """A shuffled band with two dense rows, in CSC form with both triangles."""
    rng = np.random.default_rng(seed)
    lower = np.triu(np.tril(rng.normal(size=(n, n)), -1), -4)
    lower[-2:] = np.tril(rng.normal(size=(n, n)), -1)[-2:]
    whole = lower + lower.T
    whole += np.diag(np.abs(whole).sum(axis=1) + 1)
    order = np.random.default_rng(0).permutation(n)
    return sp.csc_array(whole[order][:, order])


def laplacian(side):
    """The seven-point Laplacian on a cube."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(sp.kronsum(line, line), line))


def intrinsic(side):
    """The Laplacian of a square grid's graph, which is singular."""
    steps = sp.diags([-1.0, 1.0], [0, 1], shape=(side - 1, side))
    return sp.csc_array(sp.kronsum(steps.T @ steps, steps.T @ steps))


def strided(array):
    view = np.repeat(array, 2)[::2]
    view.flags.writeable = False
    return view


def messy(Q, format, index, rng):
    """Unsorted, with every entry split in two, in strided read-only arrays."""
    coo = Q.tocoo()
    major, minor = (coo.col, coo.row) if format == "csc" else (coo.row, coo.col)
    major, minor = np.tile(major, 2), np.tile(minor, 2)
    order = rng.permutation(len(major))
    if format != "coo":
        order = order[np.argsort(major[order], kind="stable")]
    matrix = Q.asformat(format, copy=True)
    matrix.data = strided(np.concatenate([coo.data / 4, coo.data * 0.75])[order])
    major, minor = strided(major[order].astype(index)), strided(minor[order].astype(index))
    if format != "coo":
        pointers = np.searchsorted(major, np.arange(Q.shape[0] + 1))
        matrix.indices, matrix.indptr = minor, strided(pointers.astype(index))
    elif hasattr(matrix, "coords"):
        matrix.coords = major, minor
    else:
        matrix.row, matrix.col = major, minor
    return matrix


def with_diagonal(Q, row, value):
    changed = Q.copy()
    changed[row, row] = value
    return changed


def logdet(Q):
    return np.linalg.slogdet(Q.toarray())[1]


def close(x, expected, tolerance=1e-11):
    assert np.shape(x) == np.shape(expected)
    assert np.all(np.abs(x - expected) <= tolerance * np.max(np.abs(expected), initial=0))
