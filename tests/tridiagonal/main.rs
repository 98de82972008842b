//! Block tridiagonal systems against dense algebra.

mod batch;
#[cfg(feature = "cli")]
mod command;
mod dense;
mod errors;
mod inverse;
mod methods;
mod oracle;
mod pcg;
mod robots;
mod update;
