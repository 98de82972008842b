"""A control problem written out as one sparse quadratic program, for the peers and for checks."""

from typing import Any

import clarabel
import numpy as np
import piqp
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from plants import Floats
from tilechol.control import Bounds, Constraints, Problem


def staged(given: ArrayLike | None, *shape: int) -> Floats:
    """An item for each stage, from one for all or from none."""
    return np.broadcast_to(np.asarray(0 if given is None else given, float), shape)


def blocks(shape: tuple[int, int], *parts: tuple[NDArray[Any], ...]) -> sp.csc_matrix:
    """A sparse matrix from stacks of blocks, each with the row and the column where they start."""
    entries = []
    for stack, tops, lefts in parts:
        stage, row, column = np.nonzero(stack)
        entries.append((stack[stage, row, column], tops[stage] + row, lefts[stage] + column))
    values, rows, columns = (np.concatenate(each) for each in zip(*entries, strict=True))
    return sp.csc_matrix((values, (rows, columns)), shape)


def limits(given: object, stages: int, size: int) -> Floats:
    """Four rows: each entry's limits and its two penalties, which are infinite if it is hard."""
    given = given if isinstance(given, Bounds | Constraints) else Bounds()
    penalties = [given.linear_penalty, given.quadratic_penalty]
    if all(penalty is None for penalty in penalties):
        penalties = [np.inf, np.inf]
    return np.array([staged(it, stages, size) for it in (given.lower, given.upper, *penalties)])


