//! Bad problems, settings and arguments are errors that say where the fault is.

use crate::random::{Kind, Random};
use tilechol_control::{
    Bounds, CancelToken, Device, Error, KktSolver, Matrix, Method, Problem, Result, Settings,
    Solver, Status,
};

fn problem() -> Problem {
    Random::new(1).constrained(Kind { nx: 3, nu: 2, horizon: 5, varying: true, growth: 0.9 }, 5.0)
}

fn filled(rows: usize, columns: usize, value: f64) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| value).unwrap()
}

fn diagonal(entries: &[f64]) -> Matrix {
    Matrix::diagonal(entries).unwrap()
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(outcome: Result<T>, expected: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(expected), "`{message}` does not say `{expected}`");
}

#[track_caller]
fn assert_refused(expected: &str, spoil: fn(&mut Problem)) {
    let mut problem = problem();
    spoil(&mut problem);
    assert_says(Solver::new(&problem, &Settings::default()), expected);
}

#[test]
fn wrong_shapes_name_their_stage() {
    assert_refused("the horizon must be at least 1", |p| p.horizon = 0);
    assert_refused("R is missing", |p| p.r.clear());
    assert_refused("3 states and 0 inputs", |p| p.b[0] = filled(3, 0, 0.0));
    assert_refused("A: 4 stages are given, but 1 or 5", |p| p.a.truncate(4));
    assert_refused("A at stage 2: the shape is 3×2, but must be 3×3", |p| {
        p.a[2] = filled(3, 2, 0.0)
    });
    assert_refused("B at stage 4", |p| p.b[4] = filled(2, 2, 0.0));
    assert_refused("S at stage 1", |p| p.s[1] = filled(2, 3, 0.0));
    assert_refused("the feedback K at stage 0", |p| p.feedback = vec![filled(3, 2, 0.0)]);
    assert_refused("the terminal cost at stage 5", |p| p.terminal_cost = Some(filled(2, 2, 0.0)));
    assert_refused("the disturbance at stage 3: 4 entries", |p| p.disturbance[3].push(0.0));
    assert_refused("the state reference: 5 stages are given, but 1 or 6", |p| {
        p.state_reference.truncate(5)
    });
    assert_refused("the state bounds at stage 1: 2 entries", |p| {
        p.state_bounds[0].upper.truncate(2)
    });
    assert_refused("the constraints at stage 2: C:", |p| p.constraints[2].c = filled(1, 1, 0.0));
    assert_refused("the constraints at stage 2: D:", |p| {
        p.constraints[2].d = Some(filled(7, 2, 0.0))
    });
    assert_refused("can be no D", |p| p.terminal_constraints = Some(p.constraints[0].clone()));
    assert_says(Matrix::from_rows(&[vec![1.0], vec![]]), "row 1 has 0 entries");
}

#[test]
fn bad_numbers_name_their_stage() {
    assert_refused("A at stage 1: entry (0, 0) is NaN", |p| p.a[1] = filled(3, 3, f64::NAN));
    assert_refused("the input reference at stage 2: entry 1 is inf", |p| {
        p.input_reference[2][1] = f64::INFINITY
    });
    assert_refused("the input bounds at stage 3: entry 1 admits no value", |p| {
        p.input_bounds[3] = Bounds::new(vec![0.0, 1.0], vec![0.0, 0.5]);
    });
    assert_refused("entry 0 admits no value", |p| p.input_bounds[0].lower[0] = f64::NAN);
    assert_refused("entry 0 admits no value", |p| {
        p.input_bounds[0] = Bounds::new(vec![f64::INFINITY; 2], vec![f64::INFINITY; 2]);
    });
}

#[test]
fn costs_that_are_not_convex_name_their_stage() {
    assert_refused("stage 2 is not convex: Q", |p| p.q[2] = diagonal(&[1.0, -1e-9, 1.0]));
    assert_refused("stage 4 is not convex: R", |p| p.r[4] = filled(2, 2, -1.0));
    assert_refused("stage 1 is not convex: [Q S", |p| p.s[1] = filled(3, 2, 50.0));
    assert_refused("stage 5 is not convex", |p| {
        p.terminal_cost = Some(diagonal(&[0.0, 0.0, -1.0]))
    });
    assert_refused("R at stage 0: not symmetric", |p| {
        p.r[0] = Matrix::from_rows(&[[2.0, 1.0], [0.0, 2.0]]).unwrap()
    });
}

