//! Mehrotra's predictor-corrector step on the homogeneous self-dual embedding.
//!
//! The embedding scales the data by a variable τ and adds the equation κ + gap = 0. Its iterates
//! tend to a solution if there is one, and otherwise to a proof that there is none. Only their
//! direction matters, so each is divided by its τ. A step is ξ + dτ·(point + δ), where ξ is the
//! Newton step at fixed τ and δ that with right-hand side −residual + (0, 0, 2s); the point itself
//! drops out in the division. Eliminating the gap's equation leaves
//!
//! ```text
//! dτ = (⟨residual, ξ⟩ − second-order terms) / (κ + δwᵀHδw + Σ (s/z)(z + δz)²)
//! ```
//!
//! in which nothing large cancels, however far away a bound is.

use super::iterate::Iterate;
use super::newton::{Newton, Triple};
use super::program::Program;
use crate::Result;
use crate::vector::{add, dot, norm, zeros};

/// The share of the way to the boundary that a step goes.
const BOUNDARY_SHARE: f64 = 0.995;
/// A step shorter than this means that rounding has taken over.
const SHORTEST_STEP: f64 = 1e-8;

pub(super) struct Stepper {
    pub(super) newton: Newton,
    rhs: Triple,
    /// δ.
    ray: Triple,
    /// ξ + dτ·δ, and the same for s.
    direction: Triple,
    ds: Vec<f64>,
    /// The change in sᵢzᵢ that the step aims for, negated.
    excess: Vec<f64>,
}

/// The scalar part of a step. Like ds, dκ leaves out its share dτ·κ of the point.
#[derive(Clone, Copy, Default)]
struct Scalars {
    tau: f64,
    kappa: f64,
}

impl Stepper {
    pub(super) fn new(program: &Program, newton: Newton) -> Result<Self> {
        Ok(Self {
            newton,
            rhs: Triple::new(program)?,
            ray: Triple::new(program)?,
            direction: Triple::new(program)?,
            ds: zeros(&[program.inequalities.len()])?,
            excess: zeros(&[program.inequalities.len()])?,
        })
    }

    /// Moves to the minimum without inequalities, with z = 0. Returns whether it could.
    pub(super) fn minimize_freely(
        &mut self,
        program: &Program,
        iterate: &mut Iterate,
        tolerance: f64,
    ) -> Result<bool> {
        iterate.point.clear();
        iterate.s.fill(0.0);
        iterate.evaluate(program);
        self.newton.reset();
        if !self.newton.factor(program, &iterate.s, &iterate.point.z)? {
            return Ok(false);
        }
        self.rhs.assign(-1.0, &iterate.residual);
        iterate.residual.clear();
        let allowed = iterate.allowed_errors(tolerance);
        self.newton.solve(program, &self.rhs, allowed, &mut iterate.point)?;
        iterate.evaluate(program);
        self.newton.size = iterate.size;
        Ok(true)
    }

    /// Gives the free minimum slacks no smaller than its violation, and equal products sᵢzᵢ.
    pub(super) fn enter_interior(program: &Program, iterate: &mut Iterate) {
        let violation = iterate.residual.z.iter().fold(0.0, |most: f64, &side| most.max(side));
        let least_slack = violation.max(1e-3 * iterate.size);
        iterate.kappa = program.scales.greatest_cost * least_slack * least_slack;
        for ((s, z), side) in
            iterate.s.iter_mut().zip(&mut iterate.point.z).zip(&iterate.residual.z)
        {
            *s = least_slack.max(-side);
            *z = iterate.kappa / *s;
        }
        iterate.evaluate(program);
    }