class Program:
    """Minimize ½wᵀHw + gᵀw + constant + penalties, where Mw = b and lower ≤ Gw ≤ upper.

    w is the distance of (x₀, u₀, x₁, …, x_N) from the reference. G's first rows are w itself.
    The problem's bounds must be `Bounds`, and its constraints the same at every stage.
    """

    def __init__(self, p: Problem, initial: Floats) -> None:
        n, (nx, nu) = p.horizon, np.shape(p.b)[-2:]
        self.horizon, self.nx, self.nu, self.size = n, nx, nu, n * (nx + nu) + nx
        x, equation = (nx + nu) * np.arange(n + 1), nx * np.arange(n + 1)
        u = x[:-1] + nx
        self.reference = self.join(p.state_reference, p.input_reference)
        self.g = self.join(p.linear_state_cost, p.linear_input_cost)
        self.constant = float(self.g @ self.reference)

        q, s = staged(p.q, n, nx, nx), staged(p.s, n, nx, nu)
        last = q[-1:] if p.terminal_cost is None else staged(p.terminal_cost, 1, nx, nx)
        costs = (q, x, x), (last, x[-1:], x[-1:]), (staged(p.r, n, nu, nu), u, u)
        self.h = blocks((self.size, self.size), *costs, (s, x, u), (s.transpose(0, 2, 1), u, x))
        self.m = blocks(
            ((n + 1) * nx, self.size),
            (staged(-np.eye(nx), n + 1, nx, nx), equation, x),
            (staged(p.a, n, nx, nx), equation[1:], x),
            (staged(p.b, n, nx, nu), equation[1:], u),
        )
        self.b = -np.r_[initial, staged(p.disturbance, n, nx).ravel()] - self.m @ self.reference

        states = np.hstack([limits(None, 1, nx), limits(p.state_bounds, n, nx)])
        inputs = limits(p.input_bounds, n, nu)
        sides = [np.array([self.join(*pair) for pair in zip(states, inputs, strict=True)])]
        parts, top = [(np.ones((self.size, 1, 1)), *[np.arange(self.size)] * 2)], self.size
        for rows, starts in (p.constraints, x[:-1]), (p.terminal_constraints, x[-1:]):
            if isinstance(rows, Constraints):
                stages, count = len(starts), len(np.asarray(rows.c))
                tops = top + count * np.arange(stages)
                parts.append((staged(rows.c, stages, count, nx), tops, starts))
                parts.append((staged(rows.d, stages, count, nu), tops, starts + nx))
                sides.append(limits(rows, stages, count).reshape(4, -1))
                top += stages * count
        self.rows = blocks((top, self.size), *parts).tocsr()
        self.lower, self.upper, self.linear, self.quadratic = np.hstack(sides)
        self.lower -= self.rows @ self.reference
        self.upper -= self.rows @ self.reference
        self.soft = np.isfinite(self.linear + self.quadratic)

    def join(self, states: ArrayLike | None, inputs: ArrayLike | None) -> Floats:
        """Lays values for x₀ … x_N and for the inputs out as w."""
        x, u = staged(states, self.horizon + 1, self.nx), staged(inputs, self.horizon, self.nu)
        return np.concatenate([np.hstack([x[:-1], u]).ravel(), x[-1]])

    def outside(self, w: Floats) -> Floats:
        """How far each row is outside its limits."""
        values = self.rows @ w
        return np.array(np.maximum(self.lower - values, values - self.upper).clip(0))

    def cost(self, w: Floats) -> float:
        v = self.outside(w)[self.soft]
        penalties = v @ (self.linear[self.soft] + self.quadratic[self.soft] * v / 2)
        return float(w @ (self.h @ w) / 2 + self.g @ w + self.constant + penalties)

    def violation(self, w: Floats) -> float:
        """Of the dynamics and the hard limits, each relative to its terms if they exceed 1."""
        size = abs(w) + abs(self.reference)
        dynamics = abs(self.m @ w - self.b) / (abs(self.m) @ size).clip(1)
        hard = (self.outside(w) / (abs(self.rows) @ size).clip(1))[~self.soft]
        return float(np.concatenate([dynamics, hard]).max())

    def standard_form(self) -> dict[str, Any]:
        """PIQP's arguments. Each soft row gets one more variable, its violation, and two rows."""
        hard = ~self.soft & (np.isfinite(self.lower) | np.isfinite(self.upper))
        box, general = hard[: self.size], hard & (np.arange(len(hard)) >= self.size)
        count, soft = self.soft.sum(), self.rows[self.soft]
        zeros, endless, eye = np.zeros(count), np.full(count, np.inf), sp.identity(count)
        rows = [[self.rows[general], None], [soft, eye], [soft, -eye]]
        return {
            "P": sp.triu(
                sp.block_diag([self.h, sp.diags(self.quadratic[self.soft])]), format="csc"
            ),
            "c": np.r_[self.g, self.linear[self.soft]],
            "A": sp.hstack([self.m, sp.csc_matrix((len(self.b), count))], format="csc"),
            "b": self.b.copy(),
            "G": sp.bmat(rows, format="csc"),
            "h_l": np.r_[self.lower[general], self.lower[self.soft], -endless],
            "h_u": np.r_[self.upper[general], endless, self.upper[self.soft]],
            "x_l": np.r_[np.where(box, self.lower[: self.size], -np.inf), zeros],
            "x_u": np.r_[np.where(box, self.upper[: self.size], np.inf), endless],
        }


def two_sided(form: dict[str, Any]) -> tuple[Any, Floats, Floats]:
    """All constraints of a standard form, as rows with lower and upper limits."""
    rows = sp.vstack([form["A"], sp.identity(len(form["c"])), form["G"]], format="csr")
    return (
        rows,
        np.r_[form["b"], form["x_l"], form["h_l"]],
        np.r_[form["b"], form["x_u"], form["h_u"]],
    )


def by_piqp(form: dict[str, Any]) -> Floats | None:
    """The solution, if PIQP finds one."""
    kept = np.isfinite(form["h_l"]) | np.isfinite(form["h_u"])
    solver = piqp.SparseSolver()
    solver.setup(**form | {name: form[name][kept] for name in ("G", "h_l", "h_u")})
    return np.array(solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else None


def by_clarabel(form: dict[str, Any]) -> Floats | None:
    """The solution, if Clarabel finds one."""
    rows, lower, upper = two_sided(form)
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    a = sp.vstack([rows[equal], rows[above], -rows[below]], format="csc")
    b = np.r_[upper[equal], upper[above], -lower[below]]
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(b) - equal.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    found = clarabel.DefaultSolver(form["P"], form["c"], a, b, cones, settings).solve()
    return np.array(found.x) if found.status == clarabel.SolverStatus.Solved else None
