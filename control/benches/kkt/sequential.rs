//! The textbook Riccati recursion on faer, with one thread and no allocation after set-up.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use tilechol_control::{Matrix, Problem};

/// The matrices of one stage, in the variables (u, x).
struct Stage {
    hessian: Mat<f64>,
    dynamics: Mat<f64>,
    /// `[L ·; Y P]`: the inputs' Cholesky factor, the half-solved gain and the cost-to-go.
    factor: Mat<f64>,
    /// The half-solved inputs and the cost-to-go's linear term; then the solution.
    vector: Mat<f64>,
}

pub struct Sequential {
    stages: Vec<Stage>,
    product: Mat<f64>,
    state: Mat<f64>,
    scratch: MemBuffer,
}

fn view(matrix: &Matrix) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.values(), matrix.rows(), matrix.columns())
}

fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

fn multiply(
    c: MatMut<'_, f64>,
    accumulate: Accum,
    alpha: f64,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
) {
    matmul(c, accumulate, a, b, alpha, Par::Seq);
}

impl Sequential {
    /// For a problem with matrices for each stage and a terminal cost.
    pub fn new(problem: &Problem) -> Self {
        let (nx, nu) = (problem.b[0].rows(), problem.b[0].columns());
        let stage = |j: usize| {
            let (mut hessian, mut dynamics) =
                (Mat::zeros(nu + nx, nu + nx), Mat::zeros(nx, nu + nx));
            let (mut r, mut s_transposed, mut s, mut q) = hessian.split_at_mut(nu, nu);
            q.copy_from(view(problem.q.get(j).or(problem.terminal_cost.as_ref()).unwrap()));
            if j < problem.horizon {
                r.copy_from(view(&problem.r[j]));
                s.copy_from(view(&problem.s[j]));
                s_transposed.copy_from(s.rb().transpose());
                dynamics.subcols_mut(0, nu).copy_from(view(&problem.b[j]));
                dynamics.subcols_mut(nu, nx).copy_from(view(&problem.a[j]));
            }
            Stage { factor: hessian.clone(), hessian, dynamics, vector: Mat::zeros(nu + nx, 1) }
        };
        Self {
            stages: (0..=problem.horizon).map(stage).collect(),
            product: Mat::zeros(nx, nu + nx),
            state: Mat::zeros(nx, 1),
            scratch: MemBuffer::new(cholesky_in_place_scratch::<f64>(
                nu,
                Par::Seq,
                Default::default(),
            )),
        }
    }

    /// The same job as `KktSolver::refactor_and_solve`, with no shift and no general constraints.
    pub fn factor_and_solve(&mut self, penalties: &[f64], primal: &mut [f64], dual: &mut [f64]) {
        let (nx, width, horizon) =
            (self.product.nrows(), self.product.ncols(), self.stages.len() - 1);
        let nu = width - nx;
        for j in (0..=horizon).rev() {
            let (stage, later) = self.stages[j..].split_first_mut().unwrap();
            stage.factor.copy_from(&stage.hessian);
            let inputs = (0..if j < horizon { nu } else { 0 }).map(|i| (i, j * width + i));
            let states = (nu..if j > 0 { width } else { 0 }).map(|i| (i, (j - 1) * width + i));
            for (i, place) in inputs.chain(states) {
                stage.factor[(i, i)] += penalties[place];
                stage.vector[(i, 0)] = primal[place];
            }
            let Some(next) = later.first() else { continue };
            let (p, dynamics) = (next.factor.submatrix(nu, nu, nx, nx), stage.dynamics.as_ref());
            multiply(self.product.as_mut(), Accum::Replace, 1.0, p, dynamics);
            multiply(
                stage.factor.as_mut(),
                Accum::Add,
                1.0,
                dynamics.transpose(),
                self.product.as_ref(),
            );
            self.state.copy_from(next.vector.subrows(nu, nx));
            multiply(self.state.as_mut(), Accum::Add, 1.0, p, column(&dual[j * nx..][..nx]));
            multiply(
                stage.vector.as_mut(),
                Accum::Add,
                1.0,
                dynamics.transpose(),
                self.state.as_ref(),
            );

            let (mut l, _, mut y, p) = stage.factor.split_at_mut(nu, nu);
            let stack = MemStack::new(&mut self.scratch);
            cholesky_in_place(l.rb_mut(), Default::default(), Par::Seq, stack, Default::default())
                .unwrap();
            solve_lower_triangular_in_place(l.rb(), y.rb_mut().transpose_mut(), Par::Seq);
            multiply(p, Accum::Add, -1.0, y.rb(), y.rb().transpose());
            let (mut u, x) = stage.vector.split_at_row_mut(nu);
            solve_lower_triangular_in_place(l.rb(), u.rb_mut(), Par::Seq);
            multiply(x, Accum::Add, -1.0, y.rb(), u.rb());
        }
        self.substitute_back(primal, dual);
    }

    fn substitute_back(&mut self, primal: &mut [f64], dual: &mut [f64]) {
        let (nx, width) = (self.product.nrows(), self.product.ncols());
        let nu = width - nx;
        self.state.fill(0.0);
        for (j, (primal, dual)) in primal.chunks_mut(width).zip(dual.chunks_mut(nx)).enumerate() {
            let [stage, next] = self.stages.get_disjoint_mut([j, j + 1]).unwrap();
            let ((l, _, y, _), (mut u, mut x)) =
                (stage.factor.split_at(nu, nu), stage.vector.split_at_row_mut(nu));
            x.copy_from(&self.state);
            multiply(u.rb_mut(), Accum::Add, -1.0, y.transpose(), x.rb());
            solve_upper_triangular_in_place(l.transpose(), u, Par::Seq);
            (0..nx).for_each(|i| self.state[(i, 0)] = -dual[i]);
            multiply(
                self.state.as_mut(),
                Accum::Add,
                1.0,
                stage.dynamics.as_ref(),
                stage.vector.as_ref(),
            );
            primal[..nu].copy_from_slice(&stage.vector.col_as_slice(0)[..nu]);
            primal[nu..].copy_from_slice(self.state.col_as_slice(0));
            (0..nx).for_each(|i| dual[i] = -next.vector[(nu + i, 0)]);
            let multiplier = MatMut::from_column_major_slice_mut(dual, nx, 1);
            multiply(
                multiplier,
                Accum::Add,
                1.0,
                next.factor.submatrix(nu, nu, nx, nx),
                self.state.as_ref(),
            );
        }
    }
}
