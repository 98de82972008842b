//! Kernels that hold one small block per SIMD lane.
