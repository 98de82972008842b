//! The public face of the parallel Riccati method, which checks its arguments.

use super::Updated;
use crate::model::Model;
use crate::{Error, Problem, Result, Settings, validate};

/// The most that an update may shrink a row's curvature. The rounding of the old penalty stays
/// in the factor, so it costs that many digits.
const GREATEST_FALL: f64 = 1e4;

/// Solves the linear system of a Newton step on a [`Problem`], by a parallel Riccati recursion:
///
/// ```text
/// [H + GᵀΣG + shift·I   Mᵀ] [primal]
/// [M                    0 ] [ dual ]  =  right-hand side
/// ```
///
/// - The *primal* vector is (u₀, x₁, u₁, …, u_N₋₁, x_N), and H is the cost's Hessian in it.
/// - Block j of M·primal is Aⱼxⱼ + Bⱼuⱼ − xⱼ₊₁ with x₀ = 0; the *dual* vector has N such blocks.
/// - The *penalties* are the diagonal of Σ: one for each entry of the primal vector, then one for
///   each row of the constraints, stage by stage, the terminal ones last.
///
/// The problem's bounds, references, disturbance and feedback play no part. H + GᵀΣG + shift·I
/// must be positive definite, in the states too: give a singular Q a small shift.
/// Nothing is allocated after [`KktSolver::new`].
pub struct KktSolver {
    model: Model,
    factor: Updated,
}

impl KktSolver {
    /// Checks the problem and sets up. Of the settings, `threads` and `last_level` apply.
    ///
    /// # Errors
    /// As for [`Solver::new`](crate::Solver::new).
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self> {
        settings.check()?;
        let model = Model::new(problem)?;
        Ok(Self { factor: Updated::new(&model, settings, GREATEST_FALL)?, model })
    }

    /// The length of the primal vector.
    pub fn primal_len(&self) -> usize {
        self.model.primal_len()
    }

    /// The length of the dual vector.
    pub fn dual_len(&self) -> usize {
        self.model.dual_len()
    }

    /// The number of penalties.
    pub fn penalties_len(&self) -> usize {
        self.model.rows_len()
    }

    /// Factors the system.
    ///
    /// # Errors
    /// A wrong length, or a number that is negative or not finite, leaves the old factor.
    /// [`Error::NotPositiveDefinite`] names a row of the system, and leaves no factor.
    pub fn refactor(&mut self, penalties: &[f64], shift: f64) -> Result<()> {
        self.check_matrix(penalties, shift)?;
        self.factor.refactor(&self.model, penalties, shift)
    }

    /// Turns the right-hand side into the solution.
    ///
    /// # Errors
    /// A wrong length or a number that is not finite; [`Error::NotFactored`];
    /// [`Error::NotPositiveDefinite`] if an iterative last level stalls and the direct one fails.
    pub fn solve_in_place(&mut self, primal: &mut [f64], dual: &mut [f64]) -> Result<()> {
        self.check_sides(primal, dual)?;
        self.factor.solve(&self.model, primal, dual)
    }

    /// [`refactor`](Self::refactor) and [`solve_in_place`](Self::solve_in_place), fused.
    ///
    /// # Errors
    /// Those of both.
    pub fn refactor_and_solve(
        &mut self,
        penalties: &[f64],
        shift: f64,
        primal: &mut [f64],
        dual: &mut [f64],
    ) -> Result<()> {
        self.check_sides(primal, dual)?;
        self.check_matrix(penalties, shift)?;
        self.factor.refactor_and_solve(&self.model, penalties, shift, primal, dual)
    }

    /// Moves the factor to new penalties and returns whether a low-rank update did it. It
    /// refactors instead when that is cheaper, or when a penalty falls too far to stay accurate.
    ///
    /// # Errors
    /// Those of [`refactor`](Self::refactor), and [`Error::NotFactored`].
    pub fn update(&mut self, penalties: &[f64]) -> Result<bool> {
        self.check_penalties(penalties)?;
        self.factor.update(&self.model, penalties)
    }

    fn check_matrix(&self, penalties: &[f64], shift: f64) -> Result<()> {
        self.check_penalties(penalties)?;
        if !(shift >= 0.0 && shift.is_finite()) {
            return Err(Error::InvalidInput(format!(
                "the shift must be finite and not negative, but is {shift}"
            )));
        }
        Ok(())
    }

    fn check_penalties(&self, penalties: &[f64]) -> Result<()> {
        validate::vector("the penalties", penalties, self.penalties_len())?;
        match penalties.iter().position(|&penalty| penalty < 0.0) {
            Some(i) => Err(Error::InvalidInput(format!("the penalties: entry {i} is negative"))),
            None => Ok(()),
        }
    }

    fn check_sides(&self, primal: &[f64], dual: &[f64]) -> Result<()> {
        validate::vector("the primal right-hand side", primal, self.primal_len())?;
        validate::vector("the dual right-hand side", dual, self.dual_len())
    }
}

impl std::fmt::Debug for KktSolver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("KktSolver").field("layout", &self.factor.layout()).finish_non_exhaustive()
    }
}
