//! The primal-dual interior-point solver.
//!
//! A verdict rests on a check of the original equations, never on the accuracy of a step:
//! `Solved` on the residuals and the duality gap, `Infeasible` on a Farkas certificate.

mod certificate;
mod iterate;
mod newton;
mod program;
mod step;

use crate::vector::{add, zeros};
use crate::{Method, Problem, Result, Settings};
use certificate::{Certificate, FreeStates};
use iterate::Iterate;
use newton::Newton;
use program::Program;
use step::Stepper;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The trajectory satisfies the constraints and is optimal, both within the tolerance.
    Solved,
    /// No trajectory satisfies the constraints. The inputs and the later states are NaN.
    Infeasible,
    /// The iterations ran out, or rounding left no step to take. The trajectory is the last
    /// iterate, and may violate the constraints and the dynamics.
    OutOfIterations,
}

/// The outcome of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How it ended.
    pub status: Status,
    /// The interior-point steps taken; none if the minimum without constraints satisfies them.
    pub iterations: usize,
    /// The cost of the trajectory, that of x₀ included; infinite if there is none.
    pub objective: f64,
    /// x₀ … x_N, one after another.
    pub states: Vec<f64>,
    /// u₀ … u_N₋₁, one after another.
    pub inputs: Vec<f64>,
}

/// Solves one [`Problem`] from any initial state. It allocates nothing after it is built.
pub struct Solver {
    program: Program,
    iterate: Iterate,
    stepper: Stepper,
    certificate: Certificate,
    solution: Solution,
    settings: Settings,
}

impl Solver {
    /// Checks the problem, picks the step method and sets it up.
    ///
    /// # Errors
    /// A wrong shape, a number that is not finite, crossed bounds or a cost that is not convex,
    /// each with its stage; a setting out of range; too little memory; a missing device.
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self> {
        settings.check()?;
        let program = Program::new(problem)?;
        let model = &program.model;
        Ok(Self {
            stepper: Stepper::new(&program, Newton::new(&program, settings)?)?,
            iterate: Iterate::new(&program)?,
            certificate: Certificate::new(&program)?,
            solution: Solution {
                status: Status::OutOfIterations,
                iterations: 0,
                objective: f64::NAN,
                states: zeros(&[model.horizon + 1, model.nx])?,
                inputs: zeros(&[model.horizon, model.nu])?,
            },
            settings: settings.clone(),
            program,
        })
    }

    /// The step method in use: never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.stepper.newton.method()
    }

    /// Replaces [`Problem::state_reference`] and [`Problem::input_reference`].
    ///
    /// # Errors
    /// A wrong length or a number that is not finite. Nothing has changed then.
    pub fn set_references(&mut self, states: &[Vec<f64>], inputs: &[Vec<f64>]) -> Result<()> {
        self.program.set_references(states, inputs)
    }

    /// Replaces [`Problem::disturbance`].
    ///
    /// # Errors
    /// A wrong length or a number that is not finite. Nothing has changed then.
    pub fn set_disturbance(&mut self, disturbance: &[Vec<f64>]) -> Result<()> {
        self.program.set_disturbance(disturbance)
    }

    /// Solves from the state x₀. Look at [`Solution::status`] before using the trajectory.
    ///
    /// # Errors
    /// A wrong length or a number that is not finite; a failure of the device; the token is set.
    pub fn solve(&mut self, initial_state: &[f64]) -> Result<&Solution> {
        self.settings.check_cancelled()?;
        self.program.start_from(initial_state, &mut self.iterate.rows)?;
        self.solution.iterations = 0;
        self.solution.status = self.run()?;
        self.report(initial_state);
        Ok(&self.solution)
    }

    fn run(&mut self) -> Result<Status> {
        let Self { program, iterate, stepper, certificate, solution, settings } = self;
        let tolerance = settings.tolerance;
        if !stepper.minimize_freely(program, iterate, tolerance)? {
            return Ok(Status::OutOfIterations);
        }
        if iterate.is_optimal(program, tolerance) {
            return Ok(Status::Solved);
        }
        certificate.reset(program, iterate.size);
        Stepper::enter_interior(program, iterate);
        // The weaker proof decides only if going on finds neither a solution nor the stronger one.
        let mut out_of_reach = false;
        while solution.iterations < settings.max_iterations
            && stepper.advance(program, iterate, tolerance)?
        {
            settings.check_cancelled()?;
            solution.iterations += 1;
            if iterate.is_optimal(program, tolerance) {
                return Ok(Status::Solved);
            }
            if certificate.holds(program, iterate, FreeStates::Cancel) {
                return Ok(Status::Infeasible);
            }
            out_of_reach = out_of_reach || certificate.holds(program, iterate, FreeStates::Limit);
        }
        Ok(if out_of_reach { Status::Infeasible } else { Status::OutOfIterations })
    }

    fn report(&mut self, initial_state: &[f64]) {
        let (model, solution, w) =
            (&self.program.model, &mut self.solution, &mut self.iterate.point.primal);
        solution.objective = self.iterate.objective;
        add(w, 1.0, &self.program.reference);
        if solution.status == Status::Infeasible {
            solution.objective = f64::INFINITY;
            w.fill(f64::NAN);
        }
        let (first, states) = solution.states.split_at_mut(model.nx);
        first.copy_from_slice(initial_state);
        let stages =
            solution.inputs.chunks_exact_mut(model.nu).zip(states.chunks_exact_mut(model.nx));
        for (j, (input, state)) in stages.enumerate() {
            input.copy_from_slice(&w[model.input(j)]);
            state.copy_from_slice(&w[model.state(j + 1)]);
        }
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("method", &self.method()).finish_non_exhaustive()
    }
}
