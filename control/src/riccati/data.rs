//! The problem's matrices for one group of intervals, one interval in each lane.
//! Every stack has a matrix for each step, in the variables (u, x).

use super::layout::{Layout, Slot};
use crate::model::Model;
use crate::operator::Operator;
use crate::{Error, Result};
use tilechol_kernels::lanes::{LaneMut, LaneStack};

pub(super) fn stack(
    model: &Model,
    count: usize,
    rows: usize,
    cols: usize,
) -> Result<LaneStack<f64>> {
    LaneStack::new(model.isa, count, rows, cols).map_err(Error::out_of_memory)
}

pub(super) struct Data {
    pub(super) layout: Layout,
    /// The interval in lane 0.
    pub(super) first: usize,
    /// `[R Sᵀ; S Q]`, of which the lower triangle is used.
    pub(super) hessians: LaneStack<f64>,
    /// `[B A]`.
    pub(super) dynamics: LaneStack<f64>,
    /// `[D C]ᵀ`, padded with zero columns.
    pub(super) constraints: LaneStack<f64>,
}

impl Data {
    pub(super) fn new(model: &Model, layout: Layout, group: usize) -> Result<Self> {
        let width = model.nu + model.nx;
        let rows_of = |slot: Slot| slot.stages().map(|j| model.constraints(j).len()).sum::<usize>();
        let first = group * layout.lanes;
        let slots =
            (0..layout.lanes).flat_map(|lane| (0..layout.steps).map(move |step| (lane, step)));
        let rows = slots.map(|(lane, step)| rows_of(layout.slot(first + lane, step))).max();
        let mut data = Self {
            layout,
            first,
            hessians: stack(model, layout.steps, width, width)?,
            dynamics: stack(model, layout.steps, model.nx, width)?,
            constraints: stack(model, layout.steps, width, rows.unwrap_or(0))?,
        };
        data.load(model);
        Ok(data)
    }

    pub(super) fn slot(&self, lane: usize, step: usize) -> Slot {
        self.layout.slot(self.first + lane, step)
    }

    /// The most constraints of a slot.
    pub(super) fn rows(&self) -> usize {
        self.constraints.get(0).cols()
    }

    /// Takes the model's matrices.
    pub(super) fn load(&mut self, model: &Model) {
        for step in 0..self.layout.steps {
            for stack in [&mut self.hessians, &mut self.dynamics, &mut self.constraints] {
                tilechol_kernels::lanes::clear(stack.get_mut(step));
            }
            (0..self.layout.lanes).for_each(|lane| self.load_slot(model, lane, step));
        }
    }

    fn load_slot(&mut self, model: &Model, lane: usize, step: usize) {
        let (slot, nu) = (self.slot(lane, step), model.nu);
        let place = |to: &mut LaneMut<'_, f64>, from: &Operator, top: usize, left: usize| {
            from.for_each(|i, j, value| to.entry_mut(top + i, left + j)[lane] = value);
        };
        let (mut hessian, mut dynamics) =
            (self.hessians.get_mut(step), self.dynamics.get_mut(step));
        match slot.input {
            Some(j) => place(&mut hessian, &model.r[j], 0, 0),
            None => (0..nu).for_each(|i| hessian.entry_mut(i, i)[lane] = 1.0),
        }
        match slot.state {
            Some(j) => place(&mut hessian, &model.q[j], nu, nu),
            None => (nu..nu + model.nx).for_each(|i| hessian.entry_mut(i, i)[lane] = 1.0),
        }
        if let Some(j) = slot.input {
            place(&mut dynamics, &model.b[j], 0, 0);
            if j > 0 {
                place(&mut dynamics, &model.a[j], 0, nu);
                place(&mut hessian, &model.s[j], nu, 0);
            }
        }
        let (mut constraints, mut top) = (self.constraints.get_mut(step).transposed(), 0);
        for j in slot.stages() {
            place(&mut constraints, &model.d[j], top, 0);
            if j > 0 {
                place(&mut constraints, &model.c[j], top, nu);
            }
            top += model.constraints(j).len();
        }
    }

    /// Gathers a step's penalties as a column: those of u, of x, then of the constraints.
    pub(super) fn gather(
        &self,
        model: &Model,
        step: usize,
        penalties: &[f64],
        to: LaneMut<'_, f64>,
    ) {
        let (variables, mut rows) = to.split_rows(model.nu + model.nx);
        self.gather_primal(model, step, penalties, variables);
        for lane in 0..if rows.rows() > 0 { self.layout.lanes } else { 0 } {
            let places = self.slot(lane, step).stages().flat_map(|j| model.constraints(j));
            let values = places.map(|row| penalties[row]).chain(std::iter::repeat(0.0));
            (0..rows.rows()).zip(values).for_each(|(i, value)| rows.entry_mut(i, 0)[lane] = value);
        }
    }

    /// Gathers a step's part of a primal vector as a column.
    pub(super) fn gather_primal(
        &self,
        model: &Model,
        step: usize,
        primal: &[f64],
        to: LaneMut<'_, f64>,
    ) {
        use tilechol_kernels::lanes::pack;
        let (u, x) = to.split_rows(model.nu);
        pack(u, |lane| self.slot(lane, step).inputs(model).map(|place| &primal[place]));
        pack(x, |lane| self.slot(lane, step).states(model).map(|place| &primal[place]));
    }
}
