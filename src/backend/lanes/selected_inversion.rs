//! One step of selected inversion in every lane: Takahashi, Fagan and Chin, *Formation of a Sparse
//! Bus Impedance Matrix* (1973), by blocks.
//!
//! A block i has L on the diagonal, U in the rows of a later block t, and Y in those of a later
//! block h. Block column i of Σ·L = L⁻ᵀ gives the inverse Σ there from its blocks at h and t:
//!
//! Σₜᵢ = −(Σₜₜ·U + Σₜₕ·Y)·L⁻¹, Σₕᵢ = −(Σₕₜ·U + Σₕₕ·Y)·L⁻¹, Σᵢᵢ = (L⁻ᵀ − Σᵢₜ·U − Σᵢₕ·Y)·L⁻¹.

use super::sweep::{invert_transposed, subtract};
use tilechol_kernels::Real;
use tilechol_kernels::lanes::{self, LaneMut, LaneRef, Write};

/// The square matrices of scratch that an inversion needs.
pub(super) const ROOM: usize = 6;

/// The inverse at two blocks, with both triangles: Σₕₕ, Σₜₕ and Σₜₜ.
#[derive(Clone, Copy)]
pub(super) struct Ends<'a, T> {
    pub head: LaneRef<'a, T>,
    pub bridge: LaneRef<'a, T>,
    pub tail: LaneRef<'a, T>,
}

/// Finds Σᵢᵢ, Σₜᵢ and Σₕᵢ.
pub(super) fn invert_step<T: Real>(
    [l, u, y]: [LaneRef<'_, T>; 3],
    Ends { head, bridge, tail }: Ends<'_, T>,
    [mut own, to_tail, to_head]: [LaneMut<'_, T>; 3],
) {
    invert_transposed(own.reborrow(), l);
    for (mut block, at_tail, at_head, rows) in
        [(to_tail, tail, bridge, u), (to_head, bridge.transposed(), head, y)]
    {
        lanes::gemm(block.reborrow(), Write::Replace, -T::ONE, at_tail, u);
        subtract(block.reborrow(), at_head, y);
        lanes::trsm(block.reborrow(), l);
        subtract(own.reborrow(), block.shared().transposed(), rows);
    }
    lanes::trsm(own, l);
}
