"""The control solver, against the dense problem in the inputs alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from tilechol.control import Bounds, Constraints, Problem, Solver

N, START = 6, np.array([1.0, -0.5, 0.3])


@pytest.fixture
def problem(rng):
    return Problem(
        N,
        a=np.eye(3) + 0.2 * rng.normal(size=(N, 3, 3)),
        b=rng.normal(size=(3, 2)),
        q=np.diag([3.0, 1.0, 2.0]),
        r=np.eye(2),
        s=0.1 * rng.normal(size=(3, 2)),
        terminal_cost=5 * np.eye(3),
        disturbance=0.05 * rng.normal(size=(N, 3)),
        state_reference=rng.normal(size=(N + 1, 3)),
        input_reference=[0.1, -0.2],
    )


def simulate(p, inputs):
    """The states and the cost."""
    states, cost = [START], 0.0
    for j, u in enumerate(inputs):
        dx, du = states[j] - p.state_reference[j], u - p.input_reference
        cost += dx @ p.q @ dx / 2 + dx @ p.s @ du + du @ p.r @ du / 2
        states.append(p.a[j] @ states[j] + p.b @ u + p.disturbance[j])
    dx = states[N] - p.state_reference[N]
    return np.array(states), cost + dx @ p.terminal_cost @ dx / 2


def check(solution, p, slack=lambda states, inputs: np.ones(1)):
    """The solution is feasible, and as good as SciPy's."""

    def slack_of(u):
        return slack(simulate(p, u.reshape(N, 2))[0], u.reshape(N, 2))

    best = minimize(
        lambda u: simulate(p, u.reshape(N, 2))[1],
        np.zeros(2 * N),
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack_of},
        options={"ftol": 1e-11, "maxiter": 500},
    )
    states, cost = simulate(p, solution.inputs)
    assert solution.status == "solved" and slack_of(solution.inputs).min() > -1e-6
    np.testing.assert_allclose(solution.states, states, atol=1e-6)
    np.testing.assert_allclose([solution.objective, cost], best.fun, rtol=1e-6)


@pytest.mark.parametrize("method", ["condensed", "riccati"])
def test_every_kind_of_constraint_holds_at_the_optimum(problem, method):
    c, d = np.array([[0.0, 1.0, -0.5]]), np.array([[1.0, 0.5]])
    problem.input_bounds = (-0.4, [0.3, 0.5])
    problem.state_bounds = (-np.inf, [0.9, 2.0, 2.0])
    problem.constraints = Constraints(c, d, upper=0.1)
    problem.terminal_constraints = Constraints([[1.0, 1.0, 0.0]], lower=[0.2])

    def slack(x, u):
        rows = [u + 0.4, [0.3, 0.5] - u, [0.9, 2, 2] - x[1:], 0.1 - x[:N] @ c.T - u @ d.T]
        return np.concatenate([*rows, [x[N, 0] + x[N, 1] - 0.2]], axis=None)

    solver = Solver(problem, method=method)
    solution = solver.solve(START)
    assert solver.method == method and solution.iterations > 0
    check(solution, problem, slack)


def test_references_and_the_disturbance_can_be_replaced(problem):
    solver = Solver(problem)
    problem.state_reference, problem.disturbance = np.ones((N + 1, 3)), np.zeros((N, 3))
    solver.set_references(np.ones(3), problem.input_reference)
    solver.set_disturbance(None)
    check(solver.solve(START), problem)


def test_a_solve_that_fails_says_how(problem):
    limited = replace(problem, input_bounds=(-0.01, 0.01))
    assert Solver(limited, max_iterations=1).solve(START).status == "out-of-iterations"
    assert Solver(replace(limited, state_bounds=(50, 60))).solve(START).status == "infeasible"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"r": np.ones(2)}, "r must have 2 or 3 axes"),
        ({"q": np.eye(2)}, "(?i)q"),
        ({"input_bounds": ([0, 0, 0], 1)}, "input_bounds"),
        ({"horizon": -1}, "horizon"),
    ],
)
def test_a_bad_problem_is_a_value_error(problem, change, words):
    with pytest.raises(ValueError, match=words):
        Solver(replace(problem, **change))


@pytest.mark.parametrize("algorithm", ["interior-point", "augmented-lagrangian"])
def test_new_data_soft_bounds_and_multipliers(algorithm):
    # One step of x1 = x0 + u costs (x0**2 + u**2 + x1**2) / 2.
    problem = Problem(1, [[1]], [[1]], [[1]], [[1]], input_bounds=(-1, 1))
    solver = Solver(problem, algorithm=algorithm)
    found = solver.solve([4])
    status, _, objective, _, inputs = found
    assert status == "solved" and max(found.residuals) <= 1e-8
    assert [objective, inputs[0, 0], found.multipliers.inputs[0, 0]] == pytest.approx([13, -1, -2])
    solver.set_bounds(None, Bounds(-1, linear_penalty=1))
    assert solver.solve([4]).inputs[0, 0] == pytest.approx(-1.5)
    solver.set_linear_costs(None, [1])
    assert solver.solve([4]).inputs[0, 0] == pytest.approx(-2)
    solver.set_problem(replace(problem, b=[[8]]))
    assert solver.solve([4]).inputs[0, 0] == pytest.approx(-32 / 65)
    assert Solver(problem, algorithm=algorithm, time_limit=0).solve([4]).status == "out-of-time"
