//! Linear-quadratic model predictive control on tilechol's factorizations.
//!
//! A [`Problem`] states the dynamics, costs and constraints. A [`Solver`] solves it from any
//! initial state by an interior-point or an augmented Lagrangian method. A [`KktSolver`] solves the
//! linear system of one Newton step, for those who write their own method.
//!
//! ```
//! use tilechol_control::{Bounds, Matrix, Problem, Settings, Solver, Status};
//!
//! // A double integrator whose force is limited to ±1.
//! let a = Matrix::from_rows(&[[1.0, 0.1], [0.0, 1.0]])?;
//! let b = Matrix::from_rows(&[[0.005], [0.1]])?;
//! let (q, r) = (Matrix::diagonal(&[10.0, 1.0])?, Matrix::diagonal(&[0.1])?);
//! let mut problem = Problem::new(40, a, b, q, r);
//! problem.input_bounds = vec![Bounds::new(vec![-1.0], vec![1.0])];
//!
//! let mut solver = Solver::new(&problem, &Settings::default())?;
//! let solution = solver.solve(&[2.0, 0.0])?;
//! assert_eq!(solution.status, Status::Solved);
//! assert!((solution.inputs[0] + 1.0).abs() < 1e-6);
//! # Ok::<(), tilechol_control::Error>(())
//! ```

mod budget;
mod certificate;
mod condensed;
mod interior;
mod iterate;
mod lagrangian;
mod matrix;
mod model;
mod operator;
mod optimality;
mod problem;
mod program;
mod riccati;
mod serial;
mod settings;
mod solution;
mod solver;
mod step;
mod validate;
mod vector;
mod work;

pub use matrix::Matrix;
pub use problem::{Bounds, Constraints, Problem};
pub use riccati::KktSolver;
pub use settings::{Algorithm, LastLevel, Method, Settings};
pub use solution::{Multipliers, Residuals, Solution, Status};
pub use solver::Solver;
pub use tilechol::{CancelToken, Device, Error, Result};
