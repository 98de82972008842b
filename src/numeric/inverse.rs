//! A selected inverse's numbers, on the back end of its factor.

use super::Numeric;
use crate::backend::cpu::{AnyInverse, Inverse};
use crate::backend::{ByPrecision, in_precision};
use crate::memory::check_available;
use crate::workers::Workers;
use crate::{Error, Result};
use std::sync::Arc;

/// Its owner knows whether it has been computed.
#[allow(clippy::large_enum_variant, reason = "there is one for each inverse")]
pub(crate) enum NumericInverse {
    Cpu(AnyInverse),
    #[cfg(feature = "cuda")]
    Cuda(Box<crate::backend::cuda::DeviceInverse>),
}

impl Numeric {
    /// Reserves an inverse of about `bytes`.
    pub fn new_inverse(&self, bytes: u64) -> Result<NumericInverse> {
        let factor = match self {
            Self::Cpu(factor) => factor,
            #[cfg(feature = "cuda")]
            Self::Cuda(factor) => return Ok(NumericInverse::Cuda(Box::new(factor.new_inverse()?))),
        };
        check_available(bytes, None)?;
        Ok(NumericInverse::Cpu(match factor {
            ByPrecision::F64(factor) => ByPrecision::F64(Inverse::new(factor.plans.clone())?),
            ByPrecision::F32(factor) => ByPrecision::F32(Inverse::new(factor.plans.clone())?),
        }))
    }

    /// Whether it can fill this inverse.
    pub fn suits(&self, inverse: &NumericInverse) -> bool {
        match (self, inverse) {
            (Self::Cpu(factor), NumericInverse::Cpu(inverse)) => Arc::ptr_eq(
                in_precision!(factor, l => &l.plans),
                in_precision!(inverse, x => &x.plans),
            ),
            #[cfg(feature = "cuda")]
            (Self::Cuda(factor), NumericInverse::Cuda(inverse)) => factor.suits(inverse),
            #[cfg(feature = "cuda")]
            _ => false,
        }
    }

    /// Fills an inverse that suits it.
    pub fn invert(&self, inverse: &mut NumericInverse, workers: &Workers) -> Result<()> {
        use ByPrecision::{F32, F64};
        match (self, inverse) {
            (Self::Cpu(F64(l)), NumericInverse::Cpu(F64(x))) => x.compute(l, workers),
            (Self::Cpu(F32(l)), NumericInverse::Cpu(F32(x))) => x.compute(l, workers),
            #[cfg(feature = "cuda")]
            (Self::Cuda(l), NumericInverse::Cuda(x)) => l.invert(x, workers),
            _ => Err(Error::Internal("one analysis has factors of two kinds".into())),
        }
    }
}

impl NumericInverse {
    /// Its panels in the processor's memory: a copy, fetched once, if they are on a device.
    pub fn on_host(&self) -> Result<&AnyInverse> {
        match self {
            Self::Cpu(inverse) => Ok(inverse),
            #[cfg(feature = "cuda")]
            Self::Cuda(inverse) => inverse.on_host(),
        }
    }

    /// Its numbers at the pattern's canonical entries, if they must be fetched from a device.
    pub fn fetched_canonical(&self) -> Result<Option<Vec<f64>>> {
        match self {
            Self::Cpu(_) => Ok(None),
            #[cfg(feature = "cuda")]
            Self::Cuda(inverse) => inverse.canonical().map(Some),
        }
    }

    /// In the original numbering.
    pub fn diagonal(&self) -> Result<Vec<f64>> {
        match self {
            Self::Cpu(any) => in_precision!(any, inverse => inverse.diagonal()),
            #[cfg(feature = "cuda")]
            Self::Cuda(inverse) => inverse.diagonal(),
        }
    }
}
