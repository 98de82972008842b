//! Notices singular matrices in a loop of factorizations, at about 1% of its time.
//!
//! The full check costs as much as several factorizations of a band. So an analysis gives it to its
//! first matrix, and then to those whose pivots are suspect at a glance. The glance reads from the
//! last pivot backwards, since a null vector shows at the last of its rows to be eliminated.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tilechol::{Analysis, Factor, Result};

/// A null vector of n like entries leaves a pivot ratio of n times its eigenvalue, which is at most
/// 32 epsilons. This allows for uneven entries.
const SUSPECT: f64 = 10.0 * 32.0;

/// After a matrix has passed the full check, another needs it only if its glance is this much
/// worse. So a loop over ill-conditioned matrices does not pay for it each time.
const WORSE: f64 = 4.0;

/// The glance reads one pivot for this many entries of L on each thread.
const ENTRIES_PER_PIVOT: u64 = 12;

/// An entry of L takes about the time of this many of the factorization's flops.
const FLOPS_PER_ENTRY: u64 = 40;

/// Fewer pivots take no time beside the call.
const FEWEST_PIVOTS: usize = 16;

pub struct SingularityWatch {
    pivots: usize,
    /// The bits of the worst glance at a matrix that passed the full check; zero before any has.
    passed: AtomicU64,
}

impl SingularityWatch {
    pub fn new(analysis: &Analysis) -> Self {
        let entries = analysis.nnz_l().saturating_add(analysis.flops() / FLOPS_PER_ENTRY);
        let pivots = (entries / ENTRIES_PER_PIVOT) as usize / analysis.threads();
        Self { pivots: pivots.max(FEWEST_PIVOTS), passed: AtomicU64::new(0) }
    }

    /// Whether `factor`, which has just factored `values`, is found nearly singular.
    pub fn finds_singular(&self, factor: &Factor, values: &[f64]) -> Result<bool> {
        let glance = factor.glance_at_pivots(values, self.pivots)?;
        let passed = f64::from_bits(self.passed.load(Relaxed));
        if passed > 0.0 && glance > SUSPECT.min(passed / WORSE) {
            return Ok(false);
        }
        let is_singular = factor.pivot_ratio()?.is_nearly_singular();
        if !is_singular {
            self.passed.store(glance.to_bits(), Relaxed);
        }
        Ok(is_singular)
    }
}
