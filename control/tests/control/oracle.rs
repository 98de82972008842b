//! A problem written out as one sparse quadratic program in (x₀, u₀, x₁, …, x_N), from its public
//! fields alone, and Clarabel's solution of it.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, ZeroConeT};
use tilechol_control::{Bounds, Matrix, Problem};

/// The nonzero coefficients of a linear form.
pub type Row = Vec<(usize, f64)>;

pub struct Program {
    pub n: usize,
    /// Both triangles of H. The cost is ½(w − reference)ᵀH(w − reference).
    pub hessian: Vec<(usize, usize, f64)>,
    pub reference: Vec<f64>,
    /// `row·w = value`: the initial state, then the dynamics.
    pub equations: Vec<(Row, f64)>,
    /// `lower ≤ row·w ≤ upper`: every variable after x₀, then the constraints.
    pub limits: Vec<(Row, f64, f64)>,
}

fn at<T>(list: &[T], stage: usize) -> Option<&T> {
    list.get(stage).or(list.last())
}

fn row(matrix: &Matrix, i: usize, first: usize) -> impl Iterator<Item = (usize, f64)> {
    let values = matrix.values().iter().skip(i).step_by(matrix.rows());
    (first..).zip(values.copied()).filter(|&(_, value)| value != 0.0)
}

impl Program {
    pub fn new(problem: &Problem, initial: &[f64]) -> Self {
        let (nx, nu, horizon) = (initial.len(), problem.b[0].columns(), problem.horizon);
        let (x, u) = (|j: usize| j * (nx + nu), |j: usize| j * (nx + nu) + nx);
        let fixed = initial.iter().enumerate().map(|(i, &value)| (vec![(i, 1.0)], value));
        let (hessian, reference, limits) = (Vec::new(), Vec::new(), Vec::new());
        let mut program =
            Self { n: u(horizon), hessian, reference, equations: fixed.collect(), limits };
        for j in 0..horizon {
            program.add_cost(at(&problem.q, j), x(j), x(j));
            program.add_cost(at(&problem.r, j), u(j), u(j));
            program.add_cost(at(&problem.s, j), x(j), u(j));
            program.add_reference(at(&problem.state_reference, j), nx);
            program.add_reference(at(&problem.input_reference, j), nu);
            program.add_bounds(at(&problem.input_bounds, j), u(j), nu);
            program.add_bounds(at(&problem.state_bounds, j), x(j + 1), nx);
            let (a, b) = (at(&problem.a, j).unwrap(), at(&problem.b, j).unwrap());
            for i in 0..nx {
                let form = row(a, i, x(j)).chain(row(b, i, u(j))).chain([(x(j + 1) + i, -1.0)]);
                let disturbance = at(&problem.disturbance, j).map_or(0.0, |d| d[i]);
                program.equations.push((form.collect(), -disturbance));
            }
        }
        program.add_cost(
            problem.terminal_cost.as_ref().or(problem.q.last()),
            x(horizon),
            x(horizon),
        );
        program.add_reference(at(&problem.state_reference, horizon), nx);
        let running = (0..horizon).map(|j| at(&problem.constraints, j));
        for (j, rows) in running.chain([problem.terminal_constraints.as_ref()]).enumerate() {
            let Some(rows) = rows else { continue };
            for i in 0..rows.c.rows() {
                let form = row(&rows.c, i, x(j)).chain(rows.d.iter().flat_map(|d| row(d, i, u(j))));
                program.limits.push((form.collect(), rows.bounds.lower[i], rows.bounds.upper[i]));
            }
        }
        program
    }

    fn add_cost(&mut self, matrix: Option<&Matrix>, top: usize, left: usize) {
        let Some(matrix) = matrix else { return };
        for i in 0..matrix.rows() {
            for (j, value) in row(matrix, i, left) {
                self.hessian.push((top + i, j, value));
                self.hessian.extend((top != left).then_some((j, top + i, value)));
            }
        }
    }

    fn add_reference(&mut self, reference: Option<&Vec<f64>>, len: usize) {
        self.reference.extend((0..len).map(|i| reference.map_or(0.0, |values| values[i])));
    }

    fn add_bounds(&mut self, bounds: Option<&Bounds>, first: usize, len: usize) {
        for i in 0..len {
            let free = (f64::NEG_INFINITY, f64::INFINITY);
            let (lower, upper) = bounds.map_or(free, |bounds| (bounds.lower[i], bounds.upper[i]));
            self.limits.push((vec![(first + i, 1.0)], lower, upper));
        }
    }

    pub fn cost(&self, w: &[f64]) -> f64 {
        let distance = |i: usize| w[i] - self.reference[i];
        self.hessian.iter().map(|&(i, j, value)| 0.5 * distance(i) * value * distance(j)).sum()
    }

    /// The largest violation at w, and how many limits it touches.
    pub fn violation(&self, w: &[f64]) -> (f64, usize) {
        let equations = self.equations.iter().map(|(row, value)| (apply(row, w) - value).abs());
        let limits = self
            .limits
            .iter()
            .map(|(row, lower, upper)| (lower - apply(row, w)).max(apply(row, w) - upper));
        let active = limits.clone().filter(|excess| *excess > -1e-6).count();
        (equations.chain(limits).fold(0.0, f64::max), active)
    }

    /// Clarabel's P, A and b, for w − reference, so that its objective is the cost itself.
    pub fn conic(&self) -> (CscMatrix, CscMatrix, Vec<f64>) {
        let sides = self
            .limits
            .iter()
            .flat_map(|(row, lower, upper)| [(row, -1.0, *lower), (row, 1.0, *upper)]);
        let equations = self.equations.iter().map(|(row, value)| (row, 1.0, *value));
        let (mut entries, mut b) = (Vec::new(), Vec::new());
        for (row, sign, bound) in equations.chain(sides.filter(|side| side.2.is_finite())) {
            entries.extend(row.iter().map(|&(j, value)| (b.len(), j, sign * value)));
            b.push(sign * (bound - apply(row, &self.reference)));
        }
        let upper = self.hessian.iter().copied().filter(|(i, j, _)| i <= j);
        (sparse(self.n, self.n, upper.collect()), sparse(b.len(), self.n, entries), b)
    }

    /// Clarabel after solving.
    pub fn clarabel(&self, settings: DefaultSettings<f64>) -> DefaultSolver<f64> {
        let (p, a, b) = self.conic();
        let cones =
            [ZeroConeT(self.equations.len()), NonnegativeConeT(b.len() - self.equations.len())];
        let settings = DefaultSettings { verbose: false, ..settings };
        let mut solver =
            DefaultSolver::new(&p, &vec![0.0; self.n], &a, &b, &cones, settings).unwrap();
        solver.solve();
        solver
    }
}

fn apply(row: &Row, w: &[f64]) -> f64 {
    row.iter().map(|&(j, value)| value * w[j]).sum()
}

fn sparse(rows: usize, columns: usize, entries: Vec<(usize, usize, f64)>) -> CscMatrix<f64> {
    let (i, j, values) = entries.into_iter().collect();
    CscMatrix::new_from_triplets(rows, columns, i, j, values)
}
