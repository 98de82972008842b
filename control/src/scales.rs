//! The sizes of a problem's costs and rows, all positive. Thresholds are relative to them, so
//! that the units in which a problem is stated do not matter.

use crate::Result;
use crate::model::Model;
use crate::vector::{norm, zeros};

/// A diagonal cost this far below the largest is rounding, and says nothing about the scale.
const NEGLIGIBLE_COST: f64 = 1e-13;

pub(crate) struct Scales {
    /// The diagonal of H, with zeros raised to `least_cost`.
    pub(crate) costs: Vec<f64>,
    pub(crate) least_cost: f64,
    pub(crate) greatest_cost: f64,
    /// The largest coefficient of each row of G; 1 for a row of zeros.
    pub(crate) rows: Vec<f64>,
}

impl Scales {
    pub(crate) fn new(model: &Model) -> Result<Self> {
        let mut costs = hessian_diagonal(model)?;
        let greatest_cost = Some(norm(&costs)).filter(|cost| cost.is_normal()).unwrap_or(1.0);
        let telling = costs.iter().filter(|&&cost| cost > NEGLIGIBLE_COST * greatest_cost);
        let least_cost = telling.fold(greatest_cost, |least, &cost| least.min(cost));
        costs.iter_mut().for_each(|cost| *cost = cost.max(least_cost));
        Ok(Self { costs, least_cost, greatest_cost, rows: row_sizes(model)? })
    }
}

fn hessian_diagonal(model: &Model) -> Result<Vec<f64>> {
    let mut diagonal = zeros(&[model.primal_len()])?;
    for j in 0..model.horizon {
        for (cost, place) in [(&model.r[j], model.input(j)), (&model.q[j + 1], model.state(j + 1))]
        {
            cost.for_each(|row, column, value| {
                if row == column {
                    diagonal[place.start + row] = value;
                }
            });
        }
    }
    Ok(diagonal)
}

fn row_sizes(model: &Model) -> Result<Vec<f64>> {
    let mut sizes = zeros(&[model.rows_len()])?;
    for j in 0..=model.horizon {
        let sizes = &mut sizes[model.constraints(j)];
        for part in [&model.c[j], &model.d[j]] {
            part.for_each(|i, _, value| sizes[i] = value.abs().max(sizes[i]));
        }
    }
    sizes.iter_mut().filter(|size| !size.is_normal()).for_each(|size| *size = 1.0);
    Ok(sizes)
}
