//! The control solver. Python states each list of the problem in full, as the Rust fields have it.

use crate::convert::{Array, Floats, choose, lock};
use crate::errors::exception;
use crate::interrupt::{detached, run};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use std::sync::Mutex;
use std::time::Duration;
use tilechol::{CancelToken, Error};
use tilechol_control::{
    Algorithm, Bounds, Constraints, LastLevel, Matrix, Method, Problem, Settings, Solution, Solver,
    Status,
};

const METHODS: [(&str, Method); 3] =
    [("auto", Method::Auto), ("condensed", Method::Condensed), ("riccati", Method::Riccati)];

/// A solve takes about this many flops for each stage and each cubed variable of a stage.
const SOLVE_FLOPS: f64 = 50.0;

type Dense<'py> = PyReadonlyArray2<'py, f64>;
type Vectors = Vec<Vec<f64>>;
/// The lower and upper limits, and the linear and quadratic penalties.
type Limits = (Vec<f64>, Vec<f64>, Vec<f64>, Vec<f64>);
type Rows<'py> = (Dense<'py>, Option<Dense<'py>>, Limits);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Statement<'py> {
    horizon: usize,
    a: Vec<Dense<'py>>,
    b: Vec<Dense<'py>>,
    q: Vec<Dense<'py>>,
    r: Vec<Dense<'py>>,
    s: Vec<Dense<'py>>,
    feedback: Vec<Dense<'py>>,
    terminal_cost: Option<Dense<'py>>,
    linear_state_cost: Vectors,
    linear_input_cost: Vectors,
    disturbance: Vectors,
    state_reference: Vectors,
    input_reference: Vectors,
    state_bounds: Vec<Limits>,
    input_bounds: Vec<Limits>,
    constraints: Vec<Rows<'py>>,
    terminal_constraints: Option<Rows<'py>>,
}

fn matrix(array: Dense) -> tilechol::Result<Matrix> {
    let array = array.as_array();
    Matrix::from_fn(array.nrows(), array.ncols(), |row, col| array[[row, col]])
}

fn bounds((lower, upper, linear, quadratic): Limits) -> Bounds {
    Bounds::new(lower, upper).soft(linear, quadratic)
}

fn constraints((c, d, limits): Rows) -> tilechol::Result<Constraints> {
    Ok(Constraints::new(matrix(c)?, d.map(matrix).transpose()?, bounds(limits)))
}