#[test]
fn sizes_beyond_memory_are_errors() {
    assert!(matches!(Matrix::from_fn(usize::MAX, 2, |_, _| 0.0), Err(Error::OutOfMemory { .. })));
    for horizon in [usize::MAX, 1 << 50] {
        let one = || diagonal(&[1.0]);
        let outcome =
            Solver::new(&Problem::new(horizon, one(), one(), one(), one()), &Settings::default());
        assert!(matches!(outcome, Err(Error::OutOfMemory { .. })));
    }
}

#[test]
fn settings_out_of_range_are_errors() {
    assert_says(KktSolver::new(&problem(), &Settings::default().threads(0)), "threads must be");
    for tolerance in [0.0, 1.0, f64::NAN] {
        assert_says(
            Solver::new(&problem(), &Settings::default().tolerance(tolerance)),
            "the tolerance",
        );
    }
}

#[test]
fn a_missing_device_is_an_error_and_not_the_cpu() {
    let settings = Settings::default().device(Device::Cuda(999));
    assert!(matches!(Solver::new(&problem(), &settings), Err(Error::Unavailable(_))));
    assert_says(Solver::new(&problem(), &settings.method(Method::Riccati)), "only on the CPU");
}

#[test]
fn a_token_cancels_a_solve_on_another_thread() {
    let token = CancelToken::new();
    let mut solver =
        Solver::new(&problem(), &Settings::default().cancel_token(token.clone())).unwrap();
    token.cancel();
    let outcome =
        std::thread::scope(|scope| scope.spawn(|| solver.solve(&[0.1; 3]).map(drop)).join());
    assert!(matches!(outcome, Ok(Err(Error::Cancelled))));
    token.reset();
    assert_eq!(solver.solve(&[0.1; 3]).unwrap().status, Status::Solved);
}

#[test]
fn a_solver_survives_bad_arguments() {
    let mut solver = Solver::new(&problem(), &Settings::default()).unwrap();
    let before = solver.solve(&[0.1; 3]).unwrap().clone();
    assert_says(solver.solve(&[0.0; 2]), "the initial state: 2 entries");
    assert_says(solver.solve(&[0.0, f64::NAN, 0.0]), "entry 1 is NaN");
    assert_says(solver.solve(&[1e300; 3]), "overflow");
    assert_says(solver.set_references(&[vec![9.0; 3]], &[vec![0.0; 3]]), "the input reference");
    assert_says(solver.set_disturbance(&[vec![0.0; 2]]), "the disturbance");
    let after = solver.solve(&[0.1; 3]).unwrap();
    assert_eq!((after.status, &after.inputs), (Status::Solved, &before.inputs));
}

#[test]
fn the_kkt_solver_checks_its_arguments_and_its_state() {
    let mut problem = problem();
    problem.terminal_cost = Some(diagonal(&[1.0, 0.0, 1.0]));
    let mut solver = KktSolver::new(&problem, &Settings::default()).unwrap();
    let (mut primal, mut dual, none) = ([1.0; 25], [1.0; 15], vec![0.0; solver.penalties_len()]);
    assert!(matches!(solver.update(&none), Err(Error::NotFactored)));
    assert_says(solver.refactor(&none[1..], 0.0), "the penalties:");
    assert_says(solver.refactor(&vec![-1.0; none.len()], 0.0), "entry 0 is negative");
    assert_says(solver.refactor(&none, -1.0), "the shift");

    // The second entry of the last state has no cost.
    assert!(matches!(solver.refactor(&none, 0.0), Err(Error::NotPositiveDefinite { row: 23, .. })));
    assert!(matches!(solver.solve_in_place(&mut primal, &mut dual), Err(Error::NotFactored)));
    solver.refactor(&none, 1e-6).unwrap();
    assert_says(solver.solve_in_place(&mut primal, &mut dual[1..]), "the dual right-hand side");
    solver.solve_in_place(&mut primal, &mut dual).unwrap();
}

#[test]
fn an_input_without_cost_or_effect_is_named_by_its_row() {
    let (a, b) = (diagonal(&[0.5]), filled(1, 1, 0.0));
    let problem = Problem::new(1, a, b, diagonal(&[1.0]), diagonal(&[0.0]));
    let outcome = KktSolver::new(&problem, &Settings::default()).unwrap().refactor(&[0.0; 2], 0.0);
    assert!(matches!(outcome, Err(Error::NotPositiveDefinite { row: 0, .. })), "{outcome:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_condensed_system_beyond_the_machine_is_refused() {
    let one = || diagonal(&[1.0]);
    let problem = Problem::new(1_000_000, one(), one(), one(), one());
    let outcome = Solver::new(&problem, &Settings::default().method(Method::Condensed));
    assert!(matches!(outcome, Err(Error::OutOfMemory { needed, .. }) if needed > 1 << 42));
}
