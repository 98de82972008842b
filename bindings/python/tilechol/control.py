"""Linear-quadratic model predictive control."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, floats, natural, optional

__all__ = ["Bounds", "Constraints", "Multipliers", "Problem", "Residuals", "Solution", "Solver"]

_Limits = tuple[list[float], ...]
_Status = Literal[
    "solved", "infeasible", "unbounded", "out-of-iterations", "out-of-time", "breakdown"
]


@dataclass
class Bounds:
    """Limits on the entries of a vector. Each field is a vector, or a number for all.

    With a penalty they are soft: an entry that lies outside by v adds
    `linear_penalty * v + quadratic_penalty * v**2 / 2` to the cost. An infinite penalty keeps its
    entry hard.
    """

    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    _: KW_ONLY
    linear_penalty: ArrayLike | None = None
    quadratic_penalty: ArrayLike | None = None


_AnyBounds = Bounds | tuple[ArrayLike, ArrayLike] | None


@dataclass
class Constraints:
    """`lower <= c @ x + d @ u <= upper` at one stage. Limits and penalties are as in `Bounds`."""

    c: ArrayLike
    d: ArrayLike | None = None
    _: KW_ONLY
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    linear_penalty: ArrayLike | None = None
    quadratic_penalty: ArrayLike | None = None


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
        linear_state_cost: Adds its product with x[0] to x[N] themselves, not their distances.
        linear_input_cost: The same for the inputs.
        state_bounds: `Bounds` or `(lower, upper)`, for x[1] to x[N].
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
    linear_state_cost: ArrayLike | None = None
    linear_input_cost: ArrayLike | None = None
    state_bounds: _AnyBounds = None
    input_bounds: _AnyBounds = None
    constraints: Constraints | Sequence[Constraints] | None = None
    terminal_constraints: Constraints | None = None
    feedback: ArrayLike | None = None


class Multipliers(NamedTuple):
    """Lagrange multipliers: positive at an upper bound and negative at a lower one.

    Attributes:
        dynamics: Of `A x[j] + B u[j] + disturbance - x[j + 1] = 0`, with shape (N, states).
        states: Of the bounds on x[1] to x[N], with the same shape.
        inputs: Of the bounds on the inputs, with shape (N, inputs).
        constraints: Of the constraints' rows, stage after stage, the terminal ones last.
    """

    dynamics: Floats
    states: Floats
    inputs: Floats
    constraints: Floats


class Residuals(NamedTuple):
    """The relative violation, gradient and duality gap: within the tolerance, if solved."""

    primal: float
    dual: float
    gap: float


class _Outcome(NamedTuple):
    status: _Status
    iterations: int
    objective: float
    states: Floats
    inputs: Floats


class Solution(_Outcome):
    """The outcome of a solve. Look at `status` before using the trajectory.

    It unpacks into `status`, `iterations`, `objective`, `states` of shape (N + 1, states) and
    `inputs` of shape (N, inputs). One that a solver made also has `residuals` and `multipliers`.
    """

    _details: Floats

    @property
    def residuals(self) -> Residuals:
        """How far the optimality conditions are from holding."""
        return Residuals(*self._details[:3].tolist())

    @property
    def multipliers(self) -> Multipliers:
        """The Lagrange multipliers; NaN if the problem is infeasible."""
        ends = np.cumsum([self.states[1:].size, self.states[1:].size, self.inputs.size])
        *staged, constraints = np.split(self._details[3:], ends)
        dynamics, states, inputs = (each.reshape(len(self.inputs), -1) for each in staged)
        return Multipliers(dynamics, states, inputs, constraints)


class Solver:
    """Solves one problem, which it copies, from any initial state.

    Args:
        algorithm: "interior-point", or "augmented-lagrangian", which starts from the last solution
            and is the faster in a closed loop.
        method: "auto", "condensed" (for many states) or "riccati" (for long horizons).
        last_level: How "riccati" ends: "parallel-cyclic-reduction" or "conjugate-gradients".
        device: Where the condensed system is factored: "cpu", "cuda" or "cuda:N".
        threads: By default, as many as pay.
        tolerance: The relative residuals and duality gap at which the problem is solved.
        max_iterations: The most iterations of one solve.
        time_limit: The seconds after which a solve returns its last iterate, as "out-of-time".

    Attributes:
        method: The method in use, which is never "auto".
    """

    def __init__(
        self,
        problem: Problem,
        *,
        algorithm: str = "interior-point",
        method: str = "auto",
        last_level: str = "parallel-cyclic-reduction",
        device: str = "cpu",
        threads: int | None = None,
        tolerance: float = 1e-8,
        max_iterations: int = 100,
        time_limit: float | None = None,
    ) -> None:
        choices: dict[str, object] = {
            "algorithm": algorithm,
            "method": method,
            "last_level": last_level,
            "device": device,
            "threads": optional("threads", threads),
            "tolerance": tolerance,
            "max_iterations": natural("max_iterations", max_iterations),
            "time_limit": time_limit,
        }
        self._native = _native.ControlSolver(_statement(problem), choices)
        self._sizes = int(problem.horizon), *_sizes(problem)
        self.method = self._native.method

    def solve(self, initial_state: ArrayLike) -> Solution:
        """Solve from the state x[0]."""
        state = _array("initial_state", initial_state, 1).ravel()
        status, iterations, objective, numbers = self._native.solve(state)
        horizon, nx, nu = self._sizes
        middle = (horizon + 1) * nx
        end = middle + horizon * nu
        trajectory = numbers[:middle].reshape(-1, nx), numbers[middle:end].reshape(-1, nu)
        solution = Solution(status, iterations, objective, *trajectory)
        solution._details = numbers[end:]
        return solution

    def set_references(self, states: ArrayLike | None, inputs: ArrayLike | None) -> None:
        """Replace the problem's `state_reference` and `input_reference`."""
        self._native.set_references(_vectors("states", states), _vectors("inputs", inputs))

    def set_disturbance(self, disturbance: ArrayLike | None) -> None:
        """Replace the problem's `disturbance`."""
        self._native.set_disturbance(_vectors("disturbance", disturbance))

    def set_linear_costs(self, states: ArrayLike | None, inputs: ArrayLike | None) -> None:
        """Replace the problem's `linear_state_cost` and `linear_input_cost`."""
        self._native.set_linear_costs(_vectors("states", states), _vectors("inputs", inputs))

    def set_bounds(self, states: _AnyBounds, inputs: _AnyBounds) -> None:
        """Replace the problem's `state_bounds` and `input_bounds`."""
        _, nx, nu = self._sizes
        self._native.set_bounds(_limits("states", states, nx), _limits("inputs", inputs, nu))

    def set_problem(self, problem: Problem) -> None:
        """Replace the problem by one with the same horizon and the same shapes."""
        self._native.set_problem(_statement(problem))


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


