//! Seeded random problems.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilechol_control::{Bounds, Constraints, Matrix, Problem};

pub struct Random(ChaCha8Rng);

/// What kind of problem to draw.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub nx: usize,
    pub nu: usize,
    pub horizon: usize,
    pub varying: bool,
    /// The modulus of every eigenvalue of A.
    pub growth: f64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn vector(&mut self, len: usize, size: f64) -> Vec<f64> {
        (0..len).map(|_| size * self.between(-1.0, 1.0)).collect()
    }

    pub fn matrix(&mut self, rows: usize, columns: usize, size: f64) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| size * self.between(-1.0, 1.0)).unwrap()
    }

    /// `FFᵀ + ridge·I` for a random F of the given rank.
    pub fn cost(&mut self, n: usize, rank: usize, ridge: f64) -> Matrix {
        let f: Vec<_> = (0..n).map(|_| self.vector(rank, 1.0)).collect();
        let dot = |i: usize, j: usize| f[i].iter().zip(&f[j]).map(|(a, b)| a * b).sum::<f64>();
        Matrix::from_fn(n, n, |i, j| dot(i, j) + if i == j { ridge } else { 0.0 }).unwrap()
    }

    /// A product of random plane rotations, times `growth`.
    fn dynamics(&mut self, n: usize, growth: f64) -> Matrix {
        let unit = |i: usize| (0..n).map(|j| if i == j { growth } else { 0.0 }).collect();
        let mut rows: Vec<Vec<f64>> = (0..n).map(unit).collect();
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (sin, cos) = self.between(-1.0, 1.0).sin_cos();
            for row in &mut rows {
                (row[i], row[j]) = (cos * row[i] - sin * row[j], sin * row[i] + cos * row[j]);
            }
        }
        Matrix::from_rows(&rows).unwrap()
    }

    /// Dynamics and positive definite costs with cross terms, and nothing else.
    pub fn unconstrained(&mut self, Kind { nx, nu, horizon, varying, growth }: Kind) -> Problem {
        let mut problem = Problem::time_varying(horizon, vec![], vec![], vec![], vec![]);
        for _ in 0..if varying { horizon } else { 1 } {
            problem.a.push(self.dynamics(nx, growth));
            problem.b.push(self.matrix(nx, nu, 1.0));
            let (n, joint) = (nx + nu, self.cost(nx + nu, nx + nu, 0.3));
            let part = |top: usize, left: usize, rows, columns| {
                Matrix::from_fn(rows, columns, |i, j| joint.values()[top + i + (left + j) * n])
                    .unwrap()
            };
            problem.q.push(part(0, 0, nx, nx));
            problem.s.push(part(0, nx, nx, nu));
            problem.r.push(part(nx, nx, nu, nu));
        }
        problem.terminal_cost = Some(self.cost(nx, nx, 0.3));
        problem
    }

    /// Limits around zero, of which about a quarter are infinite.
    pub fn bounds(&mut self, len: usize, size: f64) -> Bounds {
        let mut side = |sign: f64| {
            let limit =
                |_| if self.below(4) == 0 { f64::INFINITY } else { size * self.between(0.5, 1.0) };
            (0..len).map(limit).map(|limit| sign * limit).collect()
        };
        Bounds::new(side(-1.0), side(1.0))
    }

    /// A problem that uses every field but the feedback, with state limits of about `room`.
    pub fn constrained(&mut self, kind: Kind, room: f64) -> Problem {
        let (mut problem, Kind { nx, nu, .. }) = (self.unconstrained(kind), kind);
        for _ in 0..problem.a.len() {
            problem.disturbance.push(self.vector(nx, 0.05));
            problem.state_reference.push(self.vector(nx, 2.0));
            problem.input_reference.push(self.vector(nu, 1.0));
            problem.state_bounds.push(self.bounds(nx, room));
            problem.input_bounds.push(self.bounds(nu, 0.5));
            let rows = self.below(3);
            let (c, d) = (self.matrix(rows, nx, 0.5), self.matrix(rows, nu, 1.0));
            problem.constraints.push(Constraints::new(c, Some(d), self.bounds(rows, room)));
        }
        if problem.a.len() > 1 {
            problem.state_reference.push(self.vector(nx, 2.0));
        }
        let terminal = Constraints::new(self.matrix(2, nx, 0.5), None, self.bounds(2, room));
        problem.terminal_constraints = Some(terminal);
        problem
    }
}
