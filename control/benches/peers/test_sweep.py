from sweep import sweep


def test_a_quick_sweep_has_no_wrong_verdict_and_misses_nothing():
    counts, faults = sweep(range(150))
    assert faults == []
    assert counts["both peers"]["solved"] > 50 and counts["interior point"]["infeasible"] > 5
