//! The equilibration of one solve: a *size* for each kind of quantity, and one for the cost.
//!
//! Newton steps and Cholesky factors do not depend on the units, so the matrices stay as the caller
//! gave them. Every norm, threshold and starting value is weighted by these sizes instead.
//!
//! A variable with a cost has the size at which it would cost as much as the data do. The others
//! take theirs from the variables that they are linked to.

use super::kinds::{Kinds, Link};
use super::sides::Sides;
use crate::Result;
use crate::vector::{greater, zeros};

/// A smaller cost is rest: the squares of its sizes would underflow.
const LEAST_COST: f64 = 1e-150;
/// A size below this share of its largest term is rounding.
const NOISE: f64 = 1e-6;

/// What a solve is given, as magnitudes by kind.
pub(super) struct Demands<'a> {
    /// How far from its reference each is known to go.
    pub(super) distances: &'a [f64],
    /// The linear cost of each variable.
    pub(super) slopes: &'a [f64],
    pub(super) sides: &'a Sides,
}

pub(crate) struct Sizes {
    /// By kind; all positive.
    pub(crate) of: Vec<f64>,
    /// The typical cost of a stage.
    pub(crate) cost: f64,
    scratch: Vec<f64>,
}

impl Sizes {
    pub(super) fn new(kinds: &Kinds) -> Result<Self> {
        Ok(Self { of: zeros(&[kinds.len()])?, cost: 1.0, scratch: zeros(&[kinds.len()])? })
    }

    /// The weight at which a kind's size would have the typical cost.
    pub(crate) fn curvature(&self, kind: usize) -> f64 {
        self.cost / (self.of[kind] * self.of[kind])
    }

    pub(super) fn fit(&mut self, kinds: &Kinds, inputs: usize, demands: &Demands) {
        let Demands { distances, slopes, sides } = *demands;
        let spans = &sides.spans;
        let forced = kinds.stiffness.iter().zip(distances).map(|(k, far)| k * far * far);
        let drawn = (0..kinds.variables()).filter(|&i| kinds.stiffness[i] > 0.0 && slopes[i] > 0.0);
        let drawn = drawn.map(|i| slopes[i] * (slopes[i] / kinds.stiffness[i]).min(spans[i]));
        self.cost = forced.chain(drawn).fold(0.0, greater);
        if self.cost > 0.0 {
            self.cost = self.cost.max(LEAST_COST);
        }
        for (kind, &distance) in distances.iter().enumerate() {
            let ceiling = self.ceiling(kinds, kind);
            let size = match kinds.costs.get(kind) {
                Some(&cost) if cost > 0.0 => ceiling,
                _ if kind < inputs => ceiling.min(spans[kind]),
                _ => 0.0,
            };
            self.of[kind] = if size.is_finite() { size.max(distance) } else { distance };
        }
        self.follow_links(kinds, spans);
        if self.cost == 0.0 {
            self.cost = self.of.iter().zip(&kinds.costs).map(|(s, k)| k * s * s).fold(0.0, greater);
        }
        let unopposed = (0..kinds.variables()).filter(|&i| kinds.stiffness[i] == 0.0);
        self.cost = unopposed.map(|i| slopes[i] * self.of[i]).fold(self.cost, greater);
        if self.cost == 0.0 {
            let sizes = sides.all.iter().map(|side| self.of[side.kind]);
            let penalties = sides
                .soft
                .iter()
                .zip(sizes)
                .map(|(it, size)| (it.linear + it.quadratic * size) * size);
            self.cost = penalties.reduce(f64::min).unwrap_or(1.0);
        }
    }

    /// The size at which a kind would have the typical cost by its stiffness; infinite if none.
    fn ceiling(&self, kinds: &Kinds, kind: usize) -> f64 {
        let size = (self.cost / kinds.stiffness[kind]).sqrt();
        if size > 0.0 { size } else { f64::INFINITY }
    }

    /// Sizes the rest: by what moves them, else by what they move, else by their bounds.
    fn follow_links(&mut self, kinds: &Kinds, spans: &[f64]) {
        let is_free = |kind: usize| kinds.costs.get(kind).is_none_or(|&cost| cost == 0.0);
        let unsized_count = |sizes: &[f64]| sizes.iter().filter(|&&size| size == 0.0).count();
        // A size that was only rounding has misled what depends on it, so that is raised again.
        let mut is_stale = (0..kinds.len()).any(is_free);
        for _ in 0..kinds.len() {
            if !std::mem::take(&mut is_stale) {
                break;
            }
            self.scratch.fill(0.0);
            kinds.raise_to_terms(&mut self.scratch, &self.of);
            for kind in (0..kinds.len()).filter(|&kind| is_free(kind)) {
                let (old, term) =
                    (self.of[kind], self.scratch[kind].min(self.ceiling(kinds, kind)));
                is_stale |= kind < kinds.variables() && old > 0.0 && old < NOISE * term;
                self.of[kind] = old.max(term);
            }
        }
        while let left @ 1.. = unsized_count(&self.of) {
            self.scratch.fill(0.0);
            kinds.raise_to_terms(&mut self.scratch, &self.of);
            self.adopt(kinds);
            if unsized_count(&self.of) == left {
                Self::levers(kinds, &self.of, &mut self.scratch);
                self.adopt(kinds);
            }
            if unsized_count(&self.of) == left {
                let unsized_kinds = (0..kinds.len()).filter(|&kind| self.of[kind] == 0.0);
                let known = |kind| (kind, self.ceiling(kinds, kind).min(spans[kind]));
                let seed = unsized_kinds.map(known).min_by_key(|(_, size)| !size.is_normal());
                let Some((kind, size)) = seed else { break };
                self.of[kind] = if size.is_normal() { size } else { 1.0 };
            }
        }
    }

    /// Gives the kinds without a size those in the scratch.
    fn adopt(&mut self, kinds: &Kinds) {
        for kind in 0..kinds.len() {
            if self.of[kind] == 0.0 && self.scratch[kind].is_normal() {
                self.of[kind] = self.scratch[kind].min(self.ceiling(kinds, kind));
            }
        }
    }

    /// How far each variable must go to move something by its size; infinite if it moves nothing.
    pub(crate) fn levers(kinds: &Kinds, sizes: &[f64], levers: &mut [f64]) {
        levers.fill(f64::INFINITY);
        for &Link { to, from, weight } in kinds.links.iter().filter(|link| sizes[link.to] > 0.0) {
            levers[from] = levers[from].min(sizes[to] / weight);
        }
    }
}
