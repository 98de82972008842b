//! A checked problem as three linear maps of the *primal* vector w = (u₀, x₁, u₁, …, x_N):
//!
//! - H, the Hessian of the cost;
//! - M, the dynamics: (Mw)ⱼ = Aⱼxⱼ + Bⱼuⱼ − xⱼ₊₁, whose multipliers are the *dual* vector;
//! - G, the *rows* that can be bounded: w itself, then Cⱼxⱼ + Dⱼuⱼ for j = 0 … N.
//!
//! The maps take x₀ as zero: what it contributes belongs to the right-hand sides.

use crate::operator::Operator;
use crate::problem::at;
use crate::vector::{add, count, with_room};
use crate::{Error, Matrix, Problem, Result, validate};
use std::ops::{Index, Range};
use tilechol_kernels::dense::Form::{Plain, Transposed};
use tilechol_kernels::simd::Isa;

/// One operator for each stage.
pub(crate) struct Staged {
    /// One for all stages before the last, or one for each.
    running: Vec<Operator>,
    terminal: Operator,
    horizon: usize,
}

impl Staged {
    pub(crate) fn is_invariant(&self) -> bool {
        self.running.len() <= 1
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
}

impl Model {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let isa = Isa::selected().map_err(Error::InvalidOption)?;
        let (nx, nu) = validate::problem(problem, isa)?;
        let horizon = problem.horizon;
        let operator =
            |matrix: Option<&Matrix>| matrix.map_or(Ok(Operator::ZERO), |m| Operator::new(isa, m));
        let staged = |running: &mut dyn Iterator<Item = Option<&Matrix>>, terminal| -> Result<_> {
            let running = running.map(operator).collect::<Result<_>>()?;
            Ok(Staged { running, terminal: operator(terminal)?, horizon })
        };
        let list = |matrices: &[Matrix]| staged(&mut matrices.iter().map(Some), None);
        let (running, terminal) = (&problem.constraints, problem.terminal_constraints.as_ref());

        let primal_len = count(&[horizon, nx + nu])?;
        let mut row_starts = with_room(horizon + 2)?;
        row_starts.push(primal_len);
        for (stage, rows) in (0..horizon).map(|j| at(running, j)).chain([terminal]).enumerate() {
            row_starts.push(row_starts[stage] + rows.map_or(0, |rows| rows.c.rows()));
        }
        let terminal_cost = problem.terminal_cost.as_ref().or(problem.q.last());
        Ok(Self {
            isa,
            horizon,
            nx,
            nu,
            a: list(&problem.a)?,
            b: list(&problem.b)?,
            q: staged(&mut problem.q.iter().map(Some), terminal_cost)?,
            r: list(&problem.r)?,
            s: list(&problem.s)?,
            c: staged(&mut running.iter().map(|rows| Some(&rows.c)), terminal.map(|rows| &rows.c))?,
            d: staged(&mut running.iter().map(|rows| rows.d.as_ref()), None)?,
            k: list(&problem.feedback)?,
            row_starts,
        })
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

    /// `out += H·w`.
    pub(crate) fn add_hessian(&self, out: &mut [f64], w: &[f64]) {
        for j in 0..self.horizon {
            let (u, next) = (self.input(j), self.state(j + 1));
            self.r[j].add(&mut out[u.clone()], Plain, &w[u.clone()]);
            self.q[j + 1].add(&mut out[next.clone()], Plain, &w[next]);
            if j > 0 {
                self.s[j].add(&mut out[self.state(j)], Plain, &w[u.clone()]);
                self.s[j].add(&mut out[u], Transposed, &w[self.state(j)]);
            }
        }
    }

    /// `out += M·w`.
    pub(crate) fn add_dynamics(&self, out: &mut [f64], w: &[f64]) {
        for (j, out) in out.chunks_exact_mut(self.nx).enumerate() {
            add(out, -1.0, &w[self.state(j + 1)]);
            self.b[j].add(out, Plain, &w[self.input(j)]);
            if j > 0 {
                self.a[j].add(out, Plain, &w[self.state(j)]);
            }
        }
    }

    /// `out += Mᵀ·dual`.
    pub(crate) fn add_dynamics_transposed(&self, out: &mut [f64], dual: &[f64]) {
        for (j, dual) in dual.chunks_exact(self.nx).enumerate() {
            add(&mut out[self.state(j + 1)], -1.0, dual);
            self.b[j].add(&mut out[self.input(j)], Transposed, dual);
            if j > 0 {
                self.a[j].add(&mut out[self.state(j)], Transposed, dual);
            }
        }
    }

    /// `rows = G·w`.
    pub(crate) fn rows(&self, rows: &mut [f64], w: &[f64]) {
        rows[..w.len()].copy_from_slice(w);
        rows[w.len()..].fill(0.0);
        for j in 0..self.horizon {
            self.d[j].add(&mut rows[self.constraints(j)], Plain, &w[self.input(j)]);
            self.c[j + 1].add(&mut rows[self.constraints(j + 1)], Plain, &w[self.state(j + 1)]);
        }
    }

    /// `out += Gᵀ·rows`.
    pub(crate) fn add_rows_transposed(&self, out: &mut [f64], rows: &[f64]) {
        add(out, 1.0, rows);
        for j in 0..self.horizon {
            self.d[j].add(&mut out[self.input(j)], Transposed, &rows[self.constraints(j)]);
            self.c[j + 1].add(
                &mut out[self.state(j + 1)],
                Transposed,
                &rows[self.constraints(j + 1)],
            );
        }
    }
}
