//! The array form of the recursion: a stage's upper triangular factor U, with M = UUᵀ, comes from
//! Householder transformations of `[√H  FᵀU′  Gᵀ√Σ]`. Nothing is squared, so a large penalty on a
//! later state costs half the digits that it does in the explicit form.

use super::block::{Doubles, Product, Start, scale};
use super::data::Shape;
use super::explicit::pull_back;
use super::{Pass, Serial};
use crate::model::Model;
use crate::vector::add;

/// A pivot of the stage's own cost below this share of its diagonal entry is a rounded zero.
const ZERO_PIVOT: f64 = 1e-14;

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
        let (sums, terms) = terms.split_at_mut(stride);
        for j in (0..self.last + 1).rev() {
            let (panel, next) = panels[j * area..].split_at_mut(area);
            let (stage, is_last) = (data.stage(j, shape), j == model.horizon);
            let variables = if j == 0 { nx } else { 0 }..if is_last { nx } else { width };
            panel.copy_from_slice(stage.hessian);
            for i in variables.clone() {
                panel[i * stride + i] += self.penalties[j * width + i - nx];
            }
            take_root(panel, stride, variables.end, sums);

            let mut used = if is_last { 0 } else { nx };
            if !is_last {
                pull_back::<V>(terms, &stage, next, shape);
            }
            for (row, &weight) in (nx..).zip(&self.penalties[model.constraints(j)]) {
                if weight > 0.0 {
                    let from = &stage.transposes[row * stride..];
                    scale::<V>(&mut terms[used * stride..], weight.sqrt(), from, width);
                    used += 1;
                }
            }
            for i in variables.clone().rev() {
                reflect::<V>(
                    &mut panel[i * stride..][..stride],
                    i,
                    &mut terms[..used * stride],
                    sums,
                );
            }
            for i in nx..variables.end {
                let column = &mut panel[i * stride..][..=i];
                let reciprocal = 1.0 / column[i];
                column.iter_mut().for_each(|entry| *entry *= reciprocal);
                reciprocals[j * nu + i - nx] = reciprocal * reciprocal;
                if !(reciprocal * reciprocal).is_normal() {
                    return false;
                }
            }
        }
        true
    }
}

/// Turns the upper triangle of a semidefinite matrix into its factor U. `diagonal` is scratch.
#[inline(always)]
fn take_root(panel: &mut [f64], stride: usize, size: usize, diagonal: &mut [f64]) {
    (0..size).for_each(|j| diagonal[j] = panel[j * stride + j]);
    for j in (0..size).rev() {
        let (earlier, later) = panel.split_at_mut(j * stride);
        let (column, below) = later[..stride].split_at_mut(j + 1);
        below.fill(0.0);
        let factor =
            if column[j] > ZERO_PIVOT * diagonal[j].abs() { 1.0 / column[j].sqrt() } else { 0.0 };
        column.iter_mut().for_each(|entry| *entry *= factor);
        for i in 0..j {
            if column[i] != 0.0 {
                add(&mut earlier[i * stride..][..=i], -column[i], column);
            }
        }
    }
}

/// Moves row `i` of `terms` into U's column `i`. With λ its diagonal entry and a that row, the new
/// one is λ̃ = √(λ² + aaᵀ), and a row (l, y) above becomes l̃ = (λl + yaᵀ)/λ̃, ỹ = y − a(l + l̃)/(λ + λ̃).
#[inline(always)]
fn reflect<V: Doubles>(column: &mut [f64], i: usize, terms: &mut [f64], sums: &mut [f64]) {
    let (stride, old) = (column.len(), column[i]);
    if terms.is_empty() {
        return;
    }
    let product = Product::with_vector(terms, stride, i + 1, &[]);
    Product { b: &terms[i..], b_strides: (stride, 0), depth: terms.len() / stride, ..product }
        .write::<V>(sums, Start::Zero);
    if sums[i] == 0.0 {
        return;
    }
    let new = (old * old + sums[i]).sqrt();
    let (inverse, inverse_sum) = (1.0 / new, 1.0 / (old + new));
    for (entry, sum) in column[..i].iter_mut().zip(&mut *sums) {
        let reflected = (old * *entry + *sum) * inverse;
        (*entry, *sum) = (reflected, (*entry + reflected) * inverse_sum);
    }
    column[i] = new;
    for term in terms.chunks_exact_mut(stride) {
        let a = [term[i]];
        Product::with_vector(sums, stride, i, &a).negated().write::<V>(term, Start::Own);
    }
}
