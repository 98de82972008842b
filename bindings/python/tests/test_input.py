"""Every way of storing a matrix gives the same answer, and bad input says what is wrong."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from support import close, logdet, messy, strided, with_diagonal

import tilechol

FORMATS = ["csc", "csr", "coo", "bsr", "dia", "dok", "lil"]


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_is_factored_and_refactored(Q, format, kind):
    matrix = getattr(sp, f"{format}_{kind}")(Q)
    close(tilechol.cholesky(matrix).logdet(), logdet(Q))
    close(tilechol.analyze(2 * Q).factor(matrix).logdet(), logdet(Q))


@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("format", ["csc", "csr", "coo"])
@pytest.mark.parametrize("triangle", ["both", "lower", "upper"])
def test_messy_arrays_are_right_and_untouched(Q, rng, triangle, format, index):
    part = {"both": Q, "lower": sp.tril(Q), "upper": sp.triu(Q)}[triangle]
    matrix = messy(part, format, index, rng)
    before = pickle.dumps(matrix)
    factor = tilechol.cholesky(matrix, triangle=triangle)
    close(factor.logdet(), logdet(Q))
    close(factor.selected_inverse().toarray(), np.linalg.inv(Q.toarray()) * (Q.toarray() != 0))
    factor.refactor(strided(3 * matrix.data))
    close(factor.logdet(), logdet(3 * Q))
    factor.refactor(part)
    close(factor.logdet(), logdet(Q))
    assert pickle.dumps(matrix) == before


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.float32, ">f8"])
def test_dense_matrices_of_any_real_type_are_factored(dtype):
    close(tilechol.cholesky(np.array([[4, 1], [1, 3]], dtype)).logdet(), np.log(11))


def test_right_hand_sides_keep_their_shape_and_values(Q, rng):
    factor, b = tilechol.cholesky(Q), rng.normal(size=(150, 6))
    unaligned = np.frombuffer(b"\0" + b[:, 0].tobytes(), offset=1)
    given = [b, np.asfortranarray(b), b[::-1, ::2], b[:, 0], b[:, :1], b[:, :0], unaligned]
    for rhs in [*given, strided(b[:, 1]), np.arange(150), list(b[:, 2])]:
        before = np.array(rhs)
        close(factor.solve(rhs), np.linalg.solve(Q.toarray(), before))
        assert np.array_equal(rhs, before)
    close(factor.solve(Q), np.eye(150))


def test_a_pattern_changed_in_place_is_noticed():
    Q = sp.csc_array(([4.0, 1.0, 3.0], [0, 1, 1], [0, 2, 3]))
    factor = tilechol.cholesky(Q, triangle="lower")
    Q.indices[:2], Q.data[:2] = [1, 0], [1.0, 4.0]
    factor.refactor(Q)
    close(factor.logdet(), np.log(11))


def test_fewer_entries_fit_an_analysis_and_more_do_not(Q):
    diagonal = sp.diags(Q.diagonal())
    close(tilechol.analyze(Q).factor(diagonal).logdet(), logdet(diagonal))
    with pytest.raises(ValueError, match="outside the analysed pattern"):
        tilechol.analyze(diagonal).factor(Q)


def test_an_empty_matrix_is_factored():
    factor = tilechol.cholesky(sp.csc_array((0, 0)))
    assert factor.logdet() == 0 and factor.solve([]).shape == (0,)
    assert factor.selected_inverse().shape == (0, 0) and factor.sample(2).shape == (2, 0)


@pytest.mark.parametrize("format", ["csc", "csr", "coo"])
def test_one_triangle_must_be_declared(Q, format):
    for part, name, other in [(sp.tril, "lower", "upper"), (sp.triu, "upper", "lower")]:
        with pytest.raises(ValueError, match=f'triangle="{name}"'):
            tilechol.cholesky(part(Q, format=format))
        with pytest.raises(ValueError, match=f"given as its {other} triangle"):
            tilechol.cholesky(part(Q, format=format), triangle=other)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (sp.csr_array([[4.0, 1.0], [2.0, 3.0]]), r"\(1, 0\) is 2.0 but \(0, 1\) is 1.0"),
        (sp.csc_array([[4.0, 0.0], [0.0, np.nan]]), r"\(1, 1\).*finite"),
        (sp.csc_array([[1j]]), "real numbers"),
        (sp.csc_array((2, 3)), "square"),
        (np.ones(3), "square"),
        ("Q.mtx", "real numbers"),
        (np.ma.masked_equal(np.eye(2), 0), "masked"),
    ],
)
def test_a_bad_matrix_is_a_value_error(matrix, words):
    with pytest.raises(ValueError, match=words):
        tilechol.cholesky(matrix)


@pytest.mark.parametrize(
    ("keyword", "value", "words"),
    [
        ("ordering", "best", "one of auto, natural"),
        ("ordering", [0] * 150, "permutation"),
        ("ordering", [-1, 0], "permutation"),
        ("ordering", [0.5], "permutation"),
        ("threads", 0, "threads"),
        ("threads", -1, "threads"),
        ("plan_for", 0, "plan for"),
        ("plan_for", -1, "plan_for"),
        ("reuse", 0, "reuse"),
        ("reuse", -1, "reuse"),
        ("shift", np.inf, "shift"),
        ("precision", "f16", "precision"),
        ("device", "tpu", "device"),
        ("triangle", "left", "triangle"),
    ],
)
def test_a_bad_option_is_a_value_error(Q, keyword, value, words):
    with pytest.raises(ValueError, match=words):
        tilechol.analyze(Q, **{keyword: value})


def test_bad_vectors_are_value_errors(Q):
    factor = tilechol.cholesky(Q)
    for b in [np.ones(300), np.ones((2, 150)), 1.0, np.full(150, np.nan), np.full(150, "1")]:
        with pytest.raises(ValueError):
            factor.solve(b)
    with pytest.raises(ValueError, match=str(Q.nnz)):
        factor.refactor(Q.data[1:])


def test_a_failed_pivot_names_its_row_and_leaves_the_factor_reusable(Q):
    factor = tilechol.cholesky(Q)
    factor.inverse_diagonal()
    with pytest.raises(np.linalg.LinAlgError, match="row 17") as failure:
        factor.refactor(with_diagonal(Q, 17, -1.0))
    assert isinstance(failure.value, tilechol.NotPositiveDefiniteError)
    assert failure.value.row == 17
    for use in [factor.logdet, factor.inverse_diagonal, factor.lower]:
        with pytest.raises(ValueError, match="refactor"):
            use()
    factor.refactor(Q)
    close(factor.logdet(), logdet(Q))


def test_missing_resources_are_named(Q):
    with pytest.raises(MemoryError, match="needed"):
        tilechol.cholesky(Q, memory_limit=100)
    with pytest.raises(MemoryError):
        tilechol.cholesky(Q).sample(10**13)
    with pytest.raises(RuntimeError, match="(?i)cuda"):
        tilechol.cholesky(Q, device="cuda:9999")
