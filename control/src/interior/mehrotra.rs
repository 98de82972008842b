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

use super::newton::Newton;
use crate::Result;
use crate::iterate::{Iterate, Triple, per_inequality};
use crate::optimality::objective_size;
use crate::program::Program;
use crate::step::Step;
use crate::vector::{add, dot, greater, greatest, reset};
use crate::work::Work;

/// The share of the way to the boundary that a step goes; more once it needs next to no centering.
const BOUNDARY_SHARES: [f64; 2] = [0.995, 0.9999];
const LEAST_CENTERING: f64 = 1e-9;
/// A step shorter than this means that rounding has taken over.
const SHORTEST_STEP: f64 = 1e-8;
/// The error allowed in a Newton step, relative to the residual that it removes or the tolerance.
const STEP_ERROR: f64 = 1e-2;
/// The tolerance on a constraint is taken at this share of its size, which may be too generous.
const SHARE_OF_SIZE: f64 = 1e-2;
/// A step that misses what is allowed by this factor is computed again on the next rung.
const WORST_EXCESS: f64 = 10.0;

pub(super) struct Mehrotra {
    newton: Newton,
    /// The slack of the duality gap in the embedding, whose τ is kept at 1.
    kappa: f64,
    /// δ.
    ray: Triple,
    /// ξ + dτ·δ.
    direction: Triple,
    /// The same for s and z, each over its present value.
    ds: Vec<f64>,
    dz: Vec<f64>,
    /// 1/s and 1/z.
    inverses: [Vec<f64>; 2],
    /// The norm of the gradient's residual.
    gradient: f64,
}

/// The scalar part of a step. Like ds, dκ leaves out its share dτ·κ of the point.
#[derive(Clone, Copy, Default)]
struct Scalars {
    tau: f64,
    kappa: f64,
    centering: f64,
}

impl Mehrotra {
    pub(super) fn new(program: &Program) -> Result<Self> {
        Ok(Self {
            newton: Newton::new(program)?,
            kappa: 0.0,
            ray: Triple::new(program)?,
            direction: Triple::new(program)?,
            ds: per_inequality(program)?,
            dz: per_inequality(program)?,
            inverses: [per_inequality(program)?, per_inequality(program)?],
            gradient: 0.0,
        })
    }

    /// Gives a settled iterate slacks no smaller than its violation or `least` sizes, and equal products sᵢzᵢ.
    pub(super) fn enter_interior(&mut self, work: &mut Work, least: f64, refines: bool) {
        let Work { program, iterate, step, .. } = work;
        self.newton.reset(program);
        self.newton.refines = refines || !step.is_serial();
        self.ray.reset(program);
        self.direction.reset(program);
        for vector in [&mut self.ds, &mut self.dz].into_iter().chain(&mut self.inverses) {
            reset(vector, program.h.len());
        }
        let (sizes, sides, first) = (&program.sizes, &program.sides, program.model.primal_len());
        let violations = sides.all.iter().zip(&iterate.point.primal[first..]);
        let soft = violations.map(|(side, violation)| violation / sizes.of[side.kind]);
        let share = soft.fold(self.newton.norm(&iterate.residual, 2), greater).max(least);
        self.kappa = sizes.cost * share * share;
        let (Triple { primal, z, .. }, s) = (&mut iterate.point, &mut iterate.s);
        for ((s, z), kind) in s.iter_mut().zip(&mut *z).zip(sides.kinds()) {
            *s = greater(*s, share * sizes.of[kind]);
            *z = self.kappa / *s;
        }
        for (i, soft) in sides.soft.iter().enumerate() {
            primal[first + i] = 0.0;
            if let Some(floor) = z.get_mut(sides.all.len() + i) {
                *floor = floor.max(soft.linear);
                primal[first + i] = self.kappa / *floor;
                s[sides.all.len() + i] = primal[first + i];
            }
        }
        iterate.evaluate(program);
        self.gradient = self.newton.norm(&iterate.residual, 0);
    }

    /// Takes one step and evaluates the new iterate. Returns whether there was one to take.
    pub(super) fn advance(&mut self, work: &mut Work) -> Result<bool> {
        let Work { program, iterate, step, judge } = work;
        let settled =
            judge.tolerance * objective_size(program, iterate, SHARE_OF_SIZE * program.sizes.cost);
        let (scalars, length) = loop {
            if !self.newton.factor(program, step, iterate)? {
                return Ok(false);
            }
            if self.newton.refines {
                let feasible = |block| {
                    self.newton.norm(&iterate.residual, block).max(SHARE_OF_SIZE * judge.tolerance)
                };
                let sides = feasible(2).min(1.0);
                self.newton.allowed = [self.gradient.max(settled), feasible(1).max(sides), sides]
                    .map(|it| STEP_ERROR * it);
            }
            let (scalars, length) = self.predict_and_correct(program, step, iterate)?;
            let is_sound = length > SHORTEST_STEP;
            if is_sound && self.newton.excess <= WORST_EXCESS {
                break (scalars, length);
            }
            let starts_refining = !std::mem::replace(&mut self.newton.refines, true);
            match starts_refining || step.climb() {
                true => (),
                false if is_sound => break (scalars, length),
                false => return Ok(false),
            }
        };
        let length = length / (1.0 + length * scalars.tau);
        iterate.point.add(length, &self.direction);
        iterate.s.iter_mut().zip(&self.ds).for_each(|(s, ds)| *s += length * ds * *s);
        self.kappa += length * scalars.kappa;
        iterate.evaluate(program);

        let expected =
            (1.0 - length * (1.0 - scalars.centering + scalars.tau)).abs() * self.gradient;
        self.gradient = self.newton.norm(&iterate.residual, 0);
        self.newton.refines |= self.gradient > (2.0 * expected).max(STEP_ERROR * settled);
        Ok(true)
    }

