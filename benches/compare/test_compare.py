"""The arithmetic, the escaping and the checks of the comparison, without any real solver."""

import math
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.sparse as sp

import chart
import final
import irregular
import matrices
import search
import solvers
import suite
import table
from solvers import CHOLMOD_DEFAULT, TILECHOL, TILECHOL_OFTEN, TILECHOL_ONCE, Setting
from store import Record
from summary import reduce_case, summarize
from trial import OutOfTimeError, Runner, Trial, check_log_dets

CHOLMOD = Setting("cholmod", "amd", "supernodal", 2)
SIMPLICIAL = Setting("cholmod", "amd", "simplicial", 1)
FAER = Setting("faer", "faer-amd", "supernodal", 1)
MATRIX = matrices.Matrix("a", Path("a.csc"), 10, 20)


def timed(setting, **figures):
    return Trial(setting, figures=figures)


def case(name, *trials):
    record = Record(matrices.Matrix(name, MATRIX.path, 10, 20))
    return reduce_case(record, list(trials), ["tilechol", "cholmod", "faer"])


def test_each_measure_has_its_own_best_peer_and_setting():
    one = case(
        "one",
        timed(TILECHOL, refactor=1, solve1=2, flops=4e9),
        timed(CHOLMOD, refactor=9, solve1=7),
        timed(SIMPLICIAL, refactor=20, solve1=3),
        timed(FAER, refactor=8, solve1=5),
    )
    two = case("two", timed(TILECHOL, refactor=4), timed(CHOLMOD, refactor=2))
    assert (one.rival("refactor"), one.rival("solve1")) == (("faer", 8), ("cholmod", 3))
    assert one.figure("tilechol", "gflops") == 4
    assert one.results["mumps"].status == "absent"
    summary = summarize([one, two], "refactor")
    assert summary.geometric_mean == pytest.approx(math.sqrt(8 * 0.5))
    assert (summary.minimum, summary.worst, summary.count) == (0.5, "two", 2)


def test_each_reuse_counts_for_its_own_figure_alone():
    one = case(
        "one",
        timed(TILECHOL, refactor=4, job=1),
        timed(TILECHOL_ONCE, refactor=1, job=10),
        timed(TILECHOL_OFTEN, refactor=2, job=2),
        timed(CHOLMOD, refactor=8, job=30),
    )
    assert [one.ratio(measure) for measure in ("refactor", "often", "job")] == [2, 4, 3]


def test_analysis_and_memory_are_set_against_cholmod_alone():
    def sized(name, peak):
        return case(
            name,
            timed(TILECHOL, refactor=1, analysis=2, peak_bytes=80e6),
            timed(CHOLMOD_DEFAULT, analysis=6),
            timed(CHOLMOD, refactor=1, analysis=1, peak_bytes=peak),
            timed(FAER, refactor=1, analysis=1, peak_bytes=1e6),
        )

    cases = [sized("small", 40e6), sized("large", 160e6)]
    assert summarize(cases, "analysis").geometric_mean == pytest.approx(3)
    memory = summarize(cases, "peak_bytes")
    assert (memory.minimum, memory.count) == (2, 1)


def test_a_matrix_that_tilechol_fails_on_is_named_in_the_summary():
    good = case("good", timed(TILECHOL, refactor=1), timed(FAER, refactor=2))
    bad = case("bad", Trial(TILECHOL, "timeout"), timed(FAER, refactor=2))
    assert "no answer on bad" in table.summary_table([good, bad])


def test_a_wrong_log_det_discredits_every_round_of_its_setting():
    trials = [
        timed(TILECHOL, refactor=1, logdet=5),
        timed(CHOLMOD, refactor=4, logdet=5 + 1e-12),
        timed(FAER, refactor=2, logdet=5),
        timed(FAER, refactor=2, logdet=5.001),
    ]
    check_log_dets(trials, n=10)
    assert [trial.status for trial in trials] == ["ok", "ok", "ok", "wrong"]
    assert case("a", *trials).ratio("refactor") == 4


def test_the_final_run_keeps_close_peers_and_always_cholmod():
    trials = [timed(CHOLMOD, refactor=9, solve1=9), timed(FAER, refactor=1, solve1=1)]
    both = {"refactor", "solve1"}
    assert final.winners(trials, within=2) == {CHOLMOD: {"refactor"}, FAER: both}
    assert final.winners(trials, within=9) == {CHOLMOD: both, FAER: both}


