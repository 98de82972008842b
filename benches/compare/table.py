"""The Markdown report. Names and messages pass through `escape`, so they stay text."""

import re
from collections.abc import Iterable

from search import MEASURES
from solvers import TITLES
from summary import RATIOS, Case, Result, summarize

HEADINGS = {
    "refactor": "refactor",
    "often": "reuse=1000",
    "job": "whole job",
    "solve1": "solve 1",
    "solve32": "solve 32",
    "analysis": "analysis",
    "peak_bytes": "memory",
}


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text)


def escape(text: str) -> str:
    # An underscore inside a word is no emphasis, and is common in the names of matrices.
    markup = r"[\\`*\[\]<>|&~$]|(?<![a-zA-Z0-9])_|_(?![a-zA-Z0-9])"
    return re.sub(markup, r"\\\g<0>", printable(text))


def number(value: float | None, unit: float = 1) -> str:
    """Three digits, without an exponent."""
    if value is None:
        return ""
    value = float(f"{value / unit:.3g}")
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def times(ratio: float | None) -> str:
    return f"{ratio:.2f}\N{MULTIPLICATION SIGN}" if ratio else ""


def grid(header: list[str], rows: Iterable[list[str]], left: tuple[int, ...] = (0,)) -> str:
    """Columns that are not in `left` are set to the right; all are padded for the terminal."""
    cells = [header, *([escape(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * w if k in left else "-" * (w - 1) + ":" for k, w in enumerate(widths)])
    lines = (
        " | ".join(
            c.ljust(widths[k]) if k in left else c.rjust(widths[k]) for k, c in enumerate(row)
        )
        for row in cells
    )
    return "".join(f"| {line} |\n" for line in lines)


def summary_table(cases: list[Case]) -> str:
    rows = []
    for measure, title in RATIOS.items():
        if s := summarize(cases, measure):
            missing = f" (no answer on {', '.join(s.unanswered)})" if s.unanswered else ""
            rows.append(
                [title, times(s.geometric_mean), times(s.minimum), s.worst, f"{s.count}{missing}"]
            )
        else:
            rows.append([title, "", "", "", "0"])
    return grid(["measure", "geometric mean", "minimum", "on", "matrices"], rows, left=(0, 3))


def ratio_table(cases: list[Case]) -> str:
    rows = []
    for case in cases:
        own, rival = case.results["tilechol"], case.rival("refactor")
        row = [case.name, f"{case.n:,}"]
        row += [number(own.figures.get("refactor"), 1e-3) if own.status == "ok" else own.status]
        row += [number(own.figures.get("gflops"))]
        row += [TITLES[rival[0]], number(rival[1], 1e-3)] if rival else ["", ""]
        rows.append(row + [times(case.ratio(measure)) for measure in RATIOS])
    header = ["matrix", "n", "tilechol, ms", "Gflop/s", "best peer", "peer, ms", *HEADINGS.values()]
    return grid(header, rows, left=(0, 4))


def detail_row(result: Result) -> list[str]:
    if result.status != "ok":
        return [""] * 9 + [result.status]
    figure, winners = result.figures.get, result.settings
    first = next(iter(winners.values()))
    others = [f"{HEADINGS[measure]}: {text}" for measure, text in winners.items() if text != first]
    return [
        number(figure("analysis"), 1e-3) + "\N{DAGGER}" * result.order_is_given,
        *(number(figure(measure), 1e-3) for measure in MEASURES),
        f"{result.figures['nnz_l']:,.0f}" if figure("nnz_l") else "",
        number(figure("gflops")),
        number(figure("peak_bytes"), 1e6),
        f"{result.figures['residual']:.0e}",
        "; ".join([first, *others]),
    ]


def detail_table(cases: list[Case]) -> str:
    rows = []
    for case in cases:
        for solver, result in case.results.items():
            rows.append([case.name * (solver == "tilechol"), TITLES[solver], *detail_row(result)])
            if solver == "cholmod" and case.default_analysis:
                rows.append(
                    ["", "CHOLMOD", number(case.default_analysis, 1e-3), *[""] * 8, "default"]
                )
    header = ["matrix", "solver", "analysis", "refactor", "solve 1", "solve 32", "whole job"]
    header += ["nnz(L)", "Gflop/s", "peak MB", "residual", "setting"]
    return grid(header, rows, left=(0, 1, 11))


def markdown(cases: list[Case], notes: list[str]) -> str:
    sections = [
        "# tilechol beside other sparse Cholesky solvers\n",
        "".join(f"- {escape(note)}\n" for note in notes),
        "## Summary\n\nA ratio is the peer's figure over tilechol's: above 1 favours tilechol.\n",
        summary_table(cases),
        ratio_table(cases),
        "## Every solver at its best\n\nTimes are in milliseconds. "
        "\N{DAGGER} marks an analysis that was handed its order.\n",
        detail_table(cases),
    ]
    return "\n".join(sections)
