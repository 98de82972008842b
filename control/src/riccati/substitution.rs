//! Forward and backward substitution with one group's panels, for the right-hand sides (a, b) of
//! `[H Mᵀ; M 0]`. Between the two, the Schur complement gives the multipliers of the equations that
//! join the intervals.

use super::data::stack;
use super::factor::{Factor, Panel};
use super::layout::Layout;
use crate::Result;
use crate::model::Model;
use crate::vector::zeros;
use tilechol_kernels::lanes::Write::{Add, Replace};
use tilechol_kernels::lanes::{self, LaneStack};

/// A group's share of the solution.
pub(super) struct Share<'a> {
    pub(super) primal: &'a mut [f64],
    pub(super) dual: &'a mut [f64],
    /// x_N, if the group holds it in slot 0; otherwise empty.
    pub(super) last_state: &'a mut [f64],
}

pub(super) struct Substitution {
    /// For each step a column (u, x, dual): first (a, b), then (L⁻¹a, b), then the solution.
    columns: LaneStack<f64>,
    /// Vectors of the size of a state: those of the outlet and the inlet, and two for scratch.
    ends: LaneStack<f64>,
    /// The outlets' and the inlets' terms in the Schur complement's right-hand side, by lane.
    pub(super) terms: [Vec<f64>; 2],
    /// Receives the state of slot 0 when that is padding.
    padding: Vec<f64>,
}

impl Substitution {
    pub(super) fn new(model: &Model, layout: Layout) -> Result<Self> {
        let height = model.nu + 2 * model.nx;
        Ok(Self {
            columns: stack(model, layout.steps, height, 1)?,
            ends: stack(model, 4, model.nx, 1)?,
            terms: [zeros(&[layout.lanes, model.nx])?, zeros(&[layout.lanes, model.nx])?],
            padding: zeros(&[model.nx])?,
        })
    }

    /// One step of the forward substitution, which runs from the last step to the first.
    pub(super) fn forward(
        &mut self,
        model: &Model,
        factor: &Factor,
        step: usize,
        (a, b): (&[f64], &[f64]),
    ) {
        let (nu, width, data) = (model.nu, model.nu + model.nx, &factor.data);
        let (top, mut bottom) = self.columns.get_mut(step).split_rows(width);
        data.gather_primal(model, step, a, top);
        lanes::pack(bottom.reborrow(), |lane| {
            data.slot(lane, step).dynamics(model).map(|place| &b[place])
        });

        let [mut outlet, mut t, mut gradient] = self.ends.get_several([0, 2, 3]);
        if step + 1 == data.layout.steps {
            lanes::copy(outlet.reborrow(), Replace, -1.0, bottom.shared());
        } else {
            // With t = LQ′ᵀb, the next step's cost has the gradient −LQ′(t + l′ₓ) at x = −b.
            let [column, next_column] = self.columns.get_several([step, step + 1]);
            let ((q, b), next) =
                (column.split_rows(width), Panel::new(factor.panels.get(step + 1)));
            lanes::trmm(t.reborrow().transposed(), Replace, 1.0, b.shared().transposed(), next.lq);
            lanes::gemm(outlet.reborrow(), Add, -1.0, next.la, t.shared());
            lanes::copy(t.reborrow(), Add, 1.0, next_column.shared().block(nu..width, 0..1));
            lanes::gemm(gradient.reborrow(), Replace, 1.0, next.lq, t.shared());
            lanes::gemm(q, Add, 1.0, data.dynamics.get(step).transposed(), gradient.shared());
        }
        let (mut l, panel) =
            (self.columns.get_mut(step).split_rows(width).0, Panel::new(factor.panels.get(step)));
        lanes::trsm_transposed(l.reborrow().transposed(), panel.l);
        lanes::gemm(outlet, Add, 1.0, panel.lb, l.shared().block(0..nu, 0..1));
    }

    /// Computes `terms`, once the forward substitution and the factor are done.
    pub(super) fn finish_forward(&mut self, model: &Model, factor: &Factor) {
        let width = model.nu + model.nx;
        let l = self.columns.get(0).block(0..width, 0..1);
        let la = Panel::new(factor.panels.get(0)).la;
        lanes::gemm(self.ends.get_mut(0), Add, 1.0, la, l.block(model.nu..width, 0..1));
        lanes::gemm(self.ends.get_mut(1), Replace, 1.0, factor.inlet.get(0), l);
        for (end, terms) in self.terms.iter_mut().enumerate() {
            lanes::unpack(self.ends.get(end), terms.chunks_exact_mut(model.nx));
        }
    }

