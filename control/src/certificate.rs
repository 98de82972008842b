//! Proves that there is no solution. The multipliers or the direction come from the iterate, but a
//! proof does not depend on how good they are.
//!
//! By Farkas' lemma, for any λ and z ≥ 0 a feasible w has cᵀw ≤ bᵀλ + hᵀz with c = Mᵀλ + Ĝᵀz. If
//! the least value of cᵀw within the bounds on w is greater, there is no such w.

use crate::Result;
use crate::iterate::Iterate;
use crate::operator::Operator;
use crate::optimality::Judge;
use crate::program::{Program, Sizes};
use crate::vector::{dot, greater, zeros};

/// An input with no bound is taken to stay within this multiple of its size. Beyond it, double
/// precision could not meet the default tolerance anyway.
const REACH: f64 = 1e9;
/// The error of a computed sum, relative to the sum of its terms' magnitudes.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The proof must survive that error in c for variables of this many times their size.
const ROUNDING_REACH: f64 = 1e3;
/// The shares of the largest multiplier below which the others are dropped, one for each attempt.
/// They are what the cost leaves, and unstable dynamics would amplify them.
const NEGLIGIBLE: [f64; 3] = [0.0, 1e-10, 1e-5];
/// A proof is tried once the multipliers are this many times what the cost could explain.
const SUSPICIOUS: f64 = 10.0;

/// What the multipliers prove.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Proof {
    Nothing,
    /// Infeasible, but perhaps by less than the tolerance.
    Marginal,
    Infeasible,
}

pub(crate) struct Certificate {
    /// The lower and the upper bound on each entry of w, and the tolerance on each.
    bounds: Vec<f64>,
    /// c, and the magnitudes of its terms, both for (x₀, u₀, x₁, …).
    c: Vec<f64>,
    terms: Vec<f64>,
    lambda: Vec<f64>,
    rows: Vec<f64>,
    /// The size of each variable, for the reach.
    sizes: Vec<f64>,
}

/// The value of a proof, which must exceed its rounding; and what the tolerances would take off.
#[derive(Default)]
struct Tally {
    value: f64,
    magnitude: f64,
    tolerated: f64,
}

impl Tally {
    fn count(&mut self, multiplier: f64, value: f64, tolerance: f64) {
        if multiplier != 0.0 {
            self.value += multiplier * value;
            self.magnitude += (multiplier * value).abs() + self.value.abs();
            self.tolerated += multiplier.abs() * tolerance;
        }
    }
}

impl Certificate {
    pub(crate) fn new(program: &Program) -> Result<Self> {
        let model = &program.model;
        Ok(Self {
            bounds: zeros(&[model.primal_len(), 4])?,
            c: zeros(&[model.nx + model.primal_len()])?,
            terms: zeros(&[model.nx + model.primal_len()])?,
            lambda: zeros(&[model.nx])?,
            rows: zeros(&[model.rows_len()])?,
            sizes: zeros(&[program.kinds.variables()])?,
        })
    }

    /// Tries to prove from an evaluated iterate that no trajectory meets the hard constraints.
    /// Unless the iterates diverge, it tries only when that looks likely.
    pub(crate) fn infeasibility(
        &mut self,
        program: &Program,
        iterate: &Iterate,
        judge: &mut Judge,
        diverges: bool,
    ) -> Proof {
        let value = -dot(&program.b, &iterate.point.dual) - dot(&program.h, &iterate.point.z);
        if !diverges && value <= SUSPICIOUS * (2.0 * iterate.quadratic + iterate.linear.abs()) {
            return Proof::Nothing;
        }
        judge.survey(program, iterate);
        self.prepare(program, judge);
        let hard = program.sides.hard().map(|i| (program.sides.all[i].kind, iterate.point.z[i]));
        let largest = hard.map(|(kind, z)| z * program.sizes.of[kind]).fold(0.0, greater);
        let attempts =
            NEGLIGIBLE.map(|share| self.attempt(program, iterate, judge, share * largest));
        attempts
            .into_iter()
            .fold(Proof::Nothing, |best, proof| if proof > best { proof } else { best })
    }

    fn prepare(&mut self, program: &Program, judge: &Judge) {
        let bounds = self.bounds.as_chunks_mut().0;
        bounds.fill([f64::NEG_INFINITY, 0.0, f64::INFINITY, 0.0]);
        for i in program.sides.hard() {
            let side = &program.sides.all[i];
            if let Some(bounds) = bounds.get_mut(side.row) {
                let limit = [side.sign * program.h[i], judge.allowance(program, side)];
                bounds[if side.sign > 0.0 { 2..4 } else { 0..2 }].copy_from_slice(&limit);
            }
        }
        Sizes::levers(&program.kinds, &program.sizes.of, &mut self.sizes);
        for (kind, size) in self.sizes.iter_mut().enumerate() {
            let lever = if kind < program.model.nu && size.is_finite() { *size } else { 0.0 };
            *size = lever.max(program.sizes.of[kind]);
        }
    }

