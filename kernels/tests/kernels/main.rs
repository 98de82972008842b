//! The kernels on every instruction set. Unit tests would compile them all a second time.

mod chain;
mod copy;
mod dense;
mod householder;
mod lanes;
