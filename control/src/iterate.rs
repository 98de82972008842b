//! A primal-dual point of the program, and its residuals.

use crate::Result;
use crate::program::Program;
use crate::vector::{add, assign, dot, reset, with_room, zeros};

/// A vector with a part for w, one for the dynamics and one for the inequalities.
#[derive(Default)]
pub(crate) struct Triple {
    pub(crate) primal: Vec<f64>,
    pub(crate) dual: Vec<f64>,
    pub(crate) z: Vec<f64>,
}

impl Triple {
    /// With room for any bounds.
    pub(crate) fn new(program: &Program) -> Result<Self> {
        Ok(Self {
            primal: with_room(Program::most_unknowns(&program.model))?,
            dual: zeros(&[program.model.dual_len()])?,
            z: per_inequality(program)?,
        })
    }

    /// Zero, at the lengths of the program as it is.
    pub(crate) fn reset(&mut self, program: &Program) {
        reset(&mut self.primal, program.gradient.len());
        self.dual.fill(0.0);
        reset(&mut self.z, program.h.len());
    }

    pub(crate) fn parts(&self) -> [&[f64]; 3] {
        [&self.primal, &self.dual, &self.z]
    }

    fn parts_mut(&mut self) -> [&mut [f64]; 3] {
        [&mut self.primal, &mut self.dual, &mut self.z]
    }

    /// `self += α·other`.
    pub(crate) fn add(&mut self, alpha: f64, other: &Self) {
        self.parts_mut().into_iter().zip(other.parts()).for_each(|(y, x)| add(y, alpha, x));
    }

    /// `self = α·other`.
    pub(crate) fn assign(&mut self, alpha: f64, other: &Self) {
        self.parts_mut().into_iter().zip(other.parts()).for_each(|(y, x)| assign(y, alpha, x));
    }

    /// The inner product of each part.
    pub(crate) fn dots(&self, other: &Self) -> [f64; 3] {
        [0, 1, 2].map(|part| dot(self.parts()[part], other.parts()[part]))
    }
}

/// An empty vector with room for a number for each inequality of any bounds.
pub(crate) fn per_inequality(program: &Program) -> Result<Vec<f64>> {
    with_room(Program::most_inequalities(&program.model))
}

pub(crate) struct Iterate {
    /// w, the multipliers λ of the dynamics, and the multipliers z ≥ 0 of the inequalities.
    pub(crate) point: Triple,
    /// The slacks, s ≥ 0.
    pub(crate) s: Vec<f64>,
    /// Hw + g + Mᵀλ + Ĝᵀz, Mw − b and Ĝw + s − h.
    pub(crate) residual: Triple,
    /// ½wᵀHw, gᵀw and sᵀz.
    pub(crate) quadratic: f64,
    pub(crate) linear: f64,
    pub(crate) complementarity: f64,
    /// Scratch as long as the rows of G.
    pub(crate) rows: Vec<f64>,
}

impl Iterate {
    pub(crate) fn new(program: &Program) -> Result<Self> {
        Ok(Self {
            point: Triple::new(program)?,
            s: per_inequality(program)?,
            residual: Triple::new(program)?,
            quadratic: 0.0,
            linear: 0.0,
            complementarity: 0.0,
            rows: zeros(&[program.model.rows_len()])?,
        })
    }

    /// Moves to zero. Of the residuals, only the first two parts are set.
    pub(crate) fn reset(&mut self, program: &Program) {
        self.point.reset(program);
        self.residual.reset(program);
        reset(&mut self.s, program.h.len());
        self.residual.primal.copy_from_slice(&program.gradient);
        assign(&mut self.residual.dual, -1.0, &program.b);
    }

    pub(crate) fn objective(&self, program: &Program) -> f64 {
        self.quadratic + self.linear + program.constant
    }

    /// Computes the residuals and the cost from the point and the slacks alone.
    pub(crate) fn evaluate(&mut self, program: &Program) {
        program.gather(&mut self.residual.z, &self.point.primal, &mut self.rows);
        for ((residual, h), s) in self.residual.z.iter_mut().zip(&program.h).zip(&self.s) {
            *residual = *residual - h + s;
        }
        self.evaluate_equations(program);
    }

    /// Gives the violations, their multipliers and the slacks the values that best fit the primal
    /// vector and the sides' multipliers, and evaluates.
    pub(crate) fn settle(&mut self, program: &Program) {
        let (Triple { primal, z, .. }, excess) = (&mut self.point, &mut self.residual.z);
        let (first, sides) = (program.model.primal_len(), program.sides.all.len());
        program.gather_sides(excess, primal, &mut self.rows);
        add(&mut excess[..sides], -1.0, &program.h);
        for (i, soft) in program.sides.soft.iter().enumerate() {
            let violation = if z[i] >= soft.linear { excess[i].max(0.0) } else { 0.0 };
            primal[first + i] = violation;
            excess[i] -= violation;
            if i < program.sides.floors {
                (excess[sides + i], z[sides + i]) = (-violation, (soft.linear - z[i]).max(0.0));
            }
        }
        for (s, excess) in self.s.iter_mut().zip(excess) {
            *s = if *excess < 0.0 { -*excess } else { 0.0 };
            *excess += *s;
        }
        self.evaluate_equations(program);
    }

    fn evaluate_equations(&mut self, program: &Program) {
        let (model, point, residual) = (&program.model, &self.point, &mut self.residual);
        program.curve(&mut residual.primal, &point.primal);
        self.quadratic = 0.5 * dot(&point.primal, &residual.primal);
        self.linear = dot(&program.gradient, &point.primal);
        self.complementarity = dot(&self.s, &point.z);
        add(&mut residual.primal, 1.0, &program.gradient);
        model.add_dynamics_transposed(&mut residual.primal, &point.dual);
        program.scatter(&mut residual.primal, &point.z, &mut self.rows);
        assign(&mut residual.dual, -1.0, &program.b);
        model.add_dynamics(&mut residual.dual, &point.primal);
    }
}
