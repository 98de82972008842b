"""Times the published plants in closed loop on one core, beside PIQP, OSQP and DAQP.

Every solver gets the same states, those of one loop with noise on the inputs. The peers are timed
by their own clocks, which leave Python out; tilechol by Python's, around the whole call.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from time import perf_counter

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import daqp
import numpy as np
import osqp
import piqp
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from plants import PLANTS, Floats
from program import Program, two_sided
from tilechol.control import Problem, Solver

STEPS = 50
# The noise on each applied input, relative to it.
NOISE = 0.02
# OSQP is a first-order method: at the others' 1e-8 it would take far longer.
OSQP_TOLERANCE = 1e-4
# A step is solved if its objective is this near, relative to the loop's largest.
ACCURACY = 1e-6
OSQP_ACCURACY = 1e-2


class Loop:
    """A plant's states along its closed loop, and the objective from each."""

    def __init__(self, problem: Problem, state: Floats) -> None:
        self.problem, self.program = problem, Program(problem, state)
        self.states, objectives, self.constrained = [], [], 0
        solver, rng = Solver(problem, threads=1), np.random.default_rng(0)
        for _ in range(STEPS):
            found = solver.solve(state)
            if found.status != "solved":
                raise RuntimeError(f"a step of the loop ended as {found.status}")
            self.states.append(state)
            objectives.append(found.objective)
            self.constrained += found.iterations > 0
            applied = found.inputs[0] * (1 + NOISE * rng.normal(size=self.program.nu))
            if problem.constraints:
                # The servo's torque limit leaves one input no room to undo noise.
                applied = found.inputs[0]
            state = np.asarray(problem.a) @ state + np.asarray(problem.b) @ applied
        self.objectives = np.array(objectives)
        # The peers are spared the rows that x₀ alone decides, which leave them no interior.
        decided = self.program.rows[:, self.program.nx :].getnnz(axis=1) == 0
        self.program.lower[decided], self.program.upper[decided] = -np.inf, np.inf

    def right_hand_sides(self) -> Iterator[Floats]:
        """The program's b at each step."""
        program = self.program
        for state in self.states:
            yield np.r_[program.reference[: program.nx] - state, program.b[program.nx :]]


# A contender yields the seconds and the objective of each step.
Steps = Iterator[tuple[float, float]]
Contender = Callable[[Loop], Steps]


def by_tilechol(loop: Loop, algorithm: str) -> Steps:
    solver = Solver(loop.problem, algorithm=algorithm, threads=1)
    for state in loop.states:
        start = perf_counter()
        found = solver.solve(state)
        yield perf_counter() - start, found.objective if found.status == "solved" else np.nan


def by_piqp(loop: Loop, back_end: str) -> Steps:
    form, solver = loop.program.standard_form(), piqp.SparseSolver()
    solver.settings.kkt_solver = getattr(piqp.KKTSolver, back_end)
    solver.settings.compute_timings = solver.settings.preconditioner_reuse_on_update = True
    solver.setup(**form)
    for b in loop.right_hand_sides():
        solver.update(b=b)
        is_solved, info = solver.solve() == piqp.PIQP_SOLVED, solver.result.info
        yield info.update_time + info.solve_time, info.primal_obj if is_solved else np.nan


def by_osqp(loop: Loop, shifts: bool) -> Steps:
    """Starts from the last solution as it is, or shifted by a stage."""
    program, solver = loop.program, osqp.OSQP()
    form, width = program.standard_form(), program.nx + program.nu
    rows, lower, upper = two_sided(form)
    kept, equations = np.isfinite(lower) | np.isfinite(upper), len(program.b)
    accuracy = {"eps_abs": OSQP_TOLERANCE, "eps_rel": OSQP_TOLERANCE, "check_termination": 10}
    limits = rows[kept].tocsc(), lower[kept], upper[kept]
    solver.setup(form["P"], form["c"], *limits, verbose=False, max_iter=20_000, **accuracy)
    for b in loop.right_hand_sides():
        lower[:equations] = upper[:equations] = b
        solver.update(l=lower[kept], u=upper[kept])
        found = solver.solve(raise_error=False)
        is_solved = found.info.status == "solved"
        yield (
            found.info.update_time + found.info.solve_time,
            found.info.obj_val if is_solved else np.nan,
        )
        if shifts and is_solved:
            y = np.zeros(len(kept))
            y[kept] = found.y
            dynamics, variables, rest = np.split(y, [equations, equations + program.size])
            y = np.r_[shifted(dynamics, program.nx), shifted(variables, width), rest]
            solver.warm_start(shifted(found.x, width), y[kept])


def shifted(values: Floats, stage: int) -> Floats:
    return np.concatenate([values[stage:], values[-stage:]])


