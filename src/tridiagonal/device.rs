//! Hands a block tridiagonal factor's work to a CUDA device.

use super::blocks::check_finite;
use super::order::block_order;
use super::update::Group;
use super::{Blocks, Method, Scalar, Shape};
use crate::backend::cuda::{CyclicFactor, check_present};
use crate::workers::Workers;
use crate::{Error, Options, Result};

pub(super) fn set_up<T: Scalar>(
    device: usize,
    shape: &Shape,
    method: Method,
    options: &Options,
) -> Result<CyclicFactor> {
    options.check()?;
    check_present(options.device)?;
    if !matches!(method, Method::Auto | Method::MultiStage) {
        return Err(Error::InvalidOption(format!(
            "a CUDA device takes the multi-stage method, not {method}"
        )));
    }
    let size = shape.plain_size().ok_or_else(|| {
        Error::InvalidOption(
            "a CUDA device needs equal blocks, no arrow and no periodic coupling; \
             factor this matrix there as a sparse one"
                .into(),
        )
    })?;
    let sequence = || block_order(shape, Method::MultiStage, 1);
    CyclicFactor::new::<T>(device, (shape.block_count(), size), sequence, options)
}

pub(super) fn refactor<T: Scalar>(
    factor: &mut CyclicFactor,
    workers: &Workers,
    blocks: Blocks<'_, T>,
    rhs: Option<&mut [T]>,
) -> Result<()> {
    workers.check_cancelled()?;
    factor.refactor(blocks.diagonal(), blocks.below())?;
    rhs.map_or(Ok(()), |rhs| factor.solve(rhs))
}

pub(super) fn solve<T: Scalar>(
    factor: &mut CyclicFactor,
    workers: &Workers,
    rhs: &mut [T],
) -> Result<()> {
    for column in rhs.chunks_mut(factor.order()) {
        workers.check_cancelled()?;
        factor.solve(column)?;
    }
    check_finite("the solution", rhs)
}

/// Changes the host's copy of the matrix and factors it again: cuSOLVER has no update.
pub(super) fn update<T: Scalar>(
    factor: &mut CyclicFactor,
    block: usize,
    group: &Group<'_, T>,
) -> Result<()> {
    for (column, &weight) in group.columns().iter().zip(group.weights()) {
        factor.add_product(block, column, weight)?;
    }
    factor.factor()
}

pub(super) fn lacks_statistics() -> Error {
    Error::InvalidOption(
        "for a selected inverse or samples on a CUDA device, factor the matrix as a sparse one"
            .into(),
    )
}
