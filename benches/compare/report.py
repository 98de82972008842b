"""Writes the table, the JSON and the chart from the same cases."""

import json
import platform
import re
from dataclasses import asdict
from pathlib import Path

import chart
import openblas
import search
import solvers
import table
from store import Record
from summary import RATIOS, Case, reduce_case, summarize
from trial import Trial


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else platform.machine()}, {solvers.CORES} cores"


def warnings(runs: list[tuple[Record, list[Trial]]]) -> list[str]:
    notes = []
    for record, trials in runs:
        for trial in trials:
            if trial.status == "wrong":
                who = f"{solvers.TITLES[trial.setting.solver]} ({trial.setting})"
                notes.append(f"Wrong answer from {who} on {record.matrix.name}: {trial.note}.")
    if disturbed := [r.matrix.name for r, trials in runs if any(t.disturbed for t in trials)]:
        notes.append(f"Other work used the cores during a trial on: {', '.join(disturbed)}.")
    return list(dict.fromkeys(notes))


def case_json(case: Case, record: Record, trials: list[Trial]) -> dict[str, object]:
    return asdict(case) | {
        "ratios": {measure: case.ratio(measure) for measure in RATIOS},
        "orders": record.orders,
        "trials": [asdict(trial) for trial in trials],
        "search": [asdict(trial) for trial in record.search],
    }


def write(
    runs: list[tuple[Record, list[Trial]]], present: list[str], method: str, out: Path
) -> None:
    """Writes the three files into `out`, and prints the ratios."""
    cases = [reduce_case(record, trials, present) for record, trials in runs]
    notes = [f"{hardware()}. {method}"]
    if set(solvers.ON_OPENBLAS) & set(present):
        notes.append(f"CHOLMOD and MUMPS run on {openblas.description()}.")
    if absent := [title for solver, title in solvers.TITLES.items() if solver not in present]:
        notes.append(f"Absent: {', '.join(absent)}.")
    peers = [peer for peer in solvers.PEERS if peer in present]
    if unfinished := [r.matrix.name for r, _ in runs if not search.is_finished(r, peers)]:
        notes.append(f"Some settings of the peers were not tried on: {', '.join(unfinished)}.")
    notes += warnings(runs)
    summaries = {measure: summarize(cases, measure) for measure in RATIOS}
    data = {
        "notes": notes,
        "summary": {measure: asdict(s) if s else None for measure, s in summaries.items()},
        "matrices": [case_json(case, *run) for case, run in zip(cases, runs, strict=True)],
    }
    files = {
        "comparison.md": table.markdown(cases, notes),
        "comparison.json": json.dumps(data, indent=1, allow_nan=False) + "\n",
        "comparison.svg": chart.svg(cases, notes[0]),
    }
    out.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (out / name).write_text(content, encoding="utf-8")
    print(table.ratio_table(cases), table.summary_table(cases), sep="\n")
    print(*map(table.printable, notes), f"Wrote {', '.join(files)} in {out}", sep="\n")
