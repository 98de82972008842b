"""Published benchmark plants, each as a problem and the state that its closed loop starts from.

The quadcopter is OSQP's MPC example, and the masses are those of Wang and Boyd, "Fast Model
Predictive Control Using Online Optimization". The rest are from Ferreau's mpcBenchmarking.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm, solve_discrete_are

from tilechol.control import Bounds, Constraints, Problem

Floats = NDArray[np.float64]
Plant = tuple[Problem, Floats]
INF = np.inf


def sampled(a: ArrayLike, b: ArrayLike, period: float) -> tuple[Floats, Floats]:
    """The discrete dynamics when the input is held for a period."""
    top = np.hstack([a, b])
    states, width = top.shape
    flow = expm(period * np.vstack([top, np.zeros((width - states, width))]))
    return flow[:states, :states], flow[:states, states:]


def second_order(stiffness: ArrayLike, forces: ArrayLike, period: float) -> tuple[Floats, Floats]:
    """The same for p'' = stiffness p + forces u, in the state (p, p')."""
    count = len(np.asarray(forces))
    a = np.eye(2 * count, k=count)
    a[count:, :count] = stiffness
    return sampled(a, np.vstack([np.zeros_like(forces), forces]), period)


def within(*limits: float) -> Bounds:
    return Bounds(-np.array(limits), np.array(limits))


def regulator(
    horizon: int, dynamics: tuple[ArrayLike, ArrayLike], q: ArrayLike, r: ArrayLike
) -> Problem:
    """A problem with these diagonal costs."""
    a, b = (np.array(matrix, float) for matrix in dynamics)
    return Problem(horizon, a, b, np.diag(np.array(q, float)), np.diag(np.array(r, float)))


def with_lqr_tail(problem: Problem) -> Problem:
    tail = solve_discrete_are(problem.a, problem.b, problem.q, problem.r)
    return replace(problem, terminal_cost=tail)


def chain(count: int) -> Floats:
    """The stiffness of unit masses in a row of unit springs between two walls."""
    return np.eye(count, k=-1) - 2 * np.eye(count) + np.eye(count, k=1)


def ball_on_plate() -> Plant:
    problem = regulator(15, ([[1, 0.01], [0.0, 1.0]], [[-0.0004], [-0.0701]]), [100, 10], [1])
    problem.input_bounds, problem.state_bounds = within(0.0524), Bounds([-0.2, -0.1], [0.01, 0.1])
    return problem, np.array([-0.15, 0])


def pendulum() -> Plant:
    a = [[1.001, -0.05, -0.001], [-0.05, 1.003, 0.05], [-0.001, 0.05, 1.001]]
    problem = with_lqr_tail(regulator(15, (a, [[0.0], [0.001], [0.05]]), [1, 1, 1], [0.1]))
    return replace(problem, input_bounds=within(1.25)), np.full(3, 0.6)


def aircraft() -> Plant:
    """The AFTI-F16."""
    a = [
        [-0.0151, -60.5651, 0, -32.174],
        [-0.0001, -1.3411, 0.9929, 0],
        [0.00018, 43.2541, -0.86939, 0],
        [0.0, 0, 1, 0],
    ]
    b = [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0.0, 0]]
    problem = regulator(10, sampled(a, b, 0.05), [1e-4, 100, 1e-3, 100], [0.01, 0.01])
    problem.input_bounds, problem.state_bounds = within(25, 25), within(INF, 0.5, INF, 100)
    return replace(problem, state_reference=[0, 0, 0, 10]), np.zeros(4)


def servo() -> Plant:
    """A motor that turns a load through a gear and a shaft, whose torque is limited."""
    torque = 1280.2 * np.array([1, 0, -1 / 20, 0])
    a = np.diag([0, -2.5, 0, -10.2]) + np.diag([1, 0, 1], k=1)
    a += np.outer([0, -0.1, 0, 0.1], torque)
    problem = regulator(20, sampled(a, np.eye(4)[:, 3:], 0.1), [100, 0, 100, 0], [1e-4])
    limits = np.array([78.5398, 100])
    problem.constraints = Constraints([torque, [0, 1, 0, 1]], lower=-limits, upper=limits)
    return replace(problem, input_bounds=within(220), state_reference=[10, 0, 200, 0]), np.zeros(4)


def robot_arm() -> Plant:
    a = [[0, 1.0, 0, 0], [0, -17.2, 0, 0], [0, 0, 0, 1.0], [0, 1, 0, -16.1]]
    dynamics = sampled(a, [[0.0, 0], [2.62, 0], [0.0, 0], [0, 2.48]], 0.004)
    problem = regulator(20, dynamics, [11400, 22.4, 11400, 29.4], [0.22, 0.237])
    problem.input_bounds, problem.state_bounds = within(100, 25), within(INF, 1, INF, 1)
    return problem, np.array([-1.0, 0, 1, 0])


