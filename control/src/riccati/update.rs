//! Carries a few changed penalties down one group's recursion as a low-rank update.
//!
//! A changed penalty adds a column to Υ (its row of G) with the change as its weight. Hyperbolic
//! Householder transformations absorb Υ into a panel. What remains after the input columns, Φ, is
//! the change in the cost-to-go and in the outlet rows, so the step before sees Υ = ([B A]ᵀΦₓ, Φₒ).
//! What remains after the first step is the change in the Schur complement, with opposite weights.

use super::data::stack;
use super::factor::Factor;
use crate::Result;
use crate::model::Model;
use crate::vector::zeros;
use tilechol_kernels::lanes::Write::{Add, Replace};
use tilechol_kernels::lanes::{self, FailedPivot, LaneStack};
use tilechol_kernels::simd::MAX_LANES;

/// The most changes in an interval for which updating beats refactoring.
pub(super) fn capacity(model: &Model) -> usize {
    model.nx.div_ceil(3)
}

pub(super) struct Update {
    /// Υ, with the rows of a panel; and a copy of Φ.
    upsilon: LaneStack<f64>,
    /// What remains: the rows of the inlet, then of the outlet.
    remainder: LaneStack<f64>,
    weights: LaneStack<f64>,
    scales: LaneStack<f64>,
    penalties: LaneStack<f64>,
    /// The columns that each lane uses. The rest are zero there.
    ranks: [usize; MAX_LANES],
    /// One lane's remainder and negated weights as plain arrays.
    plain: (Vec<f64>, Vec<f64>),
}

impl Update {
    pub(super) fn new(model: &Model, factor: &Factor) -> Result<Self> {
        let (nx, width, most) = (model.nx, model.nu + model.nx, capacity(model));
        Ok(Self {
            upsilon: stack(model, 2, width + nx, most)?,
            remainder: stack(model, 1, 2 * nx, most)?,
            weights: stack(model, 1, most, 1)?,
            scales: stack(model, 1, width, 3)?,
            penalties: stack(model, 1, width + factor.data.rows(), 1)?,
            ranks: [0; MAX_LANES],
            plain: (zeros(&[2 * nx, most])?, zeros(&[most])?),
        })
    }

    fn rank(&self) -> usize {
        self.ranks.into_iter().max().unwrap_or(0)
    }

    /// The rank of one lane's last change.
    pub(super) fn rank_of(&self, lane: usize) -> usize {
        self.ranks[lane]
    }

    /// Updates the group to `penalties`, of which no interval may change more than [`capacity`],
    /// and none from step `steps` on.
    pub(super) fn run(
        &mut self,
        model: &Model,
        factor: &mut Factor,
        penalties: &[f64],
        steps: usize,
    ) -> Result<()> {
        self.ranks.fill(0);
        lanes::clear(self.upsilon.get_mut(0));
        lanes::clear(self.weights.get_mut(0));
        for step in (0..steps).rev() {
            self.add_changes(model, factor, step, penalties);
            let outcome = match step {
                _ if self.rank() == 0 => Ok(()),
                0 => self.absorb_first(model, factor),
                _ => self.absorb(model, factor, step),
            };
            outcome.map_err(|pivot| factor.failure(model, step, pivot))?;
        }
        Ok(())
    }

    /// Gives each changed penalty of a step the next free column of its lane.
    fn add_changes(&mut self, model: &Model, factor: &mut Factor, step: usize, penalties: &[f64]) {
        factor.data.gather(model, step, penalties, self.penalties.get_mut(0));
        let (width, constraints) = (model.nu + model.nx, factor.data.constraints.get(step));
        let (mut upsilon, mut weights) = (self.upsilon.get_mut(0), self.weights.get_mut(0));
        let mut stored = factor.penalties.get_mut(step);
        for row in 0..stored.rows() {
            let pairs =
                stored.entry_mut(row, 0).iter_mut().zip(self.penalties.get(0).entry(row, 0));
            for (lane, (old, &new)) in pairs.enumerate().filter(|(_, (old, new))| **old != **new) {
                let column = self.ranks[lane];
                self.ranks[lane] += 1;
                weights.entry_mut(column, 0)[lane] = new - std::mem::replace(old, new);
                match row.checked_sub(width) {
                    None => upsilon.entry_mut(row, column)[lane] = 1.0,
                    Some(row) => (0..width).for_each(|i| {
                        upsilon.entry_mut(i, column)[lane] = constraints.entry(i, row)[lane]
                    }),
                }
            }
        }
    }

