//! The processor's back end: a factor in tiles, and the steps of each plan run on it.

mod compact;
mod factor;
mod factorization;
mod gill_golub_murray_saunders;
mod inverse;
mod load;
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
mod partial;
mod reach;
mod read;
mod solve;
mod update;

pub(crate) use {
    factor::CpuFactor,
    factorization::{Executor, Loader, Stores},
    inverse::Inverse,
    load::Values,
    reach::SparseSolver,
    solve::System,
    update::Upsilon,
};
#[cfg(feature = "cuda")]
pub(crate) use {factor::log_of_product, inverse::out_of_range, solve::not_finite};

/// A factor in either precision.
pub(crate) type AnyFactor = super::ByPrecision<CpuFactor<f64>, CpuFactor<f32>>;

/// A selected inverse in either precision.
pub(crate) type AnyInverse = super::ByPrecision<Inverse<f64>, Inverse<f32>>;
