//! The square-root Riccati recursion on one group of intervals, from the last step to the first.
//!
//! The *panel* of a step is the tall Cholesky factor
//!
//! ```text
//! [LR  0 ]              [H + GᵀΣG + VVᵀ]
//! [LS  LQ]  = factor of [              ]      V = [B A]ᵀ LQ′
//! [LB  LA]              [    LA′Vᵀ     ]
//! ```
//!
//! where primes mark the next step; the last has no V, and [B A] for its bottom rows. Those rows
//! carry the equation that leaves the interval. The first step also has the *inlet* rows [0 −T],
//! T = LQ⁻ᵀ, for the equation that enters it.

use super::data::{Data, stack};
use super::layout::Layout;
use crate::model::Model;
use crate::vector::zeros;
use crate::{Error, Result};
use tilechol_kernels::lanes::Write::{Add, Replace};
use tilechol_kernels::lanes::{self, FailedPivot, LaneRef, LaneStack};

/// The blocks of a panel.
pub(super) struct Panel<'a> {
    /// `[LR 0; LS LQ]`.
    pub(super) l: LaneRef<'a, f64>,
    pub(super) lq: LaneRef<'a, f64>,
    /// `[LB LA]`.
    pub(super) outlet: LaneRef<'a, f64>,
    pub(super) lb: LaneRef<'a, f64>,
    pub(super) la: LaneRef<'a, f64>,
}

impl<'a> Panel<'a> {
    #[inline]
    pub(super) fn new(panel: LaneRef<'a, f64>) -> Self {
        let (height, width) = (panel.rows(), panel.cols());
        let nu = 2 * width - height;
        Self {
            l: panel.block(0..width, 0..width),
            lq: panel.block(nu..width, nu..width),
            outlet: panel.block(width..height, 0..width),
            lb: panel.block(width..height, 0..nu),
            la: panel.block(width..height, nu..width),
        }
    }
}

/// The factors of a group. Above their diagonals the panels are always zero.
pub(super) struct Factor {
    pub(super) data: Data,
    pub(super) panels: LaneStack<f64>,
    pub(super) inlet: LaneStack<f64>,
    /// The penalties that each step was factored with.
    pub(super) penalties: LaneStack<f64>,
    /// `[V Gᵀ√Σ]`.
    terms: LaneStack<f64>,
    /// The intervals' terms in the Schur complement: WWᵀ, TTᵀ and −LA·Tᵀ.
    pub(super) products: LaneStack<f64>,
    /// The same as plain matrices, lane after lane.
    pub(super) blocks: [Vec<f64>; 3],
}

impl Factor {
    pub(super) fn new(model: &Model, layout: Layout, group: usize) -> Result<Self> {
        let (nx, width) = (model.nx, model.nu + model.nx);
        let data = Data::new(model, layout, group)?;
        let block = || zeros(&[layout.lanes, nx, nx]);
        Ok(Self {
            panels: stack(model, layout.steps, width + nx, width)?,
            inlet: stack(model, 1, nx, width)?,
            penalties: stack(model, layout.steps, width + data.rows(), 1)?,
            terms: stack(model, 1, width, nx + data.rows())?,
            products: stack(model, 3, nx, nx)?,
            blocks: [block()?, block()?, block()?],
            data,
        })
    }