def by_daqp(loop: Loop) -> Steps:
    """On the dense problem in the inputs, warm-started. Condensing is not timed."""
    program = loop.program
    is_input = program.join(0, 1) == 1
    dynamics, basis = splu(program.m[:, ~is_input]), np.zeros((program.size, is_input.sum()))
    basis[is_input] = np.eye(basis.shape[1])
    basis[~is_input] = -dynamics.solve(program.m[:, is_input].toarray())
    # DAQP takes the bounds on its variables first, and without their rows.
    inputs, limited = (
        np.flatnonzero(is_input),
        np.isfinite(program.lower) | np.isfinite(program.upper),
    )
    others = np.setdiff1d(np.flatnonzero(limited), inputs)
    order, curved, solver = np.r_[inputs, others], program.h @ basis, daqp.Model()
    for step, b in enumerate(loop.right_hand_sides()):
        w = np.zeros(program.size)
        w[~is_input] = dynamics.solve(b)
        values = program.rows @ w
        upper, lower = (
            (it - values)[order].clip(-1e30, 1e30) for it in (program.upper, program.lower)
        )
        f = curved.T @ w
        if step == 0:
            solver.setup(
                basis.T @ curved, f, sp.csr_matrix(program.rows[others]) @ basis, upper, lower
            )
        solver.update(f=f, bupper=upper, blower=lower)
        _, value, flag, info = solver.solve()
        yield (
            info["setup_time"] + info["solve_time"],
            value + program.cost(w) if flag > 0 else np.nan,
        )


# Of a column's variants, the fastest for each plant counts.
COLUMNS: dict[str, list[Contender]] = {
    "augmented Lagrangian": [partial(by_tilechol, algorithm="augmented-lagrangian")],
    "interior point": [partial(by_tilechol, algorithm="interior-point")],
    "PIQP sparse": [partial(by_piqp, back_end=it) for it in ("sparse_ldlt", "sparse_ldlt_cond")],
    "PIQP multistage": [partial(by_piqp, back_end="sparse_multistage")],
    "OSQP": [partial(by_osqp, shifts=it) for it in (False, True)],
    "DAQP": [by_daqp],
}


def measure(loop: Loop, repeats: int) -> dict[str, tuple[Floats, int]]:
    """For each column, the least time of each step, and how many steps it fails."""
    contenders = [(name, variant) for name, variants in COLUMNS.items() for variant in variants]
    runs = np.array([[list(run(loop)) for _, run in contenders] for _ in range(repeats)])
    errors = abs(runs[0, :, :, 1] - loop.objectives) / loop.objectives.max()
    results: dict[str, list[tuple[Floats, int]]] = {name: [] for name in COLUMNS}
    for (name, _), times, error in zip(contenders, runs[..., 0].min(0), errors, strict=True):
        solved = error <= (OSQP_ACCURACY if name == "OSQP" else ACCURACY)
        results[name].append((times, STEPS - solved.sum()))
    return {
        name: min(it, key=lambda each: (each[1], each[0].sum())) for name, it in results.items()
    }


def cell(times: Floats, failures: int) -> str:
    mean, worst = (f"{float(f'{1e6 * it:.3g}'):g}" for it in (times.mean(), times.max()))
    return f"{mean} ({worst})" + (f", fails {failures}" if failures else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="*", default=list(PLANTS), help="by default, all")
    parser.add_argument("--repeats", type=int, default=3, help="how often each loop is run")
    arguments = parser.parse_args()
    if unknown := set(arguments.plants) - set(PLANTS):
        parser.error(f"no plant {', '.join(unknown)}; there are {', '.join(PLANTS)}")
    ours = list(COLUMNS)[:2]
    gains: dict[str, list[float]] = {name: [] for name in ours}
    print(f"Microseconds of the mean (and the worst) of {STEPS} steps.\n")
    print("| plant | states, inputs, horizon | constrained steps |", " | ".join(COLUMNS), "|")
    print("|---" * (3 + len(COLUMNS)) + "|")
    for plant in arguments.plants:
        loop = Loop(*PLANTS[plant]())
        results, p = measure(loop, arguments.repeats), loop.program
        cells = " | ".join(cell(*result) for result in results.values())
        print(
            f"| {plant} | {p.nx}, {p.nu}, {p.horizon} | {loop.constrained} | {cells} |", flush=True
        )
        peer = min(times.mean() for name, (times, _) in results.items() if "PIQP" in name)
        for name in ours:
            gains[name].append(peer / results[name][0].mean())
    print("\nTimes as fast as the faster PIQP:")
    for name, ratios in gains.items():
        mean, least = geometric_mean(ratios), min(ratios)
        print(f"{name}: {mean:.2f} in the geometric mean, at least {least:.2f}")


if __name__ == "__main__":
    main()
