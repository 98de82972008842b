//! From the options to the workers and the instruction set.

use super::Scalar;
use super::choice::Machine;
use crate::workers::Workers;
use crate::{Device, Error, Options, Result};
use tilechol_kernels::simd::Isa;

pub(super) fn isa() -> Result<Isa> {
    Isa::selected().map_err(Error::InvalidOption)
}

/// Checks the options, and makes their workers.
pub(super) fn set_up<T: Scalar>(options: &Options) -> Result<(Workers, Machine)> {
    options.check()?;
    if options.device != Device::Cpu {
        crate::backend::cuda::check_present(options.device)?;
        return Err(Error::InvalidOption(
            "a batch of block tridiagonal systems runs on the CPU only".into(),
        ));
    }
    let (workers, lanes) = (Workers::new(options), isa()?.lanes::<T>());
    let machine = Machine {
        workers: options.plan_for.unwrap_or(workers.count()),
        lanes,
        vector_bytes: lanes * size_of::<T>(),
    };
    Ok((workers, machine))
}
