//! The Jacobian J = GZ, for a device that forms JᵀΣJ itself.
//!
//! Jᵀ has a block for each stage t, with a row for each entry of v up to that stage and the columns
//! (uₜ, xₜ, Cₜxₜ + Dₜuₜ). With constant matrices J is block Toeplitz, so the blocks before the last
//! are windows of one.

use super::roll_out;
use crate::Result;
use crate::model::Model;
use crate::vector::{count, zeros};
use tilechol::internal::Window;
use tilechol_kernels::dense::Form::Plain;

pub(super) struct Jacobian {
    pub numbers: Vec<f64>,
    pub blocks: Vec<Window>,
}

impl Jacobian {
    pub(super) fn new(model: &Model) -> Result<Self> {
        let (horizon, nu) = (model.horizon, model.nu);
        let is_toeplitz = model.is_invariant() && model.k.is_invariant();
        let mut jacobian = Self::zero(model, is_toeplitz)?;
        let (mut v, mut w) = (zeros(&[horizon, nu])?, zeros(&[model.primal_len()])?);
        let (still, mut row) = (zeros(&[model.dual_len()])?, Vec::new());
        for entry in 0..if is_toeplitz { nu } else { v.len() } {
            v[entry] = 1.0;
            roll_out(model, &mut w, &v, &still);
            v[entry] = 0.0;
            for t in entry / nu..=horizon {
                stage_row(model, &w, (t, t), &mut row);
                jacobian.set_row(t, entry, &row);
                if is_toeplitz && t > 0 {
                    stage_row(model, &w, (t, horizon), &mut row);
                    jacobian.set_row(horizon, (horizon - t) * nu + entry, &row);
                }
            }
        }
        Ok(jacobian)
    }

    fn zero(model: &Model, is_toeplitz: bool) -> Result<Self> {
        let (n, mut blocks, mut len) = (model.horizon * model.nu, Vec::new(), 0usize);
        for t in 0..=model.horizon {
            let rows = n.min((t + 1) * model.nu);
            let cols = model.nu + model.nx + model.constraints(t).len();
            let is_shared = is_toeplitz && t < model.horizon;
            let (offset, stride) = if is_shared { (n - rows, n) } else { (len, rows) };
            len = count(&[stride, cols])?.saturating_add(if is_shared { 0 } else { len });
            blocks.push(Window { offset, rows, cols, stride });
        }
        Ok(Self { numbers: zeros(&[len])?, blocks })
    }

    fn set_row(&mut self, stage: usize, row: usize, values: &[f64]) {
        let Window { offset, stride, .. } = self.blocks[stage];
        let entries = self.numbers[offset + row..].iter_mut().step_by(stride);
        entries.zip(values).for_each(|(to, from)| *to = *from);
    }
}

/// The columns of `stage`'s block, for the input and the state that w has at stage `at`.
fn stage_row(model: &Model, w: &[f64], (at, stage): (usize, usize), row: &mut Vec<f64>) {
    row.clear();
    row.resize(model.nu + model.nx + model.constraints(stage).len(), 0.0);
    let (u, rest) = row.split_at_mut(model.nu);
    let (x, constraints) = rest.split_at_mut(model.nx);
    if stage < model.horizon {
        u.copy_from_slice(&w[model.input(at)]);
        model.d[stage].add(constraints, Plain, u);
    }
    if at > 0 {
        x.copy_from_slice(&w[model.state(at)]);
        model.c[stage].add(constraints, Plain, x);
    }
}

/// Lists the penalties as the blocks have their columns. u_N and x₀ have none.
pub(super) fn list_weights(model: &Model, penalties: &[f64], weights: &mut Vec<f64>) {
    weights.clear();
    for t in 0..=model.horizon {
        let input = if t < model.horizon { &penalties[model.input(t)] } else { &[] };
        let state = if t > 0 { &penalties[model.state(t)] } else { &[] };
        for (given, len) in [(input, model.nu), (state, model.nx)] {
            weights.extend((0..len).map(|i| given.get(i).unwrap_or(&0.0)));
        }
        weights.extend(&penalties[model.constraints(t)]);
    }
}
