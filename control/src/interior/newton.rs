//! The Newton system of the interior-point method:
//!
//! ```text
//! [H  Mᵀ   Ĝᵀ ] [primal]
//! [M          ] [ dual ]  =  right-hand side
//! [Ĝ      −s/z] [  z   ]
//! ```
//!
//! The step method factors it with z and the violations eliminated. A soft side then acts as its
//! barrier in series with its violation's curvature. Once steps show errors, iterative refinement
//! on the true system removes the regularization and the rounding.

use crate::Result;
use crate::iterate::{Iterate, Triple, per_inequality};
use crate::program::Program;
use crate::step::Step;
use crate::vector::{dot, greater, greatest, reset, zeros};

/// Added to s/z for a parallel method, over the row's curvature: a penalty must leave a few digits
/// of the cost.
const DUAL_REGULARIZATION: f64 = 1e-13;
/// The same over z/size, if that is less. It bounds the violation that regularization can hide, so
/// that z keeps growing until it proves infeasibility.
const HIDDEN_VIOLATION: f64 = 1e-10;
/// Refinement that converges at all needs fewer steps.
const MOST_REFINEMENTS: usize = 10;
/// Refinement goes on while each step leaves at most this share of the error.
const SLOWEST_REFINEMENT: f64 = 0.5;
/// An error of this share of a slack is no error.
const NEGLIGIBLE_SHARE: f64 = 1e-10;

pub(super) struct Newton {
    /// Whether solutions are refined, and to what error in each block.
    pub(super) refines: bool,
    pub(super) allowed: [f64; 3],
    /// The most by which a refined solution has missed that since the factorization, as a ratio.
    pub(super) excess: f64,
    /// What each entry of a residual is multiplied by in a norm.
    scales: Triple,
    /// The weight with which each inequality enters the factor.
    weights: Vec<f64>,
    /// For each soft side, the inverse of its violation's curvature.
    compliances: Vec<f64>,
    /// The right-hand side, and the error of a solution and its last correction.
    rhs: Triple,
    error: Triple,
    correction: Triple,
    /// Scratch as long as z, and as long as the rows of G.
    sides: Vec<f64>,
    rows: Vec<f64>,
}

impl Newton {
    pub(super) fn new(program: &Program) -> Result<Self> {
        Ok(Self {
            refines: false,
            allowed: [0.0; 3],
            excess: 0.0,
            scales: Triple::new(program)?,
            weights: per_inequality(program)?,
            compliances: per_inequality(program)?,
            rhs: Triple::new(program)?,
            error: Triple::new(program)?,
            correction: Triple::new(program)?,
            sides: per_inequality(program)?,
            rows: zeros(&[program.model.rows_len()])?,
        })
    }

    /// Takes the lengths and the sizes of a new solve.
    pub(super) fn reset(&mut self, program: &Program) {
        for vector in [&mut self.scales, &mut self.rhs, &mut self.error, &mut self.correction] {
            vector.reset(program);
        }
        reset(&mut self.weights, program.h.len());
        reset(&mut self.sides, program.h.len());
        reset(&mut self.compliances, program.sides.soft.len());
        let (model, sizes, Triple { primal, dual, z }) =
            (&program.model, &program.sizes.of, &mut self.scales);
        let variables = &program.kinds.of_row[..model.primal_len()];
        let unknowns = variables.iter().copied().chain(program.sides.kinds());
        primal.iter_mut().zip(unknowns).for_each(|(scale, kind)| *scale = sizes[kind]);
        let states = sizes[model.nu..model.nu + model.nx].iter().cycle();
        dual.iter_mut().zip(states).for_each(|(scale, size)| *scale = 1.0 / size);
        z.iter_mut()
            .zip(program.sides.kinds())
            .for_each(|(scale, kind)| *scale = 1.0 / sizes[kind]);
    }

    /// The norm of one block of a residual: a cost for the first, and a share of a size otherwise.
    pub(super) fn norm(&self, residual: &Triple, block: usize) -> f64 {
        greatest(residual.parts()[block], self.scales.parts()[block], |r, scale| r.abs() * scale)
    }

    /// Factors the system at an iterate. Returns whether any rung and regularization was enough.
    pub(super) fn factor(
        &mut self,
        program: &Program,
        step: &mut Step,
        iterate: &Iterate,
    ) -> Result<bool> {
        self.excess = 0.0;
        loop {
            self.weigh(program, step, iterate);
            if step.factor(program, &self.weights, false)? {
                return Ok(true);
            }
            self.refines = true;
            if !step.harden() {
                return Ok(false);
            }
        }
    }