    /// Takes one step and evaluates the new iterate. Returns whether there was one to take.
    pub(super) fn advance(
        &mut self,
        program: &Program,
        iterate: &mut Iterate,
        tolerance: f64,
    ) -> Result<bool> {
        if !self.newton.factor(program, &iterate.s, &iterate.point.z)? {
            return Ok(false);
        }
        let allowed = iterate.allowed_errors(tolerance);
        let curvature = self.find_ray(program, iterate, allowed)?;

        self.ds.fill(0.0);
        self.direction.clear();
        let affine = self.aim(program, iterate, allowed, curvature, 0.0, Scalars::default())?;
        let centering = (1.0 - self.longest_step(iterate, affine).min(1.0)).powi(3);
        let scalars = self.aim(program, iterate, allowed, curvature, centering, affine)?;

        let length = (BOUNDARY_SHARE * self.longest_step(iterate, scalars)).min(1.0);
        let finite =
            (self.direction.parts().map(norm).iter().sum::<f64>() + scalars.kappa).is_finite();
        if !(finite && length > SHORTEST_STEP) {
            return Ok(false);
        }
        let length = length / (1.0 + length * scalars.tau);
        iterate.point.add(length, &self.direction);
        add(&mut iterate.s, length, &self.ds);
        iterate.kappa += length * scalars.kappa;
        iterate.evaluate(program);
        Ok(true)
    }

    /// Solves for δ, and returns the denominator of dτ.
    fn find_ray(&mut self, program: &Program, iterate: &Iterate, allowed: [f64; 3]) -> Result<f64> {
        self.rhs.assign(-1.0, &iterate.residual);
        add(&mut self.rhs.z, 2.0, &iterate.s);
        self.newton.solve(program, &self.rhs, allowed, &mut self.ray)?;
        let product = &mut self.rhs.primal;
        product.fill(0.0);
        program.model.add_hessian(product, &self.ray.primal);
        let sides = iterate.s.iter().zip(&iterate.point.z).zip(&self.ray.z);
        let barrier: f64 = sides.map(|((s, z), dz)| s / z * (z + dz).powi(2)).sum();
        Ok(iterate.kappa + dot(product, &self.ray.primal) + barrier)
    }

    /// Replaces the direction by one towards `centering` times the present complementarity, with
    /// the second-order terms of the old direction, whose scalars are `old`.
    fn aim(
        &mut self,
        program: &Program,
        iterate: &Iterate,
        allowed: [f64; 3],
        curvature: f64,
        centering: f64,
        old: Scalars,
    ) -> Result<Scalars> {
        let (s, z, target) = (&iterate.s, &iterate.point.z, centering * iterate.complementarity());
        self.rhs.assign(centering - 1.0, &iterate.residual);
        let gap_term = old.tau * (old.kappa + old.tau * iterate.kappa);
        let mut second_order = gap_term;
        for i in 0..s.len() {
            let term = (self.ds[i] + old.tau * s[i]) * (self.direction.z[i] + old.tau * z[i]);
            second_order += term;
            self.excess[i] = s[i] * z[i] - target + term;
            self.rhs.z[i] += self.excess[i] / z[i];
        }
        self.newton.solve(program, &self.rhs, allowed, &mut self.direction)?;

        let [gradient, dynamics, sides] = [0, 1, 2]
            .map(|block| dot(iterate.residual.parts()[block], self.direction.parts()[block]));
        let tau = (gradient - dynamics - sides - second_order) / curvature;
        self.direction.add(tau, &self.ray);
        for i in 0..s.len() {
            self.ds[i] = -(self.excess[i] + s[i] * self.direction.z[i]) / z[i] - 2.0 * tau * s[i];
        }
        Ok(Scalars { tau, kappa: target - gap_term - (1.0 + 2.0 * tau) * iterate.kappa })
    }

    /// How far s, z, κ and τ stay positive along the direction.
    fn longest_step(&self, iterate: &Iterate, scalars: Scalars) -> f64 {
        let steepest = |changes: &[f64], values: &[f64]| {
            changes
                .iter()
                .zip(values)
                .fold(0.0, |least: f64, (change, value)| least.min(change / value))
        };
        let slope =
            steepest(&self.ds, &iterate.s).min(steepest(&self.direction.z, &iterate.point.z));
        let slope = slope.min(scalars.kappa / iterate.kappa) + scalars.tau;
        if slope < 0.0 { -1.0 / slope } else { f64::INFINITY }
    }
}
