//! When a(i,j) and a(j,i) differ only by the rounding of the precision that computed them.
//!
//! Values arrive as doubles, so their bits must tell whether that precision was single.

/// How far two doubles may differ, relative to their scale. Sums of thousands of terms taken in two
/// orders stay within it, and so do values printed to 13 digits.
const DOUBLE_TOLERANCE: f64 = 1e-12;

/// The same for singles: 256 epsilons, which covers `Xᵀ·W·X` for a million rows.
const SINGLE_TOLERANCE: f64 = 256.0 * f32::EPSILON as f64;

/// The last 4 of a single's 24 bits. Rounded results use them; 3, 0.25 and 10⁸ do not.
const LAST_BITS: u32 = 0b1111;

pub(super) fn to_single(value: f64) -> f64 {
    f64::from(value as f32)
}

pub(super) fn is_single(value: f64) -> bool {
    to_single(value) == value
}

/// Whether a value looks rounded to single precision, and not merely short enough for it.
pub(crate) fn is_rounded_single(value: f64) -> bool {
    is_single(value) && (value as f32).to_bits() & LAST_BITS != 0
}

/// Whether a(i,j) and a(j,i) differ only by rounding. `diagonal` gives a(i,i) and a(j,j).
#[inline]
pub(crate) fn equal_to_rounding(a: f64, b: f64, diagonal: impl FnOnce() -> [f64; 2]) -> bool {
    equal_among(a, b, diagonal, || false)
}

/// The same, given whether any value of their matrix [`is_rounded_single`].
///
/// An entry that came from cancellation has few bits and no correct digits of its own. So the other
/// values must show its precision, and the scale is the larger of the entry and √(a(i,i) a(j,j)):
/// that of the factorization's own backward error.
#[inline]
pub(crate) fn equal_among(
    a: f64,
    b: f64,
    diagonal: impl FnOnce() -> [f64; 2],
    has_rounded_singles: impl FnOnce() -> bool,
) -> bool {
    let gap = (a - b).abs();
    if !gap.is_finite() || gap <= DOUBLE_TOLERANCE * a.abs() {
        return gap.is_finite();
    }
    let are_singles = is_single(a)
        && is_single(b)
        && (is_rounded_single(a) || is_rounded_single(b) || has_rounded_singles());
    let tolerance = if are_singles { SINGLE_TOLERANCE } else { DOUBLE_TOLERANCE };
    let scale = || diagonal().map(|value| value.abs().sqrt()).iter().product::<f64>();
    gap <= tolerance * a.abs() || gap <= tolerance * scale()
}
