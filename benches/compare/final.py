"""The run that counts: tilechol and each peer's winning settings, in turns on each matrix."""

import hashlib
import math
import time

import solvers
from search import MEASURES, of_peer
from solvers import CHOLMOD_DEFAULT, PEERS, TILECHOL, TILECHOL_OFTEN, TILECHOL_ONCE, Setting
from store import Record
from trial import Runner, Trial, best, check_log_dets

# Each measure is repeated for this long in each round.
SECONDS = 0.1
# A matrix gets no further round once it has taken this long: slow runs vary least.
SECONDS_PER_MATRIX = 25

# What each of tilechol's settings is run for.
OWN = {
    TILECHOL: {"refactor", "solve1", "solve32"},
    TILECHOL_ONCE: {"job"},
    TILECHOL_OFTEN: {"refactor"},
}


def winners(search: list[Trial], within: float) -> dict[Setting, set[str]]:
    """The settings to run, each with the measures that it won for its peer.

    A peer more than `within` times slower than the best on a measure is left out of it.
    CHOLMOD always refactors, as its memory is the yardstick.
    """
    chosen: dict[Setting, set[str]] = {}
    for measure in MEASURES:
        overall = best(search, measure)
        for peer in PEERS:
            own = best(of_peer(search, peer), measure)
            if own and overall:
                is_close = own.figures[measure] <= within * overall.figures[measure]
                if is_close or (peer, measure) == ("cholmod", "refactor"):
                    chosen.setdefault(own.setting, set()).add(measure)
    return chosen


def run_once(record: Record, runner: Runner, setting: Setting, measures: set[str]) -> Trial:
    options: dict[str, object] = {
        "seconds": SECONDS,
        "factor": "yes" if measures else "no",
        "refactor_below": math.inf if "refactor" in measures else 0,
        "solve32": "yes" if "solve32" in measures else "no",
    }
    return runner.run(record.matrix, setting, options)


def run(record: Record, runner: Runner, rounds: int, within: float) -> None:
    """Replaces the record's final trials."""
    plan: dict[Setting, set[str]] = OWN | {CHOLMOD_DEFAULT: set()} | winners(record.search, within)
    turns = [setting for setting in plan if runner.has(setting.solver)]
    trials, start = [], time.monotonic()
    for _ in range(rounds):
        trials += [run_once(record, runner, setting, plan[setting]) for setting in turns]
        if time.monotonic() - start > SECONDS_PER_MATRIX:
            break
        turns.reverse()  # so that a drift in the machine's speed favours nobody
    check_log_dets(trials, record.matrix.n)
    record.final, record.build = trials, tilechol_build(runner)
    record.save()


def alone(record: Record, runner: Runner) -> list[Trial]:
    """A new trial of tilechol beside every earlier one of the peers. Nothing is saved."""
    trials = [t for t in record.search + record.final if t.setting not in OWN]
    if runner.has("tilechol"):
        trials += [run_once(record, runner, *each) for each in OWN.items()]
    check_log_dets(trials, record.matrix.n)
    return trials


def tilechol_build(runner: Runner) -> str:
    if not runner.has("tilechol"):
        return "absent"
    return hashlib.sha256(solvers.driver("tilechol", runner.cache).read_bytes()).hexdigest()[:12]
