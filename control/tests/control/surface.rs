//! Programs as users write them, which name every public item with its types. Released programs
//! must keep working: add to this file, and change nothing in it.

use tilechol_control::{Bounds, CancelToken, Constraints, Device, Error, KktSolver, LastLevel};
use tilechol_control::{Matrix, Method, Problem, Result, Settings, Solution, Solver, Status};

fn scalar(value: f64) -> Result<Matrix> {
    Matrix::diagonal(&[value])
}

/// One step of x₁ = x₀ + u₀ that minimizes ½(x₀² + u₀² + x₁²), so u₀ = −x₀/2.
fn one_step() -> Result<Problem> {
    Ok(Problem::new(1, scalar(1.0)?, scalar(1.0)?, scalar(1.0)?, scalar(1.0)?))
}

#[test]
fn matrices() -> Result<()> {
    let counted = Matrix::from_fn(2, 3, |row, column| (3 * row + column) as f64)?;
    assert_eq!((counted.rows(), counted.columns()), (2usize, 3usize));
    assert_eq!(counted.values(), [0f64, 3.0, 1.0, 4.0, 2.0, 5.0]);
    assert_eq!(Matrix::from_rows(&[[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]])?.values(), counted.values());
    Ok(())
}

#[test]
fn interior_point() -> Result<()> {
    let Problem { horizon, a, b, q, r, .. } = one_step()?;
    let mut problem = Problem::time_varying(horizon, a, b, q, r);
    let wide = Bounds::new(vec![-9.0], vec![f64::INFINITY]);
    (problem.s, problem.feedback) = (vec![scalar(0.0)?], vec![scalar(-0.5)?]);
    problem.terminal_cost = Some(scalar(1.0)?);
    problem.disturbance = vec![vec![0.0]];
    (problem.state_reference, problem.input_reference) = (vec![vec![0.0]], vec![vec![0.0]]);
    (problem.state_bounds, problem.input_bounds) = (vec![wide.clone()], vec![wide.clone()]);
    problem.constraints = vec![Constraints::new(scalar(1.0)?, Some(scalar(1.0)?), wide.clone())];
    problem.terminal_constraints = Some(Constraints::new(scalar(1.0)?, None, wide));
    let Constraints { c, d, bounds: Bounds { lower, upper, .. }, .. } = &problem.constraints[0];
    assert_eq!((c.rows(), d.is_some(), lower[0], upper[0]), (1, true, -9f64, f64::INFINITY));

    for method in [Method::Auto, Method::Condensed, Method::Riccati] {
        let settings = Settings::default().method(method).device(Device::Cpu).threads(1);
        let settings = settings.tolerance(1e-9).max_iterations(50).cancel_token(CancelToken::new());
        let mut solver = Solver::new(&problem, &settings)?;
        assert_ne!(solver.method(), Method::Auto);
        solver.set_references(&[vec![0.0]], &[vec![0.0]])?;
        solver.set_disturbance(&[vec![0.0]])?;
        let Solution { status, iterations, objective, states, inputs, .. } =
            solver.solve(&[2.0])?;
        assert!(*status == Status::Solved && *iterations <= 50usize);
        assert!(!matches!(status, Status::Infeasible | Status::OutOfIterations));
        let errors: [f64; 3] = [objective - 3.0, states[1] - 1.0, inputs[0] + 1.0];
        assert!(errors.iter().all(|error| error.abs() < 1e-7), "{errors:?}");
    }
    Ok(())
}

#[test]
fn kkt() -> Result<()> {
    for level in [LastLevel::ParallelCyclicReduction, LastLevel::ConjugateGradients] {
        let mut solver = KktSolver::new(&one_step()?, &Settings::default().last_level(level))?;
        let lengths = [solver.primal_len(), solver.dual_len(), solver.penalties_len()];
        assert_eq!(lengths, [2usize, 1, 2]);
        let (mut primal, mut dual) = ([1.0, 1.0], [0.0]);
        assert!(matches!(solver.solve_in_place(&mut primal, &mut dual), Err(Error::NotFactored)));
        solver.refactor_and_solve(&[1.0, 1.0], 0.0, &mut primal, &mut dual)?;
        solver.refactor(&[1.0, 1.0], 0.0)?;
        let _was_low_rank: bool = solver.update(&[3.0, 3.0])?;
        solver.solve_in_place(&mut primal, &mut dual)?;
        assert!(primal.iter().all(|x| (x - 0.125).abs() < 1e-9), "{primal:?}");
    }
    Ok(())
}
