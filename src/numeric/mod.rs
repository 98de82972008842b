//! A factor's numbers, in either precision and on any back end.

mod inverse;

pub(crate) use inverse::NumericInverse;

use crate::backend::cpu::{AnyFactor, CpuFactor, System, Values};
use crate::backend::cuda::Gram;
use crate::backend::{in_precision, with_precision};
use crate::memory::check_available;
use crate::plan::Plans;
use crate::plan::factor::EntryMap;
use crate::workers::{Watch, Workers};
use crate::{Error, Options, Pattern, Result};
use std::sync::Arc;

/// Any factor's solve: it overwrites whole columns with their solutions.
pub(crate) type Solve<'a> = &'a dyn Fn(&mut [f64]) -> Result<()>;

/// Its owner knows whether the last factorization succeeded.
#[allow(clippy::large_enum_variant, reason = "there is one for each factor")]
pub(crate) enum Numeric {
    Cpu(AnyFactor),
    #[cfg(feature = "cuda")]
    Cuda(Box<crate::backend::cuda::DeviceFactor>),
}

/// Evaluates `$work` with `$factor` bound to the back end's factor.
macro_rules! on_backend {
    ($numeric:expr, $factor:ident => $work:expr) => {
        match $numeric {
            Numeric::Cpu(any) => in_precision!(any, $factor => $work),
            #[cfg(feature = "cuda")]
            Numeric::Cuda($factor) => $work,
        }
    };
}

impl Numeric {
    /// Reserves a factor of `bytes` for a pattern. The `plans` are asked for once it is known to fit.
    #[cfg_attr(not(feature = "cuda"), allow(unused_variables))]
    pub fn new(
        options: &Options,
        workers: &Workers,
        (pattern, bytes): (&Pattern, u64),
        plans: &dyn Fn() -> Result<Arc<Plans>>,
    ) -> Result<Self> {
        // Without the feature there is no analysis for such a device.
        #[cfg(feature = "cuda")]
        if let crate::Device::Cuda(device) = options.device {
            use crate::backend::cuda::DeviceFactor;
            let factor =
                DeviceFactor::new(device, options, workers.count(), (pattern, bytes), plans)?;
            return Ok(Self::Cuda(Box::new(factor)));
        }
        check_available(bytes, options.memory_limit)?;
        Ok(Self::Cpu(with_precision!(options.precision, CpuFactor::new(plans()?)?)))
    }

    /// Factors `values`, which `map` places, plus `shift` on the diagonal.
    ///
    /// # Safety
    /// `map` must be that of its plans, and `values` must have every source of it.
    pub unsafe fn factor(
        &mut self,
        (map, values): (&EntryMap, &[f64]),
        shift: f64,
        workers: &Workers,
        watch: Watch<'_>,
    ) -> Result<()> {
        match self {
            Self::Cpu(any) => {
                // SAFETY: passed on from the caller.
                let loader = unsafe { Values::new(map, values) };
                in_precision!(any, factor => factor.factor(&loader, shift, workers, watch))
            }
            #[cfg(feature = "cuda")]
            Self::Cuda(factor) => factor.factor(values, shift, workers, watch),
        }
    }

    pub fn log_det(&self) -> Result<f64> {
        match self {
            Self::Cpu(any) => Ok(in_precision!(any, factor => factor.log_det())),
            #[cfg(feature = "cuda")]
            Self::Cuda(factor) => factor.log_det(),
        }
    }

    /// Overwrites whole columns in the original numbering with their solutions.
    pub fn solve(&self, system: System, rhs: &mut [f64], workers: &Workers) -> Result<()> {
        on_backend!(self, factor => factor.solve(system, rhs, workers))
    }

    /// See [`CpuFactor::pivot_ratios`].
    pub fn pivot_ratios(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        on_backend!(self, factor => factor.pivot_ratios())
    }

    /// See [`CpuFactor::weakest_pivots`]. A device is not asked.
    pub fn weakest_pivots(&self, count: usize) -> Option<[(usize, f64); 2]> {
        match self {
            Self::Cpu(any) => in_precision!(any, factor => factor.weakest_pivots(count)),
            #[cfg(feature = "cuda")]
            Self::Cuda(_) => None,
        }
    }

    #[cfg_attr(not(feature = "cuda"), allow(unused_variables))]
    pub fn set_gram(&mut self, gram: &Gram<'_>) -> Result<()> {
        match self {
            Self::Cpu(_) => Err(Error::Internal("only a device forms its own matrices".into())),
            #[cfg(feature = "cuda")]
            Self::Cuda(factor) => factor.set_gram(gram),
        }
    }

    #[cfg_attr(not(feature = "cuda"), allow(unused_variables))]
    pub fn factor_gram(&mut self, weights: &[f64], workers: &Workers) -> Result<()> {
        match self {
            Self::Cpu(_) => Err(Error::NotFactored),
            #[cfg(feature = "cuda")]
            Self::Cuda(factor) => factor.factor_gram(weights, workers),
        }
    }

    /// L's panels, to be changed.
    pub fn on_host_mut(&mut self) -> Result<&mut AnyFactor> {
        match self {
            Self::Cpu(factor) => Ok(factor),
            #[cfg(feature = "cuda")]
            Self::Cuda(_) => Err(Error::InvalidOption(
                "a factor on a GPU cannot be loaded, copied or updated: use the device cpu".into(),
            )),
        }
    }

    /// Does `work` on L's panels in the processor's memory: on a copy, if they are on a device.
    pub fn on_host<R>(&self, work: impl FnOnce(&AnyFactor) -> Result<R>) -> Result<R> {
        match self {
            Self::Cpu(factor) => work(factor),
            #[cfg(feature = "cuda")]
            Self::Cuda(factor) => work(&factor.download()?),
        }
    }
}
