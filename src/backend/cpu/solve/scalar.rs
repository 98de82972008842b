//! Substitution through a small panel with one right-hand side, a few columns at a time in
//! registers. It holds bare addresses: there is so little arithmetic that a look-up would show.

use crate::symbolic::Panel;
use tilechol_kernels::Real;
use tilechol_kernels::simd::Vector;

#[derive(Clone, Copy)]
pub(super) struct Scalar<T> {
    pub work: *mut T,
    pub entries: *const T,
    pub reciprocals: *const T,
    /// Parallel to the row lists: each row's place in the work array.
    pub places: *const u32,
}

impl<T: Real> Scalar<T> {
    /// # Safety
    /// The panel's entries, reciprocals and places must lie in their arrays, and its rows of the
    /// work array be the caller's to use.
    #[inline(always)]
    pub unsafe fn substitute<V: Vector<Element = T>, const FORWARD: bool>(self, panel: &Panel) {
        let (width, mut done) = (panel.width(), 0);
        // SAFETY: passed on from the caller; the columns lie in the panel.
        unsafe {
            while width - done > 6 {
                self.columns::<V, FORWARD, 4>(panel, done);
                done += 4;
            }
            match width - done {
                1 => self.columns::<V, FORWARD, 1>(panel, done),
                2 => self.columns::<V, FORWARD, 2>(panel, done),
                3 => self.columns::<V, FORWARD, 3>(panel, done),
                4 => self.columns::<V, FORWARD, 4>(panel, done),
                5 => self.columns::<V, FORWARD, 5>(panel, done),
                _ => self.columns::<V, FORWARD, 6>(panel, done),
            }
        }
    }

    /// The next `N` columns, when `done` are.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "registers are indexed by constants")]
    unsafe fn columns<V: Vector<Element = T>, const FORWARD: bool, const N: usize>(
        self,
        panel: &Panel,
        done: usize,
    ) {
        let left = if FORWARD { done } else { panel.width() - done - N };
        let (first, stride) = (panel.first as usize + left, panel.block.stride as usize);
        // SAFETY: passed on from the caller.
        unsafe {
            let l = self.entries.add(panel.block.offset + left * stride);
            let at = |i: usize| self.work.add(*self.places.add(panel.rows_start + i) as usize);
            let mut x: [T; N] = std::array::from_fn(|j| self.work.add(first + j).read_volatile());
            if !FORWARD {
                // From the last row up, so that only the last terms wait for the newest x.
                for i in (left + N..panel.height()).rev() {
                    let known = *at(i);
                    for j in 0..N {
                        x[j] = V::less_product(x[j], *l.add(i + j * stride), known);
                    }
                }
            }
            for step in 0..N {
                let j = if FORWARD { step } else { N - 1 - step };
                x[j] *= *self.reciprocals.add(first + j);
                *self.work.add(first + j) = x[j];
                for k in 0..N {
                    if if FORWARD { k > j } else { k < j } {
                        x[k] = V::less_product(
                            x[k],
                            *l.add(left + j.max(k) + j.min(k) * stride),
                            x[j],
                        );
                    }
                }
            }
            if FORWARD {
                for i in left + N..panel.height() {
                    let mut sum = *at(i);
                    for j in 0..N {
                        sum = V::less_product(sum, *l.add(i + j * stride), x[j]);
                    }
                    *at(i) = sum;
                }
            }
        }
    }
}
