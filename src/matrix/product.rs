//! Products, norms and residuals of A + shift·I, given a pattern and values in its order.
//!
//! Sums are compensated, so their error does not grow with the length of a row.

use super::checks::{check_finite, check_length};
use super::pattern::Pattern;
use super::storage::try_filled;
use crate::Result;
use tilechol_kernels::Real;

/// A sum with the rounding errors of its additions (Knuth's two-sum).
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    lost: f64,
}

impl Sum {
    #[inline]
    fn add(&mut self, term: f64) {
        let total = self.total + term;
        let taken = total - self.total;
        self.lost += (self.total - (total - taken)) + (term - taken);
        self.total = total;
    }

    fn value(self) -> f64 {
        // After an overflow `lost` is NaN, which would hide the infinity.
        if self.total.is_finite() { self.total + self.lost } else { self.total }
    }
}

/// The matrix scale·(A + shift·I).
#[derive(Clone, Copy)]
struct Operator<'a> {
    pattern: &'a Pattern,
    values: &'a [f64],
    shift: f64,
    scale: f64,
}

impl Operator<'_> {
    /// Visits each entry of both triangles as `(row, col, value)`.
    #[inline]
    fn for_each(self, mut visit: impl FnMut(usize, usize, f64)) {
        let row_idx = self.pattern.row_idx();
        for col in 0..self.pattern.n() {
            let mut diagonal = self.scale * self.shift;
            for k in self.pattern.column(col) {
                let row = row_idx[k] as usize;
                let value = self.scale * self.pattern.canonical_value(self.values, k);
                if row == col {
                    diagonal += value;
                } else {
                    visit(row, col, value);
                    visit(col, row, value);
                }
            }
            visit(col, col, diagonal);
        }
    }

    /// The product with `x_scale · x`.
    fn times(self, x: &[f64], x_scale: f64) -> Result<Vec<Sum>> {
        check_length("values", self.values.len(), self.pattern.nnz())?;
        check_length("x", x.len(), self.pattern.n())?;
        let mut sums = try_filled(Sum::default(), x.len())?;
        self.for_each(|row, col, value| sums[row].add(value * (x_scale * x[col])));
        Ok(sums)
    }

    fn norm_inf(self) -> f64 {
        let mut sums = vec![0.0; self.pattern.n()];
        self.for_each(|row, _, value| sums[row] += value.abs());
        largest(&sums)
    }
}

/// y = A x.
pub(crate) fn multiply(pattern: &Pattern, values: &[f64], x: &[f64], y: &mut [f64]) -> Result<()> {
    check_length("y", y.len(), pattern.n())?;
    let sums = Operator { pattern, values, shift: 0.0, scale: 1.0 }.times(x, 1.0)?;
    y.iter_mut().zip(sums).for_each(|(y, sum)| *y = sum.value());
    Ok(())
}

/// ‖A + shift·I‖∞, which is also the 1-norm.
pub(crate) fn norm_inf(pattern: &Pattern, values: &[f64], shift: f64) -> f64 {
    Operator { pattern, values, shift, scale: 1.0 }.norm_inf()
}

/// Turns `b` into b − (A + shift·I) x.
pub(crate) fn residual_vector(
    pattern: &Pattern,
    values: &[f64],
    shift: f64,
    x: &[f64],
    b: &mut [f64],
) -> Result<()> {
    check_length("b", b.len(), pattern.n())?;
    let sums = Operator { pattern, values, shift, scale: -1.0 }.times(x, 1.0)?;
    for (b, mut sum) in b.iter_mut().zip(sums) {
        sum.add(*b);
        *b = sum.value();
    }
    Ok(())
}

/// ‖b − Mx‖∞ / (‖M‖∞‖x‖∞ + ‖b‖∞) for M = A + shift·I.
pub(crate) fn relative_residual(
    pattern: &Pattern,
    values: &[f64],
    shift: f64,
    x: &[f64],
    b: &[f64],
) -> Result<f64> {
    check_length("values", values.len(), pattern.nnz())?;
    check_length("b", b.len(), pattern.n())?;
    check_finite("x", x)?;
    check_finite("b", b)?;
    if !shift.is_finite() {
        return Err(crate::Error::InvalidInput(format!("the shift is {shift}; it must be finite")));
    }
    // Powers of two bring M and x near 1 without rounding, and b follows them.
    let entries = (0..pattern.row_idx().len()).map(|k| pattern.canonical_value(values, k).abs());
    let m_exponent = -exponent(entries.fold(shift.abs(), f64::max));
    let x_exponent = -exponent(largest(x));
    let half = (m_exponent + x_exponent) / 2;
    let scale_b = |b: f64| b * power_of_two(half) * power_of_two(m_exponent + x_exponent - half);

    let operator = Operator { pattern, values, shift, scale: power_of_two(m_exponent) };
    let sums = operator.times(x, power_of_two(x_exponent))?;
    let product_norm = operator.norm_inf() * (largest(x) * power_of_two(x_exponent));
    let b_norm = scale_b(largest(b));
    if product_norm == 0.0 || b_norm.is_infinite() {
        // Mx is nothing beside b.
        return Ok(if largest(b) == 0.0 { 0.0 } else { 1.0 });
    }
    let gaps = sums.into_iter().zip(b).map(|(mut sum, &b)| {
        sum.add(-scale_b(b));
        sum.value().abs()
    });
    Ok(gaps.fold(0.0, f64::max) / (product_norm + b_norm))
}

/// The Euclidean norm, without overflow or underflow on the way.
pub(crate) fn norm(x: &[f64]) -> f64 {
    let scale = power_of_two(-exponent(largest(x)));
    fold_in_lanes(x, |sum, x| sum + (x * scale).powi(2)).iter().sum::<f64>().sqrt() / scale
}

/// The greatest magnitude.
pub(crate) fn largest<T: Real>(values: &[T]) -> f64 {
    let greater =
        |largest: f64, value: f64| if value.abs() > largest { value.abs() } else { largest };
    fold_in_lanes(values, greater).into_iter().fold(0.0, greater)
}

/// Folds from zero in independent lanes, which the compiler can put in vectors.
#[inline]
fn fold_in_lanes<T: Real>(values: &[T], fold: impl Fn(f64, f64) -> f64) -> [f64; 8] {
    let (mut lanes, (whole, rest)) = ([0.0; 8], values.as_chunks::<8>());
    for chunk in whole {
        lanes = std::array::from_fn(|lane| fold(lanes[lane], chunk[lane].to_f64()));
    }
    lanes.iter_mut().zip(rest).for_each(|(lane, &value)| *lane = fold(*lane, value.to_f64()));
    lanes
}

/// ⌊log₂ magnitude⌋, kept where both 2ᵉ and 2⁻ᵉ are normal numbers.
fn exponent(magnitude: f64) -> i32 {
    magnitude.log2().floor().clamp(-1022.0, 1022.0) as i32
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}
