//! The test for optimality, on the caller's own equations.
//!
//! Each residual is judged against the terms of its own equation, at their largest over the
//! stages. The sizes only keep that scale from vanishing, or from growing with a runaway state.

use crate::iterate::Iterate;
use crate::program::{Link, Program, Side};
use crate::vector::{extend, greater, zeros};
use crate::{Residuals, Result};

/// No quantity is judged against less than this share of the largest of its kind: the tolerance
/// times that much is lost to rounding.
const SHARE_OF_EXTENT: f64 = 1e-4;
/// Nor against less than this share of its size, which is only an estimate.
const SHARE_OF_SIZE: f64 = 1e-5;
/// An objective below this share of the cost's largest term counts as zero.
const SMALLEST_OBJECTIVE: f64 = 1e-6;
/// A trajectory whose terms are below this share of the typical cost is at rest.
const SMALLEST_TERM: f64 = 1e-8;
/// The rounding of one stage's terms in the duality gap.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The most that rounding may widen the gap, in tolerances.
const MOST_ROUNDING: f64 = 30.0;

pub(crate) struct Judge {
    pub(crate) tolerance: f64,
    /// By kind: the largest magnitude in w, and the largest term of a state or a row.
    pub(crate) extents: Vec<f64>,
    terms: Vec<f64>,
    /// By kind: what a violation is judged against, unless the bound is larger.
    scales: Vec<f64>,
    /// By kind: the largest multiplier, and the largest term of a variable's gradient.
    multipliers: Vec<f64>,
    forces: Vec<f64>,
    errors: Vec<f64>,
    /// The cost's largest term.
    largest_term: f64,
    /// How far the bounds in the program are from the caller's, relative to their scales.
    relaxation: f64,
}

impl Judge {
    pub(crate) fn new(program: &Program, tolerance: f64) -> Result<Self> {
        let (kinds, variables) = (program.kinds.len(), program.kinds.variables());
        Ok(Self {
            tolerance,
            extents: zeros(&[variables])?,
            terms: zeros(&[kinds])?,
            scales: zeros(&[kinds])?,
            multipliers: zeros(&[kinds])?,
            forces: zeros(&[variables])?,
            errors: zeros(&[variables])?,
            largest_term: 0.0,
            relaxation: 0.0,
        })
    }

    /// Begins a solve.
    pub(crate) fn reset(&mut self) {
        self.relaxation = 0.0;
    }

    /// The residuals of an evaluated iterate, if they are all within the tolerance.
    pub(crate) fn accept(&mut self, program: &Program, iterate: &Iterate) -> Option<Residuals> {
        let least = SMALLEST_OBJECTIVE * program.sizes.cost;
        if iterate.complementarity > self.tolerance * objective_size(program, iterate, least) {
            return None;
        }
        self.survey(program, iterate);
        let primal = self.primal(program, iterate);
        let residuals = (primal <= self.tolerance).then(|| self.complete(program, iterate, primal))?;
        (residuals.dual <= self.tolerance && residuals.gap <= self.tolerance).then_some(residuals)
    }

    /// The residuals of an evaluated iterate. The gap is NaN if any number is not finite.
    pub(crate) fn residuals(&mut self, program: &Program, iterate: &Iterate) -> Residuals {
        self.survey(program, iterate);
        let primal = self.primal(program, iterate);
        self.complete(program, iterate, primal)
    }

    /// Finds the extents and the scales of the iterate.
    pub(crate) fn survey(&mut self, program: &Program, iterate: &Iterate) {
        let (kinds, sizes) = (&program.kinds, &program.sizes);
        self.extents.fill(0.0);
        extend(&mut self.extents, &iterate.point.primal[..program.model.primal_len()]);
        let weights = kinds.costs.iter().zip(&program.slopes);
        let terms = weights.zip(&self.extents).map(|((cost, slope), far)| (cost * far + slope) * far);
        self.largest_term = terms.fold(0.0, greater).max(SMALLEST_TERM * sizes.cost);
        let floor = SHARE_OF_SIZE * (self.largest_term / sizes.cost).min(1.0).sqrt();

        self.terms.fill(0.0);
        self.terms[..self.extents.len()].copy_from_slice(&self.extents);
        kinds.raise_to_terms(&mut self.terms, &self.extents);
        for (kind, scale) in self.scales.iter_mut().enumerate() {
            let (term, size) = (self.terms[kind], sizes.of[kind]);
            let offset = program.offsets.get(kind).copied().unwrap_or(0.0);
            let least = (SHARE_OF_EXTENT * (term + offset)).max(floor * size.min(program.sides.spans[kind]));
            *scale = self.extents.get(kind).unwrap_or(&term).min(size).max(least);
        }
    }

