"""The SVG chart: for each matrix and measure, how many times faster tilechol is.

A bar runs from 1 to the ratio against the best peer; the marks are the peers themselves.
All panels share one logarithmic scale. Text enters the picture only through `text`.
"""

import html
import math
from dataclasses import dataclass

from solvers import PEERS, TITLES
from summary import Case, summarize
from table import printable, times

PANELS = {
    "refactor": "Refactor",
    "job": "Analyse, factor and solve once",
    "solve1": "Solve, 1 right-hand side",
}
# Shapes as well as colours, for readers who cannot tell the colours apart.
MARKS = {
    "cholmod": ("#d9822b", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0z"),
    "pardiso": ("#7b5cc4", "m0 -5l5 5l-5 5l-5 -5z"),
    "faer": ("#2b7fd0", "m0 -4.5l4.8 8.3h-9.6z"),
    "mumps": ("#7c8794", "m-3.5 -3.5h7v7h-7z"),
}
FASTER, SLOWER = "#7fcdb9", "#f0a0a0"
STYLE = """
text { font: 12px system-ui, 'Segoe UI', Helvetica, Arial, sans-serif; fill: #1f2933 }
.title { font-size: 20px; font-weight: 600 }
.head { font-size: 14px; font-weight: 600 }
.soft { fill: #616e7c }
.end { text-anchor: end }
.middle { text-anchor: middle }
"""
# In pixels: the margin, the column of names, a panel's plot, its column of ratios, a row.
MARGIN, NAMES, PLOT, RATIO, GAP, ROW, TOP = 24, 140, 230, 56, 26, 22, 146
WIDTH = 2 * MARGIN + NAMES + len(PANELS) * (PLOT + RATIO + GAP) - GAP
NAME_LENGTH = 20
# Peers slower than 2^5 times are drawn at the edge.
MAX_POWER = 5


@dataclass(frozen=True)
class Scale:
    left: float
    low: int
    high: int

    def x(self, ratio: float) -> float:
        power = min(math.log2(ratio), self.high)
        return round(self.left + PLOT * (power - self.low) / (self.high - self.low), 1)


def text(x: float, y: float, content: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" class="{style}">{html.escape(printable(content))}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{width:.1f}" height="{height}" fill="{colour}"/>'


def mark(peer: str, x: float, y: float) -> str:
    colour, outline = MARKS[peer]
    return f'<path d="M{x} {y}{outline}" fill="{colour}" stroke="#fff" stroke-width="0.8"/>'


def peer_ratios(case: Case, measure: str) -> dict[str, float]:
    own = case.figure("tilechol", measure)
    return {peer: t / own for peer in PEERS if own and (t := case.figure(peer, measure))}


def row(case: Case, measure: str, scale: Scale, y: float) -> list[str]:
    ratio, right = case.ratio(measure), scale.left + PLOT + RATIO
    if ratio is None:
        return [text(right, y + 4, "none", "soft end")]
    start, end = sorted((scale.x(1), scale.x(ratio)))
    return [
        box(start, y - 6, end - start, 12, FASTER if ratio >= 1 else SLOWER),
        *(mark(peer, scale.x(r), y) for peer, r in reversed(peer_ratios(case, measure).items())),
        text(right, y + 4, times(ratio), "end"),
    ]


def panel(cases: list[Case], measure: str, scale: Scale) -> list[str]:
    height = ROW * len(cases)
    parts = [text(scale.left, TOP - 30, PANELS[measure], "head")]
    if summary := summarize(cases, measure):
        line = f"geometric mean {times(summary.geometric_mean)}, least {times(summary.minimum)}"
        parts.append(text(scale.left, TOP - 12, line, "soft"))
    for power in range(scale.low, scale.high + 1):
        x, label = scale.x(2.0**power), f"{2**power}" if power >= 0 else f"1/{2**-power}"
        label += "+" * (power == MAX_POWER)
        parts.append(box(x - 0.5, TOP, 1, height, "#dde2e8" if power else "#52606d"))
        parts.append(text(x, TOP + height + 16, label, "soft middle"))
    for k, case in enumerate(cases):
        parts += row(case, measure, scale, TOP + ROW * (k + 0.5))
    return parts


def legend(y: float) -> list[str]:
    parts = [box(MARGIN, y - 6, 26, 12, FASTER), text(MARGIN + 33, y + 4, "against the best peer")]
    for k, peer in enumerate(PEERS):
        x = MARGIN + 196 + 100 * k
        parts += [mark(peer, x, y), text(x + 11, y + 4, TITLES[peer])]
    return parts


def svg(cases: list[Case], caption: str) -> str:
    cases = sorted(cases, key=lambda case: -(case.ratio("refactor") or 0))
    ratios = [r for case in cases for m in PANELS for r in peer_ratios(case, m).values()]
    low = math.floor(math.log2(min([0.5, *ratios])))
    high = min(MAX_POWER, math.ceil(math.log2(max([2, *ratios]))))
    height, title = TOP + ROW * len(cases) + 40, "How many times faster tilechol is"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" '
        f'width="{WIDTH}" height="{height}" role="img">',
        f"<title>{title}</title><style>{STYLE}</style>",
        box(0, 0, WIDTH, height, "#fff"),
        text(MARGIN, 38, title, "title"),
        text(MARGIN, 58, caption, "soft"),
        *legend(80),
    ]
    for k, case in enumerate(cases):
        name = case.name if len(case.name) <= NAME_LENGTH else case.name[: NAME_LENGTH - 1] + "…"
        if k % 2 == 0:
            parts.append(box(MARGIN - 8, TOP + ROW * k, WIDTH - 2 * MARGIN + 16, ROW, "#f5f7fa"))
        parts.append(text(MARGIN, TOP + ROW * k + 15, name))
    for k, measure in enumerate(PANELS):
        parts += panel(cases, measure, Scale(MARGIN + NAMES + k * (PLOT + RATIO + GAP), low, high))
    return "\n".join([*parts, "</svg>\n"])
