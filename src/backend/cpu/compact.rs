//! Factors compact supernodes in scalar registers, and subtracts their outer products.

use super::Executor;
use crate::plan::compact::Pair;
use crate::symbolic::{Panel, widen};
use crate::{Error, Result, cost};
use std::ops::Range;
use tilechol_kernels::Real;

impl<T: Real> Executor<'_, T> {
    /// # Safety
    /// It must be the next call of a task that is running.
    pub(super) unsafe fn compact(&self, panels: &Range<u32>, mut pairs: &[Pair]) -> Result<()> {
        const _: () = assert!(cost::COMPACT.0 == 6);
        let layout = &self.stores.plans.layout;
        for panel in &layout.panels[widen(panels)] {
            let pairs = Pair::take(&mut pairs);
            // SAFETY: passed on from the caller.
            let outcome = unsafe {
                match panel.width() {
                    1 => self.eliminate::<1>(panel, pairs),
                    2 => self.eliminate::<2>(panel, pairs),
                    3 => self.eliminate::<3>(panel, pairs),
                    4 => self.eliminate::<4>(panel, pairs),
                    5 => self.eliminate::<5>(panel, pairs),
                    _ => self.eliminate::<6>(panel, pairs),
                }
            };
            if let Err(j) = outcome {
                let row = layout.order[panel.first as usize + j] as usize;
                return Err(Error::NotPositiveDefinite { row });
            }
        }
        Ok(())
    }

    /// A panel of `W` columns, row by row. The error is the column whose pivot is bad.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "registers are indexed by constants")]
    unsafe fn eliminate<const W: usize>(&self, panel: &Panel, pairs: &[Pair]) -> Result<(), usize> {
        let (first, stride) =
            (self.stores.tiles.at(panel.block.offset), panel.block.stride as usize);
        let at = |i: usize, j: usize| first.wrapping_add(i + j * stride);
        let (mut l, mut reciprocals) = ([[T::ZERO; W]; W], [T::ZERO; W]);
        // SAFETY: the panel, its reciprocals and the pairs' targets belong to the running task.
        unsafe {
            for i in 0..W {
                for j in 0..=i {
                    let given = if i == j { *at(i, j) + self.shift } else { *at(i, j) };
                    let rest = (0..j).fold(given, |rest, k| rest - l[i][k] * l[j][k]);
                    if j < i {
                        l[i][j] = rest * reciprocals[j];
                    } else if rest.is_valid_pivot() {
                        l[i][j] = rest.sqrt();
                        // The division does not wait for the square root.
                        reciprocals[j] = l[i][j] * (T::ONE / rest);
                    } else {
                        return Err(j);
                    }
                    *at(i, j) = l[i][j];
                }
            }
            self.stores.reciprocals.at(panel.first as usize).cast::<[T; W]>().write(reciprocals);
            let mut below = [std::mem::MaybeUninit::<[T; W]>::uninit(); cost::COMPACT.1];
            for (i, slot) in (W..panel.height()).zip(&mut below) {
                let mut row = [T::ZERO; W];
                for j in 0..W {
                    row[j] =
                        (0..j).fold(*at(i, j), |rest, k| rest - row[k] * l[j][k]) * reciprocals[j];
                    *at(i, j) = row[j];
                }
                slot.write(row);
            }
            for pair in pairs {
                let (i, k) = pair.rows();
                let (a, b) = (below[i].assume_init_ref(), below[k].assume_init_ref());
                *first.add(pair.distance()) -= (1..W).fold(a[0] * b[0], |sum, j| sum + a[j] * b[j]);
            }
        }
        Ok(())
    }
}
