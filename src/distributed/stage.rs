//! One stage of a distributed factor: a partial factorization on the ordinary plan and store.
//!
//! A stage eliminates its *own* columns. The later rows that they or the stages under it touch are
//! its *boundary*, where it leaves the Schur complement.
//!
//! All stages have the structure of one factor, restricted to their rows. A child's boundary is
//! therefore the same list of entries on both sides, and messages hold nothing but values.

use crate::backend::cpu::{AnyFactor, CpuFactor, Loader, System};
use crate::backend::{for_precision, in_precision, with_precision};
use crate::plan::Plans;
use crate::workers::Workers;
use crate::{Error, Precision, Result};
use std::sync::Arc;
use tilechol_kernels::Real;

/// A stage before it has any memory for numbers.
#[derive(Clone)]
pub(super) struct StagePlan {
    pub plans: Arc<Plans>,
    /// The caller's row of each of its rows, ascending.
    pub names: Arc<[u32]>,
}

impl StagePlan {
    pub fn own(&self) -> &[u32] {
        self.plans.layout.split_order().0
    }

    pub fn boundary(&self) -> &[u32] {
        self.plans.layout.split_order().1
    }

    /// Its number for a row of the caller's, which it must have.
    pub fn row_named(&self, name: usize) -> usize {
        self.names.partition_point(|&other| (other as usize) < name)
    }

    pub fn bytes(&self, entries: usize, precision: Precision) -> u64 {
        (entries + self.names.len()) as u64 * for_precision!(precision, T => size_of::<T>() as u64)
    }
}

pub(super) struct Stage {
    pub plan: StagePlan,
    /// The boundary of each child, in its order and this stage's numbering.
    pub children: Vec<Vec<u32>>,
    numbers: AnyFactor,
}

impl Stage {
    pub fn new(plan: StagePlan, precision: Precision) -> Result<Self> {
        let numbers = with_precision!(precision, CpuFactor::new(plan.plans.clone())?);
        Ok(Self { plan, children: Vec::new(), numbers })
    }

    /// Factors the loader's matrix plus the children's Schur complements, and returns its own.
    pub fn factor(
        &mut self,
        loader: &(impl Loader<f64> + Loader<f32>),
        complements: Vec<Vec<f64>>,
        shift: f64,
        workers: &Workers,
    ) -> Result<Vec<f64>> {
        let added = self.children.iter().zip(complements).collect();
        in_precision!(&mut self.numbers, numeric => numeric.factor_partly(loader, added, shift, workers))
            .map_err(|error| match error {
                Error::NotPositiveDefinite { row } => {
                    Error::NotPositiveDefinite { row: self.plan.names[row] as usize }
                }
                other => other,
            })
    }

    /// Its own columns' share of the log-determinant.
    pub fn log_det(&self) -> f64 {
        in_precision!(&self.numbers, numeric => numeric.log_det())
    }

    /// Writes the diagonal of L.
    pub fn diagonal(&self, vector: &mut [f64]) {
        for (entry, &j) in vector.iter_mut().zip(&self.plan.plans.layout.position) {
            *entry = in_precision!(&self.numbers, numeric => {
                numeric.reciprocals()[j as usize].to_f64().recip()
            });
        }
    }

    pub fn solve(&self, system: System, columns: &mut [f64], workers: &Workers) -> Result<()> {
        in_precision!(&self.numbers, numeric => numeric.solve(system, columns, workers))
            .map_err(|error| overflow("solution", error))
    }

    /// Given the inverse on its boundary: the inverse's diagonal, and it on each child's boundary.
    pub fn invert(&self, known: Vec<f64>, workers: &Workers) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        in_precision!(&self.numbers, numeric => numeric.invert_partly(known, &self.children, workers))
            .map_err(|error| overflow("inverse", error))
    }
}

/// Rewords an error that names a row in the stage's numbering.
fn overflow(what: &str, error: Error) -> Error {
    match error {
        Error::InvalidInput(_) => Error::InvalidInput(format!(
            "the {what} is outside the range of the factor's precision: scale the problem"
        )),
        other => other,
    }
}
