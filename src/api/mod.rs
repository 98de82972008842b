//! The public face of the sparse solver: it checks arguments and hands the work on.

mod accuracy;
mod analysis;
mod factor;
mod gaussian;
mod input;
mod inverse;

pub use accuracy::PivotRatio;
pub use analysis::Analysis;
pub use factor::{Factor, LowerFactor};
pub use gaussian::{DetachedGaussian, Gaussian};
pub use inverse::SelectedInverse;
#[cfg(feature = "mpi")]
pub(crate) use {analysis::cut, input::explain_failure};
