//! A test-only stand-in for the CUDA driver, cuBLAS and cuSOLVER; see `README.md`.
//!
//! `driver`, `algebra` and `control` hold the exported C functions, `model` the machine behind them,
//! and `kernels` the product's own kernels. There is no Rust interface. Pointers and handles cross
//! the boundary as 64-bit integers.
#![cfg(all(target_os = "linux", target_pointer_width = "64"))]
#![allow(non_snake_case, clippy::too_many_arguments)]

#[macro_use]
mod entry;

mod algebra;
mod control;
mod driver;
mod host;
mod kernels;
mod model;
mod status;
#[cfg(test)]
mod tests;
