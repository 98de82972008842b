//! The handle of a control problem. Data of an unchanged shape go into the memory that they had.

use super::lock;
use crate::options::choose;
use crate::pointers::{create, free, handle, input, size};
use crate::status::{guard, tilechol_status};
use std::ffi::c_int;
use std::sync::Mutex;
use tilechol::{Error, Result};
use tilechol_control::{Bounds, Constraints, Matrix, Problem};

/// A linear-quadratic control problem, as docs/control.md states it. Its numbers are checked when a
/// solver takes it. A setter allocates nothing if the sizes are those of its last call.
pub struct tilechol_control_problem {
    pub(crate) problem: Mutex<Problem>,
    states: usize,
    inputs: usize,
}

/// The data of a control problem. Matrices lie column after column.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum tilechol_control_field {
    /// states x states.
    TILECHOL_CONTROL_A = 0,
    /// states x inputs.
    TILECHOL_CONTROL_B = 1,
    /// states x states.
    TILECHOL_CONTROL_Q = 2,
    /// inputs x inputs.
    TILECHOL_CONTROL_R = 3,
    /// states x inputs.
    TILECHOL_CONTROL_S = 4,
    /// states x states, at most once.
    TILECHOL_CONTROL_TERMINAL_COST = 5,
    /// inputs x states.
    TILECHOL_CONTROL_FEEDBACK = 6,
    /// Added to the next state.
    TILECHOL_CONTROL_DISTURBANCE = 7,
    /// Of x[0] to x[N].
    TILECHOL_CONTROL_STATE_REFERENCE = 8,
    /// Of u[0] to u[N - 1].
    TILECHOL_CONTROL_INPUT_REFERENCE = 9,
    /// Of x[0] to x[N].
    TILECHOL_CONTROL_LINEAR_STATE_COST = 10,
    /// Of u[0] to u[N - 1].
    TILECHOL_CONTROL_LINEAR_INPUT_COST = 11,
}

use tilechol_control_field::*;

const FIELDS: [tilechol_control_field; 12] = [
    TILECHOL_CONTROL_A,
    TILECHOL_CONTROL_B,
    TILECHOL_CONTROL_Q,
    TILECHOL_CONTROL_R,
    TILECHOL_CONTROL_S,
    TILECHOL_CONTROL_TERMINAL_COST,
    TILECHOL_CONTROL_FEEDBACK,
    TILECHOL_CONTROL_DISTURBANCE,
    TILECHOL_CONTROL_STATE_REFERENCE,
    TILECHOL_CONTROL_INPUT_REFERENCE,
    TILECHOL_CONTROL_LINEAR_STATE_COST,
    TILECHOL_CONTROL_LINEAR_INPUT_COST,
];

/// Limits on a vector, for one stage after another. They may be infinite. With penalties they are
/// soft: an entry that lies outside by v costs linear * v + quadratic * v * v / 2.
#[repr(C)]
pub struct tilechol_control_bounds {
    /// The least values.
    pub lower: *const f64,
    /// The greatest values.
    pub upper: *const f64,
    /// Null for none. An infinite penalty keeps its entry hard.
    pub linear_penalty: *const f64,
    /// Null for none.
    pub quadratic_penalty: *const f64,
}

/// The caller's numbers as `stages` matrices of one shape.
#[derive(Clone, Copy)]
struct Staged<'a> {
    values: &'a [f64],
    rows: usize,
    columns: usize,
}

impl<'a> Staged<'a> {
    unsafe fn new(name: &str, values: *const f64, shape: [usize; 3]) -> Result<Self> {
        let len = shape.into_iter().fold(1, usize::saturating_mul);
        // SAFETY: the crate's contract.
        let values = unsafe { input(name, values, len) }?;
        Ok(Self { values, rows: shape[1], columns: shape[2] })
    }

    unsafe fn optional(name: &str, values: *const f64, shape: [usize; 3]) -> Result<Option<Self>> {
        // SAFETY: the crate's contract.
        (!values.is_null()).then(|| unsafe { Self::new(name, values, shape) }).transpose()
    }

    fn stage(self, stage: usize) -> &'a [f64] {
        let len = self.rows * self.columns;
        &self.values[stage * len..][..len]
    }

    fn matrix(self, stage: usize, old: Option<Matrix>) -> Result<Matrix> {
        let fits = |old: &Matrix| (old.rows(), old.columns()) == (self.rows, self.columns);
        let new = || Matrix::from_fn(self.rows, self.columns, |_, _| 0.0);
        let mut matrix = old.filter(fits).map_or_else(new, Ok)?;
        matrix.values_mut().copy_from_slice(self.stage(stage));
        Ok(matrix)
    }

    fn vector(self, stage: usize, old: Option<Vec<f64>>) -> Vec<f64> {
        let mut vector = old.unwrap_or_default();
        self.stage(stage).clone_into(&mut vector);
        vector
    }
}

