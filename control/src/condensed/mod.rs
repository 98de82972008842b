//! Solves a step's KKT system by eliminating the states.
//!
//! With uⱼ = Kⱼxⱼ + vⱼ, every primal vector that obeys the dynamics is w = Z·v + w₀. That leaves
//! the dense system Zᵀ(H + GᵀΣG)Z in v, which tilechol factors. Z is applied by a rollout, and Zᵀ
//! by the adjoint recursion. Only a device stores the Jacobian J = GZ.

mod device;
mod hessian;
mod sensitivity;

use crate::model::Model;
use crate::vector::{assign, count, norm, with_room, zeros};
use crate::{Result, Settings};
use device::{Jacobian, list_weights};
use hessian::Hessian;
use tilechol::internal::{Gram, check_numbers, cost, refactor_gram, set_gram};
use tilechol::{Analysis, Device, Factor, Options, Ordering, Pattern, Triangle};
use tilechol_kernels::dense::Form::{Plain, Transposed};

/// How much the closed loop may amplify a state before condensing is avoided. The dense system's
/// condition grows as its square, and refinement needs half the digits.
const GREATEST_GROWTH: f64 = 1e4;

pub(crate) struct Condensed {
    hessian: Hessian,
    /// The lower triangle of the dense system, by columns.
    values: Vec<f64>,
    factor: Factor,
    on_device: Option<OnDevice>,
    penalties: Vec<f64>,
    v: Vec<f64>,
    w: Vec<f64>,
    residual: Vec<f64>,
    rows: Vec<f64>,
}

struct OnDevice {
    weights: Vec<f64>,
    /// Whether it has the Jacobian of the model's present matrices.
    is_loaded: bool,
}

impl Condensed {
    pub(crate) fn new(model: &Model, settings: &Settings) -> Result<Self> {
        let n = model.horizon * model.nu;
        let entries = count(&[n, n + 1])? / 2;
        let paying = cost::useful_workers(Self::flops(model) * cost::FLOP);
        let threads =
            settings.threads.unwrap_or_else(|| paying.min(tilechol_scheduler::default_workers()));
        // The values, the factor, and indices of about the size of both.
        check_numbers::<f64>(4.0 * entries as f64 + Hessian::numbers(model, threads), None)?;
        let mut condensed = Self {
            hessian: Hessian::new(model, threads)?,
            values: zeros(&[entries])?,
            factor: dense_factor(n, threads, settings.device)?,
            on_device: (settings.device != Device::Cpu)
                .then(|| OnDevice { weights: Vec::new(), is_loaded: false }),
            penalties: zeros(&[model.rows_len()])?,
            v: zeros(&[n])?,
            w: zeros(&[model.primal_len()])?,
            residual: zeros(&[model.primal_len()])?,
            rows: zeros(&[model.rows_len()])?,
        };
        // A factor takes its scratch at its first use, which must not fall in a solve.
        condensed.factor.refactor_shifted(&condensed.values, 1.0)?;
        condensed.factor.solve_in_place(&mut condensed.v)?;
        condensed.load_device(model)?;
        Ok(condensed)
    }

    /// Takes the model's new matrices.
    pub(crate) fn reload(&mut self, model: &Model) {
        self.hessian.reload(model);
        self.on_device.iter_mut().for_each(|device| device.is_loaded = false);
    }

    /// Sends a device what does not depend on Σ, unless it has that.
    fn load_device(&mut self, model: &Model) -> Result<()> {
        let Some(device) = self.on_device.as_mut().filter(|device| !device.is_loaded) else {
            return Ok(());
        };
        self.penalties.fill(0.0);
        self.hessian.form(model, &self.penalties, &mut self.values)?;
        list_weights(model, &self.penalties, &mut device.weights);
        let Jacobian { numbers, blocks } = &Jacobian::new(model)?;
        set_gram(&mut self.factor, &Gram { base: &self.values, numbers, blocks })?;
        device.is_loaded = true;
        Ok(())
    }

    /// The flops of forming and factoring the dense system.
    pub(crate) fn flops(model: &Model) -> f64 {
        Hessian::flops(model) + ((model.horizon * model.nu) as f64).powi(3) / 3.0
    }

