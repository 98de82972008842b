//! Both algorithms against Clarabel and closed forms.

use crate::cube::{INITIAL_TEMPERATURE, cube};
use crate::oracle::Program;
use crate::random::{Kind, Random};
use clarabel::solver::{DefaultSettings, SolverStatus};
use tilechol_control::{
    Algorithm, Bounds, Constraints, LastLevel, Matrix, Method, Problem, Settings, Solution, Solver,
    Status,
};

const METHODS: [Method; 2] = [Method::Condensed, Method::Riccati];

pub fn solve(problem: &Problem, initial: &[f64], settings: &Settings) -> Solution {
    Solver::new(problem, settings).unwrap().solve(initial).unwrap().clone()
}

pub fn scalar(value: f64) -> Matrix {
    Matrix::diagonal(&[value]).unwrap()
}

fn scaled(matrix: &Matrix, factor: f64) -> Matrix {
    let entry = |i, j| factor * matrix.values()[i + j * matrix.rows()];
    Matrix::from_fn(matrix.rows(), matrix.columns(), entry).unwrap()
}

/// Checks a solution against the problem itself and against Clarabel. Returns how many limits are
/// active, if it is feasible.
#[track_caller]
fn compare(
    problem: &Problem,
    initial: &[f64],
    settings: &[Settings],
    what: impl std::fmt::Debug,
) -> Option<usize> {
    let program = Program::new(problem, initial);
    let peer = program.clarabel(DefaultSettings::default()).solution;
    let mut active = None;
    for settings in settings {
        let (found, what) = (solve(problem, initial, settings), (&what, settings));
        if peer.status == SolverStatus::PrimalInfeasible {
            assert_eq!(found.status, Status::Infeasible, "{what:?}");
            assert!(found.objective == f64::INFINITY && found.inputs.iter().all(|u| u.is_nan()));
            continue;
        }
        assert_eq!((peer.status, found.status), (SolverStatus::Solved, Status::Solved), "{what:?}");
        let inputs = found.inputs.chunks(problem.b[0].columns()).chain([&[][..]]);
        let stages = found.states.chunks(initial.len()).zip(inputs);
        let w: Vec<f64> = stages.flat_map(|(x, u)| [x, u].concat()).collect();
        let (violation, touched) = program.violation(&w);
        let size = w.iter().fold(1.0, |size, value| value.abs().max(size));
        assert!(violation <= 2e-8 * size, "{what:?}: violated by {violation}");
        for objective in [found.objective, program.cost(&w)] {
            let error = (objective - peer.obj_val).abs() / peer.obj_val.max(1.0);
            assert!(error <= 1e-6, "{what:?}: {objective}, but Clarabel has {}", peer.obj_val);
        }
        active = Some(touched);
    }
    active
}

fn both_methods(threads: usize) -> [Settings; 2] {
    METHODS.map(|method| Settings::default().method(method).threads(threads))
}

fn draw_kind(random: &mut Random) -> Kind {
    let (nx, nu, horizon) = (1 + random.below(6), 1 + random.below(3), 1 + random.below(30));
    Kind { nx, nu, horizon, varying: random.below(2) == 0, growth: random.between(0.7, 1.15) }
}

/// Compares on many problems that `change` has altered, of which some must be infeasible and some
/// feasible with active constraints.
fn compare_many(seeds: std::ops::Range<u64>, change: impl Fn(&mut Random, Kind, &mut Problem)) {
    let (mut infeasible, mut active) = (0, 0);
    for seed in seeds.clone() {
        let mut random = Random::new(seed);
        let (kind, room) = (draw_kind(&mut random), random.between(0.3, 3.0));
        let mut problem = random.constrained(kind, room);
        change(&mut random, kind, &mut problem);
        let initial = random.vector(kind.nx, 1.5);
        let interior = both_methods(1 + random.below(3));
        let lagrangian = interior.clone().map(|it| it.algorithm(Algorithm::AugmentedLagrangian));
        match compare(&problem, &initial, &[interior, lagrangian].concat(), (seed, kind)) {
            Some(touched) => active += usize::from(touched > 0),
            None => infeasible += 1,
        }
    }
    assert!(
        infeasible * 20 >= seeds.clone().count() && active * 5 >= seeds.count(),
        "{infeasible}, {active}"
    );
}

