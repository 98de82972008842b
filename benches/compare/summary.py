"""Reduces trials to one result per solver and matrix, and those to the summary figures.

Every ratio is the peer's figure over tilechol's, so above 1 always favours tilechol.
"""

import statistics
from dataclasses import dataclass, field

from search import MEASURES, of_peer
from solvers import CHOLMOD_DEFAULT, PEERS, TILECHOL, TILECHOL_OFTEN, TILECHOL_ONCE, TITLES, Setting
from store import Record
from trial import Trial, best

# Below this the program and its libraries, not the solver's data, decide the peak.
MEMORY_FROM_BYTES = 100e6

RATIOS = {
    "refactor": "Refactor, against the best peer",
    "often": "Refactor with reuse=1000, against the best peer",
    "job": "Analyse, factor and solve with reuse=1, against the best peer",
    "solve1": "Solve with 1 right-hand side, against the best peer",
    "solve32": "Solve with 32 right-hand sides, against the best peer",
    "analysis": "Analysis, against CHOLMOD's default",
    "peak_bytes": "Peak memory, against CHOLMOD where it needs over 100 MB",
}


@dataclass
class Result:
    """One solver at its best on one matrix; `settings` names the winner of each time."""

    status: str
    figures: dict[str, float] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    order_is_given: bool = False


@dataclass
class Case:
    name: str
    n: int
    entries: int
    results: dict[str, Result]
    default_analysis: float | None = None

    def figure(self, solver: str, measure: str) -> float | None:
        return self.results[solver].figures.get(measure) if solver in self.results else None

    def rival(self, measure: str) -> tuple[str, float] | None:
        """The peer that tilechol is set against on a measure, and its figure."""
        if measure == "analysis":
            return ("cholmod", self.default_analysis) if self.default_analysis else None
        if measure == "peak_bytes":
            peak = self.figure("cholmod", measure)
            return ("cholmod", peak) if peak and peak > MEMORY_FROM_BYTES else None
        measure = "refactor" if measure == "often" else measure
        figures = [(peer, value) for peer in PEERS if (value := self.figure(peer, measure))]
        return min(figures, key=lambda pair: pair[1], default=None)

    def ratio(self, measure: str) -> float | None:
        rival, own = self.rival(measure), self.figure("tilechol", measure)
        return rival[1] / own if rival and own else None


@dataclass
class Summary:
    geometric_mean: float
    minimum: float
    worst: str
    count: int
    unanswered: list[str]  # matrices on which a peer has a figure and tilechol has none


def reduce_solver(trials: list[Trial], orders: dict[str, dict[str, float]]) -> Result:
    # One wrong answer discredits every round of that setting.
    wrong = {trial.setting for trial in trials if trial.status == "wrong"}
    good = [trial for trial in trials if trial.status == "ok" and trial.setting not in wrong]
    if not good:
        bad = [trial for trial in trials if trial.status not in ("ok", "dropped")] or trials
        return Result(f"{bad[0].status}: {bad[0].note}")
    result = Result("ok")
    for measure in MEASURES:
        if winner := best(good, measure):
            result.figures[measure] = winner.figures[measure]
            result.settings[measure] = str(winner.setting)
    # What describes one factor comes from the setting that refactors fastest.
    main = best(good, "refactor") or good[0]
    rounds = [trial for trial in good if trial.setting == main.setting]
    for key in ("analysis", "peak_bytes", "nnz_l", "flops", "logdet"):
        if winner := best(rounds, key):
            result.figures[key] = winner.figures[key]
    result.figures |= orders.get(main.setting.ordering, {})
    result.order_is_given = main.setting.order_is_given
    if main.note:  # the ordering that tilechol chose
        result.settings = {
            key: text.replace("default", main.note) for key, text in result.settings.items()
        }
    if "flops" in result.figures and "refactor" in result.figures:
        result.figures["gflops"] = result.figures["flops"] / result.figures["refactor"] / 1e9
    residuals = [t.figures.get(key, 0) for t in good for key in ("residual1", "residual32")]
    result.figures["residual"] = max(residuals)
    return result


def reduce_own(trials: list[Trial]) -> Result:
    """tilechol counts with its default options, but for the two figures that name a `reuse`."""

    def with_setting(setting: Setting) -> Result:
        rounds = [trial for trial in trials if trial.setting == setting]
        return reduce_solver(rounds, {}) if rounds else Result("not run")

    result, once, often = map(with_setting, (TILECHOL, TILECHOL_ONCE, TILECHOL_OFTEN))
    for key, source, measure in (("job", once, "job"), ("often", often, "refactor")):
        result.figures.pop(key, None)
        if measure in source.figures:
            result.figures[key] = source.figures[measure]
            result.settings[key] = source.settings[measure]
    return result


def reduce_case(record: Record, trials: list[Trial], present: list[str]) -> Case:
    results = {}
    for solver in TITLES:
        searched = of_peer(record.search, solver)
        if own := of_peer(trials, solver):
            is_own = solver == "tilechol"
            results[solver] = reduce_own(own) if is_own else reduce_solver(own, record.orders)
        elif solver not in present:
            results[solver] = Result("absent")
        elif searched and not best(searched, "refactor"):
            results[solver] = reduce_solver(searched, record.orders)
        else:
            results[solver] = Result(
                "left out: far behind in the search" if searched else "not run"
            )
    default = best([trial for trial in trials if trial.setting == CHOLMOD_DEFAULT], "analysis")
    matrix, analysis = record.matrix, default.figures["analysis"] if default else None
    return Case(matrix.name, matrix.n, matrix.entries, results, analysis)


def summarize(cases: list[Case], measure: str) -> Summary | None:
    ratios = [(ratio, case.name) for case in cases if (ratio := case.ratio(measure))]
    if not ratios:
        return None
    unanswered = [case.name for case in cases if case.rival(measure) and not case.ratio(measure)]
    mean = statistics.geometric_mean(ratio for ratio, _ in ratios)
    return Summary(mean, *min(ratios), len(ratios), unanswered)