def _limits(name: str, bounds: _AnyBounds, size: int) -> list[_Limits]:
    """For each stage that is given, the limits and the penalties, which are empty if absent."""
    if bounds is None:
        return []
    try:
        if isinstance(bounds, Bounds):
            fields = list(vars(bounds).values())
        else:
            lower, upper = bounds
            fields = [lower, upper, None, None]
        given = {k: it for k, it in enumerate(fields) if k < 2 or it is not None}
        *arrays, _ = np.broadcast_arrays(*given.values(), np.empty(size))
    except ValueError:
        raise ValueError(f"{name} must be a lower and an upper limit for {size} entries") from None
    lists = {k: _vectors(name, array) for k, array in zip(given, arrays, strict=True)}
    return [
        tuple(lists[k][j] if k in lists else [] for k in range(4)) for j in range(len(lists[0]))
    ]


def _rows(name: str, given: Constraints) -> tuple[Floats, Floats | None, _Limits]:
    c = _array(f"{name}.c", given.c, 2)
    d = None if given.d is None else _array(f"{name}.d", given.d, 2)
    lower, upper = (_array(f"a limit of {name}", it, 0, 1) for it in (given.lower, given.upper))
    linear, quadratic = (
        None if it is None else _array(f"a penalty of {name}", it, 0, 1)
        for it in (given.linear_penalty, given.quadratic_penalty)
    )
    bounds = Bounds(lower, upper, linear_penalty=linear, quadratic_penalty=quadratic)
    return c, d, _limits(name, bounds, len(c))[0]


def _sizes(problem: Problem) -> tuple[int, int]:
    """The numbers of states and of inputs."""
    states, inputs = _array("b", problem.b, 2, 3).shape[-2:]
    return states, inputs


def _statement(problem: Problem) -> dict[str, object]:
    """The problem with every field a list over the stages, as the extension takes it."""
    matrices = {
        name: _stages(name, getattr(problem, name), 2)
        for name in ("a", "b", "q", "r", "s", "feedback")
    }
    vectors = {
        name: _vectors(name, getattr(problem, name))
        for name in (
            "disturbance",
            "state_reference",
            "input_reference",
            "linear_state_cost",
            "linear_input_cost",
        )
    }
    states, inputs = _sizes(problem)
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
