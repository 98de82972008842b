//! The posterior precision of a separable space-time field with fixed effects, as INLA forms it.
//!
//! The pattern depends on the sizes alone: an entry that the hyperparameters make zero is stored.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::columns::{Columns, checked_order, require};
use crate::matrix::try_filled;
use crate::{Result, SymmetricMatrix};

/// The prior precision of a fixed effect: vague, as in INLA.
const EFFECT_PRIOR: f64 = 1e-3;
/// The entries of the squared 5-point stencil.
const STENCIL: usize = 13;

/// The parameters of the field in [`space_time`]. They change its values and never its pattern.
///
/// Set the ones you want on [`Hyperparameters::default`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hyperparameters {
    /// ρ, the correlation of consecutive times, strictly between -1 and 1. The default is 0.8.
    pub correlation: f64,
    /// κ ≥ 0: the spatial range is about √8 / κ grid steps. The default is √0.05.
    pub kappa: f64,
    /// τ > 0, which scales the field's precision. The default is 1.
    pub precision: f64,
}

impl Default for Hyperparameters {
    fn default() -> Self {
        Self { correlation: 0.8, kappa: 0.05f64.sqrt(), precision: 1.0 }
    }
}

impl Hyperparameters {
    fn check(self) -> Result<()> {
        let Self { correlation, kappa, precision } = self;
        require(correlation.abs() < 1.0, || {
            format!("the correlation is {correlation}; it must be strictly between -1 and 1")
        })?;
        require(kappa >= 0.0, || format!("kappa is {kappa}; it must be at least 0"))?;
        require(precision > 0.0, || format!("the precision is {precision}; it must be positive"))?;
        require((2.0 * precision * self.stencil(0, 0, 4)).is_finite(), || {
            format!("the precision {precision:e} with kappa {kappa:e} overflows")
        })
    }

    /// (L + κ²I)² between a node with `neighbours` and the node `dx`, `dy` away.
    fn stencil(self, dx: usize, dy: usize, neighbours: usize) -> f64 {
        let centre = 4.0 + self.kappa * self.kappa;
        match (dx, dy) {
            (0, 0) => centre * centre + neighbours as f64,
            (0, 1) | (1, 0) => -2.0 * centre,
            (1, 1) => 2.0,
            _ => 1.0,
        }
    }
}

/// A field on a `side` × `side` grid at `steps` times, then `effects` fixed effects:
///
/// ```text
/// [ τ T ⊗ (L + κ²I)² + I   X             ]
/// [ Xᵀ                     XᵀX + 0.001 I ]
/// ```
///
/// T is the precision of an AR(1) process with correlation ρ and L the grid's
/// [`laplacian`](super::laplacian). Every node is observed once, with unit noise and the standard
/// normal covariates X, which depend on `seed`. One step gives a spatial Matérn field.
pub fn space_time(
    side: usize,
    steps: usize,
    effects: usize,
    hyperparameters: Hyperparameters,
    seed: u64,
) -> Result<SymmetricMatrix> {
    hyperparameters.check()?;
    require(side > 0 && steps > 0, || {
        format!("the side ({side}) and the steps ({steps}) must be at least 1")
    })?;
    let order = checked_order(&[side, side, steps], effects)?;
    let (nodes, n) = (side * side, order - effects);
    let field = n as f64 * STENCIL.div_ceil(2) as f64 + (n - nodes) as f64 * STENCIL as f64;
    let mut columns = Columns::with_room(order, field + order as f64 * effects as f64)?;
    let mut gram = try_filled(0.0, effects.saturating_mul(effects))?;
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let Hyperparameters { correlation: rho, precision: tau, .. } = hyperparameters;
    for j in 0..n {
        let (step, node) = (j / nodes, j % nodes);
        let ends = u8::from(step == 0) + u8::from(step + 1 == steps);
        let same_time = tau * (1.0 + rho * rho * (1.0 - f64::from(ends)));
        for (other, value) in around(node, side, hyperparameters).filter(|&(i, _)| i >= node) {
            columns.push(step * nodes + other, same_time * value + f64::from(other == node));
        }
        if step + 1 < steps {
            for (other, value) in around(node, side, hyperparameters) {
                columns.push((step + 1) * nodes + other, -tau * rho * value);
            }
        }
        (n..order).for_each(|row| columns.push(row, rng.sample(StandardNormal)));
        let (_, values) = columns.end_column();
        add_outer_product(&mut gram, &values[values.len() - effects..]);
    }
    for a in 0..effects {
        gram[a * effects + a] += EFFECT_PRIOR;
        (a..effects).for_each(|b| columns.push(n + b, gram[a * effects + b]));
        columns.end_column();
    }
    columns.finish()
}

/// Column `node` of (L + κ²I)², rows ascending: the nodes within two grid steps.
fn around(node: usize, side: usize, field: Hyperparameters) -> impl Iterator<Item = (usize, f64)> {
    let (x, y) = (node % side, node / side);
    let within = move |at: usize, reach: usize| at.saturating_sub(reach)..side.min(at + reach + 1);
    let neighbours = within(x, 1).len() + within(y, 1).len() - 2;
    within(y, 2).flat_map(move |row| {
        let dy = row.abs_diff(y);
        within(x, 2 - dy)
            .map(move |col| (row * side + col, field.stencil(col.abs_diff(x), dy, neighbours)))
    })
}

/// Adds x xᵀ to the lower triangle of the column-major `gram`.
fn add_outer_product(gram: &mut [f64], x: &[f64]) {
    for (a, &scale) in x.iter().enumerate() {
        for (sum, value) in gram[a * x.len()..][a..].iter_mut().zip(&x[a..]) {
            *sum += scale * value;
        }
    }
}
