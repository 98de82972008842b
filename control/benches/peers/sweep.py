"""Checks the verdicts on seeded random problems in random units, against PIQP and Clarabel.

It fails on a wrong verdict, and on a problem that both peers solve and tilechol does not.
Everything is judged in the ordinary units, which the peers get too and tilechol does not.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from plants import Floats
from problems import Units, draw
from program import Program, by_clarabel, by_piqp
from tilechol.control import Solution, Solver

SETTINGS: dict[str, dict[str, Any]] = {
    "interior point": {"threads": 1},
    "augmented Lagrangian": {"threads": 1, "algorithm": "augmented-lagrangian"},
    "condensed": {"threads": 1, "method": "condensed"},
    "conjugate gradients": {"threads": 1, "method": "riccati", "last_level": "conjugate-gradients"},
    "two workers": {"threads": 2, "method": "riccati", "algorithm": "augmented-lagrangian"},
}
# What a solution may violate, and the error of its objective: relative, or absolute below 1.
ACCURACY = 1e-6
# A peer's point shows that the problem is feasible if it violates no more than this.
FEASIBLE = 1e-9


class Trial:
    """One problem, with what the peers make of it."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.ordinary, self.initial = draw(rng)
        self.units = Units.draw(rng, self.ordinary, 6)
        self.problem = self.units.convert(self.ordinary)
        self.program = program = Program(self.ordinary, self.initial)
        self.scale = program.join(self.units.states, self.units.inputs)
        points = self.ask_peers(program, 1.0)
        if len(points) < 2:
            converted = Program(self.problem, self.units.states * self.initial)
            points = max(points, self.ask_peers(converted, self.scale), key=len)
        self.peers = [(program.cost(w), program.violation(w)) for w in points]

    def ask_peers(self, program: Program, scale: Floats | float) -> list[Floats]:
        """The points that they call solutions, but for those that are plainly not."""
        form = program.standard_form()
        points = (
            w[: program.size] / scale for w in (by_piqp(form), by_clarabel(form)) if w is not None
        )
        return [w for w in points if self.program.violation(w) <= ACCURACY]

    def solve(self, settings: dict[str, Any]) -> Solution:
        return Solver(self.problem, **settings).solve(self.units.states * self.initial)

    def fault(self, found: Solution) -> str | None:
        """What is wrong with the outcome."""
        # The more feasible peer is the reference: a violation of 1e-9 can buy a lower objective.
        ranked = sorted(self.peers, key=lambda peer: peer[1])
        feasible = [cost for cost, violation in ranked if violation <= FEASIBLE]
        if found.status == "solved":
            return self.fault_of_solution(found, feasible[0] if feasible else np.inf)
        if found.status in ("infeasible", "unbounded") and feasible:
            return f"wrong: {found.status}, but a peer has the objective {feasible[0]}"
        return f"missed: {found.status}" if len(self.peers) == 2 else None

    def fault_of_solution(self, found: Solution, best: float) -> str | None:
        program = self.program
        w = program.join(found.states, found.inputs) / self.scale - program.reference
        cost, objective = program.cost(w), found.objective / self.units.cost
        size = max(abs(cost), 1)
        errors = {
            "the violation": program.violation(w),
            "the objective's error": abs(objective - cost) / size,
            "the excess over a peer's objective": (cost - best) / size,
            "the gradient": self.gradient(found, w),
        }
        large = [
            f"{name} is {error:.1e}" for name, error in errors.items() if not error <= ACCURACY
        ]
        return f"wrong: solved, but {' and '.join(large)}" if large else None

    def gradient(self, found: Solution, w: Floats) -> float:
        """Of the Lagrangian at the solution's multipliers, relative to its largest term."""
        program, units, y = self.program, self.units, found.multipliers
        first = np.zeros((1, program.nx))
        dynamics = (np.vstack([first, y.dynamics]) * units.states).ravel() / units.cost
        variables = program.join(np.vstack([first, y.states]), y.inputs) * self.scale
        row_units = np.r_[np.tile(units.rows, program.horizon), units.terminal_rows]
        rows = np.r_[variables, y.constraints * row_units] / units.cost
        products = (program.h, w), (program.m.T, dynamics), (program.rows.T, rows)
        gradient = sum((matrix @ v for matrix, v in products), program.g)
        terms = sum((abs(matrix) @ abs(v) for matrix, v in products), abs(program.g))
        return float(abs(gradient[program.nx :]).max() / max(terms.max(), 1))


def sweep(seeds: Iterable[int]) -> tuple[dict[str, Counter[str]], list[str]]:
    """How often each setting gave each status, and the faults."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in ("both peers", *SETTINGS)}
    faults = []
    for seed in seeds:
        trial = Trial(seed)
        counts["both peers"]["solved"] += len(trial.peers) == 2
        for name, settings in SETTINGS.items():
            found = trial.solve(settings)
            counts[name][found.status] += 1
            if fault := trial.fault(found):
                faults.append(f"seed {seed}, {name}: {fault}")
    return counts, faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=5000, help="the number of problems")
    arguments = parser.parse_args()
    counts, faults = sweep(range(arguments.first, arguments.first + arguments.count))
    for name, statuses in counts.items():
        print(f"{name}:", ", ".join(f"{n} {status}" for status, n in statuses.most_common()))
    print(*faults, f"{len(faults)} faults", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
