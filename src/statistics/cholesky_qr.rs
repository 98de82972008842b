//! `A = U·Tᵀ` for an orthonormal U and a lower triangular T, by shifted Cholesky QR: Fukaya, Kannan,
//! Nakatsukasa, Yamamoto and Yanagisawa, SIAM J. Sci. Comput. 42(1), 2020.
//!
//! A pass factors `UᵀU + shift·I = L·Lᵀ` and divides U by `Lᵀ`, which keeps `A = U·Tᵀ` to rounding
//! and lifts U's small singular values. Once U is nearly orthonormal, a pass without a shift makes
//! it so to rounding. Most matrices take two passes, and all the work is in blocked kernels.

use super::tall::{Lower, Tall};
use crate::matrix::{norm, try_copied, try_filled};
use crate::{Error, Result};
use tilechol_kernels::dense::{Form, gemm};
use tilechol_kernels::{MatMut, MatRef};

/// A column is dependent if less than this many roundings of it are left beside the earlier ones.
const DEPENDENT: f64 = 64.0;

/// Within this Frobenius distance of the identity, `UᵀU` has a condition number of at most 3.
const NEARLY_ORTHONORMAL: f64 = 0.5;

/// Each pass gains about five digits, so columns that need more are dependent in any precision.
const MOST_PASSES: usize = 12;

/// A Gram matrix with a unit diagonal gives its log-determinant with under two digits lost, if the
/// mean reciprocal of its eigenvalues is at most this.
const WELL_CONDITIONED: f64 = 64.0;

/// Overwrites A with U, and returns T. `epsilon` is the relative error of A's columns.
///
/// The columns are constraints: the error names the first that depends on those before it.
pub(super) fn orthonormalize(mut a: Tall<'_>, epsilon: f64) -> Result<Lower> {
    let norms = normalize(&mut a);
    let gram = a.gram()?;
    from_gram(a, gram, &norms, epsilon)
}

/// `log det(AᵀA)`, or the same error. It overwrites A.
pub(super) fn log_det_of_gram(mut a: Tall<'_>) -> Result<f64> {
    let (norms, k) = (normalize(&mut a), a.matrix.cols());
    let gram = a.gram()?;
    let twice_the_logs = |lower: &Lower| 2.0 * lower.diagonal().map(f64::ln).sum::<f64>();
    if let Some(lower) = Lower::cholesky(a.isa, try_copied(&gram)?) {
        let mut inverse = identity(k)?;
        lower.divide(a.isa, MatMut::new(&mut inverse, k, k, k));
        if inverse.iter().map(|x| x * x).sum::<f64>() <= WELL_CONDITIONED * k as f64 {
            return Ok(twice_the_logs(&lower) + 2.0 * norms.iter().map(|x| x.ln()).sum::<f64>());
        }
    }
    Ok(twice_the_logs(&from_gram(a, gram, &norms, f64::EPSILON)?))
}

/// Scales the columns that are not zero to unit length, and returns their former lengths.
fn normalize(a: &mut Tall<'_>) -> Vec<f64> {
    let count = a.matrix.cols();
    let normalize = |j| {
        let column = a.matrix.col_mut(j);
        let length = norm(column);
        if length > 0.0 {
            column.iter_mut().for_each(|entry| *entry /= length);
        }
        length
    };
    (0..count).map(normalize).collect()
}

/// [`orthonormalize`], given the scaled columns' Gram matrix.
fn from_gram(mut u: Tall<'_>, mut gram: Vec<f64>, norms: &[f64], epsilon: f64) -> Result<Lower> {
    let (n, k) = (u.matrix.rows(), norms.len());
    let mut triangle = identity(k)?;
    for pass in 1.. {
        let sound = u.matrix.cols();
        let is_last = distance_from_identity(&gram, sound) <= NEARLY_ORTHONORMAL;
        let lower = factor_gram(&u, &gram, is_last)?;
        let mut product = try_filled(0.0, k * k)?;
        let factors = [MatRef::new(&triangle, sound, sound, k), lower.view()];
        let [left, right] = factors.map(|factor| (factor, Form::Plain));
        gemm(u.isa, MatMut::new(&mut product, sound, sound, k), 1.0, left, right);
        triangle = product;
        u.divide(&lower)?;
        // No column of U is longer than 1, so T's diagonal bounds what is left of each of A's.
        let is_lost = |(j, pivot): (usize, f64)| {
            triangle[j * (k + 1)] <= DEPENDENT * epsilon || (pass >= MOST_PASSES && pivot < 0.5)
        };
        // An earlier column may yet prove dependent, so the passes go on with those.
        u.matrix = u
            .matrix
            .block(0..n, 0..lower.diagonal().enumerate().position(is_lost).unwrap_or(sound));
        if is_last || u.matrix.cols() == 0 {
            break;
        }
        gram = u.gram()?;
    }
    if u.matrix.cols() < k {
        return Err(dependent(u.matrix.cols()));
    }
    for column in triangle.chunks_mut(k) {
        column.iter_mut().zip(norms).for_each(|(entry, length)| *entry *= length);
    }
    Ok(Lower::new(triangle))
}

/// The factor of `gram + shift·I`, for a shift that just covers the rounding of `gram`.
fn factor_gram(u: &Tall<'_>, gram: &[f64], is_last: bool) -> Result<Lower> {
    let (n, k) = (u.matrix.rows(), u.matrix.cols());
    let rounding = 4.0 * f64::EPSILON * k as f64 * (n as f64).sqrt();
    let shifts = [0.0, rounding, 1e2 * rounding, 1e4 * rounding, 1.0];
    for shift in &shifts[usize::from(!is_last)..] {
        let mut shifted = try_copied(gram)?;
        shifted.iter_mut().step_by(k + 1).for_each(|entry| *entry += shift);
        if let Some(lower) = Lower::cholesky(u.isa, shifted) {
            return Ok(lower);
        }
    }
    Err(Error::InvalidInput("the constraints overflow: scale them".into()))
}

fn distance_from_identity(gram: &[f64], k: usize) -> f64 {
    let squares = gram.chunks(k).enumerate().map(|(j, column)| {
        (column[j] - 1.0).powi(2) + 2.0 * column[j + 1..].iter().map(|x| x * x).sum::<f64>()
    });
    squares.sum::<f64>().sqrt()
}

fn identity(k: usize) -> Result<Vec<f64>> {
    let mut identity = try_filled(0.0, k * k)?;
    identity.iter_mut().step_by(k + 1).for_each(|entry| *entry = 1.0);
    Ok(identity)
}

fn dependent(column: usize) -> Error {
    Error::InvalidInput(format!(
        "constraint {column} (from 0) is zero or, to rounding, a combination of those before it"
    ))
}