def test_an_order_is_dropped_only_when_it_is_much_worse_and_costly():
    def reason(natural, amd):
        record = Record(MATRIX, {"natural": {"flops": natural}, "amd": {"flops": amd}})
        return search.reason_to_drop(record, Setting("cholmod", "natural", "supernodal", 1), 1)

    assert "10.0 times" in reason(1e11, 1e10)
    assert reason(2e10, 1e10) is None
    assert reason(1e7, 1e5) is None


def test_names_stay_text():
    name = '<b>&"|*_[\x01\n'
    cases = [case(name, timed(TILECHOL, refactor=1), timed(FAER, refactor=2))]
    picture = ElementTree.fromstring(chart.svg(cases, "</text><script/>"))
    texts = [element.text for element in picture]
    assert '<b>&"|*_[\ufffd\ufffd' in texts
    assert "</text><script/>" in texts
    header, _, row = table.ratio_table(cases).splitlines()
    assert r'\<b\>\&"\|\*\_\[' in row
    assert row.replace(r"\|", "").count("|") == header.count("|")


def stand_in(cache, body, deadline=math.inf):
    driver = solvers.driver("cholmod", cache)
    driver.parent.mkdir()
    driver.write_text(f"#!{sys.executable} -u\nimport sys, time\nprint('analysis 1')\n{body}\n")
    driver.chmod(0o755)
    return Runner(cache, 60, deadline)


@pytest.mark.parametrize(
    ("body", "status", "note"),
    [
        ("print('factor 1\\nresidual1 1e-16')", "ok", ""),
        ("print('factor 1\\nresidual1 1e-3')", "wrong", "1.0e-03"),
        ("print('factor 1\\nresidual1 nan')", "wrong", "nan"),
        ("print('factor 1\\nresidual1 0\\nsolve32 1')", "wrong", "inf"),
        ("print('factor 1'); sys.exit('not definite')", "failed", "not definite"),
    ],
)
def test_a_driver_is_judged_by_its_answer(tmp_path, body, status, note):
    trial = stand_in(tmp_path, body).run(MATRIX, CHOLMOD, {})
    assert trial.status == status
    assert note in trial.note


def test_a_slow_factorization_is_stopped(tmp_path):
    trial = stand_in(tmp_path, "time.sleep(60)").run(MATRIX, CHOLMOD, {}, factor_limit=0.05)
    assert (trial.status, trial.note) == ("timeout", "the factorization outlasted 0.05 s")


def test_the_end_of_the_budget_is_no_verdict_on_a_setting(tmp_path):
    with pytest.raises(OutOfTimeError):
        stand_in(tmp_path, "time.sleep(60)", time.monotonic()).run(MATRIX, CHOLMOD, {})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("real general\n2 2 1\n2 1 3", "not symmetric"),
        ("real general\n2 3 1\n2 1 3", "2 by 3"),
        ("pattern symmetric\n2 2 1\n2 1", "not real"),
        ("real symmetric\n1 1 1\n1 1 inf", "not finite"),
    ],
)
def test_unfit_files_are_refused_by_name(tmp_path, content, message):
    (tmp_path / "bad.mtx").write_text(f"%%MatrixMarket matrix coordinate {content}\n")
    with pytest.raises(matrices.InputError, match=f"bad.mtx: .*{message}"):
        matrices.load(str(tmp_path / "bad.mtx"), tmp_path)


def test_every_family_of_the_suite_is_positive_definite():
    rng, band = np.random.default_rng(0), suite.arrowhead(5, 4, (1, 1), 2)
    assert band(rng).nnz == 5 * 10 + 4 * 16 + 21 + 22
    field, crossed = suite.field(rng, 3, 4, 2), suite.crossed_effects(rng, 30, (4, 3))
    regular = [band(rng), suite.shuffle(rng, band), field, crossed, suite.grid_laplacian(3, 3)]
    others = [irregular.spde(rng, 20, 3), irregular.pedigree(rng, 3, 40)]
    others += [irregular.pose_graph(rng, 60), irregular.neighbour_process(rng, 50, 4)]
    for a in regular + others:
        assert np.linalg.eigvalsh(sp.tril(a).toarray(), UPLO="L").min() > 0


def test_a_peer_is_given_up_only_when_it_trails_on_every_measure():
    def reason(solve1):
        trials = [timed(CHOLMOD, refactor=1, solve1=1), timed(FAER, refactor=9, solve1=solve1)]
        record = Record(MATRIX, search=trials)
        return search.reason_to_drop(record, Setting("faer", "natural", "supernodal", 1), 1)

    assert "trails by 4.0" in reason(4)
    assert reason(1.2) is None
