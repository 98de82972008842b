//! The public face of the sparse solver: it checks arguments and hands the work on.

mod accuracy;
mod analysis;
mod factor;
mod gaussian;
mod gradient;
mod input;
mod intrinsic;
mod inverse;
mod saved;
mod schur;
mod sparse_solve;
mod update;

pub use accuracy::PivotRatio;
pub use analysis::Analysis;
pub use factor::{Factor, LowerFactor};
pub use gaussian::{DetachedGaussian, Gaussian};
pub use intrinsic::Intrinsic;
pub use inverse::SelectedInverse;
pub use saved::Saved;
pub use schur::schur_complement;
#[cfg(feature = "mpi")]
pub(crate) use {analysis::cut, input::explain_failure};