#[test]
fn both_methods_agree_with_clarabel_on_feasible_and_infeasible_problems() {
    compare_many(0..150, |_, _, _| ());
}

#[test]
fn singular_costs_are_solved() {
    compare_many(200..260, |random, Kind { nx, nu, .. }, problem| {
        let (rank, ridge) = (random.below(nx), [0.0, 0.1][random.below(2)]);
        (problem.q, problem.r) =
            (vec![random.cost(nx, rank, 0.0)], vec![random.cost(nu, nu - 1, ridge)]);
        (problem.s, problem.terminal_cost) = (vec![], None);
    });
}

#[test]
fn equal_bounds_act_as_equations() {
    compare_many(300..360, |_, Kind { nx, .. }, problem| {
        let (identity, origin) = (Matrix::diagonal(&vec![1.0; nx]).unwrap(), vec![0.0; nx]);
        let bounds = Bounds::new(origin.clone(), origin);
        problem.terminal_constraints = Some(Constraints::new(identity, None, bounds));
    });
}

#[test]
fn infeasibility_is_proved_without_bounds_on_the_variables() {
    compare_many(400..460, |random, Kind { nx, nu, .. }, problem| {
        (problem.state_bounds, problem.input_bounds) = (vec![], vec![]);
        let (c, d) = (random.matrix(nu + 3, nx, 1.0), random.matrix(nu + 3, nu, 1.0));
        problem.constraints = vec![Constraints::new(c, Some(d), random.bounds(nu + 3, 1.0))];
    });
}

#[test]
fn feedback_does_not_change_the_solution() {
    compare_many(500..540, |random, Kind { nx, nu, .. }, problem| {
        problem.feedback = problem.a.iter().map(|_| random.matrix(nu, nx, 0.1)).collect();
    });
}

#[test]
fn conjugate_gradients_give_the_same_solution() {
    let mut random = Random::new(6);
    let problem =
        random.constrained(Kind { nx: 5, nu: 2, horizon: 50, varying: true, growth: 0.9 }, 2.0);
    let settings =
        Settings::default().method(Method::Riccati).last_level(LastLevel::ConjugateGradients);
    assert!(compare(&problem, &[0.3; 5], &[settings.threads(2)], "iterative") > Some(0));
}

/// A chain of thirty states whose first is unstable and has the input.
fn wide_unstable_problem() -> Problem {
    let a = Matrix::from_fn(30, 30, |i, j| match i as isize - j as isize {
        0 if i == 0 => 2.0,
        0 | 1 => 0.4,
        _ => 0.0,
    });
    let b = Matrix::from_fn(30, 1, |i, _| f64::from(i == 0)).unwrap();
    let mut problem =
        Problem::new(60, a.unwrap(), b, Matrix::diagonal(&[1.0; 30]).unwrap(), scalar(1.0));
    problem.input_bounds = vec![Bounds::new(vec![-1.2], vec![1.2])];
    problem
}

#[test]
fn unstable_dynamics_are_condensed_only_with_feedback() {
    let mut problem = wide_unstable_problem();
    for expected in [Method::Riccati, Method::Condensed] {
        assert_eq!(Solver::new(&problem, &Settings::default()).unwrap().method(), expected);
        assert!(compare(&problem, &[1.0; 30], &[Settings::default()], expected) > Some(0));
        problem.feedback =
            vec![Matrix::from_fn(1, 30, |_, j| if j == 0 { -1.8 } else { 0.0 }).unwrap()];
    }
}

#[test]
fn a_hopeless_condensed_system_is_never_wrongly_solved() {
    let problem = wide_unstable_problem();
    let [condensed, riccati] =
        both_methods(1).map(|settings| solve(&problem, &[1.0; 30], &settings));
    let agrees = (condensed.objective / riccati.objective - 1.0).abs() < 1e-6;
    assert!(
        condensed.status == Status::OutOfIterations
            || (condensed.status == Status::Solved && agrees)
    );
}

#[test]
fn a_runaway_state_is_not_called_infeasible() {
    // The input cannot hold the state, which grows to 10⁹; but no constraint forbids that.
    let mut problem = Problem::new(30, scalar(2.0), scalar(1.0), scalar(1.0), scalar(1.0));
    problem.input_bounds = vec![Bounds::new(vec![-1.0], vec![1.0])];
    problem.state_bounds = vec![Bounds::new(vec![-5.0], vec![f64::INFINITY])];
    for settings in both_methods(1) {
        assert_ne!(solve(&problem, &[2.0], &settings).status, Status::Infeasible);
    }
}

