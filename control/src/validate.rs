//! Checks a problem's shapes, numbers and convexity. Every error names the item and its stage.

use crate::problem::at;
use crate::vector::norm;
use crate::{Bounds, Constraints, Error, Matrix, Problem, Result};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, dense};

/// The asymmetry or negative curvature, relative to the entries involved, that is put down to
/// rounding in whatever computed a cost (a Riccati equation, a product CᵀC).
const ROUNDING: f64 = 1e-10;
/// The same for a diagonal entry that should be zero, relative to the largest one.
const ROUNDING_OF_ZERO: f64 = 1e-14;

/// What is wrong with an item, to follow its name.
type Verdict = std::result::Result<(), String>;

/// The numbers of states and inputs of a problem whose shapes and numbers are valid.
pub(crate) fn problem(problem: &Problem) -> Result<(usize, usize)> {
    let stages = problem.horizon;
    if stages == 0 {
        return Err(Error::InvalidInput("the horizon must be at least 1".into()));
    }
    let required = [("A", &problem.a), ("B", &problem.b), ("Q", &problem.q), ("R", &problem.r)];
    if let Some((name, _)) = required.iter().find(|(_, list)| list.is_empty()) {
        return Err(Error::InvalidInput(format!("{name} is missing")));
    }
    let (nx, nu) = (problem.a[0].rows(), problem.b[0].columns());
    if nx == 0 || nu == 0 {
        let message = format!("stage 0 has {nx} states and {nu} inputs: it needs one of each");
        return Err(Error::InvalidInput(message));
    }
    list("A", &problem.a, 0, stages, |a| matrix(a, nx, nx))?;
    list("B", &problem.b, 0, stages, |b| matrix(b, nx, nu))?;
    list("Q", &problem.q, 0, stages, |q| symmetric(q, nx))?;
    list("R", &problem.r, 0, stages, |r| symmetric(r, nu))?;
    list("S", &problem.s, 0, stages, |s| matrix(s, nx, nu))?;
    list("the feedback K", &problem.feedback, 0, stages, |k| matrix(k, nu, nx))?;
    list("the terminal cost", problem.terminal_cost.as_slice(), stages, 1, |q| symmetric(q, nx))?;
    variable_bounds(&problem.state_bounds, &problem.input_bounds, stages, (nx, nu))?;
    list("the constraints", &problem.constraints, 0, stages, |rows| constraints(rows, nx, nu))?;
    let terminal = problem.terminal_constraints.as_slice();
    list("the terminal constraints", terminal, stages, 1, |rows| match rows.d {
        Some(_) => Err("there is no input, so there can be no D".into()),
        None => constraints(rows, nx, nu),
    })?;
    Ok((nx, nu))
}

/// Checks the lists of bounds on the states and on the inputs.
pub(crate) fn variable_bounds(
    states: &[Bounds],
    inputs: &[Bounds],
    stages: usize,
    (nx, nu): (usize, usize),
) -> Result<()> {
    list("the state bounds", states, 1, stages, |limits| bounds(limits, nx))?;
    list("the input bounds", inputs, 0, stages, |limits| bounds(limits, nu))
}

/// Checks a list of vectors of `len` finite numbers for `stages` stages.
pub(crate) fn vectors(name: &str, items: &[Vec<f64>], stages: usize, len: usize) -> Result<()> {
    list(name, items, 0, stages, |item| finite(item, len))
}

/// Checks one vector of `len` finite numbers.
pub(crate) fn vector(name: &str, values: &[f64], len: usize) -> Result<()> {
    finite(values, len).map_err(|fault| Error::InvalidInput(format!("{name}: {fault}")))
}

fn list<T>(
    name: &str,
    items: &[T],
    first_stage: usize,
    stages: usize,
    check: impl Fn(&T) -> Verdict,
) -> Result<()> {
    if items.len() > 1 && items.len() != stages {
        let given = items.len();
        let message = format!("{name}: {given} stages are given, but 1 or {stages} are needed");
        return Err(Error::InvalidInput(message));
    }
    items.iter().enumerate().try_for_each(|(index, item)| {
        let stage = first_stage + index;
        check(item)
            .map_err(|fault| Error::InvalidInput(format!("{name} at stage {stage}: {fault}")))
    })
}

fn length(values: &[f64], len: usize) -> Verdict {
    match values.len() {
        given if given == len => Ok(()),
        given => Err(format!("{given} entries are given, but {len} are needed")),
    }
}

fn finite(values: &[f64], len: usize) -> Verdict {
    length(values, len)?;
    if values.iter().fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    let i = values.iter().take_while(|value| value.is_finite()).count();
    Err(format!("entry {i} is {}", values[i]))
}