    /// What a side's violation is judged against, by the last survey.
    pub(crate) fn scale(&self, side: &Side) -> f64 {
        greater(self.scales[side.kind], side.bound.abs())
    }

    /// Moves the hard bounds out by half the tolerance, and keeps the other half.
    pub(crate) fn relax(&mut self, program: &mut Program) {
        self.relaxation = 0.5 * self.tolerance;
        for i in program.sides.hard() {
            program.h[i] += self.relaxation * self.scale(&program.sides.all[i]);
        }
    }

    pub(crate) fn is_relaxed(&self) -> bool {
        self.relaxation > 0.0
    }

    fn primal(&mut self, program: &Program, iterate: &Iterate) -> f64 {
        let (model, sides, mut worst) = (&program.model, &program.sides, 0.0);
        let excesses = iterate.residual.z.iter().zip(&iterate.s).map(|(residual, s)| residual - s);
        for (i, excess) in excesses.enumerate().filter(|(_, excess)| *excess > 0.0) {
            worst = greater(worst, excess / self.scale(&sides.all[i % sides.all.len()]));
        }
        let errors = &mut self.errors[model.nu..];
        errors.fill(0.0);
        extend(errors, &iterate.residual.dual);
        let dynamics = errors.iter().zip(&self.scales[model.nu..]).map(|(error, scale)| error / scale);
        dynamics.fold(worst + self.relaxation, greater)
    }

    fn complete(&mut self, program: &Program, iterate: &Iterate, primal: f64) -> Residuals {
        let least = SMALLEST_OBJECTIVE * self.largest_term.min(program.sizes.cost);
        let objective = objective_size(program, iterate, least);
        let dual = self.dual(program, iterate, objective);
        // No term of the gap may cancel another.
        let products = iterate.point.dots(&iterate.residual).map(f64::abs);
        let work = self.forces.iter().zip(&self.extents).map(|(force, far)| force * far).sum::<f64>();
        let rounding = ROUNDING * work * (program.model.horizon as f64).sqrt();
        let excused = rounding.min(MOST_ROUNDING * self.tolerance * objective);
        let errors = products.iter().sum::<f64>();
        let gap = (iterate.complementarity + errors - errors.min(excused)) / objective;
        let is_finite = (iterate.objective(program) + work + gap).is_finite();
        Residuals { primal, dual, gap: if is_finite { gap } else { f64::NAN } }
    }

    /// A gradient is also small if a move by the variable's size would not change the objective.
    fn dual(&mut self, program: &Program, iterate: &Iterate, objective: f64) -> f64 {
        let (model, kinds, sizes) = (&program.model, &program.kinds, &program.sizes);
        self.multipliers.fill(0.0);
        extend(&mut self.multipliers[model.nu..kinds.variables()], &iterate.point.dual);
        for (side, &z) in program.sides.all.iter().zip(&iterate.point.z) {
            self.multipliers[side.kind] = greater(self.multipliers[side.kind], z);
        }
        for (i, force) in self.forces.iter_mut().enumerate() {
            let curved = (kinds.costs[i] * self.largest_term).sqrt();
            *force = self.multipliers[i].max(program.slopes[i]).max(curved);
        }
        for &Link { to, from, weight } in &kinds.links {
            self.forces[from] = greater(self.forces[from], weight * self.multipliers[to]);
        }
        let (variables, violations) = iterate.residual.primal.split_at(model.primal_len());
        self.errors.fill(0.0);
        extend(&mut self.errors, variables);
        let relative = |error: f64, force: f64, kind: usize| {
            error.abs() / force.max(objective / sizes.of[kind].max(self.terms[kind]))
        };
        let variables = (0..kinds.variables()).map(|i| relative(self.errors[i], self.forces[i], i));
        let soft = program.sides.all.iter().zip(&program.sides.soft).zip(violations);
        let violations = soft.map(|((side, soft), &error)| {
            relative(error, self.multipliers[side.kind].max(soft.linear), side.kind)
        });
        variables.chain(violations).fold(0.0, greater)
    }
}

/// What the gap is judged against: the objective, or the part of it that w changes if that is less.
pub(crate) fn objective_size(program: &Program, iterate: &Iterate, least: f64) -> f64 {
    let parts = iterate.quadratic + iterate.linear.abs();
    iterate.objective(program).abs().clamp(0.0, f64::MAX).min(parts).max(SHARE_OF_EXTENT * parts).max(least)
}
