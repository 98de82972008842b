//! The Newton system of the interior-point method, solved to a stated accuracy:
//!
//! ```text
//! [H  Mᵀ   Ĝᵀ ] [primal]
//! [M          ] [ dual ]  =  right-hand side
//! [Ĝ      −s/z] [  z   ]
//! ```
//!
//! The step method factors a regularized copy with z eliminated. Iterative refinement on the true
//! system removes the regularization and the rounding.

use super::program::Program;
use crate::condensed::Condensed;
use crate::model::Model;
use crate::riccati::Riccati;
use crate::vector::{add, norm, zeros};
use crate::{Device, Error, Method, Result, Settings};

/// Added to the Hessian's diagonal, relative to it. The Riccati method inverts the cost of an
/// interval's first state, so for a singular cost this balances rounding against bias.
const PRIMAL_REGULARIZATION: f64 = 1e-9;
/// Added to s/z, relative to the inverse cost: a penalty must leave a few digits of the cost.
const DUAL_REGULARIZATION: f64 = 1e-13;
/// The same, relative to (size of the data)/(size of z), if that is less. It bounds the violation
/// that regularization can hide, so that z keeps growing until it proves infeasibility.
const HIDDEN_VIOLATION: f64 = 1e-10;
/// The factor by which all grow after a failed pivot, and how often they may.
const STRENGTHENING: f64 = 30.0;
const MOST_STRENGTHENINGS: usize = 12;
/// Refinement that converges at all needs fewer steps.
const MOST_REFINEMENTS: usize = 10;
/// Refinement goes on while each step leaves at most this share of the error.
const SLOWEST_REFINEMENT: f64 = 0.7;

/// A vector of the Newton system.
pub(super) struct Triple {
    pub(super) primal: Vec<f64>,
    pub(super) dual: Vec<f64>,
    pub(super) z: Vec<f64>,
}

impl Triple {
    pub(super) fn new(program: &Program) -> Result<Self> {
        Ok(Self {
            primal: zeros(&[program.model.primal_len()])?,
            dual: zeros(&[program.model.dual_len()])?,
            z: zeros(&[program.inequalities.len()])?,
        })
    }

    pub(super) fn parts(&self) -> [&[f64]; 3] {
        [&self.primal, &self.dual, &self.z]
    }

    fn parts_mut(&mut self) -> [&mut [f64]; 3] {
        [&mut self.primal, &mut self.dual, &mut self.z]
    }

    pub(super) fn clear(&mut self) {
        self.parts_mut().into_iter().for_each(|part| part.fill(0.0));
    }

    /// `self += α·other`.
    pub(super) fn add(&mut self, alpha: f64, other: &Self) {
        self.parts_mut().into_iter().zip(other.parts()).for_each(|(y, x)| add(y, alpha, x));
    }

    /// `self = α·other`.
    pub(super) fn assign(&mut self, alpha: f64, other: &Self) {
        let pairs = self.parts_mut().into_iter().zip(other.parts());
        pairs.for_each(|(y, x)| crate::vector::assign(y, alpha, x));
    }
}

enum Step {
    Condensed(Box<Condensed>),
    Riccati(Box<Riccati>),
}

impl Step {
    fn new(model: &Model, settings: &Settings) -> Result<Self> {
        let condenses = match settings.method {
            Method::Condensed => true,
            Method::Riccati => false,
            Method::Auto if settings.device != Device::Cpu => true,
            Method::Auto => {
                Condensed::flops(model) < Riccati::flops(model, settings)
                    && Condensed::is_accurate(model)?
            }
        };
        Ok(if condenses {
            Self::Condensed(Box::new(Condensed::new(model, settings)?))
        } else {
            Self::Riccati(Box::new(Riccati::new(model, settings)?))
        })
    }
}

pub(super) struct Newton {
    step: Step,
    /// How many times the base regularization this solve has come to need.
    strength: f64,
    /// The size of the states and inputs at the start of this solve.
    pub(super) size: f64,
    /// s/z; zero for an inequality that is left out.
    ratios: Vec<f64>,
    /// The regularized z/s.
    weights: Vec<f64>,
    /// The error of a solution, then its correction.
    correction: Triple,
    /// Scratch as long as z, and as long as the rows of G.
    sides: Vec<f64>,
    rows: Vec<f64>,
}

impl Newton {
    pub(super) fn new(program: &Program, settings: &Settings) -> Result<Self> {
        let per_inequality = || zeros(&[program.inequalities.len()]);
        Ok(Self {
            step: Step::new(&program.model, settings)?,
            strength: 1.0,
            size: 1.0,
            ratios: per_inequality()?,
            weights: per_inequality()?,
            correction: Triple::new(program)?,
            sides: per_inequality()?,
            rows: zeros(&[program.model.rows_len()])?,
        })
    }

