//! What a caller may choose about the solvers.

use crate::{CancelToken, Device, Error, Result};
use std::time::Duration;
use tilechol_scheduler::MAX_WORKERS;

/// The optimization method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Takes a steady number of iterations, and each solve depends on its own data alone.
    #[default]
    InteriorPoint,
    /// The proximal augmented Lagrangian method, which starts from the last solution: the faster in
    /// a closed loop. It hands a problem that it is slow to solve to the interior-point method.
    AugmentedLagrangian,
}

/// How a Newton step is solved for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever needs fewer flops; but not `Condensed` if A + BK is too unstable for it.
    #[default]
    Auto,
    /// Eliminate the states and factor a dense system in the inputs: for many states.
    Condensed,
    /// A Riccati recursion, linear in the horizon. With several workers or conjugate gradients, it
    /// is the parallel one of [`KktSolver`](crate::KktSolver).
    Riccati,
}

/// How the Riccati method solves the block tridiagonal system that joins its intervals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LastLevel {
    /// Directly: reduced to one block in each SIMD lane, then by parallel cyclic reduction.
    #[default]
    ParallelCyclicReduction,
    /// By conjugate gradients with the symmetric stair preconditioner: less work to factor, more
    /// to solve. Where they stall, the direct method takes over.
    ConjugateGradients,
}

/// The choices of a solver. Start from [`Settings::default`].
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) algorithm: Algorithm,
    pub(crate) method: Method,
    pub(crate) last_level: LastLevel,
    pub(crate) device: Device,
    pub(crate) threads: Option<usize>,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) cancel: Option<CancelToken>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            method: Method::Auto,
            last_level: LastLevel::default(),
            device: Device::Cpu,
            threads: None,
            tolerance: 1e-8,
            max_iterations: 100,
            time_limit: None,
            cancel: None,
        }
    }
}

impl Settings {
    /// The optimization method.
    #[must_use]
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// How to solve for the step.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// How the Riccati method finishes its reduction.
    #[must_use]
    pub fn last_level(self, last_level: LastLevel) -> Self {
        Self { last_level, ..self }
    }

    /// Where the condensed system is formed and factored. Any device but the CPU selects that method.
    #[must_use]
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// The number of workers. By default, as many of the available cores as pay.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The relative residuals and duality gap at which a problem is solved; 10⁻⁸ by default.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most iterations of one solve; 100 by default.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The time after which a solve starts no further iteration, and returns its last iterate with
    /// [`Status::OutOfTime`](crate::Status::OutOfTime); none by default.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// A token that ends a solve with [`Error::Cancelled`] before its next iteration.
    #[must_use]
    pub fn cancel_token(self, token: CancelToken) -> Self {
        Self { cancel: Some(token), ..self }
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.cancel.as_ref().is_some_and(CancelToken::is_cancelled) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let fault = match self.threads {
            Some(threads) if !(1..=MAX_WORKERS).contains(&threads) => {
                format!("threads must be from 1 to {MAX_WORKERS}, not {threads}")
            }
            _ if !(self.tolerance > 0.0 && self.tolerance < 1.0) => {
                format!("the tolerance must lie between 0 and 1, not {}", self.tolerance)
            }
            _ if self.method == Method::Riccati && self.device != Device::Cpu => {
                "the Riccati method runs only on the CPU".into()
            }
            _ => return Ok(()),
        };
        Err(Error::InvalidOption(fault))
    }
}
