//! A point of the interior-point method, its residuals, and the test for optimality.

use super::newton::Triple;
use super::program::Program;
use crate::Result;
use crate::vector::{add, assign, dot, norm, zeros};

/// Quantities are judged against their own size, but not against less than this share of the
/// largest of their kind: that much is lost to rounding.
const SMALLEST_SHARE: f64 = 1e-4;
/// An objective below this share of (least cost)·(size of w)² counts as zero.
const SMALLEST_OBJECTIVE: f64 = 1e-6;
/// The error allowed in a Newton step, relative to the residual that it removes or the tolerance.
const STEP_ERROR: f64 = 1e-3;

pub(super) struct Iterate {
    /// w, the multipliers λ of the dynamics, and the multipliers z > 0 of the inequalities.
    pub(super) point: Triple,
    /// The slacks, s > 0.
    pub(super) s: Vec<f64>,
    /// The slack of the duality gap in the homogeneous embedding, whose τ is kept at 1.
    pub(super) kappa: f64,
    /// Hw + g + Mᵀλ + Ĝᵀz, Mw − b and Ĝw + s − h.
    pub(super) residual: Triple,
    pub(super) objective: f64,
    /// The size of the states and inputs.
    pub(super) size: f64,
    /// The largest term of the first residual.
    gradient_size: f64,
    /// What the duality gap is judged against.
    objective_size: f64,
    /// Scratch as long as the rows of G.
    pub(super) rows: Vec<f64>,
}

impl Iterate {
    pub(super) fn new(program: &Program) -> Result<Self> {
        Ok(Self {
            point: Triple::new(program)?,
            s: zeros(&[program.inequalities.len()])?,
            kappa: 0.0,
            residual: Triple::new(program)?,
            objective: 0.0,
            size: 0.0,
            gradient_size: 0.0,
            objective_size: 0.0,
            rows: zeros(&[program.model.rows_len()])?,
        })
    }

    /// Computes the residuals, the objective and the sizes from the point alone.
    pub(super) fn evaluate(&mut self, program: &Program) {
        let (model, point, residual) = (&program.model, &self.point, &mut self.residual);
        residual.primal.fill(0.0);
        model.add_hessian(&mut residual.primal, &point.primal);
        let quadratic = 0.5 * dot(&point.primal, &residual.primal);
        self.objective = quadratic + dot(&program.gradient, &point.primal) + program.constant;
        let curvature = norm(&residual.primal);
        add(&mut residual.primal, 1.0, &program.gradient);
        model.add_dynamics_transposed(&mut residual.primal, &point.dual);
        let others =
            [curvature, norm(&program.gradient), norm(&point.dual), norm(&residual.primal)];
        program.scatter(&mut residual.primal, &point.z, &mut self.rows);

        assign(&mut residual.dual, -1.0, &program.b);
        model.add_dynamics(&mut residual.dual, &point.primal);
        program.gather(&mut residual.z, &point.primal, &mut self.rows);
        add(&mut residual.z, -1.0, &program.h);
        add(&mut residual.z, 1.0, &self.s);

        let excluded = program.h.iter().fold(0.0, |most: f64, h| most.max(-h));
        let sizes =
            [norm(&point.primal), norm(&program.b), excluded, SMALLEST_SHARE * program.magnitude];
        self.size = norm(&sizes).max(f64::MIN_POSITIVE.sqrt().sqrt());
        let least_gradient = SMALLEST_OBJECTIVE * program.scales.least_cost * self.size;
        self.gradient_size = norm(&others).max(least_gradient);
        self.objective_size = quadratic.min(self.objective).max(least_gradient * self.size);
    }

    /// The size below which a constraint is judged absolutely: 1, unless the problem is far from it.
    fn unit(&self) -> f64 {
        self.size.min(1.0).max(SMALLEST_SHARE * self.size)
    }

    /// The mean product of a slack and its multiplier.
    pub(super) fn complementarity(&self) -> f64 {
        (dot(&self.s, &self.point.z) + self.kappa) / (self.s.len() + 1) as f64
    }

    /// A bound on the duality gap in which no term can cancel another.
    fn gap(&self) -> f64 {
        let pairs = self.point.parts().into_iter().zip(self.residual.parts());
        dot(&self.s, &self.point.z)
            + pairs.map(|(point, residual)| dot(point, residual).abs()).sum::<f64>()
    }

    /// Whether every constraint holds and the point is optimal. Anything not finite fails.
    pub(super) fn is_optimal(&self, program: &Program, tolerance: f64) -> bool {
        let (model, unit) = (&program.model, self.unit());
        let within = |error: f64, size: f64| error <= tolerance * size.abs().max(unit);
        let obeys = |j: usize| {
            let mut pairs = self.residual.dual[model.dynamics(j)]
                .iter()
                .zip(&self.point.primal[model.state(j + 1)]);
            pairs.all(|(error, &state)| within(error.abs(), state))
        };
        let mut sides = self.residual.z.iter().zip(&self.s).zip(&program.h);
        (self.objective + self.gradient_size + self.objective_size).is_finite()
            && self.gap() <= tolerance * self.objective_size
            && norm(&self.residual.primal) <= tolerance * self.gradient_size
            && sides.all(|((error, s), &h)| within(error - s, h))
            && (0..model.horizon).all(obeys)
    }

    /// The error that each block of a Newton step may have.
    pub(super) fn allowed_errors(&self, tolerance: f64) -> [f64; 3] {
        let [gradient, dynamics, sides] = self.residual.parts().map(norm);
        let feasible = tolerance * self.unit();
        // A far bound has a large residual that says nothing about the near ones.
        let sides = sides.min(self.size);
        [gradient.max(tolerance * self.gradient_size), dynamics.max(feasible), sides.max(feasible)]
            .map(|size| STEP_ERROR * size)
    }
}
