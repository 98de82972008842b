//! The classical recursion, which forms each stage's Hessian and eliminates the inputs from it.

use super::block::{Doubles, Product, Start, scale};
use super::data::{Shape, Stage};
use super::{Pass, Serial};
use crate::model::Model;

/// A pivot that has shrunk to this share of its diagonal entry is rounding.
const SMALLEST_PIVOT: f64 = 1e-14;

/// Factors the stages from `last` down.
pub(super) struct Factor<'a> {
    pub(super) last: usize,
    pub(super) penalties: &'a [f64],
}

impl Pass for Factor<'_> {
    #[inline(always)]
    fn run<V: Doubles>(self, serial: &mut Serial, model: &Model, shape: Shape) -> bool {
        let Shape { nx, nu, width, stride, area } = shape;
        let Serial { data, panels, reciprocals, terms, .. } = serial;
        for j in (0..self.last + 1).rev() {
            let (panel, next) = panels[j * area..].split_at_mut(area);
            let (stage, weights) = (data.stage(j, shape), &self.penalties[model.constraints(j)]);
            let first = if j < model.horizon { 0 } else { nx * stride };
            if j < model.horizon {
                pull_back::<V>(terms, &stage, next, shape);
            }
            for (row, &weight) in (nx..).zip(weights) {
                let at = row * stride;
                scale::<V>(&mut terms[at..], weight, &stage.transposes[at..], width);
            }
            let terms_used = &terms[first..(nx + weights.len()) * stride];
            Product::symmetric(terms_used, &stage.transposes[first..], stride, width)
                .write::<V>(panel, Start::From(stage.hessian));

            if j < model.horizon {
                let (penalties, to) = (&self.penalties[j * width..], &mut reciprocals[j * nu..]);
                if !eliminate::<V>(panel, &penalties[..nu], &mut to[..nu], terms, shape) {
                    return false;
                }
            }
            if j > 0 {
                complete(panel, &self.penalties[j * width - nx..][..nx], stride);
            }
        }
        true
    }
}

/// `terms = Fᵀ·X`, where X is the states' block of the next panel.
#[inline(always)]
pub(super) fn pull_back<V: Doubles>(terms: &mut [f64], stage: &Stage, next: &[f64], shape: Shape) {
    let Shape { nx, width, stride, .. } = shape;
    let first_column = Product::with_vector(stage.transposes, stride, width, &next[..nx]);
    Product { b: next, b_strides: (1, stride), columns: nx, ..first_column }
        .write::<V>(terms, Start::Zero);
}

/// Eliminates the inputs, adding their penalties to the pivots. `columns` receives their columns
/// before the division.
#[inline(always)]
fn eliminate<V: Doubles>(
    panel: &mut [f64],
    penalties: &[f64],
    reciprocals: &mut [f64],
    columns: &mut [f64],
    Shape { nx, nu, stride, .. }: Shape,
) -> bool {
    let (states, inputs) = panel.split_at_mut(nx * stride);
    for i in (0..nu).rev() {
        let (own, done) = inputs[i * stride..].split_at_mut(stride);
        let (column, later) = columns[i * stride..].split_at_mut(stride);
        let product = Product::with_vector(done, stride, nx + i + 1, &[]).negated();
        Product { b: &later[nx + i..], b_strides: (stride, 0), depth: nu - 1 - i, ..product }
            .write::<V>(column, Start::From(own));
        let pivot = column[nx + i] + penalties[i];
        if !(pivot > SMALLEST_PIVOT * own[nx + i].abs() && pivot < f64::MAX) {
            return false;
        }
        reciprocals[i] = 1.0 / pivot;
        scale::<V>(own, reciprocals[i], column, nx + i);
    }
    Product::symmetric(&inputs[..nu * stride], columns, stride, nx)
        .negated()
        .write::<V>(states, Start::Own);
    true
}

/// Adds the states' penalties to P and mirrors it. Two triangles that were computed apart would
/// drift apart, at the rate of the open loop.
#[inline(always)]
fn complete(panel: &mut [f64], penalties: &[f64], stride: usize) {
    for (j, penalty) in penalties.iter().enumerate() {
        let (earlier, column) = panel.split_at_mut(j * stride);
        column[j] += penalty;
        for (i, &entry) in column[..j].iter().enumerate() {
            earlier[i * stride + j] = entry;
        }
    }
}
