//! The entry points of `cublas_api.h` and `cusolverDn.h`, in both precisions.

pub mod blas;
pub mod cublas;
pub mod cusolver;
pub mod handle;
pub mod kernel;
pub mod matrix;
