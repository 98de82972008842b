//! Forms the dense system Zᵀ(H + GᵀΣG)Z, a strip of columns at a time.
//!
//! Each strip takes its sensitivities (columns of Z), multiplies them by the stage Hessians, and
//! applies Zᵀ by the adjoint recursion. That is O(N²) products with the problem's own matrices,
//! sparse where they are, against O(N³) dense ones for JᵀΣJ. Strips share nothing.

use super::sensitivity::{Strip, Toeplitz, propagate, strip, view};
use crate::Result;
use crate::model::Model;
use crate::operator::STRIP;
use crate::vector::{add, zeros};
use std::sync::{Mutex, PoisonError};
use tilechol::Options;
use tilechol::internal::{Phase, Shared, Workers, cost};
use tilechol_kernels::MatRef;
use tilechol_kernels::dense::Form::{Plain, Transposed};

pub(super) struct Hessian {
    toeplitz: Option<Toeplitz>,
    workers: Workers,
    scratches: Vec<Shared<Scratch>>,
    forming: Phase,
}

/// One worker's strips.
struct Scratch {
    /// The sensitivities of every stage; empty when they are Toeplitz.
    stages: Vec<f64>,
    /// The adjoints of (u, x) at this stage and the next.
    adjoints: [Vec<f64>; 2],
    rows: Vec<f64>,
}

impl Hessian {
    pub(super) fn new(model: &Model, threads: usize) -> Result<Self> {
        let toeplitz = Toeplitz::applies(model).then(|| Toeplitz::new(model)).transpose()?;
        let stages = if toeplitz.is_some() { 0 } else { model.horizon + 1 };
        let width = model.nu + model.nx;
        let scratch = |_| {
            Ok(Shared::new(Scratch {
                stages: zeros(&[stages, width, STRIP])?,
                adjoints: [zeros(&[width, STRIP])?, zeros(&[width, STRIP])?],
                rows: zeros(&[model.most_constraints(), STRIP])?,
            }))
        };
        let strips = (model.horizon * model.nu).div_ceil(STRIP);
        let workers = Workers::new(&Options::default().threads(threads.min(strips)));
        let scratches = (0..workers.count()).map(scratch).collect::<Result<_>>()?;
        let forming = workers.phase(workers.count(), Self::flops(model) * cost::FLOP)?;
        Ok(Self { toeplitz, workers, scratches, forming })
    }

    /// Takes the model's new matrices.
    pub(super) fn reload(&mut self, model: &Model) {
        self.toeplitz.iter_mut().for_each(|toeplitz| toeplitz.load(model));
    }

    /// About how many numbers it stores.
    pub(super) fn numbers(model: &Model, threads: usize) -> f64 {
        let height = if Toeplitz::applies(model) { model.nu } else { threads * STRIP };
        height as f64 * model.primal_len() as f64
    }

    pub(super) fn flops(model: &Model) -> f64 {
        let sweeps = if Toeplitz::applies(model) { 1.0 } else { 2.0 };
        let at_stage = |t: usize| {
            let dynamics = model.a[t].flops() + model.b[t].flops() + model.k[t].flops();
            let once = model.q[t].flops() + model.r[t].flops() + 2.0 * (model.nu + model.nx) as f64;
            let twice = model.s[t].flops() + model.c[t].flops() + model.d[t].flops();
            let vectors = ((t + 1) * model.nu).next_multiple_of(STRIP);
            vectors as f64 * (sweeps * dynamics + once + 2.0 * twice)
        };
        (0..model.horizon).map(at_stage).sum()
    }

