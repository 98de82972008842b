//! Proves that no trajectory satisfies the constraints (Farkas' lemma).
//!
//! For any λ and z ≥ 0, a feasible w has cᵀw ≤ bᵀλ + hᵀz with c = Mᵀλ + Ĝᵀz. If the least value
//! of cᵀw within the bounds on w is greater, there is no such w. The multipliers come from the
//! iterate, but the proof does not depend on how good they are.

use super::iterate::Iterate;
use super::program::Program;
use crate::Result;
use crate::vector::{add, zeros};
use tilechol_kernels::dense::Form::Transposed;

/// An entry with no bound is taken to stay within this multiple of the size of the data. Beyond
/// it, double precision could not meet the default tolerance anyway.
const REACH: f64 = 1e8;
/// The share of its terms by which a proof must hold, to be safe from rounding.
const MARGIN: f64 = 1e-12;

/// What to do about an entry of c whose state lacks the bound that the proof needs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FreeStates {
    /// Change λ to make it zero, so that nothing is assumed about states.
    Cancel,
    /// Assume that the state is within reach. Unstable dynamics can leave no other way.
    Limit,
}

pub(super) struct Certificate {
    /// The bounds on each entry of w.
    lower: Vec<f64>,
    upper: Vec<f64>,
    reach: f64,
    c: Vec<f64>,
    rows: Vec<f64>,
    /// Whether anything but inputs is bounded. If not, every problem is feasible.
    is_possible: bool,
}

/// A sum, and the sum of its terms' sizes.
#[derive(Default)]
struct Sum(f64, f64);

impl Certificate {
    pub(super) fn new(program: &Program) -> Result<Self> {
        let model = &program.model;
        let is_input = |row| row < model.primal_len() && row % (model.nu + model.nx) < model.nu;
        Ok(Self {
            lower: zeros(&[model.primal_len()])?,
            upper: zeros(&[model.primal_len()])?,
            reach: 0.0,
            c: zeros(&[model.primal_len()])?,
            rows: zeros(&[model.rows_len()])?,
            is_possible: !program.inequalities.iter().all(|side| is_input(side.row)),
        })
    }

    /// Takes the bounds of a new solve, whose free minimum has the given size.
    pub(super) fn reset(&mut self, program: &Program, size: f64) {
        self.reach = REACH * size;
        self.lower.fill(f64::NEG_INFINITY);
        self.upper.fill(f64::INFINITY);
        for (side, h) in program.inequalities.iter().zip(&program.h) {
            let bounds = if side.weight > 0.0 { &mut self.upper } else { &mut self.lower };
            if let Some(bound) = bounds.get_mut(side.row) {
                *bound = h / side.weight;
            }
        }
    }

    /// Whether the iterate's multipliers yield a proof.
    pub(super) fn holds(&mut self, program: &Program, iterate: &Iterate, free: FreeStates) -> bool {
        if !self.is_possible {
            return false;
        }
        let (model, mut sum) = (&program.model, Sum::default());
        let mut count = |multiplier: f64, value: f64| {
            sum.0 += multiplier * value;
            sum.1 += multiplier.abs() * (value.abs() + program.magnitude);
        };
        // The bounds on w need no multipliers: minimizing cᵀw finds the best ones.
        self.rows.fill(0.0);
        for ((side, &z), h) in program.inequalities.iter().zip(&iterate.point.z).zip(&program.h) {
            if side.row >= model.primal_len() {
                self.rows[side.row] += side.weight * z;
                count(z, -h);
            }
        }
        self.c.fill(0.0);
        model.add_rows_transposed(&mut self.c, &self.rows);

        let bound = |i: usize, c: f64| if c > 0.0 { self.lower[i] } else { self.upper[i] };
        let reached =
            |bound: f64| if bound.is_finite() { bound } else { self.reach.copysign(bound) };
        for j in (0..model.horizon).rev() {
            let lambda = &mut self.rows[..model.nx];
            lambda.copy_from_slice(&iterate.point.dual[model.dynamics(j)]);
            add(&mut self.c[model.state(j + 1)], -1.0, lambda);
            for ((i, lambda), b) in
                model.state(j + 1).zip(&mut *lambda).zip(&program.b[model.dynamics(j)])
            {
                let (c, bound) = (self.c[i], bound(i, self.c[i]));
                if free == FreeStates::Cancel && bound.abs() > self.reach {
                    *lambda += c;
                } else {
                    count(c, reached(bound));
                }
                count(*lambda, -b);
            }
            model.b[j].add(&mut self.c[model.input(j)], Transposed, lambda);
            model.input(j).for_each(|i| count(self.c[i], reached(bound(i, self.c[i]))));
            if j > 0 {
                model.a[j].add(&mut self.c[model.state(j)], Transposed, lambda);
            }
        }
        sum.0 > MARGIN * sum.1
    }
}