    /// Finds the direction, and how far to go: nowhere, if it is not finite.
    fn predict_and_correct(
        &mut self,
        program: &Program,
        step: &mut Step,
        iterate: &Iterate,
    ) -> Result<(Scalars, f64)> {
        for (inverses, values) in self.inverses.iter_mut().zip([&iterate.s, &iterate.point.z]) {
            inverses.iter_mut().zip(values).for_each(|(inverse, value)| *inverse = 1.0 / value);
        }
        let curvature = self.find_ray(program, step, iterate)?;
        let affine = self.aim(program, step, iterate, curvature, 0.0, None)?;
        let centering = (1.0 - self.longest_step(affine).min(1.0)).powi(3);
        let scalars = self.aim(program, step, iterate, curvature, centering, Some(affine))?;
        let share =
            (1.0 - centering / LEAST_CENTERING).clamp(BOUNDARY_SHARES[0], BOUNDARY_SHARES[1]);
        let length = (share * self.longest_step(scalars)).min(1.0);
        Ok((scalars, if scalars.kappa.is_finite() { length } else { 0.0 }))
    }

    /// Solves for δ, and returns the denominator of dτ.
    fn find_ray(&mut self, program: &Program, step: &mut Step, iterate: &Iterate) -> Result<f64> {
        self.ray.assign(-1.0, &iterate.residual);
        add(&mut self.ray.z, 2.0, &iterate.s);
        self.newton.solve(program, step, iterate, &mut self.ray)?;
        let product = &mut self.direction.primal;
        program.curve(product, &self.ray.primal);
        let sides = iterate.point.z.iter().zip(&self.ray.z).zip(&self.inverses[1]);
        self.dz
            .iter_mut()
            .zip(sides)
            .for_each(|(to, ((z, dz), inverse))| *to = (z + dz) * (z + dz) * inverse);
        Ok(self.kappa + dot(product, &self.ray.primal) + dot(&self.dz, &iterate.s))
    }

    /// Replaces the direction by one towards `centering` times the present complementarity, with
    /// the second-order terms of the old direction, whose scalars are `old`.
    fn aim(
        &mut self,
        program: &Program,
        step: &mut Step,
        iterate: &Iterate,
        curvature: f64,
        centering: f64,
        old: Option<Scalars>,
    ) -> Result<Scalars> {
        let len = iterate.s.len();
        let (s, z, ds, dz) =
            (&iterate.s[..], &iterate.point.z[..len], &mut self.ds[..len], &mut self.dz[..len]);
        let (inverse_s, inverse_z) = (&self.inverses[0][..len], &self.inverses[1][..len]);
        let target = centering * (iterate.complementarity + self.kappa) / (len + 1) as f64;
        let (mut gap_term, mut second_order) = (0.0, 0.0);
        // Until the solve is done, ds holds the fall in sᵢzᵢ that the step aims for, over sᵢzᵢ.
        if let Some(old) = old {
            for i in 0..len {
                let term = (ds[i] + old.tau) * (dz[i] + old.tau);
                (ds[i], dz[i]) = (1.0 + term - target * inverse_s[i] * inverse_z[i], term * z[i]);
            }
            gap_term = old.tau * (old.kappa + old.tau * self.kappa);
            second_order = gap_term + dot(dz, s);
        } else {
            ds.fill(1.0);
        }
        self.direction.assign(centering - 1.0, &iterate.residual);
        self.direction.z.iter_mut().zip(s).zip(&*ds).for_each(|((rhs, s), fall)| *rhs += s * fall);
        self.newton.solve(program, step, iterate, &mut self.direction)?;

        let [gradient, dynamics, sides] = iterate.residual.dots(&self.direction);
        let tau = (gradient - dynamics - sides - second_order) / curvature;
        match old {
            Some(_) => self.direction.add(tau, &self.ray),
            None => add(&mut self.direction.z, tau, &self.ray.z),
        }
        let change = &self.direction.z[..len];
        for i in 0..len {
            dz[i] = change[i] * inverse_z[i];
            ds[i] = -ds[i] - dz[i] - 2.0 * tau;
        }
        Ok(Scalars { tau, kappa: target - gap_term - (1.0 + 2.0 * tau) * self.kappa, centering })
    }

    /// How far s, z, κ and τ stay positive along the direction.
    fn longest_step(&self, scalars: Scalars) -> f64 {
        let fall = greatest(&self.ds, &self.dz, |ds, dz| greater(-ds, -dz));
        let fall = fall.max(-scalars.kappa / self.kappa) - scalars.tau;
        if fall > 0.0 { 1.0 / fall } else { f64::INFINITY }
    }
}