    /// Writes the lower triangle by columns.
    pub(super) fn form(
        &mut self,
        model: &Model,
        penalties: &[f64],
        mut values: &mut [f64],
    ) -> Result<()> {
        let n = model.horizon * model.nu;
        // The longest strips come first, which balances the workers.
        let strips = Mutex::new((0..n).step_by(STRIP).map_while(|first| {
            let len: usize = (first..n.min(first + STRIP)).map(|column| n - column).sum();
            Some((first, values.split_off_mut(..len)?))
        }));
        let next = || strips.lock().unwrap_or_else(PoisonError::into_inner).next();
        let toeplitz = self.toeplitz.as_ref();
        self.workers.run_parts(&self.forming, &self.scratches, &|_, scratch| {
            while let Some((first, columns)) = next() {
                scratch.form_strip(model, toeplitz, penalties, first, columns);
            }
            Ok(())
        })
    }
}

impl Scratch {
    fn form_strip(
        &mut self,
        model: &Model,
        toeplitz: Option<&Toeplitz>,
        penalties: &[f64],
        first: usize,
        columns: &mut [f64],
    ) {
        let (nu, width) = (model.nu, model.nu + model.nx);
        let stages = strip(&mut self.stages);
        if toeplitz.is_none() {
            propagate(model, first, stages);
        }
        let [mut now, mut next] = self.adjoints.each_mut().map(|adjoint| strip(adjoint));
        for t in (first / nu..=model.horizon).rev() {
            let sensitivity = match toeplitz {
                Some(toeplitz) => toeplitz.at(model, first, t),
                None => view(&stages[t * width..][..width]),
            };
            multiply_stage(model, penalties, t, sensitivity, now, strip(&mut self.rows));
            let (u, x) = now.split_at_mut(nu);
            model.b[t].add_strip(u, Transposed, view(&next[nu..]));
            model.a[t].add_strip(x, Transposed, view(&next[nu..]));
            model.k[t].add_strip(x, Transposed, view(u));
            if t < model.horizon {
                store(columns, model.horizon * nu, first, t * nu, u);
            }
            std::mem::swap(&mut now, &mut next);
        }
    }
}

/// `out = (H + GᵀΣG)ₜ · (u, x)` for a strip. `rows` is scratch.
fn multiply_stage(
    model: &Model,
    penalties: &[f64],
    t: usize,
    sensitivity: MatRef<'_, f64>,
    out: &mut Strip,
    rows: &mut Strip,
) {
    let u = sensitivity.block(0..STRIP, 0..model.nu);
    let x = sensitivity.block(0..STRIP, model.nu..model.nu + model.nx);
    out.fill([0.0; STRIP]);
    let (out_u, out_x) = out.split_at_mut(model.nu);
    let add_penalized = |out: &mut Strip, penalties: &[f64], v: MatRef<'_, f64>| {
        for (j, (out, &penalty)) in out.iter_mut().zip(penalties).enumerate() {
            add(out, penalty, &v.col(j)[..STRIP]);
        }
    };
    if t < model.horizon {
        add_penalized(out_u, &penalties[model.input(t)], u);
    }
    if t > 0 {
        add_penalized(out_x, &penalties[model.state(t)], x);
    }
    model.r[t].add_strip(out_u, Plain, u);
    model.s[t].add_strip(out_u, Transposed, x);
    model.s[t].add_strip(out_x, Plain, u);
    model.q[t].add_strip(out_x, Plain, x);

    let penalties = &penalties[model.constraints(t)];
    let rows = &mut rows[..penalties.len()];
    rows.fill([0.0; STRIP]);
    model.c[t].add_strip(rows, Plain, x);
    model.d[t].add_strip(rows, Plain, u);
    rows.iter_mut().zip(penalties).for_each(|(row, penalty)| *row = row.map(|y| y * penalty));
    model.c[t].add_strip(out_x, Transposed, view(rows));
    model.d[t].add_strip(out_u, Transposed, view(rows));
}

/// Writes the rows from `top` of the columns from `first`, where they lie in the lower triangle.
fn store(columns: &mut [f64], n: usize, first: usize, top: usize, rows: &Strip) {
    let mut start = 0;
    for column in first..n.min(first + STRIP) {
        for row in top.max(column)..top + rows.len() {
            columns[start + row - column] = rows[row - top][column - first];
        }
        start += n - column;
    }
}