fn matrix(matrix: &Matrix, rows: usize, columns: usize) -> Verdict {
    if (matrix.rows(), matrix.columns()) != (rows, columns) {
        let given = format!("{}×{}", matrix.rows(), matrix.columns());
        return Err(format!("the shape is {given}, but must be {rows}×{columns}"));
    }
    match matrix.values().iter().position(|value| !value.is_finite()) {
        Some(k) => Err(format!("entry ({}, {}) is {}", k % rows, k / rows, matrix.values()[k])),
        None => Ok(()),
    }
}

fn symmetric(cost: &Matrix, n: usize) -> Verdict {
    matrix(cost, n, n)?;
    let allowed = ROUNDING * norm(cost.values());
    let mut below = (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j)));
    match below.find(|&(i, j)| (cost.at(i, j) - cost.at(j, i)).abs() > allowed) {
        Some((i, j)) => Err(format!("not symmetric: entries ({i}, {j}) and ({j}, {i}) differ")),
        None => Ok(()),
    }
}

fn bounds(bounds: &Bounds, len: usize) -> Verdict {
    let Bounds { lower, upper, linear_penalty, quadratic_penalty } = bounds;
    for (name, weights) in [("linear", linear_penalty), ("quadratic", quadratic_penalty)] {
        let fault = match weights.iter().position(|weight| weight.is_nan() || *weight < 0.0) {
            Some(i) => Err(format!("entry {i} is {}", weights[i])),
            None if weights.is_empty() => Ok(()),
            None => length(weights, len),
        };
        fault.map_err(|fault| format!("the {name} penalty: {fault}"))?;
    }
    length(lower, len).and(length(upper, len))?;
    let admits = |i: usize| lower[i] <= upper[i] && lower[i] <= f64::MAX && upper[i] >= f64::MIN;
    match (0..len).find(|&i| !admits(i)) {
        Some(i) => Err(format!("entry {i} admits no value: from {} to {}", lower[i], upper[i])),
        None => Ok(()),
    }
}

fn constraints(
    Constraints { c, d, bounds: limits }: &Constraints,
    nx: usize,
    nu: usize,
) -> Verdict {
    matrix(c, c.rows(), nx).map_err(|fault| format!("C: {fault}"))?;
    d.iter().try_for_each(|d| matrix(d, c.rows(), nu)).map_err(|fault| format!("D: {fault}"))?;
    bounds(limits, c.rows())
}

/// Checks that the costs are convex. `scratch` has room for a stage's Hessian and one more column.
pub(crate) fn costs(problem: &Problem, isa: Isa, scratch: &mut [f64]) -> Result<()> {
    let not_convex = |stage: usize, what: &str| {
        let message =
            format!("the cost at stage {stage} is not convex: {what} has a negative eigenvalue");
        Err(Error::InvalidInput(message))
    };
    for stage in 0..problem.q.len().max(problem.r.len()).max(problem.s.len()) {
        let (Some(q), Some(r)) = (at(&problem.q, stage), at(&problem.r, stage)) else { continue };
        let nx = q.rows();
        if !is_semidefinite(isa, scratch, nx, |i, j| q.at(i, j)) {
            return not_convex(stage, "Q");
        }
        if !is_semidefinite(isa, scratch, r.rows(), |i, j| r.at(i, j)) {
            return not_convex(stage, "R");
        }
        let Some(s) = at(&problem.s, stage) else { continue };
        let joint = |i: usize, j: usize| match (i.checked_sub(nx), j.checked_sub(nx)) {
            (Some(i), Some(j)) => r.at(i, j),
            (Some(i), None) => s.at(j, i),
            (None, _) => q.at(i, j),
        };
        if !is_semidefinite(isa, scratch, nx + r.rows(), joint) {
            return not_convex(stage, "[Q S; Sᵀ R]");
        }
    }
    match &problem.terminal_cost {
        Some(q) if !is_semidefinite(isa, scratch, q.rows(), |i, j| q.at(i, j)) => {
            not_convex(problem.horizon, "the terminal cost")
        }
        _ => Ok(()),
    }
}

/// Whether the matrix with this lower triangle has a Cholesky factor once rounding is allowed for.
fn is_semidefinite(
    isa: Isa,
    scratch: &mut [f64],
    n: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> bool {
    let (values, reciprocals) = scratch[..n * n + n].split_at_mut(n * n);
    values.fill(0.0);
    (0..n).for_each(|j| (j..n).for_each(|i| values[i + j * n] = entry(i, j)));
    let largest = norm(values);
    if largest == 0.0 {
        return true;
    }
    values.iter_mut().for_each(|value| *value /= largest);
    for diagonal in values.iter_mut().step_by(n + 1) {
        *diagonal += ROUNDING * diagonal.abs() + ROUNDING_OF_ZERO;
    }
    dense::potrf(isa, MatMut::new(values, n, n, n), reciprocals).is_ok()
}
