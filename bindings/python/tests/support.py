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


def with_diagonal(Q, row, value):
    changed = Q.copy()
    changed[row, row] = value
    return changed


def logdet(Q):
    return np.linalg.slogdet(Q.toarray())[1]


def close(x, expected, tolerance=1e-11):
    assert np.shape(x) == np.shape(expected)
    assert np.all(np.abs(x - expected) <= tolerance * np.max(np.abs(expected), initial=0))