    pub(super) fn method(&self) -> Method {
        match self.step {
            Step::Condensed(_) => Method::Condensed,
            Step::Riccati(_) => Method::Riccati,
        }
    }

    /// Forgets the last solve, so that each depends on its own data alone.
    pub(super) fn reset(&mut self) {
        (self.strength, self.size) = (1.0, 1.0);
    }

    /// Factors the system, leaving out the inequalities whose z is zero. Returns whether any
    /// regularization was enough.
    pub(super) fn factor(&mut self, program: &Program, s: &[f64], z: &[f64]) -> Result<bool> {
        for ((ratio, s), &z) in self.ratios.iter_mut().zip(s).zip(z) {
            *ratio = if z > 0.0 { s / z } else { 0.0 };
        }
        let least_ratio = (DUAL_REGULARIZATION / program.scales.greatest_cost)
            .min(HIDDEN_VIOLATION * self.size / norm(z));
        for _ in 0..MOST_STRENGTHENINGS {
            self.penalize(program, self.strength * least_ratio);
            if !norm(&self.rows).is_finite() {
                break;
            }
            let outcome = match &mut self.step {
                Step::Condensed(step) => step.factor(&program.model, &self.rows),
                Step::Riccati(step) => step.factor(&program.model, &self.rows, 0.0),
            };
            match outcome {
                Err(Error::NotPositiveDefinite { .. }) => self.strength *= STRENGTHENING,
                other => return other.map(|()| true),
            }
        }
        Ok(false)
    }

    /// Puts the penalty of each row of G in `rows`.
    fn penalize(&mut self, program: &Program, least_ratio: f64) {
        self.rows.fill(0.0);
        add(&mut self.rows, self.strength * PRIMAL_REGULARIZATION, &program.scales.costs);
        for ((weight, &ratio), side) in
            self.weights.iter_mut().zip(&self.ratios).zip(&program.inequalities)
        {
            *weight = if ratio > 0.0 { 1.0 / (ratio + least_ratio) } else { 0.0 };
            self.rows[side.row] += side.weight * side.weight * *weight;
        }
    }

    /// Solves until the error in each block of equations is within `allowed`, or stops shrinking.
    pub(super) fn solve(
        &mut self,
        program: &Program,
        rhs: &Triple,
        allowed: [f64; 3],
        solution: &mut Triple,
    ) -> Result<()> {
        self.correction.assign(1.0, rhs);
        self.solve_regularized(program)?;
        solution.assign(1.0, &self.correction);
        let mut previous = f64::INFINITY;
        for _ in 0..MOST_REFINEMENTS {
            self.find_error(program, rhs, solution);
            let errors = self.correction.parts().map(norm);
            let excess = norm(&[0, 1, 2].map(|block| errors[block] / allowed[block]));
            if !(excess > 1.0 && excess < SLOWEST_REFINEMENT * previous) {
                break;
            }
            previous = excess;
            self.solve_regularized(program)?;
            solution.add(-1.0, &self.correction);
        }
        Ok(())
    }

    /// Solves for `correction` in place.
    fn solve_regularized(&mut self, program: &Program) -> Result<()> {
        let Triple { primal, dual, z } = &mut self.correction;
        z.iter_mut().zip(&self.weights).for_each(|(z, weight)| *z *= weight);
        program.scatter(primal, z, &mut self.rows);
        match &mut self.step {
            Step::Condensed(step) => step.solve(&program.model, primal, dual)?,
            Step::Riccati(step) => match step.solve(&program.model, primal, dual) {
                // An inexact last level still gives a step, which refinement improves.
                Err(Error::NotConverged { .. }) => (),
                other => other?,
            },
        }
        program.gather(&mut self.sides, primal, &mut self.rows);
        for ((z, side), weight) in z.iter_mut().zip(&self.sides).zip(&self.weights) {
            *z = weight * side - *z;
        }
        Ok(())
    }

    /// `correction` = system · solution − right-hand side.
    fn find_error(&mut self, program: &Program, rhs: &Triple, solution: &Triple) {
        let (model, error) = (&program.model, &mut self.correction);
        error.assign(-1.0, rhs);
        model.add_hessian(&mut error.primal, &solution.primal);
        model.add_dynamics_transposed(&mut error.primal, &solution.dual);
        program.scatter(&mut error.primal, &solution.z, &mut self.rows);
        model.add_dynamics(&mut error.dual, &solution.primal);
        program.gather(&mut self.sides, &solution.primal, &mut self.rows);
        let terms = self.sides.iter().zip(&self.ratios).zip(&solution.z);
        for (error, ((side, &ratio), z)) in error.z.iter_mut().zip(terms) {
            *error = if ratio > 0.0 { *error + side - ratio * z } else { 0.0 };
        }
    }
}