#[test]
fn the_method_follows_the_flop_count() {
    let method = |problem: &Problem| Solver::new(problem, &Settings::default()).unwrap().method();
    assert_eq!(method(&cube(4, 20).unwrap()), Method::Condensed);
    let long = Kind { nx: 4, nu: 2, horizon: 200, varying: false, growth: 0.9 };
    assert_eq!(method(&Random::new(7).unconstrained(long)), Method::Riccati);
}

#[test]
fn one_stage_matches_its_closed_form() {
    // ½x₀² + ½u² + ½(x₀ + u)² is least at u = −x₀/2.
    let mut problem = Problem::new(1, scalar(1.0), scalar(1.0), scalar(1.0), scalar(1.0));
    problem.input_bounds = vec![Bounds::new(vec![-1.0], vec![1e15])];
    for settings in both_methods(1) {
        for (initial, input, objective) in [(0.0, 0.0, 0.0), (1.0, -0.5, 0.75), (4.0, -1.0, 13.0)] {
            let found = solve(&problem, &[initial], &settings);
            assert_eq!((found.status, found.iterations == 0), (Status::Solved, input > -1.0));
            assert!(
                (found.inputs[0] - input).abs() < 1e-7
                    && (found.objective - objective).abs() < 1e-7
            );
        }
    }
}

#[test]
fn the_scale_of_the_cost_does_not_matter() {
    let kind = Kind { nx: 4, nu: 2, horizon: 15, varying: false, growth: 1.0 };
    let problem = Random::new(8).constrained(kind, 3.0);
    for (settings, factor) in both_methods(1).iter().flat_map(|s| [(s, 1e-12), (s, 1e12)]) {
        let mut other = problem.clone();
        let costs = other
            .q
            .iter_mut()
            .chain(&mut other.r)
            .chain(&mut other.s)
            .chain(&mut other.terminal_cost);
        costs.for_each(|cost| *cost = scaled(cost, factor));
        let [found, expected] =
            [&other, &problem].map(|problem| solve(problem, &[0.5; 4], settings));
        assert_eq!((found.status, found.iterations), (Status::Solved, expected.iterations));
        assert!((found.objective / factor / expected.objective - 1.0).abs() < 1e-8);
    }
}

#[test]
fn a_solver_is_reused_for_new_states_references_and_disturbances() {
    let mut random = Random::new(9);
    let mut problem =
        random.constrained(Kind { nx: 4, nu: 2, horizon: 20, varying: true, growth: 1.0 }, 2.0);
    for settings in both_methods(2) {
        let mut solver = Solver::new(&problem, &settings).unwrap();
        assert_eq!(solver.solve(&[100.0; 4]).unwrap().status, Status::Infeasible);
        problem.state_reference = vec![random.vector(4, 2.0)];
        problem.disturbance = vec![random.vector(4, 0.05)];
        solver.set_references(&problem.state_reference, &problem.input_reference).unwrap();
        solver.set_disturbance(&problem.disturbance).unwrap();
        let (reused, fresh) =
            (solver.solve(&[0.2; 4]).unwrap(), solve(&problem, &[0.2; 4], &settings));
        assert_eq!((reused.status, &reused.inputs), (Status::Solved, &fresh.inputs));
    }
}

#[test]
fn too_few_iterations_are_reported() {
    let settings = Settings::default().max_iterations(2);
    let found = solve(&cube(2, 10).unwrap(), &[INITIAL_TEMPERATURE; 8], &settings);
    assert_eq!((found.status, found.iterations), (Status::OutOfIterations, 2));
}

#[test]
fn the_cube_matches_clarabel() {
    assert!(
        compare(&cube(3, 20).unwrap(), &[INITIAL_TEMPERATURE; 27], &both_methods(2), "cube")
            > Some(0)
    );
}

#[test]
fn the_cube_needs_at_most_forty_iterations() {
    for (grid, horizon) in [(4, 100), (6, 50)] {
        let initial = vec![INITIAL_TEMPERATURE; grid * grid * grid];
        let found = solve(&cube(grid, horizon).unwrap(), &initial, &Settings::default());
        assert!(found.status == Status::Solved && found.iterations <= 40, "{}", found.iterations);
    }
}
