//! Inverts a compact supernode in scalar registers. With `T = L[D,D]⁻¹` and `Y = L[R,D]·T`:
//!
//! ```text
//! X[R,D] = −X[R,R]·Y        X[D,D] = Tᵀ·T − Yᵀ·X[R,D]
//! ```

use crate::backend::Store;
use crate::backend::cpu::CpuFactor;
use crate::cost::COMPACT;
use crate::plan::compact::Pair;
use crate::symbolic::Panel;
use std::array::from_fn;
use std::mem::MaybeUninit;
use tilechol_kernels::Real;

/// # Safety
/// The panel must be the running task's own in `store`, and `pairs` must be all of its `X[R,R]`,
/// which is finished.
#[inline]
pub(super) unsafe fn invert<T: Real>(
    factor: &CpuFactor<T>,
    store: &Store<T>,
    panel: &Panel,
    pairs: &[Pair],
) {
    const _: () = assert!(COMPACT.0 == 6);
    // SAFETY: passed on from the caller.
    unsafe {
        match panel.width() {
            1 => of_width::<T, 1>(factor, store, panel, pairs),
            2 => of_width::<T, 2>(factor, store, panel, pairs),
            3 => of_width::<T, 3>(factor, store, panel, pairs),
            4 => of_width::<T, 4>(factor, store, panel, pairs),
            5 => of_width::<T, 5>(factor, store, panel, pairs),
            _ => of_width::<T, 6>(factor, store, panel, pairs),
        }
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "registers are indexed by constants")]
unsafe fn of_width<T: Real, const W: usize>(
    factor: &CpuFactor<T>,
    store: &Store<T>,
    panel: &Panel,
    pairs: &[Pair],
) {
    let (stride, below) = (panel.block.stride as usize, (panel.height() - W).min(COMPACT.1));
    let (l, x) = (factor.store.at(panel.block.offset), store.at(panel.block.offset));
    let mut square = [[MaybeUninit::<T>::uninit(); COMPACT.1]; COMPACT.1];
    let mut y = [MaybeUninit::<[T; W]>::uninit(); COMPACT.1];
    // SAFETY: the entries lie in the panel, and the pairs fill `below` rows and columns of the square.
    unsafe {
        let reciprocals = factor.reciprocals.at(panel.first as usize).cast::<[T; W]>().read();
        // A row times T, given that its entries from `len` on are zero.
        let times_t = |mut row: [T; W], len: usize| {
            for j in (0..len).rev() {
                row[j] = (j + 1..len)
                    .fold(row[j], |rest, k| rest - row[k] * *l.add(k + j * stride))
                    * reciprocals[j];
            }
            row
        };
        for pair in pairs {
            let ((i, k), entry) = (pair.rows(), MaybeUninit::new(*x.add(pair.distance())));
            (square[i][k], square[k][i]) = (entry, entry);
        }
        for i in 0..below {
            y[i].write(times_t(from_fn(|j| *l.add(W + i + j * stride)), W));
        }
        let mut corner = [[T::ZERO; W]; W];
        for k in 0..W {
            let t = times_t(from_fn(|j| if j == k { T::ONE } else { T::ZERO }), k + 1);
            (0..=k).for_each(|i| (0..=i).for_each(|j| corner[i][j] += t[i] * t[j]));
        }
        for row in 0..below {
            let mut sums = [T::ZERO; W];
            for k in 0..below {
                let (entry, y) = (square[row][k].assume_init(), y[k].assume_init_ref());
                (0..W).for_each(|j| sums[j] -= entry * y[j]);
            }
            let y = y[row].assume_init_ref();
            for i in 0..W {
                *x.add(W + row + i * stride) = sums[i];
                (0..=i).for_each(|j| corner[i][j] -= y[i] * sums[j]);
            }
        }
        (0..W).for_each(|i| (0..=i).for_each(|j| *x.add(i + j * stride) = corner[i][j]));
    }
}
