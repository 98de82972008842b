//! What a solve gives back.

use crate::Result;
use crate::model::Model;
use crate::vector::zeros;

/// How a solve ended. Unless it is solved or infeasible, the trajectory is the last iterate, and
/// [`Solution::residuals`] says how far that is from a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The trajectory satisfies the constraints and is optimal, both within the tolerance.
    Solved,
    /// No trajectory satisfies the hard constraints. The inputs and the later states are NaN.
    Infeasible,
    /// The iterations ran out.
    OutOfIterations,
    /// The time limit passed.
    OutOfTime,
    /// Rounding left no step to take: more iterations would not help.
    Breakdown,
    /// A linear cost falls without end in a direction that no constraint limits.
    Unbounded,
}

/// The outcome of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How it ended.
    pub status: Status,
    /// The Newton steps after the first guess: none if the minimum without constraints satisfies
    /// them.
    pub iterations: usize,
    /// The cost of the trajectory, that of x₀ and of soft violations included; infinite if the
    /// problem is infeasible or unbounded.
    pub objective: f64,
    /// x₀ … x_N, one after another.
    pub states: Vec<f64>,
    /// u₀ … u_N₋₁, one after another.
    pub inputs: Vec<f64>,
    /// The Lagrange multipliers; NaN if the problem is infeasible.
    pub multipliers: Multipliers,
    /// How far the optimality conditions are from holding.
    pub residuals: Residuals,
}

/// The multipliers in the Lagrangian `cost + Σⱼ λⱼᵀ(Aⱼxⱼ + Bⱼuⱼ + dⱼ − xⱼ₊₁) + Σ yᵀ(what is bounded)`,
/// stage after stage. An entry of y is positive at an upper bound and negative at a lower one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Multipliers {
    /// λ₀ … λ_N₋₁.
    pub dynamics: Vec<f64>,
    /// Of the bounds on x₁ … x_N.
    pub states: Vec<f64>,
    /// Of the bounds on u₀ … u_N₋₁.
    pub inputs: Vec<f64>,
    /// Of the constraints' rows, the terminal ones last.
    pub constraints: Vec<f64>,
}

/// Relative residuals, which do not depend on the units. A solved problem has all three within the
/// tolerance.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Residuals {
    /// The worst violation of a constraint or of the dynamics.
    pub primal: f64,
    /// The largest entry of the Lagrangian's gradient.
    pub dual: f64,
    /// The duality gap.
    pub gap: f64,
}

impl Solution {
    pub(crate) fn new(model: &Model) -> Result<Self> {
        Ok(Self {
            status: Status::OutOfIterations,
            iterations: 0,
            objective: f64::NAN,
            states: zeros(&[model.horizon + 1, model.nx])?,
            inputs: zeros(&[model.horizon, model.nu])?,
            multipliers: Multipliers {
                dynamics: zeros(&[model.horizon, model.nx])?,
                states: zeros(&[model.horizon, model.nx])?,
                inputs: zeros(&[model.horizon, model.nu])?,
                constraints: zeros(&[model.rows_len() - model.primal_len()])?,
            },
            residuals: Residuals::default(),
        })
    }
}
