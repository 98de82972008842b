"""Linear-quadratic model predictive control, by an interior-point method."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, floats, natural, optional

__all__ = ["Constraints", "Problem", "Solution", "Solver"]

_Limits = tuple[list[float], list[float]]


@dataclass
class Constraints:
    """`lower <= c @ x + d @ u <= upper` at one stage. A limit is a vector, or a number for all."""

    c: ArrayLike
    d: ArrayLike | None = None
    _: KW_ONLY
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf


@dataclass
class Problem:
    """A control problem over `horizon` = N stages, from a state x[0] that is given later.

        minimize    sum over j < N of (x'Qx / 2 + x'Su + u'Ru / 2), plus x[N]' Q_N x[N] / 2
        subject to  x[j + 1] = A x[j] + B u[j] + disturbance, the bounds and the constraints

    The costs are of the distances of x and u from their references. Each matrix or vector serves
    every stage, or has a leading axis with one item for each. None means zero, or no limit.

    Attributes:
        terminal_cost: Q_N; by default the last Q.
        state_reference: For x[0] to x[N], so with N + 1 items if it varies.
        state_bounds: `(lower, upper)` for x[1] to x[N]. Each may also be one number for all.
        input_bounds: The same for the inputs.
        constraints: Those of every stage, or a list with those of each.
        terminal_constraints: Those on x[N], which have no d.
        feedback: K such that A + BK is stable. It keeps the condensed method accurate.
    """

    horizon: int
    a: ArrayLike
    b: ArrayLike
    q: ArrayLike
    r: ArrayLike
    _: KW_ONLY
    s: ArrayLike | None = None
    terminal_cost: ArrayLike | None = None
    disturbance: ArrayLike | None = None
    state_reference: ArrayLike | None = None
    input_reference: ArrayLike | None = None
    state_bounds: tuple[ArrayLike, ArrayLike] | None = None
    input_bounds: tuple[ArrayLike, ArrayLike] | None = None
    constraints: Constraints | Sequence[Constraints] | None = None
    terminal_constraints: Constraints | None = None
    feedback: ArrayLike | None = None


class Solution(NamedTuple):
    """The outcome of a solve. Look at `status` before using the trajectory.

    `states` has shape (N + 1, states) and `inputs` (N, inputs).
    """

    status: Literal["solved", "infeasible", "out-of-iterations"]
    iterations: int
    objective: float
    states: Floats
    inputs: Floats


class Solver:
    """Solves one problem, which it copies, from any initial state.

    Args:
        method: "auto", "condensed" (for many states) or "riccati" (for long horizons).
        last_level: How "riccati" ends: "parallel-cyclic-reduction" or "conjugate-gradients".
        device: Where the condensed system is factored: "cpu", "cuda" or "cuda:N".
        threads: By default, as many as pay.
        tolerance: The relative residuals and duality gap at which the problem is solved.
        max_iterations: The most iterations of one solve.

    Attributes:
        method: The method in use, which is never "auto".
    """

    def __init__(
        self,
        problem: Problem,
        *,
        method: str = "auto",
        last_level: str = "parallel-cyclic-reduction",
        device: str = "cpu",
        threads: int | None = None,
        tolerance: float = 1e-8,
        max_iterations: int = 100,
    ) -> None:
        threads, most = optional("threads", threads), natural("max_iterations", max_iterations)
        self._native = _native.ControlSolver(
            _statement(problem), method, last_level, device, threads, tolerance, most
        )
        self._horizon = problem.horizon
        self.method = self._native.method

    def solve(self, initial_state: ArrayLike) -> Solution:
        """Solve from the state x[0]."""
        state = _array("initial_state", initial_state, 1).ravel()
        status, iterations, objective, states, inputs = self._native.solve(state)
        trajectory = states.reshape(self._horizon + 1, -1), inputs.reshape(self._horizon, -1)
        return Solution(status, iterations, objective, *trajectory)

    def set_references(self, states: ArrayLike | None, inputs: ArrayLike | None) -> None:
        """Replace the problem's `state_reference` and `input_reference`."""
        self._native.set_references(_vectors("states", states), _vectors("inputs", inputs))

    def set_disturbance(self, disturbance: ArrayLike | None) -> None:
        """Replace the problem's `disturbance`."""
        self._native.set_disturbance(_vectors("disturbance", disturbance))


def _array(name: str, given: ArrayLike, *ndims: int) -> Floats:
    array = floats(name, given)
    if array.ndim not in ndims:
        allowed = " or ".join(map(str, ndims))
        raise ValueError(f"{name} must have {allowed} axes, not shape {array.shape}")
    return array


def _stages(name: str, given: ArrayLike | None, ndim: int) -> list[Floats]:
    """No item, one of `ndim` axes for all the stages, or one for each."""
    if given is None:
        return []
    array = _array(name, given, ndim, ndim + 1)
    return [array] if array.ndim == ndim else list(array)


def _vectors(name: str, given: ArrayLike | None) -> list[list[float]]:
    return [each.tolist() for each in _stages(name, given, 1)]


def _limits(name: str, bounds: tuple[ArrayLike, ArrayLike] | None, size: int) -> list[_Limits]:
    if bounds is None:
        return []
    try:
        lower, upper, _ = np.broadcast_arrays(*bounds, np.empty(size))
    except ValueError:
        raise ValueError(f"{name} must be a lower and an upper limit for {size} entries") from None
    return list(zip(_vectors(name, lower), _vectors(name, upper), strict=True))


def _rows(name: str, given: Constraints) -> tuple[Floats, Floats | None, _Limits]:
    c = _array(f"{name}.c", given.c, 2)
    d = None if given.d is None else _array(f"{name}.d", given.d, 2)
    lower, upper = (_array(f"a limit of {name}", it, 0, 1) for it in (given.lower, given.upper))
    return c, d, _limits(name, (lower, upper), len(c))[0]


def _statement(problem: Problem) -> dict[str, object]:
    """The problem with every field a list over the stages, as the extension takes it."""
    matrices = {
        name: _stages(name, getattr(problem, name), 2)
        for name in ("a", "b", "q", "r", "s", "feedback")
    }
    vectors = {
        name: _vectors(name, getattr(problem, name))
        for name in ("disturbance", "state_reference", "input_reference")
    }
    states, inputs = _array("b", problem.b, 2, 3).shape[-2:]
    cost, each, last = problem.terminal_cost, problem.constraints, problem.terminal_constraints
    stages = [each] if isinstance(each, Constraints) else each or []
    return {
        **matrices,
        **vectors,
        "horizon": natural("horizon", problem.horizon),
        "terminal_cost": None if cost is None else _array("terminal_cost", cost, 2),
        "state_bounds": _limits("state_bounds", problem.state_bounds, states),
        "input_bounds": _limits("input_bounds", problem.input_bounds, inputs),
        "constraints": [_rows(f"constraints[{k}]", rows) for k, rows in enumerate(stages)],
        "terminal_constraints": None if last is None else _rows("terminal_constraints", last),
    }
