//! The C interface that R-INLA and the `stiles` package call. `include/stiles.h` documents it.
//!
//! # Safety
//! All functions share one contract: a pointer is null, or an array of the documented length that
//! nothing else changes during the call. A handle is a number, so a stale one is only an error.

#![allow(non_snake_case, clippy::missing_safety_doc, reason = "the names and contract are given")]

mod boundary;
mod call;
mod group;
mod life;
mod registry;
mod results;
mod settings;