impl Statement<'_> {
    fn problem(self) -> tilechol::Result<Problem> {
        let list =
            |arrays: Vec<Dense>| arrays.into_iter().map(matrix).collect::<Result<Vec<_>, _>>();
        let (a, b, q, r) = (list(self.a)?, list(self.b)?, list(self.q)?, list(self.r)?);
        let mut problem = Problem::time_varying(self.horizon, a, b, q, r);
        problem.s = list(self.s)?;
        problem.feedback = list(self.feedback)?;
        problem.terminal_cost = self.terminal_cost.map(matrix).transpose()?;
        problem.linear_state_cost = self.linear_state_cost;
        problem.linear_input_cost = self.linear_input_cost;
        problem.disturbance = self.disturbance;
        problem.state_reference = self.state_reference;
        problem.input_reference = self.input_reference;
        problem.state_bounds = self.state_bounds.into_iter().map(bounds).collect();
        problem.input_bounds = self.input_bounds.into_iter().map(bounds).collect();
        problem.constraints =
            self.constraints.into_iter().map(constraints).collect::<Result<_, _>>()?;
        problem.terminal_constraints = self.terminal_constraints.map(constraints).transpose()?;
        Ok(problem)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Choices {
    algorithm: String,
    method: String,
    last_level: String,
    device: String,
    threads: Option<usize>,
    tolerance: f64,
    max_iterations: usize,
    time_limit: Option<f64>,
}

impl Choices {
    fn settings(&self) -> tilechol::Result<Settings> {
        let algorithms = [
            ("interior-point", Algorithm::InteriorPoint),
            ("augmented-lagrangian", Algorithm::AugmentedLagrangian),
        ];
        let last_levels = [
            ("parallel-cyclic-reduction", LastLevel::ParallelCyclicReduction),
            ("conjugate-gradients", LastLevel::ConjugateGradients),
        ];
        let mut settings = Settings::default()
            .algorithm(choose("algorithm", &self.algorithm, algorithms)?)
            .method(choose("method", &self.method, METHODS)?)
            .last_level(choose("last_level", &self.last_level, last_levels)?)
            .device(self.device.parse()?)
            .tolerance(self.tolerance)
            .max_iterations(self.max_iterations);
        if let Some(threads) = self.threads {
            settings = settings.threads(threads);
        }
        if let Some(seconds) = self.time_limit.filter(|&seconds| seconds != f64::INFINITY) {
            let refused = |_| Error::InvalidOption(format!("time_limit cannot be {seconds}"));
            settings = settings.time_limit(Duration::try_from_secs_f64(seconds).map_err(refused)?);
        }
        Ok(settings)
    }
}

/// A solution's vectors end to end: the states, the inputs, the residuals and the multipliers.
fn numbers(it: &Solution) -> tilechol::Result<Vec<f64>> {
    let (y, residuals) =
        (&it.multipliers, [it.residuals.primal, it.residuals.dual, it.residuals.gap]);
    let parts =
        [&it.states[..], &it.inputs, &residuals, &y.dynamics, &y.states, &y.inputs, &y.constraints];
    let (mut all, len) = (Vec::new(), parts.iter().map(|part| part.len()).sum());
    all.try_reserve_exact(len).map_err(|_| Error::out_of_memory(8 * len as u64))?;
    parts.iter().for_each(|part| all.extend_from_slice(part));
    Ok(all)
}

#[pyclass(frozen, module = "tilechol._native")]
pub struct ControlSolver {
    solver: Box<Mutex<Solver>>,
    token: CancelToken,
    flops: f64,
    #[pyo3(get)]
    method: &'static str,
}

#[pymethods]
impl ControlSolver {
    #[new]
    fn new(py: Python<'_>, problem: Statement, choices: Choices) -> PyResult<Self> {
        let (problem, token) = (problem.problem().map_err(exception)?, CancelToken::new());
        let settings = choices.settings().map_err(exception)?.cancel_token(token.clone());
        let variables = problem.b.first().map_or(0, |b| b.rows() + b.columns());
        let flops = SOLVE_FLOPS * problem.horizon as f64 * (variables as f64).powi(3);
        let solver = run(py, &token, flops, || Solver::new(&problem, &settings))?;
        let method =
            METHODS.iter().find(|each| each.1 == solver.method()).map_or("", |each| each.0);
        Ok(Self { solver: Box::new(Mutex::new(solver)), token, flops, method })
    }

    fn set_references(&self, py: Python<'_>, states: Vectors, inputs: Vectors) -> PyResult<()> {
        detached(py, || lock(&self.solver).set_references(&states, &inputs))
    }

    fn set_disturbance(&self, py: Python<'_>, disturbance: Vectors) -> PyResult<()> {
        detached(py, || lock(&self.solver).set_disturbance(&disturbance))
    }

    fn set_linear_costs(&self, py: Python<'_>, states: Vectors, inputs: Vectors) -> PyResult<()> {
        detached(py, || lock(&self.solver).set_linear_costs(&states, &inputs))
    }

    fn set_bounds(&self, py: Python<'_>, states: Vec<Limits>, inputs: Vec<Limits>) -> PyResult<()> {
        let [states, inputs] =
            [states, inputs].map(|list| Vec::from_iter(list.into_iter().map(bounds)));
        detached(py, || lock(&self.solver).set_bounds(&states, &inputs))
    }

    fn set_problem(&self, py: Python<'_>, problem: Statement) -> PyResult<()> {
        let problem = problem.problem().map_err(exception)?;
        detached(py, || lock(&self.solver).set_problem(&problem))
    }

    /// The status, the iterations, the objective and the [`numbers`].
    fn solve<'py>(
        &self,
        initial_state: Floats<'py>,
    ) -> PyResult<(&'static str, usize, f64, Array<'py>)> {
        let (py, initial_state) = (initial_state.py(), initial_state.as_slice()?);
        let (status, iterations, objective, numbers) = run(py, &self.token, self.flops, || {
            let mut solver = lock(&self.solver);
            let it = solver.solve(initial_state)?;
            Ok((it.status, it.iterations, it.objective, numbers(it)?))
        })?;
        let status = match status {
            Status::Solved => "solved",
            Status::Infeasible => "infeasible",
            Status::Unbounded => "unbounded",
            Status::OutOfIterations => "out-of-iterations",
            Status::OutOfTime => "out-of-time",
            _ => "breakdown",
        };
        Ok((status, iterations, objective, numbers.into_pyarray(py)))
    }
}
