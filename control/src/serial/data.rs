//! The problem's matrices in the variables (x, u), with their columns padded to whole vectors.

use crate::Result;
use crate::model::Model;
use crate::operator::Operator;
use crate::vector::zeros;

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) nx: usize,
    pub(super) nu: usize,
    /// `nx + nu`.
    pub(super) width: usize,
    /// The padded width, which is the distance between the columns of every matrix.
    pub(super) stride: usize,
    /// The numbers in a panel.
    pub(super) area: usize,
}

impl Shape {
    #[inline(always)]
    pub(super) fn new(nx: usize, nu: usize, lanes: usize) -> Self {
        let (width, stride) = (nx + nu, (nx + nu).next_multiple_of(lanes));
        Self { nx, nu, width, stride, area: width * stride }
    }

    pub(super) fn of(model: &Model) -> Self {
        Self::new(model.nx, model.nu, model.isa.lanes::<f64>())
    }
}

/// The matrices of one stage.
pub(super) struct Stage<'a> {
    /// `[Q S; Sᵀ R]`, of which the upper triangle is used.
    pub(super) hessian: &'a [f64],
    /// `F = [A B]`.
    pub(super) dynamics: &'a [f64],
    /// `[Fᵀ Gᵀ]` with `G = [C D]`, and perhaps more.
    pub(super) transposes: &'a [f64],
}

pub(super) struct Data {
    /// One stage for all before the last or one for each, then the last.
    values: Vec<f64>,
    stage_len: usize,
    /// The distance between the stages before the last: zero if they are all the same.
    step: usize,
    horizon: usize,
}

impl Data {
    /// How many stages are stored.
    pub(super) fn stages(model: &Model) -> usize {
        if model.is_invariant() { 2 } else { model.horizon + 1 }
    }

    pub(super) fn new(model: &Model) -> Result<Self> {
        let shape = Shape::of(model);
        let stage_len = 2 * shape.area + (shape.nx + model.most_constraints()) * shape.stride;
        let mut data = Self {
            values: zeros(&[Self::stages(model), stage_len])?,
            stage_len,
            step: if model.is_invariant() { 0 } else { stage_len },
            horizon: model.horizon,
        };
        data.load(model);
        Ok(data)
    }

    pub(super) fn load(&mut self, model: &Model) {
        let Shape { nx, stride, area, .. } = Shape::of(model);
        let stages = (0..Self::stages(model) - 1).chain([model.horizon]);
        self.values.fill(0.0);
        for (j, values) in stages.zip(self.values.chunks_exact_mut(self.stage_len)) {
            let mut place = |from: &Operator, first: usize, down: usize, across: usize| {
                from.for_each(|i, k, value| values[first + i * down + k * across] = value);
            };
            place(&model.q[j], 0, 1, stride);
            place(&model.s[j], nx * stride, 1, stride);
            place(&model.r[j], nx * stride + nx, 1, stride);
            place(&model.a[j], area, 1, stride);
            place(&model.b[j], area + nx * stride, 1, stride);
            place(&model.a[j], 2 * area, stride, 1);
            place(&model.b[j], 2 * area + nx, stride, 1);
            place(&model.c[j], 2 * area + nx * stride, stride, 1);
            place(&model.d[j], 2 * area + nx * stride + nx, stride, 1);
        }
    }

    #[inline(always)]
    pub(super) fn stage(&self, j: usize, shape: Shape) -> Stage<'_> {
        let start =
            if j == self.horizon { self.values.len() - self.stage_len } else { j * self.step };
        let (hessian, rest) = self.values[start..].split_at(shape.area);
        let (dynamics, transposes) = rest.split_at(shape.area);
        Stage { hessian, dynamics, transposes }
    }
}
