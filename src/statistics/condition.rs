//! Estimates of the size of `Q⁻¹` from a few solves.

use super::normals::fill_normals;
use crate::matrix::{Pattern, norm, norm_inf, try_filled};
use crate::numeric::Solve;
use crate::{Error, Result};

/// The ascent nearly always ends after two steps.
const MOST_ASCENTS: usize = 5;

/// A singular matrix's smallest eigenvalue lies so far from the next that one step finds its
/// vector, and the second its size.
const INVERSE_ITERATIONS: usize = 2;

/// Rounding moves a zero eigenvalue of a matrix with a unit diagonal by a few epsilons. Within this
/// many of zero, a solution has fewer than two digits.
const SINGULAR_EPSILONS: f64 = 32.0;

pub(crate) fn is_singular_to_rounding(scaled_eigenvalue: f64, epsilon: f64) -> bool {
    scaled_eigenvalue <= SINGULAR_EPSILONS * epsilon
}

/// Solves, and says whether the solution is finite. The right-hand side must be.
fn solved(solve: Solve<'_>, x: &mut [f64]) -> Result<bool> {
    match solve(x) {
        Err(Error::InvalidInput(_)) => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

/// A lower bound on `‖Q‖₁‖Q⁻¹‖₁`, for checked values and any factor's `solve`.
pub(crate) fn estimate_condition(
    pattern: &Pattern,
    values: &[f64],
    shift: f64,
    solve: Solve<'_>,
) -> Result<f64> {
    if pattern.n() == 0 {
        return Ok(1.0);
    }
    let root = norm_inf(pattern, values, shift).clamp(f64::MIN_POSITIVE, f64::MAX).sqrt();
    Ok(root * inverse_norm(solve, pattern.n(), root)?)
}

/// A lower bound on `scale·‖Q⁻¹‖₁`: Hager's ascent over the unit ball, then Higham's vector of
/// alternating signs, which catches the matrices that mislead it. `n` is not zero.
fn inverse_norm(solve: Solve<'_>, n: usize, scale: f64) -> Result<f64> {
    let sum = |x: &[f64]| x.iter().map(|x| x.abs()).sum::<f64>();
    let (mut x, mut best) = (try_filled(scale / n as f64, n)?, 0.0);
    for _ in 0..MOST_ASCENTS {
        if !solved(solve, &mut x)? {
            return Ok(f64::INFINITY);
        }
        if sum(&x) <= best {
            break;
        }
        best = sum(&x);
        x.iter_mut().for_each(|x| *x = scale.copysign(*x));
        if !solved(solve, &mut x)? {
            return Ok(f64::INFINITY);
        }
        let steepest = (0..n).max_by(|&i, &j| x[i].abs().total_cmp(&x[j].abs())).unwrap_or(0);
        x.fill(0.0);
        x[steepest] = scale;
    }
    for (i, x) in x.iter_mut().enumerate() {
        *x = (1.0 + i as f64 / n as f64) * if i % 2 == 0 { scale } else { -scale };
    }
    let given = sum(&x) / scale;
    Ok(if solved(solve, &mut x)? { best.max(sum(&x) / given) } else { f64::INFINITY })
}

/// An upper bound on the smallest eigenvalue of Q scaled to a unit diagonal, given each `√Q_jj`.
pub(crate) fn smallest_scaled_eigenvalue(solve: Solve<'_>, roots: &[f64]) -> Result<f64> {
    let mut x = try_filled(0.0, roots.len())?;
    fill_normals(&mut x, 0);
    let mut length = norm(&x);
    for _ in 0..INVERSE_ITERATIONS {
        x.iter_mut().zip(roots).for_each(|(x, root)| *x = *x / length * root);
        if !solved(solve, &mut x)? {
            return Ok(0.0);
        }
        x.iter_mut().zip(roots).for_each(|(x, root)| *x *= root);
        length = norm(&x);
    }
    Ok(length.recip())
}
