//! The control solver. Python states each list of the problem in full, as the Rust fields have it.

use crate::convert::{Array, Floats, choose, copy, lock};
use crate::errors::exception;
use crate::interrupt::{detached, run};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use std::sync::Mutex;
use tilechol::CancelToken;
use tilechol_control::{
    Bounds, Constraints, LastLevel, Matrix, Method, Problem, Settings, Solver, Status,
};

const METHODS: [(&str, Method); 3] =
    [("auto", Method::Auto), ("condensed", Method::Condensed), ("riccati", Method::Riccati)];

/// A solve takes about this many flops for each stage and each cubed variable of a stage.
const SOLVE_FLOPS: f64 = 50.0;

type Dense<'py> = PyReadonlyArray2<'py, f64>;
type Limits = (Vec<f64>, Vec<f64>);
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
    disturbance: Vec<Vec<f64>>,
    state_reference: Vec<Vec<f64>>,
    input_reference: Vec<Vec<f64>>,
    state_bounds: Vec<Limits>,
    input_bounds: Vec<Limits>,
    constraints: Vec<Rows<'py>>,
    terminal_constraints: Option<Rows<'py>>,
}

fn matrix(array: Dense) -> tilechol::Result<Matrix> {
    let array = array.as_array();
    Matrix::from_fn(array.nrows(), array.ncols(), |row, col| array[[row, col]])
}

fn bounds((lower, upper): Limits) -> Bounds {
    Bounds::new(lower, upper)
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
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        problem: Statement,
        method: &str,
        last_level: &str,
        device: &str,
        threads: Option<usize>,
        tolerance: f64,
        max_iterations: usize,
    ) -> PyResult<Self> {
        let (problem, token) = (problem.problem().map_err(exception)?, CancelToken::new());
        let last_levels = [
            ("parallel-cyclic-reduction", LastLevel::ParallelCyclicReduction),
            ("conjugate-gradients", LastLevel::ConjugateGradients),
        ];
        let variables = problem.b.first().map_or(0, |b| b.rows() + b.columns());
        let flops = SOLVE_FLOPS * problem.horizon as f64 * (variables as f64).powi(3);
        let solver = run(py, &token, flops, || {
            let mut settings = Settings::default()
                .method(choose("method", method, METHODS)?)
                .last_level(choose("last_level", last_level, last_levels)?)
                .device(device.parse()?)
                .tolerance(tolerance)
                .max_iterations(max_iterations)
                .cancel_token(token.clone());
            if let Some(threads) = threads {
                settings = settings.threads(threads);
            }
            Solver::new(&problem, &settings)
        })?;
        let method =
            METHODS.iter().find(|each| each.1 == solver.method()).map_or("", |each| each.0);
        Ok(Self { solver: Box::new(Mutex::new(solver)), token, flops, method })
    }

    fn set_references(
        &self,
        py: Python<'_>,
        states: Vec<Vec<f64>>,
        inputs: Vec<Vec<f64>>,
    ) -> PyResult<()> {
        detached(py, || lock(&self.solver).set_references(&states, &inputs))
    }

    fn set_disturbance(&self, py: Python<'_>, disturbance: Vec<Vec<f64>>) -> PyResult<()> {
        detached(py, || lock(&self.solver).set_disturbance(&disturbance))
    }

    /// The status, the iterations, the objective, the states and the inputs.
    fn solve<'py>(
        &self,
        initial_state: Floats<'py>,
    ) -> PyResult<(&'static str, usize, f64, Array<'py>, Array<'py>)> {
        let (py, initial_state) = (initial_state.py(), initial_state.as_slice()?);
        let (status, iterations, objective, states, inputs) =
            run(py, &self.token, self.flops, || {
                let mut solver = lock(&self.solver);
                let it = solver.solve(initial_state)?;
                Ok((it.status, it.iterations, it.objective, copy(&it.states)?, copy(&it.inputs)?))
            })?;
        let status = match status {
            Status::Solved => "solved",
            Status::Infeasible => "infeasible",
            _ => "out-of-iterations",
        };
        Ok((status, iterations, objective, states.into_pyarray(py), inputs.into_pyarray(py)))
    }
}