/// Makes the items of a list anew, each from its predecessor if it has one.
fn refill<T>(
    list: &mut Vec<T>,
    stages: usize,
    make: impl Fn(usize, Option<T>) -> Result<T>,
) -> Result<()> {
    list.truncate(stages);
    for stage in 0..stages {
        let old = (stage < list.len()).then(|| list.swap_remove(stage));
        list.push(make(stage, old)?);
        let last = list.len() - 1;
        list.swap(stage, last);
    }
    Ok(())
}

/// The four lists of a `tilechol_control_bounds`.
struct Limits<'a>([Option<Staged<'a>>; 4]);

impl Limits<'_> {
    unsafe fn new(
        bounds: *const tilechol_control_bounds,
        stages: usize,
        len: usize,
    ) -> Result<Self> {
        if stages == 0 {
            return Ok(Self([None; 4]));
        }
        let shape = [stages, len, 1];
        // SAFETY: the crate's contract.
        unsafe {
            let bounds = handle("bounds", bounds)?;
            Ok(Self([
                Some(Staged::new("lower", bounds.lower, shape)?),
                Some(Staged::new("upper", bounds.upper, shape)?),
                Staged::optional("linear_penalty", bounds.linear_penalty, shape)?,
                Staged::optional("quadratic_penalty", bounds.quadratic_penalty, shape)?,
            ]))
        }
    }

    fn bounds(&self, stage: usize, old: Option<Bounds>) -> Bounds {
        let mut it = old.unwrap_or_else(|| Bounds::new(Vec::new(), Vec::new()));
        let lists =
            [&mut it.lower, &mut it.upper, &mut it.linear_penalty, &mut it.quadratic_penalty];
        for (list, given) in lists.into_iter().zip(self.0) {
            given.map_or(&[][..], |given| given.stage(stage)).clone_into(list);
        }
        it
    }

    fn constraints(
        &self,
        (c, d): (Staged, Option<Staged>),
        stage: usize,
        old: Option<Constraints>,
    ) -> Result<Constraints> {
        let (old_c, old_d, old_bounds) =
            old.map_or((None, None, None), |old| (Some(old.c), old.d, Some(old.bounds)));
        let d = d.map(|d| d.matrix(stage, old_d)).transpose()?;
        Ok(Constraints::new(c.matrix(stage, old_c)?, d, self.bounds(stage, old_bounds)))
    }
}

/// Runs a setter on the problem, with its numbers of states, inputs and given stages.
unsafe fn change(
    problem: *mut tilechol_control_problem,
    stages: i64,
    set: impl FnOnce(&mut Problem, [usize; 3]) -> Result<()>,
) -> tilechol_status {
    guard(|| {
        // SAFETY: the crate's contract.
        let (own, stages) = (unsafe { handle("problem", problem) }?, size("stages", stages)?);
        let mut problem = lock(&own.problem);
        if stages > problem.horizon.saturating_add(1) {
            let fault = format!("stages is {stages}, but the horizon is {}", problem.horizon);
            return Err(Error::InvalidInput(fault));
        }
        set(&mut problem, [own.states, own.inputs, stages])
    })
}

/// Makes a problem over `horizon` = N stages. It needs A, B, Q and R before a solver takes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_problem_new(
    horizon: i64,
    states: i64,
    inputs: i64,
    problem: *mut *mut tilechol_control_problem,
) -> tilechol_status {
    let make = || {
        let empty =
            Problem::time_varying(size("horizon", horizon)?, vec![], vec![], vec![], vec![]);
        let (states, inputs) = (size("states", states)?, size("inputs", inputs)?);
        Ok(tilechol_control_problem { problem: Mutex::new(empty), states, inputs })
    };
    // SAFETY: the crate's contract.
    guard(|| unsafe { create("problem", problem, make) })
}

