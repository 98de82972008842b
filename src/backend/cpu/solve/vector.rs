//! Substitution with one right-hand side.

use super::Solver;
use super::scalar::Scalar;
use crate::plan::substitution::Part;
use crate::symbolic::{Panel, widen};
use std::ops::Range;
use tilechol_kernels::Real;
use tilechol_kernels::dense::{self, Form};
use tilechol_kernels::simd::{Kernel, Vector};

/// Panels of at most this many entries go by scalar loops, sooner than a kernel is entered.
const SMALL_PANEL: usize = 200;

impl<T: Real> Solver<'_, T> {
    pub(super) unsafe fn vector<const FORWARD: bool>(&self, part: &Part, scratch: &mut [T]) {
        let layout = &self.stores.plans.layout;
        // SAFETY: passed on from the caller.
        unsafe {
            match part {
                Part::Diagonal(id) => {
                    let panel = layout.panel(*id);
                    self.by_kernel::<FORWARD>(panel, 0..panel.width(), scratch)
                }
                Part::Below { panel, rows } => {
                    self.by_kernel::<FORWARD>(layout.panel(*panel), widen(rows), scratch)
                }
                Part::Panels(panels) => {
                    let panels = &layout.panels[widen(panels)];
                    self.stores.isa.run(Run::<T, FORWARD> { solver: self, panels, scratch })
                }
            }
        }
    }

    /// Some rows of a panel: from the top, or wholly under the diagonal block.
    #[inline(never)]
    unsafe fn by_kernel<const FORWARD: bool>(
        &self,
        panel: &Panel,
        rows: Range<usize>,
        scratch: &mut [T],
    ) {
        let (isa, form) = (self.stores.isa, if FORWARD { Form::Plain } else { Form::Transposed });
        let (below, x) = (rows.start.max(panel.width())..rows.end, &mut scratch[..rows.len()]);
        let (head, places) =
            (below.start - rows.start, &self.branches.places[panel.row_range()][below]);
        let work = self.work.at(0);
        // SAFETY: see `Solver`. The places lie in the work array.
        unsafe {
            let l =
                self.stores.tiles.block(panel.block.in_rows(rows.start as u32..rows.end as u32));
            if FORWARD {
                x[head..].fill(T::ZERO);
            } else {
                x[head..]
                    .iter_mut()
                    .zip(places)
                    .for_each(|(x, &place)| *x = *work.add(place as usize));
            }
            if head > 0 {
                let own = self.work.slice_mut(panel.columns());
                x[..head].copy_from_slice(own);
                dense::trsv(isa, x, (l, form), self.stores.reciprocals.slice(panel.columns()));
                own.copy_from_slice(&x[..head]);
            } else if FORWARD {
                dense::gemv(isa, x, (l, form), self.work.slice(panel.columns()));
            } else {
                dense::gemv(isa, self.work.slice_mut(panel.columns()), (l, form), x);
            }
            if FORWARD {
                x[head..]
                    .iter()
                    .zip(places)
                    .for_each(|(&x, &place)| *work.add(place as usize) += x);
            }
        }
    }
}

/// Whole panels that a running task substitutes through. As a kernel, it has fused products.
struct Run<'a, T, const FORWARD: bool> {
    solver: &'a Solver<'a, T>,
    panels: &'a [Panel],
    scratch: &'a mut [T],
}

impl<T: Real, const FORWARD: bool> Kernel<T> for Run<'_, T, FORWARD> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        let (solver, mut panels) = (self.solver, self.panels.iter());
        let scalar = Scalar {
            work: solver.work.at(0),
            entries: solver.stores.tiles.at(0),
            reciprocals: solver.stores.reciprocals.at(0),
            places: solver.branches.places.as_ptr(),
        };
        while let Some(panel) = if FORWARD { panels.next() } else { panels.next_back() } {
            // SAFETY: a `Run` is only made for a step whose turn it is.
            unsafe {
                if panel.width() <= 2 || panel.width() * panel.height() <= SMALL_PANEL {
                    scalar.substitute::<V, FORWARD>(panel)
                } else {
                    solver.by_kernel::<FORWARD>(panel, 0..panel.height(), self.scratch)
                }
            }
        }
    }
}
