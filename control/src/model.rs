//! A checked problem as three linear maps of the *primal* vector w = (u₀, x₁, u₁, …, x_N):
//!
//! - H, the Hessian of the cost;
//! - M, the dynamics: (Mw)ⱼ = Aⱼxⱼ + Bⱼuⱼ − xⱼ₊₁, whose multipliers are the *dual* vector;
//! - G, the *rows* that can be bounded: w itself, then Cⱼxⱼ + Dⱼuⱼ for j = 0 … N.
//!
//! The maps take x₀ as zero: what it contributes belongs to the right-hand sides.

use crate::operator::{Operator, Spaced};
use crate::problem::at;
use crate::vector::{add, count, with_room, zeros};
use crate::{Error, Matrix, Problem, Result, validate};
use std::ops::{Index, Range};
use tilechol_kernels::dense::Form::{self, Plain, Transposed};
use tilechol_kernels::simd::Isa;

/// One operator for each stage.
pub(crate) struct Staged {
    /// One for all stages before the last, or one for each.
    running: Vec<Operator>,
    terminal: Operator,
    horizon: usize,
}

impl Staged {
    /// Zeros, with the given numbers of rows.
    fn new(
        horizon: usize,
        running: impl Iterator<Item = usize>,
        terminal: usize,
        columns: usize,
    ) -> Result<Self> {
        let running = running.map(|rows| Operator::new(rows, columns)).collect::<Result<_>>()?;
        Ok(Self { running, terminal: Operator::new(terminal, columns)?, horizon })
    }

    fn load<'a>(
        &mut self,
        isa: Isa,
        running: impl Iterator<Item = Option<&'a Matrix>>,
        terminal: Option<&Matrix>,
    ) {
        self.running.iter_mut().zip(running).for_each(|(to, from)| to.load(isa, from));
        self.terminal.load(isa, terminal);
    }

    pub(crate) fn is_invariant(&self) -> bool {
        self.running.len() <= 1
    }

    /// The operators that differ: those before the last stage, then its own.
    pub(crate) fn distinct(&self) -> impl Iterator<Item = &Operator> {
        self.running.iter().chain([&self.terminal])
    }

    /// Adds the product with its vector in `v` to the vector in `out` of each stage from `first`
    /// to N − 1. The closures give where a stage's vectors start.
    fn add(
        &self,
        first: usize,
        (out, out_at): (&mut [f64], impl Fn(usize) -> usize),
        form: Form,
        (v, v_at): (&[f64], impl Fn(usize) -> usize),
    ) {
        match &self.running[..] {
            [] => (),
            [operator] if first + 1 < self.horizon => operator.add_each(
                self.horizon - first,
                Spaced(&mut out[out_at(first)..], out_at(first + 1) - out_at(first)),
                form,
                Spaced(&v[v_at(first)..], v_at(first + 1) - v_at(first)),
            ),
            _ => (first..self.horizon)
                .for_each(|j| self[j].add(&mut out[out_at(j)..], form, &v[v_at(j)..])),
        }
    }
}

impl Index<usize> for Staged {
    type Output = Operator;

    fn index(&self, stage: usize) -> &Operator {
        static ZERO: Operator = Operator::ZERO;
        if stage == self.horizon {
            &self.terminal
        } else {
            at(&self.running, stage).unwrap_or(&ZERO)
        }
    }
}

pub(crate) struct Model {
    pub(crate) isa: Isa,
    pub(crate) horizon: usize,
    pub(crate) nx: usize,
    pub(crate) nu: usize,
    pub(crate) a: Staged,
    pub(crate) b: Staged,
    pub(crate) q: Staged,
    pub(crate) r: Staged,
    pub(crate) s: Staged,
    pub(crate) c: Staged,
    pub(crate) d: Staged,
    pub(crate) k: Staged,
    /// Where each stage's constraints start among the rows, and where the last ones end.
    row_starts: Vec<usize>,
    /// Room to check a stage's cost in.
    scratch: Vec<f64>,
}

impl Model {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let isa = Isa::selected().map_err(Error::InvalidOption)?;
        let (nx, nu) = validate::problem(problem)?;
        let horizon = problem.horizon;
        let mut scratch = zeros(&[nx + nu + 1, nx + nu])?;
        validate::costs(problem, isa, &mut scratch)?;
        let (running, terminal) = (&problem.constraints, problem.terminal_constraints.as_ref());
        let list = |list: &[Matrix], last: usize, columns: usize| {
            Staged::new(horizon, list.iter().map(Matrix::rows), last, columns)
        };
        let heights = running.iter().map(|rows| rows.c.rows());

