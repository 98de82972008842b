//! `tilechol._native`, the private half of the Python package: flat arrays in, flat arrays out.
//!
//! Shapes, defaults and documentation belong to the Python half. No method waits for a lock or
//! computes while it holds the GIL.

mod analysis;
mod assembly;
mod control;
mod convert;
mod errors;
mod factor;
mod gaussian;
mod interrupt;
mod intrinsic;
mod options;
mod saved;
mod singular;
mod tridiagonal;
mod vectors;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        analysis::{Analysis, Pattern},
        assembly::Assembly,
        control::ControlSolver,
        factor::Factor,
        gaussian::Gaussian,
        intrinsic::Intrinsic,
        options::Options,
        saved::load,
        tridiagonal::{BlockBatch, BlockFactor, BlockShape, Pcg},
        vectors::Vectors,
    };

    // Python aligns its objects to 16 bytes, and solvers hold counters that want a cache line. So
    // the classes box their solvers.
    type Sparse = (Analysis, Assembly, Factor, Gaussian, Intrinsic, Options, Pattern, Vectors);
    type Structured = (BlockBatch, BlockFactor, BlockShape, ControlSolver, Pcg);
    const _: () = assert!(align_of::<(Sparse, Structured)>() <= 16);

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and returns its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| tilechol::cli::run(arguments))
    }
}
