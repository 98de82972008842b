//! The bounds as inequalities: one *side* for each finite bound of a row of G.

use super::kinds::Kinds;
use crate::model::Model;
use crate::problem::at;
use crate::vector::{greater, with_room, zeros};
use crate::{Bounds, Problem, Result};

/// A bound this large stands for infinity, as it does in most solvers' files.
const INFINITE: f64 = 1e20;

/// `sign · (row of G) ≤ sign · bound`.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub(crate) row: usize,
    pub(crate) kind: usize,
    pub(crate) sign: f64,
    pub(crate) bound: f64,
}

/// The penalties on a side's violation.
#[derive(Clone, Copy)]
pub(crate) struct Softness {
    pub(crate) linear: f64,
    pub(crate) quadratic: f64,
}

/// What the caller asks of one row.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// Linear and quadratic.
    penalties: [f64; 2],
}

/// The penalties of a bound that must hold.
const HARD: [f64; 2] = [f64::INFINITY; 2];
const FREE: Limits = Limits { lower: f64::NEG_INFINITY, upper: f64::INFINITY, penalties: HARD };

/// The sides come in three runs: soft with a linear penalty, soft without, and hard.
pub(crate) struct Sides {
    pub(crate) limits: Vec<Limits>,
    pub(crate) all: Vec<Side>,
    /// Of the first two runs.
    pub(crate) soft: Vec<Softness>,
    /// The length of the first run. Only there does a violation need the bound v ≥ 0.
    pub(crate) floors: usize,
    /// How far from zero the hard bounds let each kind go.
    pub(crate) spans: Vec<f64>,
}

impl Sides {
    /// No bounds, and room for any.
    pub(super) fn new(model: &Model, kinds: &Kinds) -> Result<Self> {
        let mut limits = with_room(model.rows_len())?;
        limits.resize(model.rows_len(), FREE);
        let (all, soft) = (with_room(2 * model.rows_len())?, with_room(2 * model.rows_len())?);
        Ok(Self { limits, all, soft, floors: 0, spans: zeros(&[kinds.len()])? })
    }

    /// Takes every bound of a problem that was checked.
    pub(super) fn load(&mut self, model: &Model, kinds: &Kinds, problem: &Problem) {
        for j in 0..=model.horizon {
            let terminal = problem.terminal_constraints.as_ref();
            let rows = if j < model.horizon { at(&problem.constraints, j) } else { terminal };
            copy(&mut self.limits[model.constraints(j)], rows.map(|rows| &rows.bounds));
        }
        self.load_variables(model, kinds, &problem.state_bounds, &problem.input_bounds);
    }

    /// Takes bounds on the variables that were checked.
    pub(super) fn load_variables(
        &mut self,
        model: &Model,
        kinds: &Kinds,
        states: &[Bounds],
        inputs: &[Bounds],
    ) {
        for j in 0..model.horizon {
            copy(&mut self.limits[model.input(j)], at(inputs, j));
            copy(&mut self.limits[model.state(j + 1)], at(states, j));
        }
        self.all.clear();
        self.soft.clear();
        self.list(kinds, |[l1, l2]| l1 > 0.0 && [l1, l2] != HARD);
        self.floors = self.all.len();
        self.list(kinds, |[l1, l2]| l1 == 0.0 && l2 > 0.0);
        self.list(kinds, |penalties| penalties == HARD);

        self.spans.fill(0.0);
        for (limits, &kind) in self.limits.iter().zip(&kinds.of_row) {
            let span =
                if limits.penalties == HARD { limits.upper.max(-limits.lower) } else { INFINITE };
            self.spans[kind] = greater(self.spans[kind], span);
        }
        let silent = self.spans.iter_mut().filter(|span| **span == 0.0 || **span >= INFINITE);
        silent.for_each(|span| *span = f64::INFINITY);
    }

    /// Appends the sides of the rows whose penalties are wanted.
    fn list(&mut self, kinds: &Kinds, wanted: impl Fn([f64; 2]) -> bool) {
        for (row, limits) in self.limits.iter().enumerate().filter(|(_, it)| wanted(it.penalties)) {
            for (sign, bound) in [(-1.0, limits.lower), (1.0, limits.upper)] {
                if sign * bound < INFINITE {
                    self.all.push(Side { row, kind: kinds.of_row[row], sign, bound });
                    if limits.penalties != HARD {
                        let [linear, quadratic] = limits.penalties;
                        self.soft.push(Softness { linear, quadratic });
                    }
                }
            }
        }
    }

    /// Where the hard sides lie among the inequalities.
    pub(crate) fn hard(&self) -> std::ops::Range<usize> {
        self.soft.len()..self.all.len()
    }

    /// The sides, then the bounds v ≥ 0.
    pub(crate) fn inequalities(&self) -> usize {
        self.all.len() + self.floors
    }

    /// The kind of each inequality.
    pub(crate) fn kinds(&self) -> impl Iterator<Item = usize> {
        self.all.iter().chain(&self.all[..self.floors]).map(|side| side.kind)
    }
}

fn copy(to: &mut [Limits], bounds: Option<&Bounds>) {
    for (i, to) in to.iter_mut().enumerate() {
        *to = bounds.map_or(FREE, |it| Limits {
            lower: it.lower[i],
            upper: it.upper[i],
            penalties: it.penalties(i).unwrap_or(HARD),
        });
    }
}
