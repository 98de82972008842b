"""Saving, pickling and copying."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from support import close, logdet, messy

import tilechol


@pytest.mark.parametrize("format", ["csc", "csr", "coo"])
@pytest.mark.parametrize("triangle", ["both", "use-upper"])
def test_a_loaded_factor_is_the_saved_one_and_takes_the_same_values(
    Q, rng, tmp_path, format, triangle
):
    matrix, path = messy(Q, format, np.int32, rng), tmp_path / "é.tchol"
    factor = tilechol.cholesky(matrix, triangle=triangle, shift=0.5)
    factor.save(path)
    for loaded in [tilechol.load(path, threads=3), pickle.loads(pickle.dumps(factor))]:
        assert (loaded.lower() != factor.lower()).nnz == 0
        assert loaded.analysis.ordering == factor.analysis.ordering
        close(loaded.selected_inverse().toarray(), factor.selected_inverse().toarray())
        for doubled in [2 * matrix.data, 2 * Q]:
            loaded.refactor(doubled)
            close(loaded.logdet(), logdet(2 * Q + 0.5 * sp.eye(150)))


def test_a_loaded_analysis_keeps_its_order_and_precision(Q, tmp_path):
    analysis = tilechol.analyze(Q, ordering="amd", precision="f32")
    analysis.save(str(tmp_path / "a"))
    loaded = tilechol.load(tmp_path / "a")
    for each in [loaded, pickle.loads(pickle.dumps(loaded))]:
        assert np.array_equal(each.permutation(), analysis.permutation())
        lower = each.factor(Q).lower().data
        assert np.array_equal(lower, lower.astype(np.float32))
        close(each.logdets([Q])[0], logdet(Q), 1e-6)


@pytest.mark.parametrize("make", [copy.copy, copy.deepcopy, tilechol.Factor.copy])
def test_a_copy_goes_its_own_way(Q, make):
    factor = tilechol.cholesky(Q)
    other = make(factor)
    factor.refactor(2 * Q)
    close(other.logdet(), logdet(Q))


def test_files_of_version_1_open():
    folder = Path(__file__).parents[3] / "tests/operations/version-1"
    assert isinstance(tilechol.load(folder / "analysis.tchol"), tilechol.Analysis)
    assert np.isfinite(tilechol.load(folder / "factor.tchol").logdet())


def test_bad_files_are_named(Q, tmp_path):
    factor, path = tilechol.cholesky(Q), tmp_path / "f"
    with pytest.raises(FileNotFoundError, match="nowhere"):
        factor.save(tmp_path / "nowhere/f")
    with pytest.raises(FileNotFoundError):
        tilechol.load(path)
    factor.save(path)
    whole = path.read_bytes()
    for content in [whole[:-9], whole[:900] + bytes([whole[900] ^ 1]) + whole[901:], b"1 1 1\n"]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=str(path)):
            tilechol.load(path)
