//! A factor that knows its penalties, and chooses between updating and refactoring.

use super::layout::Layout;
use super::{Riccati, update};
use crate::model::Model;
use crate::vector::{greater, zeros};
use crate::{Error, Result, Settings};

pub(crate) struct Updated {
    riccati: Riccati,
    /// The most that an update may shrink a row's curvature.
    greatest_fall: f64,
    /// The shift of the factor, if there is one.
    shift: Option<f64>,
    penalties: Vec<f64>,
    /// The greatest that each penalty has been since the last factorization.
    peaks: Vec<f64>,
    /// The diagonal of H.
    costs: Vec<f64>,
    /// For each interval, how many penalties change.
    changes: Vec<usize>,
    /// For each interval, the steps up to its last change.
    steps: Vec<usize>,
}

impl Updated {
    pub(crate) fn new(model: &Model, settings: &Settings, greatest_fall: f64) -> Result<Self> {
        let riccati = Riccati::new(model, settings)?;
        let mut factor = Self {
            greatest_fall,
            shift: None,
            penalties: zeros(&[model.rows_len()])?,
            peaks: zeros(&[model.rows_len()])?,
            costs: zeros(&[model.primal_len()])?,
            changes: vec![0; riccati.layout.intervals()],
            steps: vec![0; riccati.layout.intervals()],
            riccati,
        };
        factor.load_costs(model);
        Ok(factor)
    }

    pub(super) fn layout(&self) -> Layout {
        self.riccati.layout
    }

    pub(crate) fn is_factored(&self) -> bool {
        self.shift.is_some()
    }

    /// Takes the model's new matrices, and drops the factor.
    pub(crate) fn reload(&mut self, model: &Model) {
        self.shift = None;
        self.riccati.groups.iter_mut().for_each(|group| group.get_mut().factor.data.load(model));
        self.load_costs(model);
    }

    fn load_costs(&mut self, model: &Model) {
        self.costs.fill(0.0);
        for j in 0..model.horizon {
            for (cost, place) in
                [(&model.r[j], model.input(j)), (&model.q[j + 1], model.state(j + 1))]
            {
                cost.for_each(|row, column, value| {
                    if row == column {
                        self.costs[place.start + row] = value;
                    }
                });
            }
        }
    }

    pub(crate) fn refactor(&mut self, model: &Model, penalties: &[f64], shift: f64) -> Result<()> {
        self.take(penalties);
        self.riccati.factor(model, penalties, shift)?;
        self.shift = Some(shift);
        Ok(())
    }

    pub(crate) fn solve(
        &mut self,
        model: &Model,
        primal: &mut [f64],
        dual: &mut [f64],
    ) -> Result<()> {
        self.shift.ok_or(Error::NotFactored)?;
        self.riccati.solve(model, primal, dual)
    }

    pub(super) fn refactor_and_solve(
        &mut self,
        model: &Model,
        penalties: &[f64],
        shift: f64,
        primal: &mut [f64],
        dual: &mut [f64],
    ) -> Result<()> {
        self.take(penalties);
        self.riccati.factor_and_solve(model, penalties, shift, primal, dual)?;
        self.shift = Some(shift);
        Ok(())
    }

    /// Moves to new penalties, and returns whether a low-rank update did it.
    pub(crate) fn update(&mut self, model: &Model, penalties: &[f64]) -> Result<bool> {
        let shift = self.shift.ok_or(Error::NotFactored)?;
        if self.plan_update(model, penalties, shift) {
            if self.steps.iter().all(|&steps| steps == 0) {
                return Ok(true);
            }
            self.shift = None;
            if self.riccati.update(model, penalties, &self.steps).is_ok() {
                self.shift = Some(shift);
                return Ok(true);
            }
        }
        self.refactor(model, penalties, shift).map(|()| false)
    }

    /// Records the changes, and returns whether an update should make them.
    fn plan_update(&mut self, model: &Model, penalties: &[f64], shift: f64) -> bool {
        self.changes.fill(0);
        self.steps.fill(0);
        for (row, &new) in penalties.iter().enumerate() {
            if self.penalties[row] == new {
                continue;
            }
            (self.penalties[row], self.peaks[row]) = (new, self.peaks[row].max(new));
            let (interval, step) = self.riccati.layout.place(model.stage_of(row));
            self.steps[interval] = self.steps[interval].max(step + 1);
            self.changes[interval] += 1;
            if self.changes[interval] > update::capacity(model)
                || self.peaks[row] > self.greatest_fall * (new + self.curvature(model, row, shift))
            {
                return false;
            }
        }
        true
    }

    /// The curvature of the cost along a row of G: that of its softest variable.
    fn curvature(&self, model: &Model, row: usize, shift: f64) -> f64 {
        if let Some(cost) = self.costs.get(row) {
            return cost + shift;
        }
        let (j, mut compliance) = (model.stage_of(row), 0.0);
        let (own, input) = (row - model.constraints(j).start, model.input(j).start);
        for (part, first) in
            [(&model.d[j], Some(input)), (&model.c[j], input.checked_sub(model.nx))]
        {
            let Some(first) = first else { continue };
            part.for_each(|i, column, value| {
                if i == own {
                    compliance =
                        greater(compliance, value * value / (self.costs[first + column] + shift));
                }
            });
        }
        1.0 / compliance
    }

    /// Records the penalties of a factorization, and drops the old factor.
    fn take(&mut self, penalties: &[f64]) {
        self.shift = None;
        self.penalties.copy_from_slice(penalties);
        self.peaks.copy_from_slice(penalties);
    }
}