    /// Whether the closed loop A + BK is tame enough to condense, judged from one rollout.
    pub(crate) fn is_accurate(model: &Model) -> Result<bool> {
        let (mut w, v) = (zeros(&[model.primal_len()])?, zeros(&[model.horizon, model.nu])?);
        let mut push = with_room(model.dual_len())?;
        // Pushes at every stage with no pattern, which no mode of the dynamics is blind to.
        push.extend((0..model.dual_len()).map(|k| (k as f64).powi(2).sin()));
        roll_out(model, &mut w, &v, &push);
        Ok((1..=model.horizon).all(|j| norm(&w[model.state(j)]) <= GREATEST_GROWTH))
    }

    /// Factors the system with the diagonal of Σ given for every row of G.
    pub(crate) fn factor(&mut self, model: &Model, penalties: &[f64]) -> Result<()> {
        self.load_device(model)?;
        self.penalties.copy_from_slice(penalties);
        if let Some(OnDevice { weights, .. }) = &mut self.on_device {
            list_weights(model, penalties, weights);
            return refactor_gram(&mut self.factor, weights);
        }
        self.hessian.form(model, penalties, &mut self.values)?;
        self.factor.refactor(&self.values)
    }

    /// Turns the right-hand sides into the solution of `[H + GᵀΣG, Mᵀ; M, 0]`.
    pub(crate) fn solve(
        &mut self,
        model: &Model,
        primal: &mut [f64],
        dual: &mut [f64],
    ) -> Result<()> {
        self.v.fill(0.0);
        self.reduce(model, primal, dual);
        self.v.iter_mut().for_each(|v| *v = -*v);
        self.factor.solve_in_place(&mut self.v)?;
        self.reduce(model, primal, dual);
        primal.copy_from_slice(&self.w);
        for j in 0..model.horizon {
            dual[model.dynamics(j)].copy_from_slice(&self.residual[model.state(j + 1)]);
        }
        Ok(())
    }

    /// Rolls v out into w, and replaces it by the gradient there. The multipliers of the dynamics
    /// are left in the state entries of `residual`.
    fn reduce(&mut self, model: &Model, primal: &[f64], dual: &[f64]) {
        let Self { v, w, residual, rows, penalties, .. } = self;
        roll_out(model, w, v, dual);
        assign(residual, -1.0, primal);
        model.add_hessian(residual, w);
        model.rows(rows, w);
        rows.iter_mut().zip(penalties).for_each(|(row, penalty)| *row *= *penalty);
        model.add_rows_transposed(residual, rows);
        for (j, gradient) in v.chunks_exact_mut(model.nu).enumerate().rev() {
            let (earlier, later) = residual.split_at_mut(model.input(j).start);
            let (input, multiplier) = later[..model.nu + model.nx].split_at(model.nu);
            gradient.copy_from_slice(input);
            model.b[j].add(gradient, Transposed, multiplier);
            if j > 0 {
                model.a[j].add(&mut earlier[model.state(j)], Transposed, multiplier);
                model.k[j].add(&mut earlier[model.state(j)], Transposed, gradient);
            }
        }
    }
}

/// Room for the factor of a dense matrix whose lower triangle comes by columns.
fn dense_factor(n: usize, threads: usize, device: Device) -> Result<Factor> {
    let (mut starts, mut rows) = (with_room(n + 1)?, with_room(n * (n + 1) / 2)?);
    starts.push(0);
    for column in 0..n {
        rows.extend(column..n);
        starts.push(rows.len());
    }
    let pattern = Pattern::from_csc(n, &starts, &rows, Triangle::Lower)?;
    let options = Options::default().threads(threads).ordering(Ordering::Natural).device(device);
    Factor::new(&Analysis::new(&pattern, &options)?)
}

/// The w with uⱼ = Kⱼxⱼ + vⱼ and M·w = b.
fn roll_out(model: &Model, w: &mut [f64], v: &[f64], b: &[f64]) {
    for (j, v) in v.chunks_exact(model.nu).enumerate() {
        let (earlier, later) = w.split_at_mut(model.input(j).start);
        let (input, next) = later[..model.nu + model.nx].split_at_mut(model.nu);
        input.copy_from_slice(v);
        assign(next, -1.0, &b[model.dynamics(j)]);
        if j > 0 {
            model.k[j].add(input, Plain, &earlier[model.state(j)]);
            model.a[j].add(next, Plain, &earlier[model.state(j)]);
        }
        model.b[j].add(next, Plain, input);
    }
}
