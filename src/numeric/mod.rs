//! A factor's numbers, in either precision and on any back end.

use crate::backend::cpu::{AnyFactor, AnyInverse, CpuFactor, System, Values};
use crate::backend::{ByPrecision, in_precision, with_precision};
use crate::memory::check_available;
use crate::plan::Plans;
use crate::plan::factor::EntryMap;
use crate::workers::{Watch, Workers};
use crate::{Error, Options, Result};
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
    /// Reserves a factor of `n` rows and `bytes`. The `plans` are asked for once it is known to fit.
    #[cfg_attr(not(feature = "cuda"), allow(unused_variables))]
    pub fn new(
        options: &Options,
        workers: &Workers,
        (n, bytes): (usize, u64),
        plans: &dyn Fn() -> Result<Arc<Plans>>,
    ) -> Result<Self> {
        // Without the feature there is no analysis for such a device.
        #[cfg(feature = "cuda")]
        if let crate::Device::Cuda(device) = options.device {
            use crate::backend::cuda::DeviceFactor;
            let factor = DeviceFactor::new(device, options, workers.count(), (n, bytes), plans)?;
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
            Self::Cuda(factor) => factor.factor((map, values), shift, workers, watch),
        }
    }

    pub fn log_det(&self) -> f64 {
        on_backend!(self, factor => factor.log_det())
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

    /// Fills an inverse that has its plans and its precision.
    pub fn invert(&self, inverse: &mut AnyInverse, workers: &Workers) -> Result<()> {
        use ByPrecision::{F32, F64};
        match (self, inverse) {
            (Self::Cpu(F64(factor)), F64(inverse)) => inverse.compute(factor, workers),
            (Self::Cpu(F32(factor)), F32(inverse)) => inverse.compute(factor, workers),
            #[cfg(feature = "cuda")]
            (Self::Cuda(factor), any) => {
                in_precision!(any, inverse => factor.invert(inverse, workers))
            }
            _ => Err(Error::Internal("one analysis has factors of two precisions".into())),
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