    /// The proof from the multipliers whose product with their size exceeds `least`.
    fn attempt(
        &mut self,
        program: &Program,
        iterate: &Iterate,
        judge: &Judge,
        least: f64,
    ) -> Proof {
        let (model, mut tally) = (&program.model, Tally::default());
        let (nx, nu, width) = (model.nx, model.nu, model.nx + model.nu);
        let kept = |y: f64, kind| if y.abs() * program.sizes.of[kind] > least { y } else { 0.0 };
        // The bounds on w need no multipliers: minimizing cᵀw finds the best ones.
        self.rows.fill(0.0);
        for i in program.sides.hard().filter(|&i| program.sides.all[i].row >= model.primal_len()) {
            let side = &program.sides.all[i];
            let z = kept(iterate.point.z[i], side.kind);
            self.rows[side.row] += side.sign * z;
            tally.count(z, -program.h[i], judge.allowance(program, side));
        }
        self.c.fill(0.0);
        self.terms.fill(0.0);
        for j in (0..=model.horizon).rev() {
            let (first, rows) = (j * width, &self.rows[model.constraints(j)]);
            for (matrix, y, first) in [
                (&model.c[j], rows, first),
                (&model.a[j], &self.lambda, first),
                (&model.d[j], rows, first + nx),
                (&model.b[j], &self.lambda, first + nx),
            ] {
                pull(matrix, y, &mut self.c[first..], &mut self.terms[first..]);
            }
            for i in 0..if j < model.horizon { nu } else { 0 } {
                self.count_input(&mut tally, first + i, nx, i);
            }
            for i in 0..if j > 0 { nx } else { 0 } {
                let equation = (j - 1) * nx + i;
                let guess = kept(iterate.point.dual[equation], nu + i);
                self.lambda[i] = self.count_state(&mut tally, first + i - nx, nx, nu + i, guess);
                tally.count(self.lambda[i], -program.b[equation], 0.0);
            }
        }
        // The offsets went into b and h, with rounding of their own.
        for (terms, kind) in self.terms.iter().zip((0..width).cycle().skip(nu)) {
            tally.magnitude += terms * (ROUNDING_REACH * self.sizes[kind] + program.offsets[kind]);
        }
        match tally.value - ROUNDING * tally.magnitude {
            margin if margin > tally.tolerated => Proof::Infeasible,
            margin if margin > 0.0 => Proof::Marginal,
            _ => Proof::Nothing,
        }
    }

    /// The bound at which `c` times an entry of w is least, and its tolerance.
    fn bound(&self, entry: usize, c: f64) -> (f64, f64) {
        let at = 4 * entry + if c > 0.0 { 0 } else { 2 };
        (self.bounds[at], self.bounds[at + 1])
    }

    fn count_input(&self, tally: &mut Tally, entry: usize, nx: usize, kind: usize) {
        let (c, noise) = (self.c[nx + entry], ROUNDING * self.terms[nx + entry]);
        match self.bound(entry, c) {
            (bound, tolerance) if bound.is_finite() && c.abs() > noise => {
                tally.count(c, bound, tolerance)
            }
            _ => tally.count(greater(0.0, c.abs() - noise), -REACH * self.sizes[kind], 0.0),
        }
    }

    /// Returns the multiplier of the state's equation: `guess` if the state has the bound that this
    /// needs, and otherwise the one that cancels c, so that nothing is assumed about the state.
    fn count_state(
        &mut self,
        tally: &mut Tally,
        entry: usize,
        nx: usize,
        kind: usize,
        guess: f64,
    ) -> f64 {
        let (c, terms) = (self.c[nx + entry], self.terms[nx + entry]);
        let lambda = match self.bound(entry, c - guess) {
            _ if (c - guess).abs() <= 0.5 * ROUNDING * terms => guess,
            (bound, tolerance) if bound.abs() <= ROUNDING_REACH * self.sizes[kind] => {
                tally.count(c - guess, bound, tolerance);
                guess
            }
            _ => c,
        };
        self.terms[nx + entry] += lambda.abs();
        lambda
    }
}

/// `c += matrixᵀ·y`, and the same in magnitudes.
fn pull(matrix: &Operator, y: &[f64], c: &mut [f64], terms: &mut [f64]) {
    matrix.for_each(|i, j, value| {
        c[j] += value * y[i];
        terms[j] += (value * y[i]).abs();
    });
}

/// Whether an evaluated iterate is so far out that it is a direction: one along which the cost
/// falls, and which neither curves the cost nor moves a constraint but by the tolerance.
pub(crate) fn is_unbounded(program: &Program, iterate: &Iterate, judge: &mut Judge) -> bool {
    let (fall, tolerance) = (-iterate.linear, judge.tolerance);
    if !(fall * tolerance > program.sizes.cost && iterate.quadratic <= tolerance * fall) {
        return false;
    }
    let model = &program.model;
    let allowed = |kind: usize| tolerance * fall / program.sizes.cost * program.sizes.of[kind];
    let moves =
        iterate.residual.z.iter().zip(&iterate.s).zip(&program.h).map(|((r, s), h)| r - s + h);
    let drifts = iterate.residual.dual.iter().zip(&program.b).map(|(r, b)| (r + b).abs());
    moves.zip(program.sides.kinds()).all(|(moved, kind)| moved <= allowed(kind))
        && drifts.enumerate().all(|(i, drift)| drift <= allowed(model.nu + i % model.nx))
}