def helicopter() -> Plant:
    a = 0.99 * np.eye(6)
    a[0, 2] = a[1, 3] = a[4, 0] = a[5, 1] = 0.01
    lift = np.array([0, 0.0001, 0.0019, 0.0132, 0, 0])
    weights = [100, 100, 10, 10, 400, 200]
    problem = with_lqr_tail(regulator(20, (a, np.c_[lift, -lift]), weights, [1e-3, 1e-3]))
    problem.input_bounds, problem.state_bounds = (
        Bounds(-1, 3),
        within(INF, INF, 0.44, 0.6, INF, INF),
    )
    problem.terminal_constraints = Constraints(np.eye(6), lower=-1, upper=1)
    return problem, np.array([0.5, 0.5, 0, 0, 0, 0])


def triple_pendulum() -> Plant:
    gravity = 9.8 * np.array([[3, -2, 0], [-3, 4, -1], [0, -2, 2]])
    torques = [[1.67, -2.67, 1], [-2.33, 4.83, -3.5], [0.667, -2.67, 4]]
    problem = regulator(30, second_order(gravity, torques, 0.01), np.repeat([100, 0], 3), [0.1] * 3)
    problem.input_bounds, problem.state_bounds = within(5), within(*np.repeat([0.15, INF], 3))
    return with_lqr_tail(problem), np.repeat([0.05, 0.025], 3)


def spacecraft() -> Plant:
    """The attitude of a satellite with three thrusters and a reaction wheel."""
    roll, pitch, yaw, wheel = 4.25, 4.337, 3.664, 4e-5
    body = pitch - wheel
    a, b = np.zeros((7, 7)), np.zeros((7, 4))
    a[0, [2, 4]] = 1 - (pitch - yaw) / roll, -8 * (pitch - yaw) / roll
    a[2, [0, 6]] = (pitch - roll) / yaw - 1, -2 * (pitch - roll) / yaw
    a[1, 5] = a[3, 5] = -6 * (roll - yaw) / body
    a[4:, :3] = np.eye(3) / 2
    b[:4] = np.diag([1 / roll, 1 / body, 1 / yaw, pitch * wheel / body])
    b[1, 3] = b[3, 1] = -1 / body
    problem = regulator(10, sampled(a, b, 0.1), [500, 500, 500, 1e-7, 1, 1, 1], [200, 200, 200, 1])
    problem.input_bounds = within(0.0484, 0.0484, 0.0398, 0.002)
    return replace(problem, state_bounds=within(1, 1, 1, 800, 1, 1, 1)), np.full(7, 0.1)


def quadcopter() -> Plant:
    a = np.diag([1] * 9 + [0.9846] * 3) + np.diag([0.1] * 3 + [0.0992] * 3, k=6)
    a[[3, 9], 0], a[[3, 9], 6] = (0.0488, 0.9734), (0.0016, 0.0488)
    a[[4, 10], 1], a[[4, 10], 7] = (-0.0488, -0.9734), (-0.0016, -0.0488)
    mixer = [[0, -1, 0, 1], [-1, 0, 1, 0], [-1, 1, -1, 1], [0, -1, 0, 1], [1, 0, -1, 0], [1] * 4]
    gains = [0.0726, 0.0726, 0.0152, 0.0006, 0.0006, 0.0106]
    gains += [1.4512, 1.4512, 0.3049, 0.0236, 0.0236, 0.2107]
    b = np.diag(gains) @ np.vstack([mixer, mixer])
    problem = regulator(10, (a, b), [0, 0, 10, 10, 10, 10, 0, 0, 0, 5, 5, 5], [0.1] * 4)
    tilt, hover = np.r_[np.full(2, np.pi / 6), np.full(10, INF)], 10.5916
    problem.state_bounds = Bounds(np.where(np.arange(12) == 5, -1, -tilt), tilt)
    problem.input_bounds = Bounds(9.6 - hover, 13 - hover)
    return replace(problem, state_reference=np.eye(12)[2]), np.zeros(12)


def springs() -> Plant:
    a = np.eye(6, k=-3)
    a[:3, 3:] = chain(3)
    problem = regulator(200, sampled(a, np.eye(6)[:, [0, 5]], 0.01), np.ones(6), np.ones(2))
    problem.input_bounds, problem.state_bounds = within(0.5), within(3.5)
    return with_lqr_tail(problem), np.array([0, 0, 3.08, 3.08, 0, 0])


def masses(sixes: int) -> Plant:
    """Each six masses have three actuators, which pull between two of them."""
    count, pulls = 6 * sixes, np.eye(6)[:, [0, 2, 3]] - np.eye(6)[:, [1, 4, 5]]
    dynamics = second_order(chain(count), np.kron(np.eye(sixes), pulls), 0.5)
    problem = regulator(30, dynamics, np.ones(2 * count), np.ones(3 * sixes))
    problem.input_bounds, problem.state_bounds = within(0.5), within(4)
    return problem, np.r_[2.5 * np.sin(np.arange(1, count + 1)), np.zeros(count)]


PLANTS: dict[str, Callable[[], Plant]] = {
    "ball on plate": ball_on_plate,
    "pendulum": pendulum,
    "aircraft": aircraft,
    "servo": servo,
    "robot arm": robot_arm,
    "helicopter": helicopter,
    "triple pendulum": triple_pendulum,
    "spacecraft": spacecraft,
    "quadcopter": quadcopter,
    "springs": springs,
    "6 masses": partial(masses, 1),
    "30 masses": partial(masses, 5),
}