        let primal_len = count(&[horizon, nx + nu])?;
        let mut row_starts = with_room(horizon + 2)?;
        row_starts.push(primal_len);
        for (stage, rows) in constraint_counts(problem).enumerate() {
            row_starts.push(row_starts[stage] + rows);
        }
        let mut model = Self {
            isa,
            horizon,
            nx,
            nu,
            a: list(&problem.a, 0, nx)?,
            b: list(&problem.b, 0, nu)?,
            q: list(&problem.q, nx, nx)?,
            r: list(&problem.r, 0, nu)?,
            s: list(&problem.s, 0, nu)?,
            c: Staged::new(horizon, heights.clone(), terminal.map_or(0, |it| it.c.rows()), nx)?,
            d: Staged::new(horizon, heights, 0, nu)?,
            k: list(&problem.feedback, 0, nx)?,
            row_starts,
            scratch,
        };
        model.load(problem);
        Ok(model)
    }

    /// Checks that a problem is valid, and has the sizes and the list lengths of the model's own.
    pub(crate) fn check_replacement(&mut self, problem: &Problem) -> Result<()> {
        let (nx, nu) = validate::problem(problem)?;
        let same = |what: std::fmt::Arguments, given: usize, built: usize| {
            if given == built {
                return Ok(());
            }
            let fault = format!("{what} is {given}, but the solver was built with {built}");
            Err(Error::InvalidInput(fault))
        };
        same(format_args!("the horizon"), problem.horizon, self.horizon)?;
        same(format_args!("the number of states"), nx, self.nx)?;
        same(format_args!("the number of inputs"), nu, self.nu)?;
        for (name, given, built) in [
            ("A", problem.a.len(), &self.a),
            ("B", problem.b.len(), &self.b),
            ("Q", problem.q.len(), &self.q),
            ("R", problem.r.len(), &self.r),
            ("S", problem.s.len(), &self.s),
            ("the feedback K", problem.feedback.len(), &self.k),
            ("the constraints", problem.constraints.len(), &self.c),
        ] {
            same(
                format_args!("the number of stages given for {name}"),
                given,
                built.running.len(),
            )?;
        }
        for (j, rows) in constraint_counts(problem).enumerate() {
            same(
                format_args!("the number of constraints at stage {j}"),
                rows,
                self.constraints(j).len(),
            )?;
        }
        validate::costs(problem, self.isa, &mut self.scratch)
    }

    /// Takes the matrices of a problem that was checked.
    pub(crate) fn load(&mut self, problem: &Problem) {
        let (isa, running, terminal) =
            (self.isa, &problem.constraints, &problem.terminal_constraints);
        self.a.load(isa, problem.a.iter().map(Some), None);
        self.b.load(isa, problem.b.iter().map(Some), None);
        self.q.load(
            isa,
            problem.q.iter().map(Some),
            problem.terminal_cost.as_ref().or(problem.q.last()),
        );
        self.r.load(isa, problem.r.iter().map(Some), None);
        self.s.load(isa, problem.s.iter().map(Some), None);
        self.k.load(isa, problem.feedback.iter().map(Some), None);
        self.c.load(
            isa,
            running.iter().map(|rows| Some(&rows.c)),
            terminal.as_ref().map(|rows| &rows.c),
        );
        self.d.load(isa, running.iter().map(|rows| rows.d.as_ref()), None);
    }

    /// Whether the stages before the last all have the same dynamics, cost and constraints.
    pub(crate) fn is_invariant(&self) -> bool {
        [&self.a, &self.b, &self.q, &self.r, &self.s, &self.c].into_iter().all(Staged::is_invariant)
    }

    pub(crate) fn primal_len(&self) -> usize {
        self.row_starts[0]
    }

    pub(crate) fn dual_len(&self) -> usize {
        self.horizon * self.nx
    }

    pub(crate) fn rows_len(&self) -> usize {
        self.row_starts[self.horizon + 1]
    }

    /// Where uⱼ lies in the primal vector, for j < N.
    pub(crate) fn input(&self, j: usize) -> Range<usize> {
        let start = j * (self.nx + self.nu);
        start..start + self.nu
    }

    /// Where xⱼ lies in the primal vector, for j > 0.
    pub(crate) fn state(&self, j: usize) -> Range<usize> {
        let end = j * (self.nx + self.nu);
        end - self.nx..end
    }

    /// Where the equation for xⱼ₊₁ lies in the dual vector.
    pub(crate) fn dynamics(&self, j: usize) -> Range<usize> {
        j * self.nx..(j + 1) * self.nx
    }

    /// Where the constraints of stage j ≤ N lie among the rows.
    #[inline]
    pub(crate) fn constraints(&self, j: usize) -> Range<usize> {
        self.row_starts[j]..self.row_starts[j + 1]
    }

    /// The stage that a row belongs to.
    pub(crate) fn stage_of(&self, row: usize) -> usize {
        match self.row_starts.partition_point(|&start| start <= row) {
            0 => (row + self.nx) / (self.nx + self.nu),
            after => after - 1,
        }
    }

    /// The most constraints that a stage has.
    pub(crate) fn most_constraints(&self) -> usize {
        (0..=self.horizon).map(|j| self.constraints(j).len()).max().unwrap_or(0)
    }

    /// Where a stage's input, state, dynamics and constraints start.
    fn starts(&self) -> (impl Start, impl Start, impl Start, impl Start) {
        let (u, x) = (|j| self.input(j).start, |j| self.state(j).start);
        (u, x, |j| j * self.nx, |j: usize| self.row_starts[j])
    }

    /// `out += H·w`.
    pub(crate) fn add_hessian(&self, out: &mut [f64], w: &[f64]) {
        let ((u, x, ..), last) = (self.starts(), self.state(self.horizon));
        self.r.add(0, (out, u), Plain, (w, u));
        self.q.add(1, (out, x), Plain, (w, x));
        self.s.add(1, (out, x), Plain, (w, u));
        self.s.add(1, (out, u), Transposed, (w, x));
        self.q.terminal.add(&mut out[last.clone()], Plain, &w[last]);
    }

    /// `out += M·w`.
    pub(crate) fn add_dynamics(&self, out: &mut [f64], w: &[f64]) {
        let (u, x, equation, _) = self.starts();
        for (out, stage) in out.chunks_exact_mut(self.nx).zip(w.chunks_exact(self.nu + self.nx)) {
            add(out, -1.0, &stage[self.nu..]);
        }
        self.b.add(0, (out, equation), Plain, (w, u));
        self.a.add(1, (out, equation), Plain, (w, x));
    }

    /// `out += Mᵀ·dual`.
    pub(crate) fn add_dynamics_transposed(&self, out: &mut [f64], dual: &[f64]) {
        let (u, x, equation, _) = self.starts();
        for (stage, dual) in out.chunks_exact_mut(self.nu + self.nx).zip(dual.chunks_exact(self.nx))
        {
            add(&mut stage[self.nu..], -1.0, dual);
        }
        self.b.add(0, (out, u), Transposed, (dual, equation));
        self.a.add(1, (out, x), Transposed, (dual, equation));
    }

    /// `rows = G·w`.
    pub(crate) fn rows(&self, rows: &mut [f64], w: &[f64]) {
        let ((u, x, _, row), len) = (self.starts(), self.primal_len());
        rows[..len].copy_from_slice(&w[..len]);
        rows[len..].fill(0.0);
        self.d.add(0, (rows, row), Plain, (w, u));
        self.c.add(1, (rows, row), Plain, (w, x));
        self.c.terminal.add(&mut rows[row(self.horizon)..], Plain, &w[x(self.horizon)..]);
    }

    /// `out += Gᵀ·rows`.
    pub(crate) fn add_rows_transposed(&self, out: &mut [f64], rows: &[f64]) {
        let (u, x, _, row) = self.starts();
        add(&mut out[..self.primal_len()], 1.0, rows);
        self.d.add(0, (out, u), Transposed, (rows, row));
        self.c.add(1, (out, x), Transposed, (rows, row));
        self.c.terminal.add(&mut out[x(self.horizon)..], Transposed, &rows[row(self.horizon)..]);
    }
}

/// Where the vector of a stage starts.
trait Start: Fn(usize) -> usize + Copy {}
impl<F: Fn(usize) -> usize + Copy> Start for F {}

/// The number of constraints at each of the stages 0 … N.
fn constraint_counts(problem: &Problem) -> impl Iterator<Item = usize> {
    let running = (0..problem.horizon).map(|j| at(&problem.constraints, j));
    let stages = running.chain([problem.terminal_constraints.as_ref()]);
    stages.map(|rows| rows.map_or(0, |rows| rows.c.rows()))
}
