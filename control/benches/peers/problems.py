"""Seeded random problems of the kinds that make solvers fail, and the same in other units."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.random import Generator

from plants import PLANTS, Floats, Plant, sampled
from tilechol.control import Bounds, Constraints, Problem

Item = TypeVar("Item")
#: Bounds, constraints or None.
Limits: TypeAlias = Any

SMALL_PLANTS = [plant for plant in (make() for make in PLANTS.values()) if len(plant[1]) <= 12]


def draw(rng: Generator) -> Plant:
    """A problem whose numbers are of ordinary size, and its initial state."""
    problem, initial = published(rng) if rng.random() < 0.3 else invented(rng)
    nx, nu = np.shape(problem.b)[-2:]
    if rng.random() < 0.2:
        rows = np.eye(nx) if rng.random() < 0.5 else rng.normal(size=(rng.integers(nx) + 1, nx))
        target = rows @ (initial * rng.choice([0, 0.1]))
        problem.terminal_constraints = Constraints(rows, lower=target, upper=target)
    if rng.random() < 0.1:
        problem.linear_input_cost = rng.normal(size=nu)
        problem.linear_state_cost = rng.normal(size=nx) * rng.integers(2)
    for limits in (problem.state_bounds, problem.constraints):
        if isinstance(limits, Bounds | Constraints) and rng.random() < 0.2:
            weights = 10 ** rng.uniform(-1, 4, 2) * [[1, 0], [0, 1], [1, 1]][rng.integers(3)]
            limits.linear_penalty, limits.quadratic_penalty = weights
    return problem, initial


def published(rng: Generator) -> Plant:
    """A published plant with another horizon and start, and mostly with costs on outputs."""
    problem, initial = SMALL_PLANTS[rng.integers(len(SMALL_PLANTS))]
    nx, nu = np.shape(problem.b)
    copies: dict[str, Any] = {
        name: replace(limits)
        for name in ("state_bounds", "constraints")
        if (limits := getattr(problem, name))
    }
    problem = replace(problem, horizon=int(rng.integers(1, 41)), **copies)
    if rng.random() < 0.7:
        problem.q, problem.terminal_cost = state_cost(rng, nx), None
        problem.r = np.eye(nu) * rng.choice([0, 1e-8, 1e-5, 1e-2, 1])
    return problem, initial * rng.uniform(-1, 1.2, nx)


def invented(rng: Generator) -> Plant:
    horizon, nx, nu = (int(rng.integers(1, most + 1)) for most in (40, 8, 3))
    problem = Problem(horizon, *dynamics(rng, horizon, nx, nu), state_cost(rng, nx), np.eye(nu))
    if rng.random() < 0.2:
        joint = gram(rng.normal(size=(rng.integers(nx + nu) + 1, nx + nu)))
        problem.q, problem.s, problem.r = joint[:nx, :nx], joint[:nx, nx:], joint[nx:, nx:]
    else:
        root = rng.normal(size=(rng.integers(nu) + 1, nu)) if rng.random() < 0.3 else np.eye(nu)
        problem.r = gram(root) * rng.choice([0, 1e-8, 1e-5, 1e-2, 1, 1])
    if rng.random() < 0.3:
        problem.state_reference = rng.normal(size=nx if rng.random() < 0.5 else (horizon + 1, nx))
        problem.input_reference = 0.3 * rng.normal(size=nu)
    if rng.random() < 0.2:
        problem.disturbance = 0.03 * rng.normal(size=(horizon, nx))
    if rng.random() < 0.85:
        problem.input_bounds = Bounds(*interval(rng, nu, 10 ** rng.uniform(-0.5, 1), 0.05))
    if rng.random() < 0.6:
        problem.state_bounds = Bounds(*interval(rng, nx, 10 ** rng.uniform(0, 1), 0))
    if rng.random() < 0.35:
        count = int(rng.integers(1, 4))
        d = rng.normal(size=(count, nu)) if rng.random() < 0.8 else None
        lower, upper = interval(rng, count, 10 ** rng.uniform(0, 1), 0 if d is None else 0.15)
        problem.constraints = Constraints(rng.normal(size=(count, nx)), d, lower=lower, upper=upper)
    return problem, rng.normal(size=nx) * rng.choice([0, 1e-3, 1, 1, 1, 1, 1, 2])


def dynamics(rng: Generator, horizon: int, nx: int, nu: int) -> tuple[Floats, Floats]:
    """Chains of integrators, sampled systems, or any matrices, which may vary by stage."""
    a, b, kind = rng.normal(size=(nx, nx)), rng.normal(size=(nx, nu)), rng.integers(4)
    if kind == 0:
        return sampled(np.eye(nx, k=nu), np.eye(nx, nu, k=nu - nx), 10 ** rng.uniform(-1.5, 0))
    if kind == 1:
        return sampled(a * (rng.random(a.shape) < 0.5), b, 10 ** rng.uniform(-2, -0.7))
    a *= rng.uniform(0.5, 1.25) / abs(np.linalg.eigvals(a)).max()
    if kind == 2:
        return a, b * (rng.random(b.shape) < 0.8)
    a, b = (it + 0.05 * rng.normal(size=(horizon, *it.shape)) for it in (a, b))
    return a, b


def gram(root: Floats) -> Floats:
    return root.T @ root


def state_cost(rng: Generator, nx: int) -> Floats:
    """On a few outputs, on some states, on none or on all."""
    weights = 10 ** rng.uniform(-2, 2, nx)
    outputs = gram(rng.normal(size=(rng.integers(1, 3), nx)))
    some = np.diag(weights * (rng.random(nx) < 0.5))
    choices = [outputs, some, np.zeros((nx, nx)), np.diag(weights)]
    return choices[int(rng.choice(4, p=[0.35, 0.3, 0.1, 0.25]))]


def interval(rng: Generator, count: int, size: float, equal: float) -> tuple[Floats, Floats]:
    """Limits around zero. A fifth are infinite, and a share of the pairs are equal."""
    ends = np.where(rng.random((2, count)) < 0.2, np.inf, size * rng.uniform(0.5, 1, (2, count)))
    is_equal, value = rng.random(count) < equal, 0.1 * rng.normal(size=count)
    return np.where(is_equal, value, -ends[0]), np.where(is_equal, value, ends[1])


@dataclass
class Units:
    """What each state, input, row of the constraints and the cost are multiplied by."""

    states: Floats
    inputs: Floats
    rows: Floats
    terminal_rows: Floats
    cost: float

    @classmethod
    def draw(cls, rng: Generator, p: Problem, decades: float) -> "Units":
        nx, nu = np.shape(p.b)[-2:]
        lists = p.constraints, p.terminal_constraints
        rows = (len(np.asarray(it.c)) if isinstance(it, Constraints) else 0 for it in lists)
        x, u, g, last = (10 ** rng.uniform(-decades, decades, count) for count in (nx, nu, *rows))
        return cls(x, u, g, last, 10 ** rng.uniform(-decades, decades))

    def convert(self, p: Problem) -> Problem:
        x, u, cost = self.states, self.inputs, self.cost
        factors = {
            "a": np.outer(x, 1 / x),
            "b": np.outer(x, 1 / u),
            "q": cost / np.outer(x, x),
            "r": cost / np.outer(u, u),
            "s": cost / np.outer(x, u),
            "terminal_cost": cost / np.outer(x, x),
            "disturbance": x,
            "state_reference": x,
            "input_reference": u,
            "linear_state_cost": cost / x,
            "linear_input_cost": cost / u,
        }
        return replace(
            times(p, factors),
            state_bounds=self.limits(p.state_bounds, x),
            input_bounds=self.limits(p.input_bounds, u),
            constraints=self.limits(p.constraints, self.rows),
            terminal_constraints=self.limits(p.terminal_constraints, self.terminal_rows),
        )

    def limits(self, given: Limits, unit: Floats) -> Limits:
        factors = {
            "lower": unit,
            "upper": unit,
            "linear_penalty": self.cost / unit,
            "quadratic_penalty": self.cost / unit**2,
            "c": np.outer(unit, 1 / self.states),
            "d": np.outer(unit, 1 / self.inputs),
        }
        return given and times(given, factors)


def times(item: Item, factors: dict[str, Any]) -> Item:
    """A dataclass with those of the named fields that it has multiplied."""
    present = (name for name in factors if getattr(item, name, None) is not None)
    changes = {name: factors[name] * getattr(item, name) for name in present}
    return cast(Item, replace(cast(Any, item), **changes))
