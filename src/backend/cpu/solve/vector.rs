//! Substitution with one right-hand side.

use super::Solver;
use super::scalar::Scalar;
use crate::plan::substitution::Part;
use crate::symbolic::{Panel, widen};
use std::ops::Range;
use tilechol_kernels::Real;
use tilechol_kernels::dense::{self, Form};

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
                Part::Panels(panels) if FORWARD => {
                    self.vector_run::<FORWARD>(layout.panels[widen(panels)].iter(), scratch)
                }
                Part::Panels(panels) => {
                    self.vector_run::<FORWARD>(layout.panels[widen(panels)].iter().rev(), scratch)
                }
            }
        }
    }

    unsafe fn vector_run<'p, const FORWARD: bool>(
        &self,
        panels: impl Iterator<Item = &'p Panel>,
        scratch: &mut [T],
    ) {
        let scalar = Scalar {
            work: self.work.at(0),
            entries: self.stores.tiles.at(0),
            reciprocals: self.stores.reciprocals.at(0),
            places: self.branches.places.as_ptr(),
        };
        for panel in panels {
            // SAFETY: passed on from the caller.
            unsafe {
                if panel.width() <= 2 || panel.width() * panel.height() <= SMALL_PANEL {
                    scalar.substitute::<FORWARD>(panel)
                } else {
                    self.by_kernel::<FORWARD>(panel, 0..panel.height(), scratch)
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