    /// Updates a step's panel and turns Υ into that of the step before.
    fn absorb(
        &mut self,
        model: &Model,
        factor: &mut Factor,
        step: usize,
    ) -> std::result::Result<(), FailedPivot> {
        let (nx, nu, width, rank) = (model.nx, model.nu, model.nu + model.nx, self.rank());
        let weights = self.weights.get(0).block(0..rank, 0..1);
        let [upsilon, copy] = self.upsilon.get_several([0, 1]);
        let (mut upsilon, mut phi) =
            (upsilon.split_cols(rank).0, copy.block(nu..width + nx, 0..rank));
        let (inputs, states) = factor.panels.get_mut(step).split_cols(nu);
        let (input_scales, state_scales) = self.scales.get_mut(0).split_rows(nu);
        lanes::update_factor(inputs, upsilon.reborrow(), weights, input_scales)?;

        lanes::copy(phi.reborrow(), Replace, 1.0, upsilon.shared().block(nu..width + nx, 0..rank));
        let dynamics = factor.data.dynamics.get(step - 1).transposed();
        lanes::gemm(
            upsilon.split_rows(width).0,
            Replace,
            1.0,
            dynamics,
            phi.shared().block(0..nx, 0..rank),
        );
        let outcome = lanes::update_factor(states.split_rows(nu).1, phi, weights, state_scales);
        outcome.map(drop).map_err(|pivot| FailedPivot { column: nu + pivot.column, ..pivot })
    }

    /// Updates the first panel, the inlet rows and the terms of the Schur complement.
    fn absorb_first(
        &mut self,
        model: &Model,
        factor: &mut Factor,
    ) -> std::result::Result<(), FailedPivot> {
        let (nx, width, rank) = (model.nx, model.nu + model.nx, self.rank());
        let weights = self.weights.get(0).block(0..rank, 0..1);
        let [mut upsilon, mut weighted] =
            self.upsilon.get_several([0, 1]).map(|all| all.split_cols(rank).0);
        let (mut inlet, mut outlet) = self.remainder.get_mut(0).split_cols(rank).0.split_rows(nx);
        let reflectors = lanes::update_factor(
            factor.panels.get_mut(0),
            upsilon.reborrow(),
            weights,
            self.scales.get_mut(0),
        )?;
        lanes::clear(inlet.reborrow());
        lanes::update_rows(factor.inlet.get_mut(0), inlet, reflectors);
        lanes::copy(
            outlet.reborrow(),
            Replace,
            1.0,
            upsilon.shared().block(width..width + nx, 0..rank),
        );

        for j in 0..rank {
            let to = weighted.reborrow().block(0..nx, j..j + 1);
            let from = outlet.shared().block(0..nx, j..j + 1);
            lanes::gemm(to, Replace, 1.0, from, weights.block(j..j + 1, 0..1));
        }
        let weighted = weighted.shared().block(0..nx, 0..rank);
        lanes::gemm_lower(
            factor.products.get_mut(0),
            Add,
            -1.0,
            outlet.shared(),
            weighted.transposed(),
        );
        factor.export(model);
        Ok(())
    }

    /// The change in the Schur complement from one lane: vectors in the rows of its inlet and its
    /// outlet, and their weights. Both are empty if it has not changed.
    pub(super) fn change(&mut self, lane: usize) -> (&[f64], &[f64]) {
        let (remainder, rank) = (self.remainder.get(0), self.ranks[lane]);
        let (vectors, weights) =
            (&mut self.plain.0[..rank * remainder.rows()], &mut self.plain.1[..rank]);
        for (j, (vector, weight)) in
            vectors.chunks_exact_mut(remainder.rows()).zip(&mut *weights).enumerate()
        {
            vector.iter_mut().enumerate().for_each(|(i, to)| *to = remainder.entry(i, j)[lane]);
            *weight = -self.weights.get(0).entry(j, 0)[lane];
        }
        (vectors, weights)
    }
}
