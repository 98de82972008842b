//! A change of rank one through a small panel: method C1 of Gill, Golub, Murray and Saunders,
//! *Methods for Modifying Matrix Factorizations* (1974).
//!
//! It scales the weight in place of the vector, so the next column waits for no root and no division.

use tilechol_kernels::{MatMut, Real};

/// Adds `weight·x·xᵀ` to a panel that has these `rows` of x, and leaves in both what later panels
/// must add. The error is the column whose pivot is bad; x is then zero.
#[inline]
pub(super) fn rank_one<T: Real>(
    mut l: MatMut<'_, T>,
    reciprocals: &mut [T],
    rows: &[u32],
    x: &mut [T],
    weight: &mut T,
) -> Result<(), usize> {
    for (j, reciprocal) in reciprocals.iter_mut().enumerate() {
        let p = std::mem::take(&mut x[rows[j] as usize]) * *reciprocal;
        if p == T::ZERO {
            continue;
        }
        let (column, growth) = (&mut l.col_mut(j)[j..], T::ONE + *weight * p * p);
        let (scale, shrinkage) = (growth.sqrt(), T::ONE / growth);
        column[0] *= scale;
        if !(column[0] * column[0]).is_valid_pivot() {
            rows.iter().for_each(|&row| x[row as usize] = T::ZERO);
            return Err(j);
        }
        (*reciprocal, *weight) = (T::ONE / column[0], *weight * shrinkage);
        // Two equal forms. With the new x a large update would cancel, and with the old a downdate.
        let is_update = *weight > T::ZERO;
        let (keep, take) = (if is_update { scale * shrinkage } else { scale }, scale * *weight * p);
        for (entry, &row) in column[1..].iter_mut().zip(&rows[j + 1..]) {
            let old = x[row as usize];
            let new = old - p * *entry;
            *entry = keep * *entry + take * if is_update { old } else { new };
            x[row as usize] = new;
        }
    }
    Ok(())
}
