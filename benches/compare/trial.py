"""Runs one driver once, in its own process and under a time limit, and checks its answer.

A trial's figures count only while its status is "ok".
"""

import math
import os
import resource
import select
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import solvers
from matrices import Matrix
from solvers import Setting

# A stable factorization leaves about 1e-16; a wrong one leaves many orders more.
MAX_RESIDUAL = 1e-11
# Per unit of n + |logdet|: each pivot's logarithm carries an error that grows with the
# condition number, and this admits condition numbers near 1e10.
LOGDET_TOLERANCE = 1e-8
# Other programs may use this share of one core during a trial, beyond the error of the
# kernel's counters (in seconds), before its times are distrusted.
MAX_FOREIGN_LOAD, COUNTER_ERROR = 0.2, 0.04


@dataclass
class Trial:
    setting: Setting
    status: str = "ok"  # or "dropped", "timeout", "failed", "wrong"
    note: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    disturbed: bool = False

    @staticmethod
    def from_json(data: dict[str, Any]) -> "Trial":
        fields: dict[str, Any] = data | {"setting": Setting(**data["setting"])}
        return Trial(**fields)


class OutOfTimeError(Exception):
    """The command's own budget ended; the trial under way says nothing about its setting."""


@dataclass(frozen=True)
class Runner:
    cache: Path
    limit: float  # seconds for any one step of a trial
    deadline: float = math.inf  # of the whole command, on the monotonic clock

    def has(self, solver: str) -> bool:
        return solvers.driver(solver, self.cache).exists()

    def run(
        self, matrix: Matrix, setting: Setting, options: dict[str, object], factor_limit: float = 0
    ) -> Trial:
        words = {"ordering": setting.ordering, "mode": setting.mode, "threads": setting.threads}
        if setting.order_is_given:
            words["order"] = order_path(matrix, setting.ordering)
        command = [str(solvers.driver(setting.solver, self.cache)), str(matrix.path)]
        command += [f"{key}={value}" for key, value in (words | options).items()]
        trial, start, foreign = Trial(setting), time.monotonic(), foreign_seconds()
        env = solvers.environment(setting, self.cache)
        with (
            tempfile.TemporaryFile("w+", errors="replace") as errors,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, env=env) as child,
        ):
            try:
                # Screening may share the machine, so its limit is on processor time.
                if "save_order" in options:
                    resource.prlimit(child.pid, resource.RLIMIT_CPU, (math.ceil(self.limit),) * 2)
                limit = math.inf if "save_order" in options else self.limit
                self.follow(child, trial, limit, factor_limit or limit)
            finally:
                child.kill()
            errors.seek(0)
            if trial.status == "ok" and child.wait():
                lines = errors.read().strip().splitlines()
                trial.status = "failed"
                trial.note = lines[-1] if lines else f"exit status {child.returncode}"
        wall = trial.figures["wall"] = time.monotonic() - start
        trial.disturbed = foreign_seconds() - foreign > MAX_FOREIGN_LOAD * wall + COUNTER_ERROR
        if options.get("factor") != "no":
            check_residuals(trial)
        return trial

    def follow(
        self, child: "subprocess.Popen[bytes]", trial: Trial, limit: float, factor_limit: float
    ) -> None:
        """Records each line as it comes, until the driver ends or a step outlasts its limit."""
        assert child.stdout
        pending = b""
        while True:
            factoring = "analysis" in trial.figures and "factor" not in trial.figures
            allowed = factor_limit if factoring else limit
            left = self.deadline - time.monotonic()
            wait = max(0, min(allowed, left))
            if not select.select([child.stdout], [], [], None if math.isinf(wait) else wait)[0]:
                if left < allowed:
                    raise OutOfTimeError
                step = "the factorization" if factoring else "a step"
                trial.status, trial.note = "timeout", f"{step} outlasted {allowed:.3g} s"
                return
            chunk = os.read(child.stdout.fileno(), 65536)
            if not chunk:
                child.wait()
                return
            *lines, pending = (pending + chunk).split(b"\n")
            for line in lines:
                record(trial, line.decode(errors="replace"))


def foreign_seconds() -> float:
    """Time on our cores, since boot, that went neither to this command nor to its drivers."""
    ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
    rows = [line.split() for line in Path("/proc/stat").read_text().splitlines()]
    busy_columns = (1, 2, 3)  # user, nice, system
    ticks = sum(int(row[k]) for row in rows if row and row[0] in ours for k in busy_columns)
    return ticks / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])


def order_path(matrix: Matrix, ordering: str) -> Path:
    return matrix.path.with_suffix(f".{ordering}.order")


def record(trial: Trial, line: str) -> None:
    key, _, text = line.partition(" ")
    try:
        value = float(text)
    except ValueError:
        if key == "ordering":
            trial.note = text
        return
    if math.isfinite(value):
        trial.figures[key] = value
    elif key.startswith(("residual", "logdet")):
        trial.status, trial.note = "wrong", f"{key} is {value}"


def check_residuals(trial: Trial) -> None:
    for columns in (1, 32) if "solve32" in trial.figures else (1,):
        residual = trial.figures.get(f"residual{columns}", math.inf)
        if trial.status == "ok" and residual > MAX_RESIDUAL:
            trial.status, trial.note = "wrong", f"residual {residual:.1e}"


def check_log_dets(trials: list[Trial], n: int) -> None:
    """Marks the trials that stray from the median over solvers: one vote for each solver."""
    answered = [t for t in trials if t.status == "ok" and "logdet" in t.figures]
    votes = {t.setting.solver: t.figures["logdet"] for t in answered}
    for trial in answered:
        value, agreed = trial.figures["logdet"], statistics.median(votes.values())
        if abs(value - agreed) > LOGDET_TOLERANCE * (n + abs(agreed)):
            trial.status, trial.note = "wrong", f"logdet {value:.12g} against {agreed:.12g}"


def best(trials: list[Trial], measure: str) -> Trial | None:
    counted = [t for t in trials if t.status == "ok" and measure in t.figures]
    return min(counted, key=lambda t: t.figures[measure], default=None)