/// Sets a tilechol_control_field. Here and below `stages` is 0 for none, 1 for an item that serves
/// every stage, or else the number of items, which follow one another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_problem_set(
    problem: *mut tilechol_control_problem,
    field: c_int,
    values: *const f64,
    stages: i64,
) -> tilechol_status {
    let set = |p: &mut Problem, [nx, nu, stages]: [usize; 3]| {
        // SAFETY: the crate's contract.
        let given =
            |rows, columns| unsafe { Staged::new("values", values, [stages, rows, columns]) };
        let matrices = |list, given: Staged| refill(list, stages, |j, old| given.matrix(j, old));
        let vectors = |list, given: Staged| refill(list, stages, |j, old| Ok(given.vector(j, old)));
        match choose("tilechol_control_field", field, &FIELDS)? {
            TILECHOL_CONTROL_A => matrices(&mut p.a, given(nx, nx)?),
            TILECHOL_CONTROL_B => matrices(&mut p.b, given(nx, nu)?),
            TILECHOL_CONTROL_Q => matrices(&mut p.q, given(nx, nx)?),
            TILECHOL_CONTROL_R => matrices(&mut p.r, given(nu, nu)?),
            TILECHOL_CONTROL_S => matrices(&mut p.s, given(nx, nu)?),
            TILECHOL_CONTROL_FEEDBACK => matrices(&mut p.feedback, given(nu, nx)?),
            TILECHOL_CONTROL_DISTURBANCE => vectors(&mut p.disturbance, given(nx, 1)?),
            TILECHOL_CONTROL_STATE_REFERENCE => vectors(&mut p.state_reference, given(nx, 1)?),
            TILECHOL_CONTROL_INPUT_REFERENCE => vectors(&mut p.input_reference, given(nu, 1)?),
            TILECHOL_CONTROL_LINEAR_STATE_COST => vectors(&mut p.linear_state_cost, given(nx, 1)?),
            TILECHOL_CONTROL_LINEAR_INPUT_COST => vectors(&mut p.linear_input_cost, given(nu, 1)?),
            TILECHOL_CONTROL_TERMINAL_COST if stages > 1 => {
                Err(Error::InvalidInput(format!("there is one terminal cost, not {stages}")))
            }
            TILECHOL_CONTROL_TERMINAL_COST => {
                let (given, old) = (given(nx, nx)?, p.terminal_cost.take());
                p.terminal_cost = (stages == 1).then(|| given.matrix(0, old)).transpose()?;
                Ok(())
            }
        }
    };
    // SAFETY: the crate's contract.
    unsafe { change(problem, stages, set) }
}

/// Sets the bounds on x[1] to x[N].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_problem_set_state_bounds(
    problem: *mut tilechol_control_problem,
    bounds: *const tilechol_control_bounds,
    stages: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe {
        change(problem, stages, |p, [nx, _, stages]| {
            let limits = Limits::new(bounds, stages, nx)?;
            refill(&mut p.state_bounds, stages, |j, old| Ok(limits.bounds(j, old)))
        })
    }
}

/// Sets the bounds on u[0] to u[N - 1].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_problem_set_input_bounds(
    problem: *mut tilechol_control_problem,
    bounds: *const tilechol_control_bounds,
    stages: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe {
        change(problem, stages, |p, [_, nu, stages]| {
            let limits = Limits::new(bounds, stages, nu)?;
            refill(&mut p.input_bounds, stages, |j, old| Ok(limits.bounds(j, old)))
        })
    }
}

/// Keeps C x[j] + D u[j] within bounds for j < N. C is `rows` x states, and D is `rows` x inputs or
/// null. A stage that needs fewer rows gives the others infinite limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_problem_set_constraints(
    problem: *mut tilechol_control_problem,
    rows: i64,
    c: *const f64,
    d: *const f64,
    bounds: *const tilechol_control_bounds,
    stages: i64,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe {
        change(problem, stages, |p, [nx, nu, stages]| {
            let rows = size("rows", rows)?;
            let c = Staged::new("c", c, [stages, rows, nx])?;
            let d = Staged::optional("d", d, [stages, rows, nu])?;
            let limits = Limits::new(bounds, stages, rows)?;
            refill(&mut p.constraints, stages, |j, old| limits.constraints((c, d), j, old))
        })
    }
}

/// Keeps C x[N] within bounds. C is `rows` x states; with no rows there is no such constraint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_problem_set_terminal_constraints(
    problem: *mut tilechol_control_problem,
    rows: i64,
    c: *const f64,
    bounds: *const tilechol_control_bounds,
) -> tilechol_status {
    // SAFETY: the crate's contract.
    unsafe {
        change(problem, i64::from(rows != 0), |p, [nx, _, stages]| {
            let c = Staged::new("c", c, [stages, size("rows", rows)?, nx])?;
            let (limits, old) =
                (Limits::new(bounds, stages, c.rows)?, p.terminal_constraints.take());
            let new = (stages == 1).then(|| limits.constraints((c, None), 0, old));
            new.transpose().map(|new| p.terminal_constraints = new)
        })
    }
}

/// Frees the problem; null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tilechol_control_problem_free(problem: *mut tilechol_control_problem) {
    // SAFETY: the crate's contract.
    unsafe { free(problem) }
}
