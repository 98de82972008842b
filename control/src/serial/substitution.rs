//! Substitution with the panels, for the right-hand sides (a, b).
//!
//! Backward, q = a + Fᵀ(p′ + P′b) loses its inputs as M did, which leaves p. Forward, the inputs
//! follow from the states, x′ = F·(x, u) − b, and the multiplier of that equation is P′x′ − p′.

use super::block::{Doubles, Product, Start, scale};
use super::data::Shape;
use super::{Pass, Serial};
use crate::model::Model;
use crate::vector::dot;
use tilechol_kernels::simd::MAX_LANES;

/// A stage's columns: q; −b of the equation that enters it, then (x, u); and scratch.
pub(super) const COLUMNS: usize = 4;

/// `ROOT` says whether the panels hold U and not P.
pub(super) struct Solve<'a, const ROOT: bool> {
    pub(super) primal: &'a mut [f64],
    pub(super) dual: &'a mut [f64],
}

impl<const ROOT: bool> Pass for Solve<'_, ROOT> {
    #[inline(always)]
    fn run<V: Doubles>(mut self, serial: &mut Serial, model: &Model, shape: Shape) -> bool {
        self.backward::<V>(serial, model.horizon, shape);
        self.forward::<V>(serial, model.horizon, shape);
        true
    }
}

impl<const ROOT: bool> Solve<'_, ROOT> {
    #[inline(always)]
    fn backward<V: Doubles>(&self, serial: &mut Serial, horizon: usize, shape: Shape) {
        let Shape { nx, nu, width, stride, area } = shape;
        let len = COLUMNS * stride;
        scale::<V>(
            &mut serial.columns[horizon * len..],
            1.0,
            &self.primal[horizon * width - nx..],
            nx,
        );
        for j in (0..horizon).rev() {
            let (now, next) = serial.columns[j * len..][..2 * len].split_at_mut(len);
            let (panel, next_panel) = serial.panels[j * area..][..2 * area].split_at(area);
            let q = &mut now[..stride];
            match (j * width).checked_sub(nx) {
                Some(first) => scale::<V>(q, 1.0, &self.primal[first..], width),
                None => q[nx..width].copy_from_slice(&self.primal[..nu]),
            }
            scale::<V>(&mut next[stride..], -1.0, &self.dual[j * nx..], nx);
            let slope = Self::slope::<V>(next, next_panel, shape);
            let transposes = serial.data.stage(j, shape).transposes;
            Product::with_vector(transposes, stride, width, &slope[..nx]).write::<V>(q, Start::Own);

            // The inputs move out of the way of the states' last vector.
            let (q, rest) = now.split_at_mut(stride);
            let (reduced, inputs) = (&mut rest[2 * stride..][..nu], &panel[nx * stride..]);
            for i in (0..nu).rev() {
                let mut sum = q[nx + i];
                for later in (i + 1..nu).rev() {
                    sum -= inputs[later * stride + nx + i] * reduced[later];
                }
                reduced[i] = sum;
            }
            Product::with_vector(inputs, stride, nx, reduced).negated().write::<V>(q, Start::Own);
        }
    }

    #[inline(always)]
    fn forward<V: Doubles>(&mut self, serial: &mut Serial, horizon: usize, shape: Shape) {
        let Shape { nx, nu, width, stride, area } = shape;
        let (len, whole) = (COLUMNS * stride, nx / V::LANES * V::LANES);
        let mut mask = [0.0; MAX_LANES];
        mask[..nx - whole].fill(1.0);
        let mask = V::read(&mask);
        serial.columns[stride..2 * stride].fill(0.0);
        for j in 0..horizon {
            let (now, next) = serial.columns[j * len..][..2 * len].split_at_mut(len);
            let (panel, next_panel) = serial.panels[j * area..][..2 * area].split_at(area);
            let (x, reduced) = (&now[stride..2 * stride], &now[3 * stride..][..nu]);
            let reciprocals = &serial.reciprocals[j * nu..][..nu];
            let u = &mut self.primal[j * width..][..nu];
            for i in 0..nu {
                let column = &panel[(nx + i) * stride..][..stride];
                let mut sum = V::read(&column[whole..]).mul(mask).mul(V::read(&x[whole..]));
                for (a, b) in column[..whole].chunks_exact(V::LANES).zip(x.chunks_exact(V::LANES)) {
                    sum = sum.add_product(V::read(a), V::read(b));
                }
                let mut input = reduced[i] * reciprocals[i] - sum.sum();
                for earlier in 0..i {
                    input -= column[nx + earlier] * u[earlier];
                }
                u[i] = input;
            }
            let (a, b) = serial.data.stage(j, shape).dynamics.split_at(nx * stride);
            let next_x = &mut next[stride..2 * stride];
            Product::with_vector(a, stride, nx, &x[..nx]).write::<V>(next_x, Start::Own);
            Product::with_vector(b, stride, nx, u).write::<V>(next_x, Start::Own);
            scale::<V>(&mut self.primal[j * width + nu..], 1.0, next_x, nx);
            scale::<V>(
                &mut self.dual[j * nx..],
                -1.0,
                Self::slope::<V>(next, next_panel, shape),
                nx,
            );
        }
    }

    /// p − P·v for a stage's first two columns p and v, in its third.
    #[inline(always)]
    fn slope<'a, V: Doubles>(columns: &'a mut [f64], panel: &[f64], shape: Shape) -> &'a [f64] {
        let Shape { nx, stride, .. } = shape;
        let (given, out) = columns[..3 * stride].split_at_mut(2 * stride);
        let (p, v) = (&given[..stride], &given[stride..][..nx]);
        if ROOT {
            out.copy_from_slice(p);
            for (i, column) in panel.chunks_exact(stride).take(nx).enumerate() {
                let along = [dot(&column[..=i], &v[..=i])];
                Product::with_vector(column, stride, i + 1, &along)
                    .negated()
                    .write::<V>(out, Start::Own);
            }
        } else {
            Product::with_vector(panel, stride, nx, v).negated().write::<V>(out, Start::From(p));
        }
        out
    }
}