    /// The backward substitution, given the multiplier of each interval's outlet.
    pub(super) fn backward(&mut self, model: &Model, factor: &Factor, multipliers: &[f64]) {
        let (nx, width, data) = (model.nx, model.nu + model.nx, &factor.data);
        let (steps, intervals) = (data.layout.steps, data.layout.intervals());
        for (end, offset) in [(0, data.first), (1, data.first + intervals - 1)] {
            lanes::pack(self.ends.get_mut(end), |lane| {
                Some(&multipliers[(offset + lane) % intervals * nx..])
            });
        }
        let (mut w, first) =
            (self.columns.get_mut(0).split_rows(width).0, Panel::new(factor.panels.get(0)));
        lanes::gemm(w.reborrow(), Add, -1.0, first.outlet.transposed(), self.ends.get(0));
        lanes::gemm(w.reborrow(), Add, -1.0, factor.inlet.get(0).transposed(), self.ends.get(1));
        lanes::trsm(w.transposed(), first.l);
        (1..steps).for_each(|step| self.backward_step(model, factor, step));
        lanes::copy(
            self.columns.get_mut(steps - 1).split_rows(width).1,
            Replace,
            1.0,
            self.ends.get(0),
        );
    }

    /// Finds x by the dynamics; then r = l − [LB LA]ᵀλ − [LS LQ]ᵀx gives u = LR⁻ᵀrᵤ, and the
    /// multiplier −LQ·rₓ of those dynamics.
    fn backward_step(&mut self, model: &Model, factor: &Factor, step: usize) {
        let (nu, width) = (model.nu, model.nu + model.nx);
        let [previous, column] = self.columns.get_several([step - 1, step]);
        let ((w, dual), mut r) = (previous.split_rows(width), column.split_rows(width).0);
        let ([outlet, mut x], panel) =
            (self.ends.get_several([0, 2]), Panel::new(factor.panels.get(step)));
        lanes::copy(x.reborrow(), Replace, -1.0, dual.shared());
        lanes::gemm(x.reborrow(), Add, 1.0, factor.data.dynamics.get(step - 1), w.shared());
        lanes::gemm(r.reborrow(), Add, -1.0, panel.outlet.transposed(), outlet.shared());
        lanes::gemm(
            r.reborrow(),
            Add,
            -1.0,
            panel.l.block(nu..width, 0..width).transposed(),
            x.shared(),
        );
        let (r_u, r_x) = r.split_rows(nu);
        lanes::gemm(dual, Replace, -1.0, panel.lq, r_x.shared());
        lanes::copy(r_x, Replace, 1.0, x.shared());
        lanes::trsm(r_u.transposed(), panel.l.block(0..nu, 0..nu));
    }

    /// Writes the solution. Padding only follows real slots, so the targets of the lanes that hold
    /// it are simply not there.
    pub(super) fn scatter(&mut self, model: &Model, factor: &Factor, share: Share<'_>) {
        let (nx, nu, width, steps) =
            (model.nx, model.nu, model.nu + model.nx, factor.data.layout.steps);
        let Share { primal, dual, last_state } = share;
        let last_state = if last_state.is_empty() { &mut self.padding[..] } else { last_state };
        // The first group's share starts with an input, any other's with a state.
        let first_input = if factor.data.first == 0 { 0 } else { nx };
        for step in 0..steps {
            let rows = |rows| self.columns.get(step).block(rows, 0..1);
            let input = first_input + step * width;
            lanes::unpack(rows(0..nu), by_lane(primal, input, steps * width));
            lanes::unpack(rows(width..width + nx), by_lane(dual, step * nx, steps * nx));
            if input == 0 {
                let others = by_lane(primal, steps * width - nx, steps * width);
                lanes::unpack(rows(nu..width), std::iter::once(&mut *last_state).chain(others));
            } else {
                lanes::unpack(rows(nu..width), by_lane(primal, input - nx, steps * width));
            }
        }
    }
}

fn by_lane(values: &mut [f64], start: usize, stride: usize) -> impl Iterator<Item = &mut [f64]> {
    values.get_mut(start..).unwrap_or_default().chunks_mut(stride)
}