    /// Factors one step. The later ones must be done.
    pub(super) fn step(
        &mut self,
        model: &Model,
        step: usize,
        penalties: &[f64],
        shift: f64,
    ) -> Result<()> {
        let (nx, width) = (model.nx, model.nu + model.nx);
        let is_last = step + 1 == self.data.layout.steps;
        self.data.gather(model, step, penalties, self.penalties.get_mut(step));
        let used = if is_last { nx } else { 0 }..self.weigh_constraints(model, step);
        let (mut terms, dynamics) = (self.terms.get_mut(0), self.data.dynamics.get(step));
        if is_last {
            lanes::copy(self.panels.get_mut(step).split_rows(width).1, Replace, 1.0, dynamics);
        } else {
            let [panel, next] = self.panels.get_several([step, step + 1]);
            let (next, mut v) = (Panel::new(next.shared()), terms.reborrow().split_cols(nx).0);
            lanes::trmm(v.reborrow(), Replace, 1.0, dynamics.transposed(), next.lq);
            lanes::gemm(panel.split_rows(width).1, Replace, 1.0, next.la, v.shared().transposed());
        }

        let (mut panel, terms) = (self.panels.get_mut(step), terms.shared().block(0..width, used));
        let (top, hessian) = (panel.reborrow().split_rows(width).0, self.data.hessians.get(step));
        lanes::gemm_lower_from(top, hessian, 1.0, terms, terms.transposed());
        for i in 0..width {
            let diagonal =
                panel.entry_mut(i, i).iter_mut().zip(self.penalties.get(step).entry(i, 0));
            diagonal.for_each(|(entry, penalty)| *entry += penalty + shift);
        }
        lanes::potrf(panel).map_err(|pivot| self.failure(model, step, pivot))?;

        let lb = Panel::new(self.panels.get(step)).lb;
        lanes::syrk(self.products.get_mut(0), if is_last { Replace } else { Add }, 1.0, lb);
        Ok(())
    }

    /// Appends to V the constraints that have a penalty in any lane, and returns where they end.
    fn weigh_constraints(&mut self, model: &Model, step: usize) -> usize {
        let (mut terms, mut end) = (self.terms.get_mut(0), model.nx);
        let (constraints, width) = (self.data.constraints.get(step), terms.rows());
        for row in 0..constraints.cols() {
            let penalties = self.penalties.get(step).entry(width + row, 0);
            if penalties.iter().all(|&penalty| penalty == 0.0) {
                continue;
            }
            let root = terms.reborrow().block(0..width, end..end + 1);
            let mut roots = [0.0; tilechol_kernels::simd::MAX_LANES];
            roots.iter_mut().zip(penalties).for_each(|(root, penalty)| *root = penalty.sqrt());
            let roots = LaneRef::new(model.isa, &roots, 1, 1);
            lanes::gemm(root, Replace, 1.0, constraints.block(0..width, row..row + 1), roots);
            end += 1;
        }
        end
    }

    /// Computes the inlet rows and the terms of the Schur complement, once every step is done.
    pub(super) fn finish(&mut self, model: &Model) {
        let first = Panel::new(self.panels.get(0));
        let mut inlet = self.inlet.get_mut(0).split_cols(model.nu).1;
        lanes::clear(inlet.reborrow());
        (0..model.nx).for_each(|i| inlet.entry_mut(i, i).fill(-1.0));
        lanes::trsm_transposed(inlet, first.lq);
        lanes::syrk(self.products.get_mut(0), Add, 1.0, first.la);
        self.export(model);
    }

    /// Completes the terms of the Schur complement, of which WWᵀ is at hand.
    pub(super) fn export(&mut self, model: &Model) {
        let inlet = self.inlet.get(0).block(0..model.nx, model.nu..model.nu + model.nx);
        let la = Panel::new(self.panels.get(0)).la;
        lanes::syrk(self.products.get_mut(1), Replace, 1.0, inlet);
        lanes::trmm(self.products.get_mut(2), Replace, 1.0, la, inlet.transposed());
        for (index, blocks) in self.blocks.iter_mut().enumerate() {
            lanes::unpack(self.products.get(index), blocks.chunks_exact_mut(model.nx * model.nx));
        }
    }

    /// Names the failed pivot by its place in the primal vector.
    pub(super) fn failure(&self, model: &Model, step: usize, pivot: FailedPivot) -> Error {
        let slot = self.data.slot(pivot.lane, step);
        let row = match pivot.column.checked_sub(model.nu) {
            None => slot.inputs(model).map(|place| place.start + pivot.column),
            Some(state) => slot.states(model).map(|place| place.start + state),
        };
        Error::not_positive_definite(row.unwrap_or(model.primal_len() - 1))
    }
}
