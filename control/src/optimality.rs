//! The test for optimality, on the caller's own equations.
//!
//! Each residual is judged against the terms of its own equation, at their largest over the
//! stages. The sizes only keep that scale from vanishing, or from growing with a runaway state.

use crate::iterate::{Iterate, per_inequality};
use crate::program::{Link, Program, Side};
use crate::vector::{extend, greater, reset, zeros};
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
/// For that, a smaller objective counts as this share of the typical cost.
const ROUNDED_OBJECTIVE: f64 = 1e-2;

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
    /// How far each hard bound in the program is from the caller's; empty if they are the same.
    relaxations: Vec<f64>,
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
            relaxations: per_inequality(program)?,
        })
    }

    /// Begins a solve.
    pub(crate) fn reset(&mut self) {
        self.relaxations.clear();
    }

    /// The residuals of an evaluated iterate, if they are all within the tolerance.
    pub(crate) fn accept(&mut self, program: &Program, iterate: &Iterate) -> Option<Residuals> {
        let least = MOST_ROUNDING * ROUNDED_OBJECTIVE * program.sizes.cost;
        if iterate.complementarity > self.tolerance * objective_size(program, iterate, least) {
            return None;
        }
        self.survey(program, iterate);
        let primal = self.primal(program, iterate);
        let residuals =
            (primal <= self.tolerance).then(|| self.complete(program, iterate, primal))?;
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
        let terms =
            weights.zip(&self.extents).map(|((cost, slope), far)| (cost * far + slope) * far);
        self.largest_term = terms.fold(0.0, greater).max(SMALLEST_TERM * sizes.cost);
        if program.is_costless() {
            self.largest_term = sizes.cost;
        }
        let floor = SHARE_OF_SIZE * (self.largest_term / sizes.cost).min(1.0).sqrt();

        self.terms.fill(0.0);
        self.terms[..self.extents.len()].copy_from_slice(&self.extents);
        kinds.raise_to_terms(&mut self.terms, &self.extents);
        for (kind, scale) in self.scales.iter_mut().enumerate() {
            let (term, size) = (self.terms[kind], sizes.of[kind]);
            let offset = program.offsets.get(kind).copied().unwrap_or(0.0);
            let least = (SHARE_OF_EXTENT * (term + offset))
                .max(floor * size.min(program.sides.spans[kind]));
            *scale = self.extents.get(kind).unwrap_or(&term).min(size).max(least);
        }
    }

    /// What a side's violation is judged against, by the last survey.
    fn scale(&self, side: &Side) -> f64 {
        greater(self.scales[side.kind], side.bound.abs())
    }

    /// The violation that a side is allowed, however far the iterate has strayed.
    pub(crate) fn allowance(&self, program: &Program, side: &Side) -> f64 {
        self.tolerance
            * greater(self.scales[side.kind].min(program.sizes.of[side.kind]), side.bound.abs())
    }

    /// Moves the hard bounds out by half of what they are allowed, and keeps the other half.
    pub(crate) fn relax(&mut self, program: &mut Program) {
        reset(&mut self.relaxations, program.h.len());
        for i in program.sides.hard() {
            self.relaxations[i] = 0.5 * self.allowance(program, &program.sides.all[i]);
            program.h[i] += self.relaxations[i];
        }
    }

    fn primal(&mut self, program: &Program, iterate: &Iterate) -> f64 {
        let (model, sides, mut worst) = (&program.model, &program.sides, 0.0);
        for (i, (residual, s)) in iterate.residual.z.iter().zip(&iterate.s).enumerate() {
            let excess = residual - s + self.relaxations.get(i).unwrap_or(&0.0);
            if excess > 0.0 {
                worst = greater(worst, excess / self.scale(&sides.all[i % sides.all.len()]));
            }
        }
        let errors = &mut self.errors[model.nu..];
        errors.fill(0.0);
        extend(errors, &iterate.residual.dual);
        let dynamics =
            errors.iter().zip(&self.scales[model.nu..]).map(|(error, scale)| error / scale);
        dynamics.fold(worst, greater)
    }

    /// The objective that counts as zero. With no cost at all, any point that is feasible will do.
    fn least_objective(&self, program: &Program) -> f64 {
        let (sides, cost) = (&program.sides, program.sizes.cost);
        if !program.is_costless() {
            return SMALLEST_OBJECTIVE * self.largest_term.min(cost);
        }
        let terms = sides.all.iter().map(|side| self.terms[side.kind]);
        let penalties =
            sides.soft.iter().zip(terms).map(|(it, t)| (it.linear + it.quadratic * t) * t);
        let least = |term: f64| SMALLEST_OBJECTIVE * term.max(SMALLEST_TERM * cost).min(cost);
        penalties.reduce(greater).map_or(cost, least)
    }

    fn complete(&mut self, program: &Program, iterate: &Iterate, primal: f64) -> Residuals {
        let least = self.least_objective(program);
        let objective = objective_size(program, iterate, least);
        let dual = self.dual(program, iterate, objective);
        // No term of the gap may cancel another.
        let products = iterate.point.dots(&iterate.residual).map(f64::abs);
        let work =
            self.forces.iter().zip(&self.extents).map(|(force, far)| force * far).sum::<f64>();
        let soft = program.sides.all.iter().zip(&program.sides.soft);
        let penalty = soft.map(|(side, it)| it.linear * self.terms[side.kind]).fold(0.0, greater);
        let rounding = ROUNDING * (work + penalty) * (program.model.horizon as f64).sqrt();
        let most =
            MOST_ROUNDING * self.tolerance * objective.max(ROUNDED_OBJECTIVE * program.sizes.cost);
        let gap = iterate.complementarity + products.iter().sum::<f64>() + unpaid(program, iterate);
        let gap = (gap - gap.min(rounding).min(most)) / objective;
        let is_finite = (iterate.objective(program) + work + gap).is_finite();
        Residuals { primal, dual, gap: if is_finite { gap } else { f64::NAN } }
    }

    /// A gradient is also small if a move by the variable's size would not change the objective.
    fn dual(&mut self, program: &Program, iterate: &Iterate, objective: f64) -> f64 {
        let (model, kinds, sizes) = (&program.model, &program.kinds, &program.sizes);
        self.multipliers.fill(0.0);
        extend(&mut self.multipliers[model.nu..kinds.variables()], &iterate.point.dual);
        // The two sides of a row count by their difference, which is all that the caller sees.
        let mut sides = program.sides.all.iter().zip(&iterate.point.z).peekable();
        while let Some((side, z)) = sides.next() {
            let other = sides.next_if(|(next, _)| next.row == side.row).map_or(0.0, |(_, z)| *z);
            self.multipliers[side.kind] = greater(self.multipliers[side.kind], (z - other).abs());
        }
        for (i, force) in self.forces.iter_mut().enumerate() {
            let weight = match kinds.costs[i] {
                0.0 => SHARE_OF_EXTENT * kinds.stiffness[i],
                cost => cost,
            };
            let curved = (weight * self.largest_term).sqrt();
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

/// The penalties that the objective lacks, where a soft side is passed by more than its violation.
fn unpaid(program: &Program, iterate: &Iterate) -> f64 {
    let violations = &iterate.point.primal[program.model.primal_len()..];
    let owed = program.sides.soft.iter().zip(violations).enumerate().map(|(i, (soft, &v))| {
        let actual = greater(0.0, v + iterate.residual.z[i] - iterate.s[i]);
        greater(0.0, (actual - v) * (soft.linear + 0.5 * soft.quadratic * (actual + v)))
    });
    owed.sum()
}

/// What the gap is judged against: the objective, or the part of it that w changes if that is less.
pub(crate) fn objective_size(program: &Program, iterate: &Iterate, least: f64) -> f64 {
    let parts = iterate.quadratic + iterate.linear.abs();
    iterate
        .objective(program)
        .abs()
        .clamp(0.0, f64::MAX)
        .min(parts)
        .max(SHARE_OF_EXTENT * parts)
        .max(least)
}
