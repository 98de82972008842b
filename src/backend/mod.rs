//! Back ends: they run the steps of a plan on a store.

pub(crate) mod cpu;
pub(crate) mod cuda;
pub(crate) mod lanes;
mod precision;
mod store;

pub(crate) use precision::{ByPrecision, for_precision, in_precision, with_precision};
pub(crate) use store::{Scratch, Store};
