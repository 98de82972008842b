//! How the inputs and states of each stage depend on a strip of the entries of v.
//!
//! The *sensitivity* of a strip at stage t has one row for each entry of the strip, and the
//! columns (uₜ, xₜ). It is zero in the rows whose own stage is later than t.

use crate::Result;
use crate::model::Model;
use crate::operator::STRIP;
use crate::vector::zeros;
use tilechol_kernels::MatRef;
use tilechol_kernels::dense::Form::Plain;

/// A strip of vectors, side by side: `strip[j][i]` is entry j of vector i.
pub(super) type Strip = [[f64; STRIP]];

pub(super) fn view(strip: &Strip) -> MatRef<'_, f64> {
    MatRef::new(strip.as_flattened(), STRIP, strip.len(), STRIP)
}

pub(super) fn strip(values: &mut [f64]) -> &mut Strip {
    values.as_chunks_mut().0
}

/// With constant A, B and K, a sensitivity depends only on the lag between the two stages: the
/// Jacobian is block Toeplitz, and its first block column, stored here, holds all of it.
pub(super) struct Toeplitz {
    /// Row `(N − lag)·nu + i` is the response to input i. Zeros follow for negative lags.
    responses: Vec<f64>,
    height: usize,
    /// The response at one lag and at the next.
    scratch: [Vec<f64>; 2],
}

impl Toeplitz {
    pub(super) fn applies(model: &Model) -> bool {
        model.a.is_invariant() && model.b.is_invariant() && model.k.is_invariant()
    }

    pub(super) fn new(model: &Model) -> Result<Self> {
        let (nx, nu) = (model.nx, model.nu);
        let height = (model.horizon + 1) * nu + STRIP;
        let scratch = [zeros(&[nu + nx])?, zeros(&[nu + nx])?];
        let mut toeplitz = Self { responses: zeros(&[height, nu + nx])?, height, scratch };
        toeplitz.load(model);
        Ok(toeplitz)
    }

    /// Takes the model's matrices.
    pub(super) fn load(&mut self, model: &Model) {
        let (nu, height, responses, [now, next]) =
            (model.nu, self.height, &mut self.responses, &mut self.scratch);
        for input in 0..nu {
            now.fill(0.0);
            now[input] = 1.0;
            for lag in 0..=model.horizon {
                let row =
                    responses[(model.horizon - lag) * nu + input..].iter_mut().step_by(height);
                row.zip(&*now).for_each(|(to, from)| *to = *from);
                next.fill(0.0);
                let (u, x) = next.split_at_mut(nu);
                model.a[0].add(x, Plain, &now[nu..]);
                model.b[0].add(x, Plain, &now[..nu]);
                model.k[0].add(u, Plain, x);
                std::mem::swap(now, next);
            }
        }
    }

    /// The sensitivity at `stage` of the strip that starts at entry `first`.
    pub(super) fn at(&self, model: &Model, first: usize, stage: usize) -> MatRef<'_, f64> {
        let top = first + (model.horizon - stage) * model.nu;
        MatRef::new(&self.responses[top..], STRIP, model.nu + model.nx, self.height)
    }
}

/// Fills `stages` with the sensitivities of the strip that starts at entry `first`, from its own
/// stage to the last.
pub(super) fn propagate(model: &Model, first: usize, stages: &mut Strip) {
    let (nu, width) = (model.nu, model.nu + model.nx);
    for t in first / nu..=model.horizon {
        let (earlier, later) = stages.split_at_mut(t * width);
        later[..width].fill([0.0; STRIP]);
        let (u, x) = later[..width].split_at_mut(nu);
        if t > first / nu {
            let (previous_u, previous_x) = earlier[(t - 1) * width..].split_at(nu);
            model.a[t - 1].add_strip(x, Plain, view(previous_x));
            model.b[t - 1].add_strip(x, Plain, view(previous_u));
            model.k[t].add_strip(u, Plain, view(x));
        }
        for entry in (t * nu).max(first)..((t + 1) * nu).min(first + STRIP) {
            u[entry - t * nu][entry - first] += 1.0;
        }
    }
}
