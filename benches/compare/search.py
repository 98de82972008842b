"""Finds each peer's best settings for each matrix and measure.

`screen` computes and counts every order and times nothing. `search` then times settings,
saving after each. A setting that is not run to the end is recorded with the reason.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from solvers import AUTHORS, CHOLMOD_DEFAULT, CORES, PEERS, Setting, settings
from store import Record
from trial import OutOfTimeError, Runner, Trial, best, check_log_dets, order_path

MEASURES = ("refactor", "solve1", "solve32", "job")

# No peer runs so much faster on one order than on another that it could make up for this.
MAX_FLOP_RATIO = 2.5
# Below this, overheads and not flops decide, and a trial is cheap: no order is dropped.
SMALL_FLOPS = 3e8
# More than any peer reaches on one core. An order that is quick to find may still win the job.
FLOPS_PER_SECOND = 6e10
# More than any scalar simplicial factorization reaches.
SIMPLICIAL_FLOPS_PER_SECOND = 4e9
# A first factorization may take this many times the best so far, and never less than
# MIN_LIMIT seconds, since the best setting for solving may be slow to factor.
LIMIT_RATIO, LIMIT_RATIO_WITHOUT_ANSWER, MIN_LIMIT = 2.5, 5, 0.6
# Matrices that refactor within this many seconds get every combination of settings.
EXHAUSTIVE_BELOW = 0.05
# On other matrices a peer is given up once it trails the best by this factor on every
# measure. From COSTLY_FLOPS on, orders of like cost differ less; thread counts still may.
MAX_LAG, MAX_LAG_WHEN_COSTLY, COSTLY_FLOPS = 2.5, 1.5, 1e10
# The natural order is tried first unless another saves a fifth: it permutes no values.
NATURAL_DISCOUNT = 0.8
# Past this many seconds a first factorization ranks settings as well as a second would.
REFACTOR_BELOW = 1.0
# Each measure is repeated for this long.
SECONDS = 0.05


def screen(record: Record, runner: Runner) -> None:
    matrix = record.matrix
    for ordering, author in ({"natural": "cholmod"} | AUTHORS).items():
        if ordering in record.orders or not runner.has(author):
            continue
        path = order_path(matrix, ordering)
        options: dict[str, object] = {"factor": "no", "save_order": path}
        trial = runner.run(matrix, Setting(author, ordering, "count", 1), options)
        if trial.status != "ok":
            path.unlink(missing_ok=True)
        elif author != "cholmod" and runner.has("cholmod"):
            trial = runner.run(matrix, Setting("cholmod", ordering, "count", 1), options)
        counts = {key: value for key, value in trial.figures.items() if key in ("nnz_l", "flops")}
        record.orders[ordering] = counts
        record.save()


def flops(record: Record, ordering: str) -> float:
    return record.orders.get(ordering, {}).get("flops", math.inf)


def of_peer(trials: list[Trial], peer: str) -> list[Trial]:
    """A peer's trials, without the one that only times CHOLMOD's default analysis."""
    return [t for t in trials if t.setting.solver == peer and t.setting != CHOLMOD_DEFAULT]


def orderings(record: Record, peer: str) -> list[str]:
    def cost(ordering: str) -> float:
        return flops(record, ordering) * (NATURAL_DISCOUNT if ordering == "natural" else 1)

    return sorted(PEERS[peer].orderings, key=cost)


def is_cheap(record: Record) -> bool:
    fastest = best(record.search, "refactor")
    return fastest is not None and fastest.figures["refactor"] < EXHAUSTIVE_BELOW


def lag(record: Record, peer: str) -> float:
    """How far the peer trails the best on the measure where it does best; 1 before it answers."""
    pairs = [(m, best(of_peer(record.search, peer), m), best(record.search, m)) for m in MEASURES]
    return min((own.figures[m] / top.figures[m] for m, own, top in pairs if own and top), default=1)


def factor_limit(record: Record, peer: str, limit: float) -> float:
    fastest = best(record.search, "factor")
    if fastest is None:
        return limit
    has_answer = best(of_peer(record.search, peer), "factor")
    ratio = LIMIT_RATIO if has_answer else LIMIT_RATIO_WITHOUT_ANSWER
    return min(limit, max(MIN_LIMIT, ratio * fastest.figures["factor"], shortest_job(record)))


def shortest_job(record: Record) -> float:
    fastest = best(record.search, "job")
    return fastest.figures["job"] if fastest else 0


def reason_to_drop(record: Record, setting: Setting, limit: float) -> str | None:
    ordering, own = setting.ordering, flops(record, setting.ordering)
    needs_file = setting.order_is_given or ordering in record.orders
    if needs_file and ordering != "natural" and not order_path(record.matrix, ordering).exists():
        return "the order was not found, or not within the limit"
    least = min(flops(record, other) for other in PEERS[setting.solver].orderings)
    in_a_job = 0 if setting.order_is_given else CORES * FLOPS_PER_SECOND * shortest_job(record)
    if math.isfinite(own) and own > max(SMALL_FLOPS, MAX_FLOP_RATIO * least, in_a_job):
        return f"{own / least:.1f} times the flops of the peer's best order"
    if setting.mode == "simplicial" and limit < own / SIMPLICIAL_FLOPS_PER_SECOND < math.inf:
        return f"{own:.2g} flops of scalar code cannot end within {limit:.3g} s"
    if setting.mode != "simplicial" and setting != CHOLMOD_DEFAULT and not is_cheap(record):
        behind = lag(record, setting.solver)
        is_strict = least > COSTLY_FLOPS and setting.threads == CORES
        if behind > (MAX_LAG_WHEN_COSTLY if is_strict else MAX_LAG):
            return f"the peer trails by {behind:.1f} times or more on every measure"
    return None


def first_pass(record: Record, peer: str) -> Iterator[Setting]:
    """Each ordering once."""
    return (settings(peer, ordering)[0] for ordering in orderings(record, peer))


def second_pass(record: Record, peer: str) -> Iterator[Setting]:
    """The other modes and thread counts, on the orderings that won any measure."""
    winners = (best(of_peer(record.search, peer), measure) for measure in MEASURES)
    chosen = {trial.setting.ordering for trial in winners if trial} or {orderings(record, peer)[0]}
    for ordering in orderings(record, peer):
        for setting in settings(peer, ordering):
            # A simplicial factorization ranks orders differently, and is dropped when slow.
            if is_cheap(record) or ordering in chosen or setting.mode == "simplicial":
                yield setting


def is_finished(record: Record, peers: list[str]) -> bool:
    tried = {trial.setting for trial in record.search}
    return all({*first_pass(record, peer), *second_pass(record, peer)} <= tried for peer in peers)


def solves_slowly(record: Record, setting: Setting) -> bool:
    """Whether this mode and thread count, on another order, was far behind with 32 columns."""
    alike = [t for t in record.search if replace(t.setting, ordering=setting.ordering) == setting]
    own, top = best(alike, "solve32"), best(record.search, "solve32")
    if is_cheap(record) or not own or not top:
        return False
    return own.figures["solve32"] > MAX_LAG * top.figures["solve32"]


def attempt(record: Record, setting: Setting, runner: Runner) -> Trial:
    limit = factor_limit(record, setting.solver, runner.limit)
    if reason := reason_to_drop(record, setting, limit):
        return Trial(setting, "dropped", reason)
    # A trial that the budget would cut short is time lost.
    walls = [t.figures.get("wall", 0) for t in record.search]
    if time.monotonic() + max(walls, default=0) > runner.deadline:
        raise OutOfTimeError
    options: dict[str, object] = {"seconds": SECONDS}
    if setting == CHOLMOD_DEFAULT:
        return runner.run(record.matrix, setting, options | {"factor": "no"})
    solve32 = "no" if solves_slowly(record, setting) else "yes"
    options |= {"refactor_below": REFACTOR_BELOW, "solve32": solve32}
    trial = runner.run(record.matrix, setting, options, limit)
    if "factor" in trial.figures and "refactor" not in trial.figures:
        trial.figures["refactor"] = trial.figures["factor"]
    return trial


def search(records: list[Record], runner: Runner, peers: list[str], retry: bool) -> bool:
    """Tries every setting still open, one pass at a time. Returns whether none is left.

    With `retry`, trials that shared the machine with other work are open again.
    """
    finished = True
    for record in records:
        record.search = [trial for trial in record.search if not (retry and trial.disturbed)]
    # The second pass may change which orderings win, so it runs twice.
    for candidates in (first_pass, second_pass, second_pass):
        for record in records:
            plan = [CHOLMOD_DEFAULT] if "cholmod" in peers else []
            plan += [setting for peer in peers for setting in candidates(record, peer)]
            try:
                for setting in plan:
                    if all(trial.setting != setting for trial in record.search):
                        record.search.append(attempt(record, setting, runner))
                        record.save()
            except OutOfTimeError:
                finished = False
            check_log_dets(record.search, record.matrix.n)
            record.save()
        if not finished:
            break
    return finished
