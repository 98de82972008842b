//! The solver of a [`Problem`]: it holds the data, runs a method and reports.

use crate::budget::Budget;
use crate::interior::Interior;
use crate::lagrangian::Lagrangian;
use crate::model::Model;
use crate::vector::add;
use crate::work::{Ending, Work};
use crate::{Algorithm, Bounds, Method, Problem, Result, Settings, Solution, Status};

/// Solves one [`Problem`] from any initial state. It allocates nothing after it is built.
///
/// Every `set_` method fails on a wrong length or a number that is not valid, and has then changed
/// nothing.
pub struct Solver {
    work: Work,
    interior: Interior,
    lagrangian: Lagrangian,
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
        let work = Work::new(problem, settings)?;
        Ok(Self {
            interior: Interior::new(&work.program)?,
            lagrangian: Lagrangian::new(&work.program)?,
            solution: Solution::new(&work.program.model)?,
            settings: settings.clone(),
            work,
        })
    }

    /// The step method in use: never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.work.step.method()
    }

    /// Replaces [`Problem::state_reference`] and [`Problem::input_reference`].
    pub fn set_references(&mut self, states: &[Vec<f64>], inputs: &[Vec<f64>]) -> Result<()> {
        self.work.program.set_references(states, inputs)
    }

    /// Replaces [`Problem::linear_state_cost`] and [`Problem::linear_input_cost`].
    pub fn set_linear_costs(&mut self, states: &[Vec<f64>], inputs: &[Vec<f64>]) -> Result<()> {
        self.work.program.set_linear_costs(states, inputs)
    }

    /// Replaces [`Problem::disturbance`].
    pub fn set_disturbance(&mut self, disturbance: &[Vec<f64>]) -> Result<()> {
        self.work.program.set_disturbance(disturbance)
    }

    /// Replaces [`Problem::state_bounds`] and [`Problem::input_bounds`]. Any bound may appear,
    /// vanish, or turn soft or hard.
    pub fn set_bounds(&mut self, states: &[Bounds], inputs: &[Bounds]) -> Result<()> {
        self.work.program.set_bounds(states, inputs)
    }

    /// Replaces the whole problem, its matrices included, and keeps the warm start. The horizon,
    /// the shapes, and the lengths of the lists of matrices and constraints must stay as they are.
    pub fn set_problem(&mut self, problem: &Problem) -> Result<()> {
        self.work.program.set_problem(problem)?;
        self.work.step.reload(&self.work.program.model);
        Ok(())
    }

    /// Solves from the state x₀. Look at [`Solution::status`] before using the trajectory.
    ///
    /// # Errors
    /// A wrong length or a number that is not finite; a failure of the device; the token is set.
    pub fn solve(&mut self, initial_state: &[f64]) -> Result<&Solution> {
        let ending = self.run(initial_state)?;
        self.report(ending);
        if !matches!(self.solution.status, Status::Infeasible | Status::Unbounded)
            && let Some(ending) = self.work.polish(self.solution.status == Status::Solved)
        {
            self.report(ending);
        }
        Ok(&self.solution)
    }

    /// Runs the chosen algorithm. Each takes over where the other fails.
    fn run(&mut self, initial_state: &[f64]) -> Result<Ending> {
        let Self { work, interior, lagrangian, settings, solution } = self;
        settings.check_cancelled()?;
        let mut budget = Budget::new(settings);
        work.start_from(initial_state)?;
        let first = match settings.algorithm {
            Algorithm::AugmentedLagrangian => lagrangian.solve(work, &mut budget)?,
            Algorithm::InteriorPoint => None,
        };
        work.step.reset();
        let mut ending = first.map_or_else(|| interior.solve(work, &mut budget), Ok)?;
        if matches!(ending, Ending::Unsolved(Status::Breakdown)) {
            work.start_from(initial_state)?;
            work.step.steady();
            lagrangian.is_warm = false;
            // With no iterations left, the cause is still the breakdown.
            ending = match lagrangian.solve(work, &mut budget)? {
                None | Some(Ending::Unsolved(Status::OutOfIterations)) => ending,
                Some(other) => other,
            };
        }
        solution.iterations = budget.iterations;
        Ok(ending)
    }

    fn report(&mut self, ending: Ending) {
        let (Work { program, iterate, judge, .. }, solution) = (&mut self.work, &mut self.solution);
        (solution.status, solution.residuals) = match ending {
            Ending::Solved(residuals) => (Status::Solved, residuals),
            Ending::Unsolved(status) => (status, judge.residuals(program, iterate)),
        };
        solution.objective = match solution.status {
            Status::Infeasible => f64::INFINITY,
            Status::Unbounded => f64::NEG_INFINITY,
            _ => iterate.objective(program),
        };
        let (model, point, rows) = (&program.model, &mut iterate.point, &mut iterate.rows);
        add(&mut point.primal, 1.0, &program.reference.rest);
        rows.fill(0.0);
        program.add_by_row(rows, &point.z);
        if solution.status == Status::Infeasible {
            [&mut point.primal, &mut point.dual, rows].into_iter().for_each(|it| it.fill(f64::NAN));
        }
        let (first, states) = solution.states.split_at_mut(model.nx);
        first.copy_from_slice(&program.initial);
        split(model, &point.primal, &mut solution.inputs, states);
        let multipliers = &mut solution.multipliers;
        split(model, rows, &mut multipliers.inputs, &mut multipliers.states);
        multipliers.constraints.copy_from_slice(&rows[model.primal_len()..]);
        multipliers.dynamics.copy_from_slice(&point.dual);

        self.lagrangian.is_warm = false;
        if self.settings.algorithm == Algorithm::AugmentedLagrangian
            && matches!(
                solution.status,
                Status::Solved | Status::OutOfIterations | Status::OutOfTime
            )
        {
            // An interior point has a small multiplier on every side.
            for ((side, s), z) in program.sides.all.iter().zip(&iterate.s).zip(&point.z) {
                if *z > 0.0
                    && *z < s * program.sizes.curvature(side.kind)
                    && side.sign * rows[side.row] > 0.0
                {
                    rows[side.row] = 0.0;
                }
            }
            self.lagrangian.remember(rows, &solution.states);
        }
    }
}

/// Copies what is laid out as the primal vector into the inputs' and the states' own vectors.
fn split(model: &Model, primal: &[f64], inputs: &mut [f64], states: &mut [f64]) {
    let width = model.nu + model.nx;
    for (first, len, to) in [(0, model.nu, inputs), (model.nu, model.nx, states)] {
        for i in 0..len {
            (0..model.horizon).for_each(|j| to[j * len + i] = primal[j * width + first + i]);
        }
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("method", &self.method()).finish_non_exhaustive()
    }
}
