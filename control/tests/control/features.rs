//! Singular costs, units, soft bounds, linear costs, warm starts and limits.

use crate::interior::{scalar, solve};
use crate::oracle::Program;
use crate::random::{Kind, Random};
use clarabel::solver::DefaultSettings;
use std::time::Duration;
use tilechol_control::{Algorithm, Bounds, LastLevel, Matrix, Problem, Settings, Solver, Status};

fn algorithms() -> [Settings; 2] {
    [Algorithm::InteriorPoint, Algorithm::AugmentedLagrangian]
        .map(|algorithm| Settings::default().algorithm(algorithm).threads(1))
}

#[track_caller]
fn assert_near(got: f64, expected: f64) {
    assert!((got - expected).abs() <= 1e-6 * expected.abs().max(1.0), "{got}, not {expected}");
}

/// A double integrator whose position, speed and force are multiplied by these units.
fn cart([x, v, u]: [f64; 3], speed_cost: f64, force_cost: f64) -> Problem {
    let a = Matrix::from_rows(&[[1.0, 0.1 * x / v], [0.0, 1.0]]).unwrap();
    let b = Matrix::from_rows(&[[0.005 * x / u], [0.1 * v / u]]).unwrap();
    let q = Matrix::diagonal(&[1.0 / (x * x), speed_cost / (v * v)]).unwrap();
    let mut problem = Problem::new(40, a, b, q, scalar(force_cost / (u * u)));
    problem.input_bounds = vec![Bounds::new(vec![-u], vec![u])];
    problem.state_bounds = vec![Bounds::new(vec![f64::NEG_INFINITY, -v], vec![f64::INFINITY, v])];
    problem
}

#[test]
fn a_singular_cost_with_a_small_one_on_the_input_is_solved_by_every_step_method() {
    let problem = cart([1.0; 3], 0.0, 1e-5);
    let peer = Program::new(&problem, &[2.0, 0.0]).clarabel(DefaultSettings::default()).solution;
    for settings in algorithms() {
        let iterative = settings.clone().last_level(LastLevel::ConjugateGradients);
        for settings in [settings.clone().threads(2), iterative, settings] {
            let found = solve(&problem, &[2.0, 0.0], &settings);
            assert_eq!(found.status, Status::Solved, "{settings:?}");
            assert_near(found.objective, peer.obj_val);
        }
    }
}

#[test]
fn units_change_neither_the_verdict_nor_much_the_iterations() {
    for settings in algorithms() {
        let ordinary = solve(&cart([1.0; 3], 0.1, 0.01), &[2.0, 0.0], &settings);
        for units @ [x, v, _] in [[1e6, 1e-6, 1.0], [1e-6, 1e3, 1e6], [1e-6; 3]] {
            let problem = cart(units, 0.1, 0.01);
            let found = solve(&problem, &[2.0 * x, 0.0], &settings);
            assert_eq!(found.status, Status::Solved);
            assert_near(found.objective, ordinary.objective);
            let counts = [found.iterations, ordinary.iterations];
            assert!(counts[0].abs_diff(counts[1]) <= 3, "{counts:?}, {units:?}, {settings:?}");
            assert_eq!(solve(&problem, &[0.0, 1.2 * v], &settings).status, Status::Infeasible);
            assert_eq!(solve(&problem, &[0.0, 0.0], &settings).objective, 0.0);
        }
    }
}

#[test]
fn soft_bounds_and_linear_costs_match_their_closed_forms() {
    // From x₀ = 4 the slope is 2u + 4 + r, and below −1 also −linear + quadratic·(u + 1).
    let mut problem = Problem::new(1, scalar(1.0), scalar(1.0), scalar(1.0), scalar(1.0));
    let cases = [([1.0, 0.0, 0.0], -1.5), ([3.0, 0.0, 0.0], -1.0), ([1.0, 2.0, 3.0], -2.0)];
    for ([linear, quadratic, r], u) in cases {
        let bounds = Bounds::new(vec![-1.0], vec![1.0]).soft(vec![linear], vec![quadratic]);
        (problem.input_bounds, problem.linear_input_cost) = (vec![bounds], vec![vec![r]]);
        for settings in algorithms() {
            let (found, v) = (solve(&problem, &[4.0], &settings), -1.0 - u);
            assert_near(found.inputs[0], u);
            let penalty = linear * v + 0.5 * quadratic * v * v;
            assert_near(
                found.objective,
                0.5 * (16.0 + u * u + (4.0 + u) * (4.0 + u)) + r * u + penalty,
            );
            assert_near(found.multipliers.inputs[0], -(2.0 * u + 4.0 + r));
        }
    }
}

#[test]
fn a_linear_cost_without_a_limit_is_unbounded() {
    let mut problem = Problem::new(3, scalar(1.0), scalar(1.0), scalar(0.0), scalar(0.0));
    problem.linear_input_cost = vec![vec![1.0]];
    for settings in algorithms() {
        assert_eq!(solve(&problem, &[1.0], &settings).status, Status::Unbounded);
    }
}

#[test]
fn a_warm_start_gives_the_same_loop_in_fewer_steps() {
    let problem = cart([1.0; 3], 0.1, 0.01);
    let [interior, lagrangian] = algorithms();
    let (mut warm, mut state) = (Solver::new(&problem, &lagrangian).unwrap(), vec![2.0, 0.0]);
    let (mut warm_steps, mut cold_steps) = (0, 0);
    for _ in 0..25 {
        let found = warm.solve(&state).unwrap();
        assert_near(found.objective, solve(&problem, &state, &interior).objective);
        warm_steps += found.iterations;
        cold_steps += solve(&problem, &state, &lagrangian).iterations;
        state = found.states[2..4].to_vec();
    }
    assert!(2 * warm_steps < cold_steps, "{warm_steps} against {cold_steps}");
}

#[test]
fn a_replaced_problem_is_solved_as_a_new_one_and_a_refused_one_changes_nothing() {
    let kind = Kind { nx: 4, nu: 2, horizon: 12, varying: false, growth: 0.9 };
    let [first, mut second] = [1, 2].map(|seed| Random::new(seed).constrained(kind, 3.0));
    second.constraints = first.constraints.clone();
    let mut crossed = first.clone();
    crossed.input_bounds = vec![Bounds::new(vec![1.0; 2], vec![0.0; 2])];
    for settings in algorithms() {
        let mut solver = Solver::new(&first, &settings).unwrap();
        solver.solve(&[0.1; 4]).unwrap();
        solver.set_problem(&second).unwrap();
        assert!(solver.set_problem(&crossed).is_err());
        let expected = solve(&second, &[0.1; 4], &settings).objective;
        assert_near(solver.solve(&[0.1; 4]).unwrap().objective, expected);
    }
}

#[test]
fn a_time_limit_returns_the_last_iterate_with_its_residuals() {
    for settings in algorithms() {
        let limited = settings.time_limit(Duration::ZERO);
        let found = solve(&cart([1.0; 3], 0.1, 0.01), &[2.0, 0.0], &limited);
        assert_eq!(found.status, Status::OutOfTime);
        assert!(found.residuals.primal > 1e-8 && found.inputs.iter().all(|u| u.is_finite()));
    }
}
