"""Tests inside the real clients. `.ci/clients` installs those and runs them."""

import numpy as np
import pytest
import scipy.sparse as sp

import tilechol


@pytest.fixture
def lower():
    rng = np.random.default_rng(0)
    off = np.tril(rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.3), -1)
    return sp.csc_array(off + np.diag(abs(off + off.T).sum(axis=1) + 1))


@pytest.fixture
def dense(lower):
    return (lower + sp.tril(lower, -1).T).toarray()


@pytest.fixture
def analysis(lower):
    return tilechol.analyze(lower, triangle="lower")


@pytest.fixture
def factorizations(monkeypatch):
    """Gains an item for each factorization."""
    made, refactor = [], tilechol.Factor.refactor

    def counted(*arguments, **keywords):
        made.append(1)
        refactor(*arguments, **keywords)

    monkeypatch.setattr(tilechol.Factor, "refactor", counted)
    return made
