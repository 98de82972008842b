//! The handle of a control solver.

use super::lock;
use super::problem::tilechol_control_problem;
use super::settings::tilechol_control_settings;
use crate::pointers::{create, free, handle, input, output};
use crate::status::{guard, tilechol_status};
use std::sync::Mutex;
use tilechol::{Error, Result};
use tilechol_control::{Solution, Solver, Status};

/// Solves one control problem from any initial state. It allocates nothing after it is made.
pub struct tilechol_control_solver(Mutex<State>);

struct State {
    solver: Solver,
    /// A copy, since the caller may pass the last solution's x₁, which a solve overwrites.
    initial_state: Vec<f64>,
}

/// How a solve ended. Unless it is solved or infeasible, the trajectory is the last iterate.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum tilechol_control_status {
    /// Feasible and optimal, both within the tolerance.
    TILECHOL_CONTROL_SOLVED = 0,
    /// No trajectory satisfies the hard constraints. The inputs are NaN.
    TILECHOL_CONTROL_INFEASIBLE = 1,
    /// The iterations ran out.
    TILECHOL_CONTROL_OUT_OF_ITERATIONS = 2,
    /// The time limit passed.
    TILECHOL_CONTROL_OUT_OF_TIME = 3,
    /// Rounding left no step to take.
    TILECHOL_CONTROL_BREAKDOWN = 4,
    /// A linear cost falls without end.
    TILECHOL_CONTROL_UNBOUNDED = 5,
}

/// The outcome of a solve. Its arrays belong to the solver, and hold it until the solver's next
/// solve or its end. A multiplier is positive at an upper bound and negative at a lower one.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tilechol_control_solution {
    /// Look at this before using the trajectory.
    pub status: tilechol_control_status,
    /// The Newton steps after the first guess.
    pub iterations: i64,
    /// The cost of the trajectory, that of soft violations included.
    pub objective: f64,
    /// The worst relative violation of a constraint or of the dynamics.
    pub primal_residual: f64,
    /// The largest relative entry of the Lagrangian's gradient.
    pub dual_residual: f64,
    /// The relative duality gap.
    pub gap: f64,
    /// x[0] to x[N].
    pub states: *const f64,
    /// u[0] to u[N - 1].
    pub inputs: *const f64,
    /// Of A x[j] + B u[j] + d - x[j + 1] = 0, for j < N.
    pub dynamics_multipliers: *const f64,
    /// Of the bounds on x[1] to x[N].
    pub state_multipliers: *const f64,
    /// Of the bounds on the inputs.
    pub input_multipliers: *const f64,
    /// Of the constraints' rows, the terminal ones last.
    pub constraint_multipliers: *const f64,
}

fn describe(found: &Solution) -> Result<tilechol_control_solution> {
    use tilechol_control_status::*;
    Ok(tilechol_control_solution {
        status: match found.status {
            Status::Solved => TILECHOL_CONTROL_SOLVED,
            Status::Infeasible => TILECHOL_CONTROL_INFEASIBLE,
            Status::OutOfIterations => TILECHOL_CONTROL_OUT_OF_ITERATIONS,
            Status::OutOfTime => TILECHOL_CONTROL_OUT_OF_TIME,
            Status::Breakdown => TILECHOL_CONTROL_BREAKDOWN,
            Status::Unbounded => TILECHOL_CONTROL_UNBOUNDED,
            other => return Err(Error::Internal(format!("{other:?} has no number in C"))),
        },
        iterations: found.iterations as i64,
        objective: found.objective,
        primal_residual: found.residuals.primal,
        dual_residual: found.residuals.dual,
        gap: found.residuals.gap,
        states: found.states.as_ptr(),
        inputs: found.inputs.as_ptr(),
        dynamics_multipliers: found.multipliers.dynamics.as_ptr(),
        state_multipliers: found.multipliers.states.as_ptr(),
        input_multipliers: found.multipliers.inputs.as_ptr(),
        constraint_multipliers: found.multipliers.constraints.as_ptr(),
    })
}

/// Checks and copies the problem, and sets the solver up. Null `settings` are the defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_solver_new(
    problem: *const tilechol_control_problem,
    settings: *const tilechol_control_settings,
    solver: *mut *mut tilechol_control_solver,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        create("solver", solver, || {
            let settings = settings.as_ref().map(|it| lock(&it.0).clone()).unwrap_or_default();
            let problem = lock(&handle("problem", problem)?.problem);
            let solver = Solver::new(&problem, &settings)?;
            let initial_state = vec![0.0; problem.b[0].rows()];
            Ok(tilechol_control_solver(Mutex::new(State { solver, initial_state })))
        })
    })
}

/// Takes new numbers, and keeps the warm start. The sizes must be those that the solver was made
/// with, as must the `stages` of the matrices and constraints. After an error nothing has changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_solver_set_problem(
    solver: *mut tilechol_control_solver,
    problem: *const tilechol_control_problem,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let problem = lock(&handle("problem", problem)?.problem);
        lock(&handle("solver", solver)?.0).solver.set_problem(&problem)
    })
}

/// Solves from `initial_state[states]`. TILECHOL_OK says only that `solution` was filled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_solver_solve(
    solver: *mut tilechol_control_solver,
    initial_state: *const f64,
    solution: *mut tilechol_control_solution,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let State { solver, initial_state: copy } = &mut *lock(&handle("solver", solver)?.0);
        let given = input("initial_state", initial_state, copy.len())?;
        copy.copy_from_slice(given);
        output("solution", solution, &[describe(solver.solve(copy)?)?])
    })
}

/// Frees the solver; null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_solver_free(solver: *mut tilechol_control_solver) {
    // SAFETY: the crate's contract.
    unsafe { free(solver) }
}