    fn weigh(&mut self, program: &Program, step: &Step, iterate: &Iterate) {
        let (s, z, sides) = (&iterate.s, &iterate.point.z, program.sides.all.len());
        self.weights.iter_mut().zip(z).zip(s).for_each(|((weight, z), s)| *weight = z / s);
        if !step.is_serial() {
            for ((weight, kind), z) in self.weights.iter_mut().zip(program.sides.kinds()).zip(z) {
                let least = (DUAL_REGULARIZATION / program.sizes.curvature(kind))
                    .min(HIDDEN_VIOLATION * program.sizes.of[kind] / z);
                *weight /= 1.0 + *weight * step.strength() * least;
            }
        }
        for (i, soft) in program.sides.soft.iter().enumerate() {
            self.compliances[i] =
                1.0 / (soft.quadratic + self.weights.get(sides + i).unwrap_or(&0.0));
            self.weights[i] /= 1.0 + self.weights[i] * self.compliances[i];
        }
    }

    /// Turns a right-hand side into the solution.
    pub(super) fn solve(
        &mut self,
        program: &Program,
        step: &mut Step,
        iterate: &Iterate,
        x: &mut Triple,
    ) -> Result<()> {
        if !self.refines {
            return self.solve_once(program, step, x);
        }
        self.rhs.assign(1.0, x);
        self.solve_once(program, step, x)?;
        let mut previous = f64::INFINITY;
        for refinement in 0.. {
            let excess = self.find_error(program, iterate, x);
            if !(excess > 1.0
                && excess < SLOWEST_REFINEMENT * previous
                && refinement < MOST_REFINEMENTS)
            {
                if excess > previous {
                    x.add(1.0, &self.correction);
                }
                self.excess = greater(self.excess, excess.min(previous));
                break;
            }
            previous = excess;
            let mut correction = std::mem::take(&mut self.correction);
            correction.assign(1.0, &self.error);
            let outcome = self.solve_once(program, step, &mut correction);
            self.correction = correction;
            outcome?;
            x.add(-1.0, &self.correction);
        }
        Ok(())
    }

    fn solve_once(&mut self, program: &Program, step: &mut Step, x: &mut Triple) -> Result<()> {
        let (first, sides) = (program.model.primal_len(), program.sides.all.len());
        let Triple { primal, dual, z } = x;
        // The violation is (its right-hand side − the floor's push + z) times its compliance.
        let push =
            |z: &[f64], i: usize| z.get(sides + i).map_or(0.0, |rhs| rhs * self.weights[sides + i]);
        for (i, compliance) in self.compliances.iter().enumerate() {
            z[i] += (primal[first + i] - push(z, i)) * compliance;
        }
        z[..sides].iter_mut().zip(&self.weights).for_each(|(z, weight)| *z *= weight);
        program.scatter_sides(primal, z, &mut self.rows);
        step.solve(&program.model, primal, dual)?;
        program.gather_sides(&mut self.sides, primal, &mut self.rows);
        for ((z, side), weight) in z[..sides].iter_mut().zip(&self.sides).zip(&self.weights) {
            *z = weight * side - *z;
        }
        for (i, (compliance, soft)) in self.compliances.iter().zip(&program.sides.soft).enumerate()
        {
            let force = primal[first + i] + z[i];
            primal[first + i] = (force - push(z, i)) * compliance;
            if let Some(floor) = z.get_mut(sides + i) {
                *floor = -self.weights[sides + i] * compliance * (force + soft.quadratic * *floor);
            }
        }
        Ok(())
    }

    /// `error` = system · solution − right-hand side. Returns its ratio to what is allowed.
    fn find_error(&mut self, program: &Program, iterate: &Iterate, solution: &Triple) -> f64 {
        let (model, error) = (&program.model, &mut self.error);
        program.curve(&mut error.primal, &solution.primal);
        model.add_dynamics_transposed(&mut error.primal, &solution.dual);
        program.scatter(&mut error.primal, &solution.z, &mut self.rows);
        error.dual.fill(0.0);
        model.add_dynamics(&mut error.dual, &solution.primal);
        program.gather(&mut error.z, &solution.primal, &mut self.rows);
        error.add(-1.0, &self.rhs);
        let barrier = iterate.s.iter().zip(&iterate.point.z).zip(&solution.z);
        for (error, ((s, z), dz)) in error.z.iter_mut().zip(barrier) {
            // Beside its own slack, a far bound's error is rounding that harms nothing.
            *error -= s / z * dz;
            *error = if error.abs() < NEGLIGIBLE_SHARE * s { 0.0 } else { *error };
        }
        if dot(&error.primal, &self.scales.primal).is_nan() {
            return f64::INFINITY;
        }
        (0..3).map(|block| self.norm(&self.error, block) / self.allowed[block]).fold(0.0, greater)
    }
}
